/* X.509 text, names and signatures. */
#include "mint.h"
#include "pki/token.h"

static char *
replaced(const char *text, const char *old, const char *new)
{
    GString *result = g_string_new(text);

    g_string_replace(result, old, new, 0);
    return g_string_free(result, FALSE);
}

static char *
bare_base64(const OncdCertificate *certificate)
{
    const char *body = strchr(certificate->pem, '\n') + 1;
    g_autofree char *lines = g_strndup(body, strstr(body, "-----END") - body);

    return replaced(lines, "\n", "");
}

static void
test_layouts(void)
{
    const OncdCertificate *original = MINT("CN=Layout");
    const char *pem = original->pem;
    g_autofree char *bare = bare_base64(original);
    char *layouts[] = {
        g_strdup(pem),
        g_strdup(bare),
        replaced(bare, "=", ""),
        replaced(pem, "\n", ""),
        replaced(pem, "\n", " "),
        replaced(pem, "\n", "\r\n\t"),
        replaced(pem, "\n", "\\n"),
        replaced(pem, " ", "\n"),
        replaced(pem, " CERTIFICATE", " X509 CERTIFICATE"),
        g_strconcat("subject=CN = Layout\n", original->key_pem, pem, "the end", NULL),
        g_base64_encode((const guint8 *) pem, strlen(pem)),
    };

    for (gsize i = 0; i < G_N_ELEMENTS(layouts); i++) {
        g_autofree char *text = layouts[i];
        g_autoptr(GError) error = NULL;
        g_autoptr(OncdCertificate) read = oncd_certificate_from_text(text, &error);

        g_assert_no_error(error);
        g_assert_cmpstr(read->pem, ==, pem);
        g_assert_null(read->chain_pem);
        g_assert_null(read->key_pem);
    }
}

static void
test_fields(void)
{
    const OncdCertificate *made =
        MINT("CN=Clear\u202e,O=Example", .not_before = 1700000000, .not_after = 4200000000);
    g_autofree char *bare = bare_base64(made);
    gsize size;
    g_autofree guint8 *der = g_base64_decode(bare, &size);
    g_autofree char *digest = g_compute_checksum_for_data(G_CHECKSUM_SHA256, der, size);

    g_assert_cmpstr(made->fingerprint, ==, digest);
    g_assert_cmpstr(made->subject, ==, "CN=Clear\\u202e,O=Example");
    g_assert_cmpint(made->not_before, ==, 1700000000);
    g_assert_cmpint(made->not_after, ==, 4200000000);
}

static void
test_bundle(void)
{
    const OncdCertificate *first = MINT("CN=First"), *second = MINT("CN=Second");
    g_autofree char *text = g_strconcat(first->pem, second->pem, NULL);
    g_autoptr(GBytes) bytes = g_bytes_new_static(text, strlen(text));
    g_autoptr(GPtrArray) list = oncd_certificate_list_from_bytes(bytes, NULL);
    g_autoptr(OncdCertificate) read = oncd_certificate_from_text(text, NULL);

    g_assert_cmpuint(list->len, ==, 2);
    g_assert_cmpstr(((OncdCertificate *) list->pdata[1])->pem, ==, second->pem);
    g_assert_cmpstr(read->pem, ==, first->pem);
    g_assert_cmpstr(read->chain_pem, ==, second->pem);
}

static void
assert_refused(const char *text, const char *words)
{
    g_autoptr(GError) error = NULL;

    g_assert_null(oncd_certificate_from_text(text, &error));
    g_assert_error(error, ONC_ERROR, ONC_ERROR_INVALID);
    g_assert_nonnull(strstr(error->message, words));
}

static void
test_bad_text(void)
{
    const OncdCertificate *good = MINT("CN=Good");
    g_autofree char *cut = g_strndup(good->pem, 200);
    g_autofree char *half_a_bundle = g_strconcat(good->pem, cut, NULL);
    g_autoptr(GBytes) pkcs12 = mint_pkcs12(good, NULL, "");
    g_autofree char *pkcs12_text =
        g_base64_encode(g_bytes_get_data(pkcs12, NULL), g_bytes_get_size(pkcs12));

    assert_refused("", "empty");
    assert_refused("MIIG", "not an X.509");
    assert_refused("<paste here>", "neither PEM nor base64");
    assert_refused("-----BEGIN", "cut short");
    assert_refused(half_a_bundle, "cut short");
    assert_refused(good->key_pem, "no BEGIN CERTIFICATE");
    assert_refused(pkcs12_text, "this is PKCS#12");
}

