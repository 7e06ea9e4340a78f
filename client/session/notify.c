#include "notify.h"

#include <glib/gi18n-lib.h>

#include "base/paths.h"
#include "waiting.h"

#define SERVER "org.freedesktop.Notifications"
#define SERVER_PATH "/org/freedesktop/Notifications"
#define ACTION "enroll"
#define MAX_NOTICES 5

/* One for each waiting network. It stays when the user dismisses it, so that it does not return. */
typedef struct {
    guint32 id;
    char *uri;
} Notice;

struct SessionNotifier {
    GDBusConnection *system_bus;
    GDBusConnection *session_bus;
    GHashTable *notices; /* by GUID */
    guint daemon_watch;
    guint server_watch;
    guint changed_signal;
    guint server_signals;
    guint refresh_source;
    char *activation_token;
};

static void
notice_free(gpointer data)
{
    Notice *notice = data;

    g_free(notice->uri);
    g_free(notice);
}

static GVariant *
call_server(SessionNotifier *self, const char *method, GVariant *arguments, const char *reply_type)
{
    g_autoptr(GError) error = NULL;
    GVariant *reply = g_dbus_connection_call_sync(self->session_bus, SERVER, SERVER_PATH, SERVER,
                                                  method, arguments, G_VARIANT_TYPE(reply_type),
                                                  G_DBUS_CALL_FLAGS_NONE, -1, NULL, &error);

    if (!reply)
        g_debug("%s failed: %s", method, error->message);
    return reply;
}

static void
withdraw(SessionNotifier *self, const Notice *notice)
{
    g_dbus_connection_call(self->session_bus, SERVER, SERVER_PATH, SERVER, "CloseNotification",
                           g_variant_new("(u)", notice->id), NULL, G_DBUS_CALL_FLAGS_NO_AUTO_START,
                           -1, NULL, NULL, NULL);
}

static char *
compose_body(const json_t *network, const char *uri)
{
    g_autofree char *name = onc_printable(onc_json_string(network, "name"));
    g_autoptr(GUri) parts = uri ? g_uri_parse(uri, G_URI_FLAGS_ENCODED, NULL) : NULL;
    g_autofree char *host = parts ? onc_printable(g_uri_get_host(parts)) : NULL;

    if (host)
        return g_strdup_printf(_("“%s” needs a personal certificate. You can get one at %s."), name,
                               host);
    return g_strdup_printf(_("“%s” needs a personal certificate. Ask your administrator for one."),
                           name);
}

/* The id of the new notification, or 0 if there is nobody to show it. */
static guint32
show(SessionNotifier *self, const json_t *network, const char *uri)
{
    g_autoptr(GVariant) reply = call_server(self, "GetCapabilities", NULL, "(as)");
    const char *const actions[] = {uri ? ACTION : NULL, _("Get Certificate"), NULL};
    g_autofree char *text = compose_body(network, uri);
    g_autofree const char **capabilities = NULL;
    g_autofree char *body = NULL;
    g_autoptr(GVariant) shown = NULL;
    guint32 id = 0;

    if (!reply)
        return 0;
    g_variant_get(reply, "(^a&s)", &capabilities);
    body = g_strv_contains(capabilities, "body-markup") ? g_markup_escape_text(text, -1)
                                                        : g_strdup(text);
    shown =
        call_server(self, "Notify",
                    g_variant_new("(susss^as@a{sv}i)", _("Managed Networks"), 0,
                                  "application-certificate-symbolic", _("Certificate Needed"), body,
                                  actions, g_variant_new_parsed("{'category': <'network'>}"), -1),
                    "(u)");
    if (shown)
        g_variant_get(shown, "(u)", &id);
    return id;
}

/* Never starts the daemon, which runs anyway while a network waits. */
static json_t *
read_status(SessionNotifier *self)
{
    g_autoptr(GVariant) reply = g_dbus_connection_call_sync(
        self->system_bus, ONCD_BUS_NAME, ONCD_BUS_PATH, ONCD_BUS_INTERFACE, "GetStatus", NULL,
        G_VARIANT_TYPE("(s)"), G_DBUS_CALL_FLAGS_NO_AUTO_START, -1, NULL, NULL);
    const char *text;

    if (!reply)
        return NULL;
    g_variant_get(reply, "(&s)", &text);
    return json_loads(text, 0, NULL);
}

/* Withdraws each notice that no longer holds. */
static void
prune(SessionNotifier *self, const json_t *waiting)
{
    GHashTableIter iter;
    gpointer guid, notice;

    g_hash_table_iter_init(&iter, self->notices);
    while (g_hash_table_iter_next(&iter, &guid, &notice)) {
        const json_t *network = json_object_get(waiting, guid);

        if (network && g_strcmp0(session_enrollment_uri(network), ((Notice *) notice)->uri) == 0)
            continue;
        withdraw(self, notice);
        g_hash_table_iter_remove(&iter);
    }
}

