#include "drift/live.h"

#include <glib/gi18n-lib.h>

#include "drift/scan.h"
#include "engine/log.h"
#include "fallback/fallback.h"
#include "gate/gate.h"
#include "nm/profiles.h"
#include "state/keyfile.h"
#include "state/link.h"
#include "translate/choices.h"

#define SETTLE_MS 100
#define MAX_ATTEMPTS 5

/* One activation of a profile of policy. */
typedef struct {
    OncSecret *baseline;    /* the keyfile that it was last known to follow */
    NMConnection *snapshot; /* of a plugin VPN: the profile as it was when it started */
    sd_bus_slot *device_slot;
} Connection;

struct OncdLive {
    OncdEngine *engine;
    OncdNm *nm;
    OncdSettledFunc is_settled;
    gpointer data;
    GHashTable *connections; /* by the path of the activation */
    GHashTable *attempts;    /* UUID to the number of refreshes since it was last right */
    sd_bus_slot *ip_slots[2];
    guint source;
};

static void
connection_free(gpointer data)
{
    Connection *connection = data;

    onc_secret_free(connection->baseline);
    g_clear_object(&connection->snapshot);
    sd_bus_slot_unref(connection->device_slot);
    g_free(connection);
}

static const OncdNetwork *
find_network(const OncdLive *live, const OncdActive *active)
{
    const OncdNetwork *network =
        oncd_state_find_uuid(oncd_engine_state(live->engine), active->uuid);

    return oncd_network_is_enforced(network) &&
                   oncd_version_find_profile(network->version, active->uuid) &&
                   oncd_active_is_live(active)
               ? network
               : NULL;
}

/* The enforced properties in which `applied` departs from a keyfile, or NULL. */
static char *
name_departures(const OncdNetwork *network, const char *keyfile, NMConnection *applied)
{
    g_autoptr(NMConnection) expected = oncd_keyfile_read(keyfile, NULL);
    g_autoptr(NMConnection) allowed = NULL;

    if (!expected)
        return NULL;
    nm_connection_clear_secrets(expected);
    oncd_profile_copy_idle_properties(applied, expected);
    allowed = oncd_choices_accept(network->version->effective, expected, applied);
    return oncd_choices_name_differences(allowed, applied);
}

static void
bring_back(OncdLive *live, const OncdActive *active, const OncdNetwork *network,
           const char *departures)
{
    guint attempts = GPOINTER_TO_UINT(g_hash_table_lookup(live->attempts, active->uuid));

    if (attempts > MAX_ATTEMPTS)
        return;
    g_hash_table_insert(live->attempts, g_strdup(active->uuid), GUINT_TO_POINTER(attempts + 1));
    if (attempts == MAX_ATTEMPTS) {
        oncd_log(G_LOG_LEVEL_WARNING, "connection-unenforceable", network,
                 _("something keeps changing the live connection (%s); find and stop it, then "
                   "reconnect"),
                 departures);
        return;
    }
    oncd_log(G_LOG_LEVEL_MESSAGE, "connection-restored", network,
             _("the live connection departs from policy (%s); bringing it back"), departures);
    oncd_gate_refresh(active);
}

static void
check_connection(OncdLive *live, const OncdActive *active, Connection *connection)
{
    const OncdNetwork *network = find_network(live, active);
    const char *keyfile = oncd_version_find_profile(network->version, active->uuid)->keyfile;
    g_autoptr(NMConnection) applied = connection->snapshot
                                          ? g_object_ref(connection->snapshot)
                                          : oncd_profiles_get_applied(live->nm, active);
    g_autofree char *departures = applied ? name_departures(network, keyfile, applied) : NULL;
    g_autofree char *from_baseline = NULL;

    if (!applied || oncd_trials_has_deferred(network, active))
        return;
    if (!departures) {
        g_hash_table_remove(live->attempts, active->uuid);
        onc_secret_free(connection->baseline);
        connection->baseline = g_strdup(keyfile);
        return;
    }
    /* A connection that merely lags behind a new policy is for the fallback to move. */
    from_baseline = name_departures(network, connection->baseline, applied);
    if (!from_baseline || !live->is_settled(active->uuid, live->data))
        return;
    g_clear_object(&connection->snapshot);
    bring_back(live, active, network, departures);
}

