/* What a plugin's describe() needs from the core. Secrets always go into the network: the core
 * takes them out unless they were asked for. */
#pragma once

#include "oncd-plugin.h"

/* Adds the certificates of a file to the document, and returns a new array of their GUIDs. */
json_t *oncd_export_authorities(OncdExport *context, const char *path, GError **error);

/* Sets ClientCertType and its companion in `object` from a profile's paths or pkcs11: URIs. */
gboolean oncd_export_client(OncdExport *context, json_t *object, const char *certificate,
                            const char *key, const char *password, GError **error);

/* The text of another file that the profile names, such as a tls-auth key. */
OncSecret *oncd_export_read(OncdExport *context, const char *path, GError **error);

/* Tells the user of a property that ONC cannot express. */
void oncd_export_warn(OncdExport *context, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Tells that `property` checks the server in a way that ONC cannot express. The profile is then not
 * exported, unless the user allows weaker checks. */
void oncd_export_lose_check(OncdExport *context, const char *property);
