#include "signed/netdoc.h"

static OncdNetdoc *
parse(const char *text, GError **error)
{
    g_autoptr(GBytes) bytes = g_bytes_new(text, strlen(text));

    return oncd_netdoc_parse(bytes, error);
}

static void
assert_refused(const GError *error, const char *cause)
{
    g_assert_nonnull(error);
    if (!strstr(error->message, cause))
        g_error("\"%s\" lacks \"%s\"", error->message, cause);
}

static void
assert_argument(const OncdNetdocItem *item, guint index, const char *expected)
{
    g_autofree char *argument = oncd_netdoc_argument(item, index);

    g_assert_cmpstr(argument, ==, expected);
}

static void
test_arguments(void)
{
    g_autoptr(OncdNetdoc) document = parse("\nfirst a \t b  two words \n\n"
                                           "opt \tx-2\tcaf\xc3\xa9\r\n"
                                           "optional\n"
                                           "contact -----BEGIN PGP-----\n",
                                           NULL);
    const OncdNetdocItem *first = oncd_netdoc_find(document, "first");

    g_assert_cmpuint(document->items->len, ==, 4);
    g_assert_cmpuint(first->line, ==, 2);
    assert_argument(first, 0, "a");
    assert_argument(first, 1, "b");
    assert_argument(first, 3, "words");
    assert_argument(first, 4, NULL);
    assert_argument(first, 5, NULL);
    g_assert_cmpstr(oncd_netdoc_rest(first, 2), ==, " two words ");
    assert_argument(oncd_netdoc_find(document, "x-2"), 0, "caf\xc3\xa9\r");
    assert_argument(oncd_netdoc_find(document, "optional"), 0, NULL);
    g_assert_null(oncd_netdoc_find(document, "contact")->objects);
}

static void
test_objects(void)
{
    g_autoptr(OncdNetdoc) document = parse("key\n-----BEGIN A B-C-----\naG\n\nVsbG8=\n"
                                           "-----END A B-C-----\n"
                                           "-----BEGIN D-----\n-----END D-----\n",
                                           NULL);
    const OncdNetdocItem *item = oncd_netdoc_find(document, "key");
    const OncdNetdocObject *object = item->objects->pdata[0];

    g_assert_cmpuint(item->objects->len, ==, 2);
    g_assert_cmpstr(object->keyword, ==, "A B-C");
    g_assert_cmpmem(g_bytes_get_data(object->data, NULL), g_bytes_get_size(object->data), "hello",
                    5);
}

static void
test_malformed(void)
{
    static const char *const cases[][2] = {
        {"", "empty"},
        {"\n\n", "empty"},
        {"a\nb", "line 2: the last line has no line feed"},
        {"\xef\xbb\xbf"
         "a\n",
         "byte order mark"},
        {"a\nb \xff\n", "line 2: the text is not UTF-8"},
        {"a\r\n", "Unix line endings"},
        {" a\n", "keyword"},
        {"-a\n", "keyword"},
        {"a_b\n", "keyword"},
        {"@type x\na\n", "keyword"},
        {"opt\n", "cannot be a keyword"},
        {"opt opt a\n", "cannot be a keyword"},
        {"opt \n", "keyword"},
        {"a\n\n-----BEGIN A-----\n-----END A-----\n", "line 3"},
        {"a\n-----BEGIN A-----\n-----END B-----\n", "same keyword"},
        {"a\n-----BEGIN A-----\naGk=\n", "no END line"},
        {"a\n-----BEGIN -----\n-----END -----\n", "BEGIN line"},
        {"a\n-----BEGIN A  B-----\n-----END A  B-----\n", "BEGIN line"},
        {"a\n-----BEGIN A-----\naG k\n-----END A-----\n", "not base64"},
        {"a\n-----BEGIN A-----\naGk=aGk=\n-----END A-----\n", "not base64"},
        {"a\n-----BEGIN A-----\naGkhI\n-----END A-----\n", "not base64"},
    };
    g_autoptr(GBytes) with_nul = g_bytes_new("a \0\n", 4);
    g_autoptr(GError) error = NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_assert_null(parse(cases[i][0], &error));
        assert_refused(error, cases[i][1]);
        g_clear_error(&error);
    }
    g_assert_null(oncd_netdoc_parse(with_nul, &error));
    assert_refused(error, "NUL");
}

static void
test_limit(void)
{
    g_autoptr(GString) text = g_string_new(NULL);
    g_autoptr(GError) error = NULL;

    for (guint i = 0; i <= 200000; i++)
        g_string_append(text, "a\n");
    g_assert_null(parse(text->str, &error));
    g_assert_error(error, ONC_ERROR, ONC_ERROR_LIMIT);
}

static void
test_archive(void)
{
    static const char text[] = "@type a\n@source b\nstart 1\nend\nstart 2\n@type c\nother\n";
    g_autoptr(GBytes) bytes = g_bytes_new_static(text, strlen(text));
    g_autoptr(GPtrArray) documents = oncd_netdoc_parse_archive(bytes, NULL);

    g_assert_cmpuint(documents->len, ==, 3);
    g_assert_cmpuint(oncd_netdoc_find(documents->pdata[0], "start")->start, ==, 18);
    assert_argument(oncd_netdoc_find(documents->pdata[1], "start"), 0, "2");
}

#define OBJECT "-----BEGIN K-----\n-----END K-----\n"

