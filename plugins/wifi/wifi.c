/* Wi-Fi. A network takes several profiles where one cannot match all of its access points. */
#include <glib/gi18n-lib.h>

#include "common/eap.h"
#include "wifi/iwd.h"

#define MAX_SSID_SIZE 32
#define MAX_BSSIDS 64
#define BSSID_SIZE 6
#define NO_BSSID "00:00:00:00:00:00"

#define MIN_PASSPHRASE_SIZE 8
#define MAX_PASSPHRASE_SIZE 63
#define RAW_KEY_DIGITS 64

/* From this version on, a wpa-psk profile matches an access point that offers only SAE. */
#define NM_PSK_MATCHES_SAE NM_ENCODE_VERSION(1, 58, 1)

typedef enum {
    KEYS_NONE,
    KEYS_WEP,
    KEYS_PSK,
    KEYS_SAE,
    KEYS_EAP,
} Keys;

typedef struct {
    const char *name;
    const char *key_mgmt;
    Keys keys;
    gboolean rsn_only;
    gboolean pmf;
    const char *also; /* the key_mgmt of a second profile, for access points with nothing else */
} Security;

/* The last row that fits a profile describes it. */
static const Security securities[] = {
    {"None", NULL, KEYS_NONE, FALSE, FALSE, "owe"},
    {"WEP-PSK", "none", KEYS_WEP, FALSE, FALSE, NULL},
    {"WEP-8021X", "ieee8021x", KEYS_EAP, FALSE, FALSE, NULL},
    {"WPA-PSK", "wpa-psk", KEYS_PSK, FALSE, FALSE, "sae"},
    {"WPA2-WPA3", "wpa-psk", KEYS_PSK, TRUE, FALSE, "sae"},
    {"WPA2", "wpa-psk", KEYS_PSK, TRUE, FALSE, NULL},
    {"WPA3", "sae", KEYS_SAE, FALSE, FALSE, NULL},
    {"WPA-EAP", "wpa-eap", KEYS_EAP, FALSE, FALSE, NULL},
    {"WPA2-Enterprise", "wpa-eap", KEYS_EAP, TRUE, FALSE, NULL},
    {"WPA2-WPA3-Enterprise", "wpa-eap", KEYS_EAP, TRUE, FALSE, NULL},
    {"WPA3-Enterprise", "wpa-eap", KEYS_EAP, TRUE, TRUE, NULL},
    {"WPA3-Enterprise_192", "wpa-eap-suite-b-192", KEYS_EAP, FALSE, FALSE, NULL},
};

static gboolean
is_hex(const char *text, gsize digits)
{
    return strlen(text) == digits && strspn(text, G_CSET_DIGITS "abcdefABCDEF") == digits;
}

static gboolean
apply_ssid(OncdNode *wifi, NMSettingWireless *setting)
{
    const char *text = oncd_node_string(wifi, "SSID");
    const char *hex = oncd_node_text(wifi, "HexSSID");
    g_autoptr(GBytes) ssid =
        hex ? nm_utils_hexstr2bin(hex) : g_bytes_new(text, text ? strlen(text) : 0);

    if (!ssid || g_bytes_get_size(ssid) == 0 || g_bytes_get_size(ssid) > MAX_SSID_SIZE)
        return oncd_node_refuse(wifi, hex ? "HexSSID" : "SSID", "bad-ssid",
                                _("an SSID has 1 to %d bytes"), MAX_SSID_SIZE);
    g_object_set(setting, NM_SETTING_WIRELESS_SSID, ssid, NM_SETTING_WIRELESS_MODE,
                 NM_SETTING_WIRELESS_MODE_INFRA, NM_SETTING_WIRELESS_HIDDEN,
                 oncd_node_bool(wifi, "HiddenSSID"), NULL);
    return TRUE;
}

static gboolean
apply_wep_key(OncdNode *wifi, const char *key, NMSettingWirelessSecurity *setting)
{
    if (g_ascii_strncasecmp(key, "0x", 2) == 0 && (is_hex(key + 2, 10) || is_hex(key + 2, 26)))
        key += 2;
    if (!nm_utils_wep_key_valid(key, NM_WEP_KEY_TYPE_KEY))
        return oncd_node_refuse(wifi, "Passphrase", "bad-passphrase",
                                _("Linux takes WEP keys of 40 or 104 bits: 0x and 10 or 26 "
                                  "hexadecimal digits, or 5 or 13 ASCII characters"));
    nm_setting_wireless_security_set_wep_key(setting, 0, key);
    return TRUE;
}

