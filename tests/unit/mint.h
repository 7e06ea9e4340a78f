/* Certificates made on the spot, and files to keep them in. */
#pragma once

#include "pki/certificate.h"

#define DAY ((gint64) 24 * 60 * 60)

typedef struct {
    const char *subject;           /* RFC 4514 */
    const OncdCertificate *issuer; /* NULL to sign itself */
    const OncdCertificate *key_of; /* to use its key again */
    gboolean ca;
    gboolean rsa;
    const char *email;
    const char *upn;
    gint64 not_before; /* 0 for yesterday */
    gint64 not_after;  /* 0 for next year */
} Minting;

/* With its key. It lives until the test ends. */
#define MINT(...) mint(&(const Minting){.subject = __VA_ARGS__})
OncdCertificate *mint(const Minting *minting);

/* The test's own folder, which goes when the test ends. */
const char *mint_folder(void);

/* Writes a private file below it, and gives its path, which lives as long. */
const char *mint_file(const char *name, const char *text);
const char *mint_file_from_bytes(const char *name, GBytes *bytes);

/* The output of `openssl COMMAND`, run in the test's own folder. */
GBytes *mint_with_openssl(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* `options` go to `openssl pkcs12 -export`. `others` is PEM text, or NULL. */
GBytes *mint_pkcs12(const OncdCertificate *client, const char *others, const char *options);
