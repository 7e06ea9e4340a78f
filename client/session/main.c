#include <fcntl.h>
#include <glib-unix.h>
#include <glib/gi18n-lib.h>
#include <sys/file.h>

#include "active.h"
#include "mapping.h"
#include "notify.h"
#include "override.h"

#define BUS_NAME "org.oncd.Session"
#define EXIT_USAGE 2

typedef struct {
    GDBusConnection *system_bus;
    GDBusConnection *session_bus;
    SessionOverride *override; /* NULL on a desktop without proxy settings */
    gboolean named;
    gboolean stopping;
} Session;

static void
on_proxy(const json_t *proxy, gpointer data)
{
    const Session *session = data;
    g_autoptr(GVariant) wanted = session_map_proxy(proxy);
    g_autoptr(GError) error = NULL;

    if (!session->override)
        return;
    if (session_override_set(session->override, wanted, &error))
        g_debug("The proxy is now: %s", proxy ? onc_json_string(proxy, "Type") : "the user's own");
    else
        g_warning(_("Cannot change the proxy settings: %s"), error->message);
}

static gboolean
on_stop(gpointer data)
{
    ((Session *) data)->stopping = TRUE;
    return G_SOURCE_CONTINUE;
}

static void
on_name_acquired(GDBusConnection *bus, const char *name, gpointer data)
{
    ((Session *) data)->named = TRUE;
}

static void
on_name_lost(GDBusConnection *bus, const char *name, gpointer session)
{
    on_stop(session);
}

static GDBusConnection *
open_bus(Session *session, GBusType type, GError **error)
{
    GDBusConnection *bus = g_bus_get_sync(type, NULL, error);

    if (bus) {
        g_dbus_connection_set_exit_on_close(bus, FALSE);
        g_signal_connect_swapped(bus, "closed", G_CALLBACK(on_stop), session);
    }
    return bus;
}

/* A user's logins share their settings, so one helper at a time has them. One on the same bus has
 * just been told to leave; one on another bus is waited for. The lock lasts as long as the
 * process. */
static gboolean
take_lock(const char *folder, GError **error)
{
    g_autofree char *path = g_build_filename(folder, "lock", NULL);
    int fd;

    g_mkdir_with_parents(folder, 0700);
    fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    return (fd >= 0 && flock(fd, LOCK_EX) == 0) || onc_fail_errno(error, _("cannot lock %s"), path);
}

static void
serve(Session *session)
{
    SessionNotifier *notifier = session_notifier_new(session->system_bus, session->session_bus);
    SessionWatch *watch = session_watch_new(session->system_bus, on_proxy, session);

    g_unix_signal_add(SIGTERM, on_stop, session);
    g_unix_signal_add(SIGINT, on_stop, session);
    g_unix_signal_add(SIGHUP, on_stop, session);
    while (!session->stopping)
        g_main_context_iteration(NULL, TRUE);
    session_watch_free(watch);
    on_proxy(NULL, session);
    session_notifier_free(notifier);
}

static gboolean
run(Session *session, GError **error)
{
    g_autofree char *folder = g_build_filename(g_get_user_state_dir(), "oncd", NULL);
    g_autoptr(GError) cause = NULL;

    if (!(session->session_bus = open_bus(session, G_BUS_TYPE_SESSION, error)) ||
        !(session->system_bus = open_bus(session, G_BUS_TYPE_SYSTEM, error)))
        return FALSE;
    g_bus_own_name_on_connection(session->session_bus, BUS_NAME,
                                 G_BUS_NAME_OWNER_FLAGS_ALLOW_REPLACEMENT |
                                     G_BUS_NAME_OWNER_FLAGS_REPLACE,
                                 on_name_acquired, on_name_lost, session, NULL);
    while (!session->named && !session->stopping)
        g_main_context_iteration(NULL, TRUE);
    if (!take_lock(folder, error))
        return FALSE;
    if (!(session->override = session_override_new(folder, &cause)))
        g_warning(_("Cannot change the proxy settings: %s"), cause->message);
    serve(session);
    g_clear_pointer(&session->override, session_override_free);
    return TRUE;
}

int
main(int argc, char **argv)
{
    gboolean version = FALSE;
    const GOptionEntry options[] = {
        {"version", 0, 0, G_OPTION_ARG_NONE, &version, N_("Print the version"), NULL},
        G_OPTION_ENTRY_NULL,
    };
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    g_autoptr(GError) error = NULL;
    Session session = {0};

    onc_init();
    g_option_context_set_summary(context,
                                 _("Apply the proxy settings of managed networks to the desktop"));
    g_option_context_add_main_entries(context, options, GETTEXT_PACKAGE);
    if (!g_option_context_parse(context, &argc, &argv, &error) || argc > 1) {
        g_printerr("oncd-session: %s\n", error ? error->message : _("no arguments are expected"));
        return EXIT_USAGE;
    }
    if (version) {
        g_print("oncd-session %s\n", PACKAGE_VERSION);
        return EXIT_SUCCESS;
    }
    if (run(&session, &error))
        return EXIT_SUCCESS;
    g_printerr("oncd-session: %s\n", error->message);
    return EXIT_FAILURE;
}
