#include "signed/claims.h"
#include "signed/encoding.h"
#include "signed/opentoken.h"

static GBytes *
bytes_of(const char *text)
{
    return g_bytes_new(text, strlen(text));
}

static OncdOpenToken *
parse(const char *text)
{
    return oncd_opentoken_parse(text, strlen(text), NULL);
}

static char *
encode(OncdOpenTokenSuite suite, const char *text)
{
    g_autoptr(GBytes) key = oncd_opentoken_derive_key(suite, "password");
    g_autoptr(GBytes) key_info = bytes_of("key 1");
    g_autoptr(GBytes) payload = bytes_of(text);

    return oncd_opentoken_encode(suite, key, key_info, payload, NULL);
}

static void
assert_unlocks(const OncdOpenToken *token, const char *secret, const char *expected)
{
    g_autoptr(GBytes) payload = oncd_opentoken_unlock(token, secret, NULL);

    g_assert_nonnull(payload);
    g_assert_cmpmem(g_bytes_get_data(payload, NULL), g_bytes_get_size(payload), expected,
                    strlen(expected));
}

static void
test_round_trip(void)
{
    for (OncdOpenTokenSuite suite = 0; suite <= ONCD_OPENTOKEN_3DES; suite++) {
        g_autoptr(GBytes) key = oncd_opentoken_derive_key(suite, "password");
        g_autofree char *key_text = oncd_base64_encode(key);

        /* Every length of padding comes up. */
        for (gsize length = 0; length <= 26; length++) {
            g_autofree char *payload = g_strndup(G_CSET_a_2_z, length);
            g_autofree char *text = encode(suite, payload);
            g_autoptr(OncdOpenToken) token = parse(text);

            g_assert_true(g_str_has_prefix(text, "T1RLAQ"));
            g_assert_null(strpbrk(text, "+/="));
            g_assert_cmpint(token->suite, ==, suite);
            assert_unlocks(token, "password", payload);
            assert_unlocks(token, key_text, payload);
        }
    }
}

/* No changed byte is accepted, and what the key finds wrong is always put in the same words. */
static void
test_damage(void)
{
    g_autofree char *text = encode(ONCD_OPENTOKEN_AES_128, "subject=ann\nrole=staff");
    g_autoptr(GBytes) binary = oncd_base64_decode_any(text, strlen(text));
    g_autoptr(GBytes) key = oncd_opentoken_derive_key(ONCD_OPENTOKEN_AES_128, "password");
    g_autoptr(OncdOpenToken) whole = parse(text);
    g_autoptr(GError) wrong_key = NULL;
    gsize size = g_bytes_get_size(binary);
    gsize decrypted = 0;

    g_assert_null(oncd_opentoken_unlock(whole, "other", &wrong_key));
    for (gsize i = 0; i < size; i++) {
        g_autofree guint8 *data = g_memdup2(g_bytes_get_data(binary, NULL), size);
        g_autofree char *cut = g_base64_encode(data, i);
        g_autofree char *changed = NULL;
        g_autoptr(OncdOpenToken) token = NULL;
        g_autoptr(GError) error = NULL;

        g_assert_null(parse(cut));
        data[i] ^= 1;
        changed = g_base64_encode(data, size);
        if (!(token = parse(changed)))
            continue;
        g_assert_null(oncd_opentoken_decrypt(token, key, &error));
        g_assert_error(error, ONC_ERROR, ONC_ERROR_PASSPHRASE);
        g_assert_cmpstr(error->message, ==, wrong_key->message);
        decrypted++;
    }

    /* All but the magic, the version and the three lengths. */
    g_assert_cmpuint(decrypted, ==, size - 8);
}

static void
test_encoding_limits(void)
{
    g_autofree char *longest = g_strnfill(ONCD_OPENTOKEN_MAX_PAYLOAD, 'a');
    g_autofree char *longer = g_strconcat(longest, "a", NULL);
    g_autofree char *text = encode(ONCD_OPENTOKEN_AES_256, longest);
    g_autoptr(OncdOpenToken) token = parse(text);
    g_autoptr(GBytes) five = bytes_of("short");

    assert_unlocks(token, "password", longest);
    g_assert_null(encode(ONCD_OPENTOKEN_AES_256, longer));
    g_assert_null(oncd_opentoken_encode(ONCD_OPENTOKEN_AES_256, five, NULL, five, NULL));
}

static json_t *
parse_claims(const char *text)
{
    g_autoptr(GBytes) payload = bytes_of(text);

    return oncd_claims_parse(payload, NULL);
}

