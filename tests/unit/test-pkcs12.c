/* Clients in PKCS#12 and in pairs of files. */
#include "mint.h"
#include "pki/x509.h"

#define MUST(call) g_assert_cmpint(call, >=, 0)

/* A count of rounds, and its DER, which the tests overwrite. */
#define MARKED "70001"
static const guint8 mark[] = {0x02, 0x03, 0x01, 0x11, 0x71};

static void
assert_client(const OncdCertificate *read, const OncdCertificate *client, const char *chain)
{
    g_assert_nonnull(read);
    g_assert_cmpstr(read->pem, ==, client->pem);
    g_assert_true(g_str_has_prefix(read->key_pem, "-----BEGIN PRIVATE KEY-----"));
    /* One key has several encodings; what it signs shows that it is the same. */
    g_assert_true(oncd_certificate_signed_by(MINT("CN=Proof", read), client));
    g_assert_cmpstr(read->chain_pem, ==, chain);
}

/* These two take the bytes. */
static void
assert_opens(GBytes *taken, const char *password, const OncdCertificate *client, const char *chain)
{
    g_autoptr(GBytes) der = taken;
    g_autoptr(GError) error = NULL;
    g_autoptr(OncdCertificate) read = oncd_certificate_from_pkcs12(der, password, &error);

    g_assert_no_error(error);
    assert_client(read, client, chain);
}

static void
assert_refused(GBytes *taken, const char *password, OncError code, const char *words)
{
    g_autoptr(GBytes) der = taken;
    g_autoptr(GError) error = NULL;

    g_assert_null(oncd_certificate_from_pkcs12(der, password, &error));
    g_assert_error(error, ONC_ERROR, (int) code);
    g_assert_nonnull(strstr(error->message, words));
}

static void
test_forms(void)
{
    static const char *const forms[] = {
        "",
        "-legacy",
        "-certpbe PBE-SHA1-3DES -keypbe PBE-SHA1-3DES -macalg sha1",
        "-certpbe AES-128-CBC -macalg sha512",
        "-nomac",
        "-legacy -nomac -certpbe PBE-SHA1-RC2-40",
        "-noiter -nomaciter",
        "-certpbe NONE -keypbe NONE",
        "-certpbe NONE -keypbe NONE -nomac",
    };
    const OncdCertificate *clients[] = {MINT("CN=EC"), MINT("CN=RSA", .rsa = TRUE)};

    for (gsize i = 0; i < 2 * G_N_ELEMENTS(forms); i++) {
        g_test_message("%s %s", clients[i % 2]->subject, forms[i / 2]);
        assert_opens(mint_pkcs12(clients[i % 2], NULL, forms[i / 2]), NULL, clients[i % 2], NULL);
    }
}

static void
test_passwords(void)
{
    static const char *const forms[] = {"-passout pass:sésame", "-passout pass:sésame -nomac",
                                        "-passout pass:sésame -legacy"};
    const OncdCertificate *client = MINT("CN=Client");
    g_autofree char *endless = g_strnfill(1000, 'x');

    for (gsize i = 0; i < G_N_ELEMENTS(forms); i++) {
        GBytes *der = mint_pkcs12(client, NULL, forms[i]);

        assert_refused(g_bytes_ref(der), NULL, ONC_ERROR_PASSPHRASE, "empty password");
        assert_refused(g_bytes_ref(der), "other", ONC_ERROR_PASSPHRASE, "wrong");
        assert_refused(g_bytes_ref(der), "s\351same", ONC_ERROR_PASSPHRASE, "wrong");
        assert_refused(g_bytes_ref(der), endless, ONC_ERROR_PASSPHRASE, "wrong");
        assert_opens(der, "sésame", client, NULL);
    }
}

/* One bag with the certificates in this order, and `key`, which is PKCS#8. With `encrypt`, under
 * the empty password that has no terminator, which OpenSSL's command cannot write. */
