/* What the converters' targets share: any input gives a document or an error, and never both a
 * document and a need for a passphrase. */
#pragma once

#include "convert/convert.h"
#include "fuzz.h"
#include "onc/document.h"

static void
fuzz_converter(GBytes *input, OncForeignKind kind)
{
    /* A relative name in the input then leads nowhere. */
    const ConvertOptions options = {"/nonexistent/input", NULL, g_bytes_get_size(input) % 2};
    const OncForeign format = {kind, ""};
    g_autoptr(ConvertResult) result = convert_bytes(input, &format, &options);
    g_autoptr(OncDocument) document = NULL;
    g_autoptr(GBytes) written = NULL;
    char *text;

    onc_foreign_detect(input);
    if (!result->document) {
        g_assert_nonnull(onc_findings_first(result->findings, ONC_SEVERITY_ERROR));
        return;
    }
    g_assert_false(result->needs_passphrase);
    text = onc_json_dump(result->document, 0);
    written = g_bytes_new_take(text, strlen(text));
    document = onc_document_read(written, ONC_ORIGIN_IMPORT, NULL, 0);
    g_assert_null(onc_findings_find(document->findings, "unknown-field"));
    g_assert_null(onc_findings_find(document->findings, "dangling-ref"));
    convert_result_locate(result, document->findings);
}
