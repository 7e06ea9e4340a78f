/* AutoConnect for the VPNs that NetworkManager runs through a service, where it has none. */
#include <glib/gi18n-lib.h>

#include "base/alarm.h"
#include "engine/log.h"
#include "gate/gate.h"
#include "login/sessions.h"
#include "nm/profiles.h"
#include "tunnels/vpn-needs.h"

#define FIRST_DELAY_SECONDS 2
#define LAST_DELAY_SECONDS 900

/* A tunnel that drops sooner than this has not really worked, and the delay goes on growing. */
#define STABLE_SECONDS 60

typedef struct {
    OncdEngine *engine;
    GHashTable *attempts; /* the UUID of a network's main profile to its Attempt */
    char *uplink;         /* the primary connection below all VPNs, or NULL */
    gboolean behind_portal;
    guint idle;
} Autoconnect;

typedef struct {
    Autoconnect *self;
    guint tries;
    guint variant; /* the profile to try next, of a network that has several */
    guint timer;
    gboolean lacks_secret; /* trying again would not help */
    gint64 up_since;
    char *ending; /* the active connection that was last seen deactivating */
} Attempt;

static void queue_check(Autoconnect *self);

static void
attempt_free(gpointer data)
{
    Attempt *attempt = data;

    g_clear_handle_id(&attempt->timer, g_source_remove);
    g_free(attempt->ending);
    g_free(attempt);
}

static const char *
profile_uuid(const OncdNetwork *network, guint index)
{
    const GPtrArray *profiles = network->version->profiles;

    return ((OncdProfile *) profiles->pdata[index % profiles->len])->uuid;
}

static Attempt *
ensure_attempt(Autoconnect *self, const OncdNetwork *network)
{
    Attempt *attempt = g_hash_table_lookup(self->attempts, profile_uuid(network, 0));

    if (!attempt) {
        attempt = g_new0(Attempt, 1);
        attempt->self = self;
        g_hash_table_insert(self->attempts, g_strdup(profile_uuid(network, 0)), attempt);
    }
    return attempt;
}

static OncdNetwork *
find_network(Autoconnect *self, const char *uuid)
{
    OncdNetwork *network = oncd_state_find_uuid(oncd_engine_state(self->engine), uuid);

    return network && oncd_vpn_needs_autoconnect(network) ? network : NULL;
}

/* Something changed that may let the next try succeed. */
static void
start_afresh(Attempt *attempt)
{
    g_clear_handle_id(&attempt->timer, g_source_remove);
    attempt->tries = 0;
    attempt->lacks_secret = FALSE;
}

static void
start_all_afresh(Autoconnect *self)
{
    GHashTableIter iter;
    gpointer attempt;

    g_hash_table_iter_init(&iter, self->attempts);
    while (g_hash_table_iter_next(&iter, NULL, &attempt))
        start_afresh(attempt);
    queue_check(self);
}

static gboolean
on_delay_over(gpointer data)
{
    Attempt *attempt = data;

    attempt->timer = 0;
    queue_check(attempt->self);
    return G_SOURCE_REMOVE;
}

static guint
start_delay(Attempt *attempt, guint tries)
{
    guint delay = oncd_back_off(FIRST_DELAY_SECONDS, LAST_DELAY_SECONDS, tries);

    g_clear_handle_id(&attempt->timer, g_source_remove);
    attempt->timer = g_timeout_add(delay * 1000, on_delay_over, attempt);
    return delay;
}

static void
back_off(Attempt *attempt, const OncdNetwork *network, const char *why)
{
    guint delay = start_delay(attempt, attempt->tries);

    oncd_log(G_LOG_LEVEL_MESSAGE, "vpn-retry", network, _("%s; connecting again in %u s"), why,
             delay);
}

static gboolean
is_active(Autoconnect *self, const OncdNetwork *network)
{
    ONC_FOREACH (OncdProfile, profile, network->version->profiles) {
        if (oncd_nm_find_active(oncd_engine_nm(self->engine), profile->uuid))
            return TRUE;
    }
    return FALSE;
}