static void
test_rules(void)
{
    static const OncdNetdocRule rules[] = {
        {"start", ONCD_NETDOC_AT_START, .arguments = 0},
        {"one", ONCD_NETDOC_EXACTLY_ONCE, .arguments = 2},
        {"maybe", ONCD_NETDOC_AT_MOST_ONCE, .arguments = 1, .no_extra_arguments = TRUE},
        {"some", ONCD_NETDOC_ONCE_OR_MORE, .arguments = 0},
        {"any", ONCD_NETDOC_ANY_NUMBER, .object = "K"},
        {"end", ONCD_NETDOC_AT_END, .arguments = 0},
        {0},
    };
    static const char *const cases[][2] = {
        {"start\none 1 2\nsome\nend\n", NULL},
        {"start x\nsome\nnew\n" OBJECT "one 1 2 3\nsome\nmaybe 1 \nany\n" OBJECT "end\n\n", NULL},
        {"new\nstart\none 1 2\nsome\nend\n", "must be the first"},
        {"start\none 1 2\nsome\nend\nnew\n", "must be the last"},
        {"start\nstart\none 1 2\nsome\nend\n", "line 2: start: this item may occur only once"},
        {"start\none 1 2\nopt one 1 2\nsome\nend\n", "only once"},
        {"start\none 1 2\nmaybe 1\nmaybe 1\nsome\nend\n", "only once"},
        {"start\nsome\nend\n", "\"one\" is missing"},
        {"start\none 1 2\nend\n", "\"some\" is missing"},
        {"start\none 1 2\nsome\n", "\"end\" is missing"},
        {"start\none 1 \nsome\nend\n", "an argument is missing"},
        {"start\none 1 2\nmaybe 1 2\nsome\nend\n", "too many"},
        {"start\none 1 2\nsome\n" OBJECT "end\n", "takes no object"},
        {"start\none 1 2\nsome\nany\nend\n", "takes one K"},
        {"start\none 1 2\nsome\nany\n" OBJECT OBJECT "end\n", "takes one K"},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(OncdNetdoc) document = parse(cases[i][0], NULL);
        g_autoptr(GError) error = NULL;

        g_assert_cmpint(oncd_netdoc_check(document, rules, &error), ==, !cases[i][1]);
        if (cases[i][1])
            assert_refused(error, cases[i][1]);
    }
}

static void
test_write(void)
{
    static const guint8 zeros[49];
    g_autoptr(GBytes) data = g_bytes_new_static(zeros, sizeof zeros);
    g_autoptr(GString) text = g_string_new(NULL);

    g_assert_true(oncd_netdoc_write_item(text, "a-1", "x  y", NULL));
    g_assert_true(oncd_netdoc_write_object(text, "A B", data, NULL));
    g_assert_false(oncd_netdoc_write_item(text, "opt", "a", NULL));
    g_assert_false(oncd_netdoc_write_item(text, "a b", NULL, NULL));
    g_assert_false(oncd_netdoc_write_item(text, "", NULL, NULL));
    g_assert_false(oncd_netdoc_write_item(text, "a", "x\nserial 9", NULL));
    g_assert_false(oncd_netdoc_write_item(text, "a", "\xff", NULL));
    g_assert_false(oncd_netdoc_write_object(text, "A\nB", data, NULL));
    g_assert_cmpstr(text->str, ==,
                    "a-1 x  y\n-----BEGIN A B-----\n"
                    "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA\n"
                    "AA==\n-----END A B-----\n");
}

static gboolean
verifies(const char *text, gnutls_digest_algorithm_t algorithm, gnutls_pubkey_t key)
{
    g_autoptr(OncdNetdoc) document = parse(text, NULL);

    return oncd_netdoc_verify(document, algorithm, key, NULL);
}

static void
test_signature(void)
{
    g_auto(gnutls_privkey_t) key = NULL;
    g_auto(gnutls_pubkey_t) public_key = NULL;
    g_autoptr(GString) text = g_string_new("start 1\n");

    oncd_gnutls_must(gnutls_privkey_init(&key));
    oncd_gnutls_must(gnutls_pubkey_init(&public_key));
    oncd_gnutls_must(gnutls_privkey_generate(key, GNUTLS_PK_RSA, 1024, 0));
    oncd_gnutls_must(gnutls_pubkey_import_privkey(public_key, key, 0, 0));
    g_assert_false(verifies(text->str, GNUTLS_DIG_SHA1, public_key));
    g_assert_true(oncd_netdoc_sign(text, "end", GNUTLS_DIG_SHA1, key, NULL));
    g_assert_true(verifies(text->str, GNUTLS_DIG_SHA1, public_key));
    g_assert_false(verifies(text->str, GNUTLS_DIG_SHA256, public_key));

    /* Only blank lines outside the signed range may change. */
    g_string_append_c(g_string_prepend_c(text, '\n'), '\n');
    g_assert_true(verifies(text->str, GNUTLS_DIG_SHA1, public_key));
    g_string_replace(text, "\nend\n", "\nend x\n", 1);
    g_assert_false(verifies(text->str, GNUTLS_DIG_SHA1, public_key));
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/netdoc/arguments", test_arguments);
    g_test_add_func("/netdoc/objects", test_objects);
    g_test_add_func("/netdoc/malformed", test_malformed);
    g_test_add_func("/netdoc/limit", test_limit);
    g_test_add_func("/netdoc/archive", test_archive);
    g_test_add_func("/netdoc/rules", test_rules);
    g_test_add_func("/netdoc/write", test_write);
    g_test_add_func("/netdoc/signature", test_signature);
    return g_test_run();
}