static gboolean
apply_passphrase(OncdNode *wifi, Keys keys, NMSettingWirelessSecurity *setting)
{
    const char *passphrase = oncd_node_text(wifi, "Passphrase");

    if (!passphrase) {
        oncd_node_report(wifi, "Passphrase", ONC_SEVERITY_INFO, "password-needed",
                         _("no passphrase is given, so the user is asked when connecting, and the "
                           "answer can be kept"));
        return TRUE;
    }
    if (keys == KEYS_WEP)
        return apply_wep_key(wifi, passphrase, setting);

    gsize size = strlen(passphrase);
    if (oncd_text_has_control(passphrase))
        return oncd_node_refuse(wifi, "Passphrase", "bad-passphrase",
                                _("wpa_supplicant takes no line breaks, tabs or other control "
                                  "characters in a passphrase"));
    if (keys == KEYS_PSK && (size < MIN_PASSPHRASE_SIZE || size > MAX_PASSPHRASE_SIZE) &&
        !is_hex(passphrase, RAW_KEY_DIGITS))
        return oncd_node_refuse(wifi, "Passphrase", "bad-passphrase",
                                _("a WPA passphrase has 8 to 63 bytes, or is 64 hexadecimal "
                                  "digits; only the Security \"WPA3\" takes other lengths"));
    g_object_set(setting, NM_SETTING_WIRELESS_SECURITY_PSK, passphrase, NULL);
    return TRUE;
}

static gboolean
apply_security(OncdJob *job, OncdNode *wifi, const Security *security, NMConnection *profile)
{
    if (security->keys == KEYS_NONE)
        return TRUE;

    NMSettingWirelessSecurity *setting =
        oncd_profile_setting(profile, NM_TYPE_SETTING_WIRELESS_SECURITY);
    g_object_set(setting, NM_SETTING_WIRELESS_SECURITY_KEY_MGMT, security->key_mgmt, NULL);
    if (security->rsn_only)
        nm_setting_wireless_security_add_proto(setting, "rsn");
    if (security->pmf)
        g_object_set(setting, NM_SETTING_WIRELESS_SECURITY_PMF,
                     NM_SETTING_WIRELESS_SECURITY_PMF_REQUIRED, NULL);
    if (security->keys == KEYS_WEP)
        g_object_set(setting, NM_SETTING_WIRELESS_SECURITY_WEP_KEY_TYPE, NM_WEP_KEY_TYPE_KEY, NULL);

    if (security->keys == KEYS_EAP)
        return oncd_eap_apply(job, oncd_node_object(wifi, "EAP"), profile);
    return apply_passphrase(wifi, security->keys, setting);
}

/* Appends the address in upper case, unless the list has it. */
static gboolean
read_bssid(OncdNode *wifi, const char *key, const char *text, GPtrArray *bssids)
{
    if (!nm_utils_hwaddr_valid(text, BSSID_SIZE))
        return oncd_node_refuse(wifi, key, "bad-bssid",
                                _("\"%s\" is not an address like 00:01:02:03:04:05"), text);

    g_autofree char *bssid = nm_utils_hwaddr_canonical(text, BSSID_SIZE);
    if (!g_ptr_array_find_with_equal_func(bssids, bssid, g_str_equal, NULL))
        g_ptr_array_add(bssids, g_steal_pointer(&bssid));
    if (bssids->len > MAX_BSSIDS)
        return oncd_node_refuse(wifi, key, "too-many",
                                _("each address takes a profile of its own; list at most %d"),
                                MAX_BSSIDS);
    return TRUE;
}

/* The access points that may be joined. An empty list allows any. */
static gboolean
read_bssids(OncdNode *wifi, GPtrArray *bssids)
{
    const char *requested = oncd_node_text(wifi, "BSSIDRequested");

    for (const char *const *text = oncd_node_strings(wifi, "BSSIDAllowlist"); *text; text++) {
        if (!read_bssid(wifi, "BSSIDAllowlist", *text, bssids))
            return FALSE;
    }
    if (!requested)
        return TRUE;

    gboolean allowed = bssids->len == 0;
    ONC_FOREACH (char, bssid, bssids)
        allowed |= nm_utils_hwaddr_valid(requested, BSSID_SIZE) &&
                   nm_utils_hwaddr_matches(bssid, -1, requested, -1);
    g_ptr_array_set_size(bssids, 0);
    if (!read_bssid(wifi, "BSSIDRequested", requested, bssids))
        return FALSE;
    if (!allowed) {
        oncd_node_report(wifi, "BSSIDRequested", ONC_SEVERITY_WARNING, "never-connects",
                         _("this address is not in BSSIDAllowlist, so the network never connects"));
        g_ptr_array_set_size(bssids, 0);
        g_ptr_array_add(bssids, g_strdup(NO_BSSID));
    }
    return TRUE;
}

