#include "vpn-preview.h"

#define VPN(type, members) "'Type': 'VPN', 'VPN': {'Type': '" type "', 'Host': 'vpn', " members "}"
#define IKE(version, members) "'IPsec': {'IKEVersion': " #version ", " members "}"
#define PSK(key) "'AuthenticationType': 'PSK', 'SaveCredentials': true, 'PSK': '" key "'"
#define LONG_PSK PSK("12345678901234567890")
#define CERT "'AuthenticationType': 'Cert', 'ClientCertType': 'Ref', 'ClientCertRef': 'me'"
#define CA "'ServerCARefs': ['ca']"
#define EAP(members) "'AuthenticationType': 'EAP', 'EAP': {" members "}"
#define ACCOUNT(name, password)                                                                    \
    "'Username': '" name "', 'Password': '" password "', 'SaveCredentials': true"
#define XAUTH(name, password) "'XAUTH': {" ACCOUNT(name, password) "}"
#define L2TP "'L2TP': {" ACCOUNT("u", "p") "}"
#define ROUTES ", 'StaticIPConfig': {*}"

#define X14(text) text text text text text text text text text text text text text text
#define OVER_A_LINE_OF_VPNC X14(X14("x"))

static void
test_ikev2(void)
{
    static const PreviewCase cases[] = {
        {LONG_PSK ", 'LocalIdentity': 'l', 'RemoteIdentity': 'r'", "",
         "vpn.address=vpn vpn.method=psk vpn.virtual=yes vpn.local-identity=l "
         "vpn.remote-identity=r "
         "vpn-secrets.password=12345678901234567890 vpn.remote-ts="},
        {PSK("1234567890123456789"), "psk-too-short", NULL},
        {"'AuthenticationType': 'PSK'", "", "vpn.password-flags=2"},
        {CERT ", " CA, "", "vpn.method=cert vpn.cert-source=file"},
        {LONG_PSK ", 'EAP': {'Outer': 'MSCHAPv2'}", "not-applied", "vpn.method=psk"},
        {CA
         ", " EAP("'Outer': 'MSCHAPv2', 'Identity': 'u', 'Password': 'p', 'SaveCredentials': true"),
         "", "vpn.method=eap vpn.user=u vpn-secrets.password=p"},
        {EAP("'Outer': 'MSCHAPv2'"), "", "vpn.certificate= vpn.password-flags=2"},
        {EAP("'Outer': 'MSCHAPv2', 'UseSystemCAs': false"), "no-server-ca", NULL},
        {CA ", " EAP("'Outer': 'MSCHAPv2', 'DomainSuffixMatch': ['a']"), "unsupported-server-check",
         NULL},
        {CA ", " EAP("'Outer': 'EAP-TLS', 'ClientCertType': 'Ref', 'ClientCertRef': 'me'"), "",
         "vpn.method=eap-tls"},
    };
    static const PreviewCase routes[] = {
        {"'IncludedRoutes': ['10.0.0.0/8'], 'ExcludedRoutes': ['10.0.0.0/9']", "",
         "vpn.remote-ts=10.128.0.0/9 ipv4.route1="},
        {"'ExcludedRoutes': ['0.0.0.0/1']", "", "vpn.remote-ts=128.0.0.0/1;::/0"},
        {"'ExcludedRoutes': ['0.0.0.0/0', '::/0']", "bad-value", NULL},
        {"'ExcludedRoutes': ['2001:db8::1', 'fd00::1', '10.0.0.1']", "too-many", NULL},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, VPN("IPsec", IKE(2, "*")), cases);
    vpn_preview_assert_cases(preview, VPN("IPsec", IKE(2, LONG_PSK)) ROUTES, routes);
}