/* An import's profile is its user's, who may have turned autoconnect off in it. */
static gboolean
is_switched_off(Autoconnect *self, const OncdNetwork *network)
{
    g_autofree char *path =
        oncd_nm_find_profile(oncd_engine_nm(self->engine), profile_uuid(network, 0));
    g_autoptr(NMConnection) profile =
        path ? oncd_profiles_get(oncd_engine_nm(self->engine), path) : NULL;

    return profile &&
           !nm_setting_connection_get_autoconnect(nm_connection_get_setting_connection(profile));
}

/* A user's own copy has their credentials, and one tunnel is enough. */
static gboolean
should_connect(Autoconnect *self, const OncdNetwork *network, const Attempt *attempt)
{
    return !attempt->timer && !attempt->lacks_secret &&
           oncd_gate_weigh(&(OncdIntent){.uuid = profile_uuid(network, 0)}) == ONCD_GATE_OPEN &&
           !onc_findings_find(network->version->findings, "missing-vpn-plugin") &&
           !oncd_network_has_present_copy(oncd_engine_state(self->engine), network) &&
           !is_active(self, network) && !is_switched_off(self, network);
}

static void
try_connecting(Attempt *attempt, const OncdNetwork *network)
{
    g_autoptr(GError) error = NULL;

    oncd_log(G_LOG_LEVEL_MESSAGE, "vpn-connect", network, _("connecting automatically"));
    attempt->tries++;
    if (!oncd_gate_up(&(OncdIntent){.uuid = profile_uuid(network, attempt->variant)}, &error))
        back_off(attempt, network, error->message);
    else /* the connection may end before the daemon gets to see it */
        start_delay(attempt, attempt->tries);
}

static gboolean
check(gpointer data)
{
    Autoconnect *self = data;

    self->idle = 0;
    if (!self->uplink)
        return G_SOURCE_REMOVE;
    ONC_FOREACH (OncdNetwork, network, oncd_engine_state(self->engine)->networks) {
        Attempt *attempt =
            oncd_vpn_needs_autoconnect(network) ? ensure_attempt(self, network) : NULL;

        if (attempt && should_connect(self, network, attempt))
            try_connecting(attempt, network);
    }
    return G_SOURCE_REMOVE;
}

static void
queue_check(Autoconnect *self)
{
    if (!self->idle)
        self->idle = g_idle_add(check, self);
}

static void
on_ended(Autoconnect *self, OncdNetwork *network, Attempt *attempt, const OncdActive *active)
{
    gint64 up_since = attempt->up_since;

    attempt->up_since = 0;
    if (up_since && g_get_monotonic_time() - up_since > STABLE_SECONDS * G_TIME_SPAN_SECOND)
        attempt->tries = 0;

    if (active->reason == NM_ACTIVE_CONNECTION_STATE_REASON_USER_DISCONNECTED) {
        /* The gate knows who it was, and may be about to connect it again. */
        start_delay(attempt, 1);
    } else if (active->reason == NM_ACTIVE_CONNECTION_STATE_REASON_NO_SECRETS) {
        /* Repeating a wrong password could lock the account. */
        attempt->lacks_secret = TRUE;
        oncd_log(G_LOG_LEVEL_MESSAGE, "vpn-needs-secret", network,
                 _("a secret is missing or wrong; waiting for a change before connecting again"));
    } else {
        if (!up_since)
            attempt->variant++;
        back_off(attempt, network,
                 up_since ? _("the connection was lost") : _("connecting failed"));
    }
}

