/* The two Ephemeral fields of GlobalNetworkConfiguration: what users did to the whole device is
 * undone at boot, at logout and when the machine goes idle. */
#include <glib/gi18n-lib.h>

#include "base/boot.h"
#include "base/paths.h"
#include "drift/keeper.h"
#include "engine/log.h"
#include "login/sessions.h"
#include "nm/profiles.h"
#include "restrictions/inventory.h"
#include "state/keyfile.h"
#include "state/link.h"

#define NOTES "ephemeral"
#define VALUES "RecommendedValuesAreEphemeral"
#define NETWORKS "UserCreatedNetworkConfigurationsAreEphemeral"

typedef struct {
    OncdEngine *engine;
    gboolean idle;
    gboolean values_due;
    gboolean networks_due; /* stays set while NetworkManager is away */
} Ephemeral;

static void
forget_choices(Ephemeral *self)
{
    const OncdState *state = oncd_engine_state(self->engine);

    ONC_FOREACH (OncdNetwork, network, state->networks) {
        if (network->origin == ONC_ORIGIN_DEVICE_POLICY && oncd_keeper_forget(network))
            oncd_log(G_LOG_LEVEL_MESSAGE, "choices-forgotten", network,
                     _("back to the recommended values, as policy's %s asks"), VALUES);
    }
}

static OncdLink
link_of(const OncdForeign *foreign)
{
    return oncd_link_of_type(nm_connection_get_connection_type(foreign->settings));
}

/* Other tools' profiles would only come back, or be hidden for good. */
static gboolean
is_from_other_tool(const OncdForeign *foreign)
{
    g_autofree char *name = g_path_get_basename(foreign->filename);

    if (foreign->flags &
            (NM_SETTINGS_CONNECTION_FLAG_NM_GENERATED | NM_SETTINGS_CONNECTION_FLAG_EXTERNAL) ||
        g_str_has_prefix(name, ONCD_STAND_IN_PREFIX))
        return TRUE;
    if (g_str_has_prefix(foreign->filename, ONCD_RUNTIME_PROFILE_DIR "/netplan-"))
        return !g_str_has_prefix(name, "netplan-NM-");
    return !g_str_has_prefix(foreign->filename, ONCD_PROFILE_DIR "/") &&
           !g_str_has_prefix(foreign->filename, ONCD_RUNTIME_PROFILE_DIR "/");
}

static gboolean
is_ephemeral(const OncdForeign *foreign, const json_t *spared)
{
    NMSettingConnection *general = nm_connection_get_setting_connection(foreign->settings);

    if (link_of(foreign) == ONCD_LINK_OTHER || is_from_other_tool(foreign) ||
        nm_setting_connection_get_num_permissions(general) > 0)
        return FALSE;
    return link_of(foreign) != ONCD_LINK_ETHERNET ||
           (spared && !onc_json_array_has_string(spared, nm_setting_connection_get_uuid(general)));
}

static void
delete_profile(Ephemeral *self, const OncdForeign *foreign)
{
    const char *name = nm_connection_get_id(foreign->settings);
    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) reply =
        oncd_bus_call_sync(oncd_engine_bus(self->engine),
                           ONCD_NM_OBJECT(foreign->path, NM_DBUS_INTERFACE_SETTINGS_CONNECTION),
                           "Delete", NULL, "()", &error);

    if (reply)
        oncd_log(G_LOG_LEVEL_MESSAGE, "profile-expired", NULL,
                 _("Deleted \"%s\", as policy's %s asks"), name, NETWORKS);
    else
        g_warning(_("Cannot delete \"%s\": %s"), name, error->message);
}

static gboolean
delete_networks(Ephemeral *self)
{
    const json_t *notes = json_object_get(oncd_engine_state(self->engine)->notes, NOTES);
    g_autoptr(OncdInventory) inventory = oncd_inventory_new(self->engine, NULL, NULL);
    const GPtrArray *list = oncd_inventory_list(inventory);

    ONC_FOREACH (OncdForeign, foreign, list) {
        if (is_ephemeral(foreign, json_object_get(notes, "spared")))
            delete_profile(self, foreign);
    }
    return list != NULL;
}

/* A field that has only just been set does not reach back. */
static gboolean
is_asked(const json_t *before, const json_t *now, const char *field)
{
    return onc_json_bool(before, field) && onc_json_bool(now, field);
}

