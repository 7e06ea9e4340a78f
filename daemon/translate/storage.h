/* Choices that ONC has no field for: that the user's own agent keeps their password, or that a
 * Recommended certificate is in a file of theirs. They travel as keyfile values in a member of the
 * network's settings, so the daemon never opens a file that a user names. */
#pragma once

#include "onc/schema.h"
#include "oncd-plugin.h"
#include "translate/draft.h"

/* Whether the profile holds the name of a file where ONC has this field. */
gboolean oncd_storage_covers(const OncField *field);

/* Records in `settings` what an edit changed of this kind and `network` leaves to the user. */
void oncd_storage_learn(const json_t *network, GKeyFile *installed, GKeyFile *edited,
                        json_t *settings);

/* Marks the secrets that a keyfile holds as stored, where they were left to an agent. */
void oncd_storage_store_given(GKeyFile *keyfile);

/* Forgets what `network` no longer leaves to the user. */
void oncd_storage_prune(const json_t *network, json_t *settings);

/* Puts the choices in the draft's settings into a translated profile. */
void oncd_storage_apply(const OncdDraft *draft, NMConnection *profile);
