/* Keeps the system's trust store up to date, after the networks and without holding them up. */

#include <glib/gi18n-lib.h>
#include <sys/stat.h>

#include "apply/trust.h"
#include "engine/engine.h"
#include "engine/log.h"

#define SYSTEM_PATH "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
#define COMMAND_SECONDS 300
#define FIRST_RETRY_SECONDS 5
#define LAST_RETRY_SECONDS 3600

typedef struct {
    OncdEngine *engine;
    GSubprocess *command;
    gboolean outdated; /* the anchors changed while the command ran */
    gboolean command_failed;
    char *failure;
    guint timer; /* the command's time limit, or the next try */
    guint retry_seconds;
} TrustUpdate;

static void update(TrustUpdate *self);

static void
on_retry(gpointer data)
{
    TrustUpdate *self = data;

    self->timer = 0;
    update(self);
}

static void
set_outcome(TrustUpdate *self, const char *failure)
{
    if (failure && g_strcmp0(failure, self->failure) != 0)
        oncd_log(G_LOG_LEVEL_WARNING, "trust-failed", NULL,
                 _("The trust store could not be updated, which will be tried again: %s"), failure);
    onc_set_string(&self->failure, failure);
    self->retry_seconds =
        failure ? CLAMP(self->retry_seconds * 2, FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS) : 0;
    if (failure && !self->timer)
        self->timer = g_timeout_add_once(self->retry_seconds * 1000, on_retry, self);
    oncd_engine_changed(self->engine);
}

static void
on_finished(GObject *command, GAsyncResult *result, gpointer data)
{
    TrustUpdate *self = data;
    g_autoptr(GError) error = NULL;
    g_autofree char *failure = NULL;

    if (!g_subprocess_wait_check_finish(self->command, result, &error))
        failure =
            g_strdup_printf("%s: %s", (char *) g_object_get_data(command, "name"), error->message);
    g_clear_object(&self->command);
    g_clear_handle_id(&self->timer, g_source_remove);
    if (self->outdated) {
        update(self);
        return;
    }
    self->command_failed = failure != NULL;
    if (!failure) {
        oncd_trust_mark_done(oncd_engine_machine(self->engine));
        oncd_log(G_LOG_LEVEL_MESSAGE, "trust-updated", NULL, _("The trust store is updated"));
    }
    set_outcome(self, failure);
}

static void
on_too_slow(gpointer data)
{
    TrustUpdate *self = data;

    self->timer = 0;
    g_subprocess_force_exit(self->command);
}

/* What the command writes is for every user to read. */
static void
set_up_child(gpointer unused)
{
    umask(022);
}

static gboolean
run_command(TrustUpdate *self, char **argv, GError **error)
{
    g_autoptr(GSubprocessLauncher) launcher = g_subprocess_launcher_new(
        G_SUBPROCESS_FLAGS_STDOUT_SILENCE | G_SUBPROCESS_FLAGS_SEARCH_PATH_FROM_ENVP);

    g_subprocess_launcher_setenv(launcher, "PATH", SYSTEM_PATH, TRUE);
    g_subprocess_launcher_set_child_setup(launcher, set_up_child, NULL, NULL);
    self->command = g_subprocess_launcher_spawnv(launcher, (const char *const *) argv, error);
    if (!self->command)
        return FALSE;
    g_object_set_data_full(G_OBJECT(self->command), "name", g_strdup(argv[0]), g_free);
    g_subprocess_wait_check_async(self->command, NULL, on_finished, self);
    g_clear_handle_id(&self->timer, g_source_remove);
    self->timer = g_timeout_add_once(COMMAND_SECONDS * 1000, on_too_slow, self);
    self->outdated = FALSE;
    return TRUE;
}

static void
update(TrustUpdate *self)
{
    const OncdMachine *machine = oncd_engine_machine(self->engine);
    g_autoptr(GError) error = NULL;
    g_auto(GStrv) argv = NULL;
    gboolean changed;
    gboolean installed =
        oncd_trust_install(machine, oncd_engine_state(self->engine), &changed, &error);

    if (self->command) {
        self->outdated |= changed || !installed;
        return;
    }
    /* A command that failed waits for its next try, unless it has something new to do. */
    if (installed && (changed || !self->timer || !self->command_failed))
        argv = oncd_trust_due_command(machine);
    else if (installed)
        return;
    if (argv)
        self->command_failed = !run_command(self, argv, &error);
    if (error || (!argv && self->failure))
        set_outcome(self, error ? error->message : NULL);
}

static gpointer
start(OncdEngine *engine)
{
    TrustUpdate *self = g_new0(TrustUpdate, 1);

    self->engine = engine;
    return self;
}

static void
stop(gpointer data)
{
    TrustUpdate *self = data;

    g_clear_handle_id(&self->timer, g_source_remove);
    g_clear_object(&self->command);
    g_free(self->failure);
    g_free(self);
}

static void
committed(gpointer self, const OncdState *previous, GHashTable *written)
{
    update(self);
}

static gboolean
is_busy(gpointer data)
{
    const TrustUpdate *self = data;

    return self->command != NULL;
}

static void
describe(gpointer data, json_t *status, const char *user)
{
    const TrustUpdate *self = data;
    json_t *store = onc_json_ensure_object(status, "trust_store");
    const char *idle_state = self->failure ? "failed" : "current";

    onc_json_set_string(store, "state", self->command ? "updating" : idle_state);
    onc_json_set_string(store, "reason", self->failure);
}

const OncdModule oncd_trust_update_module = {
    .start = start,
    .stop = stop,
    .committed = committed,
    .is_busy = is_busy,
    .describe = describe,
};
