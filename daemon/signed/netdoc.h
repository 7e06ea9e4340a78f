/* Tor's document meta-format: lines of a keyword and arguments, with objects in PEM style. */
#pragma once

#include "signed/chain.h"

#define ONCD_NETDOC_SIGNATURE "SIGNATURE"

typedef struct {
    char *keyword; /* such as "RSA PUBLIC KEY" */
    GBytes *data;
} OncdNetdocObject;

typedef struct {
    char *keyword;      /* without "opt" */
    char *arguments;    /* all that follows the keyword and one space or tab; may be "" */
    GPtrArray *objects; /* of OncdNetdocObject, or NULL */
    guint line;
    gsize start; /* the offsets of the keyword line, with its line feed */
    gsize end;
} OncdNetdocItem;

typedef struct {
    GBytes *text;     /* of the whole file */
    GPtrArray *items; /* of OncdNetdocItem; never empty */
} OncdNetdoc;

void oncd_netdoc_free(OncdNetdoc *document);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdNetdoc, oncd_netdoc_free)

/* Reading. */

OncdNetdoc *oncd_netdoc_parse(GBytes *text, GError **error);

/* The documents of an archive, where each may follow lines of "@" annotations, and the keyword that
 * starts one document starts the next too. */
GPtrArray *oncd_netdoc_parse_archive(GBytes *text, GError **error);

/* The first item with this keyword, or NULL. */
const OncdNetdocItem *oncd_netdoc_find(const OncdNetdoc *document, const char *keyword);

/* Counts from 0. NULL if the item has too few. */
char *oncd_netdoc_argument(const OncdNetdocItem *item, guint index);

/* The rest-of-line argument that comes after `index` ordinary ones, or NULL. */
const char *oncd_netdoc_rest(const OncdNetdocItem *item, guint index);

/* The data of the item's first object, or NULL. Takes NULL. */
GBytes *oncd_netdoc_object(const OncdNetdocItem *item);

/* Sets an error that names the item and its line, and returns FALSE. */
gboolean oncd_netdoc_fail(const OncdNetdocItem *item, GError **error, const char *format, ...)
    G_GNUC_PRINTF(3, 4);

/* The rules of one type of document. */

typedef enum {
    ONCD_NETDOC_AT_START,
    ONCD_NETDOC_AT_END,
    ONCD_NETDOC_EXACTLY_ONCE,
    ONCD_NETDOC_AT_MOST_ONCE,
    ONCD_NETDOC_ANY_NUMBER,
    ONCD_NETDOC_ONCE_OR_MORE,
} OncdNetdocMultiplicity;

typedef struct {
    const char *keyword;
    OncdNetdocMultiplicity multiplicity;
    guint arguments;    /* how many it needs */
    const char *object; /* the keyword of its one object, or NULL if it has none */
    gboolean no_extra_arguments;
} OncdNetdocRule;

/* `rules` ends with one that has no keyword. Items that no rule names are ignored. */
gboolean oncd_netdoc_check(const OncdNetdoc *document, const OncdNetdocRule *rules, GError **error);

/* Writing. Both refuse what would not read back the same, and then leave `text` as it was. */

/* `arguments` may be NULL. */
gboolean oncd_netdoc_write_item(GString *text, const char *keyword, const char *arguments,
                                GError **error);
gboolean oncd_netdoc_write_object(GString *text, const char *keyword, GBytes *data, GError **error);

/* Signatures: RSA with PKCS #1 v1.5 padding around the bare digest. */

/* The digest from the first item through the keyword line of the last. */
GBytes *oncd_netdoc_digest(const OncdNetdoc *document, gnutls_digest_algorithm_t algorithm);

gboolean oncd_netdoc_signature_matches(gnutls_pubkey_t key, GBytes *digest, GBytes *signature);

/* Checks the signature that the last item holds. */
gboolean oncd_netdoc_verify(const OncdNetdoc *document, gnutls_digest_algorithm_t algorithm,
                            gnutls_pubkey_t key, GError **error);

/* Ends `text`, which starts with its initial item, with the signature item `keyword`. */
gboolean oncd_netdoc_sign(GString *text, const char *keyword, gnutls_digest_algorithm_t algorithm,
                          gnutls_privkey_t key, GError **error);

/* The key of an "RSA PUBLIC KEY" object, or NULL. */
gnutls_pubkey_t oncd_netdoc_import_key(GBytes *der);