static GBytes *
pack(const OncdCertificate *const *certificates, GBytes *key, gboolean shrouded, gboolean encrypt)
{
    gnutls_datum_t data = oncd_datum_from_bytes(key);
    gnutls_pkcs12_bag_t bag;
    gnutls_pkcs12_t pkcs12;

    MUST(gnutls_pkcs12_bag_init(&bag));
    for (; *certificates; certificates++) {
        g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(*certificates);

        MUST(gnutls_pkcs12_bag_set_crt(bag, x509));
    }
    MUST(gnutls_pkcs12_bag_set_data(
        bag, shrouded ? GNUTLS_BAG_PKCS8_ENCRYPTED_KEY : GNUTLS_BAG_PKCS8_KEY, &data));
    if (encrypt)
        MUST(gnutls_pkcs12_bag_encrypt(bag, NULL, GNUTLS_PKCS_PKCS12_RC2_40));
    MUST(gnutls_pkcs12_init(&pkcs12));
    MUST(gnutls_pkcs12_set_bag(pkcs12, bag));
    MUST(gnutls_pkcs12_generate_mac(pkcs12, ""));
    MUST(gnutls_pkcs12_export2(pkcs12, GNUTLS_X509_FMT_DER, &data));
    gnutls_pkcs12_bag_deinit(bag);
    gnutls_pkcs12_deinit(pkcs12);
    g_bytes_unref(key);
    return g_bytes_new_with_free_func(data.data, data.size, gnutls_free, data.data);
}

#define LIST(...) ((const OncdCertificate *const[]){__VA_ARGS__, NULL})

static GBytes *
pkcs8(const OncdCertificate *client, const char *options)
{
    return mint_with_openssl("pkcs8 -topk8 -outform DER -passout pass: -in %s %s",
                             mint_file("key", client->key_pem), options);
}

static void
test_both_empty_passwords(void)
{
    const OncdCertificate *client = MINT("CN=Client");

    assert_opens(pack(LIST(client), pkcs8(client, "-v1 PBE-SHA1-3DES"), TRUE, TRUE), NULL, client,
                 NULL);
}

static void
test_order(void)
{
    const OncdCertificate *root = MINT("CN=Root", .ca = TRUE);
    const OncdCertificate *middle = MINT("CN=Middle", root, .ca = TRUE);
    const OncdCertificate *client = MINT("CN=Client", middle);
    const OncdCertificate *older = MINT("CN=Client", middle, .key_of = client, .not_before = 1);
    const OncdCertificate *stranger = MINT("CN=Stranger");
    g_autofree char *chain = g_strconcat(middle->pem, root->pem, NULL);

    assert_opens(pack(LIST(root, older, stranger, client, root, middle), pkcs8(client, "-nocrypt"),
                      FALSE, FALSE),
                 NULL, client, chain);
    assert_refused(pack(LIST(stranger), pkcs8(client, "-nocrypt"), FALSE, FALSE), NULL,
                   ONC_ERROR_INVALID, "belongs to none");
}

/* Takes the bytes, and overwrites the marked count with this index. */
static GBytes *
with_rounds(GBytes *taken, guint index, guint32 rounds)
{
    gsize size;
    guint8 *data = g_bytes_unref_to_data(taken, &size);
    guint8 *at = data;

    for (guint i = 0; i <= index; i++) {
        at = memmem(at, data + size - at, mark, sizeof mark);
        g_assert_nonnull(at);
        at += sizeof mark;
    }
    at[-3] = rounds >> 16;
    at[-2] = rounds >> 8;
    at[-1] = rounds;
    return g_bytes_new_take(data, size);
}

/* The MAC no longer fits, so any other error would show that rounds were computed first. */
static void
test_round_limit(void)
{
    static const char *const forms[] = {"-iter " MARKED, "-legacy -iter " MARKED};
    const OncdCertificate *client = MINT("CN=Client");

    for (gsize i = 0; i < G_N_ELEMENTS(forms); i++) {
        g_autoptr(GBytes) der = mint_pkcs12(client, NULL, forms[i]);

        for (guint part = 0; part < 3; part++)
            assert_refused(with_rounds(g_bytes_ref(der), part, 2000001), NULL, ONC_ERROR_LIMIT,
                           "2,000,000");
        assert_refused(with_rounds(g_bytes_ref(der), 0, 2000000), NULL, ONC_ERROR_PASSPHRASE,
                       "damaged");
    }
    assert_refused(
        pack(LIST(client), with_rounds(pkcs8(client, "-iter " MARKED), 0, 2000001), TRUE, TRUE),
        NULL, ONC_ERROR_LIMIT, "2,000,000");
}