static void
check_all(gpointer data)
{
    OncdLive *live = data;
    const GPtrArray *list = oncd_nm_list_active(live->nm);

    live->source = 0;
    ONC_FOREACH (OncdActive, active, list) {
        Connection *connection = g_hash_table_lookup(live->connections, active->path);

        if (connection && find_network(live, active))
            check_connection(live, active, connection);
    }
}

void
oncd_live_check(OncdLive *live)
{
    oncd_live_observe(live);
    if (!live->source && g_hash_table_size(live->connections) > 0)
        live->source = g_timeout_add_once(SETTLE_MS, check_all, live);
}

/* "nmcli device modify" has no signal of its own, and shows only in what it changes. */
static void
on_ip_changed(const char *path, GVariant *arguments, gpointer data)
{
    oncd_live_check(data);
}

static void
on_device_changed(const char *path, GVariant *arguments, gpointer data)
{
    static const char *const relevant[] = {"Mtu", "Metered", "Dhcp4Config", "Dhcp6Config", NULL};

    if (oncd_profiles_changed(arguments, relevant))
        oncd_live_check(data);
}

static void
follow_addresses(OncdLive *live, gboolean wanted)
{
    static const char *const interfaces[] = {NM_DBUS_INTERFACE_IP4_CONFIG,
                                             NM_DBUS_INTERFACE_IP6_CONFIG};

    for (gsize i = 0; i < G_N_ELEMENTS(interfaces); i++) {
        if (!wanted)
            live->ip_slots[i] = sd_bus_slot_unref(live->ip_slots[i]);
        else if (!live->ip_slots[i])
            live->ip_slots[i] =
                oncd_profiles_follow(live->nm, NULL, interfaces[i], on_ip_changed, live);
    }
}

static Connection *
connection_new(OncdLive *live, const OncdActive *active, const OncdNetwork *network)
{
    Connection *connection = g_new0(Connection, 1);

    connection->baseline =
        g_strdup(oncd_version_find_profile(network->version, active->uuid)->keyfile);
    if (active->vpn)
        connection->snapshot = oncd_profiles_get(live->nm, active->profile);
    return connection;
}

static GHashTable *
connections_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, connection_free);
}

void
oncd_live_observe(OncdLive *live)
{
    const GPtrArray *list = oncd_nm_list_active(live->nm);
    g_autoptr(GHashTable) before = live->connections;

    live->connections = connections_new();
    ONC_FOREACH (OncdActive, active, list) {
        const OncdNetwork *network = find_network(live, active);
        Connection *connection;
        gpointer path;

        if (!network)
            continue;
        if (!g_hash_table_steal_extended(before, active->path, &path, (gpointer *) &connection)) {
            path = g_strdup(active->path);
            connection = connection_new(live, active, network);
        }
        if (!connection->device_slot && !active->vpn && active->device)
            connection->device_slot = oncd_profiles_follow(
                live->nm, active->device, NM_DBUS_INTERFACE_DEVICE, on_device_changed, live);
        g_hash_table_insert(live->connections, path, connection);
    }
    follow_addresses(live, g_hash_table_size(live->connections) > 0);
}

OncdLive *
oncd_live_new(OncdEngine *engine, OncdSettledFunc is_settled, gpointer data)
{
    OncdLive *live = g_new0(OncdLive, 1);

    live->engine = engine;
    live->nm = oncd_engine_nm(engine);
    live->is_settled = is_settled;
    live->data = data;
    live->connections = connections_new();
    live->attempts = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_signal_connect_swapped(live->nm, "active-changed", G_CALLBACK(oncd_live_check), live);
    g_signal_connect_swapped(live->nm, "running-changed", G_CALLBACK(oncd_live_check), live);
    return live;
}

void
oncd_live_free(OncdLive *live)
{
    g_signal_handlers_disconnect_by_data(live->nm, live);
    g_clear_handle_id(&live->source, g_source_remove);
    follow_addresses(live, FALSE);
    g_hash_table_unref(live->connections);
    g_hash_table_unref(live->attempts);
    g_free(live);
}