static void
on_active_changed(Autoconnect *self, const OncdActive *active)
{
    OncdNetwork *network = active->vpn ? find_network(self, active->uuid) : NULL;

    if (!network)
        return;
    Attempt *attempt = ensure_attempt(self, network);

    if (oncd_active_is_live(active)) {
        g_clear_handle_id(&attempt->timer, g_source_remove);
        attempt->lacks_secret = FALSE;
        if (oncd_active_is_up(active) && !attempt->up_since)
            attempt->up_since = g_get_monotonic_time();
        return;
    }
    /* The first reason counts: after DEACTIVATING, NetworkManager always names the user. */
    if (g_strcmp0(attempt->ending, active->path) != 0)
        on_ended(self, network, attempt, active);
    onc_set_string(&attempt->ending,
                   active->state == NM_ACTIVE_CONNECTION_STATE_DEACTIVATING ? active->path : NULL);
    queue_check(self);
}

/* The primary connection, unless that is a VPN, whose coming and going must not undo the delay. */
static const char *
find_uplink(Autoconnect *self, OncdNm *nm)
{
    GVariant *primary = oncd_nm_property(nm, "PrimaryConnection");
    GVariant *type = oncd_nm_property(nm, "PrimaryConnectionType");
    const char *path = primary ? g_variant_get_string(primary, NULL) : "/";

    if (!oncd_nm_is_running(nm) || g_str_equal(path, "/"))
        return NULL;
    if (self->uplink && type && g_str_equal(g_variant_get_string(type, NULL), "vpn"))
        return self->uplink;
    /* NetworkManager may name a primary connection early, but refuses a VPN until that is up. */
    return oncd_active_is_up(oncd_nm_active_at(nm, path)) ? path : NULL;
}

static void
on_manager_changed(Autoconnect *self)
{
    OncdNm *nm = oncd_engine_nm(self->engine);
    GVariant *connectivity = oncd_nm_property(nm, "Connectivity");
    gboolean was_behind_portal = self->behind_portal;
    g_autofree char *before = self->uplink;

    self->uplink = g_strdup(find_uplink(self, nm));
    self->behind_portal =
        connectivity && g_variant_get_uint32(connectivity) == NM_CONNECTIVITY_PORTAL;
    if (g_strcmp0(before, self->uplink) != 0 || (was_behind_portal && !self->behind_portal))
        start_all_afresh(self);
}

static void
committed(gpointer data, const OncdState *previous, GHashTable *written)
{
    Autoconnect *self = data;
    GHashTableIter iter;
    gpointer uuid;
    gpointer attempt;

    g_hash_table_iter_init(&iter, self->attempts);
    while (g_hash_table_iter_next(&iter, &uuid, &attempt)) {
        if (!find_network(self, uuid))
            g_hash_table_iter_remove(&iter);
        else if (g_hash_table_contains(written, uuid))
            start_afresh(attempt);
    }
    on_manager_changed(self);
    queue_check(self);
}

static gpointer
start(OncdEngine *engine)
{
    Autoconnect *self = g_new0(Autoconnect, 1);
    OncdNm *nm = oncd_engine_nm(engine);

    self->engine = engine;
    self->attempts = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, attempt_free);
    g_signal_connect_swapped(nm, "active-changed", G_CALLBACK(on_active_changed), self);
    g_signal_connect_swapped(nm, "active-changed", G_CALLBACK(on_manager_changed), self);
    g_signal_connect_swapped(nm, "properties-changed", G_CALLBACK(on_manager_changed), self);
    g_signal_connect_swapped(nm, "running-changed", G_CALLBACK(on_manager_changed), self);
    g_signal_connect_swapped(oncd_sessions_get(), "login", G_CALLBACK(start_all_afresh), self);
    return self;
}

static void
stop(gpointer data)
{
    Autoconnect *self = data;

    g_signal_handlers_disconnect_by_data(oncd_engine_nm(self->engine), self);
    g_signal_handlers_disconnect_by_data(oncd_sessions_get(), self);
    g_clear_handle_id(&self->idle, g_source_remove);
    g_hash_table_unref(self->attempts);
    g_free(self->uplink);
    g_free(self);
}

const OncdModule oncd_vpn_autoconnect_module = {
    .start = start,
    .stop = stop,
    .committed = committed,
};