static gboolean
needs_second_profile(OncdJob *job, const Security *security, NMConnection *profile)
{
    /* iwd finds the best kind of security by itself. */
    if (!security->also || oncd_uses_iwd(job, profile))
        return FALSE;
    if (security->keys != KEYS_PSK)
        return TRUE;

    /* SAE cannot work from the key that WPA2 derives. */
    const char *psk =
        nm_setting_wireless_security_get_psk(nm_connection_get_setting_wireless_security(profile));
    return oncd_job_nm_version(job) < NM_PSK_MATCHES_SAE && !oncd_wpa_lacks(job, "sae") &&
           !(psk && is_hex(psk, RAW_KEY_DIGITS));
}

/* A copy of the main profile for another access point, another key_mgmt, or both. */
static void
add_variant(OncdJob *job, NMConnection *profile, const char *bssid, const char *key_mgmt)
{
    const char *kind = !key_mgmt ? NULL : g_str_equal(key_mgmt, "sae") ? "WPA3" : "Enhanced Open";
    g_autofree char *variant = g_strconcat(bssid ? bssid : "", key_mgmt, NULL);
    g_autofree char *label = bssid ? g_strjoin(", ", bssid, kind, NULL) : g_strdup(kind);
    NMConnection *copy = oncd_variant_add(job, profile, variant, label);

    if (bssid)
        g_object_set(nm_connection_get_setting_wireless(copy), NM_SETTING_WIRELESS_BSSID, bssid,
                     NULL);
    if (key_mgmt)
        g_object_set(oncd_profile_setting(copy, NM_TYPE_SETTING_WIRELESS_SECURITY),
                     NM_SETTING_WIRELESS_SECURITY_KEY_MGMT, key_mgmt, NULL);
}

static gboolean
apply_access_points(OncdJob *job, OncdNode *wifi, const Security *security, NMConnection *profile)
{
    g_autoptr(GPtrArray) bssids = g_ptr_array_new_with_free_func(g_free);
    gboolean second = needs_second_profile(job, security, profile);

    if (!read_bssids(wifi, bssids))
        return FALSE;
    if (bssids->len > 0)
        g_object_set(nm_connection_get_setting_wireless(profile), NM_SETTING_WIRELESS_BSSID,
                     bssids->pdata[0], NULL);
    if (bssids->len == 1 && g_str_equal(bssids->pdata[0], NO_BSSID))
        return TRUE;

    if (second)
        add_variant(job, profile, NULL, security->also);
    for (guint i = 1; i < bssids->len; i++) {
        add_variant(job, profile, bssids->pdata[i], NULL);
        if (second)
            add_variant(job, profile, bssids->pdata[i], security->also);
    }
    return TRUE;
}

static gboolean
check_supplicant(OncdJob *job, OncdNode *wifi, const Security *security, NMConnection *profile)
{
    gboolean is_wep = g_str_has_prefix(security->name, "WEP");

    if (oncd_uses_iwd(job, profile))
        return oncd_wifi_check_iwd(wifi, profile);
    if ((is_wep || security->keys == KEYS_SAE) && oncd_wpa_lacks(job, is_wep ? "wep" : "sae"))
        return oncd_node_refuse(wifi, "Security", "unsupported",
                                _("this system's wpa_supplicant was built without %s"),
                                is_wep ? "WEP" : "WPA3");
    oncd_wpa_check_installed(job, wifi);
    return TRUE;
}

static gboolean
translate(OncdJob *job, OncdNode *network)
{
    OncdNode *wifi = oncd_node_object(network, "WiFi");
    const char *name = oncd_node_string(wifi, "Security");
    const Security *security = NULL;

    for (guint i = 0; i < G_N_ELEMENTS(securities) && !security; i++) {
        if (g_strcmp0(securities[i].name, name) == 0)
            security = &securities[i];
    }
    if (!security)
        return oncd_node_refuse(network, "WiFi", "unsupported", _("say which Security it has"));

    NMConnection *profile = oncd_job_add_profile(job, NM_SETTING_WIRELESS_SETTING_NAME);
    NMSettingWireless *setting = oncd_profile_setting(profile, NM_TYPE_SETTING_WIRELESS);
    oncd_autoconnect_apply(wifi, profile);
    oncd_mac_mode_apply(wifi, NM_SETTING(setting));
    return apply_ssid(wifi, setting) && apply_security(job, wifi, security, profile) &&
           oncd_link_apply(network, profile, NM_SETTING(setting)) &&
           apply_access_points(job, wifi, security, profile) &&
           check_supplicant(job, wifi, security, profile);
}

static gboolean
claims(NMConnection *profile)
{
    NMSettingWireless *setting = nm_connection_get_setting_wireless(profile);
    const char *mode = setting ? nm_setting_wireless_get_mode(setting) : NULL;

    return setting && nm_setting_wireless_get_ssid(setting) &&
           (!mode || g_str_equal(mode, NM_SETTING_WIRELESS_MODE_INFRA));
}

