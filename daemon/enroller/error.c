#include "enroller/error.h"

#include <glib/gi18n-lib.h>

#define MAX_QUOTE 200

/* So many of the secret's letters and digits in a row count as a part of it. */
#define TELLING_LENGTH 6

G_DEFINE_QUARK(oncd - enroller - error, enroller_error)

/* The ways in which the secret may be spelt, each as essence() gives it. */
static GPtrArray *spellings;

gboolean
enroller_fail(GError **error, EnrollerError cause, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    g_propagate_error(error, g_error_new_valist(ENROLLER_ERROR, (int) cause, format, args));
    va_end(args);
    return FALSE;
}

EnrollerError
enroller_cause(const GError *error)
{
    return error->domain == ENROLLER_ERROR ? (EnrollerError) error->code : ENROLLER_ERROR_STORAGE;
}

const char *
enroller_cause_code(const GError *error)
{
#define CAUSE_CODE(name, code) code,
    static const char *const codes[] = {ENROLLER_CAUSES(CAUSE_CODE)};

    return codes[enroller_cause(error)];
}

/* Without case, spaces and punctuation, which servers change when they repeat a text. */
static OncSecret *
essence(const char *text, gsize size)
{
    char *kept = g_malloc0(size + 1);
    gsize length = 0;

    for (gsize i = 0; i < size; i++) {
        if (g_ascii_isalnum(text[i]) || (text[i] & 0x80))
            kept[length++] = g_ascii_tolower(text[i]);
    }
    return kept;
}

static void
add_spelling(OncSecret *text)
{
    g_ptr_array_add(spellings, essence(text, strlen(text)));
    onc_secret_free(text);
}

void
enroller_guard_secret(const char *secret)
{
    gsize length = secret ? strlen(secret) : 0;

    g_clear_pointer(&spellings, g_ptr_array_unref);
    if (length == 0)
        return;
    spellings = g_ptr_array_new_with_free_func(onc_secret_free);
    add_spelling(g_strdup(secret));
    add_spelling(g_uri_escape_string(secret, NULL, FALSE));
    add_spelling(g_markup_escape_text(secret, -1));
    add_spelling(onc_hex(secret, length));

    /* Within a request or an Authorization header, it starts anywhere in a group of three. */
    for (gsize skip = 0; skip < 3 && skip + 3 <= length; skip++)
        add_spelling(g_base64_encode((const guint8 *) secret + skip, (length - skip) / 3 * 3));
}

static gboolean
tells_secret(const char *text, gsize size)
{
    g_autoptr(OncSecret) heard = essence(text, size);

    ONC_FOREACH (char, spelling, spellings) {
        gsize length = strlen(spelling);
        gsize part = MIN(length, TELLING_LENGTH);

        for (gsize start = 0; start + part <= length; start++) {
            if (memmem(heard, strlen(heard), spelling + start, part))
                return TRUE;
        }
    }
    return FALSE;
}

char *
enroller_quote(const char *text, gssize size)
{
    gsize length = size < 0 ? strlen(text) : (gsize) size;
    g_autoptr(GString) line = g_string_new(NULL);
    g_autofree char *valid = NULL;
    gsize used = 0;

    for (; used < length && line->len < MAX_QUOTE; used++) {
        if (text[used] && !g_ascii_isspace(text[used]))
            g_string_append_c(line, text[used]);
        else if (line->len > 0 && line->str[line->len - 1] != ' ')
            g_string_append_c(line, ' ');
    }

    /* Looks past the cut, which may go through the secret. */
    if (line->len > 0 && tells_secret(text, MIN(length, used + MAX_QUOTE)))
        return g_strdup(_("(a text that is not shown, since it may hold the challenge)"));
    if (used < length)
        g_string_append(line, "…");
    valid = g_utf8_make_valid(g_strchomp(line->str), -1);
    return onc_printable(valid);
}
