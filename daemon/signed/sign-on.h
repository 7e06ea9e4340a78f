/* Deciding whom a token from the organisation's single sign-on names. */
#pragma once

#include "base/paths.h"
#include "system/machine.h"

#define ONCD_TOKEN_KEY_DIR ONCD_CONFIG_DIR "/token-keys.d"
#define ONCD_USED_TOKENS_FILE ONCD_STATE_DIR "/used-tokens.json"

typedef struct {
    char *login_id;
    char *login_email; /* NULL if the token gives none */
    gint64 until;
} OncdSignOn;

/* Makes every check, and records on disk that the token has been used. */
OncdSignOn *oncd_sign_on_redeem(const OncdMachine *machine, const char *text, gint64 now,
                                GError **error);
void oncd_sign_on_free(OncdSignOn *sign_on);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdSignOn, oncd_sign_on_free)