static const Security *
find_security(OncdExport *context, NMSettingWirelessSecurity *setting)
{
    const char *key_mgmt = setting ? nm_setting_wireless_security_get_key_mgmt(setting) : NULL;
    const Security *found = NULL;

    if (g_strcmp0(key_mgmt, "owe") == 0) {
        oncd_export_warn(context, _("ONC cannot demand Enhanced Open, so an open network of this "
                                    "name is joined too"));
        key_mgmt = NULL;
    }
    if (!key_mgmt)
        return &securities[0];

    gboolean pmf =
        nm_setting_wireless_security_get_pmf(setting) == NM_SETTING_WIRELESS_SECURITY_PMF_REQUIRED;
    gboolean rsn_only = nm_setting_wireless_security_get_num_protos(setting) == 1 &&
                        g_str_equal(nm_setting_wireless_security_get_proto(setting, 0), "rsn");
    for (guint i = 0; i < G_N_ELEMENTS(securities); i++) {
        const Security *row = &securities[i];

        if (g_strcmp0(row->key_mgmt, key_mgmt) == 0 && (!row->rsn_only || rsn_only || pmf) &&
            (!row->pmf || pmf))
            found = row;
    }
    return found;
}

static void
describe_ssid(NMSettingWireless *setting, json_t *wifi)
{
    gsize size;
    const char *ssid = g_bytes_get_data(nm_setting_wireless_get_ssid(setting), &size);
    const char *bssid = nm_setting_wireless_get_bssid(setting);

    if (g_utf8_validate_len(ssid, size, NULL)) {
        json_object_set_new(wifi, "SSID", json_stringn(ssid, size));
    } else {
        g_autofree char *hex = onc_hex(ssid, size);

        onc_json_set_string(wifi, "HexSSID", hex);
    }
    json_object_set_new(wifi, "HiddenSSID", json_boolean(nm_setting_wireless_get_hidden(setting)));
    if (bssid)
        json_object_set_new(wifi, "BSSIDAllowlist", json_pack("[s]", bssid));
}

static gboolean
describe_wep_key(NMSettingWirelessSecurity *setting, json_t *wifi, GError **error)
{
    const char *key = nm_setting_wireless_security_get_wep_key(setting, 0);

    if (nm_setting_wireless_security_get_wep_tx_keyidx(setting) != 0 ||
        nm_setting_wireless_security_get_wep_key_type(setting) == NM_WEP_KEY_TYPE_PASSPHRASE)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("ONC can hold only the first WEP key, and no WEP passphrase"));
    if (key)
        json_object_set_new(wifi, "Passphrase",
                            json_sprintf("%s%s", strlen(key) % 2 == 0 ? "0x" : "", key));
    return TRUE;
}

static gboolean
describe(OncdExport *context, NMConnection *profile, json_t *network, GError **error)
{
    NMSettingWireless *setting = nm_connection_get_setting_wireless(profile);
    NMSettingWirelessSecurity *keys = nm_connection_get_setting_wireless_security(profile);
    const Security *security = find_security(context, keys);

    if (!security)
        return onc_fail(error, ONC_ERROR_INVALID, _("ONC has no Security for key-mgmt=%s"),
                        nm_setting_wireless_security_get_key_mgmt(keys));

    onc_json_set_string(network, "Type", "WiFi");
    json_t *wifi = onc_json_ensure_object(network, "WiFi");
    describe_ssid(setting, wifi);
    oncd_mac_mode_describe(NM_SETTING(setting), wifi);
    onc_json_set_string(wifi, "Security", security->name);
    oncd_autoconnect_describe(profile, wifi);
    oncd_link_describe(context, profile, NM_SETTING(setting), network);

    if (security->keys == KEYS_EAP)
        return oncd_eap_describe(context, profile, wifi, error);
    if (security->keys == KEYS_WEP)
        return describe_wep_key(keys, wifi, error);
    if (security->keys != KEYS_NONE)
        onc_json_set_string(wifi, "Passphrase", nm_setting_wireless_security_get_psk(keys));
    return TRUE;
}

static const OncdSlot slots[] = {
    {"wifi-security", "psk-flags", ONCD_LIST("Passphrase"), "wifi-security", "psk"},
    {"wifi-security", "wep-key-flags", ONCD_LIST("Passphrase"), "wifi-security", "wep-key0"},
    {0},
};

const OncdPlugin oncd_plugin = {
    .version = ONCD_PLUGIN_VERSION,
    .name = "wifi",
    .types = (const char *const[]){"WiFi", NULL},
    .translate = translate,
    .claims = claims,
    .describe = describe,
    .slots = slots,
};
