/* Why each network last failed to connect. A failure is kept until the network connects. */
#pragma once

#include "state/state.h"

/* In words; NULL if it has not failed, or has connected since. */
const char *oncd_diagnosis_last_failure(const OncdNetwork *network);

/* Records a failure that the caller has found itself. `cause` is one of the ONCD_CAUSE_ names. */
void oncd_diagnosis_note(const OncdNetwork *network, const char *cause, const char *message);

/* In a describe hook: shows why a network that has not failed is not even tried. */
void oncd_diagnosis_suggest(json_t *status, const OncdNetwork *network, const char *cause,
                            const char *message);

/* Whether NetworkManager sees an access point that fits the profile. */
gboolean oncd_diagnosis_is_in_sight(NMConnection *profile);
