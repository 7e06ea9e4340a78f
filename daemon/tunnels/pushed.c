/* What a VPN's server pushed, taken from the signals in which its service tells NetworkManager.
 *
 * OpenVPN's redirect-gateway is not among it. The service's helper does not pass it on, the service
 * holds the only seat on OpenVPN's management socket, and OpenVPN logs pushed options only while
 * NetworkManager debugs. But OpenVPN names a gateway only if that option or a route was pushed, so
 * a gateway without any route of the server's own choosing gives it away. */
#include <arpa/inet.h>

#include "tunnels/tunnel.h"

/* The sizes of OpenVPN's address pools. */
#define WIDEST_POOL 16
#define NARROWEST_POOL 29

json_t *
oncd_pushed_note(const OncdNetwork *network, const OncdActive *active)
{
    json_t *note = json_object_get(network->notes, ONCD_TUNNEL_NOTE);

    return g_strcmp0(onc_json_string(note, "connection"), active->path) == 0 ? note : NULL;
}

static gboolean
is_sent_by(sd_bus_message *message, const char *name)
{
    g_autoptr(GVariant) reply =
        oncd_bus_call_sync(sd_bus_message_get_bus(message), ONCD_BUS_DAEMON, "GetNameOwner",
                           g_variant_new("(s)", name), "(s)", NULL);
    const char *owner = NULL;

    if (reply)
        g_variant_get(reply, "(&s)", &owner);
    return owner && g_strcmp0(owner, sd_bus_message_get_sender(message)) == 0;
}

/* Only root may own a service's name. One that runs several connections has a name for each. */
gboolean
oncd_pushed_is_from(sd_bus_message *message, const OncdActive *active)
{
    g_autoptr(GVariant) reply =
        oncd_bus_call_sync(sd_bus_message_get_bus(message),
                           ONCD_NM_OBJECT(active->profile, NM_DBUS_INTERFACE_SETTINGS_CONNECTION),
                           "GetSettings", NULL, "(a{sa{sv}})", NULL);
    g_autoptr(GVariant) settings = reply ? g_variant_get_child_value(reply, 0) : NULL;
    g_autoptr(GVariant) vpn =
        settings ? g_variant_lookup_value(settings, NM_SETTING_VPN_SETTING_NAME, NULL) : NULL;
    const char *service;

    if (!vpn || !g_variant_lookup(vpn, NM_SETTING_VPN_SERVICE_TYPE, "&s", &service))
        return FALSE;
    g_autofree char *own =
        g_strconcat(service, ".Connection_", strrchr(active->path, '/') + 1, NULL);
    return is_sent_by(message, own) || is_sent_by(message, service);
}

/* The services give addresses in network byte order, and 0 for none. */
static guint32
number_of(GVariant *config, const char *key)
{
    guint32 number = 0;

    g_variant_lookup(config, key, "u", &number);
    return number;
}

static OncdPrefix
ipv4_block(guint32 address, guint length)
{
    OncdPrefix block = {.family = AF_INET, .length = MIN(length, 32)};

    memcpy(block.address, &address, sizeof address);
    return block;
}

static json_t *
block_to_json(OncdPrefix block)
{
    g_autofree char *text = oncd_prefix_to_string(&block);

    return json_string(text);
}

static gboolean
share_block(guint32 first, guint32 second, guint length)
{
    OncdPrefix block = ipv4_block(first, length);
    OncdPrefix host = ipv4_block(second, 32);

    return oncd_prefix_contains(&block, &host);
}

/* Whether a next hop lies outside the tunnel, as that of "route ... net_gateway" does. */
static gboolean
is_outside(GVariant *config, guint32 hop)
{
    return hop && hop != number_of(config, NM_VPN_PLUGIN_IP4_CONFIG_INT_GATEWAY) &&
           hop != number_of(config, NM_VPN_PLUGIN_IP4_CONFIG_PTP) &&
           !share_block(number_of(config, NM_VPN_PLUGIN_IP4_CONFIG_ADDRESS), hop,
                        number_of(config, NM_VPN_PLUGIN_IP4_CONFIG_PREFIX));
}

/* A point-to-point topology adds one route by itself: to the server, which has the first address
 * of the pool, or with client-to-client to the whole pool. */
static gboolean
is_implied(GVariant *config, guint32 destination, guint length)
{
    guint32 own = number_of(config, NM_VPN_PLUGIN_IP4_CONFIG_ADDRESS);

    if (!number_of(config, NM_VPN_PLUGIN_IP4_CONFIG_PTP))
        return FALSE;
    for (guint pool = WIDEST_POOL; pool <= NARROWEST_POOL; pool++) {
        guint32 first = ntohl(own) & G_MAXUINT32 << (32 - pool);

        if ((length == pool && ntohl(destination) == first) ||
            (length == 32 && ntohl(destination) == first + 1))
            return TRUE;
    }
    return FALSE;
}

