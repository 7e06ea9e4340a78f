/* Where the user wants a secret of their own to be kept. ONC has no field for that, so it travels
 * in a member of the network's settings. */
#pragma once

#include "oncd-plugin.h"

#define ONCD_SETTINGS_SECRET_FLAGS "SecretFlags"

/* Gives the secrets that a translated profile lacks the flags that the user chose: kept by their
 * own agent, or asked for each time. `settings` may be NULL. */
void oncd_storage_apply(const json_t *settings, NMConnection *profile);
