#include "common/prefix.h"

static GArray *
parse_list(const char *text)
{
    g_auto(GStrv) words = g_strsplit(text, " ", 0);
    GArray *list = oncd_prefixes_new();

    for (char **word = words; *word; word++) {
        OncdPrefix prefix;

        g_assert_true(oncd_prefix_parse(*word, &prefix));
        g_array_append_val(list, prefix);
    }
    return list;
}

static void
test_parse(void)
{
    static const char *const bad[] = {
        "",       "10.0.0/8",     "10.0.0.0/33", "10.0.0.0/",   "10.0.0.0/-1",
        "::/129", "10.0.0.0/8/8", "10.0.0.0/8 ", "example.org", "fe80::1%eth0"};
    OncdPrefix prefix;

    for (guint i = 0; i < G_N_ELEMENTS(bad); i++)
        g_assert_false(oncd_prefix_parse(bad[i], &prefix));
    g_assert_true(oncd_prefix_parse("2001:DB8::1", &prefix));

    g_autofree char *text = oncd_prefix_to_string(&prefix);
    g_assert_cmpstr(text, ==, "2001:db8::1/128");
}

static void
test_subtract(void)
{
    static const char *const cases[][3] = {
        {"10.1.2.3/8 10.5.0.0/16", "", "10.0.0.0/8"},
        {"10.0.0.0/8", "10.64.0.0/10", "10.0.0.0/10 10.128.0.0/9"},
        {"10.0.0.0/8", "0.0.0.0/0", ""},
        {"", "10.0.0.0/8", ""},
        {"::/0 10.0.0.0/30", "8000::/2 10.0.0.3", "10.0.0.0/31 10.0.0.2/32 ::/1 c000::/2"},
        {"10.0.0.0/8", "a00::/8", "10.0.0.0/8"},
    };

    for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GArray) included = parse_list(cases[i][0]);
        g_autoptr(GArray) excluded = parse_list(cases[i][1]);
        g_autoptr(GArray) expected = parse_list(cases[i][2]);
        g_autoptr(GArray) result = oncd_prefixes_subtract(included, excluded);

        g_assert_cmpmem(result->data, result->len * sizeof(OncdPrefix), expected->data,
                        expected->len * sizeof(OncdPrefix));
    }
}

static GArray *
random_list(void)
{
    GArray *list = oncd_prefixes_new();

    for (int left = g_test_rand_int_range(0, 8); left > 0; left--) {
        OncdPrefix prefix = {
            AF_INET, g_test_rand_int_range(25, 33), {10, 0, 0, g_test_rand_int_range(0, 256)}};

        g_array_append_val(list, prefix);
    }
    return list;
}

static guint
count_holders(const GArray *list, guint host)
{
    guint count = 0;

    for (guint i = 0; i < list->len; i++) {
        const OncdPrefix *prefix = &g_array_index(list, OncdPrefix, i);

        count += (host ^ prefix->address[3]) >> (32 - prefix->length) == 0;
    }
    return count;
}

static void
test_subtract_address_by_address(void)
{
    for (guint round = 0; round < 500; round++) {
        g_autoptr(GArray) included = random_list();
        g_autoptr(GArray) excluded = random_list();
        g_autoptr(GArray) result = oncd_prefixes_subtract(included, excluded);

        for (guint host = 0; host < 256; host++)
            g_assert_cmpuint(count_holders(result, host), ==,
                             count_holders(included, host) && !count_holders(excluded, host));
    }
}

static void
test_subtract_limit(void)
{
    g_autoptr(GArray) included = oncd_prefixes_new();
    g_autoptr(GArray) excluded = oncd_prefixes_new();

    oncd_prefixes_add_all(included, AF_INET6);
    for (guint i = 0; i < 64; i++) {
        OncdPrefix host = {AF_INET6, 128, {i}};

        g_array_append_val(excluded, host);
    }
    g_assert_null(oncd_prefixes_subtract(included, excluded));
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/prefix/parse", test_parse);
    g_test_add_func("/prefix/subtract", test_subtract);
    g_test_add_func("/prefix/subtract-address-by-address", test_subtract_address_by_address);
    g_test_add_func("/prefix/subtract-limit", test_subtract_limit);
    return g_test_run();
}
