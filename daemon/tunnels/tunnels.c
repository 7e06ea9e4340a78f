/* Follows the VPNs that are connected, keeps IPv4, IPv6 and name lookups from going past a full
 * tunnel, and says in the status how each one stands. It starts and ends no connection. */
#include <glib/gi18n-lib.h>
#include <net/if.h>

#include "engine/engine.h"
#include "engine/log.h"
#include "state/status.h"
#include "tunnels/lookup-filter.h"
#include "tunnels/tunnel.h"

#define REPLAY_MILLISECONDS 2000

typedef struct {
    OncdEngine *engine;
    sd_bus_slot *service_slot;
    sd_bus_slot *dns_slot;
    sd_bus_slot *resolved_slot;
    guint idle;
    guint replay; /* a timer */
    int filter;
    gboolean settled; /* nothing of ours is left, so nothing needs reading while no tunnel is up */
    json_t *reports;  /* by a network's first UUID: "findings", and "full" if that is known */
} Tunnels;

static void
tunnel_free(gpointer data)
{
    OncdTunnel *tunnel = data;

    g_ptr_array_unref(tunnel->servers);
    g_ptr_array_unref(tunnel->domains);
    g_ptr_array_unref(tunnel->findings);
    g_free(tunnel);
}

static OncdTunnel *
tunnel_new(OncdNetwork *network, const OncdActive *active)
{
    OncdTunnel *tunnel = g_new0(OncdTunnel, 1);

    tunnel->network = network;
    tunnel->is_ending = active->state == NM_ACTIVE_CONNECTION_STATE_DEACTIVATING;
    tunnel->has_service = active->vpn;
    tunnel->routing = oncd_vpn_routing(network);
    tunnel->note = oncd_pushed_note(network, active);
    tunnel->name = oncd_vpn_interface(network) ?: onc_json_string(tunnel->note, "interface");
    tunnel->interface = tunnel->name ? if_nametoindex(tunnel->name) : 0;
    tunnel->servers = g_ptr_array_new_with_free_func(g_free);
    tunnel->domains = g_ptr_array_new_with_free_func(g_free);
    tunnel->findings = onc_findings_new();
    return tunnel;
}

static OncdNetwork *
find_network(Tunnels *self, const OncdActive *active)
{
    OncdNetwork *network = oncd_state_find_uuid(oncd_engine_state(self->engine), active->uuid);

    return network && network->version &&
                   (active->vpn || oncd_vpn_interface(network) || oncd_vpn_needs_watching(network))
               ? network
               : NULL;
}

/* The tunnels that carry traffic. One that is reconnecting still counts. */
static GPtrArray *
list_tunnels(Tunnels *self)
{
    GPtrArray *tunnels = g_ptr_array_new_with_free_func(tunnel_free);

    ONC_FOREACH (OncdActive, active, oncd_nm_list_active(oncd_engine_nm(self->engine))) {
        OncdNetwork *network = find_network(self, active);

        if (network && active->was_activated &&
            active->state < NM_ACTIVE_CONNECTION_STATE_DEACTIVATED)
            g_ptr_array_add(tunnels, tunnel_new(network, active));
    }
    return tunnels;
}

static void
append_address(GArray *addresses, const char *text)
{
    OncdPrefix address;

    if (text && oncd_prefix_parse(text, &address))
        g_array_append_val(addresses, address);
}

static gboolean
confine_lookups(Tunnels *self, const GPtrArray *tunnels, GError **error)
{
    g_autoptr(GArray) interfaces = g_array_new(FALSE, FALSE, sizeof(guint));
    g_autoptr(GArray) servers = oncd_prefixes_new();
    gboolean any_full = FALSE;

    ONC_FOREACH (OncdTunnel, tunnel, tunnels) {
        if (tunnel->is_full && !tunnel->is_ending)
            oncd_tunnel_take_names(tunnel, oncd_engine_bus(self->engine));
        any_full |= tunnel->is_full && !oncd_vpn_needs_outside_names(tunnel->network);
        if (tunnel->interface)
            g_array_append_val(interfaces, tunnel->interface);
        append_address(servers, onc_json_string(tunnel->note, "server"));
        ONC_FOREACH (char, server, tunnel->servers)
            append_address(servers, server);
    }
    if (any_full)
        return oncd_lookup_filter_set(&self->filter, interfaces, servers, error);
    oncd_lookup_filter_lift(&self->filter);
    return TRUE;
}

