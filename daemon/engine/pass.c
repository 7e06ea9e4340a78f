/* One pass, from the policy files to NetworkManager. */

#include <glib/gi18n-lib.h>

#include "apply/commit.h"
#include "apply/netplan.h"
#include "base/file.h"
#include "base/paths.h"
#include "engine/engine-private.h"
#include "engine/log.h"
#include "nm/profiles.h"
#include "policy/desire.h"
#include "policy/import.h"
#include "state/keyfile.h"
#include "state/link.h"
#include "state/store.h"
#include "translate/others.h"

struct OncdPass {
    OncdEngine *engine;
    GArray *waiters;
    OncdState *previous; /* set once the commit is in place */
    GHashTable *written;
    GHashTable *missing;
    GHashTable *loading;
    gboolean changed;
    GError *error;
};

void
oncd_pass_free(OncdPass *pass)
{
    g_array_unref(pass->waiters);
    g_clear_pointer(&pass->previous, oncd_state_free);
    g_clear_pointer(&pass->written, g_hash_table_unref);
    g_clear_pointer(&pass->missing, g_hash_table_unref);
    g_clear_pointer(&pass->loading, g_hash_table_unref);
    g_clear_error(&pass->error);
    g_free(pass);
}

/* Logs what is new in `now`, which it takes, and returns whether anything differs. */
static gboolean
replace_findings(GPtrArray **held, GPtrArray *now, const char *source)
{
    g_autoptr(GPtrArray) before = *held;
    g_autoptr(json_t) before_json = onc_findings_to_json(before);
    g_autoptr(json_t) now_json = onc_findings_to_json(now);

    oncd_log_new_findings(source, before, now);
    *held = now;
    return !json_equal(before_json, now_json);
}

static void
prepare(OncdPass *pass)
{
    OncdEngine *engine = pass->engine;
    GPtrArray *config_findings = onc_findings_new();

    oncd_machine_refresh(engine->machine);
    oncd_others_refresh(engine->machine, engine->state);
    onc_findings_extend(config_findings, engine->machine->config_findings, NULL);
    pass->changed |= replace_findings(&engine->config_findings, config_findings, "oncd.conf");
    /* If this fails, so will the commit, with the cause. */
    if (!engine->purging)
        oncd_store_ensure_seal_key(engine->machine, NULL);
    ONC_FOREACH (const OncdInstance, instance, engine->instances) {
        if (instance->module->prepare)
            instance->module->prepare(instance->self);
    }
}

static void
add_held_source(GPtrArray *sources, const char *name, OncOrigin origin, const char *owner)
{
    const char *message = _("the policy set is refused, so this stays as installed");

    g_ptr_array_add(sources,
                    oncd_source_new_held(name, origin, owner, "policy-set-refused", message));
}

/* Sources that leave all policy as the state has it. */
static GPtrArray *
hold_installed_policy(const OncdState *state)
{
    GPtrArray *sources = g_ptr_array_new_with_free_func((GDestroyNotify) oncd_source_free);

    ONC_FOREACH (const OncdSourceRecord, record, state->sources) {
        if (record->origin != ONC_ORIGIN_IMPORT)
            add_held_source(sources, record->name, record->origin, record->owner);
    }
    if (sources->len == 0 && state->networks->len > 0) {
        add_held_source(sources, "policy.d/", ONC_ORIGIN_DEVICE_POLICY, NULL);
        add_held_source(sources, "user-policy.d/", ONC_ORIGIN_USER_POLICY, NULL);
    }
    return sources;
}

/* systemd's path unit cannot watch these, so the daemon stays to do it. */
static gboolean
has_user_folders(void)
{
    g_auto(GStrv) names = onc_file_list(ONCD_USER_POLICY_DIR, NULL, NULL);

    return names && names[0];
}

static void
read_sources(OncdPass *pass)
{
    OncdEngine *engine = pass->engine;
    GPtrArray *strays = onc_findings_new();
    g_autoptr(GPtrArray) sources = oncd_sources_read(engine->machine, strays);
    GPtrArray *findings = onc_findings_new();
    gboolean admitted = TRUE;

    ONC_FOREACH (const OncdInstance, instance, engine->instances) {
        if (instance->module->admit)
            admitted &= instance->module->admit(instance->self, sources, findings);
    }
    pass->changed |= replace_findings(&engine->gate_findings, findings, ONCD_POLICY_SET_NAME);
    pass->changed |= replace_findings(&engine->strays, strays, ONCD_POLICY_FOLDER_NAME);
    engine->has_policy_files = sources->len > 0 || has_user_folders();
    if (admitted) {
        oncd_sources_parse(engine->machine, sources, engine->sources);
        g_clear_pointer(&engine->sources, g_ptr_array_unref);
        engine->sources = g_steal_pointer(&sources);
    } else if (!engine->sources) {
        engine->sources = hold_installed_policy(engine->state);
    }
    oncd_inputs_open(engine->machine, engine->state, engine->sources);
}

