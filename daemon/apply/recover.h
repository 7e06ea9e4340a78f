/* Learning from the installed profiles what the state does not say: after a commit that was cut
 * short, or when the state is lost. */
#pragma once

#include "state/state.h"
#include "system/machine.h"

/* The saved state, with a network for each profile of oncd's that it lacks. Damage is logged and
 * made up for; only a state that must not be overwritten is an error. */
OncdState *oncd_recover_state(const OncdMachine *machine, GError **error);

/* The paths of oncd's credential files that an installed profile names. */
GPtrArray *oncd_installed_credentials(const OncdMachine *machine, const char *uuid);
