/* The fields of a network that do not depend on its type. */
#include "common/common.h"

#include <glib/gi18n-lib.h>

#include "common/proxy.h"

/* Automatic is Android's name, and its random address stays the same for a network. */
static const struct {
    const char *mode;
    const char *address;
} mac_modes[] = {
    {"Hardware", "permanent"},
    {"Automatic", "stable"},
    {"PerConnection", "random"},
};

static void
apply_priority(OncdNode *network, NMSettingConnection *connection)
{
    gint64 wanted = oncd_node_int(network, "Priority");
    int priority = CLAMP(wanted, NM_SETTING_CONNECTION_AUTOCONNECT_PRIORITY_MIN,
                         NM_SETTING_CONNECTION_AUTOCONNECT_PRIORITY_MAX);

    if (priority != wanted)
        oncd_node_report(network, "Priority", ONC_SEVERITY_WARNING, "approximated",
                         _("NetworkManager's priorities go from -999 to 999, so %d is used"),
                         priority);
    if (priority != 0)
        g_object_set(connection, NM_SETTING_CONNECTION_AUTOCONNECT_PRIORITY, priority, NULL);
}

gboolean
oncd_general_apply(OncdNode *network, NMConnection *profile)
{
    NMSettingConnection *connection = nm_connection_get_setting_connection(profile);

    apply_priority(network, connection);
    if (oncd_node_has(network, "Metered"))
        g_object_set(connection, NM_SETTING_CONNECTION_METERED,
                     oncd_node_bool(network, "Metered") ? NM_METERED_YES : NM_METERED_NO, NULL);
    if (oncd_node_has(network, "CheckCaptivePortal"))
        oncd_node_report(network, "CheckCaptivePortal", ONC_SEVERITY_WARNING, "not-applied",
                         _("NetworkManager checks for captive portals on all networks or on none; "
                           "set that under [connectivity] in NetworkManager.conf"));
    return oncd_proxy_apply(oncd_node_object(network, "ProxySettings"), profile);
}

void
oncd_general_describe(OncdExport *context, NMConnection *profile, json_t *network)
{
    NMSettingConnection *connection = nm_connection_get_setting_connection(profile);
    NMMetered metered = nm_setting_connection_get_metered(connection);
    int priority = nm_setting_connection_get_autoconnect_priority(connection);

    if (metered == NM_METERED_YES || metered == NM_METERED_NO)
        json_object_set_new(network, "Metered", json_boolean(metered == NM_METERED_YES));
    if (priority != 0)
        json_object_set_new(network, "Priority", json_integer(priority));
    oncd_proxy_describe(context, profile, network);
}

void
oncd_autoconnect_apply(OncdNode *node, NMConnection *profile)
{
    if (oncd_node_bool(node, "AutoConnect"))
        g_object_set(nm_connection_get_setting_connection(profile),
                     NM_SETTING_CONNECTION_AUTOCONNECT, TRUE, NULL);
}

void
oncd_autoconnect_describe(NMConnection *profile, json_t *object)
{
    NMSettingConnection *connection = nm_connection_get_setting_connection(profile);

    json_object_set_new(object, "AutoConnect",
                        json_boolean(nm_setting_connection_get_autoconnect(connection)));
}

void
oncd_mac_mode_apply(OncdNode *node, NMSetting *link)
{
    const char *mode = oncd_node_string(node, "MACAddressRandomizationMode");

    for (gsize i = 0; i < G_N_ELEMENTS(mac_modes); i++) {
        if (g_strcmp0(mac_modes[i].mode, mode) == 0)
            g_object_set(link, "cloned-mac-address", mac_modes[i].address, NULL);
    }
}

void
oncd_mac_mode_describe(NMSetting *link, json_t *object)
{
    g_autofree char *address = NULL;

    if (link)
        g_object_get(link, "cloned-mac-address", &address, NULL);
    for (gsize i = 0; i < G_N_ELEMENTS(mac_modes); i++) {
        if (g_strcmp0(mac_modes[i].address, address) == 0)
            onc_json_set_string(object, "MACAddressRandomizationMode", mac_modes[i].mode);
    }
}

gboolean
oncd_link_apply(OncdNode *network, NMConnection *profile, NMSetting *link)
{
    guint mtu;

    if (!oncd_general_apply(network, profile) || !oncd_ip_apply_addresses(network, profile) ||
        !oncd_ip_apply_dns(network, profile) || !oncd_ip_apply_link_routes(network, profile) ||
        !oncd_ip_read_mtu(network, &mtu))
        return FALSE;
    if (mtu)
        g_object_set(link, "mtu", mtu, NULL);
    return TRUE;
}

void
oncd_link_describe(OncdExport *context, NMConnection *profile, NMSetting *link, json_t *network)
{
    guint mtu = 0;

    if (link)
        g_object_get(link, "mtu", &mtu, NULL);
    oncd_general_describe(context, profile, network);
    oncd_ip_describe_addresses(context, profile, network);
    oncd_ip_describe_dns(profile, network);
    oncd_ip_describe_routes(context, profile, network);
    oncd_ip_describe_mtu(mtu, network);
}

NMConnection *
oncd_variant_add(OncdJob *job, NMConnection *profile, const char *variant, const char *label)
{
    NMConnection *copy = oncd_job_add_variant(job, profile, variant);
    g_autofree char *name = g_strdup_printf("%s (%s)", nm_connection_get_id(profile), label);

    g_object_set(nm_connection_get_setting_connection(copy), NM_SETTING_CONNECTION_ID, name, NULL);
    return copy;
}

const char *
oncd_profile_hint(NMConnection *profile, const char *key)
{
    NMSetting *setting = nm_connection_get_setting(profile, NM_TYPE_SETTING_USER);

    return setting ? nm_setting_user_get_data(NM_SETTING_USER(setting), key) : NULL;
}
