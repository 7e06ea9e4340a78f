/* IncludedRoutes and ExcludedRoutes for tunnels. */
#include "common/vpn.h"

#include <glib/gi18n-lib.h>

/* A profile has no place for ExcludedRoutes, so this user data keeps them for the way back. */
#define EXCLUDED_ROUTES "oncd.excluded-routes"

void
oncd_vpn_routes_clear(OncdVpnRoutes *routes)
{
    g_clear_pointer(&routes->included, g_array_unref);
    g_clear_pointer(&routes->excluded, g_array_unref);
}

gboolean
oncd_vpn_routes_read(OncdNode *network, OncdVpnRoutes *routes)
{
    routes->node = oncd_node_object(network, "StaticIPConfig") ?: network;
    routes->included = oncd_prefixes_new();
    routes->excluded = oncd_prefixes_new();
    return oncd_ip_read_routes(network, routes->included, routes->excluded);
}

static gboolean
remove_ipv6(GArray *prefixes)
{
    guint before = prefixes->len;

    for (guint i = before; i-- > 0;) {
        if (g_array_index(prefixes, OncdPrefix, i).family == AF_INET6)
            g_array_remove_index(prefixes, i);
    }
    return prefixes->len < before;
}

void
oncd_vpn_routes_keep_ipv4(OncdVpnRoutes *routes)
{
    remove_ipv6(routes->excluded);
    if (remove_ipv6(routes->included))
        oncd_node_report(routes->node, "IncludedRoutes", ONC_SEVERITY_WARNING, "not-applied",
                         _("the IPv6 blocks are not applied: this kind of VPN carries IPv4 alone"));
}

GArray *
oncd_vpn_routes_subtract(const OncdVpnRoutes *routes, const GArray *blocks, guint limit)
{
    g_autoptr(GArray) rest = oncd_prefixes_subtract(blocks, routes->excluded);

    if (rest && rest->len <= limit)
        return g_steal_pointer(&rest);
    oncd_node_refuse(
        routes->node, routes->excluded->len ? "ExcludedRoutes" : "IncludedRoutes", "too-many",
        _("the tunnel would need more than %u routes; use fewer, larger blocks"), limit);
    return NULL;
}

gboolean
oncd_vpn_has_default(const GArray *prefixes, int family)
{
    for (guint i = 0; i < prefixes->len; i++) {
        const OncdPrefix *prefix = &g_array_index(prefixes, OncdPrefix, i);

        if (prefix->family == family && prefix->length == 0)
            return TRUE;
    }
    return FALSE;
}

const char *const oncd_routing_names[] = {"split", "full", "server", "inferred", NULL};

void
oncd_vpn_declare(OncdJob *job, OncdRouting routing, const char *interface)
{
    oncd_job_publish(job, ONCD_VPN_ROUTING, oncd_routing_names[routing]);
    if (interface)
        oncd_job_publish(job, ONCD_VPN_INTERFACE, interface);
}

OncdRouting
oncd_vpn_routes_routing(const OncdVpnRoutes *routes, OncdRouting otherwise)
{
    return oncd_prefixes_are_most_of_ipv4(routes->included, routes->excluded) ? ONCD_ROUTING_FULL
                                                                              : otherwise;
}

const char *
oncd_vpn_explain_no_name_servers(void)
{
    return _("this full tunnel has no name servers, and lookups may not go past it to those of the "
             "local network; list NameServers in StaticIPConfig and set NameServersConfigType to "
             "\"Static\"");
}

static gboolean
remember_excluded(OncdVpn *vpn, const OncdVpnRoutes *routes)
{
    g_autoptr(GString) list = g_string_new(NULL);

    for (guint i = 0; i < routes->excluded->len; i++) {
        g_autofree char *block =
            oncd_prefix_to_string(&g_array_index(routes->excluded, OncdPrefix, i));

        g_string_append_printf(list, i ? " %s" : "%s", block);
    }
    if (list->len == 0 ||
        nm_setting_user_set_data(oncd_profile_setting(vpn->profile, NM_TYPE_SETTING_USER),
                                 EXCLUDED_ROUTES, list->str, NULL))
        return TRUE;
    return oncd_node_refuse(routes->node, "ExcludedRoutes", "too-many",
                            _("the list takes more than 8 KiB; use fewer, larger blocks"));
}

gboolean
oncd_vpn_routes_supplement(OncdVpn *vpn, const OncdVpnRoutes *routes)
{
    g_autoptr(GArray) blocks = oncd_prefixes_new();

    /* A real default route makes NetworkManager give the tunnel the name lookups too. */
    for (guint i = 0; i < routes->included->len; i++) {
        const OncdPrefix *prefix = &g_array_index(routes->included, OncdPrefix, i);

        if (prefix->length > 0)
            g_array_append_val(blocks, *prefix);
    }
    g_autoptr(GArray) rest = oncd_vpn_routes_subtract(routes, blocks, ONCD_MAX_PREFIXES);
    if (!rest)
        return FALSE;

    for (int i = 0; i < 2; i++) {
        int family = i ? AF_INET6 : AF_INET;
        NMSettingIPConfig *ip = oncd_ip_setting(vpn->profile, family);

        if (!oncd_vpn_has_default(routes->included, family))
            continue;
        if (nm_setting_ip_config_get_never_default(ip))
            g_object_set(ip, NM_SETTING_IP_CONFIG_NEVER_DEFAULT, FALSE, NULL);
        else /* the server may turn NetworkManager's own default route off */
            oncd_prefixes_add_all(rest, family);
    }
    oncd_ip_add_routes(vpn->profile, rest);
    return remember_excluded(vpn, routes);
}

void
oncd_vpn_describe_route(json_t *network, const char *field, const char *block)
{
    json_t *config = onc_json_ensure_object(network, "StaticIPConfig");

    if (!json_object_get(config, field))
        json_object_set_new(config, field, json_array());
    if (!onc_json_array_has_string(json_object_get(config, field), block))
        json_array_append_new(json_object_get(config, field), json_string(block));
}

void
oncd_vpn_describe_supplement(OncdExport *context, NMConnection *profile, json_t *network)
{
    NMSetting *user = nm_connection_get_setting(profile, NM_TYPE_SETTING_USER);
    const char *list =
        user ? nm_setting_user_get_data(NM_SETTING_USER(user), EXCLUDED_ROUTES) : NULL;
    g_auto(GStrv) blocks = g_strsplit(list ?: "", " ", -1);

    oncd_ip_describe_routes(context, profile, network);
    for (char **block = blocks; *block; block++)
        oncd_vpn_describe_route(network, "ExcludedRoutes", *block);
}
