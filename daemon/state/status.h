/* The state as administrators and scripts see it. Holds no secret. */
#pragma once

#include "state/state.h"

/* With a `user`, leaves out what belongs to other users. */
json_t *oncd_status_new(const OncdState *state, const char *user);

/* The same without its networks and certificates. */
json_t *oncd_status_new_summary(const OncdState *state, const char *user);

/* Whether the status for `user` has what belongs to `owner`. Either may be NULL. */
gboolean oncd_status_shows(const char *user, const char *owner);

/* Keeps a status small enough for the bus, by leaving out findings where a user or the device has
 * too many. Each file keeps its first error. */
void oncd_status_limit(json_t *status);

/* The names that the status and the saved state use. Each list ends with NULL. */
extern const char *const oncd_origin_names[];
extern const char *const oncd_network_status_names[];
extern const char *const oncd_source_status_names[];

/* Shows further findings about a network among those of its file, if the user whom the status is
 * for may see the network. */
void oncd_status_add_findings(json_t *status, const char *reader, const OncdNetwork *network,
                              json_t *findings);

/* The warnings that a user's copy has only because it is private; none for any other network. */
json_t *oncd_status_own_findings(const OncdState *state, const OncdNetwork *network);
