#include "engine/engine-private.h"

#include "apply/commit.h"
#include "apply/recover.h"
#include "apply/trust.h"
#include "base/paths.h"
#include "base/wipe.h"
#include "bus/request.h"
#include "state/status.h"

#define FIRST_RETRY_SECONDS 2
#define LAST_RETRY_SECONDS 60
#define TRIM_MS 1000

sd_bus *
oncd_engine_bus(OncdEngine *engine)
{
    return engine->bus;
}

OncdNm *
oncd_engine_nm(OncdEngine *engine)
{
    return engine->nm;
}

OncdMachine *
oncd_engine_machine(OncdEngine *engine)
{
    return engine->machine;
}

OncdState *
oncd_engine_state(OncdEngine *engine)
{
    return engine->state;
}

gboolean
oncd_engine_was_interrupted(OncdEngine *engine)
{
    return engine->interrupted;
}

const GError *
oncd_engine_last_error(OncdEngine *engine)
{
    return engine->last_error;
}

gboolean
oncd_engine_is_purging(OncdEngine *engine)
{
    return engine->purging;
}

static void
start_pass(OncdEngine *engine)
{
    gint64 start = g_get_monotonic_time();

    g_clear_handle_id(&engine->pass_source, g_source_remove);
    g_clear_handle_id(&engine->retry_source, g_source_remove);
    g_clear_pointer(&engine->spent, oncd_state_free);
    engine->queued = FALSE;
    oncd_watch_catch_up(engine->watch);
    oncd_pass_run(engine);
    oncd_watch_set_cost(engine->watch, g_get_monotonic_time() - start);
}

static gboolean
on_pass_due(gpointer engine)
{
    start_pass(engine);
    return G_SOURCE_REMOVE;
}

void
oncd_engine_queue(OncdEngine *engine)
{
    engine->queued = TRUE;
    /* Not at idle priority, where a busy bus would keep it waiting. */
    if (!engine->pass && !engine->pass_source)
        engine->pass_source = g_idle_add_full(G_PRIORITY_DEFAULT, on_pass_due, engine, NULL);
}

void
oncd_engine_queue_change(OncdEngine *engine, const char *user, OncdChangeFunc change,
                         OncdPassFunc callback, gpointer data)
{
    const OncdWaiter waiter = {change, callback, data};

    if (user)
        oncd_machine_ensure_user(engine->machine, user);
    g_array_append_val(engine->waiters, waiter);
    oncd_engine_queue(engine);
}

void
oncd_engine_queue_full(OncdEngine *engine, OncdPassFunc callback, gpointer data)
{
    oncd_engine_queue_change(engine, NULL, NULL, callback, data);
}

static void
change_nothing(OncdState *desired, gpointer data)
{
}

void
oncd_engine_queue_for(OncdEngine *engine, const char *user, OncdPassFunc callback, gpointer data)
{
    oncd_engine_queue_change(engine, user, change_nothing, callback, data);
}

void
oncd_engine_reload_profile(OncdEngine *engine, const char *uuid)
{
    g_hash_table_add(engine->unloaded, g_strdup(uuid));
}

static void
trim(gpointer data)
{
    OncdEngine *engine = data;

    engine->trim_source = 0;
    g_clear_pointer(&engine->spent, oncd_state_free);
    oncd_wipe_return_memory();
}

void
oncd_engine_pass_over(OncdEngine *engine)
{
    g_clear_pointer(&engine->pass, oncd_pass_free);
    engine->retry_seconds = engine->last_error ? CLAMP(engine->retry_seconds * 2,
                                                       FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS)
                                               : 0;
    if (engine->queued)
        oncd_engine_queue(engine);
    else if (engine->last_error && !engine->purging)
        engine->retry_source = g_timeout_add_seconds(engine->retry_seconds, on_pass_due, engine);
    oncd_wipe_stack();
    /* Not at once: the next pass of a burst would have to fetch every page again. */
    g_clear_handle_id(&engine->trim_source, g_source_remove);
    engine->trim_source = g_timeout_add_once(TRIM_MS, trim, engine);
}

void
oncd_engine_add_methods(OncdEngine *engine, const sd_bus_vtable *vtable, gpointer data)
{
    int result = sd_bus_add_object_vtable(engine->bus, NULL, ONCD_BUS_PATH, ONCD_BUS_INTERFACE,
                                          vtable, data);

    if (result < 0)
        g_error("Cannot add D-Bus methods: %s", g_strerror(-result));
}

void
oncd_engine_changed(OncdEngine *engine)
{
    sd_bus_emit_signal(engine->bus, ONCD_BUS_PATH, ONCD_BUS_INTERFACE, "Changed", NULL);
}

/* Shows findings that are about no policy file as those of a source. */
static void
describe_findings(json_t *status, const char *name, const char *kind, const GPtrArray *findings)
{
    gboolean refused = onc_findings_first(findings, ONC_SEVERITY_ERROR) != NULL;

    if (findings->len == 0)
        return;
    json_array_append_new(json_object_get(status, "sources"),
                          json_pack("{ss ss ss ss so}", "name", name, "kind", kind, "state",
                                    refused ? "refused" : "applied", "sha256", "", "findings",
                                    onc_findings_to_json(findings)));
}

