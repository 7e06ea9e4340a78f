/* The login password goes only to a profile that is as policy installed it. */
#include "policy/release.h"
#include "preview.h"

#define EAP NM_SETTING_802_1X_SETTING_NAME

static NMConnection *
install(Preview *preview, OncOrigin origin)
{
    preview->origin = origin;
    return preview_network(preview,
                           "'Type': 'WiFi', 'WiFi': {'SSID': 's', 'Security': 'WPA-EAP', 'EAP': "
                           "{'Outer': 'PEAP', 'Identity': 'u', 'Password': '${PASSWORD}', "
                           "'SaveCredentials': true, 'DomainSuffixMatch': ['radius.example']}}");
}

static void
test_only_user_policy(void)
{
    static const OncOrigin origins[] = {ONC_ORIGIN_DEVICE_POLICY, ONC_ORIGIN_USER_POLICY,
                                        ONC_ORIGIN_IMPORT};
    g_autoptr(Preview) preview = preview_new();

    for (gsize i = 0; i < G_N_ELEMENTS(origins); i++) {
        g_assert_nonnull(install(preview, origins[i]));
        g_assert_cmpint(oncd_network_gets_password(preview->state->networks->pdata[0]), ==,
                        origins[i] == ONC_ORIGIN_USER_POLICY);
    }
}

/* Whether the profile passes with one property changed. */
static gboolean
passes(Preview *preview, const char *setting, const char *property, ...)
{
    g_autoptr(NMConnection) edited = nm_simple_connection_new_clone(preview->profiles->pdata[0]);
    va_list value;

    va_start(value, property);
    g_object_set_valist(G_OBJECT(nm_connection_get_setting_by_name(edited, setting)), property,
                        value);
    va_end(value);
    return oncd_profile_is_as_installed(edited, EAP, preview->state->networks->pdata[0]);
}

static void
test_edits(void)
{
    g_autoptr(Preview) preview = preview_new();
    NMConnection *profile = install(preview, ONC_ORIGIN_USER_POLICY);

    g_assert_true(passes(preview, "connection", "id", "Another name", NULL));
    g_assert_true(passes(preview, EAP, "private-key-password-flags", 4, NULL));
    g_assert_false(passes(preview, EAP, "domain-suffix-match", "mine.example", NULL));
    g_assert_false(passes(preview, EAP, "eap", (const char *[]){"leap", NULL}, NULL));
    g_assert_false(passes(preview, EAP, "password-flags", 0, NULL));
    g_assert_false(passes(preview, EAP, "password-flags", 1, NULL));
    g_assert_false(passes(preview, "connection", "permissions", NULL, NULL));
    g_assert_false(passes(preview, "connection", "permissions",
                          (const char *[]){"user:user", "user:eve", NULL}, NULL));
    g_assert_false(oncd_profile_is_as_installed(profile, NM_SETTING_WIRELESS_SECURITY_SETTING_NAME,
                                                preview->state->networks->pdata[0]));
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/release/only-user-policy", test_only_user_policy);
    g_test_add_func("/release/edits", test_edits);
    return g_test_run();
}