/* Only now is it known that policy still asks for it. The next pass installs the result. */
static void
committed(gpointer data, const OncdState *previous, GHashTable *written)
{
    Ephemeral *self = data;
    const json_t *global = oncd_engine_state(self->engine)->global;
    gboolean was_due = self->values_due || self->networks_due;
    gboolean had_values = self->values_due;

    if (self->values_due && is_asked(previous->global, global, VALUES))
        forget_choices(self);
    self->values_due = FALSE;
    self->networks_due = self->networks_due && is_asked(previous->global, global, NETWORKS) &&
                         !delete_networks(self);
    if (had_values || (was_due && !self->networks_due))
        oncd_engine_queue(self->engine);
}

/* A wired profile from before the policy is the installer's sooner than a user's, and may be the
 * machine's only way to get a new policy. */
static void
spare_wired_profiles(Ephemeral *self, json_t *notes)
{
    g_autoptr(OncdInventory) inventory = oncd_inventory_new(self->engine, NULL, NULL);
    const GPtrArray *list = oncd_inventory_list(inventory);
    g_autoptr(json_t) spared = json_array();

    ONC_FOREACH (OncdForeign, foreign, list) {
        if (link_of(foreign) == ONCD_LINK_ETHERNET)
            json_array_append_new(spared, json_string(nm_connection_get_uuid(foreign->settings)));
    }
    if (list)
        json_object_set(notes, "spared", spared);
}

static gboolean
is_wanted(const json_t *global)
{
    return onc_json_bool(global, VALUES) || onc_json_bool(global, NETWORKS);
}

static void
amend(gpointer data, OncdState *desired)
{
    Ephemeral *self = data;
    json_t *notes;

    if (!is_wanted(desired->global)) {
        json_object_del(desired->notes, NOTES);
        return;
    }
    notes = onc_json_ensure_object(desired->notes, NOTES);
    if (!self->values_due && !self->networks_due)
        oncd_boot_mark(notes);
    if (!onc_json_bool(desired->global, NETWORKS))
        json_object_del(notes, "spared");
    else if (!json_object_get(notes, "spared"))
        spare_wired_profiles(self, notes);
}

static void
expire(Ephemeral *self)
{
    if (!is_wanted(oncd_engine_state(self->engine)->global))
        return;
    self->values_due = self->networks_due = TRUE;
    oncd_engine_queue(self->engine);
}

/* Somebody who leaves a remote shell must not cut off the person at the machine. */
static void
on_session_ended(Ephemeral *self)
{
    if (!oncd_sessions_anybody_local(oncd_sessions_get()))
        expire(self);
}

static void
on_idle_changed(Ephemeral *self)
{
    gboolean was_idle = self->idle;

    self->idle = oncd_sessions_is_idle(oncd_sessions_get());
    if (self->idle && !was_idle)
        expire(self);
}

static void
on_running_changed(Ephemeral *self)
{
    if (onc_json_bool(oncd_engine_state(self->engine)->global, NETWORKS))
        oncd_engine_queue(self->engine);
}

static gpointer
start(OncdEngine *engine)
{
    Ephemeral *self = g_new0(Ephemeral, 1);
    OncdSessions *sessions = oncd_sessions_get();

    self->engine = engine;
    self->idle = oncd_sessions_is_idle(sessions);
    self->values_due = self->networks_due =
        oncd_boot_has_passed(json_object_get(oncd_engine_state(engine)->notes, NOTES));
    g_signal_connect_swapped(sessions, "logout", G_CALLBACK(on_session_ended), self);
    g_signal_connect_swapped(sessions, "local-changed", G_CALLBACK(on_session_ended), self);
    g_signal_connect_swapped(sessions, "idle-changed", G_CALLBACK(on_idle_changed), self);
    g_signal_connect_swapped(oncd_engine_nm(engine), "running-changed",
                             G_CALLBACK(on_running_changed), self);
    return self;
}

static void
stop(gpointer data)
{
    Ephemeral *self = data;

    g_signal_handlers_disconnect_by_data(oncd_sessions_get(), self);
    g_signal_handlers_disconnect_by_data(oncd_engine_nm(self->engine), self);
    g_free(self);
}

const OncdModule oncd_ephemeral_module = {
    .start = start,
    .stop = stop,
    .amend = amend,
    .committed = committed,
};
