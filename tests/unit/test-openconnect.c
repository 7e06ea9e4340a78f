#include "common/export.h"
#include "vpn-preview.h"

#define VPN(members) "'Type': 'VPN', 'VPN': {'Type': 'OpenConnect', " members "}"
#define OPENCONNECT(members) VPN("'Host': 'vpn', 'OpenConnect': {" members "}")
#define FRAME OPENCONNECT("*")

static void
test_server(void)
{
    static const PreviewCase cases[] = {
        {"'Port': 443", "",
         "vpn.gateway=vpn vpn.protocol=anyconnect vpn.cacert= vpn.prevent_invalid_cert=yes "
         "vpn.enable_csd_trojan=no"},
        {"'Protocol': 'Juniper', 'Port': 8443, 'Path': '/a/b'", "",
         "vpn.gateway=vpn:8443/a/b vpn.protocol=nc"},
        {"'Path': '/'", "", "vpn.gateway=vpn"},
        {"'Path': 'a\\nDATA_KEY=b'", "bad-value", NULL},
        {"'Protocol': 'SSTP'", "bad-value", NULL},
        {"'ServerCARefs': ['ca', 'ca2'], 'UseSystemCAs': true", "", ""},
        {"'ServerCARefs': ['ca']", "approximated", ""},
        {"'ServerCARefs': ['ca'], 'UseSystemCAs': false", "unsupported-server-check", NULL},
        {"'ServerCARefs': ['nowhere']", "dangling-ref", NULL},
        {"'ServerCARef': 'ca'", "near-miss", NULL},
    };
    static const PreviewCase hosts[] = {
        {"'Host': 'fd00::1'", "", "vpn.gateway=[fd00::1]"},
        {"'Host': 'vpn', 'AutoConnect': true", "autoconnect-needs-secret", ""},
        {"'Host': 'https://vpn/staff'", "bad-value", NULL},
        {"'Host': '--script=x'", "bad-value", NULL},
        {"'Host': ''", "missing-field", NULL},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, FRAME, cases);
    vpn_preview_assert_cases(preview, VPN("*, 'OpenConnect': {}"), hosts);
}

static void
test_login(void)
{
    static const PreviewCase cases[] = {
        {"'Username': 'u', 'Group': 'g'", "",
         "vpn-secrets.form:main:username=u vpn-secrets.form:main:group_list=g"},
        {"'Protocol': 'GlobalProtect', 'Username': 'u'", "",
         "vpn.protocol=gp vpn-secrets.form:_login:user=u"},
        {"'Protocol': 'F5', 'Username': 'u'", "not-applied", "vpn.protocol=f5"},
        {"'Password': 'p'", "not-applied", "vpn-secrets.password="},
        {"'ClientCertType': 'Ref', 'ClientCertRef': 'me'", "", "vpn.authtype=cert"},
        {"'UserAgent': 'AnyConnect', 'ReportedOS': 'win'", "",
         "vpn.useragent=AnyConnect vpn.reported_os=win"},
        {"'Username': 'u\\nDATA_KEY=csd_wrapper'", "bad-value", NULL},
        {"'UserAgent': 'a\\r\\nCookie: b'", "bad-value", NULL},
    };
    static const PreviewCase for_all_users[] = {
        {"'Username': 'u'", "not-applied", "vpn-secrets.form:main:username= vpn.cookie-flags=3"},
        {"'ClientCertType': 'Ref', 'ClientCertRef': 'me'", "needs-one-user", ""},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, FRAME, for_all_users);
    preview->origin = ONC_ORIGIN_IMPORT;
    vpn_preview_assert_cases(preview, FRAME, cases);
}

static void
test_ip(void)
{
    static const PreviewCase cases[] = {
        {"'IncludedRoutes': ['10.0.0.0/8', 'fd00::/8'], 'ExcludedRoutes': ['10.0.0.0/9']", "",
         "ipv4.route1=10.128.0.0/9 ipv6.route1=fd00::/8 ipv4.never-default="},
        {"'MTU': 1300, 'NameServers': ['10.0.0.1']", "", "vpn.mtu=1300 ipv4.dns=10.0.0.1;"},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, OPENCONNECT("") ", 'StaticIPConfig': {*}", cases);
}

static void
test_missing_plugin(void)
{
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_install(preview, "openvpn");
    g_assert_nonnull(preview_network(preview, OPENCONNECT("")));
    g_assert_nonnull(strstr(onc_findings_find(preview->findings, "missing-vpn-plugin")->message,
                            "network-manager-openconnect"));
}

static void
test_export_of_a_foreign_profile(void)
{
    g_autoptr(Preview) preview = vpn_preview_new();
    g_autoptr(GError) error = NULL;
    NMConnection *profile = preview_network(preview, OPENCONNECT(""));
    NMSettingVpn *setting = nm_connection_get_setting_vpn(profile);
    g_autoptr(json_t) expected = preview_json(
        "{'Protocol': 'Juniper', 'Port': 4443, 'Path': 'staff', 'UseSystemCAs': true}");

    nm_setting_vpn_add_data_item(setting, "gateway", "https://[fd00::1]:4443/staff");
    nm_setting_vpn_add_data_item(setting, "protocol", "juniper");
    g_autoptr(json_t) network = oncd_export_network(profile, &error);
    g_assert_no_error(error);
    g_assert_cmpstr(json_string_value(onc_json_lookup(network, "VPN.Host")), ==, "fd00::1");
    g_assert_true(json_equal(onc_json_lookup(network, "VPN.OpenConnect"), expected));

    nm_setting_vpn_add_data_item(setting, "protocol", "future");
    g_assert_null(oncd_export_network(profile, &error));
    g_assert_nonnull(strstr(error->message, "future"));
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/openconnect/server", test_server);
    g_test_add_func("/openconnect/login", test_login);
    g_test_add_func("/openconnect/ip", test_ip);
    g_test_add_func("/openconnect/missing-plugin", test_missing_plugin);
    g_test_add_func("/openconnect/export-of-a-foreign-profile", test_export_of_a_foreign_profile);
    return g_test_run();
}
