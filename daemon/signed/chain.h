/* Certification paths, checked for a given time rather than by the clock. Lists and paths are
 * GPtrArrays of OncdCertificate. */
#pragma once

#include <gnutls/abstract.h>

#include "pki/x509.h"

G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_pubkey_t, gnutls_pubkey_deinit, NULL)
G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_privkey_t, gnutls_privkey_deinit, NULL)

/* How many certificates may come with a signature. */
#define ONCD_CHAIN_MAX_CERTIFICATES 16

#define ONCD_VERIFY_TIMELESS                                                                       \
    (GNUTLS_VERIFY_DISABLE_TIME_CHECKS | GNUTLS_VERIFY_DISABLE_TRUSTED_TIME_CHECKS)

GPtrArray *oncd_chain_new(void);

/* Appends references. `more` may be NULL. */
void oncd_chain_extend(GPtrArray *list, const GPtrArray *more);

/* The path from `signer` to one of `anchors`, both included. An anchor need not be a root, and may
 * be the signer itself. `trusted` names the anchors in the error, as in "this machine's owner". */
GPtrArray *oncd_chain_build(OncdCertificate *signer, const GPtrArray *others,
                            const GPtrArray *anchors, const char *trusted, gint64 now,
                            GError **error);

/* The same for a key of any usage, or NULL. Dates do not count if `now` is NULL. */
GPtrArray *oncd_chain_find(OncdCertificate *certificate, const GPtrArray *others,
                           const GPtrArray *anchors, const gint64 *now);

gboolean oncd_chain_check_dates(const OncdCertificate *certificate, gint64 now, GError **error);

/* Checks that the key usage, if there is one, allows signatures. */
gboolean oncd_chain_check_signer(const OncdCertificate *certificate, GError **error);

/* NULL if the key is malformed or of an unknown kind. */
gnutls_pubkey_t oncd_chain_public_key(const OncdCertificate *certificate);

/* The SHA-256 of the public key, which stays the same when the certificate is renewed. */
char *oncd_chain_key_id(const OncdCertificate *certificate);

OncdCertificate *oncd_certificate_from_der(GBytes *der, GError **error);
GBytes *oncd_certificate_to_der(const OncdCertificate *certificate);

/* Takes over a datum that GnuTLS allocated. */
GBytes *oncd_datum_steal_bytes(gnutls_datum_t *datum);
