/* From NetworkManager's profiles to an ONC document. */
#pragma once

#include "oncd-export.h"

typedef enum {
    ONCD_EXPORT_FILES = 1 << 0,   /* read the certificates and keys that profiles name */
    ONCD_EXPORT_SECRETS = 1 << 1, /* include passwords and private keys */
    ONCD_EXPORT_WEAKER = 1 << 2,  /* a server check that ONC cannot express only warns */
} OncdExportFlags;

/* `system_cas` is PEM text, or NULL. */
OncdExport *oncd_export_new(OncdExportFlags flags, const char *system_cas);
void oncd_export_free(OncdExport *context);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdExport, oncd_export_free)

/* Whether a plugin can describe the profile. */
gboolean oncd_export_is_possible(NMConnection *profile);

/* Adds a profile under this GUID, and appends what the user should know to `warnings`, an array of
 * strings. A further profile with the same GUID is a variant, and extends the network's lists. On
 * an error the document stays as it was. */
gboolean oncd_export_add(OncdExport *context, NMConnection *profile, const char *guid,
                         GPtrArray *warnings, GError **error);

/* The document so far. Borrowed. */
json_t *oncd_export_document(OncdExport *context);

/* A profile as a network with its secrets, without any I/O: certificates and other files are left
 * out. Its GUID is the profile's UUID. */
json_t *oncd_export_network(NMConnection *profile, GError **error);

/* The properties that a profile has lost on its way through ONC, with commas between them, or NULL.
 * Secrets, the places of files and what only identifies the profile do not count. */
char *oncd_export_differences(NMConnection *original, NMConnection *result);

/* A name that stands for these bytes wherever the functions of oncd-export.h take a path. */
const char *oncd_export_name_blob(OncdExport *context, GBytes *bytes);

/* Like oncd_export_authorities(), but if the file includes all of the system's CAs, leaves those
 * out and sets `with_system`. */
json_t *oncd_export_own_authorities(OncdExport *context, const char *path, gboolean *with_system,
                                    GError **error);
