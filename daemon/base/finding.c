#include "base/finding.h"

#include <glib/gi18n-lib.h>

#define MAX_TEXT_SIZE 1024

static const struct {
    const char *name;
    const char *colour;
} severities[] = {
    [ONC_SEVERITY_INFO] = {N_("info"), "\033[1;36m"},
    [ONC_SEVERITY_WARNING] = {N_("warning"), "\033[1;33m"},
    [ONC_SEVERITY_ERROR] = {N_("error"), "\033[1;31m"},
};

static void
finding_free(gpointer data)
{
    OncFinding *finding = data;

    g_free(finding->code);
    g_free(finding->path);
    g_free(finding->message);
    g_free(finding);
}

GPtrArray *
onc_findings_new(void)
{
    return g_ptr_array_new_with_free_func(finding_free);
}

/* A message may quote any value, and ends with what to do about it. */
static char *
present(const char *text)
{
    g_autofree char *shortened = onc_shorten(text, MAX_TEXT_SIZE);

    return onc_printable(shortened);
}

static OncFinding *
append(GPtrArray *findings, OncSeverity severity, const char *code, const char *path,
       const char *message)
{
    OncFinding *finding = g_new0(OncFinding, 1);

    finding->severity = severity;
    finding->code = onc_printable(code);
    finding->path = present(path);
    finding->message = present(message);
    g_ptr_array_add(findings, finding);
    return finding;
}

char *
onc_finding_subject(const char *subject)
{
    return g_strdup_printf("\"%.200s\": ", subject);
}

OncFinding *
onc_findings_addv(GPtrArray *findings, OncSeverity severity, const char *code, const char *path,
                  const char *subject, const char *format, va_list args)
{
    g_autofree char *text = g_strdup_vprintf(format, args);
    g_autofree char *prefix = subject ? onc_finding_subject(subject) : g_strdup("");
    g_autofree char *message = g_strconcat(prefix, text, NULL);

    return append(findings, severity, code, path, message);
}

OncFinding *
onc_findings_add(GPtrArray *findings, OncSeverity severity, const char *code, const char *path,
                 const char *subject, const char *format, ...)
{
    OncFinding *finding;
    va_list args;

    va_start(args, format);
    finding = onc_findings_addv(findings, severity, code, path, subject, format, args);
    va_end(args);
    return finding;
}

void
onc_findings_add_copy(GPtrArray *findings, const OncFinding *finding, const char *parent)
{
    OncFinding *copy = g_memdup2(finding, sizeof *finding);

    copy->code = g_strdup(finding->code);
    copy->path = onc_path_join(parent, finding->path);
    copy->message = g_strdup(finding->message);
    g_ptr_array_add(findings, copy);
}

void
onc_findings_extend(GPtrArray *findings, const GPtrArray *more, const char *parent)
{
    ONC_FOREACH (const OncFinding, finding, more)
        onc_findings_add_copy(findings, finding, parent);
}

const OncFinding *
onc_findings_first(const GPtrArray *findings, OncSeverity at_least)
{
    ONC_FOREACH (const OncFinding, finding, findings) {
        if (finding->severity >= at_least)
            return finding;
    }
    return NULL;
}

const OncFinding *
onc_findings_find(const GPtrArray *findings, const char *code)
{
    ONC_FOREACH (const OncFinding, finding, findings) {
        if (g_str_equal(finding->code, code))
            return finding;
    }
    return NULL;
}

json_t *
onc_findings_to_json(const GPtrArray *findings)
{
    json_t *array = json_array();

    ONC_FOREACH (const OncFinding, finding, findings) {
        json_t *item =
            json_pack("{ss ss ss ss}", "severity", severities[finding->severity].name, "code",
                      finding->code, "path", finding->path, "message", finding->message);

        if (finding->line) {
            json_object_set_new(item, "line", json_integer(finding->line));
            json_object_set_new(item, "column", json_integer(finding->column));
        }
        json_array_append_new(array, item);
    }
    return array;
}

static OncSeverity
severity_from_name(const char *name)
{
    for (gsize i = 0; i < G_N_ELEMENTS(severities); i++) {
        if (g_strcmp0(name, severities[i].name) == 0)
            return i;
    }
    return ONC_SEVERITY_ERROR;
}

GPtrArray *
onc_findings_from_json(const json_t *array)
{
    GPtrArray *findings = onc_findings_new();
    json_t *item;
    size_t i;

    json_array_foreach (array, i, item) {
        OncFinding *finding =
            append(findings, severity_from_name(onc_json_string(item, "severity")),
                   onc_json_string(item, "code"), onc_json_string(item, "path"),
                   onc_json_string(item, "message"));

        finding->line = onc_json_int(item, "line");
        finding->column = onc_json_int(item, "column");
    }
    return findings;
}

char *
onc_finding_format(const OncFinding *finding, const char *file, gboolean colour)
{
    g_autofree char *name = onc_printable(file);
    GString *line = g_string_new(name);

    if (finding->line)
        g_string_append_printf(line, ":%u:%u", finding->line, finding->column);
    if (*finding->path)
        g_string_append_printf(line, ": %s", finding->path);
    g_string_append_printf(line, ": %s%s:%s %s [%s]",
                           colour ? severities[finding->severity].colour : "",
                           _(severities[finding->severity].name), colour ? "\033[0m" : "",
                           finding->message, finding->code);
    return g_string_free(line, FALSE);
}

char *
onc_path_join(const char *parent, const char *child)
{
    if (!parent || !*parent)
        return g_strdup(child ? child : "");
    if (!child || !*child)
        return g_strdup(parent);
    return g_strconcat(parent, ".", child, NULL);
}
