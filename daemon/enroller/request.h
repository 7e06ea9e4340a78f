/* The PKCS#10 request for a profile. */
#pragma once

#include "enroller/key.h"

G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_x509_crq_t, gnutls_x509_crq_deinit, NULL)

/* With the profile's names, but without a key. */
gnutls_x509_crq_t enroller_request_new(const json_t *profile, GError **error);

/* Signed. `challenge` may be NULL. The bytes are followed by a NUL, and are wiped when freed. */
GBytes *enroller_request_make(const EnrollerJob *job, const EnrollerKey *key, const char *challenge,
                              gnutls_x509_crt_fmt_t format, GError **error);

/* The profile's subject as RFC 4514 text. */
char *enroller_request_subject(const json_t *profile);

/* A certificate with the profile's subject that a key in memory signs for itself, as PEM. */
char *enroller_request_self_sign(const json_t *profile, const EnrollerKey *key);
