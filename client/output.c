#include <glib/gi18n-lib.h>
#include <unistd.h>

#include "oncctl.h"

G_GNUC_PRINTF(3, 0)
static void
print_line(FILE *stream, const char *prefix, const char *format, va_list args)
{
    g_autofree char *text = g_strdup_vprintf(format, args);
    g_autofree char *printable = onc_printable(text);

    if (stream != stdout)
        fflush(stdout);
    fprintf(stream, "%s%s\n", prefix, printable);
}

void
oncctl_print(const char *format, ...)
{
    va_list args;

    va_start(args, format);
    print_line(stdout, "", format, args);
    va_end(args);
}

void
oncctl_complain(const char *format, ...)
{
    va_list args;

    va_start(args, format);
    print_line(stderr, "oncctl: ", format, args);
    va_end(args);
}

OncctlStatus
oncctl_fail(const char *subject, const GError *error)
{
    if (subject)
        oncctl_complain("%s: %s", subject, error->message);
    else
        oncctl_complain("%s", error->message);
    if (error->domain == ONC_ERROR &&
        (error->code == ONC_ERROR_UNREACHABLE || error->code == ONC_ERROR_DENIED ||
         error->code == ONC_ERROR_BUSY))
        return ONCCTL_UNREACHABLE;
    return ONCCTL_REFUSED;
}

OncctlStatus
oncctl_usage_error(const char *format, ...)
{
    va_list args;

    va_start(args, format);
    print_line(stderr, "oncctl: ", format, args);
    va_end(args);
    fprintf(stderr, _("Try \"%s --help\".\n"), g_get_prgname());
    return ONCCTL_USAGE;
}

/* Jansson escapes the ASCII controls only. The others can occur only within strings, where the
 * escapes of onc_printable() are JSON's too. */
void
oncctl_print_json(const json_t *value)
{
    g_autoptr(OncSecret) text = onc_json_dump(value, JSON_INDENT(2));
    char *rest = text;

    for (const char *line; (line = strsep(&rest, "\n"));) {
        g_autoptr(OncSecret) printable = onc_printable(line);

        puts(printable);
    }
}

static gboolean
wants_colour(FILE *stream)
{
    const char *no_colour = g_getenv("NO_COLOR");

    return isatty(fileno(stream)) && !(no_colour && *no_colour) &&
           g_strcmp0(g_getenv("TERM"), "dumb") != 0;
}

void
oncctl_print_findings(FILE *stream, const char *file, const GPtrArray *findings)
{
    gboolean colour = wants_colour(stream);

    ONC_FOREACH (const OncFinding, finding, findings) {
        g_autofree char *line = onc_finding_format(finding, file, colour);

        fprintf(stream, "%s\n", line);
    }
}

static guint
width_of(const char *text)
{
    guint width = 0;

    for (; *text; text = g_utf8_next_char(text)) {
        gunichar c = g_utf8_get_char(text);

        if (!g_unichar_iszerowidth(c))
            width += g_unichar_iswide(c) ? 2 : 1;
    }
    return width;
}

static char *
cell_text(const json_t *row, size_t column)
{
    return onc_printable(json_string_value(json_array_get(row, column)));
}

void
oncctl_print_table(const json_t *rows)
{
    size_t columns = json_array_size(json_array_get(rows, 0));
    g_autofree guint *widths = g_new0(guint, columns + 1);
    gboolean colour = wants_colour(stdout);
    json_t *row;
    size_t i;

    json_array_foreach (rows, i, row) {
        for (size_t column = 0; column < columns; column++) {
            g_autofree char *text = cell_text(row, column);

            widths[column] = MAX(widths[column], width_of(text));
        }
    }
    json_array_foreach (rows, i, row) {
        g_autoptr(GString) line = g_string_new(NULL);
        gboolean bold = colour && i == 0;

        for (size_t column = 0; column < columns; column++) {
            g_autofree char *text = cell_text(row, column);

            g_string_append_printf(line, "%s%*s", text, (int) (widths[column] - width_of(text) + 2),
                                   "");
        }
        printf("%s%s%s\n", bold ? "\033[1m" : "", g_strchomp(line->str), bold ? "\033[0m" : "");
    }
}
