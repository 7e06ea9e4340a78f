/* How a server's words get into a message. The rest of the enroller is tested in the sandbox. */
#include "enroller/error.h"

#define SECRET "Zq7-xK41 wv9&Jp"
#define WITHHELD "(a text that is not shown, since it may hold the challenge)"

static void
assert_quote(const char *text, gssize size, const char *expected)
{
    g_autofree char *quoted = enroller_quote(text, size);

    g_assert_cmpstr(quoted, ==, expected);
}

static void
test_plain(void)
{
    g_autofree char *long_text = g_strnfill(5000, 'x');
    g_autofree char *cut = g_strdup_printf("%.200s…", long_text);

    enroller_guard_secret(SECRET);
    assert_quote(" wrong\r\n\tpassword\n", -1, "wrong password");
    assert_quote("a\0b", 3, "a b");
    assert_quote(NULL, 0, "");
    assert_quote(long_text, -1, cut);
    enroller_guard_secret(NULL);
    assert_quote(SECRET, -1, SECRET);
}

static void
test_spellings(void)
{
    static const char *const echoes[] = {
        "bad challenge 'Zq7-xK41 wv9&Jp'",
        "ZQ7XK41WV9JP",
        "Zq7-xK41%20wv9%26Jp",
        "Zq7-xK41 wv9&amp;Jp",
        "it begins with Zq7-xK4",
        "5a:71:37:2d:78:4b",
        "Zq7-\nxK41",
    };

    enroller_guard_secret(SECRET);
    for (gsize i = 0; i < G_N_ELEMENTS(echoes); i++)
        assert_quote(echoes[i], -1, WITHHELD);
    for (int before = 0; before < 3; before++) {
        g_autofree char *login = g_strdup_printf("%.*s:" SECRET, before, "abc");
        g_autofree char *encoded = g_base64_encode((const guint8 *) login, strlen(login));

        assert_quote(encoded, -1, WITHHELD);
    }
    enroller_guard_secret(NULL);
}

static void
test_cut(void)
{
    enroller_guard_secret(SECRET);
    for (int before = 180; before < 200; before++) {
        g_autofree char *filler = g_strnfill(before, '.');
        g_autofree char *text = g_strconcat(filler, SECRET, NULL);

        assert_quote(text, -1, WITHHELD);
    }
    enroller_guard_secret(NULL);
}

static void
test_odd_secrets(void)
{
    static const char *const secrets[] = {"7", "!?*", "größe"};

    for (gsize i = 0; i < G_N_ELEMENTS(secrets); i++) {
        g_autofree char *text = g_strdup_printf("not %s", secrets[i]);

        enroller_guard_secret(secrets[i]);
        assert_quote(text, -1, WITHHELD);
        assert_quote("", -1, "");
    }
    enroller_guard_secret(NULL);
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/enroller/quote/plain", test_plain);
    g_test_add_func("/enroller/quote/spellings", test_spellings);
    g_test_add_func("/enroller/quote/cut", test_cut);
    g_test_add_func("/enroller/quote/odd-secrets", test_odd_secrets);
    return g_test_run();
}
