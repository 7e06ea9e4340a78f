#include "preview.h"

#define WIFI "'Type': 'WiFi', 'WiFi': {'SSID': 'net', *}"
#define PSK "'Passphrase': 'password'"
#define EAP                                                                                        \
    "'EAP': {'Outer': 'PEAP', 'Identity': 'ann', 'SaveCredentials': true, "                        \
    "'DomainSuffixMatch': ['example.org']}"
#define KEYS(key_mgmt, proto, pmf)                                                                 \
    "wifi-security.key-mgmt=" key_mgmt " wifi-security.proto=" proto " wifi-security.pmf=" pmf
#define RAW_KEY "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"

static const char *
profile_names(Preview *preview)
{
    g_autoptr(GString) names = g_string_new(NULL);

    ONC_FOREACH (NMConnection, profile, preview->profiles)
        g_string_append_printf(names, "%s%s", names->len ? "|" : "", nm_connection_get_id(profile));
    return g_intern_string(names->str);
}

static void
test_security(void)
{
    static const PreviewCase cases[] = {
        {"'Security': 'None'", "", KEYS("", "", "") " connection.autoconnect=false wifi.ssid=net"},
        {"'Security': 'None', 'AutoConnect': true, 'HiddenSSID': true", "",
         "connection.autoconnect= wifi.hidden=true"},
        {"'Security': 'WEP-PSK', 'Passphrase': '0x0123456789'", "wep",
         KEYS("none", "", "") " wifi-security.wep-key0=0123456789 wifi-security.wep-key-type=1"},
        {"'Security': 'WEP-8021X', " EAP, "wep", KEYS("ieee8021x", "", "") " 802-1x.eap=peap;"},
        {"'Security': 'WPA-PSK', " PSK, "", KEYS("wpa-psk", "", "") " wifi-security.psk=password"},
        {"'Security': 'WPA2', " PSK, "", KEYS("wpa-psk", "rsn;", "")},
        {"'Security': 'WPA2-WPA3', " PSK, "", KEYS("wpa-psk", "rsn;", "")},
        {"'Security': 'WPA3', " PSK, "", KEYS("sae", "", "")},
        {"'Security': 'WPA-EAP', " EAP, "", KEYS("wpa-eap", "", "")},
        {"'Security': 'WPA2-Enterprise', " EAP, "", KEYS("wpa-eap", "rsn;", "")},
        {"'Security': 'WPA2-WPA3-Enterprise', " EAP, "", KEYS("wpa-eap", "rsn;", "")},
        {"'Security': 'WPA3-Enterprise', " EAP, "", KEYS("wpa-eap", "rsn;", "3")},
        {"'Security': 'WPA3-Enterprise_192', " EAP, "", KEYS("wpa-eap-suite-b-192", "", "")},
    };
    g_autoptr(Preview) preview = preview_new();

    preview_assert_cases(preview, WIFI, cases);
}

static void
test_passphrases(void)
{
    static const PreviewCase cases[] = {
        {"'Security': 'WPA2', 'Passphrase': 'seven77'", "bad-passphrase", NULL},
        {"'Security': 'WPA2', 'Passphrase': '" RAW_KEY "'", "", "wifi-security.psk=" RAW_KEY},
        {"'Security': 'WPA2', 'Passphrase': '" RAW_KEY "0'", "bad-passphrase", NULL},
        {"'Security': 'WPA2', 'Passphrase': 'two\\nlines'", "bad-passphrase", NULL},
        {"'Security': 'WPA3', 'Passphrase': 'short'", "", "wifi-security.psk=short"},
        {"'Security': 'WPA2', 'Recommended': ['Passphrase']", "",
         "wifi-security.psk= wifi-security.psk-flags=1"},
        {"'Security': 'WEP-PSK', 'Passphrase': '0xabc'", "wep", "wifi-security.wep-key0=0xabc"},
        {"'Security': 'WEP-PSK', 'Passphrase': '0x0123456789abcdef0123456789abcdef'",
         "wep bad-passphrase", NULL},
    };
    g_autoptr(Preview) preview = preview_new();

    preview_assert_cases(preview, WIFI, cases);
}

