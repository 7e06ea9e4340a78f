#include "common/export.h"
#include "vpn-preview.h"

#define VPN(members) "'Type': 'VPN', 'VPN': {'Type': 'OpenVPN', " members "}"
#define BY_CERTIFICATE "'ServerCARefs': ['ca'], 'ClientCertType': 'Ref', 'ClientCertRef': 'me'"
#define FOLLOWING(members) VPN("'Host': 'vpn', 'OpenVPN': {" members "}")
#define OPENVPN(members) FOLLOWING("'IgnoreDefaultRoute': true, " members)
#define FRAME OPENVPN(BY_CERTIFICATE ", *")
#define CIPHERS "vpn.data-ciphers=AES-256-GCM:AES-128-GCM:?CHACHA20-POLY1305:?"

#define X16(text) text text text text text text text text text text text text text text text text
#define STATIC_KEY(digits)                                                                         \
    "'# a comment\\n-----BEGIN OpenVPN Static key V1-----" digits                                  \
    "-----END OpenVPN Static key V1-----'"
#define DIGITS X16("0123456789abcdef 0123456789abcdef")
#define KEY_OF(digits) "'TLSAuthContents': " STATIC_KEY(digits)
#define KEY KEY_OF(DIGITS)
#define CRYPT "'TLSCryptContents': " STATIC_KEY(DIGITS)

/* 576 bytes and then three more, of which the last two must say 579 - 256. */
#define CRYPT_V2_OF(end)                                                                           \
    "'TLSCryptV2Contents': '-----BEGIN OpenVPN tls-crypt-v2 client key-----\\r\\n" X16(X16("abc")) \
        end " -----END OpenVPN tls-crypt-v2 client key-----'"
#define CRYPT_V2 CRYPT_V2_OF("AAFD")
#define PROXY(members) "'Proto': 'tcp', 'HTTPProxy': {'Port': 3128, " members "}"

static void
test_channel(void)
{
    static const PreviewCase cases[] = {
        {"'Verb': '3'", "",
         "vpn.remote=vpn vpn.port=1194 vpn.proto-tcp= vpn.connection-type=tls vpn.cipher= "
         "vpn.data-ciphers= vpn.comp-lzo= vpn.auth= vpn.reneg-seconds=3600 "
         "vpn.remote-cert-tls=server ipv4.never-default=true ipv6.never-default=true"},
        {"'Proto': 'tcp', 'Port': 443", "", "vpn.proto-tcp=yes vpn.port=443"},
        {"'Proto': 'udp6'", "", "vpn.remote=vpn::udp6"},
        {"'Proto': 'sctp'", "bad-value", NULL},
        {"'Cipher': 'AES-256-CBC'", "", "vpn.cipher=AES-256-CBC " CIPHERS "AES-256-CBC"},
        {"'Cipher': 'BF-CBC'", "weak-cipher", "vpn.cipher= " CIPHERS "BF-CBC"},
        {"'Auth': 'SHA256', 'RenegSec': 0, 'PushPeerInfo': true", "",
         "vpn.auth=SHA256 vpn.reneg-seconds=0 vpn.push-peer-info=yes"},
        {"'CompressionAlgorithm': 'FramingOnly'", "", "vpn.compress=yes"},
        {"'CompressionAlgorithm': 'LZ4-V2', 'CompLZO': 'true'", "",
         "vpn.compress=lz4-v2 vpn.comp-lzo="},
        {"'CompLZO': 'false'", "compression-framing", "vpn.comp-lzo= vpn.compress="},
        {"'CompLZO': 'adaptive', 'CompNoAdapt': true", "", "vpn.comp-lzo=yes"},
        {"'ServerPollTimeout': 360", "", "vpn.connect-timeout=360"},
        {"'ServerPollTimeout': 360, 'ExtraHosts': ['b']", "", "vpn.connect-timeout=45"},
        {"'ExtraHosts': ['b', 'c', 'd']", "", "vpn.connect-timeout=15"},
        {KEY ", 'KeyDirection': '1'", "", "vpn.ta-dir=1"},
        {KEY ", 'KeyDirection': 'bidirectional'", "", "vpn.ta-dir="},
        {KEY_OF("0123"), "bad-value", NULL},
        {KEY_OF(X16(X16("012"))), "bad-value", NULL},
        {"'Shaper': 1000, 'StaticChallenge': 'Code'", "not-applied not-applied", ""},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, FRAME, cases);

    preview_network(
        preview, OPENVPN(BY_CERTIFICATE
                         ", " KEY ", 'ExtraHosts': ['b:80', '2001:db8::1', '[2001:db8::2]:53']"));
    g_assert_cmpstr(preview_value(preview, 0, "vpn.remote"), ==,
                    "vpn, b:80, [2001:db8::1], [2001:db8::2]:53");
    g_assert_true(preview_file(preview, preview_value(preview, 0, "vpn.ta"))->flags &
                  ONCD_FILE_SECRET);
    for (const char *const *key =
             (const char *const[]){"vpn.ta", "vpn.ca", "vpn.cert", "vpn.key", NULL};
         *key; key++)
        g_assert_true(g_str_has_prefix(preview_value(preview, 0, *key), "/etc/openvpn/oncd/"));
    vpn_preview_assert_round_trip(preview);
}