static gboolean
was_deleted(OncdEngine *engine, const OncdNetwork *network)
{
    const char *uuid = oncd_version_main_uuid(network->version);
    g_autofree char *path = NULL;
    g_autoptr(NMConnection) moved = NULL;
    const char *holder;

    if (network->origin != ONC_ORIGIN_IMPORT || !uuid ||
        !oncd_installed_is_gone(engine->machine, uuid))
        return FALSE;
    /* NetworkManager may have it in memory, or under another name. Another user's is not it. */
    path = oncd_nm_find_profile(engine->nm, uuid);
    moved = path ? oncd_profiles_get(engine->nm, path) : NULL;
    holder = moved ? oncd_profile_owner(moved) : NULL;
    return engine->interrupted || (!path && oncd_nm_lacks_profile(engine->nm, uuid)) ||
           (holder && network->owner && !g_str_equal(holder, network->owner));
}

static void
forget_deleted_imports(OncdEngine *engine, OncdState *desired)
{
    ONC_FOREACH (const OncdNetwork, network, engine->state->networks) {
        if (was_deleted(engine, network))
            oncd_import_forget(desired, network->owner, network->guid, NULL);
    }
}

static OncdState *
desire(OncdPass *pass)
{
    OncdEngine *engine = pass->engine;
    OncdState *desired;

    if (engine->purging) {
        desired = oncd_state_new();
        json_decref(desired->notes);
        desired->notes = json_deep_copy(engine->state->notes);
    } else {
        read_sources(pass);
        desired = oncd_desire(engine->machine, engine->sources, engine->state);
        forget_deleted_imports(engine, desired);
    }
    for (guint i = 0; i < pass->waiters->len; i++) {
        const OncdWaiter *waiter = &g_array_index(pass->waiters, OncdWaiter, i);

        if (waiter->change)
            waiter->change(desired, waiter->data);
    }
    ONC_FOREACH (const OncdInstance, instance, engine->instances) {
        if (instance->module->amend)
            instance->module->amend(instance->self, desired);
    }
    oncd_state_index(desired);
    return desired;
}

/* Profiles that NetworkManager moved elsewhere do not go with their keyfiles. */
static void
delete_moved_profiles(OncdEngine *engine, GHashTable *uuids)
{
    GHashTableIter iter;
    gpointer uuid;

    g_hash_table_iter_init(&iter, uuids);
    while (g_hash_table_iter_next(&iter, &uuid, NULL)) {
        g_autofree char *path = oncd_nm_find_profile(engine->nm, uuid);

        if (path)
            oncd_bus_call(engine->bus, ONCD_NM_OBJECT(path, NM_DBUS_INTERFACE_SETTINGS_CONNECTION),
                          "Delete", NULL, NULL, NULL, NULL);
    }
}

static void
answer_waiters(OncdPass *pass)
{
    const OncFinding *refusal = onc_findings_first(pass->engine->gate_findings, ONC_SEVERITY_ERROR);
    g_autoptr(GError) refused = NULL;

    if (refusal)
        onc_fail(&refused, ONC_ERROR_INVALID, _("the policy is refused as a whole: %s [%s]"),
                 refusal->message, refusal->code);
    for (guint i = 0; i < pass->waiters->len; i++) {
        const OncdWaiter *waiter = &g_array_index(pass->waiters, OncdWaiter, i);
        const GError *own_error = waiter->change ? NULL : refused;

        if (waiter->callback)
            waiter->callback(pass->error ? pass->error : own_error, waiter->data);
    }
}

static void
note_outcome(OncdPass *pass)
{
    OncdEngine *engine = pass->engine;
    const char *before = engine->last_error ? engine->last_error->message : NULL;

    if (g_strcmp0(before, pass->error ? pass->error->message : NULL) == 0)
        return;
    if (pass->error)
        oncd_log(G_LOG_LEVEL_WARNING, "commit-failed", NULL,
                 _("The change could not be completed, and will be tried again: %s"),
                 pass->error->message);
    g_clear_error(&engine->last_error);
    engine->last_error = pass->error ? g_error_copy(pass->error) : NULL;
    pass->changed = TRUE;
}

static void
conclude(OncdPass *pass)
{
    OncdEngine *engine = pass->engine;

    if (pass->previous) {
        delete_moved_profiles(engine, pass->missing);
        if (!pass->error)
            oncd_commit_sweep(engine->machine, engine->state);
        ONC_FOREACH (const OncdInstance, instance, engine->instances) {
            if (instance->module->committed)
                instance->module->committed(instance->self, pass->previous, pass->written);
        }
        engine->interrupted = FALSE;
    }
    note_outcome(pass);
    if (pass->changed)
        oncd_engine_changed(engine);
    answer_waiters(pass);
    if (pass->previous)
        oncd_log_changes(pass->previous, engine->state);
    engine->spent = g_steal_pointer(&pass->previous);
    oncd_engine_pass_over(engine);
}

