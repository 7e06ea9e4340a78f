#include "signed/encoding.h"

#include <glib/gi18n-lib.h>

#define END_OF_9999 G_GINT64_CONSTANT(253402300799)

GBytes *
oncd_base64_decode_any(const char *text, gsize length)
{
    g_autoptr(OncSecret) plain = g_malloc0(length + 4);
    gsize digits = 0;
    gsize padding = 0;
    gsize size = 0;

    for (gsize i = 0; i < length; i++) {
        char c = text[i];

        if (g_ascii_isspace(c))
            continue;
        if (c == '=' || c == '*')
            padding++;
        else if (padding > 0 || !c || !(g_ascii_isalnum(c) || strchr("+/-_", c)))
            return NULL;
        else
            plain[digits++] = c;
    }
    if (digits % 4 == 1 || (padding > 0 && padding != (4 - digits % 4) % 4))
        return NULL;
    while (digits % 4 != 0)
        plain[digits++] = '=';
    g_strdelimit(plain, "-", '+');
    g_strdelimit(plain, "_", '/');
    if (digits > 0)
        g_base64_decode_inplace(plain, &size);
    return onc_secret_bytes_take(g_steal_pointer(&plain), size);
}

char *
oncd_base64_encode(GBytes *bytes)
{
    return g_base64_encode(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
}

gboolean
oncd_time_parse_usec(const char *text, gint64 *time)
{
    /* GLib alone would also take week dates, and times without a zone. */
    static const char pattern[] = "^\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\d(\\.\\d{1,12})?"
                                  "(Z|[+-]([01]\\d|2[0-3]):[0-5]\\d)\\z";
    g_autofree char *upper = g_ascii_strup(text ? text : "", -1);
    g_autoptr(GDateTime) date = NULL;

    if (!g_str_is_ascii(upper) || !g_regex_match_simple(pattern, upper, 0, 0))
        return FALSE;
    if (!(date = g_date_time_new_from_iso8601(upper, NULL)))
        return FALSE;
    *time = g_date_time_to_unix(date) * G_USEC_PER_SEC + g_date_time_get_microsecond(date);
    return TRUE;
}

gboolean
oncd_time_parse(const char *text, gint64 *time)
{
    if (!oncd_time_parse_usec(text, time))
        return FALSE;
    *time /= G_USEC_PER_SEC;
    return TRUE;
}

gboolean
oncd_time_parse_option(const char *text, gint64 *time)
{
    g_autofree char *midnight = g_strconcat(text, "T00:00:00Z", NULL);

    return oncd_time_parse(text, time) || oncd_time_parse(midnight, time) ||
           g_ascii_string_to_signed(text + (text[0] == '@'), 10, 0, END_OF_9999, time, NULL);
}

gboolean
oncd_time_check_period(const char *what, gint64 start, gint64 end, gint64 now, GError **error)
{
    g_autofree char *limit = NULL;
    g_autofree char *clock = NULL;

    if (now >= start && now < end)
        return TRUE;
    limit = onc_format_time(now < start ? start : end);
    clock = onc_format_time(now);
    if (now < start)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("%s is not valid before %s, and the time is %s; wait, or set the clock"),
                        what, limit, clock);
    return onc_fail(error, ONC_ERROR_INVALID,
                    _("%s expired at %s, and the time is %s; get a new one, or set the clock"),
                    what, limit, clock);
}
