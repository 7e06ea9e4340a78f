#include "state/link.h"

#include "common/registry.h"

const OncdLinkKind oncd_links[ONCD_LINK_OTHER] = {
    [ONCD_LINK_WIFI] = {"WiFi", {"802-11-wireless", "wifi-p2p"}, "type:wifi,type:wifi-p2p"},
    [ONCD_LINK_ETHERNET] = {"Ethernet", {"802-3-ethernet", "pppoe"}, "type:ethernet"},
    [ONCD_LINK_CELLULAR] = {"Cellular", {"gsm", "cdma"}, "type:gsm,type:cdma,type:modem"},
    [ONCD_LINK_TETHER] = {"Tether", {"bluetooth"}, "type:bt"},
    [ONCD_LINK_VPN] = {"VPN", {"vpn"}, NULL},
};

OncdLink
oncd_link_of_type(const char *type)
{
    for (OncdLink link = 0; type && link < ONCD_LINK_OTHER; link++) {
        if (g_strv_contains(oncd_links[link].profile_types, type))
            return link;
    }
    for (const OncdPlugin *const *plugin = oncd_plugins_list(); type && *plugin; plugin++) {
        if (g_strcmp0((*plugin)->device_type, type) == 0)
            return ONCD_LINK_VPN;
    }
    return ONCD_LINK_OTHER;
}

char *
oncd_link_match_devices(OncdLink link)
{
    GString *match = g_string_new(oncd_links[link].devices);

    for (const OncdPlugin *const *plugin = oncd_plugins_list(); *plugin; plugin++) {
        if (link == ONCD_LINK_VPN && (*plugin)->device_type)
            g_string_append_printf(match, "%stype:%s", match->len ? "," : "",
                                   (*plugin)->device_type);
    }
    return g_string_free(match, match->len == 0);
}

OncdLink
oncd_link_of_network(const OncdNetwork *network)
{
    OncdLink link = 0;

    while (link < ONCD_LINK_OTHER && g_strcmp0(oncd_links[link].name, network->type) != 0)
        link++;
    return link;
}

gboolean
oncd_network_is_enforced(const OncdNetwork *network)
{
    return network && network->origin != ONC_ORIGIN_IMPORT && network->version;
}

gboolean
oncd_network_connects_by_itself(const OncdNetwork *network)
{
    return oncd_link_of_network(network) == ONCD_LINK_ETHERNET ||
           onc_json_bool(json_object_get(network->version->effective, network->type),
                         "AutoConnect");
}

char *
oncd_wifi_hex_ssid(const json_t *wifi)
{
    const char *hex = onc_json_string(wifi, "HexSSID");
    const char *text = onc_json_string(wifi, "SSID");

    if (hex)
        return g_ascii_strdown(hex, -1);
    return text ? onc_hex(text, strlen(text)) : NULL;
}

char *
oncd_network_hex_ssid(const OncdNetwork *network)
{
    return oncd_wifi_hex_ssid(json_object_get(network->version->effective, "WiFi"));
}

char *
oncd_profile_hex_ssid(NMConnection *profile)
{
    NMSettingWireless *wifi = nm_connection_get_setting_wireless(profile);
    GBytes *ssid = wifi ? nm_setting_wireless_get_ssid(wifi) : NULL;

    return ssid ? onc_hex(g_bytes_get_data(ssid, NULL), g_bytes_get_size(ssid)) : NULL;
}

const char *
oncd_profile_owner(NMConnection *profile)
{
    NMSettingConnection *general = nm_connection_get_setting_connection(profile);
    const char *owner = NULL;

    if (nm_setting_connection_get_num_permissions(general) > 0)
        nm_setting_connection_get_permission(general, 0, NULL, &owner, NULL);
    return owner;
}

gboolean
oncd_profile_is_port(NMConnection *profile)
{
    return nm_setting_connection_get_master(nm_connection_get_setting_connection(profile)) != NULL;
}