static json_t *
complete_status(OncdEngine *engine, json_t *status, const char *user)
{
    describe_findings(status, ONCD_POLICY_SET_NAME, "policy-set", engine->gate_findings);
    /* A user may have no right to list those folders. */
    if (!user)
        describe_findings(status, ONCD_POLICY_FOLDER_NAME, "policy-folder", engine->strays);
    describe_findings(status, "oncd.conf", "settings", engine->machine->config_findings);
    json_object_set_new(status, "networkmanager_running",
                        json_boolean(oncd_nm_is_running(engine->nm)));
    if (engine->last_error)
        onc_json_set_string(status, "error", engine->last_error->message);
    ONC_FOREACH (const OncdInstance, instance, engine->instances) {
        if (instance->module->describe)
            instance->module->describe(instance->self, status, user);
    }
    oncd_status_limit(status);
    return status;
}

json_t *
oncd_engine_status(OncdEngine *engine, const char *user)
{
    return complete_status(engine, oncd_status_new(engine->state, user), user);
}

json_t *
oncd_engine_summary(OncdEngine *engine, const char *user)
{
    return complete_status(engine, oncd_status_new_summary(engine->state, user), user);
}

gboolean
oncd_engine_is_queued(OncdEngine *engine)
{
    return engine->queued;
}

gboolean
oncd_engine_is_passing(OncdEngine *engine)
{
    return engine->pass || engine->queued;
}

gboolean
oncd_engine_is_working(OncdEngine *engine)
{
    return oncd_engine_is_passing(engine) || oncd_request_count() > 0;
}

gboolean
oncd_engine_is_needed(OncdEngine *engine)
{
    if (!engine->purging && (engine->has_policy_files || engine->last_error))
        return TRUE;
    ONC_FOREACH (const OncdNetwork, network, engine->state->networks) {
        if (!engine->purging && (network->origin != ONC_ORIGIN_IMPORT || network->recipe))
            return TRUE;
    }
    ONC_FOREACH (const OncdInstance, instance, engine->instances) {
        if (instance->module->is_busy && instance->module->is_busy(instance->self))
            return TRUE;
    }
    return FALSE;
}

static void
start_modules(OncdEngine *engine, const OncdModule *const *modules)
{
    for (const OncdModule *const *module = modules; *module; module++) {
        const OncdInstance instance = {*module, NULL};

        g_ptr_array_add(engine->instances, g_memdup2(&instance, sizeof instance));
    }
    ONC_FOREACH (OncdInstance, instance, engine->instances) {
        if (instance->module->start)
            instance->self = instance->module->start(engine);
    }
}

static void
on_files_changed(gpointer engine)
{
    oncd_engine_queue(engine);
}

static void
watch_files(OncdEngine *engine)
{
    const OncdTrustLayout *trust = oncd_trust_layout(engine->machine);

    engine->watch = oncd_watch_new(on_files_changed, engine);
    oncd_watch_add(engine->watch, ONCD_CONFIG_DIR, 3);
    oncd_watch_add(engine->watch, ONCD_VPN_SERVICE_DIR, 1);
    if (trust)
        oncd_watch_add(engine->watch, trust->bundle, 0);
}

/* NetworkManager reads the keyfiles as it starts, but may have been past one that came later. */
static void
on_nm_running_changed(OncdNm *nm, OncdEngine *engine)
{
    if (oncd_nm_is_running(nm) && g_hash_table_size(engine->unloaded) > 0)
        oncd_engine_queue(engine);
    oncd_engine_changed(engine);
}

OncdEngine *
oncd_engine_new(sd_bus *bus, const OncdModule *const *modules, gboolean purging, GError **error)
{
    g_autoptr(OncdMachine) machine = oncd_machine_new(ONCD_MACHINE_LIVE, "");
    OncdState *state = oncd_recover_state(machine, error);
    OncdEngine *engine;

    if (!state)
        return NULL;
    engine = g_new0(OncdEngine, 1);
    engine->bus = bus;
    engine->nm = oncd_nm_new(bus);
    engine->interrupted = oncd_commit_was_interrupted(machine);
    engine->machine = g_steal_pointer(&machine);
    engine->state = state;
    engine->purging = purging;
    engine->instances = g_ptr_array_new_with_free_func(g_free);
    engine->gate_findings = onc_findings_new();
    engine->strays = onc_findings_new();
    engine->config_findings = onc_findings_new();
    engine->unloaded = onc_string_set_new();
    engine->waiters = g_array_new(FALSE, FALSE, sizeof(OncdWaiter));

    g_signal_connect(engine->nm, "running-changed", G_CALLBACK(on_nm_running_changed), engine);
    watch_files(engine);
    start_modules(engine, modules);
    start_pass(engine);
    return engine;
}

void
oncd_engine_free(OncdEngine *engine)
{
    for (guint i = engine->instances->len; i-- > 0;) {
        const OncdInstance *instance = g_ptr_array_index(engine->instances, i);

        if (instance->module->stop)
            instance->module->stop(instance->self);
    }
    g_clear_handle_id(&engine->pass_source, g_source_remove);
    g_clear_handle_id(&engine->retry_source, g_source_remove);
    g_clear_handle_id(&engine->trim_source, g_source_remove);
    g_clear_pointer(&engine->pass, oncd_pass_free);
    g_clear_pointer(&engine->sources, g_ptr_array_unref);
    g_clear_error(&engine->last_error);
    g_array_unref(engine->waiters);
    g_hash_table_unref(engine->unloaded);
    g_ptr_array_unref(engine->config_findings);
    g_ptr_array_unref(engine->gate_findings);
    g_ptr_array_unref(engine->strays);
    g_ptr_array_unref(engine->instances);
    oncd_watch_free(engine->watch);
    g_clear_pointer(&engine->spent, oncd_state_free);
    oncd_state_free(engine->state);
    oncd_machine_free(engine->machine);
    g_object_unref(engine->nm);
    g_free(engine);
}
