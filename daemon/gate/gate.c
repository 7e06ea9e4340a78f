#include "gate/gate.h"

#include <glib/gi18n-lib.h>

#include "base/boot.h"
#include "engine/log.h"
#include "gate/resume.h"
#include "login/sessions.h"
#include "nm/device.h"
#include "nm/profiles.h"

/* The note, marked with the boot, of a network that somebody disconnected or switched away from,
 * and the name that it has for a VPN in the first release's state. */
#define LEFT_NOTE "left_by_hand"
#define OLD_LEFT_NOTE "vpn_disconnected"

#define ACTIVATE_SECONDS 25
/* For NetworkManager a user is there until logind stops their services, which takes 10 seconds. */
#define LEAVING_SECONDS 15

#define MANAGER ONCD_NM_OBJECT(NM_DBUS_PATH, NM_DBUS_INTERFACE)

typedef struct {
    OncdEngine *engine;
    OncdNm *nm;
    /* The owners of the private profiles, not oncd's, that it started, by UUID. */
    GHashTable *started;
    guint leaving_timer;
    OncdResumer *resumer;
    OncdGateRules rules;
} Gate;

static Gate *gate;

/* What the gate goes by, for a profile of oncd's or any other. */
typedef struct {
    const OncdNetwork *network;
    char *owner;
    OncdLink link;
} Subject;

static void
subject_clear(Subject *subject)
{
    g_free(subject->owner);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Subject, subject_clear)

static OncdNetwork *
network_of(const char *uuid)
{
    return oncd_state_find_uuid(oncd_engine_state(gate->engine), uuid);
}

static Subject
identify(const char *uuid)
{
    const OncdNetwork *network = network_of(uuid);
    g_autofree char *path = network ? NULL : oncd_nm_find_profile(gate->nm, uuid);
    g_autoptr(NMConnection) profile = path ? oncd_profiles_get(gate->nm, path) : NULL;

    if (network)
        return (Subject){network, g_strdup(network->owner), oncd_link_of_network(network)};
    if (!profile)
        return (Subject){NULL, NULL, ONCD_LINK_OTHER};
    return (Subject){NULL, g_strdup(oncd_profile_owner(profile)),
                     oncd_link_of_type(nm_connection_get_connection_type(profile))};
}

/* Left to choose, NetworkManager would also take a device that somebody disconnected. So where
 * there is one, `chosen` becomes another device that offers the profile. Returns whether the intent
 * has a device. */
static gboolean
choose_device(const OncdIntent *intent, OncdLink link, char **chosen)
{
    g_autofree const char **paths = oncd_devices_list(gate->nm);
    g_autofree char *profile = NULL;
    const char *best = NULL;
    gboolean some_left = FALSE;

    *chosen = g_strdup(intent->device);
    if (intent->is_substitute || (link != ONCD_LINK_ETHERNET && link != ONCD_LINK_WIFI))
        return TRUE;
    profile = oncd_nm_find_profile(gate->nm, intent->uuid);
    for (const char **path = paths; profile && *path; path++) {
        g_autoptr(OncdDevice) device = !intent->device || g_str_equal(intent->device, *path)
                                           ? oncd_device_read(gate->nm, *path)
                                           : NULL;

        if (!device || !oncd_device_offers(device, profile))
            continue;
        some_left |= !device->autoconnect;
        if (device->autoconnect && (!best || g_str_equal(device->active, "/")))
            best = *path;
    }
    if (some_left)
        onc_set_string(chosen, best);
    return !some_left || best;
}

static OncdGateVerdict
weigh(const OncdIntent *intent, char **device)
{
    g_auto(Subject) subject = identify(intent->uuid);
    const json_t *left =
        subject.network ? json_object_get(subject.network->notes, LEFT_NOTE) : NULL;

    if (!oncd_owner_is_present(subject.owner))
        return ONCD_GATE_OWNER_ABSENT;
    if (left && !oncd_boot_has_passed(left) && !intent->is_substitute)
        return ONCD_GATE_LEFT_BY_HAND;
    if (gate->rules.forbids && gate->rules.forbids(subject.link, intent->uuid, gate->rules.data))
        return ONCD_GATE_FORBIDDEN;
    return choose_device(intent, subject.link, device) ? ONCD_GATE_OPEN : ONCD_GATE_LEFT_BY_HAND;
}

OncdGateVerdict
oncd_gate_weigh(const OncdIntent *intent)
{
    g_autofree char *device = NULL;

    return weigh(intent, &device);
}

