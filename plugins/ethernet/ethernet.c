/* Ethernet, plain or with 802.1X. */
#include <glib/gi18n-lib.h>

#include "common/common.h"

/* The addresses that home routers usually come with. */
static const char *const home_gateways[] = {
    "10.0.0.1",    "10.0.0.138",    "192.168.0.1", "192.168.1.1",  "192.168.1.254",
    "192.168.2.1", "192.168.178.1", "192.168.8.1", "192.168.50.1", NULL,
};

static gboolean
is_static(OncdNode *network, const char *key)
{
    return g_strcmp0(oncd_node_string(network, key), "Static") == 0;
}

/* The daemon tells the network's own port from others by 802.1X, or by a static IPv4 gateway. */
static void
report_every_cable(OncdNode *network, NMConnection *profile)
{
    NMSettingIPConfig *ip = oncd_ip_find(profile, AF_INET);
    const char *gateway = ip ? nm_setting_ip_config_get_gateway(ip) : NULL;
    const char *proxy = oncd_node_string(oncd_node_object(network, "ProxySettings"), "Type");
    gboolean is_local = (proxy && !g_str_equal(proxy, "Direct") && !g_str_equal(proxy, "WPAD")) ||
                        is_static(network, "IPAddressConfigType") ||
                        is_static(network, "NameServersConfigType");

    if (nm_connection_get_setting_802_1x(profile))
        return;
    if (gateway && g_strv_contains(home_gateways, gateway))
        oncd_node_report(network, NULL, ONC_SEVERITY_INFO, "every-cable",
                         _("many home routers have its gateway's address, %s, so its address, "
                           "name servers and proxy apply on their cables too"),
                         gateway);
    else if (is_local && !gateway)
        oncd_node_report(
            network, NULL, ONC_SEVERITY_INFO, "every-cable",
            _("its address, name servers and proxy apply wherever the cable leads, "
              "since only 802.1X or a static IPv4 gateway tells one port from another"));
}

static gboolean
translate(OncdJob *job, OncdNode *network)
{
    OncdNode *ethernet = oncd_node_object(network, "Ethernet");
    NMConnection *profile = oncd_job_add_profile(job, NM_SETTING_WIRED_SETTING_NAME);
    NMSetting *setting = oncd_profile_setting(profile, NM_TYPE_SETTING_WIRED);

    /* ONC has no AutoConnect here: plugging the cable in connects. */
    g_object_set(nm_connection_get_setting_connection(profile), NM_SETTING_CONNECTION_AUTOCONNECT,
                 TRUE, NULL);
    oncd_mac_mode_apply(ethernet, setting);
    if (g_strcmp0(oncd_node_string(ethernet, "Authentication"), "8021X") == 0 &&
        !oncd_eap_apply(job, oncd_node_object(ethernet, "EAP"), profile))
        return FALSE;
    if (!oncd_link_apply(network, profile, setting))
        return FALSE;
    report_every_cable(network, profile);
    return TRUE;
}

static gboolean
claims(NMConnection *profile)
{
    /* A port of a bridge or a bond is no network by itself. */
    return nm_connection_is_type(profile, NM_SETTING_WIRED_SETTING_NAME) &&
           !nm_setting_connection_get_master(nm_connection_get_setting_connection(profile));
}

static gboolean
describe(OncdExport *context, NMConnection *profile, json_t *network, GError **error)
{
    NMSetting *setting = nm_connection_get_setting(profile, NM_TYPE_SETTING_WIRED);
    gboolean with_eap = nm_connection_get_setting_802_1x(profile) != NULL;

    onc_json_set_string(network, "Type", "Ethernet");
    json_t *ethernet = onc_json_ensure_object(network, "Ethernet");
    onc_json_set_string(ethernet, "Authentication", with_eap ? "8021X" : "None");
    oncd_mac_mode_describe(setting, ethernet);
    oncd_link_describe(context, profile, setting, network);
    return !with_eap || oncd_eap_describe(context, profile, ethernet, error);
}

const OncdPlugin oncd_plugin = {
    .version = ONCD_PLUGIN_VERSION,
    .name = "ethernet",
    .types = (const char *const[]){"Ethernet", NULL},
    .translate = translate,
    .claims = claims,
    .describe = describe,
};
