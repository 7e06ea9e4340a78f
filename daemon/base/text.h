/* JSON as people and generators write it. */
#pragma once

#include "base/file.h"
#include "base/outline.h"

#define ONC_MAX_DEPTH 64
#define ONC_MAX_VALUES 500000
#define ONC_MAX_MEMBERS 10000     /* of one object */
#define ONC_MAX_CONTAINERS 200000 /* objects and arrays, which take most of the memory */

/* Decodes UTF-8 or UTF-16 into UTF-8 without a byte order mark. On failure, adds an error with its
 * line and column to `findings` and returns NULL. */
OncSecret *onc_text_decode(GBytes *bytes, GPtrArray *findings);

/* The first line of a file without its line end or byte order mark: a passphrase. UTF-16 becomes
 * UTF-8, and any other bytes stay as they are. */
OncSecret *onc_first_line(GBytes *bytes, GError **error);
OncSecret *onc_file_read_line(const char *path, OncFileTrust trust, GError **error);

/* Decodes and parses; the root is an object. Fails in the same way. */
json_t *onc_text_parse(GBytes *bytes, GPtrArray *findings);

/* The same, but strings may hold NUL, which the caller must look out for. */
json_t *onc_text_parse_with_nul(GBytes *bytes, GPtrArray *findings);

/* That, with the outline of a text that could be parsed. */
json_t *onc_text_parse_outlined(GBytes *bytes, OncOutline **outline, GPtrArray *findings);

typedef struct {
    guint line;
    guint column;
} OncPlace;

#define ONC_PLACE_START ((OncPlace){1, 1})

/* Moves from the place of `from` in a UTF-8 text to that of `to`. */
void onc_place_advance(OncPlace *place, const char *from, const char *to);

/* Gives a finding the line and column of `at`, which points into the UTF-8 `text`. */
void onc_text_locate(OncFinding *finding, const char *text, const char *at);

/* Base64 with any white space. The bytes are wiped when freed. NULL if `text` is anything else. */
GBytes *onc_base64_decode(const char *text);

/* A member of an object that is not checked yet, whose keys may be in any case. */
json_t *onc_json_get_any_case(const json_t *object, const char *key);
