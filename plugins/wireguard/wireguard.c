#include "wireguard/wireguard.h"

#include <glib/gi18n-lib.h>
#include <linux/rtnetlink.h>

/* Four priorities, ahead of those that NetworkManager gives full tunnels of its own. */
#define KEPT_KEY "private_key"
#define RULE_PRIORITY 30000

/* Below zero, the name servers of other connections are left out. */
#define EXCLUSIVE_DNS_PRIORITY (-50)

#define IPV6_MIN_MTU 1280

static const int families[] = {AF_INET, AF_INET6};

typedef struct {
    OncdJob *job;
    OncdNode *network;
    OncdNode *node; /* the WireGuard object */
    NMConnection *profile;
    NMSettingWireGuard *setting;
    OncdVpnRoutes routes;
    gboolean has_named_peer;
    GArray *allowed; /* the blocks of all peers */
} Tunnel;

static void
tunnel_clear(Tunnel *tunnel)
{
    oncd_vpn_routes_clear(&tunnel->routes);
    g_array_unref(tunnel->allowed);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Tunnel, tunnel_clear)

static gboolean
refuse_key(OncdNode *node, const char *field)
{
    return oncd_node_refuse(node, field, "bad-value",
                            _("a WireGuard key is 32 bytes in base64: 44 characters, as the wg "
                              "command prints them"));
}

static gboolean
apply_private_key(Tunnel *tunnel)
{
    const char *given = oncd_node_text(tunnel->node, "PrivateKey");
    const char *key = given ?: oncd_job_recall(tunnel->job, KEPT_KEY);
    g_autoptr(OncSecret) generated = NULL;

    /* A key in an image would be the key of every machine that boots it. */
    if (!key && !oncd_job_is_live(tunnel->job)) {
        oncd_node_report(tunnel->node, NULL, ONC_SEVERITY_INFO, "key-generated",
                         _("oncd generates a private key on each machine; register the public key "
                           "that oncctl status shows there with the server"));
        g_object_set(nm_connection_get_setting_connection(tunnel->profile),
                     NM_SETTING_CONNECTION_AUTOCONNECT, FALSE, NULL);
        return TRUE;
    }
    if (key && !oncd_wireguard_is_key(key))
        return refuse_key(tunnel->node, "PrivateKey");
    if (!key)
        key = generated = oncd_wireguard_generate_key();

    g_autofree char *public_key = key ? oncd_wireguard_public_key(key) : NULL;
    if (!public_key)
        return oncd_node_refuse(tunnel->node, "PrivateKey", "unsupported",
                                _("GnuTLS cannot compute X25519 keys here, as in FIPS mode"));
    if (key != given)
        oncd_job_keep(tunnel->job, KEPT_KEY, key);
    oncd_job_publish(tunnel->job, "public_key", public_key);
    g_object_set(tunnel->setting, NM_SETTING_WIREGUARD_PRIVATE_KEY, key, NULL);

    if (g_strcmp0(oncd_node_string(tunnel->node, "PublicKey"), public_key) != 0)
        oncd_vpn_skip(tunnel->node, "PublicKey", ONC_SEVERITY_WARNING,
                      _("it is not the public key of the private key in use"));
    return TRUE;
}

static void
allow(Tunnel *tunnel, NMWireGuardPeer *peer, OncdPrefix block)
{
    oncd_prefix_mask(&block);
    g_autofree char *text = oncd_prefix_to_string(&block);

    nm_wireguard_peer_append_allowed_ip(peer, text, FALSE);
    g_array_append_val(tunnel->allowed, block);
}

static gboolean
is_allowed(const Tunnel *tunnel, const OncdPrefix *block)
{
    for (guint i = 0; i < tunnel->allowed->len; i++) {
        if (oncd_prefix_contains(&g_array_index(tunnel->allowed, OncdPrefix, i), block))
            return TRUE;
    }
    return FALSE;
}

static gboolean
apply_allowed_ips(Tunnel *tunnel, OncdNode *node, NMWireGuardPeer *peer)
{
    g_auto(GStrv) blocks = g_strsplit_set(oncd_node_string(node, "AllowedIPs") ?: "", ", ", -1);

    for (char **text = blocks; *text; text++) {
        OncdPrefix block;

        if (!**text)
            continue;
        if (!oncd_prefix_parse(*text, &block))
            return oncd_node_refuse(node, "AllowedIPs", "bad-value",
                                    _("\"%s\" is not a block of addresses such as 10.0.0.0/8"),
                                    *text);
        if (tunnel->allowed->len == ONCD_MAX_PREFIXES)
            return oncd_node_refuse(node, "AllowedIPs", "too-many", _("use at most %d blocks"),
                                    ONCD_MAX_PREFIXES);
        allow(tunnel, peer, block);
    }
    return TRUE;
}

