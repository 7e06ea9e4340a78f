#include "links/arrival.h"

#include "nm/device.h"
#include "nm/profiles.h"
#include "state/provision.h"

#define NOTE "arriving"

/* NetworkManager hardly scans while it is connected. The waits double, to ten minutes in all. */
#define FIRST_SCAN_SECONDS 5
#define MAX_SCANS 8

struct OncdArrivals {
    OncdEngine *engine;
    void (*wake)(gpointer data);
    gpointer data;
    sd_bus_slot *slot; /* only while a network arrives */
    guint timer;
    guint scans;
};

static gboolean
is_arriving(const OncdNetwork *network)
{
    return network && onc_json_bool(network->notes, NOTE);
}

gboolean
oncd_arrival_outranks(const OncdNetwork *network, const OncdNetwork *holder)
{
    return is_arriving(network) &&
           (!holder || (!oncd_version_is_enrolled(holder->version, NULL) &&
                        onc_json_int(network->version->effective, "Priority") >=
                            onc_json_int(holder->version->effective, "Priority")));
}

void
oncd_arrivals_amend(OncdArrivals *self, OncdState *desired)
{
    ONC_FOREACH (OncdNetwork, network, desired->networks) {
        const OncdNetwork *before;

        if (!oncd_version_is_enrolled(network->version, NULL) ||
            oncd_link_of_network(network) != ONCD_LINK_WIFI ||
            !oncd_network_connects_by_itself(network)) {
            json_object_del(network->notes, NOTE);
            continue;
        }
        before = oncd_state_find(oncd_engine_state(self->engine), network->owner, network->guid);
        if (before && before->status == ONCD_NETWORK_WAITING &&
            network->status == ONCD_NETWORK_APPLIED)
            json_object_set_new(network->notes, NOTE, json_true());
    }
}

static void
scan(gpointer data)
{
    OncdArrivals *self = data;
    OncdNm *nm = oncd_engine_nm(self->engine);

    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(nm)) {
        if (active->device && oncd_active_is_up(active) &&
            oncd_link_of_type(active->type) == ONCD_LINK_WIFI)
            oncd_bus_call(oncd_nm_bus(nm),
                          ONCD_NM_OBJECT(active->device, NM_DBUS_INTERFACE_DEVICE_WIRELESS),
                          "RequestScan", g_variant_new("(a{sv})", NULL), NULL, NULL, NULL);
    }
    self->timer = ++self->scans < MAX_SCANS
                      ? g_timeout_add_once(FIRST_SCAN_SECONDS * 500 << self->scans, scan, self)
                      : 0;
}

static void
on_device_changed(const char *path, GVariant *arguments, gpointer data)
{
    OncdArrivals *self = data;

    if (oncd_profiles_changed(arguments, (const char *const[]){"AvailableConnections", NULL}))
        self->wake(self->data);
}

static void
stop_looking(OncdArrivals *self)
{
    g_clear_pointer(&self->slot, sd_bus_slot_unref);
    g_clear_handle_id(&self->timer, g_source_remove);
    self->scans = 0;
}

static void
on_active_changed(OncdArrivals *self, const OncdActive *active)
{
    OncdNetwork *network = oncd_state_find_uuid(oncd_engine_state(self->engine), active->uuid);

    if (!is_arriving(network) || !oncd_active_is_up(active))
        return;
    json_object_del(network->notes, NOTE);
    oncd_engine_queue(self->engine);
}

void
oncd_arrivals_committed(OncdArrivals *self)
{
    OncdNm *nm = oncd_engine_nm(self->engine);
    gboolean is_awaited = FALSE;

    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(nm))
        on_active_changed(self, active);
    ONC_FOREACH (const OncdNetwork, network, oncd_engine_state(self->engine)->networks)
        is_awaited |= is_arriving(network);
    if (!is_awaited) {
        stop_looking(self);
    } else if (!self->slot) {
        self->slot =
            oncd_profiles_follow(nm, NULL, NM_DBUS_INTERFACE_DEVICE, on_device_changed, self);
        /* Not at once: it may be in sight already, and a scan would slow its login. */
        self->timer = g_timeout_add_once(FIRST_SCAN_SECONDS * 500, scan, self);
    }
}

OncdArrivals *
oncd_arrivals_new(OncdEngine *engine, void (*wake)(gpointer data), gpointer data)
{
    OncdArrivals *self = g_new0(OncdArrivals, 1);

    *self = (OncdArrivals){.engine = engine, .wake = wake, .data = data};
    g_signal_connect_swapped(oncd_engine_nm(engine), "active-changed",
                             G_CALLBACK(on_active_changed), self);
    return self;
}

void
oncd_arrivals_free(OncdArrivals *self)
{
    g_signal_handlers_disconnect_by_data(oncd_engine_nm(self->engine), self);
    stop_looking(self);
    g_free(self);
}