/* An EncryptedPrivateKeyInfo for 3DES, whose count of rounds has `size` bytes. */
static GBytes *
key_with_huge_count(guint8 size)
{
    const guint8 head[] = {0x30, 40 + size, 0x30, 26 + size, 0x06, 10, 0x2a, 0x86,      0x48, 0x86,
                           0xf7, 0x0d,      1,    12,        1,    3,  0x30, 12 + size, 0x04, 8,
                           1,    2,         3,    4,         5,    6,  7,    8,         0x02, size};
    const guint8 tail[12] = {0x04, 10};
    GByteArray *der = g_byte_array_new();

    g_byte_array_append(der, head, sizeof head);
    g_byte_array_append(der, (const guint8 *) "\x7f\xff\xff\xff\xff\xff\xff\xff", size);
    g_byte_array_append(der, tail, sizeof tail);
    return g_byte_array_free_to_bytes(der);
}

static void
test_huge_counts(void)
{
    const OncdCertificate *client = MINT("CN=Client");

    for (guint8 size = 3; size <= 8; size++)
        assert_refused(pack(LIST(client), key_with_huge_count(size), TRUE, FALSE), NULL,
                       ONC_ERROR_LIMIT, "2,000,000");
}

static void
test_budget(void)
{
    g_autoptr(GBytes) der = mint_pkcs12(MINT("CN=Client"), NULL, "-iter 1000");
    gint64 budget = 5999;
    g_autoptr(OncdCertificate) first =
        oncd_certificate_from_pkcs12_within(der, NULL, &budget, NULL);
    g_autoptr(GError) error = NULL;

    g_assert_nonnull(first);
    g_assert_cmpint(budget, ==, 2999);
    g_assert_null(oncd_certificate_from_pkcs12_within(der, NULL, &budget, &error));
    g_assert_error(error, ONC_ERROR, ONC_ERROR_LIMIT);
}

static void
test_not_a_client(void)
{
    const OncdCertificate *client = MINT("CN=Client");
    g_autoptr(GBytes) whole = mint_pkcs12(client, NULL, "");

    assert_refused(mint_with_openssl("x509 -in export.crt -outform DER"), NULL, ONC_ERROR_INVALID,
                   "plain certificate");
    assert_refused(mint_with_openssl("x509 -in export.crt"), NULL, ONC_ERROR_INVALID,
                   "plain certificate");
    assert_refused(mint_with_openssl("pkcs12 -export -nokeys -in export.crt -passout pass:"), NULL,
                   ONC_ERROR_INVALID, "no private key");
    assert_refused(mint_with_openssl("pkcs12 -export -nocerts -inkey export.key -passout pass:"),
                   NULL, ONC_ERROR_INVALID, "no certificate");
    assert_refused(g_bytes_new_from_bytes(whole, 0, 300), NULL, ONC_ERROR_INVALID, "cut short");
    assert_refused(g_bytes_new(NULL, 0), NULL, ONC_ERROR_INVALID, "empty");
}

static void
test_unknown_curve(void)
{
    static const char *const keys[] = {
        "ec_paramgen_curve:brainpoolP256r1",
        "ec_paramgen_curve:P-256 -pkeyopt ec_param_enc:explicit",
    };
    static const char *const forms[] = {"pass:", "pass: -nomac", "pass: -keypbe NONE", "pass:x"};

    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++) {
        g_bytes_unref(mint_with_openssl("req -x509 -subj /CN=odd -nodes -newkey ec -pkeyopt %s "
                                        "-keyout odd.key -out odd.crt",
                                        keys[i]));
        for (gsize j = 0; j < G_N_ELEMENTS(forms); j++)
            assert_refused(mint_with_openssl(
                               "pkcs12 -export -in odd.crt -inkey odd.key -passout %s", forms[j]),
                           g_str_equal(forms[j], "pass:x") ? "x" : NULL, ONC_ERROR_INVALID,
                           "kind of private");
    }
}

