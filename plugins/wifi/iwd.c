/* NetworkManager hands iwd little more than a network's name, class of security and credentials. */
#include "wifi/iwd.h"

#include <glib/gi18n-lib.h>

static gboolean
refuse(OncdNode *wifi, const char *key)
{
    return oncd_node_refuse(wifi, key, "unsupported",
                            _("iwd cannot do this; let NetworkManager use wpa_supplicant"));
}

static gboolean
check_security(OncdNode *wifi, NMSettingWirelessSecurity *keys)
{
    static const char *const known[] = {"wpa-psk", "sae", "wpa-eap", NULL};
    const char *key_mgmt = nm_setting_wireless_security_get_key_mgmt(keys);

    if (!g_strv_contains(known, key_mgmt))
        return refuse(wifi, "Security");
    if (g_str_equal(key_mgmt, "sae") ||
        nm_setting_wireless_security_get_pmf(keys) == NM_SETTING_WIRELESS_SECURITY_PMF_REQUIRED)
        oncd_node_report(wifi, "Security", ONC_SEVERITY_WARNING, "approximated",
                         _("iwd prefers WPA3, but also joins an access point of this name that "
                           "offers only WPA2"));
    return TRUE;
}

gboolean
oncd_wifi_check_iwd(OncdNode *wifi, NMConnection *profile)
{
    NMSettingWireless *setting = nm_connection_get_setting_wireless(profile);
    NMSettingWirelessSecurity *keys = nm_connection_get_setting_wireless_security(profile);
    gsize size;
    const char *ssid = g_bytes_get_data(nm_setting_wireless_get_ssid(setting), &size);

    if (!g_utf8_validate_len(ssid, size, NULL))
        return oncd_node_refuse(wifi, "HexSSID", "unsupported",
                                _("iwd ignores networks whose SSID is not UTF-8; let "
                                  "NetworkManager use wpa_supplicant"));
    /* It would join any access point. */
    if (nm_setting_wireless_get_bssid(setting))
        return refuse(wifi,
                      oncd_node_text(wifi, "BSSIDRequested") ? "BSSIDRequested" : "BSSIDAllowlist");
    if (nm_setting_wireless_get_cloned_mac_address(setting))
        oncd_node_report(wifi, "MACAddressRandomizationMode", ONC_SEVERITY_WARNING, "not-applied",
                         _("iwd decides this for all networks, by AddressRandomization in its "
                           "main.conf"));
    return !keys || check_security(wifi, keys);
}
