#include "gate/resume.h"

#include <glib/gi18n-lib.h>

#include "apply/netplan.h"
#include "base/paths.h"
#include "base/write.h"
#include "engine/log.h"
#include "login/sessions.h"
#include "nm/device.h"
#include "nm/profiles.h"

/* NetworkManager's memory of an ended connection outlasts this daemon, but not the boot. */
#define ENDED_FILE ONCD_RUNTIME_DIR "/ended.json"

#define VPN_TIME (2 * G_TIME_SPAN_MINUTE)
#define SETTLE_MS 10
#define UNANSWERED_MS 10000

struct OncdResumer {
    OncdEngine *engine;
    OncdNm *nm;
    const OncdGateRules *rules;
    GHashTable *cut;          /* the UUID of a VPN to its Cut */
    json_t *ended;            /* see oncd_resumer_note_ended() */
    sd_bus_slot *device_slot; /* only while something has ended */
    guint timer;
    gboolean is_stopping;
};

typedef struct {
    char *device;
    gint64 time;
} Cut;

static void
cut_free(gpointer data)
{
    g_free(((Cut *) data)->device);
    g_free(data);
}

void
oncd_resumer_note_cut(OncdResumer *self, const char *device)
{
    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(self->nm)) {
        Cut *cut;

        if (!oncd_active_is_vpn_over(active, device))
            continue;
        cut = g_new(Cut, 1);
        *cut = (Cut){g_strdup(device), g_get_monotonic_time()};
        g_hash_table_insert(self->cut, g_strdup(active->uuid), cut);
    }
}

static gboolean
is_back(OncdResumer *self, const char *device)
{
    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(self->nm)) {
        if (!active->vpn && !active->ousted_at && g_strcmp0(active->device, device) == 0 &&
            oncd_active_is_up(active))
            return TRUE;
    }
    return FALSE;
}

/* Returns whether it is done with. NetworkManager refuses a VPN until there is a default route. */
static gboolean
resume_vpn(gpointer uuid, gpointer value, gpointer data)
{
    OncdResumer *self = data;
    const OncdActive *active = oncd_nm_find_active(self->nm, uuid);
    const Cut *cut = value;

    if (g_get_monotonic_time() - cut->time > VPN_TIME)
        return TRUE;
    if (!is_back(self, cut->device))
        return FALSE;
    if (active)
        return oncd_active_is_live(active);
    if (!oncd_gate_up(&(OncdIntent){.uuid = uuid, .is_substitute = TRUE}, NULL))
        return FALSE;
    oncd_log(G_LOG_LEVEL_MESSAGE, "vpn-resumed",
             oncd_state_find_uuid(oncd_engine_state(self->engine), uuid),
             _("starting a VPN again that ended with the connection below it"));
    return TRUE;
}

/* The device that the connection had or, once that is gone, one that offers its profile. */
static OncdDevice *
find_device(OncdResumer *self, const char *had, const char *profile)
{
    g_autofree const char **paths = oncd_devices_list(self->nm);

    if (g_strv_contains(paths, had))
        return oncd_device_read(self->nm, had);
    for (const char **path = paths; *path; path++) {
        g_autoptr(OncdDevice) device = oncd_device_read(self->nm, *path);

        if (oncd_device_offers(device, profile))
            return g_steal_pointer(&device);
    }
    return NULL;
}

/* Whether the connection can have its device back. The moment that a restriction ends or a cable
 * returns, NetworkManager gives a free device to any other profile, as it holds this one to have
 * been ended by hand. Such a profile does not count, unless it is oncd's. */
static gboolean
look_at_device(OncdResumer *self, const OncdDevice *device, json_t *record)
{
    g_autoptr(GVariant) holder = NULL;
    const char *uuid = NULL;
    gboolean was_taken = onc_json_bool(record, "taken");

    /* On its way from one connection to the next, it is as it was. */
    if (device->state > NM_DEVICE_STATE_ACTIVATED)
        return FALSE;
    if (!g_str_equal(device->active, "/"))
        holder = oncd_bus_get_properties(
            oncd_nm_bus(self->nm),
            ONCD_NM_OBJECT(device->active, NM_DBUS_INTERFACE_ACTIVE_CONNECTION));
    if (holder)
        g_variant_lookup(holder, "Uuid", "&s", &uuid);
    json_object_set_new(record, "taken", json_boolean(uuid));
    if (uuid)
        return !was_taken && !oncd_state_find_uuid(oncd_engine_state(self->engine), uuid);
    return device->state == NM_DEVICE_STATE_DISCONNECTED;
}

/* Even a start that fails lets NetworkManager take over again. That is all there is to gain if only
 * the user's agent has the password, and it must come before that agent does. */
static gboolean
is_token_start(OncdResumer *self, const char *uuid)
{
    const OncdNetwork *network = oncd_state_find_uuid(oncd_engine_state(self->engine), uuid);
    g_autoptr(NMConnection) profile =
        network ? oncd_installed_profile(oncd_engine_machine(self->engine), uuid) : NULL;

    return profile && oncd_profile_needs_person(network, profile);
}

static gboolean
can_start(OncdResumer *self, const OncdDevice *device, gboolean is_free, const char *uuid,
          const char *path)
{
    gboolean is_idle = device->state == NM_DEVICE_STATE_DISCONNECTED;

    if (is_token_start(self, uuid))
        return is_idle;
    return (is_free && oncd_device_offers(device, path)) || (is_idle && self->is_stopping);
}

static void
on_settled(gpointer data)
{
    OncdResumer *self = data;

    self->timer = 0;
    oncd_resumer_run(self);
}

static void
schedule(OncdResumer *self)
{
    if (!self->timer && (oncd_resumer_is_waiting(self) || g_hash_table_size(self->cut) > 0))
        self->timer = g_timeout_add_once(SETTLE_MS, on_settled, self);
}