static gboolean
apply_endpoint(Tunnel *tunnel, OncdNode *node, NMWireGuardPeer *peer)
{
    const char *text = oncd_node_text(node, "Endpoint");
    guint port = 0;

    if (!text) /* such a peer calls first */
        return TRUE;
    g_autofree char *host = oncd_vpn_split_host(text, &port);
    g_autofree char *endpoint = host && port ? oncd_vpn_join_host(host, port) : NULL;
    tunnel->has_named_peer |= host && !g_hostname_is_ip_address(host);
    if (endpoint && nm_wireguard_peer_set_endpoint(peer, endpoint, FALSE))
        return TRUE;
    return oncd_node_refuse(node, "Endpoint", "bad-value",
                            _("\"%s\" is not a host and a port, such as vpn.example.org:51820 or "
                              "[2001:db8::1]:51820"),
                            text);
}

static gboolean
read_peer(Tunnel *tunnel, OncdNode *node, NMWireGuardPeer *peer)
{
    const char *public_key = oncd_node_string(node, "PublicKey");
    const char *preshared_key = oncd_node_text(node, "PresharedKey");

    if (!oncd_wireguard_is_key(public_key))
        return refuse_key(node, "PublicKey");
    if (nm_setting_wireguard_get_peer_by_public_key(tunnel->setting, public_key, NULL))
        return oncd_node_refuse(node, "PublicKey", "bad-value",
                                _("an earlier peer has this key; merge their AllowedIPs"));
    nm_wireguard_peer_set_public_key(peer, public_key, FALSE);

    if (preshared_key) {
        if (!oncd_wireguard_is_key(preshared_key))
            return refuse_key(node, "PresharedKey");
        nm_wireguard_peer_set_preshared_key(peer, preshared_key, FALSE);
        nm_wireguard_peer_set_preshared_key_flags(peer, NM_SETTING_SECRET_FLAG_NONE);
    }
    nm_wireguard_peer_set_persistent_keepalive(peer, oncd_node_int(node, "PersistentKeepalive"));
    return apply_endpoint(tunnel, node, peer) && apply_allowed_ips(tunnel, node, peer);
}

/* WireGuard drops what no peer allows, so a route alone would do nothing. */
static gboolean
allow_included(Tunnel *tunnel, NMWireGuardPeer *only_peer)
{
    for (guint i = 0; i < tunnel->routes.included->len; i++) {
        const OncdPrefix *block = &g_array_index(tunnel->routes.included, OncdPrefix, i);

        if (is_allowed(tunnel, block))
            continue;
        if (!only_peer) {
            g_autofree char *text = oncd_prefix_to_string(block);

            return oncd_node_refuse(tunnel->routes.node, "IncludedRoutes", "bad-value",
                                    _("add %s to the AllowedIPs of the peer that leads there"),
                                    text);
        }
        allow(tunnel, only_peer, *block);
    }
    return TRUE;
}

static gboolean
apply_peers(Tunnel *tunnel)
{
    OncdNode *const *nodes = oncd_node_objects(tunnel->node, "Peers");

    if (!nodes[0])
        return oncd_node_refuse(tunnel->node, "Peers", "missing-field",
                                _("add the server, with its PublicKey, Endpoint and AllowedIPs"));
    for (guint i = 0; nodes[i]; i++) {
        NMWireGuardPeer *peer = nm_wireguard_peer_new();
        gboolean good = read_peer(tunnel, nodes[i], peer) &&
                        (nodes[i + 1] || allow_included(tunnel, i == 0 ? peer : NULL));

        if (good)
            nm_setting_wireguard_append_peer(tunnel->setting, peer);
        nm_wireguard_peer_unref(peer);
        if (!good)
            return FALSE;
    }
    return TRUE;
}