static void
test_mac_address(void)
{
    static const PreviewCase cases[] = {
        {"'MACAddressRandomizationMode': 'Hardware'", "", "wifi.cloned-mac-address=permanent"},
        {"'MACAddressRandomizationMode': 'Automatic'", "", "wifi.cloned-mac-address=stable"},
        {"'MACAddressRandomizationMode': 'PerConnection'", "", "wifi.cloned-mac-address=random"},
        {"'MACAddressRandomizationMode': 'Software'", "bad-value", NULL},
        {"'AutoConnect': true", "", "wifi.cloned-mac-address="},
    };
    g_autoptr(Preview) preview = preview_new();

    preview_assert_cases(preview, "'Type': 'WiFi', 'WiFi': {'SSID': 'n', 'Security': 'None', *}",
                         cases);
}

static void
test_second_profile(void)
{
    static const struct {
        const char *members;
        guint version;
        const char *names;
        const char *key_mgmt;
    } cases[] = {
        {"'Security': 'None'", NM_ENCODE_VERSION(1, 58, 1), "Test|Test (Enhanced Open)", "owe"},
        {"'Security': 'WPA-PSK', " PSK, NM_ENCODE_VERSION(1, 58, 0), "Test|Test (WPA3)", "sae"},
        {"'Security': 'WPA2-WPA3', " PSK, NM_VERSION_1_42, "Test|Test (WPA3)", "sae"},
        {"'Security': 'WPA-PSK', " PSK, NM_ENCODE_VERSION(1, 58, 1), "Test", NULL},
        {"'Security': 'WPA-PSK', 'Passphrase': '" RAW_KEY "'", NM_VERSION_1_42, "Test", NULL},
        {"'Security': 'WPA2', " PSK, NM_VERSION_1_42, "Test", NULL},
    };
    g_autoptr(Preview) preview = preview_new();

    for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
        preview->machine->nm_version = cases[i].version;
        preview_network(preview, "'Type': 'WiFi', 'Priority': 5, 'WiFi': {'SSID': 'net', %s}",
                        cases[i].members);
        g_assert_cmpstr(profile_names(preview), ==, cases[i].names);
        if (!cases[i].key_mgmt)
            continue;
        g_assert_cmpstr(preview_value(preview, 1, "wifi-security.key-mgmt"), ==, cases[i].key_mgmt);
        g_assert_cmpstr(preview_value(preview, 1, "connection.autoconnect-priority"), ==, "5");
    }
}

#define A "'02:00:00:00:00:0a'"
#define B "'02:00:00:00:00:0b'"

static void
test_bssids(void)
{
    static const PreviewCase cases[] = {
        {"'BSSIDAllowlist': [], 'BSSIDRequested': ''", "", "wifi.bssid="},
        {"'BSSIDRequested': " A, "", "wifi.bssid=02:00:00:00:00:0A"},
        {"'BSSIDAllowlist': [" A ", " B "], 'BSSIDRequested': " B, "",
         "wifi.bssid=02:00:00:00:00:0B"},
        {"'BSSIDAllowlist': [" A "], 'BSSIDRequested': " B, "never-connects",
         "wifi.bssid=00:00:00:00:00:00"},
        {"'BSSIDAllowlist': ['00:00:00:00:00:00']", "", "wifi.bssid=00:00:00:00:00:00"},
        {"'BSSIDAllowlist': ['02:00:00']", "bad-bssid", NULL},
        {"'BSSIDRequested': 'any'", "bad-bssid", NULL},
        {"'BSSIDAllowlist': [" A ", " B ", '02:00:00:00:00:0A']", "",
         "wifi.bssid=02:00:00:00:00:0A"},
    };
    g_autoptr(Preview) preview = preview_new();

    preview_assert_cases(preview, "'Type': 'WiFi', 'WiFi': {'SSID': 'n', 'Security': 'None', *}",
                         cases);
    g_assert_cmpstr(profile_names(preview), ==,
                    "Test|Test (Enhanced Open)|Test (02:00:00:00:00:0B)|"
                    "Test (02:00:00:00:00:0B, Enhanced Open)");
    g_assert_cmpstr(preview_value(preview, 1, "wifi.bssid"), ==, "02:00:00:00:00:0A");
    g_assert_cmpstr(preview_value(preview, 3, "wifi.bssid"), ==, "02:00:00:00:00:0B");
}