/* For a profile that could not be read. NetworkManager may only have been too busy to answer. */
static gboolean
is_gone(OncdResumer *self, const char *uuid)
{
    if (oncd_nm_lacks_profile(self->nm, uuid))
        return TRUE;
    if (!self->timer)
        self->timer = g_timeout_add_once(UNANSWERED_MS, on_settled, self);
    return FALSE;
}

/* Returns whether it is done with. `tried` is the set of the devices asked for so far. */
static gboolean
resume_ended(OncdResumer *self, const char *uuid, json_t *record, GHashTable *tried)
{
    OncdLink link = oncd_link_of_type(onc_json_string(record, "type"));
    /* A tunnel's device went with it. */
    const char *had = link == ONCD_LINK_VPN ? NULL : onc_json_string(record, "device");
    const OncdActive *active = oncd_nm_find_active(self->nm, uuid);
    g_autofree char *path = oncd_nm_find_profile(self->nm, uuid);
    g_autoptr(NMConnection) profile = path ? oncd_profiles_get(self->nm, path) : NULL;
    g_autoptr(OncdDevice) device = profile && had ? find_device(self, had, path) : NULL;
    const OncdIntent intent = {.uuid = uuid, .device = device ? device->path : NULL};
    gboolean is_free = device && look_at_device(self, device, record);
    OncdGateVerdict verdict;

    if (!profile)
        return is_gone(self, uuid);
    if (self->rules->holds_back && self->rules->holds_back(uuid, self->rules->data))
        return FALSE;
    verdict = oncd_gate_weigh(&intent);
    if (!nm_setting_connection_get_autoconnect(nm_connection_get_setting_connection(profile)) ||
        verdict == ONCD_GATE_LEFT_BY_HAND)
        return TRUE;
    if (verdict != ONCD_GATE_OPEN || active)
        return verdict == ONCD_GATE_OPEN && oncd_active_is_up(active) && !active->ousted_at;
    if (had && !(device && can_start(self, device, is_free, uuid, path) &&
                 g_hash_table_add(tried, g_strdup(device->path))))
        return FALSE;
    oncd_gate_up(&intent, NULL);
    return TRUE;
}

static void
on_device_changed(const char *path, GVariant *arguments, gpointer self)
{
    if (oncd_profiles_changed(arguments, (const char *[]){"State", "AvailableConnections", NULL}))
        schedule(self);
}

static void
follow_ended(OncdResumer *self)
{
    g_autofree char *text = onc_json_dump(self->ended, JSON_COMPACT);
    g_autoptr(GError) error = NULL;

    if (!oncd_resumer_is_waiting(self)) {
        self->device_slot = sd_bus_slot_unref(self->device_slot);
        oncd_remove_file(ENDED_FILE, NULL);
        return;
    }
    if (!self->device_slot)
        self->device_slot =
            oncd_profiles_follow(self->nm, NULL, NM_DBUS_INTERFACE_DEVICE, on_device_changed, self);
    if (!oncd_write_file(ENDED_FILE, text, -1, 0600, &error))
        g_warning(_("Cannot record which connections to start again: %s"), error->message);
}

void
oncd_resumer_note_ended(OncdResumer *self, json_t *ended)
{
    json_object_update(self->ended, ended);
    follow_ended(self);
    schedule(self);
}

void
oncd_resumer_run(OncdResumer *self)
{
    g_autoptr(GHashTable) tried = onc_string_set_new();
    size_t count = json_object_size(self->ended);
    const char *uuid;
    json_t *record;
    void *next;

    g_hash_table_foreach_remove(self->cut, resume_vpn, self);
    json_object_foreach_safe (self->ended, next, uuid, record) {
        if (resume_ended(self, uuid, record, tried))
            json_object_del(self->ended, uuid);
    }
    if (count > 0)
        follow_ended(self);
}

gboolean
oncd_resumer_is_waiting(const OncdResumer *self)
{
    return json_object_size(self->ended) > 0;
}

/* A new NetworkManager starts them by itself. */
static void
on_running_changed(OncdResumer *self)
{
    json_object_clear(self->ended);
    follow_ended(self);
}

OncdResumer *
oncd_resumer_new(OncdEngine *engine, const OncdGateRules *rules)
{
    OncdResumer *self = g_new0(OncdResumer, 1);
    g_autoptr(json_t) saved = json_load_file(ENDED_FILE, 0, NULL);

    self->engine = engine;
    self->nm = oncd_engine_nm(engine);
    self->rules = rules;
    self->cut = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, cut_free);
    self->ended = json_object();
    oncd_resumer_note_ended(self, saved);
    g_signal_connect_swapped(self->nm, "active-changed", G_CALLBACK(schedule), self);
    g_signal_connect_swapped(self->nm, "properties-changed", G_CALLBACK(schedule), self);
    g_signal_connect_swapped(self->nm, "running-changed", G_CALLBACK(on_running_changed), self);
    g_signal_connect_swapped(oncd_sessions_get(), "login", G_CALLBACK(schedule), self);
    return self;
}

void
oncd_resumer_free(OncdResumer *self)
{
    /* Nobody will be there when a network comes into range. */
    self->is_stopping = TRUE;
    if (oncd_resumer_is_waiting(self) && oncd_nm_is_running(self->nm))
        oncd_resumer_run(self);
    g_signal_handlers_disconnect_by_data(self->nm, self);
    g_signal_handlers_disconnect_by_data(oncd_sessions_get(), self);
    g_clear_handle_id(&self->timer, g_source_remove);
    sd_bus_slot_unref(self->device_slot);
    g_hash_table_unref(self->cut);
    json_decref(self->ended);
    g_free(self);
}
