/* The keys and certificates that the enroller has stored. */
#pragma once

#include "pki/store.h"

/* An array of OncdStoredClient, each folder's newest first. The folders that are members of
 * `hidden` are left out. A file that cannot be read for now is taken from `previous`. Both may be
 * NULL. */
GPtrArray *oncd_pairs_read(const json_t *hidden, const GPtrArray *previous);

/* NULL if the folder has none. */
const OncdStoredClient *oncd_pairs_newest(const GPtrArray *pairs, const char *folder);

/* The Unix time at which two thirds of its life are over, give or take a thirtieth. */
gint64 oncd_pair_renewal_time(const OncdStoredClient *pair);

/* Whether the profile now asks for something else. `record`: see state/provision.h. */
gboolean oncd_pair_is_outdated(const OncdStoredClient *pair, const json_t *record);
