/* Whether a login password may go to a profile. */
#pragma once

#include "state/state.h"

/* Whether the network, as installed, gets its owner's password. */
gboolean oncd_network_gets_password(const OncdNetwork *network);

/* Whether `setting` of the profile that NetworkManager is connecting is the one that policy
 * installed. Its owner can edit it, and connect before the edit is reverted. */
gboolean oncd_profile_is_as_installed(NMConnection *profile, const char *setting,
                                      const OncdNetwork *network);
