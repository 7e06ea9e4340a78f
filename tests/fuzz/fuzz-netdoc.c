/* The netdoc grammar: whatever is read can be written, and reads back the same. */
#include "fuzz.h"
#include "signed/netdoc.h"

static GBytes *
write_document(const OncdNetdoc *document)
{
    GString *text = g_string_new(NULL);

    ONC_FOREACH (OncdNetdocItem, item, document->items) {
        g_assert_true(oncd_netdoc_write_item(text, item->keyword, item->arguments, NULL));
        ONC_FOREACH (OncdNetdocObject, object, item->objects)
            g_assert_true(oncd_netdoc_write_object(text, object->keyword, object->data, NULL));
    }
    return g_string_free_to_bytes(text);
}

static void
fuzz_document(const OncdNetdoc *document)
{
    g_autoptr(GBytes) written = write_document(document);
    g_autoptr(OncdNetdoc) again = oncd_netdoc_parse(written, NULL);
    g_autoptr(GBytes) rewritten = write_document(again);
    GBytes *der = oncd_netdoc_object(oncd_netdoc_find(document, "key"));
    g_auto(gnutls_pubkey_t) key = der ? oncd_netdoc_import_key(der) : NULL;

    g_assert_cmpuint(again->items->len, ==, document->items->len);
    g_assert_true(g_bytes_equal(written, rewritten));
    ONC_FOREACH (OncdNetdocItem, item, document->items)
        g_free(oncd_netdoc_argument(item, 2));
    if (key)
        oncd_netdoc_verify(document, GNUTLS_DIG_SHA1, key, NULL);
}

static void
fuzz_one(GBytes *input)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GPtrArray) documents = oncd_netdoc_parse_archive(input, &error);
    g_auto(gnutls_pubkey_t) key = oncd_netdoc_import_key(input);

    g_assert_true(!documents != !error);
    if (key)
        oncd_netdoc_signature_matches(key, input, input);
    ONC_FOREACH (OncdNetdoc, document, documents)
        fuzz_document(document);
}
