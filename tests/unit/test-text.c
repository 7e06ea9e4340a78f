#include "base/text.h"
#include "reading.h"

static json_t *
parse(const char *data, gsize size, GPtrArray *findings)
{
    g_autoptr(GBytes) bytes = g_bytes_new(data, size);

    return onc_text_parse(bytes, findings);
}

static void
test_liberties(void)
{
    static const struct {
        const char *text;
        const char *value;
        const char *warning;
    } cases[] = {
        {"\xef\xbb\xbf{'a':1}", "{'a':1}", NULL},
        {"// x\r{/* } */'a'/**/:// y\n1}// z", "{'a':1}", NULL},
        {"{'a':[1,2,],}", "{'a':[1,2]}", NULL},
        {"{'a':'/* x */ // y'}", "{'a':'/* x */ // y'}", NULL},
        {"{'a':'x\ny\r\nz\r\t\\r'}", "{'a':'x\\ny\\nz\\n\\t\\r'}", NULL},
        {"{'a':'\\x41\\xe9\\u00e9\\ud83d\\udcf6\\/\\\\'}", "{'a':'Aéé📶/\\\\'}", NULL},
        {"{\u00a0'a':\u200b-0.5e1}", "{'a':-5.0}", NULL},
        {"{'a':9223372036854775807}", "{'a':9223372036854775807}", NULL},
        {"{'a':'“x”, y'}", "{'a':'“x”, y'}", NULL},
        {"{“a”: [„x“, “y']}", "{'a':['x','y']}", "curly-quotes"},
        {"{“a”: “the “best” net”}", "{'a':'the “best” net'}", "curly-quotes"},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GPtrArray) findings = onc_findings_new();
        g_autoptr(GBytes) bytes = bytes_of(cases[i].text);
        g_autoptr(json_t) value = onc_text_parse(bytes, findings);

        assert_json(value, cases[i].value);
        g_assert_cmpuint(findings->len, ==, cases[i].warning != NULL);
        g_assert_true(!cases[i].warning || onc_findings_find(findings, cases[i].warning));
    }
}

static void
test_utf16(void)
{
    static const char *const encodings[] = {"UTF-16LE", "UTF-16BE"};
    static const char *const texts[] = {"{\"a\":\"é📶\"}", "\ufeff{\"a\":\"é📶\"}"};

    for (gsize i = 0; i < 4; i++) {
        gsize size;
        g_autofree char *data =
            g_convert(texts[i % 2], -1, encodings[i / 2], "UTF-8", NULL, &size, NULL);
        g_autoptr(GPtrArray) findings = onc_findings_new();
        g_autoptr(json_t) value = parse(data, size, findings);

        assert_json(value, "{'a':'é📶'}");
        g_assert_cmpuint(findings->len, ==, 0);
    }
}

#define FAULT(text, expected)                                                                      \
    {                                                                                              \
        text, sizeof(text) - 1, expected                                                           \
    }

static void
test_faults(void)
{
    static const struct {
        const char *data;
        gsize size;
        const char *expected;
    } cases[] = {
        FAULT("", "empty 1:1"),
        FAULT(" // nothing\n", "empty 2:1"),
        FAULT("[]", "syntax 1:1"),
        FAULT("{\n \"é\": \"hunter2\xe9\"}", "encoding 2:15"),
        FAULT("{\"a\":\"\xed\xa0\x80\"}", "encoding 1:7"),
        FAULT("{}\0\0\0", "encoding 1:3"),
        FAULT("\xff\xfe{\0\n\0\0\xd8}\0", "encoding 2:1"),
        FAULT("\xff\xfe{\0}", "encoding 1:2"),
        FAULT("\xff\xfe\0\0{\0\0\0", "encoding 1:1"),
        FAULT("{\"a\":\"hunter2\\q\"}", "bad-escape 1:14"),
        FAULT("{\"a\":\"\\x4\"}", "bad-escape 1:7"),
        FAULT("{\"a\":\"\\ud83d\"}", "bad-escape 1:7"),
        FAULT("{\"a\":\"\\udcf6\\udcf6\"}", "bad-escape 1:7"),
        FAULT("{\"a\":\"\\u0000\"}", "bad-escape 1:7"),
        FAULT("{\"a\":\"\033\"}", "syntax 1:7"),
        FAULT("{\"a\":\"hunter2\",\r\n\"\\x61\":2}", "duplicate-key 2:1"),
        FAULT("{\"a\":hunter2}", "syntax 1:6"),
        FAULT("{\"a\":\"x\"hunter2\"}", "syntax 1:9"),
        FAULT("{\"a\":\"hunter2,\n\"b\":1}", "syntax 1:6"),
        FAULT("{\"a\":\"x\ny\",\n\"b\" 1}", "syntax 3:5"),
        FAULT("{\"a\":01}", "syntax 1:6"),
        FAULT("{\"a\":1.}", "syntax 1:6"),
        FAULT("{\"a\":1e999}", "syntax 1:6"),
        FAULT("{\"a\":[,]}", "syntax 1:7"),
        FAULT("{'a':1}", "syntax 1:2"),
        FAULT("{}}", "syntax 1:3"),
        FAULT("{\"a\":\"hunter2", "truncated 1:6"),
        FAULT("{\"a\":[1,", "truncated 1:9"),
        FAULT("{} /* x", "truncated 1:4"),
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GPtrArray) findings = onc_findings_new();
        g_autofree char *seen = NULL;
        const OncFinding *finding;

        g_assert_null(parse(cases[i].data, cases[i].size, findings));
        g_assert_cmpuint(findings->len, ==, 1);
        finding = onc_findings_first(findings, ONC_SEVERITY_ERROR);
        seen = g_strdup_printf("%s %u:%u", finding->code, finding->line, finding->column);
        g_assert_cmpstr(seen, ==, cases[i].expected);
        g_assert_null(strstr(finding->message, "hunter2"));
    }
}