static void
test_each_root_gets_a_profile(void)
{
    g_autoptr(Preview) preview = vpn_preview_new();
    const char *third = preview_add_certificate(preview, "ca3", "Authority");

    preview_network(preview, VPN("IPsec", IKE(2, CERT ", 'ServerCARefs': ['ca', 'ca3']")));
    g_assert_cmpuint(preview->profiles->len, ==, 2);
    g_assert_cmpstr(preview_file(preview, preview_value(preview, 1, "vpn.certificate"))->text, ==,
                    third);
    g_assert_cmpstr(preview_value(preview, 1, "vpn.userkey"), ==,
                    preview_value(preview, 0, "vpn.userkey"));
    vpn_preview_assert_round_trip(preview);
}

static void
test_vpnc(void)
{
    static const PreviewCase cases[] = {
        {PSK("k") ", 'Group': 'g', " XAUTH("u", "p"), "",
         "vpn.service-type=org.freedesktop.NetworkManager.vpnc"},
        {PSK("k") ", 'Group': 'g'", "", "vpn.service-type=org.freedesktop.NetworkManager.vpnc"},
        {PSK("k"), "unsupported", NULL},
        {CERT ", " CA ", 'Group': 'g'", "unsupported", NULL},
        {PSK("k") ", 'Group': 'g\\nDebug 99'", "bad-value", NULL},
        {PSK("k\\rDebug 99") ", 'Group': 'g'", "bad-value", NULL},
        {PSK(OVER_A_LINE_OF_VPNC) ", 'Group': 'g'", "too-long", NULL},
        {PSK("k") ", 'Group': '" OVER_A_LINE_OF_VPNC "'", "too-long", NULL},
        {PSK("k") ", 'Group': 'g', " XAUTH(OVER_A_LINE_OF_VPNC, "p"), "too-long", NULL},
        {PSK("k") ", 'Group': 'g', " XAUTH("u", OVER_A_LINE_OF_VPNC), "too-long", NULL},
    };
    static const PreviewCase routes[] = {
        {"'IncludedRoutes': ['10.0.0.0/8', 'fd00::/8']", "not-applied",
         "ipv4.route1=10.0.0.0/8 ipv6.route1= ipv4.never-default="},
        {"'IncludedRoutes': ['0.0.0.0/0'], 'ExcludedRoutes': ['10.0.0.0/8']", "",
         "ipv4.route1=0.0.0.0/0"},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, VPN("IPsec", IKE(1, "*")), cases);
    vpn_preview_assert_cases(preview, VPN("IPsec", IKE(1, PSK("k") ", 'Group': 'g'")) ROUTES,
                             routes);

    preview_network(preview, VPN("IPsec", IKE(1, PSK("k ") ", 'Group': 'g', " XAUTH("u", "p"))));
    g_assert_cmpstr(preview_value(preview, 0, "vpn-secrets.IPSec secret"), ==, "\"k \"");
    g_assert_cmpstr(preview_value(preview, 0, "vpn.Xauth username"), ==, "u");
    vpn_preview_assert_round_trip(preview);

    g_assert_null(preview_network(preview,
                                  "'Type': 'VPN', 'VPN': {'Type': 'IPsec', 'Host': '%s', %s}",
                                  OVER_A_LINE_OF_VPNC, IKE(1, PSK("k") ", 'Group': 'g'")));
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_WARNING), ==, "too-long");
}