static void
test_claims(void)
{
    static const char *const cases[][2] = {
        {"", "[]"},
        {"a=1\nb=2\na=3", "[[\"a\",\"1\"],[\"b\",\"2\"],[\"a\",\"3\"]]"},
        {" a b = 1 2\t\r\n\r\nc=\r\n", "[[\"a b\",\"1 2\"],[\"c\",\"\"]]"},
        {"a=b=c", "[[\"a\",\"b=c\"]]"},
        {"a = \" x \" \nb=''", "[[\"a\",\" x \"],[\"b\",\"\"]]"},
        {"a='it\\'s \\\"\\\\'", "[[\"a\",\"it's \\\"\\\\\"]]"},
        {"a=\"1\nsubject=2\"\n", "[[\"a\",\"1\\nsubject=2\"]]"},
        {"a=CORP\\ann\nb=\"CORP\\ann\"", "[[\"a\",\"CORP\\\\ann\"],[\"b\",\"CORP\\\\ann\"]]"},
        {"a='t Hart\nb=O'Neil", "[[\"a\",\"'t Hart\"],[\"b\",\"O'Neil\"]]"},
        {"a=\"x\\", "[[\"a\",\"\\\"x\\\\\"]]"},
    };
    static const char *const malformed[] = {"a", "a=1\nb\nc=2", " =1", "a=\xff"};

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(json_t) claims = parse_claims(cases[i][0]);
        g_autofree char *text = onc_json_dump(claims, JSON_COMPACT);
        g_autoptr(GBytes) written = oncd_claims_format(claims, NULL);
        g_autoptr(json_t) again = oncd_claims_parse(written, NULL);

        g_assert_cmpstr(text, ==, cases[i][1]);
        g_assert_true(json_equal(claims, again));
    }
    for (gsize i = 0; i < G_N_ELEMENTS(malformed); i++)
        g_assert_null(parse_claims(malformed[i]));
}

static void
test_bad_keys(void)
{
    static const char *const keys[] = {"", "a=b", "a\nb", " a", "a\r"};

    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++) {
        g_autoptr(json_t) claims = json_pack("[[ss]]", keys[i], "value");

        g_assert_null(oncd_claims_format(claims, NULL));
    }
}

static void
test_times(void)
{
    g_autoptr(json_t) claims =
        parse_claims("not-before=1970-01-01T00:01:40Z\nnot-on-or-after=1970-01-01T00:03:20Z");
    OncdClaimTimes times;

    g_assert_false(oncd_claims_check_times(claims, 99, &times, NULL));
    g_assert_true(oncd_claims_check_times(claims, 100, &times, NULL));
    g_assert_true(oncd_claims_check_times(claims, 199, &times, NULL));
    g_assert_cmpint(times.renew_until, ==, 200);
    g_assert_false(oncd_claims_check_times(claims, 200, &times, NULL));
    json_array_append(claims, json_array_get(claims, 0));
    g_assert_false(oncd_claims_check_times(claims, 150, &times, NULL));
}

static void
test_time_syntax(void)
{
    static const char *const malformed[] = {
        "2020-01-01T00:00:00",  "2020-01-01 00:00:00Z",   "2020-W01-1T00:00:00Z",
        "2020-02-30T00:00:00Z", "2020-01-01T00:00:00Z\n", "2020-01-01T00:00:00+25:00",
    };
    gint64 time;

    g_assert_true(oncd_time_parse_usec("1970-01-01t00:00:01.5-01:00", &time));
    g_assert_cmpint(time, ==, 3601500000);
    for (gsize i = 0; i < G_N_ELEMENTS(malformed); i++)
        g_assert_false(oncd_time_parse(malformed[i], &time));
}

static void
test_corpus(void)
{
    const char *path = g_test_get_filename(G_TEST_DIST, "..", "shared", "corpus", "opentoken",
                                           "vectors.json", NULL);
    g_autoptr(json_t) root = json_load_file(path, 0, NULL);
    const json_t *vectors = json_object_get(root, "vectors");
    json_t *vector;
    gsize i;

    if (!g_file_test(path, G_FILE_TEST_EXISTS)) {
        g_test_skip("there is no corpus at ../shared/corpus");
        return;
    }
    g_assert_cmpuint(json_array_size(vectors), >=, 15);
    json_array_foreach (vectors, i, vector) {
        g_autoptr(OncdOpenToken) token = parse(onc_json_string(vector, "token"));
        const char *key = onc_json_string(vector, "key_base64");
        const char *password = onc_json_string(vector, "password");

        g_assert_cmpint(token->suite, ==, onc_json_int(vector, "suite"));
        assert_unlocks(token, key ? key : "", onc_json_string(vector, "payload"));
        if (password)
            assert_unlocks(token, password, onc_json_string(vector, "payload"));
    }
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/opentoken/round-trip", test_round_trip);
    g_test_add_func("/opentoken/damage", test_damage);
    g_test_add_func("/opentoken/encoding-limits", test_encoding_limits);
    g_test_add_func("/opentoken/claims", test_claims);
    g_test_add_func("/opentoken/bad-keys", test_bad_keys);
    g_test_add_func("/opentoken/times", test_times);
    g_test_add_func("/opentoken/time-syntax", test_time_syntax);
    g_test_add_func("/opentoken/corpus", test_corpus);
    return g_test_run();
}
