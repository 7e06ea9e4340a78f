#include "signed/claims.h"

#include <glib/gi18n-lib.h>

#include "signed/encoding.h"

#define BLANKS " \t"
#define ESCAPED "\"'\\"

static gboolean
is_escape(const char *at)
{
    return at[0] == '\\' && at[1] && strchr(ESCAPED, at[1]);
}

static json_t *
trimmed_string(const char *start, const char *end)
{
    while (end > start && strchr(BLANKS "\r", end[-1]))
        end--;
    return json_stringn(start, end - start);
}

/* The closing quote of a value that starts with one, if it ends a line. Otherwise the value merely
 * starts with an apostrophe, as some names do. */
static const char *
find_closing_quote(const char *value)
{
    const char *at = value + 1;
    const char *after;

    if (value[0] != '"' && value[0] != '\'')
        return NULL;
    while (*at && *at != value[0])
        at += is_escape(at) ? 2 : 1;
    if (!*at)
        return NULL;
    after = at + 1 + strspn(at + 1, BLANKS "\r");
    return *after == '\n' || !*after ? at : NULL;
}

static json_t *
unescaped_string(const char *start, const char *end)
{
    g_autoptr(OncSecret) value = g_malloc(end - start + 1);
    gsize length = 0;

    for (const char *at = start; at < end; at++) {
        at += is_escape(at);
        value[length++] = *at;
    }
    return json_stringn(value, length);
}

/* Adds the pair that starts at `line`, and gives its end. */
static const char *
read_pair(const char *line, json_t *claims)
{
    const char *equals = line + strcspn(line, "=\n");
    const char *value;
    const char *quote;
    const char *end;

    if (*equals != '=' || equals == line)
        return NULL;
    value = equals + 1 + strspn(equals + 1, BLANKS);
    quote = find_closing_quote(value);
    end = strchrnul(quote ? quote : value, '\n');
    json_array_append_new(
        claims, json_pack("[oo]", trimmed_string(line, equals),
                          quote ? unescaped_string(value + 1, quote) : trimmed_string(value, end)));
    return end;
}

json_t *
oncd_claims_parse(GBytes *payload, GError **error)
{
    gsize size = g_bytes_get_size(payload);
    const char *data = size > 0 ? g_bytes_get_data(payload, NULL) : "";
    g_autoptr(OncSecret) text = g_strndup(data, size);
    g_autoptr(json_t) claims = json_array();

    if (!g_utf8_validate_len(data, size, NULL)) {
        onc_fail(error, ONC_ERROR_INVALID, _("the token's payload is not UTF-8 text"));
        return NULL;
    }
    for (const char *at = text; *(at += strspn(at, BLANKS "\r\n"));) {
        if (!(at = read_pair(at, claims))) {
            onc_fail(error, ONC_ERROR_INVALID,
                     _("entry %zu of the token's payload is not of the form key=value"),
                     json_array_size(claims) + 1);
            return NULL;
        }
    }
    return g_steal_pointer(&claims);
}

static gboolean
has_outer_blanks(const char *text)
{
    return text[0] && (strchr(BLANKS, text[0]) || strchr(BLANKS, text[strlen(text) - 1]));
}

static char *
write_value(char *at, const char *value)
{
    if (!has_outer_blanks(value) && !strpbrk(value, ESCAPED "\r\n"))
        return stpcpy(at, value);
    *at++ = '"';
    for (; *value; value++) {
        if (strchr(ESCAPED, *value))
            *at++ = '\\';
        *at++ = *value;
    }
    *at++ = '"';
    return at;
}

static const char *
part_of(const json_t *claims, gsize pair, gsize part)
{
    return json_string_value(json_array_get(json_array_get(claims, pair), part));
}

GBytes *
oncd_claims_format(const json_t *claims, GError **error)
{
    gsize capacity = 1;
    char *text;
    char *at;

    for (gsize i = 0; i < json_array_size(claims); i++) {
        const char *key = part_of(claims, i, 0);

        if (!key[0] || has_outer_blanks(key) || strpbrk(key, "=\n") || key[0] == '\r' ||
            g_str_has_suffix(key, "\r")) {
            onc_fail(error, ONC_ERROR_INVALID, _("\"%s\" cannot be a key in a token"), key);
            return NULL;
        }
        capacity += strlen(key) + 2 * strlen(part_of(claims, i, 1)) + strlen("\n=\"\"");
    }
    at = text = g_malloc(capacity);
    for (gsize i = 0; i < json_array_size(claims); i++) {
        if (i > 0)
            *at++ = '\n';
        at = stpcpy(stpcpy(at, part_of(claims, i, 0)), "=");
        at = write_value(at, part_of(claims, i, 1));
    }
    return onc_secret_bytes_take(text, at - text);
}

gboolean
oncd_claims_get(const json_t *claims, const char *key, const char **value, GError **error)
{
    *value = NULL;
    for (gsize i = 0; i < json_array_size(claims); i++) {
        if (!g_str_equal(part_of(claims, i, 0), key))
            continue;
        if (*value)
            return onc_fail(error, ONC_ERROR_INVALID, _("the token has more than one %s"), key);
        *value = part_of(claims, i, 1);
    }
    return TRUE;
}

static gboolean
read_time(const json_t *claims, const char *key, gint64 fallback, gint64 *time, GError **error)
{
    const char *text;

    *time = fallback;
    if (!oncd_claims_get(claims, key, &text, error))
        return FALSE;
    if (text && !oncd_time_parse(text, time))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the token's %s is not a time such as 2030-01-31T12:00:00Z"), key);
    return TRUE;
}

gboolean
oncd_claims_check_times(const json_t *claims, gint64 now, OncdClaimTimes *times, GError **error)
{
    return read_time(claims, "not-before", G_MININT64, &times->not_before, error) &&
           read_time(claims, "not-on-or-after", G_MAXINT64, &times->not_on_or_after, error) &&
           read_time(claims, "renew-until", times->not_on_or_after, &times->renew_until, error) &&
           oncd_time_check_period(_("the token"), times->not_before, times->not_on_or_after, now,
                                  error);
}