static void
test_libreswan_where_vpnc_is_missing(void)
{
    static const PreviewCase cases[] = {
        {PSK("k") ", 'Group': 'g', " XAUTH("u", "p"), "",
         "vpn.right=vpn vpn.leftid=g vpn.leftxauthusername=u vpn-secrets.pskvalue=k "
         "vpn-secrets.xauthpassword=p vpn.rightsubnet="},
        {PSK("k") ", " XAUTH("u", "p"), "", "vpn.right=vpn vpn.leftid="},
        {PSK("k") ", 'Group': 'g'", "missing-vpn-plugin", "vpn.right="},
        {PSK("k\\\"") ", " XAUTH("u", "p"), "bad-value", NULL},
        {PSK("k") ", " XAUTH("u debug=all", "p"), "bad-value", NULL},
    };
    static const PreviewCase routes[] = {
        {"'IncludedRoutes': ['10.0.0.0/8']", "", "vpn.rightsubnet=10.0.0.0/8"},
        {"'ExcludedRoutes': ['10.0.0.0/8']", "unsupported", NULL},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_install(preview, "libreswan");
    vpn_preview_assert_cases(preview, VPN("IPsec", IKE(1, "*")), cases);
    vpn_preview_assert_cases(preview, VPN("IPsec", IKE(1, PSK("k") ", " XAUTH("u", "p"))) ROUTES,
                             routes);
}

static void
test_l2tp(void)
{
    static const PreviewCase cases[] = {
        {IKE(1, PSK("k")) ", " L2TP, "",
         "vpn.gateway=vpn vpn.ipsec-enabled=yes vpn.machine-auth-type=psk vpn-secrets.ipsec-psk=k "
         "vpn.user=u vpn-secrets.password=p vpn.lcp-echo-interval=30 ipv4.never-default="},
        {IKE(1, PSK("0s#")) ", " L2TP, "", "vpn-secrets.ipsec-psk=0sMHMj"},
        {IKE(1, PSK("k")) ", 'L2TP': {'LcpEchoDisabled': true, 'Username': 'D\\\\u'}", "",
         "vpn.lcp-echo-interval= vpn.domain=D vpn.user=u vpn.password-flags=2"},
        {IKE(2, PSK("k") ", 'RemoteIdentity': '@r'") ", " L2TP, "spec-rule",
         "vpn.ipsec-ikev2=yes vpn.ipsec-remote-id=@r"},
        {IKE(1, PSK("k") ", 'Group': 'g', " XAUTH("u", "p")) ", " L2TP,
         "spec-rule not-applied not-applied", ""},
        {IKE(2, PSK("k") ", 'RemoteIdentity': 'r x=y'") ", " L2TP, "spec-rule bad-value", NULL},
        {IKE(1, PSK("0s\\n")) ", " L2TP, "bad-value", NULL},
        {IKE(1, PSK("k")) ", 'L2TP': {'Username': 'u debug'}", "bad-value", NULL},
        {IKE(1, PSK("k")) ", 'L2TP': {'Username': 'u\\\"'}", "bad-value", NULL},
        {IKE(1, PSK("k")) ", 'L2TP': {'Username': 'D\\n\\\\u'}", "bad-value", NULL},
        {IKE(1, CERT ", " CA) ", " L2TP, "", "vpn.machine-auth-type=tls vpn.user-cert="},
    };
    static const PreviewCase routes[] = {
        {"'ExcludedRoutes': ['0.0.0.0/2'], 'MTU': 1300", "",
         "ipv4.never-default=true ipv4.route1=64.0.0.0/2 ipv4.route2=128.0.0.0/1 "
         "ipv4.dns-search=~; vpn.mtu=1300"},
        {"'ExcludedRoutes': ['0.0.0.0/1']", "", "ipv4.route1=128.0.0.0/1 ipv4.dns-search="},
        {"'IncludedRoutes': ['10.0.0.0/8']", "", "ipv4.never-default= ipv4.route1=10.0.0.0/8"},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, VPN("L2TP-IPsec", "*"), cases);
    g_assert_true(g_str_has_prefix(preview_value(preview, 0, "vpn.machine-key"), "/etc/ipsec.d/"));
    g_assert_true(g_str_has_prefix(preview_value(preview, 0, "vpn.machine-ca"), "/etc/ipsec.d/"));
    vpn_preview_assert_cases(preview, VPN("L2TP-IPsec", IKE(1, PSK("k")) ", " L2TP) ROUTES, routes);
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/ipsec/ikev2", test_ikev2);
    g_test_add_func("/ipsec/each-root-gets-a-profile", test_each_root_gets_a_profile);
    g_test_add_func("/ipsec/vpnc", test_vpnc);
    g_test_add_func("/ipsec/libreswan", test_libreswan_where_vpnc_is_missing);
    g_test_add_func("/ipsec/l2tp", test_l2tp);
    return g_test_run();
}
