#include "notify.h"

#include <glib/gi18n-lib.h>

#include "account.h"
#include "base/paths.h"
#include "oncd-plugin.h"
#include "waiting.h"

#define SERVER "org.freedesktop.Notifications"
#define SERVER_PATH "/org/freedesktop/Notifications"
#define ENROLL_ACTION "enroll"
#define MEND_ACTION "mend"
#define DIALOG "oncd-import"
#define MAX_NOTICES 5

/* One for each network in need. It stays when the user dismisses it, so that it does not return. */
typedef struct {
    guint32 id;
    SessionNeed need;
    char *uri;
} Notice;

/* By need. Each text follows the network's name. */
static const struct {
    const char *title;
    const char *text;
} wordings[] = {
    [SESSION_NEED_CERTIFICATE] = {N_("Certificate Needed"), NULL},
    [SESSION_NEED_USERNAME] = {N_("Sign-In Needed"), N_("It needs your user name.")},
    [SESSION_NEED_PASSWORD] = {N_("Sign-In Needed"), N_("It needs your password.")},
    [SESSION_NEED_CORRECTION] = {N_("Sign-In Failed"),
                                 N_("It did not accept your user name or password.")},
};

struct SessionNotifier {
    GDBusConnection *system_bus;
    GDBusConnection *session_bus;
    GHashTable *notices; /* by GUID */
    GHashTable *told;    /* the GUIDs of the networks for which this login was asked to sign in */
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

static gboolean
has_dialog(void)
{
    g_autofree char *path = g_find_program_in_path(DIALOG);

    return path != NULL;
}

static char *
compose_body(const json_t *network, SessionNeed need, const char *uri)
{
    g_autofree char *name = onc_printable(onc_json_string(network, "name"));
    g_autoptr(GUri) parts = uri ? g_uri_parse(uri, G_URI_FLAGS_ENCODED, NULL) : NULL;
    g_autofree char *host = parts ? onc_printable(g_uri_get_host(parts)) : NULL;

    if (wordings[need].text)
        /* TRANSLATORS: a network's name, and a sentence that says why. */
        return g_strdup_printf(_("“%s” cannot connect. %s"), name, _(wordings[need].text));
    if (host)
        return g_strdup_printf(_("“%s” needs a personal certificate. You can get one at %s."), name,
                               host);
    return g_strdup_printf(_("“%s” needs a personal certificate. Ask your administrator for one."),
                           name);
}

/* A certificate that a user adds serves only their own networks. */
static GVariant *
list_actions(const json_t *network, const Notice *notice)
{
    gboolean is_certificate = notice->need == SESSION_NEED_CERTIFICATE;
    const char *label = is_certificate ? _("Add Certificate") : _("Sign In");
    const char *const enroll[] = {ENROLL_ACTION, _("Get Certificate"), NULL};
    const char *const mend[] = {"default", label, MEND_ACTION, label, NULL};

    if (notice->uri)
        return g_variant_new_strv(enroll, -1);
    return g_variant_new_strv(
        mend, has_dialog() && (!is_certificate || session_is_own(network)) ? -1 : 0);
}

/* The id of the new notification, or 0 if there is nobody to show it. */
static guint32
show(SessionNotifier *self, const json_t *network, const Notice *notice)
{
    g_autoptr(GVariant) reply = call_server(self, "GetCapabilities", NULL, "(as)");
    const char *icon = notice->need == SESSION_NEED_CERTIFICATE ? "application-certificate-symbolic"
                                                                : "dialog-password-symbolic";
    g_autofree char *text = compose_body(network, notice->need, notice->uri);
    g_autofree const char **capabilities = NULL;
    g_autofree char *body = NULL;
    g_autoptr(GVariant) shown = NULL;
    guint32 id = 0;

    if (!reply)
        return 0;
    g_variant_get(reply, "(^a&s)", &capabilities);
    body = g_strv_contains(capabilities, "body-markup") ? g_markup_escape_text(text, -1)
                                                        : g_strdup(text);
    shown = call_server(self, "Notify",
                        g_variant_new("(susss@as@a{sv}i)", _("Managed Networks"), 0, icon,
                                      _(wordings[notice->need].title), body,
                                      list_actions(network, notice),
                                      g_variant_new_parsed("{'category': <'network'>}"), -1),
                        "(u)");
    if (shown)
        g_variant_get(shown, "(u)", &id);
    return id;
}

/* Never starts the daemon, which runs anyway while there is policy or a network waits. */
static json_t *
call_daemon(SessionNotifier *self, const char *method, GVariant *arguments)
{
    g_autoptr(GVariant) reply = g_dbus_connection_call_sync(
        self->system_bus, ONCD_BUS_NAME, ONCD_BUS_PATH, ONCD_BUS_INTERFACE, method, arguments,
        G_VARIANT_TYPE("(s)"), G_DBUS_CALL_FLAGS_NO_AUTO_START, -1, NULL, NULL);
    const char *text;

    if (!reply)
        return NULL;
    g_variant_get(reply, "(&s)", &text);
    return json_loads(text, 0, NULL);
}

static json_t *
fetch_network(const char *guid, gpointer self)
{
    return call_daemon(self, "GetNetwork", g_variant_new("(s)", guid));
}

/* Withdraws each notice that no longer holds. */
static void
prune(SessionNotifier *self, const json_t *status, const json_t *networks)
{
    GHashTableIter iter;
    const Notice *notice;
    gpointer guid;

    g_hash_table_iter_init(&iter, self->notices);
    while (g_hash_table_iter_next(&iter, &guid, (gpointer *) &notice)) {
        const json_t *network = json_object_get(networks, guid);

        if (network && session_need_of(status, network, fetch_network, self) == notice->need &&
            g_strcmp0(session_enrollment_uri(network), notice->uri) == 0)
            continue;
        withdraw(self, notice);
        g_hash_table_iter_remove(&iter);
    }
}

/* Not twice in a login, as a network fails again with each try; and not while it is far away. */
static gboolean
may_ask_to_sign_in(const SessionNotifier *self, const json_t *network)
{
    const char *cause = json_string_value(onc_json_lookup(network, "connection.failure.cause"));

    return session_is_managed(network) &&
           !g_hash_table_contains(self->told, onc_json_string(network, "guid")) &&
           g_strcmp0(cause, ONCD_CAUSE_NOT_IN_RANGE) != 0 &&
           g_strcmp0(cause, ONCD_CAUSE_NO_AUTHENTICATOR) != 0;
}

static void
refresh(gpointer data)
{
    SessionNotifier *self = data;
    g_autoptr(json_t) status = call_daemon(self, "GetStatus", NULL);
    g_autoptr(json_t) networks = session_list_networks(status);
    gboolean can_sign_in = has_dialog();
    const char *guid;
    json_t *network;

    self->refresh_source = 0;
    if (!status)
        return;
    prune(self, status, networks);
    json_object_foreach (networks, guid, network) {
        Notice notice = {.uri = (char *) session_enrollment_uri(network)};

        if (g_hash_table_size(self->notices) == MAX_NOTICES)
            return;
        if (g_hash_table_contains(self->notices, guid) ||
            !(session_waits_for_certificate(network) ||
              (can_sign_in && may_ask_to_sign_in(self, network))) ||
            !(notice.need = session_need_of(status, network, fetch_network, self)))
            continue;
        if (!(notice.id = show(self, network, &notice)))
            return;
        notice.uri = g_strdup(notice.uri);
        g_hash_table_insert(self->notices, g_strdup(guid), g_memdup2(&notice, sizeof notice));
        if (notice.need != SESSION_NEED_CERTIFICATE)
            g_hash_table_add(self->told, g_strdup(guid));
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
open_dialog(SessionNotifier *self, const char *guid)
{
    g_autoptr(GSubprocessLauncher) launcher = g_subprocess_launcher_new(G_SUBPROCESS_FLAGS_NONE);
    g_autofree char *token = g_steal_pointer(&self->activation_token);
    g_autofree char *option = g_strconcat("--network=", guid, NULL);
    g_autoptr(GSubprocess) dialog = NULL;
    g_autoptr(GError) error = NULL;

    if (token)
        g_subprocess_launcher_setenv(launcher, "XDG_ACTIVATION_TOKEN", token, TRUE);
    if (!(dialog = g_subprocess_launcher_spawn(launcher, &error, DIALOG, option, NULL)))
        g_warning(_("Cannot open the dialog: %s"), error->message);
}

static void
on_server_signal(GDBusConnection *bus, const char *sender, const char *path, const char *interface,
                 const char *signal, GVariant *arguments, gpointer data)
{
    SessionNotifier *self = data;
    GHashTableIter iter;
    const Notice *notice;
    const char *text;
    gpointer guid;
    guint32 id;

    if (!g_variant_is_of_type(arguments, G_VARIANT_TYPE("(us)")))
        return;
    g_variant_get(arguments, "(u&s)", &id, &text);
    g_hash_table_iter_init(&iter, self->notices);
    while (g_hash_table_iter_next(&iter, &guid, (gpointer *) &notice)) {
        if (notice->id != id)
            continue;
        if (g_str_equal(signal, "ActivationToken"))
            onc_set_string(&self->activation_token, text);
        else if (g_str_equal(signal, "ActionInvoked") && notice->uri)
            open_page(self, notice->uri);
        else if (g_str_equal(signal, "ActionInvoked"))
            open_dialog(self, guid);
    }
}

SessionNotifier *
session_notifier_new(GDBusConnection *system_bus, GDBusConnection *session_bus)
{
    SessionNotifier *self = g_new0(SessionNotifier, 1);

    self->system_bus = system_bus;
    self->session_bus = session_bus;
    self->notices = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, notice_free);
    self->told = onc_string_set_new();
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
    prune(self, NULL, NULL);
    g_dbus_connection_flush_sync(self->session_bus, NULL, NULL);
    g_hash_table_unref(self->notices);
    g_hash_table_unref(self->told);
    g_free(self->activation_token);
    g_free(self);
}
