/* Like json_deep_copy() and a compact json_dumps(), but without their costly search for cycles,
 * which parsed text cannot have. They are for what is done to each network in each pass. */
#pragma once

#include "base/base.h"

/* The copy shares its strings and numbers: replace one, and never change it in place. */
json_t *onc_json_copy(const json_t *value);

OncSecret *onc_json_compact(const json_t *value);

/* Writes compact text piece by piece, without building a tree first. It starts as all zeros. */
typedef struct {
    OncSecret *text;
    gsize length;
    gsize capacity;
} OncJsonWriter;

/* Each adds a member, or with a NULL key an element; nothing if the value is NULL. `json` is text
 * that goes in as it is, and may be just "{" or "[". */
void onc_json_write(OncJsonWriter *out, const char *key, const json_t *value);
void onc_json_write_string(OncJsonWriter *out, const char *key, const char *text);
void onc_json_write_raw(OncJsonWriter *out, const char *key, const char *json);

void onc_json_write_end(OncJsonWriter *out, char bracket);
OncSecret *onc_json_writer_finish(OncJsonWriter *out);
