/* The fields that every physical link has, and the types that are refused. */
#include "common/proxy.h"
#include "preview.h"

#define WIRED "'Type': 'Ethernet', 'Ethernet': {}, *"
#define STATIC "'IPAddressConfigType': 'Static', 'NameServersConfigType': 'Static', "
#define ADDRESS "'IPAddress': '192.0.2.7', 'RoutingPrefix': 24, 'Gateway': '192.0.2.1'"
#define DNS "'NameServers': ['192.0.2.53']"
#define CONFIG(members) "'StaticIPConfig': {" members "}"

static void
test_general(void)
{
    static const PreviewCase cases[] = {
        {"'Priority': 7", "",
         "connection.autoconnect-priority=7 connection.metered= connection.autoconnect="},
        {"'Priority': 5000", "approximated", "connection.autoconnect-priority=999"},
        {"'Metered': true", "", "connection.metered=1"},
        {"'Metered': false", "", "connection.metered=2"},
        {"'CheckCaptivePortal': 'True'", "not-applied", "ipv4.method=auto"},
    };
    g_autoptr(Preview) preview = preview_new();

    preview_assert_cases(preview, WIRED, cases);
}

static void
test_addresses(void)
{
    static const PreviewCase cases[] = {
        {STATIC CONFIG(ADDRESS ", " DNS), "",
         "ipv4.method=manual ipv4.address1=192.0.2.7/24,192.0.2.1 ipv6.method=auto"},
        {CONFIG(ADDRESS ", " DNS), "", "ipv4.method=manual ipv4.dns=192.0.2.53;"},
        {"'IPAddressConfigType': 'Static', " CONFIG(ADDRESS), "no-name-servers",
         "ipv4.method=manual"},
        {"'IPAddressConfigType': 'DHCP', " CONFIG(ADDRESS ", " DNS), "not-applied not-applied",
         "ipv4.method=auto ipv4.address1= ipv4.dns="},
        {"'IPAddressConfigType': 'Static', " CONFIG(
             "'Type': 'IPv6', 'IPAddress': 'fd00::7', 'RoutingPrefix': 64, 'Gateway': 'fe80::1'"),
         "", "ipv4.method=auto ipv6.method=manual ipv6.address1=fd00::7/64,fe80::1"},
        {CONFIG("'IPAddress': '192.0.2.7/24', 'RoutingPrefix': 24, 'Gateway': '192.0.2.1'"),
         "bad-address", NULL},
        {CONFIG("'IPAddress': '192.0.2.7', 'RoutingPrefix': 24, 'Gateway': 'fd00::1'"),
         "bad-address", NULL},
        {CONFIG("'MTU': 1400"), "", "ethernet.mtu=1400"},
        {CONFIG("'MTU': 0"), "", "ethernet.mtu="},
        {CONFIG("'MTU': 20"), "bad-mtu", NULL},
    };
    g_autoptr(Preview) preview = preview_new();

    preview_assert_cases(preview, WIRED, cases);
}

static void
test_dns(void)
{
    static const PreviewCase cases[] = {
        {"'NameServers': ['192.0.2.53', 'fd00::53', '0.0.0.0']", "",
         "ipv4.dns=192.0.2.53; ipv6.dns=fd00::53; ipv4.ignore-auto-dns=true "
         "ipv6.ignore-auto-dns=true ipv4.method=auto"},
        {"'NameServers': ['0.0.0.0']", "", "ipv4.dns= ipv4.ignore-auto-dns="},
        {"'NameServers': ['dns.example.org']", "bad-address", NULL},
        {DNS ", 'SearchDomains': ['.a.org', 'b\\u00fccher.example']", "",
         "ipv4.dns-search=a.org;xn--bcher-kva.example;"},
        {DNS ", 'SearchDomains': ['a.org\\nnameserver 192.0.2.66']", "bad-domain", NULL},
        {DNS ", 'SearchDomains': ['~.']", "bad-domain", NULL},
    };
    g_autoptr(Preview) preview = preview_new();

    preview_assert_cases(preview,
                         "'Type': 'Ethernet', 'Ethernet': {}, 'NameServersConfigType': 'Static', "
                         "'StaticIPConfig': {*}",
                         cases);
}

static void
test_older_form(void)
{
    g_autoptr(Preview) preview = preview_new();

    preview_network(preview,
                    "'Type': 'Ethernet', 'Ethernet': {}, 'NameServers': ['192.0.2.9'], "
                    "'SearchDomains': ['a.org'], 'IPConfigs': [{'Type': 'IPv4', " ADDRESS ", " DNS
                    "}, {'Type': 'IPv6', 'IPAddress': 'fd00::7', 'RoutingPrefix': 64, "
                    "'NameServers': ['fd00::53']}]");
    preview_assert_values(preview,
                          "ipv4.address1=192.0.2.7/24,192.0.2.1 ipv6.address1=fd00::7/64 "
                          "ipv4.dns=192.0.2.53; ipv6.dns=fd00::53; ipv4.dns-search=a.org;");
}

