/* From bytes to a checked document. What passes must pass again unchanged. */
#include "fuzz.h"
#include "mutate.h"
#include "onc/document.h"

static json_t *
accepted_values(const GPtrArray *entries, const OncType *type, gboolean has_error)
{
    json_t *values = json_array();

    ONC_FOREACH (const OncEntry, entry, entries) {
        g_assert_true(entry->refused ? has_error : entry->guid != NULL);
        json_decref(onc_redact(type, entry->value));
        if (!entry->refused)
            json_array_append(values, entry->value);
    }
    return values;
}

static json_t *
accepted_part(GBytes *input, OncOrigin origin)
{
    g_autoptr(OncDocument) document = onc_document_read(input, origin, NULL, 0);
    gboolean has_error = onc_findings_first(document->findings, ONC_SEVERITY_ERROR) != NULL;

    if (document->refused)
        g_assert_true(has_error && document->networks->len + document->certificates->len == 0);
    return json_pack("{so so}", "Certificates",
                     accepted_values(document->certificates, &onc_type_certificate, has_error),
                     "NetworkConfigurations",
                     accepted_values(document->networks, &onc_type_network, has_error));
}

static void
fuzz_one(GBytes *input)
{
    OncOrigin origin = g_bytes_get_size(input) % (ONC_ORIGIN_IMPORT + 1);
    g_autoptr(json_t) accepted = accepted_part(input, origin);
    g_autofree char *text = onc_json_dump(accepted, 0);
    g_autoptr(GBytes) written = g_bytes_new_static(text, strlen(text));
    g_autoptr(json_t) again = accepted_part(written, origin);

    g_assert_true(json_equal(accepted, again));
}