static void
test_every_prefix_is_refused(void)
{
    static const char text[] = "{ // x\n\"a\": [true, -1.5e3, {“b”: \"\\u00e9\\\\\"}], /* y */ }";

    for (gsize size = 0; size < sizeof text; size++) {
        g_autoptr(GPtrArray) findings = onc_findings_new();
        g_autoptr(json_t) value = parse(text, size, findings);

        g_assert_cmpint(value != NULL, ==, size == sizeof text - 1);
    }
}

static void
assert_within_limit(const char *text, gboolean expected)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(json_t) value = parse(text, strlen(text), findings);

    g_assert_cmpint(value != NULL, ==, expected);
    g_assert_cmpint(onc_findings_find(findings, "limit") == NULL, ==, expected);
}

static void
test_limits(void)
{
    for (guint over = 0; over <= 1; over++) {
        g_autofree char *opening = g_strnfill(ONC_MAX_DEPTH - 1 + over, '[');
        g_autofree char *closing = g_strnfill(ONC_MAX_DEPTH - 1 + over, ']');
        g_autofree char *deep = g_strconcat("{\"a\":", opening, closing, "}", NULL);
        g_autoptr(GString) wide = g_string_new("{\"a\":[");
        g_autoptr(GString) boxes = g_string_new("{\"a\":[");

        for (guint i = 0; i < ONC_MAX_CONTAINERS - 2 + over; i++)
            g_string_append(boxes, "[],");
        assert_within_limit(g_string_append(boxes, "]}")->str, !over);
        for (guint i = 0; i < ONC_MAX_VALUES - 2 + over; i++)
            g_string_append(wide, "null,");
        assert_within_limit(deep, !over);
        assert_within_limit(g_string_append(wide, "]}")->str, !over);
    }
}

static void
test_base64(void)
{
    static const char *const cases[][2] = {
        {"", ""},      {"aGk=", "hi"},  {" aG\r\nk\t= ", "hi"}, {"aGk", "hi"},
        {"aA==", "h"}, {"aA", "h"},     {"aA=", "h"},           {"aGlp", "hii"},
        {"a", NULL},   {"aGk==", NULL}, {"aA==aA", NULL},       {"aG-k=", NULL},
        {"=", NULL},   {"aGlp=", NULL},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GBytes) bytes = onc_base64_decode(cases[i][0]);

        g_assert_cmpint(bytes != NULL, ==, cases[i][1] != NULL);
        if (bytes)
            g_assert_cmpmem(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes), cases[i][1],
                            strlen(cases[i][1]));
    }
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/text/liberties", test_liberties);
    g_test_add_func("/text/utf16", test_utf16);
    g_test_add_func("/text/faults", test_faults);
    g_test_add_func("/text/every-prefix-is-refused", test_every_prefix_is_refused);
    g_test_add_func("/text/limits", test_limits);
    g_test_add_func("/text/base64", test_base64);
    return g_test_run();
}
