/* Also keeps the daemon running for imported VPNs with such needs. */
#include "tunnels/vpn-needs.h"

#include "common/vpn.h"
#include "engine.h"

static const json_t *
lookup(const OncdNetwork *network, const char *path)
{
    return network->version ? onc_json_lookup(network->version->effective, path) : NULL;
}

static gboolean
is_kind(const OncdNetwork *network, const char *type)
{
    return g_strcmp0(json_string_value(lookup(network, "VPN.Type")), type) == 0;
}

gboolean
oncd_vpn_needs_autoconnect(const OncdNetwork *network)
{
    return json_is_true(lookup(network, "VPN.AutoConnect")) && !is_kind(network, "WireGuard");
}

static void
append_blocks(GArray *blocks, const json_t *config, const char *field)
{
    const json_t *list = json_object_get(config, field);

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

    append_blocks(blocks, lookup(network, "StaticIPConfig"), field);
    for (gsize i = 0; i < json_array_size(older_form); i++)
        append_blocks(blocks, json_array_get(older_form, i), field);
    return blocks;
}

gboolean
oncd_vpn_takes_pushed_default(const OncdNetwork *network)
{
    if (!is_kind(network, "OpenVPN") ||
        json_is_true(lookup(network, "VPN.OpenVPN.IgnoreDefaultRoute")))
        return FALSE;
    g_autoptr(GArray) included = oncd_vpn_list_routes(network, "IncludedRoutes");
    return !oncd_vpn_has_default(included, AF_INET);
}

const char *
oncd_vpn_pushing_service(const OncdNetwork *network)
{
    gboolean is_openvpn = is_kind(network, "OpenVPN");
    gboolean is_ikev1 = is_kind(network, "IPsec") &&
                        json_integer_value(lookup(network, "VPN.IPsec.IKEVersion")) == 1;

    if (!is_openvpn && !is_ikev1)
        return NULL;
    g_autoptr(GArray) excluded = oncd_vpn_list_routes(network, "ExcludedRoutes");
    if (excluded->len == 0 && !oncd_vpn_takes_pushed_default(network))
        return NULL;
    return is_openvpn ? ONCD_OPENVPN_SERVICE : ONCD_VPNC_SERVICE;
}

static gboolean
is_busy(gpointer engine)
{
    ONC_FOREACH (OncdNetwork, network, oncd_engine_state(engine)->networks) {
        if (oncd_vpn_needs_autoconnect(network) || oncd_vpn_pushing_service(network))
            return TRUE;
    }
    return FALSE;
}

static gpointer
start(OncdEngine *engine)
{
    return engine;
}

static const OncdModule module = {
    .name = "vpn-needs",
    .order = 70,
    .start = start,
    .is_busy = is_busy,
};
ONCD_MODULE(module);
