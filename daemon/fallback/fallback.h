/* A network that has worked keeps its previous version until the new one has proved itself.
 * fallback.c chooses the version to install; trial.c watches what becomes of it. */
#pragma once

#include "engine/engine.h"
#include "nm/profiles.h"
#include "nm/survey.h"

/* The record is this member of a network's notes:
 *   version, checksum   the previous version, sealed
 *   candidate           the checksum of the version that policy asks for
 *   since               when policy first replaced the previous version
 *   behind_since        while the clock is before that: when it was first seen to be
 *   was_up              whether the network was in use then
 *   gateway, connectivity   what the candidate must equal
 *   in_use              whether the previous version is the one to install
 *   reason, failures, retry_at   of the candidate's last failure */
#define ONCD_FALLBACK_NOTE "fallback"

/* The longest wait before a candidate that failed is tried again. */
#define ONCD_LAST_RETRY_SECONDS 3600

typedef struct OncdTrials OncdTrials;

OncdTrials *oncd_trials_new(OncdEngine *engine);
void oncd_trials_free(OncdTrials *trials);

/* The pass under way replaces this network's version. Notes in its record, if it has one, how well
 * it works now. With `reconnect`, the change cannot be made in place. */
void oncd_trials_expect_change(OncdTrials *trials, const OncdNetwork *network, gboolean reconnect);

/* Takes the changes to the live connections. */
void oncd_trials_committed(OncdTrials *trials);

/* Whether the connection was left on an earlier version, since only its user can connect again. */
gboolean oncd_trials_has_deferred(const OncdNetwork *network, const OncdActive *active);
