/* Routes that depend on what a VPN server pushes, and that no profile can hold:
 *
 * - OpenVPN's default route. The service keeps redirect-gateway from NetworkManager, but OpenVPN
 *   names a gateway only if that or a route was pushed: a gateway without routes gives it away.
 * - Ways past the tunnel for ExcludedRoutes. NetworkManager binds all routes of a VPN to its
 *   tunnel, and version 1.42 applies none of its routing rules. */
#include <net/if.h>

#include "tunnels/kernel-routes.h"
#include "tunnels/vpn-needs.h"
#include "engine.h"
#include "log.h"

#define TUNNEL_METRIC 50 /* NetworkManager's for VPNs */
#define AHEAD_METRIC 1
#define BEHIND_METRIC 30000

/* The note of a network whose tunnel the daemon has seen come up: a restart must not lose it. */
#define TUNNEL_NOTE "vpn_tunnel"

typedef struct {
    OncdEngine *engine;
    sd_bus_slot *slot;
    guint idle;
    gboolean settled; /* no route of ours is left, so nothing needs reading while no tunnel is up */
} TunnelRoutes;

static gboolean
is_own(const OncdKernelRoute *route)
{
    return route->protocol == ONCD_ROUTE_PROTOCOL;
}

static gboolean
contains_route(const GArray *routes, const OncdKernelRoute *route)
{
    for (guint i = 0; i < routes->len; i++) {
        if (memcmp(&g_array_index(routes, OncdKernelRoute, i), route, sizeof *route) == 0)
            return TRUE;
    }
    return FALSE;
}

/* Like OpenVPN's def1: two halves win over the machine's default route and leave it in place. */
static void
want_default(GArray *wanted, guint tunnel)
{
    for (guint half = 0; half < 2; half++) {
        const OncdKernelRoute route = {
            .destination = {.family = AF_INET, .length = 1, .address = {half << 7}},
            .interface = tunnel,
            .metric = TUNNEL_METRIC,
            .protocol = ONCD_ROUTE_PROTOCOL,
        };

        g_array_append_val(wanted, route);
    }
}

/* Sends the block where it would go without the tunnel. */
static void
want_bypass(GArray *wanted, const GArray *present, guint tunnel, const OncdPrefix *block,
            guint metric)
{
    const OncdKernelRoute *best = NULL;

    for (guint i = 0; i < present->len; i++) {
        const OncdKernelRoute *route = &g_array_index(present, OncdKernelRoute, i);

        if (route->interface == tunnel || is_own(route) ||
            !oncd_prefix_contains(&route->destination, block))
            continue;
        if (!best || route->destination.length > best->destination.length ||
            (route->destination.length == best->destination.length && route->metric < best->metric))
            best = route;
    }
    if (!best)
        return;

    OncdKernelRoute bypass = *best;
    bypass.destination = *block;
    bypass.metric = metric;
    bypass.protocol = ONCD_ROUTE_PROTOCOL;
    g_array_append_val(wanted, bypass);
}

static void
want_exclusion(GArray *wanted, const GArray *present, const GArray *tunnel_routes, guint tunnel,
               const OncdPrefix *block)
{
    gboolean covered = FALSE;

    for (guint i = 0; i < tunnel_routes->len; i++) {
        const OncdKernelRoute *route = &g_array_index(tunnel_routes, OncdKernelRoute, i);

        if (route->interface != tunnel)
            continue;
        if (oncd_prefix_contains(block, &route->destination))
            want_bypass(wanted, present, tunnel, &route->destination, AHEAD_METRIC);
        else if (oncd_prefix_contains(&route->destination, block))
            covered = TRUE;
    }
    if (covered)
        want_bypass(wanted, present, tunnel, block, BEHIND_METRIC);
}

