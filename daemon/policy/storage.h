/* Where the user wants a secret of their own to be kept. ONC has no field for that, so it travels
 * in a member of the network's settings. */
#pragma once

#include "oncd-plugin.h"
#include "policy/draft.h"

#define ONCD_SETTINGS_SECRET_FLAGS "SecretFlags"

/* Gives the secrets that a translated profile lacks the flags that the user chose: kept by their
 * own agent, or asked for each time. */
void oncd_storage_apply(const OncdDraft *draft, NMConnection *profile);
