/* Overrides the desktop's proxy settings, and gives the user's own back. What must be given back
 * is on disk before anything changes, so it outlives a crash. */
#pragma once

#include "base/base.h"

typedef struct SessionOverride SessionOverride;

/* Fails if the desktop has no such settings. */
SessionOverride *session_override_new(const char *folder, GError **error);
void session_override_free(SessionOverride *self);

/* Sets the keys of `wanted`, an a{sv} from session_map_proxy(), and restores all others. A key
 * that the user has changed since it was set counts as their own. */
gboolean session_override_set(SessionOverride *self, GVariant *wanted, GError **error);
