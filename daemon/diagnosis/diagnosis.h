/* Why each network last failed to connect. A failure is kept until the network connects. */
#pragma once

#include "state/state.h"

/* In words; NULL if its present version has not failed, or has connected since. */
const char *oncd_diagnosis_last_failure(const OncdNetwork *network);

/* Whether any version has failed since it was last connected. */
gboolean oncd_diagnosis_has_failed(const OncdNetwork *network);

/* Records a failure that the caller has found itself. `cause` is one of the ONCD_CAUSE_ names. */
void oncd_diagnosis_note(const OncdNetwork *network, const char *cause, const char *message);

/* For a network that has recovered without connecting anew. */
void oncd_diagnosis_clear(const OncdNetwork *network);

/* A switch has asked this network for 802.1X. That is known until the cable is pulled, since many
 * switches are silent for a while after a login that failed. */
void oncd_diagnosis_note_switch(const OncdNetwork *network, const char *interface);
gboolean oncd_diagnosis_knows_switch(const char *interface);

/* In a describe hook: shows why a network that has not failed is not even tried. */
void oncd_diagnosis_suggest(json_t *status, const OncdNetwork *network, const char *cause,
                            const char *message);

/* Whether NetworkManager sees an access point that fits the profile. */
gboolean oncd_diagnosis_is_in_sight(NMConnection *profile);