static gboolean
activate(const char *uuid, const char *device, GError **error)
{
    g_auto(Subject) subject = identify(uuid);
    g_autofree char *profile = oncd_nm_find_profile(gate->nm, uuid);
    g_autoptr(sd_bus_message) call = NULL;
    g_autoptr(GVariant) reply = NULL;
    const char *connection;

    if (!profile)
        return onc_fail(error, ONC_ERROR_NOT_FOUND, _("NetworkManager does not have the profile"));
    call = oncd_bus_new_call(oncd_nm_bus(gate->nm), MANAGER, "ActivateConnection",
                             g_variant_new("(ooo)", profile, device ? device : "/", "/"), error);
    if (!call || !(reply = oncd_bus_send_sync(call, ACTIVATE_SECONDS, "(o)", error)))
        return FALSE;
    g_variant_get(reply, "(&o)", &connection);
    oncd_nm_note_started(gate->nm, device, connection);
    oncd_resumer_note_cut(gate->resumer, device);
    if (subject.owner && !subject.network)
        g_hash_table_insert(gate->started, g_strdup(uuid), g_steal_pointer(&subject.owner));
    return TRUE;
}

gboolean
oncd_gate_up(const OncdIntent *intent, GError **error)
{
    static const char *const refusals[] = {
        [ONCD_GATE_OWNER_ABSENT] = N_("its user is not logged in"),
        [ONCD_GATE_FORBIDDEN] = N_("policy's restrictions rule it out"),
        [ONCD_GATE_LEFT_BY_HAND] = N_("somebody disconnected it; connect it by hand"),
    };
    g_autofree char *device = NULL;
    OncdGateVerdict verdict = weigh(intent, &device);

    if (verdict != ONCD_GATE_OPEN)
        return onc_fail(error, ONC_ERROR_DENIED, "%s", _(refusals[verdict]));
    return activate(intent->uuid, device, error);
}

static void
log_refusal(const char *uuid, const GError *error)
{
    if (error)
        g_message(_("NetworkManager refused a request for the profile %s: %s"), uuid,
                  error->message);
}

static void
on_deactivated(GVariant *reply, const GError *error, gpointer data)
{
    g_autofree char *uuid = data;

    log_refusal(uuid, error);
}

/* The callback takes the UUID. */
static void
deactivate(const OncdActive *active, OncdReplyFunc callback)
{
    oncd_nm_note_ended(gate->nm, active);
    oncd_bus_call(oncd_nm_bus(gate->nm), MANAGER, "DeactivateConnection",
                  g_variant_new("(o)", active->path), NULL, callback, g_strdup(active->uuid));
}

void
oncd_gate_down(const OncdActive *active)
{
    g_autoptr(json_t) ended =
        json_pack("{s{ss* ss}}", active->uuid, "device", active->device, "type", active->type);

    if (!active->vpn)
        oncd_gate_note_ended(ended);
    deactivate(active, on_deactivated);
}

void
oncd_gate_note_ended(json_t *ended)
{
    oncd_resumer_note_ended(gate->resumer, ended);
}

void
oncd_gate_resume(void)
{
    oncd_resumer_run(gate->resumer);
}

static void
activate_again(const char *uuid, const char *device)
{
    g_autoptr(GError) error = NULL;

    activate(uuid, device, &error);
    log_refusal(uuid, error);
}

static void
on_vpn_ended(GVariant *reply, const GError *error, gpointer data)
{
    g_autofree char *uuid = data;

    /* Its user may have logged out meanwhile. */
    if (oncd_gate_weigh(&(OncdIntent){.uuid = uuid, .is_substitute = TRUE}) == ONCD_GATE_OPEN)
        activate_again(uuid, NULL);
}

void
oncd_gate_reconnect(const OncdActive *active)
{
    /* NetworkManager replaces a device's connection by itself, but refuses a second VPN. */
    if (active->vpn)
        deactivate(active, on_vpn_ended);
    else
        activate_again(active->uuid, active->device);
}

void
oncd_gate_reapply(const OncdActive *active, OncdReplyFunc callback, gpointer data)
{
    oncd_bus_call(oncd_nm_bus(gate->nm), ONCD_NM_OBJECT(active->device, NM_DBUS_INTERFACE_DEVICE),
                  "Reapply", g_variant_new_parsed("(@a{sa{sv}} {}, @t 0, @u 0)"), NULL, callback,
                  data);
}

static void
on_reapplied(GVariant *reply, const GError *error, gpointer data)
{
    g_autofree char *path = data;
    const OncdActive *active = oncd_nm_active_at(gate->nm, path);

    if (error && oncd_active_is_live(active))
        oncd_gate_reconnect(active);
}

void
oncd_gate_refresh(const OncdActive *active)
{
    if (active->vpn || !active->device)
        oncd_gate_reconnect(active);
    else
        oncd_gate_reapply(active, on_reapplied, g_strdup(active->path));
}

void
oncd_gate_set_rules(const OncdGateRules *rules)
{
    gate->rules = *rules;
}

static void
forget_leaving(OncdNetwork *network)
{
    if (json_object_del(network->notes, LEFT_NOTE) == 0)
        oncd_engine_queue(gate->engine);
}

