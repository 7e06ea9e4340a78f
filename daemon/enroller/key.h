/* A private key, in memory or in the TPM. A "record" is a stored request or pair, which has either
 * "key", or "key_uri" and "pin". */
#pragma once

#include "enroller/job.h"

typedef struct {
    gnutls_pubkey_t public;
    OncSecret *source; /* PEM, or a pkcs11: URI with the PIN */
    gboolean in_tpm;
} EnrollerKey;

/* A new key as PKCS#8 PEM. */
OncSecret *enroller_key_generate(gnutls_pk_algorithm_t algorithm, guint bits);

/* Succeeds only if the key really signs. For one in the TPM, the module must be loaded. */
EnrollerKey *enroller_key_open(const json_t *record, GError **error);
void enroller_key_free(EnrollerKey *key);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(EnrollerKey, enroller_key_free)

/* A TPM holds very few keys at once, so each is there only while this object lasts. Gives GnuTLS's
 * result; the caller frees `private` in any case. */
int enroller_key_load(const EnrollerKey *key, gnutls_privkey_t *private);

/* The same result. `signature` is GnuTLS's to free. */
int enroller_key_sign(const EnrollerKey *key, gnutls_digest_algorithm_t digest,
                      const gnutls_datum_t *data, gnutls_datum_t *signature);

gboolean enroller_key_is_rsa(const EnrollerKey *key);

/* In the form of oncd_chain_key_id(). */
char *enroller_key_id(const EnrollerKey *key);

/* Reports GnuTLS's `result` of signing with the key, and returns FALSE. */
gboolean enroller_key_fail(const EnrollerKey *key, int result, GError **error);