static void
test_control_keys(void)
{
    static const PreviewCase cases[] = {
        {CRYPT ", 'KeyDirection': '1'", "", "vpn.ta= vpn.ta-dir= vpn.tls-crypt-v2="},
        {CRYPT_V2 ", 'TLSAuthContents': ''", "", "vpn.ta= vpn.tls-crypt="},
        {CRYPT ", " KEY, "conflict", NULL},
        {CRYPT ", " CRYPT_V2, "conflict", NULL},
        {CRYPT_V2_OF(""), "bad-value", NULL},
        {CRYPT_V2_OF("AA!FD"), "bad-value", NULL},
        {"'TLSCryptV2Contents': " STATIC_KEY(DIGITS), "bad-value", NULL},
        {"'TLSCryptContents': " STATIC_KEY("01"), "bad-value", NULL},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, FRAME, cases);
    preview_network(preview, OPENVPN(BY_CERTIFICATE ", " CRYPT));
    g_assert_true(preview_file(preview, preview_value(preview, 0, "vpn.tls-crypt"))->flags &
                  ONCD_FILE_SECRET);
    preview_network(preview, OPENVPN(BY_CERTIFICATE ", " CRYPT_V2));
    g_assert_true(preview_file(preview, preview_value(preview, 0, "vpn.tls-crypt-v2"))->flags &
                  ONCD_FILE_SECRET);
}

static void
test_data_ciphers(void)
{
    static const PreviewCase cases[] = {
        {"'DataCiphers': ['AES-128-GCM', '?CHACHA20-POLY1305']", "",
         "vpn.cipher= vpn.data-ciphers=AES-128-GCM:?CHACHA20-POLY1305"},
        {"'DataCiphers': ['AES-256-GCM', 'BF-CBC']", "weak-cipher",
         "vpn.data-ciphers=AES-256-GCM:?BF-CBC"},
        {"'DataCiphers': ['AES-256-CBC'], 'Cipher': 'AES-256-CBC'", "",
         "vpn.cipher=AES-256-CBC vpn.data-ciphers=AES-256-CBC"},
        {"'DataCiphers': ['AES-256-GCM'], 'Cipher': 'BF-CBC'", "",
         "vpn.cipher= vpn.data-ciphers=AES-256-GCM"},
        {"'DataCiphers': []", "", "vpn.data-ciphers="},
        {"'DataCiphers': [" X16("'AES-256-GCM', ") "'AES-128-GCM']", "too-long", NULL},
        {"'DataCiphers': ['AES-256-GCM'], 'DataCiphersFallback': 'AES-256-CBC'", "",
         "vpn.data-ciphers=AES-256-GCM:?AES-256-CBC vpn.data-ciphers-fallback="},
    };
    static const PreviewCase newer[] = {
        {"'DataCiphersFallback': 'AES-256-CBC'", "",
         "vpn.data-ciphers= vpn.data-ciphers-fallback=AES-256-CBC"},
        {"'DataCiphersFallback': 'BF-CBC'", "weak-cipher",
         "vpn.data-ciphers-fallback= " CIPHERS "BF-CBC"},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, FRAME, cases);
    preview_network(preview, OPENVPN(BY_CERTIFICATE ", 'DataCiphersFallback': 'AES-256-CBC'"));
    g_assert_nonnull(onc_findings_find(preview->findings, "approximated"));

    vpn_preview_set_facts(
        preview,
        "'services': {'org.freedesktop.NetworkManager.openvpn': {'cipher_fallback': true}}");
    vpn_preview_assert_cases(preview, FRAME, newer);
}

