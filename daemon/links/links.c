/* Follows the wired and Wi-Fi devices, so that policy takes effect on them and a cable works
 * wherever it is plugged in. */
#include <glib/gi18n-lib.h>

#include "diagnosis/diagnosis.h"
#include "gate/gate.h"
#include "links/arrival.h"
#include "links/contest.h"
#include "links/stand-in.h"
#include "login/sessions.h"
#include "nm/profiles.h"
#include "state/status.h"

/* NetworkManager tells of one change in several signals. */
#define SETTLE_MS 100

typedef struct Links Links;

typedef struct {
    Links *links;
    char *path;
    OncdDevice *device;   /* as it was last read */
    OncdContest *contest; /* only while the device has a link */
    json_t *remarks;
    gboolean is_due;
    gboolean is_provided; /* like NetworkManager, this thinks of a plain profile only once */
} Port;

struct Links {
    OncdEngine *engine;
    OncdNm *nm;
    GHashTable *ports; /* by path */
    OncdArrivals *arrivals;
    sd_bus_slot *carrier_slot;
    gboolean has_had_cable;
    guint timer;
};

static void
port_free(gpointer data)
{
    Port *port = data;

    g_clear_pointer(&port->contest, oncd_contest_free);
    g_clear_pointer(&port->device, oncd_device_free);
    json_decref(port->remarks);
    g_free(port->path);
    g_free(port);
}

static GHashTable *
ports_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, NULL, port_free);
}

static gboolean
has_network(const OncdState *state, OncdLink link)
{
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        if (network->version && oncd_link_of_network(network) == link)
            return TRUE;
    }
    return FALSE;
}

static void look(gpointer data);

static void
schedule(Links *self)
{
    if (!self->timer)
        self->timer = g_timeout_add_once(SETTLE_MS, look, self);
}

static void
wake_port(gpointer data)
{
    Port *port = data;

    port->is_due = TRUE;
    schedule(port->links);
}

static gboolean
is_managed_link(const OncdDevice *device)
{
    return device && device->link != ONCD_LINK_OTHER && device->state > NM_DEVICE_STATE_UNMANAGED;
}

/* A host of containers has hundreds of other devices. */
static void
wake_all(Links *self)
{
    GHashTableIter iter;
    Port *port;

    g_hash_table_iter_init(&iter, self->ports);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &port))
        port->is_due |= is_managed_link(port->device);
    schedule(self);
}

/* Returns the ports, in NetworkManager's order, with their devices read where that is due. */
static GPtrArray *
read_ports(Links *self)
{
    g_autofree const char **paths = oncd_devices_list(self->nm);
    g_autoptr(GHashTable) before = self->ports;
    GPtrArray *ports = g_ptr_array_new();

    self->ports = ports_new();
    for (const char **path = paths; *path; path++) {
        Port *port = NULL;

        if (!g_hash_table_steal_extended(before, *path, NULL, (gpointer *) &port)) {
            port = g_new0(Port, 1);
            *port = (Port){.links = self, .path = g_strdup(*path), .is_due = TRUE};
        }
        g_hash_table_insert(self->ports, port->path, port);
        if (port->is_due) {
            g_clear_pointer(&port->device, oncd_device_free);
            port->device = oncd_device_read(self->nm, port->path);
        }
        g_ptr_array_add(ports, port);
    }
    return ports;
}

static gboolean
has_link(const OncdDevice *device)
{
    return is_managed_link(device) && device->state >= NM_DEVICE_STATE_DISCONNECTED;
}

static guint
count_cables(const GPtrArray *ports)
{
    guint count = 0;

    ONC_FOREACH (const Port, port, ports)
        count += has_link(port->device) && port->device->link == ONCD_LINK_ETHERNET;
    return count;
}

