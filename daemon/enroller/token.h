/* Keys in the TPM. Each owner has one token, since PKCS#11 cannot delete tokens; its label and PIN
 * are in ENROLLER_TOKEN_DIR. Each key has the name of its profile's folder as its label. */
#pragma once

#include "enroller/folder.h"
#include "enroller/job.h"

/* Makes a key, and the owner's token if need be, and adds "key_uri" and "pin" to `record`. Fails
 * with ENROLLER_ERROR_NO_TPM if waiting would not help. */
gboolean enroller_token_make_key(EnrollerFolder *folder, const EnrollerJob *job, json_t *record,
                                 GError **error);

/* For a record whose key does not sign: whether it is certain that it never will. The module must
 * be loaded. */
gboolean enroller_token_has_lost(const json_t *record);

/* Deletes the folder's keys that none of its files names. */
gboolean enroller_token_sweep(const EnrollerFolder *folder, GError **error);
