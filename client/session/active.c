#include "active.h"

#include "common/proxy.h"
#include "state/keyfile.h"

#include "state/link.h"

#define PROPERTIES "org.freedesktop.DBus.Properties"

/* Of the networks that have ProxySettings, the highest counts. */
typedef enum {
    RANK_NONE,
    RANK_ISOLATED, /* no network has a default route, so a proxy may be the only way out */
    RANK_PRIMARY,
    RANK_VPN,
} Rank;

/* Wi-Fi scans and the like match none of these, and so wake nobody. */
static const struct {
    const char *interface;
    const char *member;
    const char *path;
} signals[] = {
    {PROPERTIES, "PropertiesChanged", NM_DBUS_PATH},
    {NM_DBUS_INTERFACE_ACTIVE_CONNECTION, "StateChanged", NULL},
    {NM_DBUS_INTERFACE_SETTINGS_CONNECTION, "Updated", NULL},
};

struct SessionWatch {
    GDBusConnection *bus;
    SessionProxyFunc callback;
    gpointer data;
    guint subscriptions[G_N_ELEMENTS(signals)];
    guint name_watch;
    guint refresh_source;
    gboolean reported;
    json_t *proxy;
};

/* The first value of the reply, or NULL. */
static GVariant *
call(SessionWatch *self, const char *path, const char *interface, const char *method,
     GVariant *arguments, const char *reply_type)
{
    g_autoptr(GVariant) reply = g_dbus_connection_call_sync(
        self->bus, NM_DBUS_SERVICE, path, interface, method, arguments, G_VARIANT_TYPE(reply_type),
        G_DBUS_CALL_FLAGS_NO_AUTO_START, -1, NULL, NULL);

    return reply ? g_variant_get_child_value(reply, 0) : NULL;
}

static GVariant *
get_properties(SessionWatch *self, const char *path, const char *interface)
{
    return call(self, path, PROPERTIES, "GetAll", g_variant_new("(s)", interface), "(a{sv})");
}

/* NetworkManager does not show another user's private profile, which thus has no say here. */
static json_t *
read_proxy(SessionWatch *self, GVariant *active)
{
    g_autoptr(GVariant) settings = NULL;
    g_autoptr(NMConnection) profile = NULL;
    NMSetting *hints = NULL;
    const char *path;

    if (g_variant_lookup(active, "Connection", "&o", &path))
        settings = call(self, path, NM_DBUS_INTERFACE_SETTINGS_CONNECTION, "GetSettings", NULL,
                        "(a{sa{sv}})");
    if (settings)
        profile = nm_simple_connection_new_from_dbus(settings, NULL);
    if (profile)
        hints = nm_connection_get_setting(profile, NM_TYPE_SETTING_USER);
    if (!hints || !nm_setting_user_get_data(NM_SETTING_USER(hints), ONCD_HINT_GUID))
        return NULL;
    return oncd_proxy_read(profile);
}

static Rank
rank_of(GVariant *active, const char *path, const char *primary)
{
    guint32 state = NM_ACTIVE_CONNECTION_STATE_UNKNOWN;
    const char *type = "";

    g_variant_lookup(active, "State", "u", &state);
    g_variant_lookup(active, "Type", "&s", &type);
    if (state != NM_ACTIVE_CONNECTION_STATE_ACTIVATED)
        return RANK_NONE;
    if (oncd_link_of_type(type) == ONCD_LINK_VPN)
        return RANK_VPN;
    if (g_str_equal(path, primary))
        return RANK_PRIMARY;
    return g_str_equal(primary, "/") ? RANK_ISOLATED : RANK_NONE;
}

static json_t *
find_proxy(SessionWatch *self)
{
    g_autoptr(GVariant) manager = get_properties(self, NM_DBUS_PATH, NM_DBUS_INTERFACE);
    g_autofree const char **paths = NULL;
    const char *primary = "/";
    json_t *best = NULL;
    Rank best_rank = RANK_NONE;

    if (!manager || !g_variant_lookup(manager, "ActiveConnections", "^a&o", &paths))
        return NULL;
    g_variant_lookup(manager, "PrimaryConnection", "&o", &primary);
    for (gsize i = 0; paths[i]; i++) {
        g_autoptr(GVariant) active =
            get_properties(self, paths[i], NM_DBUS_INTERFACE_ACTIVE_CONNECTION);
        Rank rank = active ? rank_of(active, paths[i], primary) : RANK_NONE;
        json_t *proxy = rank > best_rank ? read_proxy(self, active) : NULL;

        if (!proxy)
            continue;
        json_decref(best);
        best = proxy;
        best_rank = rank;
    }
    return best;
}

static void
refresh(gpointer data)
{
    SessionWatch *self = data;
    g_autoptr(json_t) before = self->proxy;

    self->refresh_source = 0;
    self->proxy = find_proxy(self);
    if (self->reported && (before == self->proxy || json_equal(before, self->proxy)))
        return;
    self->reported = TRUE;
    self->callback(self->proxy, self->data);
}

static void
queue_refresh(SessionWatch *self)
{
    if (!self->refresh_source)
        self->refresh_source = g_idle_add_once(refresh, self);
}

static void
on_signal(GDBusConnection *bus, const char *sender, const char *path, const char *interface,
          const char *signal, GVariant *arguments, gpointer self)
{
    queue_refresh(self);
}

static void
on_appeared(GDBusConnection *bus, const char *name, const char *owner, gpointer self)
{
    queue_refresh(self);
}

static void
on_vanished(GDBusConnection *bus, const char *name, gpointer self)
{
    queue_refresh(self);
}

SessionWatch *
session_watch_new(GDBusConnection *system_bus, SessionProxyFunc callback, gpointer data)
{
    SessionWatch *self = g_new0(SessionWatch, 1);

    self->bus = system_bus;
    self->callback = callback;
    self->data = data;
    for (gsize i = 0; i < G_N_ELEMENTS(signals); i++)
        self->subscriptions[i] = g_dbus_connection_signal_subscribe(
            system_bus, NM_DBUS_SERVICE, signals[i].interface, signals[i].member, signals[i].path,
            NULL, G_DBUS_SIGNAL_FLAGS_NONE, on_signal, self, NULL);
    self->name_watch =
        g_bus_watch_name_on_connection(system_bus, NM_DBUS_SERVICE, G_BUS_NAME_WATCHER_FLAGS_NONE,
                                       on_appeared, on_vanished, self, NULL);
    return self;
}

void
session_watch_free(SessionWatch *self)
{
    g_bus_unwatch_name(self->name_watch);
    for (gsize i = 0; i < G_N_ELEMENTS(signals); i++)
        g_dbus_connection_signal_unsubscribe(self->bus, self->subscriptions[i]);
    g_clear_handle_id(&self->refresh_source, g_source_remove);
    json_decref(self->proxy);
    g_free(self);
}