static void
test_signed_by(void)
{
    const OncdCertificate *root = MINT("CN=Root", .ca = TRUE);
    const OncdCertificate *namesake = MINT("CN=Root", .ca = TRUE);
    const OncdCertificate *middle = MINT("CN=Middle", root, .ca = TRUE);
    const OncdCertificate *expired = MINT("CN=Leaf", middle, .not_before = 1, .not_after = 2);

    g_assert_true(root->self_issued);
    g_assert_false(middle->self_issued);

    /* The second time, the answers are remembered ones. */
    for (int i = 0; i < 2; i++) {
        g_assert_true(oncd_certificate_signed_by(root, root));
        g_assert_true(oncd_certificate_signed_by(middle, root));
        g_assert_true(oncd_certificate_signed_by(expired, middle));
        g_assert_false(oncd_certificate_signed_by(middle, namesake));
        g_assert_false(oncd_certificate_signed_by(root, namesake));
        g_assert_false(oncd_certificate_signed_by(expired, root));
        g_assert_false(oncd_certificate_signed_by(expired, expired));
    }
}

static void
assert_name(char *(*get)(const OncdCertificate *), const OncdCertificate *of, const char *expected)
{
    g_autofree char *name = get(of);

    g_assert_cmpstr(name, ==, expected);
}

static void
test_names(void)
{
    const OncdCertificate *full =
        MINT("CN=Zoë\\, Jr.,O=Example", .email = "zoe@example.org", .upn = "zoe@corp.example");
    const OncdCertificate *bare = MINT("O=Example");

    assert_name(oncd_certificate_common_name, full, "Zoë, Jr.");
    assert_name(oncd_certificate_email, full, "zoe@example.org");
    assert_name(oncd_certificate_upn, full, "zoe@corp.example");
    assert_name(oncd_certificate_common_name, bare, NULL);
    assert_name(oncd_certificate_email, bare, NULL);
    assert_name(oncd_certificate_upn, bare, NULL);
}

/* The public value ends OpenSSL's DER, but for RSA's exponent. */
static void
assert_key_id(gboolean rsa, gsize size, gsize trailer)
{
    const OncdCertificate *client = MINT("CN=Client", .rsa = rsa);
    g_autoptr(GBytes) der =
        mint_with_openssl("pkey -pubout -outform DER -in %s", mint_file("key", client->key_pem));
    g_autoptr(GBytes) value =
        g_bytes_new_from_bytes(der, g_bytes_get_size(der) - trailer - size, size);
    g_autofree char *id = g_compute_checksum_for_bytes(G_CHECKSUM_SHA1, value);

    g_assert_true(oncd_certificate_has_key_id(client, id));
    g_assert_false(oncd_certificate_has_key_id(MINT("CN=Client"), id));
}

static void
test_key_id(void)
{
    assert_key_id(TRUE, 256, 5);
    assert_key_id(FALSE, 65, 0);
}

static gpointer
ask_questions(gpointer data)
{
    const OncdCertificate *const *pair = data;
    g_autoptr(OncdCertificate) own = oncd_certificate_from_text(pair[0]->pem, NULL);

    assert_name(oncd_certificate_common_name, pair[0], "Leaf");
    g_assert_true(oncd_certificate_signed_by(pair[0], pair[1]));
    g_assert_false(oncd_certificate_signed_by(pair[1], own));
    return NULL;
}

static void
test_threads(void)
{
    OncdCertificate *root = MINT("CN=Root", .ca = TRUE);
    OncdCertificate *pair[] = {MINT("CN=Leaf", root), root};
    GThread *threads[8];

    for (gsize i = 0; i < G_N_ELEMENTS(threads); i++)
        threads[i] = g_thread_new("reader", ask_questions, pair);
    for (gsize i = 0; i < G_N_ELEMENTS(threads); i++)
        g_thread_join(threads[i]);
}

static void
test_token_uris(void)
{
    const char *uri = "pkcs11:model=SoftHSM%20v2;token=My%20Card;id=%00%AB;type=cert";

    g_assert_true(oncd_token_uri_matches(uri, "pkcs11:token=My Card"));
    g_assert_true(oncd_token_uri_matches(uri, "pkcs11:id=%00%ab;token=My%20Card;"));
    g_assert_false(oncd_token_uri_matches(uri, "pkcs11:token=My"));
    g_assert_false(oncd_token_uri_matches(uri, "pkcs11:token=My%20Card;id=%00"));
    g_assert_false(oncd_token_uri_matches(uri, "pkcs11:token=%zz"));
    g_assert_false(oncd_token_uri_matches(uri, "token=My%20Card"));
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/certificate/layouts", test_layouts);
    g_test_add_func("/certificate/fields", test_fields);
    g_test_add_func("/certificate/bundle", test_bundle);
    g_test_add_func("/certificate/bad-text", test_bad_text);
    g_test_add_func("/certificate/signed-by", test_signed_by);
    g_test_add_func("/certificate/names", test_names);
    g_test_add_func("/certificate/key-id", test_key_id);
    g_test_add_func("/certificate/threads", test_threads);
    g_test_add_func("/certificate/token-uris", test_token_uris);
    return g_test_run();
}
