/* ProxySettings. NetworkManager knows only PAC, so manual settings become a script. */
#pragma once

#include "oncd-export.h"

/* `proxy` may be NULL. */
gboolean oncd_proxy_apply(OncdNode *proxy, NMConnection *profile);
void oncd_proxy_describe(OncdExport *context, NMConnection *profile, json_t *network);

/* The ProxySettings that a profile stands for. NULL if it has none, or a script of its own. */
json_t *oncd_proxy_read(NMConnection *profile);

/* The script for a ProxySettings object of the Type "Manual". On an error, `culprit` is the field
 * of that object which is at fault. */
char *oncd_pac_write(const json_t *settings, const char **culprit, GError **error);

/* The object from which oncd_pac_write() made the script, or NULL if it is any other script. */
json_t *oncd_pac_read(const char *script);
