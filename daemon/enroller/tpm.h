/* tpm2-pkcs11 and its store. A token here is a record with "label" and "pin", and an int is a
 * result of GnuTLS's.
 *
 * The module reads its store only when it is loaded, so a job has the store to itself from loading
 * until it ends. */
#pragma once

#include "enroller/error.h"

/* The owners' tokens, and the lock. */
#define ENROLLER_TOKEN_DIR ENROLLER_STATE_DIR "/tokens"

typedef enum {
    TOKEN_WORKS,
    TOKEN_GONE,   /* for good */
    TOKEN_SILENT, /* anything else, such as a TPM that is locked or does not answer */
} TokenState;

/* Fails with ENROLLER_ERROR_KEY_LOST if the store is known to be from before the TPM was cleared.
 */
gboolean enroller_tpm_load(GError **error);
void enroller_tpm_unload(void);

/* Reports a result, and returns FALSE. */
gboolean enroller_tpm_fail(GError **error, int result);

json_t *enroller_tpm_token_new(void);
gboolean enroller_tpm_has_token(const json_t *token);

/* With the PIN. `attributes` is "", or begins with a semicolon. */
OncSecret *enroller_tpm_uri(const json_t *token, const char *attributes);

/* Logs in, and adds the URI of each object that has the attributes to `uris`, if that is given. */
int enroller_tpm_list(const json_t *token, const char *attributes, GPtrArray *uris);

/* Goes on from wherever an earlier call was cut short. */
int enroller_tpm_initialise(const json_t *token);

/* Whether a token works in an empty store. If so, neither the TPM nor the disk is at fault. */
gboolean enroller_tpm_passes_trial(void);

/* For a token that has worked before. If the TPM has been cleared, this gives up the store. */
TokenState enroller_tpm_judge(const json_t *token, int *result);

/* Moves the store away; or, if it has other people's tokens, makes loading fail until they do. */
gboolean enroller_tpm_give_up_store(GError **error);
