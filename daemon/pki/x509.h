/* What the files of this folder share: the way between GnuTLS's objects and OncdCertificate. */
#pragma once

#include <gnutls/pkcs12.h>
#include <gnutls/x509.h>

#include "pki/certificate.h"

G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_x509_crt_t, gnutls_x509_crt_deinit, NULL)
G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_x509_privkey_t, gnutls_x509_privkey_deinit, NULL)
G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_pkcs12_t, gnutls_pkcs12_deinit, NULL)
G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_pkcs12_bag_t, gnutls_pkcs12_bag_deinit, NULL)

/* For calls that can fail only for lack of memory, which GLib treats as fatal too. */
void oncd_gnutls_must(int result);

/* Borrows the bytes. */
gnutls_datum_t oncd_datum_from_bytes(GBytes *bytes);

/* Wipes and frees a datum that GnuTLS allocated, and returns its text. */
char *oncd_datum_steal_text(gnutls_datum_t *datum);

gboolean oncd_datum_is_pkcs12(const gnutls_datum_t *der);

/* The rounds of a file's PBMAC1 (RFC 9579), in the manner of GnuTLS's functions. */
int oncd_pkcs12_pbmac1_rounds(gnutls_pkcs12_t pkcs12, guint *rounds);

/* An array that owns its gnutls_x509_crt_t. */
GPtrArray *oncd_x509_list_new(void);

/* Appends a DER certificate. */
gboolean oncd_x509_list_add(GPtrArray *list, const gnutls_datum_t *der, GError **error);

/* Reads PEM in any line layout, bare base64 or DER. Never gives an empty list. */
GPtrArray *oncd_x509_list_read(GBytes *bytes, GError **error);
gboolean oncd_x509_list_extend(GPtrArray *list, GBytes *bytes, GError **error);

OncdCertificate *oncd_certificate_from_x509(gnutls_x509_crt_t x509);

/* A new object each time, since GnuTLS's cannot be shared between threads. */
gnutls_x509_crt_t oncd_certificate_to_x509(const OncdCertificate *certificate);

/* `leaf` with those of `others` that are its issuers as its chain. */
OncdCertificate *oncd_certificate_from_chain(gnutls_x509_crt_t leaf, const GPtrArray *others);

/* The client that `key` makes of one of `list`. ONC_ERROR_NOT_FOUND if it fits none. */
OncdCertificate *oncd_certificate_from_key(gnutls_x509_privkey_t key, const GPtrArray *list,
                                           GError **error);
