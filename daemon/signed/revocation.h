/* Checking certificates against the revocation lists at hand. Nothing is ever fetched. */
#pragma once

#include "signed/chain.h"

typedef enum {
    ONCD_REVOCATION_IF_KNOWN, /* a list that names the certificate refuses it */
    ONCD_REVOCATION_REQUIRED, /* and so does the lack of a current list */
    ONCD_REVOCATION_NEVER,
} OncdRevocationMode;

/* None of this is trusted: a list counts only if the issuer of the certificate signed it. */
typedef struct {
    GPtrArray *lists;   /* of GBytes, each a CRL in DER */
    GPtrArray *issuers; /* of OncdCertificate, among which that of an anchor is sought */
} OncdRevocation;

OncdRevocation *oncd_revocation_new(void);
void oncd_revocation_free(OncdRevocation *revocation);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdRevocation, oncd_revocation_free)

/* `more` may be NULL. */
void oncd_revocation_extend(OncdRevocation *revocation, const OncdRevocation *more);

/* Adds a file: one list in DER, or lists and certificates in PEM. */
gboolean oncd_revocation_add_file(OncdRevocation *revocation, GBytes *bytes, GError **error);

/* Checks each certificate of a path, its anchor too. */
gboolean oncd_revocation_check(const OncdRevocation *revocation, const GPtrArray *path,
                               OncdRevocationMode mode, gint64 now, GError **error);

/* "if-known", "required" or "never". */
const char *oncd_revocation_mode_name(OncdRevocationMode mode);
