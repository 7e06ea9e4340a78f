/* Which networks stand for the same thing: those with one GUID, or one SSID and security class. */
#pragma once

#include "state/state.h"

typedef struct OncdRivals OncdRivals;

/* An index of the policy networks of a state, or of its imports. It holds copies. */
OncdRivals *oncd_rivals_new(const OncdState *state, gboolean imports);
void oncd_rivals_free(OncdRivals *rivals);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdRivals, oncd_rivals_free)

/* The indexed networks of any owner that are rivals of the ONC network `value`. */
GPtrArray *oncd_rivals_find(const OncdRivals *rivals, const char *guid, const json_t *value);