/* Returns whether it started a profile. */
static gboolean
look_at_port(Port *port, const OncdNeighbours *neighbours, json_t *remarks)
{
    Links *self = port->links;
    const OncdDevice *device = port->device;

    if (self->has_had_cable && !port->is_provided && is_managed_link(device) &&
        device->link == ONCD_LINK_ETHERNET) {
        port->is_provided = TRUE;
        if (oncd_stand_in_ensure(self->engine, device))
            wake_port(port);
    }
    if (!has_link(device) || !has_network(oncd_engine_state(self->engine), device->link)) {
        g_clear_pointer(&port->contest, oncd_contest_free);
        return FALSE;
    }
    if (!port->contest)
        port->contest = oncd_contest_new(self->engine, wake_port, port);
    return oncd_contest_run(port->contest, device, neighbours, remarks);
}

static void
look(gpointer data)
{
    Links *self = data;
    g_autoptr(GPtrArray) ports = NULL;
    OncdNeighbours neighbours = {0};
    gboolean changed = FALSE;

    self->timer = 0;
    /* NetworkManager may not have the profiles of a pass that is under way. */
    if (oncd_engine_is_passing(self->engine)) {
        schedule(self);
        return;
    }
    ports = read_ports(self);
    neighbours.is_only_cable = count_cables(ports) == 1;
    ONC_FOREACH (Port, port, ports) {
        g_autoptr(json_t) before = NULL;

        if (!port->is_due)
            continue;
        port->is_due = FALSE;
        before = port->remarks ? port->remarks : json_array();
        port->remarks = json_array();
        neighbours.must_wait |= look_at_port(port, &neighbours, port->remarks);
        changed |= !json_equal(before, port->remarks);
    }
    if (changed)
        oncd_engine_changed(self->engine);
}

static void
on_device_changed(Links *self, const char *path, guint state, guint reason)
{
    Port *port = g_hash_table_lookup(self->ports, path);

    /* The next cable may lead anywhere. */
    if (port && state < NM_DEVICE_STATE_DISCONNECTED)
        g_clear_pointer(&port->contest, oncd_contest_free);
    if (port)
        port->is_due = TRUE;
    schedule(self);
}

/* NetworkManager keeps a connection through some seconds without a cable, which is time enough to
 * plug in another. The port is asked anew, which for 802.1X means logging in again. */
static void
on_wire_changed(const char *path, GVariant *arguments, gpointer data)
{
    Links *self = data;
    Port *port = g_hash_table_lookup(self->ports, path);
    g_autoptr(GVariant) changed = g_variant_get_child_value(arguments, 1);
    gboolean has_carrier = FALSE;

    if (!port || !port->contest || !g_variant_lookup(changed, "Carrier", "b", &has_carrier) ||
        !has_carrier)
        return;
    g_clear_pointer(&port->contest, oncd_contest_free);
    wake_port(port);
    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(self->nm)) {
        const OncdNetwork *network =
            oncd_state_find_uuid(oncd_engine_state(self->engine), active->uuid);
        g_autoptr(OncdBid) bid = network && !active->vpn && g_strcmp0(active->device, path) == 0 &&
                                         oncd_active_is_up(active)
                                     ? oncd_bid_new(self->engine, network, active->uuid)
                                     : NULL;

        if (bid && bid->sign.kind == ONCD_SIGN_AUTHENTICATOR &&
            !oncd_profile_needs_person(network, bid->profile))
            oncd_gate_reconnect(active);
    }
}

static void
on_active_changed(Links *self, const OncdActive *active)
{
    Port *port = active->device ? g_hash_table_lookup(self->ports, active->device) : NULL;
    OncdLink link = oncd_link_of_type(active->type);

    if (port && active->vpn)
        wake_port(port);
    if (link != ONCD_LINK_ETHERNET && link != ONCD_LINK_WIFI)
        return;
    if (port && port->contest)
        oncd_contest_follow(port->contest, active);
    /* A network that leaves one port is free for another. */
    wake_all(self);
}

/* Object paths start anew. */
static void
on_running_changed(Links *self)
{
    g_hash_table_remove_all(self->ports);
    schedule(self);
}