static const char *
owner_of(const OncdActive *active)
{
    const OncdNetwork *network = network_of(active->uuid);

    return network ? network->owner : g_hash_table_lookup(gate->started, active->uuid);
}

/* For NetworkManager a user who lingers never leaves, and it even starts their profiles. */
static gboolean
is_left_behind(const OncdActive *active)
{
    return active->is_bound && oncd_active_is_live(active) &&
           !oncd_owner_is_present(owner_of(active));
}

static void
finish_leaving(gpointer unused)
{
    g_clear_handle_id(&gate->leaving_timer, g_source_remove);
    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(gate->nm)) {
        if (is_left_behind(active))
            oncd_gate_down(active);
    }
}

/* What NetworkManager ends itself, it also starts at the next login, with the user's own agent. */
static void
await_leaving(void)
{
    if (!gate->leaving_timer)
        gate->leaving_timer = g_timeout_add_once(LEAVING_SECONDS * 1000, finish_leaving, NULL);
}

static void
on_active_changed(OncdNm *nm, const OncdActive *active, gpointer data)
{
    OncdNetwork *network = network_of(active->uuid);

    /* NetworkManager goes on with a VPN whose service appears while it is being ended. */
    if (active->vpn && active->ousted_at && oncd_active_is_live(active))
        oncd_gate_down(active);
    if (is_left_behind(active))
        await_leaving();
    if (!network)
        return;
    if (oncd_active_is_live(active)) {
        forget_leaving(network);
        return;
    }
    /* At logout it is NetworkManager that ends what the user had started. */
    if (active->state != NM_ACTIVE_CONNECTION_STATE_DEACTIVATED || !active->ended_by_hand ||
        !oncd_owner_is_present(network->owner) || oncd_network_find_active(nm, network))
        return;
    if (active->vpn)
        oncd_log(G_LOG_LEVEL_MESSAGE, "vpn-disconnected", network,
                 _("disconnected on request; it stays so until it is connected again"));
    oncd_boot_mark(onc_json_ensure_object(network->notes, LEFT_NOTE));
    oncd_engine_queue(gate->engine);
}

static void
on_logout(OncdSessions *sessions, const char *user, gpointer data)
{
    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(gate->nm)) {
        if (g_strcmp0(owner_of(active), user) != 0 || !oncd_active_is_live(active))
            continue;
        if (active->is_bound)
            await_leaving();
        else
            oncd_gate_down(active);
    }
    ONC_FOREACH (OncdNetwork, network, oncd_engine_state(gate->engine)->networks) {
        if (g_strcmp0(network->owner, user) == 0)
            forget_leaving(network);
    }
}

/* A user may have logged out while either daemon was stopped. */
static void
end_policy_of_absent(OncdNm *nm, gpointer data)
{
    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(nm)) {
        const OncdNetwork *network = network_of(active->uuid);

        if (oncd_network_is_enforced(network) && !oncd_owner_is_present(network->owner) &&
            oncd_active_is_live(active))
            oncd_gate_down(active);
    }
}

static gpointer
start(OncdEngine *engine)
{
    gate = g_new0(Gate, 1);
    gate->engine = engine;
    gate->nm = oncd_engine_nm(engine);
    gate->started = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    ONC_FOREACH (OncdNetwork, network, oncd_engine_state(engine)->networks) {
        json_t *old = json_object_get(network->notes, OLD_LEFT_NOTE);

        if (old)
            json_object_set(network->notes, LEFT_NOTE, old);
        json_object_del(network->notes, OLD_LEFT_NOTE);
    }
    gate->resumer = oncd_resumer_new(engine, &gate->rules);
    g_signal_connect(gate->nm, "active-changed", G_CALLBACK(on_active_changed), gate);
    g_signal_connect_swapped(oncd_sessions_get(), "login", G_CALLBACK(finish_leaving), gate);
    g_signal_connect(oncd_sessions_get(), "logout", G_CALLBACK(on_logout), gate);
    g_signal_connect(gate->nm, "running-changed", G_CALLBACK(end_policy_of_absent), gate);
    end_policy_of_absent(gate->nm, gate);
    return gate;
}

static void
stop(gpointer data)
{
    g_signal_handlers_disconnect_by_data(gate->nm, gate);
    g_signal_handlers_disconnect_by_data(oncd_sessions_get(), gate);
    g_clear_handle_id(&gate->leaving_timer, g_source_remove);
    oncd_resumer_free(gate->resumer);
    g_hash_table_unref(gate->started);
    g_clear_pointer(&gate, g_free);
}

static gboolean
is_busy(gpointer data)
{
    /* An ended connection may wait for its user or its device for any length of time. */
    return (gate->leaving_timer || oncd_resumer_is_waiting(gate->resumer)) &&
           !oncd_engine_is_purging(gate->engine);
}

const OncdModule oncd_gate_module = {.start = start, .stop = stop, .is_busy = is_busy};