static void
add_all(GHashTable *set, GHashTable *more)
{
    GHashTableIter iter;
    gpointer uuid;

    g_hash_table_iter_init(&iter, more);
    while (g_hash_table_iter_next(&iter, &uuid, NULL))
        g_hash_table_add(set, g_strdup(uuid));
}

static void
on_loaded(GVariant *reply, const GError *error, gpointer data)
{
    OncdPass *pass = data;
    g_autofree const char **failures = NULL;

    if (reply) {
        g_variant_get(reply, "(b^a&s)", NULL, &failures);
    } else {
        add_all(pass->engine->unloaded, pass->loading);
        /* One that went away loads them when it is back. */
        if (!pass->error && oncd_bus_has_owner(pass->engine->bus, NM_DBUS_SERVICE))
            onc_fail(&pass->error, ONC_ERROR_FAILED,
                     _("NetworkManager did not load the profiles: %s"), error->message);
    }
    for (gsize i = 0; failures && failures[i]; i++) {
        g_autofree char *uuid = oncd_keyfile_uuid(strrchr(failures[i], '/') + 1);

        if (!uuid || !g_file_test(failures[i], G_FILE_TEST_EXISTS))
            continue;
        oncd_engine_reload_profile(pass->engine, uuid);
        if (!pass->error)
            onc_fail(&pass->error, ONC_ERROR_FAILED,
                     _("NetworkManager did not accept %s; its log says why"), failures[i]);
    }
    conclude(pass);
}

static gboolean
start_loading(OncdPass *pass, const GPtrArray *copies)
{
    OncdEngine *engine = pass->engine;
    GVariantBuilder paths;
    GHashTableIter iter;
    gpointer uuid;

    if (g_hash_table_size(engine->unloaded) + copies->len == 0 || !oncd_nm_is_running(engine->nm))
        return FALSE;
    pass->loading = g_steal_pointer(&engine->unloaded);
    engine->unloaded = onc_string_set_new();
    g_variant_builder_init(&paths, G_VARIANT_TYPE_STRING_ARRAY);
    g_hash_table_iter_init(&iter, pass->loading);
    while (g_hash_table_iter_next(&iter, &uuid, NULL))
        g_variant_builder_add_value(&paths, g_variant_new_take_string(oncd_keyfile_path(uuid)));
    ONC_FOREACH (const char, path, copies)
        g_variant_builder_add(&paths, "s", path);
    oncd_bus_call(engine->bus, ONCD_NM_OBJECT(NM_DBUS_PATH_SETTINGS, NM_DBUS_INTERFACE_SETTINGS),
                  "LoadConnections", g_variant_new("(as)", &paths), "(bas)", on_loaded, pass);
    sd_bus_flush(engine->bus);
    return TRUE;
}

/* After a commit that was cut short, keyfiles may be right and yet unknown to NetworkManager. */
static void
reload_all(OncdEngine *engine, const OncdState *state)
{
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        for (guint i = 0; network->version && i < network->version->profiles->len; i++)
            oncd_engine_reload_profile(
                engine, ((OncdProfile *) network->version->profiles->pdata[i])->uuid);
    }
}

/* Returns whether the pass goes on when NetworkManager answers. */
static gboolean
commit(OncdPass *pass, OncdState *desired)
{
    OncdEngine *engine = pass->engine;
    g_autoptr(OncdPlan) plan = oncd_plan_new(engine->machine, engine->state, desired);
    gboolean loading;

    add_all(engine->unloaded, plan->uuids);
    if (engine->interrupted)
        reload_all(engine, desired);
    if (!oncd_commit_install(plan, &pass->error)) {
        engine->interrupted |= oncd_commit_was_interrupted(engine->machine);
        oncd_state_free(desired);
        return FALSE;
    }
    loading = start_loading(pass, plan->copies);
    /* Even if this fails, the profiles are in place and the state in memory must say so. */
    oncd_commit_finish(plan, &pass->error);
    pass->changed |= !oncd_plan_is_empty(plan);
    pass->written = g_hash_table_ref(plan->uuids);
    pass->missing = g_hash_table_ref(plan->missing);
    pass->previous = engine->state;
    engine->state = desired;
    oncd_imports_drop_secrets(desired);
    oncd_inputs_drop_bytes(desired);
    ONC_FOREACH (const OncdInstance, instance, engine->instances) {
        if (instance->module->installed)
            instance->module->installed(instance->self, pass->previous);
    }
    return loading;
}

void
oncd_pass_run(OncdEngine *engine)
{
    OncdPass *pass = g_new0(OncdPass, 1);

    pass->engine = engine;
    pass->waiters = engine->waiters;
    engine->waiters = g_array_new(FALSE, FALSE, sizeof(OncdWaiter));
    engine->pass = pass;
    prepare(pass);
    if (!commit(pass, desire(pass)))
        conclude(pass);
}
