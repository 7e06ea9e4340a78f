/* From a file of another format to an ONC document, with the caller's rights. */
#pragma once

#include "base/finding.h"
#include "onc/foreign.h"

/* What a network demands of the user name. ONC has no place for it. */
typedef struct {
    char *realm;    /* without the @ */
    gboolean exact; /* subdomains of the realm do not pass */
} ConvertRealm;

typedef struct {
    json_t *document;          /* ONC, or NULL if nothing of the file can be used */
    GPtrArray *findings;       /* with lines of the file, where it has lines */
    GPtrArray *files;          /* the paths of the other files that it names and that were read */
    GHashTable *realms;        /* of ConvertRealm, by a network's GUID */
    GHashTable *lines;         /* by a path in `document`: the line that the value came from */
    guint refused;             /* how many networks are not in the document */
    gboolean needs_passphrase; /* there is no document, because a key in the file is locked */
} ConvertResult;

typedef struct {
    const char *path;       /* gives the default name, and the folder of relative paths; or NULL */
    const char *passphrase; /* for a key whose password is not in the file, or NULL */
    gboolean trust_web;     /* CAs that the file wants trusted for websites get TrustBits */
} ConvertOptions;

/* Never NULL: what went wrong is in the findings. `foreign` is what onc_foreign_detect() said. */
ConvertResult *convert_bytes(GBytes *bytes, const OncForeign *foreign,
                             const ConvertOptions *options);
void convert_result_free(ConvertResult *result);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(ConvertResult, convert_result_free)

/* Gives findings about the document the lines of the file that it came from. */
void convert_result_locate(const ConvertResult *result, GPtrArray *findings);

/* Whether the user name obeys the rule. If not, the error says what it must look like. */
gboolean convert_realm_check(const ConvertRealm *rule, const char *username, GError **error);
