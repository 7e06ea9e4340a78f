/* Encodings, JSON and base64, with Jansson's strict parser as a second opinion. */
#include "base/text.h"
#include "fuzz.h"

static void
check_written_form(const json_t *value)
{
    g_autofree char *text = onc_json_dump(value, JSON_ENSURE_ASCII);
    g_autoptr(GBytes) bytes = g_bytes_new_static(text, text ? strlen(text) : 0);
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(json_t) again = onc_text_parse(bytes, findings);

    g_assert_true(json_equal(value, again));
}

static void
check_base64(const char *text)
{
    g_autoptr(GBytes) bytes = onc_base64_decode(text);
    g_autofree char *encoded = NULL;
    g_autoptr(GBytes) again = NULL;

    if (!bytes)
        return;
    encoded = g_base64_encode(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
    again = onc_base64_decode(encoded);
    g_assert_true(g_bytes_equal(bytes, again));
}

static void
fuzz_one(GBytes *input)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(json_t) value = onc_text_parse(input, findings);
    gboolean failed = onc_findings_first(findings, ONC_SEVERITY_ERROR) != NULL;
    g_autoptr(OncSecret) text = onc_text_decode(input, findings);
    g_autoptr(json_t) strict = text ? json_loads(text, JSON_REJECT_DUPLICATES, NULL) : NULL;

    g_assert_true(failed == !value);
    if (json_is_object(strict) && !onc_findings_find(findings, "limit"))
        g_assert_true(json_equal(strict, value));
    if (value)
        check_written_form(value);
    if (text)
        check_base64(text);
}
