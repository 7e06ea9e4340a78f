/* What convert.c, converter.c and credentials.c share. */
#pragma once

#include "convert/converter.h"

struct Converter {
    const char *format;
    const ConvertOptions *options;
    char *file_name;
    ConvertResult *result;
    gboolean failed; /* the file as a whole */
    gboolean is_over_limit;
    guint entries;

    /* From converter_begin_network() until it ends. */
    json_t *network;
    gboolean network_failed;
    GHashTable *network_lines;
    ConvertRealm *realm;
    json_t *network_certificates; /* entries by GUID */

    GHashTable *guids;        /* of what the document holds */
    GHashTable *certificates; /* what was read already, by a digest of its bytes */
    gint64 rounds_left;       /* of key stretching */
};

Converter *converter_new(const char *format, const ConvertOptions *options);

/* Frees the converter. */
ConvertResult *converter_finish(Converter *self);

/* Adds a certificate's entry with the network that has begun, or else at once. */
void converter_keep_certificate(Converter *self, json_t *entry, guint line);

GHashTable *converter_certificates_new(void);