static void
test_remotes_and_proxy(void)
{
    static const PreviewCase cases[] = {
        {PROXY("'Host': 'proxy'"), "",
         "vpn.proxy-type=http vpn.proxy-server=proxy vpn.proxy-port=3128 "
         "vpn.http-proxy-password-flags="},
        {PROXY("'Host': 'p', 'Username': 'u', 'Password': 's'"), "",
         "vpn.http-proxy-username=u vpn.http-proxy-password-flags=0 "
         "vpn-secrets.http-proxy-password=s vpn.username="},
        {PROXY("'Host': 'p', 'Username': 'u'"), "", "vpn.http-proxy-password-flags=3"},
        {PROXY("'Host': 'p', 'Username': 'u', 'Password': '${PASSWORD}'"), "password-withheld",
         "vpn-secrets.http-proxy-password="},
        {PROXY("'Host': 'p', 'Password': 's'"), "missing-field", NULL},
        {PROXY("'Host': 'p'") ", 'ExtraHosts': ['b:53:udp']", "conflict", NULL},
        {"'FragmentSize': 1300", "", "vpn.fragment-size=1300"},
        {"'FragmentSize': 0, 'Proto': 'tcp'", "", "vpn.fragment-size="},
        {"'FragmentSize': 1", "out-of-range", NULL},
        {"'FragmentSize': 1300, 'ExtraHosts': ['b::tcp']", "conflict", NULL},
        {"'HTTPProxy': {'Host': 'p', 'Port': 1}", "conflict", NULL},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, FRAME, cases);
    preview_network(
        preview,
        OPENVPN(BY_CERTIFICATE
                ", 'ExtraHosts': ['b:443:tcp', '[fd00::1]:53:udp6', 'c::tcp', '[fd00::2]::tcp']"));
    g_assert_cmpstr(preview_value(preview, 0, "vpn.remote"), ==,
                    "vpn, b:443:tcp, [fd00::1]:53:udp6, c::tcp, [fd00::2]::tcp");
    vpn_preview_assert_round_trip(preview);
}

static const PreviewCase inexpressible[] = {
    {"'RemoteCertEKU': '1.3.6.1.5.5.7.3.17'", "unsupported-server-check", NULL},
    {"'RemoteCertKU': ['e0']", "unsupported-server-check", NULL},
    {"'RemoteCertKU': ['nonsense']", "unsupported-server-check", NULL},
    {"'VerifyHash': 'AB:CD'", "unsupported-server-check", NULL},
    {"'TLSRemote': 'a', 'VerifyX509': {'Name': 'b'}", "unsupported-server-check", NULL},
};

