#include "tunnels/vpn-needs.h"

#include "common/registry.h"

static const json_t *
lookup(const OncdNetwork *network, const char *path)
{
    return network->version ? onc_json_lookup(network->version->effective, path) : NULL;
}

gboolean
oncd_vpn_needs_autoconnect(const OncdNetwork *network)
{
    const OncdPlugin *plugin;

    if (!json_is_true(lookup(network, "VPN.AutoConnect")))
        return FALSE;
    plugin = oncd_plugins_find("VPN", json_string_value(lookup(network, "VPN.Type")));
    return !plugin || !plugin->device_type;
}

void
oncd_vpn_append_blocks(GArray *blocks, const json_t *list)
{
    for (gsize i = 0; i < json_array_size(list); i++) {
        OncdPrefix block;

        if (!oncd_prefix_parse(json_string_value(json_array_get(list, i)), &block))
            continue;
        oncd_prefix_mask(&block);
        g_array_append_val(blocks, block);
    }
}

GArray *
oncd_vpn_list_routes(const OncdNetwork *network, const char *field)
{
    const json_t *older_form = lookup(network, "IPConfigs");
    GArray *blocks = oncd_prefixes_new();

    oncd_vpn_append_blocks(blocks, json_object_get(lookup(network, "StaticIPConfig"), field));
    for (gsize i = 0; i < json_array_size(older_form); i++)
        oncd_vpn_append_blocks(blocks, json_object_get(json_array_get(older_form, i), field));
    return blocks;
}

static const char *
declared(const OncdNetwork *network, const char *key)
{
    return network->version ? onc_json_string(network->version->published, key) : NULL;
}

/* An import is translated once, so one from the first release has no declaration. No later type
 * needs a line here. */
static OncdRouting
undeclared_routing(const OncdNetwork *network)
{
    const json_t *peers = lookup(network, "VPN.WireGuard.Peers");

    for (gsize i = 0; i < json_array_size(peers); i++) {
        if (strstr(onc_json_string(json_array_get(peers, i), "AllowedIPs") ?: "", "0.0.0.0/0"))
            return ONCD_ROUTING_FULL;
    }
    if (!lookup(network, "VPN") || peers)
        return ONCD_ROUTING_SPLIT;
    if (lookup(network, "VPN.OpenVPN") &&
        !json_is_true(lookup(network, "VPN.OpenVPN.IgnoreDefaultRoute")))
        return ONCD_ROUTING_INFERRED;
    return ONCD_ROUTING_SERVER;
}

OncdRouting
oncd_vpn_routing(const OncdNetwork *network)
{
    const char *name = declared(network, ONCD_VPN_ROUTING);

    for (OncdRouting routing = 0; name && oncd_routing_names[routing]; routing++) {
        if (g_str_equal(name, oncd_routing_names[routing]))
            return routing;
    }
    return undeclared_routing(network);
}

const char *
oncd_vpn_interface(const OncdNetwork *network)
{
    return declared(network, ONCD_VPN_INTERFACE);
}

gboolean
oncd_vpn_needs_outside_names(const OncdNetwork *network)
{
    return declared(network, ONCD_VPN_LOOKUPS) != NULL;
}

gboolean
oncd_vpn_needs_watching(const OncdNetwork *network)
{
    return oncd_vpn_routing(network) != ONCD_ROUTING_SPLIT;
}
