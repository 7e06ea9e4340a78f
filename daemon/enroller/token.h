/* Keys in the TPM, through tpm2-pkcs11.
 *
 * Each owner has one token, since PKCS#11 cannot delete tokens. Its label and PIN are in
 * ENROLLER_STATE_DIR/tokens. Each key has the name of its profile's folder as its label. A job
 * has the tokens to itself from its first call here until it ends, since the module reads its
 * store only when it is loaded. Any call but enroller_token_load() may load the module again, so no
 * EnrollerKey of the TPM may be open across it. */
#pragma once

#include "enroller/folder.h"
#include "enroller/job.h"

gboolean enroller_token_load(GError **error);
void enroller_token_unload(void);

/* Makes a key, and the owner's token if need be, and adds "key_uri" and "pin" to `record`. Fails
 * with ENROLLER_ERROR_NO_TPM if waiting would not help. */
gboolean enroller_token_make_key(EnrollerFolder *folder, const EnrollerJob *job, json_t *record,
                                 GError **error);

/* For a record whose key does not sign: whether it is certain that it never will. */
gboolean enroller_token_has_lost(const json_t *record);

/* Deletes the folder's keys that none of its files names. */
gboolean enroller_token_sweep(const EnrollerFolder *folder, GError **error);
