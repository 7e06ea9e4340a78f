/* CMS SignedData that carries its content. */
#pragma once

#include <gnutls/pkcs7.h>

#include "signed/revocation.h"

typedef struct {
    char *content_type; /* an OID */
    GBytes *content;    /* not to be believed until a signer is */
    GBytes *der;
    OncdRevocation *enclosed; /* the certificates and revocation lists that came with it */
    gnutls_pkcs7_t pkcs7;
} OncdCms;

/* DER, PEM or bare base64. ONC_ERROR_NOT_FOUND means that this is no SignedData at all. */
OncdCms *oncd_cms_parse(GBytes *bytes, GError **error);
void oncd_cms_free(OncdCms *cms);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdCms, oncd_cms_free)

/* The certificates, enclosed or among `anchors` (which may be NULL), whose keys signed the content.
 * Never an empty list. This says nothing of whether they are to be trusted. */
GPtrArray *oncd_cms_find_signers(const OncdCms *cms, const GPtrArray *anchors, GError **error);

/* The path from a signer to one of `anchors`. */
GPtrArray *oncd_cms_verify(const OncdCms *cms, const GPtrArray *anchors, gint64 now,
                           GError **error);