static void
test_server_checks(void)
{
    static const PreviewCase cases[] = {
        {"'RemoteCertTLS': 'none'", "", "vpn.remote-cert-tls="},
        {"'RemoteCertTLS': 'none', 'RemoteCertEKU': 'TLS Web Server Authentication'", "",
         "vpn.remote-cert-tls=server"},
        {"'RemoteCertTLS': 'none', 'RemoteCertKU': ['a0', '88']", "", "vpn.remote-cert-tls=server"},
        {"'VerifyX509': {'Name': 'CN=a:b'}", "", "vpn.verify-x509-name=subject:CN=a:b"},
        {"'VerifyX509': {'Name': 'v', 'Type': 'name-prefix'}", "",
         "vpn.verify-x509-name=name-prefix:v"},
        {"'TLSRemote': 'vpn'", "", "vpn.verify-x509-name=name:vpn vpn.tls-remote="},
        {"'NsCertType': 'server', 'TLSVersionMin': '1.2'", "",
         "vpn.ns-cert-type=server vpn.tls-version-min=1.2"},
        {"'ServerCertRef': 'ca2'", "not-applied", ""},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, FRAME, cases);
    preview_assert_cases(preview, FRAME, inexpressible);

    preview_network(preview, OPENVPN(BY_CERTIFICATE ", 'TLSRemote': '/O=A/B/CN=vpn'"));
    g_assert_cmpstr(preview_value(preview, 0, "vpn.verify-x509-name"), ==, "subject:O=A/B, CN=vpn");
    g_assert_null(preview_network(preview, OPENVPN("'ClientCertType': 'None'")));
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_ERROR), ==, "no-server-ca");
}

static void
test_weaker_checks_only_warn_where_allowed(void)
{
    g_autoptr(Preview) preview = vpn_preview_new();

    g_key_file_set_boolean(preview->machine->config, "Security", "AllowWeakerServerChecks", TRUE);
    for (gsize i = 0; i < G_N_ELEMENTS(inexpressible); i++) {
        const PreviewCase allowed = {inexpressible[i].members, "weaker-server-check",
                                     "vpn.remote-cert-tls=server"};

        preview_assert_n_cases(preview, FRAME, &allowed, 1);
    }
}

static void
test_credentials(void)
{
    static const PreviewCase with_certificate[] = {
        {"'Username': 'u', 'Password': 'p', 'SaveCredentials': true", "",
         "vpn.connection-type=password-tls vpn.username=u vpn.password-flags=0 "
         "vpn-secrets.password=p"},
        {"'Username': 'u', 'Password': 'p', 'SaveCredentials': false", "password-not-saved",
         "vpn.password-flags=3 vpn-secrets.password="},
        {"'UserAuthenticationType': 'OTP', 'OTP': '1', 'SaveCredentials': true", "not-applied",
         "vpn.password-flags=3 vpn-secrets.password="},
        {"'UserAuthenticationType': 'PasswordAndOTP'", "approximated",
         "vpn.connection-type=password-tls"},
        {"'UserAuthenticationType': 'None', 'SaveCredentials': true", "",
         "vpn.connection-type=tls"},
    };
    static const PreviewCase without[] = {
        {"'Username': 'u'", "", "vpn.connection-type=password vpn.cert= vpn.password-flags=3"},
        {"'UserAuthenticationType': 'None'", "",
         "vpn.connection-type=password vpn.password-flags=0"},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, FRAME, with_certificate);
    vpn_preview_assert_cases(
        preview, OPENVPN("'ServerCARefs': ['ca', 'ca2'], 'ClientCertType': 'None', *"), without);
}

