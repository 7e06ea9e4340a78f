/* Ethernet, plain or with 802.1X. */
#include "common/common.h"

static gboolean
translate(OncdJob *job, OncdNode *network)
{
    OncdNode *ethernet = oncd_node_object(network, "Ethernet");
    NMConnection *profile = oncd_job_add_profile(job, NM_SETTING_WIRED_SETTING_NAME);
    NMSetting *setting = oncd_profile_setting(profile, NM_TYPE_SETTING_WIRED);

    /* ONC has no AutoConnect here: plugging the cable in connects. */
    g_object_set(nm_connection_get_setting_connection(profile), NM_SETTING_CONNECTION_AUTOCONNECT,
                 TRUE, NULL);
    if (g_strcmp0(oncd_node_string(ethernet, "Authentication"), "8021X") == 0 &&
        !oncd_eap_apply(job, oncd_node_object(ethernet, "EAP"), profile))
        return FALSE;
    return oncd_link_apply(network, profile, setting);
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
    gboolean with_eap = nm_connection_get_setting_802_1x(profile) != NULL;

    onc_json_set_string(network, "Type", "Ethernet");
    json_t *ethernet = onc_json_ensure_object(network, "Ethernet");
    onc_json_set_string(ethernet, "Authentication", with_eap ? "8021X" : "None");
    oncd_link_describe(context, profile, NM_SETTING(nm_connection_get_setting_wired(profile)),
                       network);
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
