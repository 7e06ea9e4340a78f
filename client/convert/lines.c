#include "convert/lines.h"

#include <glib/gi18n-lib.h>

#include "base/text.h"

#define REPLACEMENT_CHARACTER "\xef\xbf\xbd"
#define NO_BREAK_SPACE "\xc2\xa0"
#define MAX_NAME_LENGTH 30

void
convert_lines_init(ConvertLines *lines, const char *text)
{
    *lines = (ConvertLines){.text = g_strdup(text)};
    lines->rest = lines->text;
}

void
convert_lines_clear(ConvertLines *lines)
{
    g_clear_pointer(&lines->text, onc_secret_free);
}

/* Text that was copied from a web page is indented with no-break spaces. */
static char *
trim(char *line)
{
    while (g_ascii_isspace(*line) || g_str_has_prefix(line, NO_BREAK_SPACE))
        line = g_utf8_next_char(line);
    return g_strchomp(line);
}

char *
convert_lines_next(ConvertLines *lines, Converter *converter)
{
    char *line = lines->rest;
    char *end = line + strcspn(line, "\r\n");

    if (!*line || converter_has_failed(converter))
        return NULL;
    if (++lines->number > CONVERT_MAX_LINES) {
        converter_note(converter, ONC_SEVERITY_ERROR, "limit", lines->number,
                       _("the file has more than %d lines"), CONVERT_MAX_LINES);
        return NULL;
    }
    lines->rest = end + (end[0] == '\r' && end[1] == '\n' ? 2 : *end != '\0');
    *end = '\0';
    return trim(line);
}

char *
convert_plain_spaces(char *line)
{
    char *out = line;

    for (const char *in = line; *in; in++) {
        gboolean is_space = g_str_has_prefix(in, NO_BREAK_SPACE);

        *out++ = is_space ? ' ' : *in;
        in += is_space;
    }
    *out = '\0';
    return line;
}

gboolean
convert_check_size(ConvertLines *lines, Converter *converter, const char *line)
{
    if (strlen(line) > CONVERT_MAX_LINE_SIZE) {
        converter_note(converter, ONC_SEVERITY_ERROR, "limit", lines->number,
                       _("this line is longer than the limit of %d bytes"), CONVERT_MAX_LINE_SIZE);
        return FALSE;
    }
    for (const char *at = line; (at = strpbrk(at, ",: \t\v\f")); at++)
        lines->separators++;
    if (lines->separators > ONC_MAX_VALUES)
        converter_note(converter, ONC_SEVERITY_ERROR, "limit", lines->number,
                       _("the file has more than %d values"), ONC_MAX_VALUES);
    return lines->separators <= ONC_MAX_VALUES;
}

gboolean
convert_check_encoding(Converter *converter, const char *text, guint line)
{
    if (!strstr(text, REPLACEMENT_CHARACTER))
        return TRUE;
    converter_note(converter, ONC_SEVERITY_ERROR, "encoding", line,
                   _("this line is not valid UTF-8; save the file as UTF-8"));
    return FALSE;
}

json_t *
convert_number(Converter *converter, const char *text, const char *what, guint line)
{
    guint64 number;

    if (g_ascii_string_to_unsigned(text, 10, 0, G_MAXINT32, &number, NULL))
        return json_integer((json_int_t) number);
    converter_broken(converter, line, _("%s takes a whole number"), what);
    return NULL;
}

void
convert_note_unknown(Converter *converter, const char *name, gboolean is_check, guint line)
{
    gboolean is_word =
        strlen(name) <= MAX_NAME_LENGTH &&
        g_regex_match_simple("^[a-z](?:[a-z_-]|509)*[0-9]?\\z", name, G_REGEX_CASELESS, 0);

    (is_check ? converter_lose_check : converter_drop)(
        converter, line, is_word ? name : _("this line"), _("oncd does not know the option"));
}
