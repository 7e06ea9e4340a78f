/* From a WireGuard profile back to ONC. */
#include "wireguard/wireguard.h"

#include <glib/gi18n-lib.h>
#include <linux/rtnetlink.h>

static json_t *
describe_peer(NMWireGuardPeer *peer)
{
    json_t *object = json_object();
    g_autoptr(GString) allowed = g_string_new(NULL);
    guint keepalive = nm_wireguard_peer_get_persistent_keepalive(peer);

    for (guint i = 0; i < nm_wireguard_peer_get_allowed_ips_len(peer); i++)
        g_string_append_printf(allowed, i ? ",%s" : "%s",
                               nm_wireguard_peer_get_allowed_ip(peer, i, NULL));
    onc_json_set_string(object, "PublicKey", nm_wireguard_peer_get_public_key(peer));
    onc_json_set_string(object, "PresharedKey", nm_wireguard_peer_get_preshared_key(peer));
    onc_json_set_string(object, "Endpoint", nm_wireguard_peer_get_endpoint(peer) ?: "");
    onc_json_set_string(object, "AllowedIPs", allowed->str);
    if (keepalive)
        json_object_set_new(object, "PersistentKeepalive", json_integer(keepalive));
    return object;
}

static void
describe_addresses(NMSettingIPConfig *ip, json_t *addresses)
{
    guint host_length = NM_IS_SETTING_IP4_CONFIG(ip) ? 32 : 128;

    for (guint i = 0; i < nm_setting_ip_config_get_num_addresses(ip); i++) {
        NMIPAddress *address = nm_setting_ip_config_get_address(ip, (int) i);
        const char *text = nm_ip_address_get_address(address);
        guint length = nm_ip_address_get_prefix(address);

        json_array_append_new(addresses, length == host_length
                                             ? json_string(text)
                                             : json_sprintf("%s/%u", text, length));
    }
}

/* Any further condition narrows a rule, so its block alone would let more past the tunnel. */
static gboolean
goes_by_destination_alone(NMIPRoutingRule *rule)
{
    return !nm_ip_routing_rule_get_invert(rule) && !nm_ip_routing_rule_get_from_len(rule) &&
           !nm_ip_routing_rule_get_fwmark(rule) && !nm_ip_routing_rule_get_fwmask(rule) &&
           !nm_ip_routing_rule_get_tos(rule) && !nm_ip_routing_rule_get_ipproto(rule) &&
           !nm_ip_routing_rule_get_source_port_end(rule) &&
           !nm_ip_routing_rule_get_destination_port_end(rule) &&
           !nm_ip_routing_rule_get_iifname(rule) && !nm_ip_routing_rule_get_oifname(rule) &&
           !nm_ip_routing_rule_get_uid_range(rule, NULL, NULL) &&
           nm_ip_routing_rule_get_suppress_prefixlength(rule) < 0;
}

static void
describe_rules(OncdExport *context, NMSettingIPConfig *ip, json_t *network)
{
    for (guint i = 0; i < nm_setting_ip_config_get_num_routing_rules(ip); i++) {
        NMIPRoutingRule *rule = nm_setting_ip_config_get_routing_rule(ip, i);
        const char *to = nm_ip_routing_rule_get_to(rule);
        gboolean to_main = nm_ip_routing_rule_get_table(rule) == RT_TABLE_MAIN;

        if (nm_ip_routing_rule_get_suppress_prefixlength(rule) == 0 ||
            (nm_ip_routing_rule_get_invert(rule) && nm_ip_routing_rule_get_fwmark(rule)))
            continue; /* these lead everything else to the tunnel */
        if (!to_main || !goes_by_destination_alone(rule)) {
            oncd_export_warn(context, _("ONC cannot express one of the routing rules"));
            continue;
        }
        g_autofree char *block =
            g_strdup_printf("%s/%u", to ?: (NM_IS_SETTING_IP4_CONFIG(ip) ? "0.0.0.0" : "::"),
                            nm_ip_routing_rule_get_to_len(rule));
        oncd_vpn_describe_route(network, "ExcludedRoutes", block);
    }
}

gboolean
oncd_wireguard_describe(OncdExport *context, NMConnection *profile, json_t *network, GError **error)
{
    NMSettingWireGuard *setting =
        NM_SETTING_WIREGUARD(nm_connection_get_setting(profile, NM_TYPE_SETTING_WIREGUARD));
    json_t *wireguard = onc_json_ensure_object(
        oncd_vpn_describe(context, profile, network, "WireGuard"), "WireGuard");
    NMSettingIPConfig *ips[] = {nm_connection_get_setting_ip4_config(profile),
                                nm_connection_get_setting_ip6_config(profile)};
    json_t *addresses = json_array();
    json_t *peers = json_array();

    for (gsize i = 0; i < G_N_ELEMENTS(ips); i++) {
        if (!ips[i])
            continue;
        describe_addresses(ips[i], addresses);
        describe_rules(context, ips[i], network);
    }
    for (guint i = 0; i < nm_setting_wireguard_get_peers_len(setting); i++)
        json_array_append_new(peers, describe_peer(nm_setting_wireguard_get_peer(setting, i)));
    json_object_set_new(wireguard, "IPAddresses", addresses);
    json_object_set_new(wireguard, "Peers", peers);
    onc_json_set_string(wireguard, "PrivateKey", nm_setting_wireguard_get_private_key(setting));
    oncd_ip_describe_routes(context, profile, network);
    oncd_ip_describe_mtu(nm_setting_wireguard_get_mtu(setting), network);
    return TRUE;
}
