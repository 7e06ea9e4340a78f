/* What one file has stopped saying may have moved into another, where a fault hides it. It stays in
 * force until that fault is mended, or until a file that can be read says something new of it. */
#pragma once

#include "policy/reading.h"

/* What a file has come to say since the latest fault began is new. Call this first. */
void oncd_moved_set_baselines(const GPtrArray *readings);

/* Whether the entry that the file `from` had may now be in `reading`, which has a fault. `kind` is
 * one of the members of a record's removals. */
gboolean oncd_may_have_moved(const OncdReading *reading, const char *owner, const char *from,
                             const char *kind, const char *guid);

/* The same for a field of GlobalNetworkConfiguration. */
gboolean oncd_may_stay_in_force(const GPtrArray *readings, const char *key, const json_t *value);

/* Tells that `name` stays in force because of the fault in `reading`. */
void oncd_moved_report(const OncdReading *reading, const char *name);

/* Gives each reading with a fault the removals that may have moved into it. */
void oncd_moved_keep_removals(const GPtrArray *readings);

/* Puts back the restrictions that may have moved into a file with a fault. */
void oncd_moved_keep_global(const GPtrArray *readings, const OncdState *previous, OncdState *state);
