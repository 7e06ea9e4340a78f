#include "system/facts.h"
#include "common/registry.h"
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
        {"'AuthenticationType': 'PSK'", "", "vpn.password-flags=3"},
        {CERT ", " CA, "", "vpn.method=cert vpn.cert-source=file"},
        {LONG_PSK ", 'EAP': {'Outer': 'MSCHAPv2'}", "not-applied", "vpn.method=psk"},
        {CA
         ", " EAP("'Outer': 'MSCHAPv2', 'Identity': 'u', 'Password': 'p', 'SaveCredentials': true"),
         "", "vpn.method=eap vpn.user=u vpn-secrets.password=p"},
        {EAP("'Outer': 'MSCHAPv2'"), "", "vpn.certificate= vpn.password-flags=3"},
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
test_each_root_of_a_bundle_gets_a_profile(void)
{
    static const char *const frames[] = {
        VPN("IPsec", IKE(2, CERT ", 'ServerCARefs': ['both']")),
        VPN("L2TP-IPsec", IKE(1, CERT ", 'ServerCARefs': ['both']") ", " L2TP)};
    static const char *const keys[] = {"vpn.certificate", "vpn.machine-ca"};
    g_autoptr(Preview) preview = vpn_preview_new();
    const char *first = preview_add_certificate(preview, "first", "Authority");
    const char *second = preview_add_certificate(preview, "second", "Authority");

    json_array_append_new(preview->certificates, json_pack("{ss ss ss+}", "GUID", "both", "Type",
                                                           "Authority", "X509", first, second));
    for (gsize i = 0; i < G_N_ELEMENTS(frames); i++) {
        preview_network(preview, "%s", frames[i]);
        g_assert_cmpuint(preview->profiles->len, ==, 2);
        g_assert_cmpstr(preview_file(preview, preview_value(preview, 0, keys[i]))->text, ==, first);
        g_assert_cmpstr(preview_file(preview, preview_value(preview, 1, keys[i]))->text, ==,
                        second);
    }
}

