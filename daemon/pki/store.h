/* Client certificates from outside the ONC files: those of a folder, and those of tokens.
 *
 * The folder holds the device's clients, and a subfolder for each user's. The files of one client
 * share a name:
 *   NAME.crt, .pem, .cer or .der   with NAME.key, unless the key is in the same file
 *   NAME.p12 or .pfx
 *   NAME.token                     a pkcs11: URI, which claims a token for the folder's owner
 *   NAME.pin                       the password or PIN of any of these */
#pragma once

#include "base/finding.h"
#include "pki/certificate.h"

typedef struct {
    OncdCertificate *certificate;
    char *owner;        /* NULL for the device */
    gboolean unclaimed; /* in a token that no file claims */
    char *name;         /* of its files, or NULL */
    char *label;        /* in its token, or NULL, like id */
    char *id;
    char *origin;      /* its file or its URI */
    char *digest;      /* of its files' contents */
    gboolean is_added; /* see pki/added.h */

    /* Of one that was enrolled, whose profile says who owns it: see enroller/protocol.h. */
    char *folder;
    char *recipe;
    gint64 generation;
    gint64 issued;
    gboolean is_held; /* from networks, for now: see provisioning/restart.h */
} OncdStoredClient;

/* An empty array of OncdStoredClient. */
GPtrArray *oncd_store_new(void);

/* Takes the reference. */
OncdStoredClient *oncd_store_add(GPtrArray *store, OncdCertificate *certificate,
                                 const char *origin);

/* As the status shows it. */
json_t *oncd_stored_client_to_json(const OncdStoredClient *client);

/* `tokens` comes from oncd_tokens_list(). A client whose files are unchanged, or cannot be used
 * (as in the middle of a renewal), is taken from `previous`. Both may be NULL. The path of each
 * finding is a file's. */
GPtrArray *oncd_store_read(const char *folder, const json_t *tokens, const GPtrArray *previous,
                           GPtrArray *findings);