static void
test_routes(void)
{
    static const PreviewCase cases[] = {
        {STATIC CONFIG(ADDRESS ", " DNS ", 'IncludedRoutes': ['10.1.2.3/8']"), "",
         "ipv4.route1=10.0.0.0/8,192.0.2.1"},
        {STATIC CONFIG(ADDRESS ", " DNS ", 'IncludedRoutes': ['10.0.0.0/8'], "
                               "'ExcludedRoutes': ['10.0.0.0/9']"),
         "approximated", "ipv4.route1=10.128.0.0/9,192.0.2.1 ipv4.route2="},
        {CONFIG("'IncludedRoutes': ['10.0.0.0/8']"), "not-applied", "ipv4.route1="},
        {CONFIG("'ExcludedRoutes': ['10.0.0.0/40']"), "bad-address", NULL},
    };
    g_autoptr(Preview) preview = preview_new();

    preview_assert_cases(preview, WIRED, cases);
}

#define MANUAL(host, port)                                                                         \
    "{'Type': 'Manual', 'Manual': {'HTTPProxy': {'Host': '" host "', 'Port': " #port "}}}"

static void
test_proxy(void)
{
    static const PreviewCase cases[] = {
        {"{'Type': 'Direct'}", "", "proxy.method="},
        {"{'Type': 'WPAD'}", "", "proxy.method=1 proxy.pac-url= proxy.pac-script="},
        {"{'Type': 'PAC', 'PAC': 'http://a.org/p'}", "",
         "proxy.method=1 proxy.pac-url=http://a.org/p"},
        {"{'Type': 'PAC', 'PAC': 'proxy.pac'}", "bad-proxy", NULL},
        {"{'Type': 'PAC', 'PAC': 'http://a.org/\\nx'}", "bad-proxy", NULL},
        {MANUAL("a.org", 80), "", "proxy.method=1 proxy.pac-url="},
        {MANUAL("a.org", 0), "bad-proxy", NULL},
        {MANUAL("a.org; PROXY b.org", 80), "bad-proxy", NULL},
        {MANUAL("gopher://a.org", 80), "bad-proxy", NULL},
    };
    g_autoptr(Preview) preview = preview_new();

    preview_assert_cases(preview, "'Type': 'Ethernet', 'Ethernet': {}, 'ProxySettings': *", cases);
}

static void
test_script_gives_settings_back(void)
{
    g_autoptr(json_t) settings = preview_json(
        "{'Type': 'Manual', 'Manual': {'SOCKS': {'Host': 'socks5://A.org:1', 'Port': 2}}, "
        "'ExcludeDomains': ['<local>', '\\\"\\n\\u2028\\\\']}");
    const char *culprit;
    g_autofree char *script = oncd_pac_write(settings, &culprit, NULL);
    g_autofree char *edited = g_strconcat(script, "bypass = [];\n", NULL);
    g_autoptr(json_t) again = oncd_pac_read(script);

    g_assert_true(g_str_is_ascii(script));
    g_assert_true(json_equal(again, settings));
    g_assert_null(oncd_pac_read(edited));
    g_assert_null(oncd_pac_read("function FindProxyForURL(url, host) { return 'DIRECT'; }"));
    g_assert_null(oncd_pac_read("// oncd proxy script 1: {\"Manual\": {\"SOCKS\": 5}}"));
}

static void
test_unsupported_types(void)
{
    static const char *const cases[][2] = {
        {"'Type': 'Tether', 'Tether': {}", "Instant Tethering"},
        {"'Type': 'VPN', 'VPN': {'Type': 'ARCVPN'}", "Android app"},
        {"'Type': 'VPN', 'VPN': {'Type': 'ThirdPartyVPN', 'ThirdPartyVPN': {'ExtensionID': 'a'}}",
         "Chrome extension"},
    };
    g_autoptr(Preview) preview = preview_new();

    preview->origin = ONC_ORIGIN_IMPORT;
    for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_assert_null(preview_network(preview, "%s", cases[i][0]));
        g_assert_nonnull(strstr(onc_findings_first(preview->findings, ONC_SEVERITY_ERROR)->message,
                                cases[i][1]));
    }
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/link/general", test_general);
    g_test_add_func("/link/addresses", test_addresses);
    g_test_add_func("/link/dns", test_dns);
    g_test_add_func("/link/older-form", test_older_form);
    g_test_add_func("/link/routes", test_routes);
    g_test_add_func("/link/proxy", test_proxy);
    g_test_add_func("/link/script-gives-settings-back", test_script_gives_settings_back);
    g_test_add_func("/link/unsupported-types", test_unsupported_types);
    return g_test_run();
}
