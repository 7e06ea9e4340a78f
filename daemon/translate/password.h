/* Which networks get a user's login password. It opens the account and often sudo, so it goes only
 * where an administrator asked for it, to a server that proves who it is. */
#pragma once

#include <NetworkManager.h>

#include "translate/draft.h"

#define ONCD_PASSWORD_PLACEHOLDER "${PASSWORD}"

/* Whether a network of user policy gets it. `written` is the network as its file has it, and
 * `effective` the same with the user's choices. Their other secrets may be masked. */
gboolean oncd_password_is_due(const json_t *written, const json_t *effective);

/* Warns if the field at `path` asks for the password in vain. */
void oncd_draft_check_password(OncdDraft *draft, const char *path);

/* Lets a translated profile take the password from an agent, if it is due. */
void oncd_password_apply(const OncdDraft *draft, NMConnection *profile);