static void
add_findings(OncdTunnel *tunnel, const GError *error)
{
    const char *name = tunnel->network->name;

    if (!tunnel->name && !tunnel->has_service)
        onc_findings_add(tunnel->findings, ONC_SEVERITY_WARNING, "tunnel-unknown", NULL, name,
                         _("an earlier release imported this VPN, so IPv6 and name lookups may go "
                           "past it; import it again"));
    else if (!tunnel->name && tunnel->routing != ONCD_ROUTING_SPLIT)
        onc_findings_add(tunnel->findings, ONC_SEVERITY_WARNING, "tunnel-unknown", NULL, name,
                         _("this VPN connected while oncd was not running, so traffic may go past "
                           "it; connect it again"));
    else if (error)
        onc_findings_add(tunnel->findings, ONC_SEVERITY_WARNING, "tunnel-leaks", NULL, name,
                         _("traffic may go past this VPN: %s"), error->message);
    if (tunnel->routing == ONCD_ROUTING_INFERRED && onc_json_bool(tunnel->note, "guessed"))
        onc_findings_add(
            tunnel->findings, ONC_SEVERITY_WARNING, "default-route-guessed", NULL, name,
            _("all traffic uses this VPN, since a server of its topology looks the same with and "
              "without redirect-gateway; set IgnoreDefaultRoute if it is a split tunnel"));
    if (tunnel->is_narrowed && !tunnel->is_ending)
        onc_findings_add(tunnel->findings, ONC_SEVERITY_WARNING, "tunnel-narrowed", NULL, name,
                         _("IncludedRoutes asks for a full tunnel and the server grants less, so "
                           "the other traffic is dropped; list only what the server grants"));
    if (tunnel->routing == ONCD_ROUTING_INFERRED && !tunnel->is_full &&
        onc_json_bool(tunnel->note, "routes"))
        onc_findings_add(
            tunnel->findings, ONC_SEVERITY_WARNING, "no-default-route", NULL, name,
            _("this VPN is connected with no default route: only the server's routes "
              "use it; add \"0.0.0.0/0\" to StaticIPConfig.IncludedRoutes to send all "
              "traffic through it, or set IgnoreDefaultRoute if it is a split tunnel"));
}

static void
report(Tunnels *self, const GPtrArray *tunnels, const GError *error)
{
    g_autoptr(json_t) before = g_steal_pointer(&self->reports);

    self->reports = json_object();
    ONC_FOREACH (OncdTunnel, tunnel, tunnels) {
        const char *uuid = oncd_version_main_uuid(tunnel->network->version);
        json_t *entry = onc_json_ensure_object(self->reports, uuid);

        add_findings(tunnel, error);
        json_object_set_new(entry, "findings", onc_findings_to_json(tunnel->findings));
        if (tunnel->interface)
            json_object_set_new(entry, "full", json_boolean(tunnel->is_full));
        if (json_equal(entry, json_object_get(before, uuid)))
            continue;
        ONC_FOREACH (OncFinding, finding, tunnel->findings)
            oncd_log(G_LOG_LEVEL_WARNING, finding->code, NULL, "%s", finding->message);
    }
    if (!json_equal(before, self->reports))
        oncd_engine_changed(self->engine);
}

static gboolean
reconcile(gpointer data)
{
    Tunnels *self = data;
    g_autoptr(GPtrArray) tunnels = list_tunnels(self);
    g_autoptr(GError) error = NULL;

    self->idle = 0;
    if (tunnels->len == 0 && self->settled)
        return G_SOURCE_REMOVE;
    oncd_tunnels_route(tunnels, FALSE, &error);
    confine_lookups(self, tunnels, error ? NULL : &error);
    self->settled = tunnels->len == 0 && !error;
    if (error && tunnels->len == 0)
        oncd_log(G_LOG_LEVEL_WARNING, "vpn-route-failed", NULL, "%s", error->message);
    report(self, tunnels, error);
    return G_SOURCE_REMOVE;
}

/* Ahead of a pass that may be waiting, since traffic goes past the tunnel until then. */
static void
queue_reconcile(Tunnels *self)
{
    if (!self->idle)
        self->idle = g_idle_add_full(G_PRIORITY_HIGH_IDLE, reconcile, self, NULL);
}

/* After a restart NetworkManager gives the path of an ended connection to another. */
static void
on_active_changed(Tunnels *self, const OncdActive *active)
{
    OncdNetwork *network = find_network(self, active);

    if (network && active->state == NM_ACTIVE_CONNECTION_STATE_DEACTIVATED &&
        oncd_pushed_note(network, active)) {
        json_object_del(network->notes, ONCD_TUNNEL_NOTE);
        oncd_engine_queue(self->engine);
    }
    queue_reconcile(self);
}

/* NetworkManager has just overwritten what systemd-resolved was told about the tunnels. */
static void
on_dns_changed(const char *path, GVariant *arguments, gpointer self)
{
    queue_reconcile(self);
}

static void
on_replayed(gpointer data)
{
    Tunnels *self = data;

    self->replay = 0;
    queue_reconcile(self);
}

/* It does the same for a systemd-resolved that has started, and does not announce that. */
static void
on_resolved_changed(const char *path, GVariant *arguments, gpointer data)
{
    Tunnels *self = data;

    g_clear_handle_id(&self->replay, g_source_remove);
    self->replay = g_timeout_add_once(REPLAY_MILLISECONDS, on_replayed, self);
}

