#include "base/base.h"

#include <errno.h>
#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>
#include <locale.h>
#include <malloc.h>
#include <sys/resource.h>

G_DEFINE_QUARK(onc_error, onc_error)

gboolean
onc_fail(GError **error, OncError code, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    g_propagate_error(error, g_error_new_valist(ONC_ERROR, code, format, args));
    va_end(args);
    return FALSE;
}

gboolean
onc_fail_errno(GError **error, const char *format, ...)
{
    int cause = errno;
    g_autofree char *message = NULL;
    va_list args;

    va_start(args, format);
    message = g_strdup_vprintf(format, args);
    va_end(args);
    g_set_error(error, G_FILE_ERROR, g_file_error_from_errno(cause), "%s: %s", message,
                g_strerror(cause));
    return FALSE;
}

void
onc_init(void)
{
    const struct rlimit no_core = {0, 0};

    setlocale(LC_ALL, "");
    bindtextdomain(GETTEXT_PACKAGE, LOCALEDIR);
    bind_textdomain_codeset(GETTEXT_PACKAGE, "UTF-8");
    textdomain(GETTEXT_PACKAGE);
    json_set_alloc_funcs(g_malloc, onc_secret_free);
    setrlimit(RLIMIT_CORE, &no_core);
}

void
onc_secret_free(gpointer block)
{
    if (!block)
        return;
    explicit_bzero(block, malloc_usable_size(block));
    g_free(block);
}

GBytes *
onc_secret_bytes_take(gpointer block, gsize size)
{
    return g_bytes_new_with_free_func(block, size, onc_secret_free, block);
}

const char *
onc_json_string(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

gboolean
onc_json_bool(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

gint64
onc_json_int(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

json_t *
onc_json_lookup(const json_t *object, const char *path)
{
    for (const char *dot; (dot = strchr(path, '.')); path = dot + 1)
        object = json_object_getn(object, path, dot - path);
    return json_object_get(object, path);
}

json_t *
onc_json_ensure_object(json_t *object, const char *key)
{
    if (!json_is_object(json_object_get(object, key)))
        json_object_set_new(object, key, json_object());
    return json_object_get(object, key);
}

void
onc_json_set_string(json_t *object, const char *key, const char *value)
{
    g_autoptr(OncSecret) repaired = NULL;

    if (!value || json_object_set_new(object, key, json_string(value)) == 0)
        return;
    /* File names and system messages need not be UTF-8; JSON must be. */
    repaired = g_utf8_make_valid(value, -1);
    json_object_set_new(object, key, json_string(repaired));
}

gboolean
onc_json_array_has_string(const json_t *array, const char *value)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        if (g_strcmp0(json_string_value(json_array_get(array, i)), value) == 0)
            return TRUE;
    }
    return FALSE;
}

char *
onc_json_dump(const json_t *value, size_t flags)
{
    return json_dumps(value, flags | JSON_ENCODE_ANY);
}

void
onc_set_string(char **owned, const char *value)
{
    char *copy = g_strdup(value);

    g_free(*owned);
    *owned = copy;
}

GHashTable *
onc_string_set_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
}

int
onc_compare_strings(gconstpointer a, gconstpointer b)
{
    return strcmp(*(const char *const *) a, *(const char *const *) b);
}

char *
onc_hex(gconstpointer data, gsize size)
{
    static const char digits[] = "0123456789abcdef";
    const guint8 *bytes = data;
    char *text = g_malloc0(size * 2 + 1);

    for (gsize i = 0; i < size; i++) {
        text[i * 2] = digits[bytes[i] >> 4];
        text[i * 2 + 1] = digits[bytes[i] & 0xf];
    }
    return text;
}

char *
onc_sha256_hex(gconstpointer data, gsize size)
{
    guint8 digest[32];

    if (gnutls_hash_fast(GNUTLS_DIG_SHA256, data, size, digest) < 0)
        g_error("GnuTLS cannot compute SHA-256");
    return onc_hex(digest, sizeof digest);
}

char *
onc_format_time(gint64 time)
{
    g_autoptr(GDateTime) date = g_date_time_new_from_unix_utc(time);

    return date ? g_date_time_format_iso8601(date) : g_strdup_printf("@%" G_GINT64_FORMAT, time);
}

static gboolean
steers_display(gunichar c)
{
    return g_unichar_iscntrl(c) || c == 0x061c || c == 0x200e || c == 0x200f ||
           (c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);
}

char *
onc_printable(const char *text)
{
    GString *out = g_string_new(NULL);

    while (text && *text) {
        gunichar c = g_utf8_get_char_validated(text, -1);

        if (!g_unichar_validate(c)) {
            g_string_append_printf(out, "\\x%02x", (guchar) *text++);
            continue;
        }
        if (c == '\n')
            g_string_append(out, "\\n");
        else if (steers_display(c))
            g_string_append_printf(out, "\\u%04x", c);
        else
            g_string_append_unichar(out, c);
        text = g_utf8_next_char(text);
    }
    return g_string_free(out, FALSE);
}

char *
onc_shorten(const char *text, gsize limit)
{
    gsize length = text ? strlen(text) : 0;
    gsize half = (limit - strlen("...")) / 2;
    const char *head_end, *tail;

    if (length <= limit)
        return g_strdup(text);
    head_end = g_utf8_find_prev_char(text, text + half + 1);
    tail = g_utf8_find_next_char(text + length - half - 1, NULL);
    return g_strdup_printf("%.*s...%s", head_end ? (int) (head_end - text) : 0, text, tail);
}