static void
test_second_password(void)
{
    const OncdCertificate *client = MINT("CN=Client");

    assert_refused(pack(LIST(client), pkcs8(client, "-passout pass:other"), TRUE, FALSE), NULL,
                   ONC_ERROR_INVALID, "password of its own");
}

/* As the certificate folder reads it. GLib's test mode makes a CRITICAL fatal. */
static void
test_as_file(void)
{
    const OncdCertificate *client = MINT("CN=Client");
    g_autoptr(GBytes) der = mint_pkcs12(client, NULL, "-passout pass:sesame");
    g_autoptr(OncdCertificate) read = oncd_certificate_from_files(der, NULL, "sesame", NULL);

    assert_client(read, client, NULL);
}

static void
test_files(void)
{
    static const struct {
        const char *command;
        const char *password;
    } keys[] = {
        {"pkey", NULL},
        {"pkey -traditional", NULL},
        {"pkey -outform DER", NULL},
        {"pkcs8 -topk8 -nocrypt -outform DER", NULL},
        {"pkey -aes256 -passout pass:sesame", "sesame"},
        {"pkey -traditional -aes256 -passout pass:sesame", "sesame"},
        {"pkcs8 -topk8 -outform DER -passout pass:sesame", "sesame"},
    };
    const OncdCertificate *clients[] = {MINT("CN=EC"), MINT("CN=RSA", .rsa = TRUE)};

    for (gsize i = 0; i < 2 * G_N_ELEMENTS(keys); i++) {
        const OncdCertificate *client = clients[i % 2];
        const char *password = keys[i / 2].password;
        g_autoptr(GBytes) text = g_bytes_new_static(client->pem, strlen(client->pem));
        g_autoptr(GBytes) key =
            mint_with_openssl("%s -in %s", keys[i / 2].command, mint_file("key", client->key_pem));
        g_autoptr(GError) error = NULL;
        g_autoptr(OncdCertificate) read = oncd_certificate_from_files(text, key, password, &error);

        g_test_message("%s %s", client->subject, keys[i / 2].command);
        g_assert_no_error(error);
        assert_client(read, client, NULL);
        if (password) {
            g_assert_null(oncd_certificate_from_files(text, key, NULL, &error));
            g_assert_error(error, ONC_ERROR, ONC_ERROR_PASSPHRASE);
        }
    }
}

static void
test_export(void)
{
    const OncdCertificate *root = MINT("CN=Root", .ca = TRUE);
    OncdCertificate *client = MINT("CN=Client", root);
    g_autoptr(GBytes) der = NULL;
    g_autoptr(GBytes) text = NULL;
    g_autoptr(OncdCertificate) read = NULL;

    client->chain_pem = g_strdup(root->pem);
    der = oncd_certificate_to_pkcs12(client, NULL);
    text =
        mint_with_openssl("pkcs12 -nodes -passin pass: -in %s", mint_file_from_bytes("p12", der));
    read = oncd_certificate_from_files(text, NULL, NULL, NULL);
    assert_client(read, client, root->pem);
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/pkcs12/forms", test_forms);
    g_test_add_func("/pkcs12/passwords", test_passwords);
    g_test_add_func("/pkcs12/both-empty-passwords", test_both_empty_passwords);
    g_test_add_func("/pkcs12/order", test_order);
    g_test_add_func("/pkcs12/round-limit", test_round_limit);
    g_test_add_func("/pkcs12/huge-counts", test_huge_counts);
    g_test_add_func("/pkcs12/budget", test_budget);
    g_test_add_func("/pkcs12/not-a-client", test_not_a_client);
    g_test_add_func("/pkcs12/unknown-curve", test_unknown_curve);
    g_test_add_func("/pkcs12/second-password", test_second_password);
    g_test_add_func("/pkcs12/as-file", test_as_file);
    g_test_add_func("/pkcs12/files", test_files);
    g_test_add_func("/pkcs12/export", test_export);
    return g_test_run();
}