static gboolean
apply_addresses(Tunnel *tunnel)
{
    const char *const *texts = oncd_node_strings(tunnel->node, "IPAddresses");
    gboolean any = FALSE;

    /* Files from before IPAddresses give the address in StaticIPConfig. */
    if (!oncd_ip_apply_addresses(tunnel->network, tunnel->profile))
        return FALSE;
    for (; *texts; texts++) {
        OncdPrefix prefix;

        if (!oncd_prefix_parse(*texts, &prefix) || prefix.length == 0)
            return oncd_node_refuse(tunnel->node, "IPAddresses", "bad-value",
                                    _("\"%s\" is not an IP address"), *texts);
        NMIPAddress *address =
            nm_ip_address_new_binary(prefix.family, prefix.address, prefix.length, NULL);
        nm_setting_ip_config_add_address(oncd_ip_setting(tunnel->profile, prefix.family), address);
        nm_ip_address_unref(address);
    }
    for (gsize i = 0; i < G_N_ELEMENTS(families); i++) {
        NMSettingIPConfig *ip = oncd_ip_setting(tunnel->profile, families[i]);
        const char *method = "disabled";

        /* Without an address the tunnel cannot carry IPv6, but it still keeps it from leaking. */
        if (families[i] == AF_INET6 && oncd_vpn_has_default(tunnel->allowed, AF_INET6))
            method = NM_SETTING_IP6_CONFIG_METHOD_LINK_LOCAL;
        if (nm_setting_ip_config_get_num_addresses(ip)) {
            method = "manual";
            any = TRUE;
        }
        /* A gateway would be a default route that catches the tunnel's own packets. */
        g_object_set(ip, NM_SETTING_IP_CONFIG_METHOD, method, NM_SETTING_IP_CONFIG_GATEWAY, NULL,
                     NULL);
    }
    return any || oncd_node_refuse(tunnel->node, "IPAddresses", "missing-field",
                                   _("add the address that this machine has inside the tunnel"));
}

G_GNUC_PRINTF(2, 3)
static void
add_rule(NMSettingIPConfig *ip, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    g_autofree char *text = g_strdup_vprintf(format, args);
    va_end(args);

    NMIPRoutingRule *rule = nm_ip_routing_rule_from_string(
        text,
        NM_IS_SETTING_IP4_CONFIG(ip) ? NM_IP_ROUTING_RULE_AS_STRING_FLAGS_AF_INET
                                     : NM_IP_ROUTING_RULE_AS_STRING_FLAGS_AF_INET6,
        NULL, NULL);
    nm_setting_ip_config_add_routing_rule(ip, rule);
    nm_ip_routing_rule_unref(rule);
}

/* Marks the tunnel's own packets, and is the number of its routing table. */
static guint
set_mark(Tunnel *tunnel)
{
    guint mark = 0x10000 + g_str_hash(nm_connection_get_uuid(tunnel->profile)) % 0x1000000;

    g_object_set(tunnel->setting, NM_SETTING_WIREGUARD_FWMARK, mark, NULL);
    return mark;
}

/* The excluded blocks go by the main table. So does the local network, if the tunnel `takes_all`.
 */
static void
add_ways_past(Tunnel *tunnel, int family, gboolean takes_all)
{
    NMSettingIPConfig *ip = oncd_ip_setting(tunnel->profile, family);

    for (guint i = 0; i < tunnel->routes.excluded->len; i++) {
        const OncdPrefix *block = &g_array_index(tunnel->routes.excluded, OncdPrefix, i);
        g_autofree char *text = oncd_prefix_to_string(block);

        if (block->family == family)
            add_rule(ip, "priority %d to %s table %d", RULE_PRIORITY, text, RT_TABLE_MAIN);
    }
    if (takes_all)
        add_rule(ip, "priority %d suppress_prefixlength 0 table %d", RULE_PRIORITY + 1,
                 RT_TABLE_MAIN);
}

/* The tunnel's routes move to a table of their own, which excluded blocks never reach. The mark
 * keeps the tunnel's own packets out of it. */
static void
apply_exclusions(Tunnel *tunnel, int family)
{
    NMSettingIPConfig *ip = oncd_ip_setting(tunnel->profile, family);

    if (oncd_ip_is_off(tunnel->profile, family))
        return;
    guint table = set_mark(tunnel);
    g_object_set(tunnel->setting,
                 family == AF_INET ? NM_SETTING_WIREGUARD_IP4_AUTO_DEFAULT_ROUTE
                                   : NM_SETTING_WIREGUARD_IP6_AUTO_DEFAULT_ROUTE,
                 NM_TERNARY_FALSE, NULL);
    g_object_set(ip, NM_SETTING_IP_CONFIG_ROUTE_TABLE, table, NULL);
    add_ways_past(tunnel, family, oncd_vpn_has_default(tunnel->allowed, family));
    add_rule(ip, "priority %d not fwmark %u table %u", RULE_PRIORITY + 2, table, table);
}

/* IPv6 that a full tunnel does not take must not go past it. */
static void
end_other_ipv6(Tunnel *tunnel)
{
    add_ways_past(tunnel, AF_INET6, TRUE);
    add_rule(oncd_ip_setting(tunnel->profile, AF_INET6),
             "priority %d not fwmark %u type unreachable", RULE_PRIORITY + 3, set_mark(tunnel));
}