static void
want_routes(GArray *wanted, GArray *present, const OncdNetwork *network, const json_t *note)
{
    guint tunnel = if_nametoindex(onc_json_string(note, "interface") ?: "");
    g_autoptr(GArray) tunnel_routes = g_array_copy(present);
    g_autoptr(GArray) excluded = oncd_vpn_list_routes(network, "ExcludedRoutes");

    if (!tunnel)
        return;
    if (onc_json_bool(note, "default") && oncd_vpn_takes_pushed_default(network)) {
        want_default(wanted, tunnel);
        want_default(tunnel_routes, tunnel);
    }
    for (guint i = 0; i < excluded->len; i++)
        want_exclusion(wanted, present, tunnel_routes, tunnel,
                       &g_array_index(excluded, OncdPrefix, i));
}

static void
change_routes(const GArray *routes, const GArray *except,
              gboolean (*change)(const OncdKernelRoute *, GError **))
{
    for (guint i = 0; i < routes->len; i++) {
        const OncdKernelRoute *route = &g_array_index(routes, OncdKernelRoute, i);
        g_autoptr(GError) error = NULL;

        if (is_own(route) && !contains_route(except, route) && !change(route, &error))
            oncd_log(G_LOG_LEVEL_WARNING, "vpn-route-failed", NULL, "%s", error->message);
    }
}

static OncdNetwork *
find_network(TunnelRoutes *self, const OncdActive *active)
{
    OncdNetwork *network =
        active->vpn ? oncd_state_find_uuid(oncd_engine_state(self->engine), active->uuid) : NULL;

    return network && oncd_vpn_pushing_service(network) ? network : NULL;
}

/* The networks whose tunnels carry traffic. One that is reconnecting keeps its routes. */
static GPtrArray *
list_tunnels(TunnelRoutes *self)
{
    GPtrArray *networks = g_ptr_array_new();

    ONC_FOREACH (OncdActive, active, oncd_nm_list_active(oncd_engine_nm(self->engine))) {
        OncdNetwork *network = find_network(self, active);

        if (network && active->was_activated &&
            active->state < NM_ACTIVE_CONNECTION_STATE_DEACTIVATED &&
            g_strcmp0(onc_json_string(json_object_get(network->notes, TUNNEL_NOTE), "connection"),
                      active->path) == 0)
            g_ptr_array_add(networks, network);
    }
    return networks;
}

static gboolean
reconcile(gpointer data)
{
    TunnelRoutes *self = data;
    g_autoptr(GPtrArray) tunnels = list_tunnels(self);
    g_autoptr(GArray) wanted = g_array_new(FALSE, FALSE, sizeof(OncdKernelRoute));
    g_autoptr(GError) error = NULL;

    self->idle = 0;
    if (tunnels->len == 0 && self->settled)
        return G_SOURCE_REMOVE;
    self->settled = tunnels->len == 0;

    g_autoptr(GArray) present = oncd_kernel_routes_list(&error);
    if (!present) {
        oncd_log(G_LOG_LEVEL_WARNING, "vpn-route-failed", NULL, "%s", error->message);
        return G_SOURCE_REMOVE;
    }
    ONC_FOREACH (OncdNetwork, network, tunnels)
        want_routes(wanted, present, network, json_object_get(network->notes, TUNNEL_NOTE));
    change_routes(present, wanted, oncd_kernel_route_remove);
    change_routes(wanted, present, oncd_kernel_route_add);
    return G_SOURCE_REMOVE;
}

static void
queue_reconcile(TunnelRoutes *self)
{
    if (!self->idle)
        self->idle = g_idle_add(reconcile, self);
}

/* Only root may own the name that NetworkManager gives the service of this connection. */
static gboolean
is_from_service(TunnelRoutes *self, sd_bus_message *message, const char *service,
                const OncdActive *active)
{
    g_autofree char *name =
        g_strconcat(service, ".Connection_", strrchr(active->path, '/') + 1, NULL);
    g_autoptr(GVariant) reply =
        oncd_bus_call_sync(oncd_engine_bus(self->engine), ONCD_BUS_DAEMON, "GetNameOwner",
                           g_variant_new("(s)", name), "(s)", NULL);
    const char *owner = NULL;

    if (reply)
        g_variant_get(reply, "(&s)", &owner);
    return owner && g_strcmp0(owner, sd_bus_message_get_sender(message)) == 0;
}

