#include <errno.h>
#include <fcntl.h>
#include <glib-unix.h>
#include <glib/gi18n-lib.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <systemd/sd-daemon.h>

#include "base/paths.h"
#include "base/wipe.h"
#include "engine/engine.h"
#include "engine/log.h"
#include "common/registry.h"
#include "modules.h"

#define DEFAULT_IDLE_SECONDS 30
#define PURGE_SECONDS 320

typedef struct {
    sd_bus *bus;
    OncdEngine *engine;
    gboolean stopping;
    gboolean leaving; /* the name is given up, and the calls that were on their way are answered */
    guint idle_timer;
    int status;
} Daemon;

static gboolean
on_stop(gpointer data)
{
    ((Daemon *) data)->stopping = TRUE;
    return G_SOURCE_CONTINUE;
}

static gboolean
on_hangup(gpointer data)
{
    oncd_engine_queue(((Daemon *) data)->engine);
    return G_SOURCE_CONTINUE;
}

static gboolean
on_bus_lost(gpointer data)
{
    g_warning(_("The system bus has gone"));
    ((Daemon *) data)->status = EXIT_FAILURE;
    return on_stop(data);
}

static void
on_idle(gpointer data)
{
    Daemon *daemon = data;

    daemon->idle_timer = 0;
    daemon->leaving = TRUE;
    /* From here on, a call starts a new daemon, which waits for this one's lock. */
    sd_notify(FALSE, "STOPPING=1");
    sd_bus_release_name(daemon->bus, ONCD_BUS_NAME);
}

static void
update_idle_timer(Daemon *daemon)
{
    if (oncd_engine_is_working(daemon->engine) || oncd_engine_is_needed(daemon->engine)) {
        g_clear_handle_id(&daemon->idle_timer, g_source_remove);
    } else if (!daemon->idle_timer) {
        gint64 seconds = oncd_machine_config_int(oncd_engine_machine(daemon->engine), "Daemon",
                                                 "IdleExitSeconds", DEFAULT_IDLE_SECONDS);

        daemon->idle_timer = g_timeout_add_once(MAX(seconds, 1) * 1000, on_idle, daemon);
    }
}

static gboolean
serve(Daemon *daemon, GError **error)
{
    int result = sd_bus_request_name(daemon->bus, ONCD_BUS_NAME, 0);

    if (result < 0)
        return onc_fail(error, ONC_ERROR_FAILED, _("cannot take the bus name %s: %s"),
                        ONCD_BUS_NAME, g_strerror(-result));
    sd_notify(FALSE, "READY=1");
    g_unix_signal_add(SIGHUP, on_hangup, daemon);
    while (!daemon->stopping && !daemon->leaving) {
        update_idle_timer(daemon);
        g_main_context_iteration(NULL, TRUE);
    }
    while (!daemon->stopping &&
           (oncd_engine_is_working(daemon->engine) || g_main_context_pending(NULL)))
        g_main_context_iteration(NULL, TRUE);
    return TRUE;
}

static gboolean
purge(Daemon *daemon, GError **error)
{
    g_autoptr(json_t) status = NULL;
    const char *failure;

    g_timeout_add_seconds(PURGE_SECONDS, on_stop, daemon);
    while (!daemon->stopping &&
           (oncd_engine_is_working(daemon->engine) || oncd_engine_is_needed(daemon->engine)))
        g_main_context_iteration(NULL, TRUE);
    status = oncd_engine_status(daemon->engine, NULL);
    failure = onc_json_string(status, "error");
    if (!failure)
        failure = json_string_value(onc_json_lookup(status, "trust_store.reason"));
    return !failure || onc_fail(error, ONC_ERROR_FAILED, "%s", failure);
}

/* Two daemons would undo each other's work. The lock lasts as long as the process. */
static gboolean
take_lock(sd_bus *bus, GError **error)
{
    int fd;

    if (oncd_bus_has_owner(bus, ONCD_BUS_NAME))
        return onc_fail(error, ONC_ERROR_BUSY, _("oncd is running already"));
    g_mkdir_with_parents(ONCD_RUNTIME_DIR, 0755);
    fd = open(ONCD_RUNTIME_DIR "/lock", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    return (fd >= 0 && flock(fd, LOCK_EX) == 0) ||
           onc_fail_errno(error, _("cannot lock %s"), ONCD_RUNTIME_DIR "/lock");
}

static gboolean
run(Daemon *daemon, gboolean purging, GError **error)
{
    int result = sd_bus_open_system(&daemon->bus);

    if (geteuid() != 0)
        return onc_fail(error, ONC_ERROR_DENIED, _("the daemon runs as root; users run oncctl"));
    if (result >= 0)
        oncd_bus_attach(daemon->bus, on_bus_lost, daemon);
    else if (!purging || sd_bus_new(&daemon->bus) < 0) /* a purge works in a chroot too */
        return onc_fail(error, ONC_ERROR_UNREACHABLE, _("cannot use the system bus: %s"),
                        g_strerror(-result));
    if (!take_lock(daemon->bus, error))
        return FALSE;
    g_unix_signal_add(SIGTERM, on_stop, daemon);
    g_unix_signal_add(SIGINT, on_stop, daemon);
    daemon->engine = oncd_engine_new(daemon->bus, oncd_modules, purging, error);
    return daemon->engine && (purging ? purge(daemon, error) : serve(daemon, error));
}

int
main(int argc, char **argv)
{
    gboolean debug = FALSE, purging = FALSE, version = FALSE;
    const GOptionEntry options[] = {
        {"debug", 0, 0, G_OPTION_ARG_NONE, &debug, N_("Log in more detail"), NULL},
        {"purge", 0, 0, G_OPTION_ARG_NONE, &purging,
         N_("Withdraw all that oncd has installed, and exit"), NULL},
        {"version", 0, 0, G_OPTION_ARG_NONE, &version, N_("Print the version"), NULL},
        G_OPTION_ENTRY_NULL,
    };
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    g_autoptr(GError) error = NULL;
    /* It outlives main(): calls that are still unanswered hold their callers' data. */
    static Daemon daemon = {.status = EXIT_SUCCESS};

    onc_init();
    oncd_wipe_init();
    oncd_plugins_list();
    /* A core handler behind a pipe takes no notice of the size limit. */
    prctl(PR_SET_DUMPABLE, 0);
    signal(SIGPIPE, SIG_IGN);
    g_option_context_add_main_entries(context, options, GETTEXT_PACKAGE);
    if (!g_option_context_parse(context, &argc, &argv, &error) || argc > 1) {
        g_printerr("oncd: %s\n", error ? error->message : _("no arguments are expected"));
        return 2;
    }
    if (version) {
        g_print("oncd %s\n", PACKAGE_VERSION);
        return EXIT_SUCCESS;
    }

    oncd_log_init(debug);
    if (!run(&daemon, purging, &error)) {
        g_warning("%s", error->message);
        daemon.status = EXIT_FAILURE;
    }
    g_clear_pointer(&daemon.engine, oncd_engine_free);
    sd_bus_flush(daemon.bus);
    sd_bus_close(daemon.bus);
    return daemon.status;
}
