/* Reading documents in tests, where JSON is written with ' for ". */
#pragma once

#include "onc/document.h"

#define NOW ((gint64) 1800000000)

static inline GBytes *
bytes_of(const char *text)
{
    return g_bytes_new_take(g_strdelimit(g_strdup(text), "'", '"'), strlen(text));
}

static inline OncDocument *G_GNUC_PRINTF(2, 3) read_as(OncOrigin origin, const char *format, ...)
{
    g_autofree char *text = NULL;
    g_autoptr(GBytes) bytes = NULL;
    va_list args;

    va_start(args, format);
    text = g_strdup_vprintf(format, args);
    va_end(args);
    bytes = bytes_of(text);
    return onc_document_read(bytes, origin, NULL, NOW);
}
#define read_policy(...) read_as(ONC_ORIGIN_DEVICE_POLICY, __VA_ARGS__)

/* `expected` is such as "wrong-case@WiFi.ssid !bad-value@Type", where ! marks an error. Paths that
 * start with the first network are given without it. */
static inline void
assert_findings(const OncDocument *document, const char *expected)
{
    static const char first[] = "NetworkConfigurations[0].";
    g_autoptr(GString) summary = g_string_new(NULL);

    ONC_FOREACH (const OncFinding, finding, document->findings) {
        g_string_append_printf(summary, "%s%s%s@%s", summary->len ? " " : "",
                               finding->severity == ONC_SEVERITY_ERROR ? "!" : "", finding->code,
                               finding->path +
                                   (g_str_has_prefix(finding->path, first) ? strlen(first) : 0));
    }
    g_assert_cmpstr(summary->str, ==, expected);
}

static inline void
assert_json(const json_t *value, const char *expected)
{
    g_autofree char *text = value ? onc_json_dump(value, JSON_COMPACT | JSON_SORT_KEYS) : NULL;

    g_assert_cmpstr(text ? g_strdelimit(text, "\"", '\'') : "absent", ==, expected);
}

static inline void
assert_mentions(const OncDocument *document, const char *code, const char *text)
{
    const OncFinding *finding = onc_findings_find(document->findings, code);

    g_assert_nonnull(finding);
    if (!strstr(finding->message, text))
        g_error("<%s> does not mention <%s>", finding->message, text);
}

static inline const OncEntry *
entry_at(const GPtrArray *entries, guint index)
{
    g_assert_cmpuint(index, <, entries->len);
    return entries->pdata[index];
}
