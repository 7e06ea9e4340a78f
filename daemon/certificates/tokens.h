/* Looks into PKCS#11 tokens through a child, since their modules may be slow, hang or crash. */
#pragma once

#include "base/base.h"

typedef struct OncdTokens OncdTokens;

/* `found` is what oncd_tokens_list() gives. Not called for a scan that fails. */
typedef void (*OncdTokensFunc)(json_t *found, gpointer data);

/* Scans by itself when a USB device comes or goes, or a software token changes. */
OncdTokens *oncd_tokens_new(OncdTokensFunc callback, gpointer data);
void oncd_tokens_free(OncdTokens *self);

/* Starts a scan, or a further one when that under way is over. */
void oncd_tokens_scan(OncdTokens *self);