/* Anybody can send such a signal, and should cost the daemon little. */
static gboolean
is_from_root(sd_bus_message *message)
{
    g_autoptr(GVariant) reply = oncd_bus_call_sync(
        sd_bus_message_get_bus(message), ONCD_BUS_DAEMON, "GetConnectionUnixUser",
        g_variant_new("(s)", sd_bus_message_get_sender(message)), "(u)", NULL);
    guint32 user = G_MAXUINT32;

    if (reply)
        g_variant_get(reply, "(u)", &user);
    return user == 0;
}

static int
on_service_signal(sd_bus_message *message, void *data, sd_bus_error *unused)
{
    Tunnels *self = data;
    const char *signal = sd_bus_message_get_member(message);

    if (!g_str_has_suffix(signal, "Config") || !sd_bus_message_has_signature(message, "a{sv}") ||
        !is_from_root(message))
        return 0;
    ONC_FOREACH (OncdActive, active, oncd_nm_list_active(oncd_engine_nm(self->engine))) {
        OncdNetwork *network = active->vpn ? find_network(self, active) : NULL;

        if (!network || !oncd_active_is_live(active) || !oncd_pushed_is_from(message, active))
            continue;
        g_autoptr(GVariant) arguments = oncd_bus_read(message, NULL);
        g_autoptr(GVariant) config = arguments ? g_variant_get_child_value(arguments, 0) : NULL;
        if (config) {
            oncd_pushed_record(network, active, signal, config);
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

static gboolean
is_busy(gpointer data)
{
    Tunnels *self = data;

    ONC_FOREACH (OncdNetwork, network, oncd_engine_state(self->engine)->networks) {
        if (oncd_vpn_needs_autoconnect(network) || oncd_vpn_needs_watching(network))
            return TRUE;
    }
    return FALSE;
}

static void
describe(gpointer data, json_t *status, const char *user)
{
    Tunnels *self = data;
    const char *uuid;
    json_t *item;
    size_t i;

    json_object_foreach (self->reports, uuid, item) {
        const OncdNetwork *network = oncd_state_find_uuid(oncd_engine_state(self->engine), uuid);

        if (network)
            oncd_status_add_findings(status, user, network, json_object_get(item, "findings"));
    }
    json_array_foreach (json_object_get(status, "networks"), i, item) {
        uuid = json_string_value(json_array_get(json_object_get(item, "uuids"), 0));
        json_object_set(item, "full_tunnel",
                        json_object_get(json_object_get(self->reports, uuid), "full"));
    }
}

static gpointer
start(OncdEngine *engine)
{
    Tunnels *self = g_new(Tunnels, 1);
    sd_bus *bus = oncd_engine_bus(engine);

    *self = (Tunnels){.engine = engine, .filter = -1, .reports = json_object()};
    int result = sd_bus_match_signal(bus, &self->service_slot, NULL, NM_VPN_DBUS_PLUGIN_PATH,
                                     NM_VPN_DBUS_PLUGIN_INTERFACE, NULL, on_service_signal, self);
    if (result < 0)
        g_warning("Cannot listen to VPN services: %s", g_strerror(-result));
    self->dns_slot = oncd_bus_subscribe(
        bus, ONCD_NM_OBJECT(NM_DBUS_PATH_DNS_MANAGER, "org.freedesktop.DBus.Properties"),
        "PropertiesChanged", NULL, "(sa{sv}as)", on_dns_changed, self);
    self->resolved_slot =
        oncd_bus_subscribe(bus, ONCD_BUS_DAEMON, "NameOwnerChanged", ONCD_RESOLVED_NAME, "(sss)",
                           on_resolved_changed, self);
    g_signal_connect_swapped(oncd_engine_nm(engine), "active-changed",
                             G_CALLBACK(on_active_changed), self);
    g_signal_connect_swapped(oncd_engine_nm(engine), "running-changed", G_CALLBACK(queue_reconcile),
                             self);
    return self;
}

static void
stop(gpointer data)
{
    Tunnels *self = data;
    g_autoptr(GPtrArray) tunnels = list_tunnels(self);
    g_autoptr(GError) error = NULL;

    if (!self->settled && !oncd_tunnels_route(tunnels, TRUE, &error))
        oncd_log(G_LOG_LEVEL_WARNING, "vpn-route-failed", NULL, "%s", error->message);
    oncd_lookup_filter_lift(&self->filter);
    g_signal_handlers_disconnect_by_data(oncd_engine_nm(self->engine), self);
    g_clear_handle_id(&self->idle, g_source_remove);
    sd_bus_slot_unref(self->service_slot);
    sd_bus_slot_unref(self->dns_slot);
    sd_bus_slot_unref(self->resolved_slot);
    g_clear_handle_id(&self->replay, g_source_remove);
    json_decref(self->reports);
    g_free(self);
}

const OncdModule oncd_tunnels_module = {
    .start = start,
    .stop = stop,
    .committed = committed,
    .is_busy = is_busy,
    .describe = describe,
};