static void
test_no_value_adds_an_option(void)
{
    static const PreviewCase cases[] = {
        {"'ExtraHosts': ['--daemon']", "bad-value", NULL},
        {"'ExtraHosts': ['a,--daemon']", "bad-value", NULL},
        {"'ExtraHosts': ['a --daemon']", "bad-value", NULL},
        {"'ExtraHosts': ['a:1:tcp --daemon']", "bad-value", NULL},
        {"'ExtraHosts': ['a:1:tcp-server']", "bad-value", NULL},
        {"'ExtraHosts': [':tcp']", "bad-value", NULL},
        {"'DataCiphers': ['AES-256-GCM:none']", "bad-value", NULL},
        {"'DataCiphers': ['?']", "bad-value", NULL},
        {"'DataCiphersFallback': '--daemon'", "bad-value", NULL},
        {PROXY("'Host': '--daemon'"), "bad-value", NULL},
        {PROXY("'Host': 'p', 'Username': 'u\\nverb 9'"), "bad-value", NULL},
        {PROXY("'Host': 'p', 'Username': 'u', 'Password': 'p\\nverb 9'"), "bad-value", NULL},
        {"'Cipher': '--daemon'", "bad-value", NULL},
        {"'Cipher': 'AES-256-CBC:none'", "bad-value", NULL},
        {"'Auth': 'SHA1\\n'", "bad-value", NULL},
        {"'NsCertType': '--daemon'", "bad-value", NULL},
        {"'CompLZO': '--daemon'", "bad-value", NULL},
        {"'TLSRemote': '--daemon'", "bad-value", NULL},
        {"'VerifyX509': {'Name': '--daemon'}", "bad-value", NULL},
        {KEY ", 'KeyDirection': '--daemon'", "bad-value", NULL},
        {"'Username': 'u\\nverb 9'", "bad-value", NULL},
        {"'Password': 'p\\nverb 9', 'SaveCredentials': true", "bad-value", NULL},
        {"'Password': '" X16(X16("p")) "', 'SaveCredentials': true", "too-long", NULL},
    };
    static const PreviewCase hosts[] = {
        {"'Host': '--daemon'", "bad-value", NULL},
        {"'Host': 'a b'", "bad-value", NULL},
        {"'Host': ''", "missing-field", NULL},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    preview_assert_cases(preview, FRAME, cases);
    preview_assert_cases(preview, VPN("*, 'OpenVPN': {" BY_CERTIFICATE "}"), hosts);
}

static void
test_ip(void)
{
    static const PreviewCase cases[] = {
        {"'IncludedRoutes': ['0.0.0.0/0']", "",
         "ipv4.never-default= ipv4.route1= ipv6.never-default=true"},
        {"'IncludedRoutes': ['10.0.0.0/8', 'fd00::/8'], 'ExcludedRoutes': ['10.0.0.0/9']", "",
         "ipv4.route1=10.128.0.0/9 ipv4.route2= ipv6.route1=fd00::/8 ipv4.never-default=true"},
        {"'Type': 'IPv4', 'MTU': 1300, 'NameServers': ['10.0.0.1'], 'SearchDomains': ['corp']", "",
         "vpn.tunnel-mtu=1300 ipv4.dns=10.0.0.1; ipv4.dns-search=corp;"},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, OPENVPN(BY_CERTIFICATE) ", 'StaticIPConfig': {*}", cases);
}

static void
test_a_default_route_that_is_left_to_the_server_is_warned_of(void)
{
    static const PreviewCase cases[] = {
        {"'MTU': 1300", "default-route", "ipv4.never-default=true"},
        {"'IncludedRoutes': ['10.0.0.0/8']", "default-route", "ipv4.never-default=true"},
        {"'IncludedRoutes': ['0.0.0.0/0']", "", "ipv4.never-default="},
        {"'IncludedRoutes': ['0.0.0.0/1', '128.0.0.0/1']", "", "ipv4.route2=128.0.0.0/1"},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_assert_cases(preview, FOLLOWING(BY_CERTIFICATE) ", 'StaticIPConfig': {*}", cases);
}

static void
test_autoconnect_and_missing_plugin(void)
{
    static const PreviewCase cases[] = {
        {"'IgnoreDefaultRoute': true", "", "connection.autoconnect="},
        {"'IgnoreDefaultRoute': true, 'Username': 'u'", "autoconnect-needs-secret", ""},
    };
    g_autoptr(Preview) preview = vpn_preview_new();

    vpn_preview_install(preview, "openvpn");
    vpn_preview_assert_cases(
        preview, VPN("'Host': 'vpn', 'AutoConnect': true, 'OpenVPN': {" BY_CERTIFICATE ", *}"),
        cases);

    vpn_preview_install(preview, "vpnc");
    g_assert_nonnull(preview_network(preview, OPENVPN(BY_CERTIFICATE)));
    g_assert_nonnull(strstr(onc_findings_find(preview->findings, "missing-vpn-plugin")->message,
                            "network-manager-openvpn"));
}

static void
test_export_of_a_foreign_profile(void)
{
    g_autoptr(Preview) preview = vpn_preview_new();
    g_autoptr(GError) error = NULL;
    NMConnection *profile = preview_network(preview, FOLLOWING(BY_CERTIFICATE));
    NMSettingVpn *setting = nm_connection_get_setting_vpn(profile);

    nm_connection_remove_setting(profile, NM_TYPE_SETTING_USER);
    g_object_set(nm_connection_get_setting_connection(profile), "autoconnect", TRUE, NULL);
    nm_setting_vpn_add_data_item(setting, "remote", "a:443:tcp,b::tcp, c:53:udp");
    g_autoptr(json_t) network = oncd_export_network(profile, &error);
    g_assert_no_error(error);
    g_assert_null(onc_json_lookup(network, "VPN.AutoConnect"));
    g_assert_true(json_is_true(onc_json_lookup(network, "VPN.OpenVPN.IgnoreDefaultRoute")));
    g_assert_cmpstr(json_string_value(onc_json_lookup(network, "VPN.Host")), ==, "a:443");
    g_assert_cmpstr(json_string_value(onc_json_lookup(network, "VPN.OpenVPN.Proto")), ==, "tcp");
    g_autoptr(json_t) extra = preview_json("['b', 'c:53:udp']");
    g_assert_true(json_equal(onc_json_lookup(network, "VPN.OpenVPN.ExtraHosts"), extra));

    /* As when a user changes a Recommended Cipher. */
    nm_setting_vpn_add_data_item(setting, "data-ciphers", strchr(CIPHERS "AES-256-CBC", '=') + 1);
    nm_setting_vpn_add_data_item(setting, "cipher", "AES-128-CBC");
    g_autoptr(json_t) edited = oncd_export_network(profile, &error);
    g_assert_cmpstr(json_string_value(onc_json_lookup(edited, "VPN.OpenVPN.Cipher")), ==,
                    "AES-128-CBC");
    g_assert_null(onc_json_lookup(edited, "VPN.OpenVPN.DataCiphers"));

    nm_setting_vpn_add_data_item(setting, "dev-type", "tap");
    g_assert_null(oncd_export_network(profile, &error));
    g_assert_nonnull(strstr(error->message, "tap"));
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/openvpn/channel", test_channel);
    g_test_add_func("/openvpn/control-keys", test_control_keys);
    g_test_add_func("/openvpn/data-ciphers", test_data_ciphers);
    g_test_add_func("/openvpn/remotes-and-proxy", test_remotes_and_proxy);
    g_test_add_func("/openvpn/server-checks", test_server_checks);
    g_test_add_func("/openvpn/weaker-checks", test_weaker_checks_only_warn_where_allowed);
    g_test_add_func("/openvpn/credentials", test_credentials);
    g_test_add_func("/openvpn/no-value-adds-an-option", test_no_value_adds_an_option);
    g_test_add_func("/openvpn/ip", test_ip);
    g_test_add_func("/openvpn/default-route",
                    test_a_default_route_that_is_left_to_the_server_is_warned_of);
    g_test_add_func("/openvpn/autoconnect-and-missing-plugin", test_autoconnect_and_missing_plugin);
    g_test_add_func("/openvpn/export-of-a-foreign-profile", test_export_of_a_foreign_profile);
    return g_test_run();
}