static void
take_names(Tunnel *tunnel, gboolean is_full)
{
    gboolean any = FALSE;

    oncd_ip_take_all_names(tunnel->profile);
    for (gsize i = 0; i < G_N_ELEMENTS(families); i++) {
        NMSettingIPConfig *ip = oncd_ip_setting(tunnel->profile, families[i]);

        if (nm_setting_ip_config_get_num_dns(ip) == 0)
            continue;
        g_object_set(ip, NM_SETTING_IP_CONFIG_DNS_PRIORITY, EXCLUSIVE_DNS_PRIORITY, NULL);
        any = TRUE;
    }

    /* NetworkManager starts it before there is a network, and looks the peer up again later. */
    gboolean looks_up_late = is_full && tunnel->has_named_peer &&
                             nm_setting_connection_get_autoconnect(
                                 nm_connection_get_setting_connection(tunnel->profile));
    if (looks_up_late && !any)
        oncd_job_publish(tunnel->job, ONCD_VPN_LOOKUPS, "outside");
    if (looks_up_late)
        oncd_node_report(
            tunnel->node, NULL, ONC_SEVERITY_WARNING, "endpoint-by-name", "%s",
            any ? _("if this full tunnel connects by itself before there is a network, it cannot "
                    "look its server up and nothing gets through; give the Endpoint as an address")
                : _("name lookups go past this full tunnel, so that it can find its server; give "
                    "the Endpoint as an address, and list NameServers"));
    else if (is_full && !any)
        oncd_node_report(tunnel->node, NULL, ONC_SEVERITY_WARNING, "no-name-servers", "%s",
                         oncd_vpn_explain_no_name_servers());
}

static gboolean
apply_ip(Tunnel *tunnel)
{
    gboolean is_full = oncd_prefixes_are_most_of_ipv4(tunnel->allowed, tunnel->routes.excluded);
    gboolean takes_ipv6 = oncd_vpn_has_default(tunnel->allowed, AF_INET6);
    guint mtu;

    if (!apply_addresses(tunnel) || !oncd_ip_apply_dns(tunnel->network, tunnel->profile) ||
        !oncd_ip_read_mtu(tunnel->network, &mtu))
        return FALSE;
    g_object_set(tunnel->setting, NM_SETTING_WIREGUARD_MTU, mtu, NULL);

    if (is_full || takes_ipv6)
        take_names(tunnel, is_full);
    for (gsize i = 0; tunnel->routes.excluded->len && i < G_N_ELEMENTS(families); i++)
        apply_exclusions(tunnel, families[i]);
    if (is_full && (!takes_ipv6 || (mtu && mtu < IPV6_MIN_MTU)))
        end_other_ipv6(tunnel);
    oncd_vpn_declare(tunnel->job, is_full ? ONCD_ROUTING_FULL : ONCD_ROUTING_SPLIT,
                     nm_connection_get_interface_name(tunnel->profile));
    return TRUE;
}

static gboolean
translate(OncdJob *job, OncdNode *network)
{
    OncdNode *vpn = oncd_node_object(network, "VPN");
    NMConnection *profile = oncd_job_add_profile(job, NM_SETTING_WIREGUARD_SETTING_NAME);
    g_autofree char *interface = g_strdup_printf("wg-%.8s", nm_connection_get_uuid(profile));
    g_auto(Tunnel) tunnel = {
        .job = job,
        .network = network,
        .node = oncd_node_object(vpn, "WireGuard"),
        .profile = profile,
        .setting = oncd_profile_setting(profile, NM_TYPE_SETTING_WIREGUARD),
        .allowed = oncd_prefixes_new(),
    };

    g_object_set(nm_connection_get_setting_connection(profile),
                 NM_SETTING_CONNECTION_INTERFACE_NAME, interface, NULL);
    oncd_autoconnect_apply(vpn, profile);
    oncd_vpn_skip(vpn, "Host", ONC_SEVERITY_INFO, _("each peer's Endpoint says where it is"));
    return oncd_general_apply(network, profile) && oncd_vpn_routes_read(network, &tunnel.routes) &&
           apply_peers(&tunnel) && apply_ip(&tunnel) && apply_private_key(&tunnel);
}

static gboolean
claims(NMConnection *profile)
{
    return nm_connection_is_type(profile, NM_SETTING_WIREGUARD_SETTING_NAME);
}

/* A generated key is registered with its server, so it must outlive the state. */
static json_t *
recover(NMConnection *profile)
{
    gpointer setting = nm_connection_get_setting(profile, NM_TYPE_SETTING_WIREGUARD);

    return json_pack("{ss*}", KEPT_KEY, nm_setting_wireguard_get_private_key(setting));
}

const OncdPlugin oncd_plugin = {
    .version = ONCD_PLUGIN_VERSION,
    .name = "wireguard",
    .types = (const char *const[]){"VPN/WireGuard", NULL},
    .translate = translate,
    .claims = claims,
    .describe = oncd_wireguard_describe,
    .device_type = NM_SETTING_WIREGUARD_SETTING_NAME,
    .recover = recover,
};
