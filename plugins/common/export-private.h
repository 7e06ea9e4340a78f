/* What export.c and export-files.c share. */
#pragma once

#include "common/export.h"

struct OncdExport {
    OncdExportFlags flags;
    json_t *document;
    json_t *networks;      /* of the document, by GUID */
    json_t *certificates;  /* likewise */
    GPtrArray *system_cas; /* of OncdCertificate, or NULL */
    GHashTable *blobs;     /* name to GBytes */

    /* Of the profile at hand. */
    json_t *new_certificates;
    GPtrArray *warnings; /* or NULL */
    char *lost_check;
};
