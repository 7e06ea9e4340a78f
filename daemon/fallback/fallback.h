/* A network that has worked keeps its previous version until the new one has proved itself.
 * fallback.c chooses the version to install; trial.c watches what becomes of it. */
#pragma once

#include "engine/engine.h"
#include "nm/profiles.h"
#include "nm/survey.h"

/* The record is this member of a network's notes:
 *   checksum            of the previous version
 *   version             that version, sealed, for when the network's fallback input cannot give it
 *   clients             that version's, if it has any
 *   candidate           the checksum of the version that policy asks for
 *   since               when policy first replaced the previous version
 *   until               after a renewal: the end of the old certificate, which it lasts until
 *   behind_since        while the clock is before "since": when it was first seen to be
 *   was_up              whether the network was in use then
 *   gateway, connectivity   what the candidate must equal
 *   in_use              whether the previous version is the one to install
 *   reason, failures, retry_at   of the candidate's last failure */
#define ONCD_FALLBACK_NOTE "fallback"

/* ONCD_RETIRED_NOTE has "since" and "behind_since" too, and the checksum of the successor's version
 * that has "failed" or has "proved" itself. */

/* The longest wait before a candidate that failed is tried again. */
#define ONCD_LAST_RETRY_SECONDS 3600

/* NULL if the network, which may be NULL, has none. */
json_t *oncd_fallback_record(const OncdNetwork *network);

/* Forgets the previous version. */
void oncd_fallback_drop(OncdNetwork *network);

/* previous.c */

/* The version of `before` for a record, or NULL. */
char *oncd_previous_seal(const OncdMachine *machine, const OncdNetwork *before);

/* The version that the network's record keeps, or NULL. `installed` is the same if it is in use. */
OncdVersion *oncd_previous_make(const OncdMachine *machine, const OncdState *desired,
                                const OncdNetwork *network, OncdVersion *installed);

/* retired.c */

/* Gives a retired network a version again, where it is still needed. */
void oncd_retired_stand_by(const OncdMachine *machine, const OncdState *desired,
                           const OncdNetwork *before, OncdNetwork *network);

/* Notes in retired networks what has become of a connection of their successor. */
void oncd_retired_follow(OncdEngine *engine, const OncdActive *active);

/* trial.c */

typedef struct OncdTrials OncdTrials;

OncdTrials *oncd_trials_new(OncdEngine *engine);
void oncd_trials_free(OncdTrials *trials);

/* Notes in a record how well the network's present version works, which its successor must equal.
 */
void oncd_trials_measure(OncdTrials *trials, const OncdNetwork *network, json_t *record);

/* The version of `before` has been replaced, and NetworkManager is about to load the new one.
 * `was_previous`: it is the one that the record keeps. With `reconnect`, the change cannot be made
 * in place. */
void oncd_trials_expect_change(OncdTrials *trials, const OncdNetwork *before, gboolean was_previous,
                               gboolean reconnect);

/* Takes the changes to the live connections. */
void oncd_trials_committed(OncdTrials *trials);

/* Whether the connection was left on an earlier version, since only its user can connect again. */
gboolean oncd_trials_has_deferred(const OncdNetwork *network, const OncdActive *active);
