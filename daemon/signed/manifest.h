/* The signed list of a machine's policy files. docs/manifest.md describes the format. */
#pragma once

#include "base/finding.h"
#include "signed/netdoc.h"

#define ONCD_MANIFEST_KEYWORD "oncd-manifest"
#define ONCD_MANIFEST_NAME "manifest" /* in the device policy folder */

typedef struct {
    gint64 serial;
    gint64 valid_after;
    gint64 valid_until;
    json_t *devices; /* an array of serial numbers; empty for any device */
    json_t *files;   /* an object: "policy.d/office.onc" to its SHA-256 in lower case */
    OncdCertificate *signer;
    GPtrArray *issuers; /* of OncdCertificate */

    /* These two are set only in a manifest that was read. */
    OncdNetdoc *document;
    char *digest; /* of what is signed, in hexadecimal */
} OncdManifest;

OncdManifest *oncd_manifest_new(void);
void oncd_manifest_free(OncdManifest *manifest);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdManifest, oncd_manifest_free)

/* Checks the form alone. */
OncdManifest *oncd_manifest_parse(GBytes *text, GError **error);

/* The text of the manifest, signed. `key` is the signer's. */
char *oncd_manifest_sign(const OncdManifest *manifest, gnutls_privkey_t key, GError **error);

/* Checks that the manifest's own signer made the signature, with a key that is strong enough. */
gboolean oncd_manifest_check_signature(const OncdManifest *manifest, GError **error);

/* An owner's CA may also certify servers and clients, none of which are to make policy. So a signer
 * with an extended key usage needs codeSigning, unless it is itself the owner. */
gboolean oncd_manifest_check_purpose(const OncdCertificate *signer, GError **error);

/* The path from the signer to one of `owners`. */
GPtrArray *oncd_manifest_check_signer(const OncdManifest *manifest, const GPtrArray *owners,
                                      gint64 now, GError **error);

gboolean oncd_manifest_check_dates(const OncdManifest *manifest, gint64 now, GError **error);

/* `serial_number` is NULL if the device has none. */
gboolean oncd_manifest_check_device(const OncdManifest *manifest, const char *serial_number,
                                    GError **error);

/* Adds an error for each difference from `files`, which has the form of the manifest's own. */
gboolean oncd_manifest_check_files(const OncdManifest *manifest, json_t *files,
                                   GPtrArray *findings);

/* The policy files below `folder`, which is laid out like /etc/oncd, in that same form. */
json_t *oncd_manifest_hash_folder(const char *folder, GError **error);