static void
record_ipv4_routes(json_t *note, GVariant *config)
{
    g_autoptr(GVariant) routes =
        g_variant_lookup_value(config, NM_VPN_PLUGIN_IP4_CONFIG_ROUTES, G_VARIANT_TYPE("aau"));
    json_t *outside = json_array();
    gboolean everything = FALSE;
    gboolean implied = FALSE;
    gboolean chosen = FALSE;

    for (gsize i = 0; routes && i < g_variant_n_children(routes); i++) {
        g_autoptr(GVariant) route = g_variant_get_child_value(routes, i);
        gsize count;
        const guint32 *fields = g_variant_get_fixed_array(route, &count, sizeof(guint32));

        if (count < 3) /* destination, length and next hop */
            continue;
        if (is_outside(config, fields[2])) {
            json_array_append_new(outside, block_to_json(ipv4_block(fields[0], fields[1])));
            /* NetworkManager puts the next hop itself into the tunnel too. */
            json_array_append_new(outside, block_to_json(ipv4_block(fields[2], 32)));
        } else if (fields[1] == 0) {
            everything = TRUE;
        } else if (!implied && is_implied(config, fields[0], fields[1])) {
            implied = TRUE;
        } else {
            chosen = TRUE;
        }
    }
    gboolean has_gateway = number_of(config, NM_VPN_PLUGIN_IP4_CONFIG_INT_GATEWAY) != 0;
    json_object_set_new(note, "default", json_boolean(everything || (has_gateway && !chosen)));
    json_object_set_new(
        note, "guessed",
        json_boolean(implied && !chosen && !everything && json_array_size(outside) == 0));
    json_object_set_new(note, "routes", json_boolean(chosen));
    json_object_set_new(note, "outside", outside);
}

/* OpenVPN turns "redirect-gateway ipv6" into routes, of which this one has no other likely use. */
static gboolean
shows_redirection(GVariant *config)
{
    g_autoptr(GVariant) list = g_variant_lookup_value(config, NM_VPN_PLUGIN_IP6_CONFIG_ROUTES,
                                                      G_VARIANT_TYPE("a(ayuayu)"));
    g_autoptr(GPtrArray) routes = list ? nm_utils_ip6_routes_from_variant(list) : NULL;

    ONC_FOREACH (NMIPRoute, route, routes) {
        if (g_str_equal(nm_ip_route_get_dest(route), "3000::") &&
            nm_ip_route_get_prefix(route) == 4)
            return TRUE;
    }
    return FALSE;
}

static void
record_server(json_t *note, GVariant *config)
{
    g_autoptr(GVariant) bytes =
        g_variant_lookup_value(config, NM_VPN_PLUGIN_CONFIG_EXT_GATEWAY, G_VARIANT_TYPE("ay"));
    OncdPrefix server = ipv4_block(number_of(config, NM_VPN_PLUGIN_CONFIG_EXT_GATEWAY), 32);

    if (bytes && g_variant_get_size(bytes) == sizeof server.address) {
        server = (OncdPrefix){.family = AF_INET6, .length = 128};
        g_variant_store(bytes, server.address);
    }
    if (g_variant_lookup(config, NM_VPN_PLUGIN_CONFIG_EXT_GATEWAY, "*", NULL))
        json_object_set_new(note, "server", block_to_json(server));
}

void
oncd_pushed_record(OncdNetwork *network, const OncdActive *active, const char *signal,
                   GVariant *config)
{
    json_t *note = onc_json_ensure_object(network->notes, ONCD_TUNNEL_NOTE);
    const char *interface = NULL;
    gboolean unchanged = FALSE;

    /* Config comes first. An older service leaves it out, and puts its members into Ip4Config. */
    g_variant_lookup(config, NM_VPN_PLUGIN_CONFIG_TUNDEV, "&s", &interface);
    if (!oncd_pushed_note(network, active) ||
        (g_str_equal(signal, "Config") && !active->was_activated))
        json_object_clear(note);
    onc_json_set_string(note, "connection", active->path);
    onc_json_set_string(note, "interface", interface);
    record_server(note, config);

    /* After a restart on the same device, OpenVPN tells nothing of its routes. */
    g_variant_lookup(config, NM_VPN_PLUGIN_IP4_CONFIG_PRESERVE_ROUTES, "b", &unchanged);
    if (g_str_equal(signal, "Ip4Config")) {
        guint32 address = number_of(config, NM_VPN_PLUGIN_IP4_CONFIG_ADDRESS);

        json_object_set_new(note, "address",
                            address ? block_to_json(ipv4_block(address, 32)) : json_null());
        if (!unchanged)
            record_ipv4_routes(note, config);
    } else if (g_str_equal(signal, "Ip6Config")) {
        json_object_set_new(note, "ipv6", json_boolean(g_variant_n_children(config) > 0));
        if (shows_redirection(config)) {
            json_object_set_new(note, "default", json_true());
            json_object_del(note, "guessed");
        }
    }
}