static gboolean
shows_pushed_default(GVariant *config)
{
    g_autoptr(GVariant) routes =
        g_variant_lookup_value(config, NM_VPN_PLUGIN_IP4_CONFIG_ROUTES, G_VARIANT_TYPE("aau"));
    guint32 number;

    if (!routes)
        return g_variant_lookup(config, NM_VPN_PLUGIN_IP4_CONFIG_INT_GATEWAY, "u", &number);
    for (gsize i = 0; i < g_variant_n_children(routes); i++) {
        g_autoptr(GVariant) route = g_variant_get_child_value(routes, i);
        gsize count;
        const guint32 *fields = g_variant_get_fixed_array(route, &count, sizeof number);

        if (count >= 2 && fields[1] == 0) /* "route 0.0.0.0 0.0.0.0", which never-default drops */
            return TRUE;
    }
    return FALSE;
}

static void
note_config(OncdNetwork *network, const OncdActive *active, const char *signal, GVariant *config)
{
    json_t *note = onc_json_ensure_object(network->notes, TUNNEL_NOTE);
    const char *interface;
    gboolean unchanged = FALSE;

    if (g_str_equal(signal, "Config") &&
        g_variant_lookup(config, NM_VPN_PLUGIN_CONFIG_TUNDEV, "&s", &interface)) {
        if (g_strcmp0(onc_json_string(note, "connection"), active->path) != 0)
            json_object_clear(note);
        onc_json_set_string(note, "connection", active->path);
        onc_json_set_string(note, "interface", interface);
    }
    /* After a restart on the same device, OpenVPN tells nothing of its routes. */
    g_variant_lookup(config, NM_VPN_PLUGIN_IP4_CONFIG_PRESERVE_ROUTES, "b", &unchanged);
    if (g_str_equal(signal, "Ip4Config") && !unchanged)
        json_object_set_new(note, "default", json_boolean(shows_pushed_default(config)));
}

static int
on_service_signal(sd_bus_message *message, void *data, sd_bus_error *unused)
{
    TunnelRoutes *self = data;
    const char *signal = sd_bus_message_get_member(message);

    if (!g_str_has_suffix(signal, "Config") || !sd_bus_message_has_signature(message, "a{sv}"))
        return 0;
    ONC_FOREACH (OncdActive, active, oncd_nm_list_active(oncd_engine_nm(self->engine))) {
        OncdNetwork *network = find_network(self, active);

        if (!network || !is_from_service(self, message, oncd_vpn_pushing_service(network), active))
            continue;
        g_autoptr(GVariant) arguments = oncd_bus_read(message, NULL);
        g_autoptr(GVariant) config = arguments ? g_variant_get_child_value(arguments, 0) : NULL;
        if (config) {
            note_config(network, active, signal, config);
            oncd_engine_queue(self->engine);
        }
        break;
    }
    return 0;
}

static void
committed(gpointer self, const OncdState *previous, GHashTable *written)
{
    queue_reconcile(self);
}

static gpointer
start(OncdEngine *engine)
{
    TunnelRoutes *self = g_new0(TunnelRoutes, 1);
    int result =
        sd_bus_match_signal(oncd_engine_bus(engine), &self->slot, NULL, NM_VPN_DBUS_PLUGIN_PATH,
                            NM_VPN_DBUS_PLUGIN_INTERFACE, NULL, on_service_signal, self);

    if (result < 0)
        g_warning("Cannot listen to VPN services: %s", g_strerror(-result));
    self->engine = engine;
    g_signal_connect_swapped(oncd_engine_nm(engine), "active-changed", G_CALLBACK(queue_reconcile),
                             self);
    return self;
}

static void
stop(gpointer data)
{
    TunnelRoutes *self = data;

    g_signal_handlers_disconnect_by_data(oncd_engine_nm(self->engine), self);
    g_clear_handle_id(&self->idle, g_source_remove);
    sd_bus_slot_unref(self->slot);
    g_free(self);
}

static const OncdModule module = {
    .name = "tunnel-routes",
    .order = 71,
    .start = start,
    .stop = stop,
    .committed = committed,
};
ONCD_MODULE(module);
