#include "provisioning/restart.h"

#include <glib/gi18n-lib.h>

#include "base/paths.h"
#include "base/write.h"
#include "engine/log.h"
#include "gate/gate.h"
#include "pki/store.h"

#define SUPPLICANT "fi.w1.wpa_supplicant1"
#define SUPPLICANT_UNIT "wpa_supplicant.service"
#define SYSTEMD                                                                                    \
    (&(const OncdBusTarget){"org.freedesktop.systemd1", "/org/freedesktop/systemd1",               \
                            "org.freedesktop.systemd1.Manager"})

/* The keys that have been offered to networks in this boot, as a set of URIs. */
#define OFFERED_FILE ONCD_RUNTIME_DIR "/tpm-keys.json"

/* The fallback must not blame a new key for the restart, so the links get time to come back. */
#define PATIENCE_SECONDS 60
#define NUDGE_SECONDS 8

struct OncdRestart {
    OncdEngine *engine;
    json_t *offered;
    gboolean has_looked;

    /* While a restart is under way. */
    json_t *held;  /* a set of URIs */
    json_t *links; /* the UUID of each connection that was up, to its device */
    char *old_owner;
    guint timer;
    guint ticks;
    guint ticks_since_restart;
};

/* NULL if it is not running. */
static char *
find_owner(OncdRestart *self)
{
    g_autoptr(GVariant) reply =
        oncd_bus_call_sync(oncd_engine_bus(self->engine), ONCD_BUS_DAEMON, "GetNameOwner",
                           g_variant_new("(s)", SUPPLICANT), "(s)", NULL);
    char *owner = NULL;

    if (reply)
        g_variant_get(reply, "(s)", &owner);
    return owner;
}

static void
offer(OncdRestart *self, json_t *keys)
{
    g_autofree char *text = NULL;

    json_object_update(self->offered, keys);
    text = onc_json_dump(self->offered, JSON_COMPACT);
    oncd_write_file(OFFERED_FILE, text, -1, 0600, NULL);
}

static void
forget_restart(OncdRestart *self)
{
    g_clear_handle_id(&self->timer, g_source_remove);
    g_clear_pointer(&self->held, json_decref);
    g_clear_pointer(&self->links, json_decref);
    g_clear_pointer(&self->old_owner, g_free);
    self->ticks = self->ticks_since_restart = 0;
}

/* NetworkManager brings back only what connects by itself, and not always the same. */
static gboolean
restore_links(OncdRestart *self)
{
    gboolean all_are_up = TRUE;
    const char *uuid;
    json_t *device;

    json_object_foreach (self->links, uuid, device) {
        const OncdActive *active = oncd_nm_find_active(oncd_engine_nm(self->engine), uuid);

        all_are_up &= oncd_active_is_up(active);
        if (!oncd_active_is_live(active) && self->ticks_since_restart % NUDGE_SECONDS == 0)
            oncd_gate_up(&(OncdIntent){.uuid = uuid, .device = json_string_value(device)}, NULL);
    }
    return all_are_up;
}

static gboolean
on_tick(gpointer data)
{
    OncdRestart *self = data;
    g_autofree char *owner = find_owner(self);

    self->ticks_since_restart += owner && !g_str_equal(owner, self->old_owner);
    if (++self->ticks < PATIENCE_SECONDS && (self->ticks_since_restart < 2 || !restore_links(self)))
        return G_SOURCE_CONTINUE;
    offer(self, self->held);
    forget_restart(self);
    oncd_engine_queue(self->engine);
    return G_SOURCE_REMOVE;
}

static json_t *
list_links(OncdRestart *self)
{
    json_t *links = json_object();

    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(oncd_engine_nm(self->engine))) {
        OncdLink link = oncd_link_of_type(active->type);

        if (oncd_active_is_up(active) && (link == ONCD_LINK_WIFI || link == ONCD_LINK_ETHERNET))
            onc_json_set_string(links, active->uuid, active->device);
    }
    return links;
}

/* Returns whether a restart has begun. */
static gboolean
begin_restart(OncdRestart *self, json_t *keys)
{
    g_autofree char *owner = find_owner(self);
    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) reply = NULL;

    if (!owner)
        return FALSE;
    reply = oncd_bus_call_sync(oncd_engine_bus(self->engine), SYSTEMD, "TryRestartUnit",
                               g_variant_new("(ss)", SUPPLICANT_UNIT, "replace"), "(o)", &error);
    if (!reply) {
        oncd_log(G_LOG_LEVEL_WARNING, "supplicant-restart", NULL,
                 _("wpa_supplicant may not find the new key in the TPM until you restart it: %s"),
                 error->message);
        return FALSE;
    }
    oncd_log(G_LOG_LEVEL_MESSAGE, "supplicant-restart", NULL,
             _("Restarting wpa_supplicant, so that it finds the new key in the TPM"));
    self->held = json_incref(keys);
    self->links = list_links(self);
    self->old_owner = g_steal_pointer(&owner);
    self->timer = g_timeout_add_seconds(1, on_tick, self);
    return TRUE;
}

/* Any token makes p11-kit load every module. The keys of the first pass are older than that. */
static gboolean
may_have_read_store(OncdRestart *self)
{
    ONC_FOREACH (const OncdStoredClient, client, oncd_engine_machine(self->engine)->client_store) {
        if (self->has_looked && client->certificate->key_uri)
            return TRUE;
    }
    return json_object_size(self->offered) > 0;
}

void
oncd_restart_hold_new_keys(OncdRestart *self)
{
    const GPtrArray *pairs = oncd_engine_machine(self->engine)->enrolled_clients;
    g_autoptr(json_t) keys = json_object();

    ONC_FOREACH (const OncdStoredClient, pair, pairs) {
        const char *uri = pair->certificate->key_uri;

        if (uri && !json_object_get(self->offered, uri))
            json_object_set_new(keys, uri, json_true());
    }
    if (json_object_size(keys) > 0 && !self->held &&
        !(may_have_read_store(self) && begin_restart(self, keys)))
        offer(self, keys);
    self->has_looked = TRUE;
    ONC_FOREACH (OncdStoredClient, pair, pairs)
        pair->is_held = pair->certificate->key_uri &&
                        !json_object_get(self->offered, pair->certificate->key_uri);
}

OncdRestart *
oncd_restart_new(OncdEngine *engine)
{
    OncdRestart *self = g_new0(OncdRestart, 1);
    g_autoptr(json_t) saved = json_load_file(OFFERED_FILE, 0, NULL);

    self->engine = engine;
    self->offered = json_object();
    json_object_update(self->offered, saved);
    return self;
}

void
oncd_restart_free(OncdRestart *self)
{
    forget_restart(self);
    json_decref(self->offered);
    g_free(self);
}
