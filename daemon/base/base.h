/* What every part of oncd shares: errors, secrets in memory, and small JSON and text helpers. */
#pragma once

#include <glib.h>
#include <jansson.h>

#define ONC_ERROR (onc_error_quark())

typedef enum {
    ONC_ERROR_FAILED,
    ONC_ERROR_INVALID,    /* the input is malformed or breaks a rule */
    ONC_ERROR_LIMIT,      /* the input is larger or costlier than allowed */
    ONC_ERROR_PASSPHRASE, /* a passphrase is missing or wrong */
    ONC_ERROR_NOT_FOUND,
    ONC_ERROR_DENIED,
    ONC_ERROR_BUSY,
    ONC_ERROR_UNREACHABLE, /* a service does not answer */
} OncError;

GQuark onc_error_quark(void);

/* Sets an ONC_ERROR and returns FALSE. */
gboolean onc_fail(GError **error, OncError code, const char *format, ...) G_GNUC_PRINTF(3, 4);

/* Sets a G_FILE_ERROR from errno, with its text after the message, and returns FALSE. */
gboolean onc_fail_errno(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Call first in main(): sets the locale, makes Jansson wipe what it frees, forbids core dumps. */
void onc_init(void);

/* Wipes and frees any block from malloc() or g_malloc(). Takes NULL. */
void onc_secret_free(gpointer block);

/* A string that is wiped when it goes out of scope: g_autoptr(OncSecret) passphrase = ...; */
typedef char OncSecret;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncSecret, onc_secret_free)

/* Takes a block from g_malloc() and wipes it when the last reference goes. */
GBytes *onc_secret_bytes_take(gpointer block, gsize size);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(json_t, json_decref)

/* Members of an object. Each takes NULL, and gives NULL, FALSE or 0 for an absent member. */
const char *onc_json_string(const json_t *object, const char *key);
gboolean onc_json_bool(const json_t *object, const char *key);
gint64 onc_json_int(const json_t *object, const char *key);

/* Follows a dotted path such as "WiFi.EAP.Outer". */
json_t *onc_json_lookup(const json_t *object, const char *path);

/* Gives the member object, adding an empty one if there is none. */
json_t *onc_json_ensure_object(json_t *object, const char *key);

/* Sets a string member; a NULL value leaves the object as it is. */
void onc_json_set_string(json_t *object, const char *key, const char *value);

gboolean onc_json_array_has_string(const json_t *array, const char *value);

/* json_dumps() for any value. Free with g_free(), or as an OncSecret. */
char *onc_json_dump(const json_t *value, size_t flags);

/* Replaces an owned string with a copy of `value`, which may be NULL or the string itself. */
void onc_set_string(char **owned, const char *value);

/* A set of strings that owns them. */
GHashTable *onc_string_set_new(void);

/* For g_ptr_array_sort() on an array of strings. */
int onc_compare_strings(gconstpointer a, gconstpointer b);

/* Lower-case hexadecimal. */
char *onc_hex(gconstpointer data, gsize size);
char *onc_sha256_hex(gconstpointer data, gsize size);

/* "2026-01-31T12:00:00Z" for a Unix time. */
char *onc_format_time(gint64 time);

/* Text that is safe for a terminal or a log: control characters, direction overrides and invalid
 * UTF-8 become visible escapes. */
char *onc_printable(const char *text);

/* At most `limit` bytes of the text: if it is longer, an ellipsis stands for its middle. */
char *onc_shorten(const char *text, gsize limit);

/* Walks a GPtrArray, which may be NULL and must hold no NULL. */
#define ONC_FOREACH(Type, item, array)                                                             \
    for (Type * item, **item##_at = (array) ? (Type **) (array)->pdata : NULL;                     \
         item##_at && item##_at < (Type **) (array)->pdata + (array)->len && (item = *item##_at);  \
         item##_at++)
