#include "common/export.h"
#include "preview.h"

static void
assert_described_as_written(const char *members)
{
    g_autoptr(Preview) preview = preview_new();
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) expected = preview_json("{'Name': 'Test', %s}", members);
    g_autoptr(json_t) network =
        oncd_export_network(preview_network(preview, "%s", members), &error);

    g_assert_no_error(error);
    json_object_del(network, "GUID");

    g_autofree char *got = onc_json_dump(network, JSON_SORT_KEYS);
    g_autofree char *wanted = onc_json_dump(expected, JSON_SORT_KEYS);
    g_assert_cmpstr(got, ==, wanted);
}

static void
test_networks_come_back(void)
{
    assert_described_as_written(
        "'Type': 'WiFi', 'Metered': false, 'Priority': -2, 'ProxySettings': {'Type': 'Direct'}, "
        "'WiFi': {'HexSSID': 'ff00', 'Security': 'WPA3', 'Passphrase': 'secret', "
        "'AutoConnect': true, 'HiddenSSID': true}");
    assert_described_as_written(
        "'Type': 'Ethernet', 'Ethernet': {'Authentication': '8021X', 'EAP': {'Outer': 'EAP-TTLS', "
        "'Inner': 'EAP-MSCHAPv2', 'SaveCredentials': true, 'UseSystemCAs': true, "
        "'TLSVersionMax': '1.1', 'DomainSuffixMatch': ['a.org', 'b.org']}}, "
        "'ProxySettings': {'Type': 'Manual', 'Manual': {'SOCKS': {'Host': 's', 'Port': 1}}}");
    assert_described_as_written(
        "'Type': 'Ethernet', 'Ethernet': {'Authentication': 'None'}, "
        "'IPAddressConfigType': 'Static', 'NameServersConfigType': 'Static', "
        "'StaticIPConfig': {'Type': 'IPv6', 'IPAddress': 'fd00::7', 'RoutingPrefix': 64, "
        "'Gateway': 'fd00::1', 'NameServers': ['fd00::53'], 'IncludedRoutes': ['fd01::/16']}");
    assert_described_as_written(
        "'Type': 'Cellular', 'Cellular': {'AutoConnect': false, 'AllowRoaming': true, 'APN': {"
        "'AccessPointName': 'net', 'Username': 'u', 'Password': 'p', 'Authentication': 'PAP', "
        "'IpType': 'IPv4'}}");
}

static NMConnection *
pinned_profile(Preview *preview)
{
    preview_add_certificate(preview, "ca", "Authority");
    return preview_network(preview, "'Type': 'Ethernet', 'Ethernet': {'Authentication': '8021X', "
                                    "'EAP': {'Outer': 'PEAP', 'ServerCARefs': ['ca']}}");
}

static void
test_describing_reads_no_file(void)
{
    g_autoptr(Preview) preview = preview_new();
    g_autoptr(json_t) network = oncd_export_network(pinned_profile(preview), NULL);

    g_assert_true(onc_json_array_has_string(onc_json_lookup(network, "Ethernet.EAP.ServerCARefs"),
                                            preview_value(preview, 0, "802-1x.ca-cert")));
}

static void
test_embedded_bundle_with_system_cas(void)
{
    g_autoptr(Preview) preview = preview_new();
    const char *own = preview_add_certificate(preview, "own", "Authority");
    const char *system = preview_add_certificate(preview, "system", "Authority");
    NMConnection *profile = pinned_profile(preview);
    char *text = g_strconcat(own, system, NULL);
    g_autoptr(GBytes) bundle = g_bytes_new_take(text, strlen(text));
    g_autoptr(OncdExport) context = oncd_export_new(ONCD_EXPORT_FILES, system);

    /* The file that the profile names was never written. */
    g_assert_false(oncd_export_add(context, profile, "guid", NULL, NULL));
    g_object_set(nm_connection_get_setting_802_1x(profile), "ca-cert", bundle, NULL);
    g_assert_true(oncd_export_add(context, profile, "guid", NULL, NULL));

    json_t *networks = json_object_get(oncd_export_document(context), "NetworkConfigurations");
    json_t *certificates = json_object_get(oncd_export_document(context), "Certificates");
    g_assert_cmpuint(json_array_size(networks), ==, 1);
    g_assert_true(
        json_is_true(onc_json_lookup(json_array_get(networks, 0), "Ethernet.EAP.UseSystemCAs")));
    g_assert_cmpuint(json_array_size(certificates), ==, 1);
    g_assert_cmpstr(onc_json_string(json_array_get(certificates, 0), "X509"), ==, own);
}

static void
test_key_in_a_token(void)
{
    g_autoptr(OncdExport) context = oncd_export_new(ONCD_EXPORT_FILES, NULL);
    g_autoptr(json_t) eap = json_object();
    g_autoptr(json_t) expected =
        preview_json("{'ClientCertType': 'PKCS11Id', 'ClientCertPKCS11Id': '0:00ab'}");

    g_assert_false(oncd_export_client(context, eap, "/c", "pkcs11:object=key", NULL, NULL));
    g_assert_true(
        oncd_export_client(context, eap, "/c", "pkcs11:id=%00%AB?pin-value=1234", NULL, NULL));
    g_assert_true(json_equal(eap, expected));
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/export/networks-come-back", test_networks_come_back);
    g_test_add_func("/export/describing-reads-no-file", test_describing_reads_no_file);
    g_test_add_func("/export/embedded-bundle-with-system-cas",
                    test_embedded_bundle_with_system_cas);
    g_test_add_func("/export/key-in-a-token", test_key_in_a_token);
    return g_test_run();
}
