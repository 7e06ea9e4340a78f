/* The forms in which authorities send certificates. Nothing here says that one can be trusted. */
#pragma once

#include <openssl/pkcs7.h>
#include <openssl/x509.h>

#include "enroller/error.h"
#include "signed/chain.h"

#define ENROLLER_MAX_REPLY ((gsize) 1024 * 1024)

G_DEFINE_AUTOPTR_CLEANUP_FUNC(PKCS7, PKCS7_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509, X509_free)

/* Reads a PKCS#7 bundle or certificates, as DER, PEM or bare base64, into a list of OncdCertificate
 * that is never empty. */
GPtrArray *enroller_bundle_read(GBytes *reply, GError **error);

/* NULL unless it is PKCS#7 of this type, with its content. */
PKCS7 *enroller_pkcs7_parse(GBytes *der, int nid);