static void
refresh(gpointer data)
{
    SessionNotifier *self = data;
    g_autoptr(json_t) status = read_status(self);
    g_autoptr(json_t) waiting = json_object();
    const char *guid;
    json_t *network;
    size_t i;

    self->refresh_source = 0;
    if (!status)
        return;
    json_array_foreach (json_object_get(status, "networks"), i, network) {
        if (session_waits_for_certificate(network))
            json_object_set(waiting, onc_json_string(network, "guid"), network);
    }
    prune(self, waiting);
    json_object_foreach (waiting, guid, network) {
        const char *uri = session_enrollment_uri(network);
        Notice notice;

        if (g_hash_table_contains(self->notices, guid))
            continue;
        if (g_hash_table_size(self->notices) == MAX_NOTICES ||
            !(notice.id = show(self, network, uri)))
            return;
        notice.uri = g_strdup(uri);
        g_hash_table_insert(self->notices, g_strdup(guid), g_memdup2(&notice, sizeof notice));
    }
}

static void
queue_refresh(SessionNotifier *self)
{
    if (!self->refresh_source)
        self->refresh_source = g_idle_add_once(refresh, self);
}

static void
on_name_appeared(GDBusConnection *bus, const char *name, const char *owner, gpointer self)
{
    queue_refresh(self);
}

static void
on_changed(GDBusConnection *bus, const char *sender, const char *path, const char *interface,
           const char *signal, GVariant *arguments, gpointer self)
{
    queue_refresh(self);
}

static void
open_page(SessionNotifier *self, const char *uri)
{
    g_autoptr(GAppLaunchContext) context = g_app_launch_context_new();
    g_autofree char *token = g_steal_pointer(&self->activation_token);
    g_autoptr(GError) error = NULL;

    /* With it, the browser may come to the front. */
    if (token)
        g_app_launch_context_setenv(context, "XDG_ACTIVATION_TOKEN", token);
    if (!g_app_info_launch_default_for_uri(uri, context, &error))
        g_warning(_("Cannot open the enrollment page: %s"), error->message);
}

static void
on_server_signal(GDBusConnection *bus, const char *sender, const char *path, const char *interface,
                 const char *signal, GVariant *arguments, gpointer data)
{
    SessionNotifier *self = data;
    GHashTableIter iter;
    const Notice *notice;
    const char *text;
    guint32 id;

    if (!g_variant_is_of_type(arguments, G_VARIANT_TYPE("(us)")))
        return;
    g_variant_get(arguments, "(u&s)", &id, &text);
    g_hash_table_iter_init(&iter, self->notices);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &notice)) {
        if (notice->id != id || !notice->uri)
            continue;
        if (g_str_equal(signal, "ActivationToken"))
            onc_set_string(&self->activation_token, text);
        else if (g_str_equal(signal, "ActionInvoked") && g_str_equal(text, ACTION))
            open_page(self, notice->uri);
    }
}

SessionNotifier *
session_notifier_new(GDBusConnection *system_bus, GDBusConnection *session_bus)
{
    SessionNotifier *self = g_new0(SessionNotifier, 1);

    self->system_bus = system_bus;
    self->session_bus = session_bus;
    self->notices = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, notice_free);
    self->changed_signal = g_dbus_connection_signal_subscribe(
        system_bus, ONCD_BUS_NAME, ONCD_BUS_INTERFACE, "Changed", ONCD_BUS_PATH, NULL,
        G_DBUS_SIGNAL_FLAGS_NONE, on_changed, self, NULL);
    self->server_signals =
        g_dbus_connection_signal_subscribe(session_bus, SERVER, SERVER, NULL, SERVER_PATH, NULL,
                                           G_DBUS_SIGNAL_FLAGS_NONE, on_server_signal, self, NULL);
    self->daemon_watch =
        g_bus_watch_name_on_connection(system_bus, ONCD_BUS_NAME, G_BUS_NAME_WATCHER_FLAGS_NONE,
                                       on_name_appeared, NULL, self, NULL);
    self->server_watch = g_bus_watch_name_on_connection(
        session_bus, SERVER, G_BUS_NAME_WATCHER_FLAGS_NONE, on_name_appeared, NULL, self, NULL);
    return self;
}

void
session_notifier_free(SessionNotifier *self)
{
    g_bus_unwatch_name(self->daemon_watch);
    g_bus_unwatch_name(self->server_watch);
    g_dbus_connection_signal_unsubscribe(self->system_bus, self->changed_signal);
    g_dbus_connection_signal_unsubscribe(self->session_bus, self->server_signals);
    g_clear_handle_id(&self->refresh_source, g_source_remove);
    prune(self, NULL);
    g_dbus_connection_flush_sync(self->session_bus, NULL, NULL);
    g_hash_table_unref(self->notices);
    g_free(self->activation_token);
    g_free(self);
}
