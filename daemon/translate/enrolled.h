/* The part of selecting a client that concerns provisioning profiles. `record` is one's, `place` is
 * the path of the object that names it, and `path` that of the field. */
#pragma once

#include "pki/store.h"
#include "translate/draft.h"

/* Notes in the record if the network cannot use a key in the TPM. */
OncdVerdict oncd_draft_claim_profile(OncdDraft *draft, json_t *record, const char *place,
                                     const char *path);

/* Whether the client's profile is in force, and belongs to the network's owner. */
gboolean oncd_draft_owns_enrolled(const OncdDraft *draft, const OncdStoredClient *client);

gboolean oncd_draft_needs_file_key(const OncdDraft *draft, const char *place);

/* Says that the network waits for the profile's certificate, and why there is none. */
void oncd_draft_await_enrolment(OncdDraft *draft, const json_t *record, const char *path);