static void
test_vpnc(void)
{
    static const PreviewCase cases[] = {
        {PSK("k") ", 'Group': 'g', " XAUTH("u", "p"), "",
         "vpn.service-type=org.freedesktop.NetworkManager.vpnc"},
        {PSK("k") ", 'Group': 'g'", "", "vpn.service-type=org.freedesktop.NetworkManager.vpnc"},
        {PSK("k"), "unsupported", NULL},
        {PSK("k") ", " XAUTH("u", "p"), "unsupported", NULL},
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
test_l2tp(void)
{
    static const PreviewCase cases[] = {
        {IKE(1, PSK("k")) ", " L2TP, "",
         "vpn.gateway=vpn vpn.ipsec-enabled=yes vpn.machine-auth-type=psk vpn-secrets.ipsec-psk=k "
         "vpn.user=u vpn-secrets.password=p vpn.lcp-echo-interval=30 ipv4.never-default="},
        {IKE(1, PSK("0s#")) ", " L2TP, "", "vpn-secrets.ipsec-psk=0sMHMj"},
        {IKE(1, PSK("k")) ", 'L2TP': {'LcpEchoDisabled': true, 'Username': 'D\\\\u'}", "",
         "vpn.lcp-echo-interval= vpn.domain=D vpn.user=u vpn.password-flags=3"},
        {IKE(2, PSK("k") ", 'RemoteIdentity': '@r'") ", " L2TP, "spec-rule",
         "vpn.ipsec-ikev2=yes vpn.ipsec-remote-id=@r"},
        {IKE(1, PSK("k") ", 'Group': 'g', " XAUTH("u", "p")) ", " L2TP,
         "spec-rule not-applied not-applied", ""},
        {IKE(2, PSK("k") ", 'RemoteIdentity': 'r x=y'") ", " L2TP, "spec-rule bad-value", NULL},
        {IKE(1, PSK("0s\\n")) ", " L2TP, "bad-value", NULL},
        {IKE(1, PSK("k")) ", 'L2TP': {'Username': 'A #D\\\\C E#'}", "", "vpn.gateway=vpn"},
        {IKE(1, PSK("k")) ", 'L2TP': {'Username': 'u\\\"'}", "bad-value", NULL},
        {IKE(1, PSK("k")) ", 'L2TP': {'Username': 'D\\n\\\\u'}", "bad-value", NULL},
        {IKE(1, PSK("k")) ", 'L2TP': {'Username': 'D\\\"\\\\u'}", "bad-value", NULL},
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

#define SERVICE(name, facts) "'services': {'org.freedesktop.NetworkManager." name "': {" facts "}}"

static void
test_l2tp_goes_by_what_its_service_can_do(void)
{
    static const PreviewCase old[] = {
        {IKE(1, PSK("k")) ", 'L2TP': {'Username': 'Carol Example'}", "unsupported", NULL},
        {IKE(1, PSK("k")) ", 'L2TP': {'Username': 'Our Domain\\\\carol'}", "", "vpn.user=carol"},
        {IKE(1, PSK("k") ", 'Group': 'g'") ", " L2TP, "not-applied", "vpn.ipsec-group-name="},
    };
    static const PreviewCase new[] = {
        {IKE(1, PSK("k")) ", 'L2TP': {'Username': 'Carol Example'}", "", ""},
        {IKE(1, PSK("k") ", 'Group': 'g'") ", " L2TP, "", "vpn.ipsec-group-name=@g"},
        {IKE(1, PSK("k") ", 'Group': 'g h'") ", " L2TP, "bad-value", NULL},
    };
    const char *over_ipv6 =
        "'Type': 'VPN', 'VPN': {'Type': 'L2TP-IPsec', 'Host': '2001:db8::1', " IKE(
            1, PSK("k")) ", " L2TP "}";
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_set_facts(
        preview, SERVICE("l2tp", "'unquoted_user': true, 'group': false, 'ipv6_server': false"));
    vpn_preview_assert_cases(preview, VPN("L2TP-IPsec", "*"), old);
    g_assert_null(preview_network(preview, "%s", over_ipv6));

    vpn_preview_set_facts(
        preview, SERVICE("l2tp", "'unquoted_user': false, 'group': true, 'ipv6_server': true"));
    vpn_preview_assert_cases(preview, VPN("L2TP-IPsec", "*"), new);
    g_assert_nonnull(preview_network(preview, "%s", over_ipv6));
}

static void
test_proposals(void)
{
    static const PreviewCase ikev2[] = {
        {"'IKEProposals': ['aes128-sha1-modp2048', 'aes256gcm16-prfsha384-ecp384']", "",
         "vpn.proposal=yes vpn.ike=aes128-sha1-modp2048;aes256gcm16-prfsha384-ecp384 vpn.esp="},
        {"'ESPProposals': ['3des-md5']", "weak-cipher", "vpn.proposal=yes vpn.esp=3des-md5"},
        {"'IKEProposals': []", "", "vpn.proposal="},
        {"'IKEProposals': ['aes128-sha1']", "bad-value", NULL},
        {"'ESPProposals': ['null-sha1']", "bad-value", NULL},
        {"'ESPProposals': ['aes128-sha1\\n leftupdown=x']", "bad-value", NULL},
    };
    static const PreviewCase strongswan[] = {
        {"'IKEProposals': ['3des-md5-modp1024', 'aes128-sha1-ecp256'], 'ESPProposals': "
         "['aes128-sha256']",
         "weak-cipher",
         "vpn.ipsec-ike=3des-md5-modp1024,aes128-sha1-ecp256! vpn.ipsec-esp=aes128-sha256!"},
    };
    static const PreviewCase libreswan[] = {
        {"'IKEProposals': ['aes128-sha1-ecp256']", "", "vpn.ipsec-ike=aes128-sha1-ecp256"},
        {"'IKEProposals': ['aes128-sha1-modp1024']", "weak-cipher unsupported-proposal", ""},
    };
    static const PreviewCase vpnc[] = {
        {"'IKEProposals': ['aes128-sha256-modp2048']", "unsupported", NULL},
        {"'IKEProposals': ['aes128-md5-modp2048']", "weak-cipher unsupported", NULL},
        {"'IKEProposals': ['3des-sha1-modp1536'], 'ESPProposals': ['aes128-sha1-modp2048']",
         "weak-cipher", ""},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, VPN("IPsec", IKE(2, LONG_PSK ", *")), ikev2);
    vpn_preview_assert_cases(preview, VPN("L2TP-IPsec", IKE(1, PSK("k") ", *") ", " L2TP),
                             strongswan);
    vpn_preview_set_facts(
        preview, "'ipsec': {'daemon': 'libreswan'}, " SERVICE("vpnc", "'weak_hashes': false"));
    vpn_preview_assert_cases(preview, VPN("L2TP-IPsec", IKE(1, PSK("k") ", *") ", " L2TP),
                             libreswan);
    vpn_preview_assert_cases(preview, VPN("IPsec", IKE(1, PSK("k") ", 'Group': 'g', *")), vpnc);
    g_assert_cmpstr(preview_value(preview, 0, "vpn.IKE DH Group"), ==, "dh5");
    g_assert_cmpstr(preview_value(preview, 0, "vpn.Perfect Forward Secrecy"), ==, "dh14");
    g_assert_cmpstr(preview_value(preview, 0, "vpn.Enable Single DES"), ==, "yes");
}

/* A scratch folder. G_TEST_OPTION_ISOLATE_DIRS would do, but it leaks in GLib 2.74. */
typedef char Root;

static void
root_remove(Root *root)
{
    const char *argv[] = {"rm", "-r", root, NULL};

    g_assert_true(g_spawn_sync(NULL, (char **) argv, NULL, G_SPAWN_SEARCH_PATH, NULL, NULL, NULL,
                               NULL, NULL, NULL));
    g_free(root);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Root, root_remove)

static void
put_file(const char *root, const char *name, const char *text)
{
    g_autofree char *path = g_build_filename(root, name, NULL);
    g_autofree char *folder = g_path_get_dirname(path);

    g_assert_cmpint(g_mkdir_with_parents(folder, 0700), ==, 0);
    g_assert_true(g_file_set_contents(path, text, -1, NULL));
}

static const char *
l2tp_codes_in(Preview *preview, const char *root)
{
    json_decref(preview->machine->facts);
    preview->machine->facts = oncd_facts_gather(root);
    preview_network(preview, VPN("L2TP-IPsec", IKE(1, PSK("k")) ", " L2TP));
    return preview_codes(preview, ONC_SEVERITY_WARNING);
}

#define LIBRESWAN(version) "export IPSEC_VERSION=\"" version "\"\necho Libreswan\n"

/* The virtual machine cannot have Libreswan beside its strongSwan servers. */
static void
test_libreswan_may_drop_ikev1(void)
{
    static const struct {
        const char *path;
        const char *text;
        const char *codes;
    } steps[] = {
        {"etc/ipsec.conf", "config setup\n\t#ikev1-policy=accept\ninclude ipsec.d/*.conf\n",
         "missing-ipsec-daemon"},
        {"usr/sbin/ipsec", LIBRESWAN("4.15"), ""},
        {"usr/sbin/ipsec", LIBRESWAN("5.2"), "no-ikev1"},
        {"etc/ipsec.d/a.conf", "config setup\n\tikev1-policy = accept\n", ""},
        {"etc/ipsec.d/a.conf", "config setup\n\tikev1-policy=drop # not accept\n", "no-ikev1"},
        {"etc/ipsec.d/a.conf", "include /etc/ipsec.conf\n", "no-ikev1"},
        {"usr/sbin/ipsec", LIBRESWAN("4.10"), ""},
        {"etc/debian_version", "12\n", "no-ikev1"},
    };
    g_autoptr(Preview) preview = vpn_preview_new();
    g_autoptr(Root) root = g_dir_make_tmp(NULL, NULL);

    vpn_preview_install(preview, "l2tp");
    put_file(root, "usr/lib/NetworkManager/VPN/l2tp.name",
             "[VPN Connection]\nservice=org.freedesktop.NetworkManager.l2tp\nprogram=/l2tp\n");
    for (gsize i = 0; i < G_N_ELEMENTS(steps); i++) {
        put_file(root, steps[i].path, steps[i].text);
        g_assert_cmpstr(l2tp_codes_in(preview, root), ==, steps[i].codes);
    }
}

/* The cause of the first sign that the log has, or NULL. */
static const char *
find_cause(NMConnection *profile, const char *log)
{
    for (const OncdLogSign *sign = oncd_plugins_find_claimant(profile)->log_signs; sign->pattern;
         sign++) {
        if (g_regex_match_simple(sign->pattern, log, G_REGEX_MULTILINE, 0))
            return sign->cause;
    }
    return NULL;
}

#define WRONG_KEY "05[IKE] signature validation failed, looking for another key\n"
#define PROVED(who) "05[IKE] authentication of " who " with ECDSA_WITH_SHA256_DER successful\n"

static void
test_an_impostor_after_the_real_server(void)
{
    g_autoptr(Preview) preview = vpn_preview_new();
    NMConnection *profile = preview_network(preview, VPN("IPsec", IKE(2, CERT ", " CA)));

    g_assert_cmpstr(find_cause(profile, PROVED("'me' (myself)") WRONG_KEY), ==, "server-untrusted");
    g_assert_null(find_cause(profile, WRONG_KEY PROVED("'vpn'")));
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/ipsec/ikev2", test_ikev2);
    g_test_add_func("/ipsec/each-root-gets-a-profile", test_each_root_gets_a_profile);
    g_test_add_func("/ipsec/bundle", test_each_root_of_a_bundle_gets_a_profile);
    g_test_add_func("/ipsec/vpnc", test_vpnc);
    g_test_add_func("/ipsec/l2tp", test_l2tp);
    g_test_add_func("/ipsec/l2tp-by-version", test_l2tp_goes_by_what_its_service_can_do);
    g_test_add_func("/ipsec/proposals", test_proposals);
    g_test_add_func("/ipsec/libreswan-and-ikev1", test_libreswan_may_drop_ikev1);
    g_test_add_func("/ipsec/impostor", test_an_impostor_after_the_real_server);
    return g_test_run();
}
