/* From the bytes of a file to a checked document. Safe to call from any thread. */
#pragma once

#include "base/outline.h"
#include "pki/certificate.h"

#define ONC_MAX_ENTRIES 10000   /* networks and certificates together */
#define ONC_MAX_PROVISIONING 32 /* profiles in one file */

typedef enum {
    ONC_ORIGIN_DEVICE_POLICY,
    ONC_ORIGIN_USER_POLICY,
    ONC_ORIGIN_IMPORT,
} OncOrigin;

/* A network, a certificate, or a provisioning profile, whose Id stands for the GUID. */
typedef struct {
    char *guid; /* NULL only if refused: the entry has no usable GUID, or repeats an earlier one */
    char *name; /* for messages: its Name, else its GUID, else NULL */
    char *path; /* such as "NetworkConfigurations[2]" */
    gboolean refused;
    gboolean remove;

    /* The repaired object: names, constants and types as the specification writes them; unknown,
     * read-only and ignored fields taken out (each with a finding); references known to resolve;
     * ServerCARef folded into ServerCARefs; APN ids resolved into CustomAPNList. Defaults are not
     * filled in. Of a refused entry, only a valid Type can be relied on. */
    json_t *value;

    OncdCertificate *certificate; /* of a certificate entry that is not refused or removed */
} OncEntry;

typedef struct {
    GPtrArray *findings;
    gboolean refused;          /* the file as a whole: there are no entries */
    gboolean needs_passphrase; /* refused because no passphrase fits */
    gboolean encrypted;
    GPtrArray *networks; /* of OncEntry, in the file's order, refused ones too */
    GPtrArray *certificates;
    GPtrArray *provisioning; /* CertificateProvisioningProfiles */
    json_t *global;          /* GlobalNetworkConfiguration under its current names, or NULL */
    gboolean global_refused;
    GPtrArray *extensions; /* a warning for each use of a field beyond ONC, for those who ask */
    OncOutline *outline;   /* of the decrypted text; NULL if that could not be parsed */
    char *open_secret;     /* the path of the first secret that no passphrase guards, or NULL */
} OncDocument;

/* Never NULL: what went wrong is in the findings. An encrypted file is tried with the empty
 * passphrase, then with each of `passphrases` (which may be NULL). `now` is a Unix time, for
 * warnings about expiry. */
OncDocument *onc_document_read(GBytes *bytes, OncOrigin origin, const char *const *passphrases,
                               gint64 now);

/* A new reference to what a parsed file holds inside its openNetworkConfiguration wrapper, or to
 * `root` if it has none. NULL with an error among the findings. */
json_t *onc_document_unwrap(json_t *root, GPtrArray *findings);

/* A refused document with one finding, for a file that could not even be read. */
OncDocument *onc_document_new_refused(const GError *error);

/* For a text that a program made: its lines and columns would only mislead the user. */
void onc_document_forget_places(OncDocument *document);

OncDocument *onc_document_ref(OncDocument *document);
void onc_document_unref(OncDocument *document);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncDocument, onc_document_unref)

/* The usable certificate with this GUID, or NULL. Takes constant time. */
const OncEntry *onc_document_certificate(const OncDocument *document, const char *guid);