static void
describe_remark(const json_t *remark, const OncdNetwork *network, json_t *status, const char *user)
{
    const char *absence = onc_json_string(remark, "absence");
    g_autofree char *rival = oncd_status_shows(user, onc_json_string(remark, "rival_owner"))
                                 ? g_strdup_printf("\"%s\"", onc_json_string(remark, "rival"))
                                 : g_strdup(_("another user's profile"));
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(json_t) items = NULL;

    onc_findings_add(findings, absence ? ONC_SEVERITY_INFO : ONC_SEVERITY_WARNING,
                     absence ? "other-port" : "rival-wins", NULL, network->name,
                     _("%s uses %s and not this network: %s"), onc_json_string(remark, "interface"),
                     rival, onc_json_string(remark, "reason"));
    items = onc_findings_to_json(findings);
    oncd_status_add_findings(status, user, network, items);
    if (absence && !g_str_equal(absence, ONCD_CAUSE_UNKNOWN))
        oncd_diagnosis_suggest(status, network, absence, onc_json_string(remark, "reason"));
}

static void
describe(gpointer data, json_t *status, const char *user)
{
    Links *self = data;
    GHashTableIter iter;
    const json_t *remark;
    const Port *port;
    size_t i;

    g_hash_table_iter_init(&iter, self->ports);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &port)) {
        json_array_foreach (port->remarks, i, remark) {
            const OncdNetwork *network = oncd_state_find_uuid(oncd_engine_state(self->engine),
                                                              onc_json_string(remark, "uuid"));

            if (network &&
                g_strcmp0(network->version->checksum, onc_json_string(remark, "checksum")) == 0)
                describe_remark(remark, network, status, user);
        }
    }
}

static void
amend(gpointer data, OncdState *desired)
{
    oncd_arrivals_amend(((Links *) data)->arrivals, desired);
}

static void
committed(gpointer data, const OncdState *previous, GHashTable *written)
{
    Links *self = data;

    self->has_had_cable |= has_network(oncd_engine_state(self->engine), ONCD_LINK_ETHERNET);
    oncd_arrivals_committed(self->arrivals);
    wake_all(self);
}

static gboolean
is_busy(gpointer data)
{
    Links *self = data;

    /* A purge must leave the ports their plain profiles before it ends. */
    return has_network(oncd_engine_state(self->engine), ONCD_LINK_ETHERNET) ||
           (self->timer && self->has_had_cable);
}

static gpointer
start(OncdEngine *engine)
{
    Links *self = g_new0(Links, 1);

    self->engine = engine;
    self->nm = oncd_engine_nm(engine);
    self->ports = ports_new();
    self->has_had_cable = has_network(oncd_engine_state(engine), ONCD_LINK_ETHERNET);
    self->arrivals = oncd_arrivals_new(engine, (void (*)(gpointer)) wake_all, self);
    self->carrier_slot =
        oncd_profiles_follow(self->nm, NULL, NM_DBUS_INTERFACE_DEVICE_WIRED, on_wire_changed, self);
    g_signal_connect_swapped(self->nm, "device-changed", G_CALLBACK(on_device_changed), self);
    g_signal_connect_swapped(self->nm, "active-changed", G_CALLBACK(on_active_changed), self);
    g_signal_connect_swapped(self->nm, "running-changed", G_CALLBACK(on_running_changed), self);
    g_signal_connect_swapped(self->nm, "properties-changed", G_CALLBACK(schedule), self);
    g_signal_connect_swapped(oncd_sessions_get(), "login", G_CALLBACK(wake_all), self);
    g_signal_connect_swapped(oncd_sessions_get(), "logout", G_CALLBACK(wake_all), self);
    return self;
}

static void
stop(gpointer data)
{
    Links *self = data;

    g_signal_handlers_disconnect_by_data(self->nm, self);
    g_signal_handlers_disconnect_by_data(oncd_sessions_get(), self);
    g_clear_handle_id(&self->timer, g_source_remove);
    oncd_arrivals_free(self->arrivals);
    sd_bus_slot_unref(self->carrier_slot);
    g_hash_table_unref(self->ports);
    g_free(self);
}

const OncdModule oncd_links_module = {
    .start = start,
    .stop = stop,
    .amend = amend,
    .committed = committed,
    .is_busy = is_busy,
    .describe = describe,
};