static void
test_too_many_bssids(void)
{
    g_autoptr(Preview) preview = preview_new();
    g_autoptr(GString) list = g_string_new(A);

    for (guint i = 0; i < 64; i++)
        g_string_append_printf(list, ", '02:00:00:00:01:%02x'", i);
    g_assert_null(preview_network(
        preview,
        "'Type': 'WiFi', 'WiFi': {'SSID': 'n', 'Security': 'None', 'BSSIDAllowlist': [%s]}",
        list->str));
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_INFO), ==, "no-autoconnect too-many");
}

static void
test_hex_ssid(void)
{
    g_autoptr(Preview) preview = preview_new();
    NMConnection *profile = preview_network(
        preview, "'Type': 'WiFi', 'WiFi': {'HexSSID': 'ff00313b', 'Security': 'None'}");
    GBytes *ssid = nm_setting_wireless_get_ssid(nm_connection_get_setting_wireless(profile));

    g_assert_cmpmem(g_bytes_get_data(ssid, NULL), g_bytes_get_size(ssid), "\377\0001;", 4);
}

static void
test_supplicants(void)
{
    static const PreviewCase iwd[] = {
        {"'Security': 'WEP-PSK', 'Passphrase': '0x0123456789'", "wep unsupported", NULL},
        {"'Security': 'WPA3-Enterprise_192', " EAP, "approximated unsupported", NULL},
        {"'Security': 'None', 'BSSIDRequested': " A, "unsupported", NULL},
        {"'Security': 'WPA3', " PSK, "approximated", KEYS("sae", "", "")},
        {"'Security': 'None', 'MACAddressRandomizationMode': 'Hardware'", "not-applied", ""},
        {"'Security': 'WPA-PSK', " PSK, "", KEYS("wpa-psk", "", "")},
    };
    static const PreviewCase spare_wpa[] = {
        {"'Security': 'WEP-PSK', 'Passphrase': '0x0123456789'", "wep unsupported", NULL},
        {"'Security': 'WPA3', " PSK, "unsupported", NULL},
        {"'Security': 'WPA-PSK', " PSK, "", KEYS("wpa-psk", "", "")},
    };
    g_autoptr(Preview) preview = preview_new();

    json_object_set_new(preview->machine->facts, "supplicant", preview_json("{'iwd': true}"));
    preview_assert_cases(preview, WIFI, iwd);
    g_assert_cmpstr(profile_names(preview), ==, "Test");
    g_assert_null(preview_network(
        preview, "'Type': 'WiFi', 'WiFi': {'HexSSID': 'ff00', 'Security': 'None'}"));

    json_object_set_new(preview->machine->facts, "supplicant",
                        preview_json("{'wpa': {'wep': false, 'sae': false}}"));
    preview_assert_cases(preview, WIFI, spare_wpa);
    g_assert_cmpstr(profile_names(preview), ==, "Test");
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/wifi/security", test_security);
    g_test_add_func("/wifi/passphrases", test_passphrases);
    g_test_add_func("/wifi/mac-address", test_mac_address);
    g_test_add_func("/wifi/second-profile", test_second_profile);
    g_test_add_func("/wifi/bssids", test_bssids);
    g_test_add_func("/wifi/too-many-bssids", test_too_many_bssids);
    g_test_add_func("/wifi/hex-ssid", test_hex_ssid);
    g_test_add_func("/wifi/supplicants", test_supplicants);
    return g_test_run();
}
