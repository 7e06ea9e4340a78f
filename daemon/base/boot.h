/* Tells a start of the machine from a restart of the daemon, by a member of a module's notes. */
#pragma once

#include "base/base.h"

/* Whether the notes were marked during an earlier boot. Takes NULL. */
gboolean oncd_boot_has_passed(const json_t *notes);

void oncd_boot_mark(json_t *notes);
