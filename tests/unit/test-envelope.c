/* tests/cli/test_encrypt.py holds the envelope against another implementation. */
#include "onc/envelope.h"
#include "reading.h"

#define CLEAR "{'NetworkConfigurations':[{'GUID':'g','Remove':true}]}"

static json_t *
seal(const char *text, const char *passphrase, guint rounds)
{
    g_autoptr(GBytes) plaintext = bytes_of(text);
    json_t *envelope = onc_envelope_seal(plaintext, passphrase, rounds, NULL);

    g_assert_nonnull(envelope);
    return envelope;
}

static OncDocument *
read_envelope(const json_t *envelope, const char *const *passphrases)
{
    char *text = onc_json_dump(envelope, 0);
    g_autoptr(GBytes) bytes = g_bytes_new_take(text, strlen(text));

    return onc_document_read(bytes, ONC_ORIGIN_IMPORT, passphrases, NOW);
}

static void
test_every_padding(void)
{
    for (gsize size = 0; size <= 33; size++) {
        g_autofree char *text = g_strnfill(size, '\x01');
        g_autoptr(json_t) envelope = seal(text, "pässword", 1);
        g_autoptr(GBytes) opened = onc_envelope_open(envelope, "pässword", NULL);

        g_assert_cmpmem(g_bytes_get_data(opened, NULL), g_bytes_get_size(opened), text, size);
    }
}

static void
test_passphrases(void)
{
    static const char *const wrong[] = {"hunter2", NULL};
    static const char *const several[] = {"hunter2", "right", "hunter3", NULL};
    g_autoptr(json_t) envelope = seal(CLEAR, "right", ONC_PORTABLE_ROUNDS_MIN);
    g_autoptr(json_t) unprotected = seal(CLEAR, "", 1);
    g_autoptr(OncDocument) missing = read_envelope(envelope, NULL);
    g_autoptr(OncDocument) refused = read_envelope(envelope, wrong);
    g_autoptr(OncDocument) opened = read_envelope(envelope, several);
    g_autoptr(OncDocument) empty = read_envelope(unprotected, wrong);

    g_assert_true(missing->refused && missing->needs_passphrase && missing->encrypted);
    assert_mentions(missing, "passphrase", "supply its passphrase");
    g_assert_true(refused->refused && refused->needs_passphrase);
    assert_mentions(refused, "passphrase", "wrong passphrase");
    assert_findings(opened, "");
    g_assert_true(opened->encrypted && entry_at(opened->networks, 0)->remove);
    assert_findings(empty, "spec-rule@Iterations");
    g_assert_cmpuint(empty->networks->len, ==, 1);
}

static void
test_faulty_fields(void)
{
    static const char *const cases[][3] = {
        {"Type", NULL, "!missing-field@Type"},
        {"Ciphertext", NULL, "!missing-field@Ciphertext"},
        {"Cipher", "\"AES128\"", "!bad-value@Cipher"},
        {"Iterations", "0", "!out-of-range@Iterations"},
        {"Iterations", "2000001", "!limit@Iterations"},
        {"Iterations", "\"2000001\"", "converted@Iterations !out-of-range@Iterations"},
        {"IV", "\"AAAA\"", "!bad-value@IV"},
        {"HMAC", "\"\"", "!bad-value@HMAC"},
        {"Salt", "\"*\"", "!bad-value@Salt"},
        {"Ciphertext", "\"AAAA\"", "!bad-value@Ciphertext"},
        /* Only the HMAC is consulted, or this would be a fault of the padding. */
        {"Ciphertext", "\"AAAAAAAAAAAAAAAAAAAAAA==\"", "spec-rule@Iterations !passphrase@"},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(json_t) envelope = seal(CLEAR, "", 1);
        g_autoptr(OncDocument) document = NULL;

        json_object_del(envelope, cases[i][0]);
        if (cases[i][1])
            json_object_set_new(envelope, cases[i][0],
                                json_loads(cases[i][1], JSON_DECODE_ANY, NULL));
        document = read_envelope(envelope, NULL);
        assert_findings(document, cases[i][2]);
        g_assert_true(document->refused);
        g_assert_null(onc_envelope_open(envelope, "", NULL));
    }
}

static void
test_contents(void)
{
    g_autoptr(json_t) inner = seal(CLEAR, "", 1);
    g_autofree char *inner_text = onc_json_dump(inner, 0);
    const char *const cases[][2] = {
        {inner_text, "spec-rule@Iterations !not-a-document@"},
        {"", "spec-rule@Iterations !empty@"},
        {"{'a':", "spec-rule@Iterations !truncated@"},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(json_t) envelope = seal(cases[i][0], "", 1);
        g_autoptr(OncDocument) document = read_envelope(envelope, NULL);

        assert_findings(document, cases[i][1]);
        g_assert_true(document->refused && !document->needs_passphrase);
    }
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/envelope/every-padding", test_every_padding);
    g_test_add_func("/envelope/passphrases", test_passphrases);
    g_test_add_func("/envelope/faulty-fields", test_faulty_fields);
    g_test_add_func("/envelope/contents", test_contents);
    return g_test_run();
}
