/* NetworkManager makes a plain profile for a wired port only if no profile at all fits the port,
 * be it a private one or one that needs 802.1X. Where only oncd's stand in the way, oncd makes that
 * profile. Like NetworkManager's, it lasts until the machine restarts. */
#pragma once

#include "engine/engine.h"
#include "nm/device.h"

/* Returns whether it made one. */
gboolean oncd_stand_in_ensure(OncdEngine *engine, const OncdDevice *device);
