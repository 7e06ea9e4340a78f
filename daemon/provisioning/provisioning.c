#include "provisioning/provisioning.h"

#include <glib/gi18n-lib.h>

#include "base/file.h"
#include "engine/log.h"
#include "enroller/protocol.h"
#include "state/provision.h"

#define FIRST_RETRY_SECONDS 15
#define FIRST_REFUSAL_SECONDS 300
#define LAST_RETRY_SECONDS 3600

/* Of users' jobs at once. The device's never wait for them. */
#define MAX_ERRANDS 4

static gint64
now(void)
{
    return g_get_real_time() / G_USEC_PER_SEC;
}

static void
trouble_clear(OncdTrouble *trouble)
{
    g_free(trouble->message);
    g_free(trouble->cause);
    *trouble = (OncdTrouble){0};
}

static void
enrolment_free(gpointer data)
{
    OncdEnrolment *enrolment = data;

    oncd_enrolment_answer(enrolment, _("the profile was withdrawn, or the daemon has stopped"));
    g_clear_pointer(&enrolment->errand, oncd_errand_abandon);
    for (OncdTask task = 0; task < ONCD_N_TASKS; task++)
        trouble_clear(&enrolment->troubles[task]);
    g_ptr_array_unref(enrolment->callers);
    g_free(enrolment->attempt);
    g_free(enrolment->folder);
    g_free(enrolment);
}

OncdEnrolment *
oncd_enrolment_get(OncdProvisioning *self, const char *folder)
{
    OncdEnrolment *enrolment = g_hash_table_lookup(self->enrolments, folder);

    if (enrolment)
        return enrolment;
    enrolment = g_new0(OncdEnrolment, 1);
    enrolment->module = self;
    enrolment->folder = g_strdup(folder);
    enrolment->callers = g_ptr_array_new();
    g_hash_table_insert(self->enrolments, enrolment->folder, enrolment);
    return enrolment;
}

static json_t *
list_withdrawn(OncdProvisioning *self)
{
    return json_object_get(oncd_engine_state(self->engine)->notes, ONCD_WITHDRAWN_NOTE);
}

static void
tell(const OncdEnrolment *enrolment, GLogLevelFlags level, const char *event, const char *text)
{
    const json_t *record = oncd_enrolment_record(enrolment);
    const char *owner = onc_json_string(record, "owner");

    oncd_log(level, event, NULL, _("Provisioning profile \"%s\"%s%s: %s"),
             onc_json_string(record, "id") ?: enrolment->folder, owner ? ", " : "", owner ?: "",
             text);
}

/* An authority that says no may count the tries, and lock the account. One whose certificates are
 * of no use issues another at each try. */
static gboolean
is_refusal(const OncdTrouble *trouble)
{
    static const char *const causes[] = {"refused",    "wrong-key", "expired", "unchained",
                                         "unsuitable", "not-newer", NULL};

    return trouble->cause && g_strv_contains(causes, trouble->cause);
}

/* If the authority has answered, another connection changes nothing. */
static gboolean
is_answer(const OncdTrouble *trouble)
{
    return trouble->message && (!trouble->cause || is_refusal(trouble));
}

static void
note_trouble(OncdEnrolment *enrolment, OncdTask task, const char *cause, const char *message)
{
    OncdTrouble *trouble = &enrolment->troubles[task];
    gint64 wait;

    if (g_strcmp0(trouble->message, message) != 0) {
        tell(enrolment, cause ? G_LOG_LEVEL_WARNING : G_LOG_LEVEL_MESSAGE,
             cause ? "enrolment-failed" : "enrolment-pending", message);
        /* A network that waits gives this as its reason. */
        oncd_engine_queue(enrolment->module->engine);
    }
    onc_set_string(&trouble->message, message);
    onc_set_string(&trouble->cause, cause);
    wait = oncd_back_off(is_refusal(trouble) ? FIRST_REFUSAL_SECONDS : FIRST_RETRY_SECONDS,
                         LAST_RETRY_SECONDS, ++trouble->failures);
    /* A fleet that failed together must not come back together. */
    trouble->retry_at = now() + wait + g_random_int_range(0, (gint32) (wait / 5));
    if (task == ONCD_TASK_ENROL) {
        enrolment->is_forced &= !cause;
        oncd_enrolment_answer(enrolment, cause ? message : NULL);
    }
}

static void
forget_withdrawal(OncdEnrolment *enrolment)
{
    OncdProvisioning *self = enrolment->module;

    json_object_del(list_withdrawn(self), enrolment->folder);
    if (json_object_size(list_withdrawn(self)) == 0)
        json_object_del(oncd_engine_state(self->engine)->notes, ONCD_WITHDRAWN_NOTE);
}

static void
note_success(OncdEnrolment *enrolment, const json_t *result)
{
    trouble_clear(&enrolment->troubles[enrolment->task]);
    enrolment->is_unread = TRUE;
    oncd_engine_queue(enrolment->module->engine);
    if (enrolment->task == ONCD_TASK_CHECK || enrolment->task == ONCD_TASK_ENROL)
        enrolment->is_checked = TRUE;
    if (enrolment->task == ONCD_TASK_REMOVE) {
        tell(enrolment, G_LOG_LEVEL_MESSAGE, "keys-removed", _("its keys are removed"));
        forget_withdrawal(enrolment);
    } else if (enrolment->task == ONCD_TASK_ENROL) {
        tell(enrolment, G_LOG_LEVEL_MESSAGE, "enrolled",
             g_strcmp0(onc_json_string(result, "key_store"), "TPM") == 0
                 ? _("it has a new certificate, whose key is in the TPM")
                 : _("it has a new certificate, whose key is in a file"));
        enrolment->is_forced = FALSE;
        enrolment->has_issued = TRUE;
        oncd_enrolment_answer(enrolment, NULL);
    }
}

static void
on_result(const json_t *result, gpointer data)
{
    OncdEnrolment *enrolment = data;
    OncdTrouble *trouble = &enrolment->troubles[enrolment->task];
    const char *status = onc_json_string(result, "status");
    const char *message = onc_json_string(result, "message") ?: status;
    const char *cause = onc_json_string(result, "cause") ?: ONCD_CAUSE_ENROLLER;

    enrolment->errand = NULL;
    if (g_str_equal(status, "pending")) {
        note_trouble(enrolment, enrolment->task, NULL, message);
        trouble->retry_at = now() + CLAMP(onc_json_int(result, "retry_after"), 1, 24L * 60 * 60);
    } else if (!g_str_equal(status, "failed")) {
        note_success(enrolment, result);
    } else if (enrolment->task == ONCD_TASK_CHECK && g_str_equal(cause, "key-lost")) {
        tell(enrolment, G_LOG_LEVEL_WARNING, "key-lost", message);
        note_success(enrolment, result);
    } else {
        note_trouble(enrolment, enrolment->task, cause, message);
        if (enrolment->is_stirred && !is_refusal(trouble))
            trouble->retry_at = 0;
    }
    oncd_engine_changed(enrolment->module->engine);
    oncd_provisioning_advance(enrolment->module);
}

/* A request that differs from the one that failed, say in its challenge, need not wait. The same
 * one straight after a success would go on for ever. */
static void
compare_attempt(OncdEnrolment *enrolment, const json_t *job, const GError *error)
{
    OncdTrouble *trouble = &enrolment->troubles[ONCD_TASK_ENROL];
    g_autoptr(OncSecret) text = job ? onc_json_dump(job, JSON_SORT_KEYS) : g_strdup(error->message);
    g_autofree char *digest = onc_sha256_hex(text, strlen(text));

    if (g_strcmp0(enrolment->attempt, digest) != 0) {
        onc_set_string(&enrolment->attempt, digest);
        trouble->retry_at = trouble->failures = 0;
    } else if (enrolment->has_issued && !enrolment->is_forced) {
        note_trouble(enrolment, ONCD_TASK_ENROL, "storage",
                     _("the daemon cannot use the certificate that the enroller has stored"));
        trouble->retry_at = now() + LAST_RETRY_SECONDS;
    }
    enrolment->has_issued = FALSE;
}

/* Starts it if it is due. Returns when to look again. */
static gint64
try_task(OncdEnrolment *enrolment, OncdTask task)
{
    OncdTrouble *trouble = &enrolment->troubles[task];
    gint64 due = oncd_task_due(enrolment, task);
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) job = NULL;

    if (due > now()) {
        /* A check that has failed stays needed while it waits for its turn. */
        if (due == ONCD_NEVER || task != ONCD_TASK_CHECK)
            trouble_clear(trouble);
        if (task == ONCD_TASK_ENROL) {
            enrolment->has_issued = FALSE;
            oncd_enrolment_answer(enrolment, _("the profile has changed; see \"oncctl status\""));
        }
        return due;
    }
    job = oncd_task_make_job(enrolment, task, &error);
    if (task == ONCD_TASK_ENROL)
        compare_attempt(enrolment, job, error);
    if (trouble->retry_at <= now() && !job)
        note_trouble(enrolment, task, "challenge", error->message);
    if (trouble->retry_at > now())
        return trouble->retry_at;

    if (task == ONCD_TASK_CHECK)
        enrolment->checked_at = now();
    enrolment->task = task;
    enrolment->is_stirred = FALSE;
    enrolment->errand = oncd_errand_start(job, oncd_engine_is_purging(enrolment->module->engine),
                                          on_result, enrolment);
    return ONCD_NEVER;
}

static guint
count_errands(OncdProvisioning *self)
{
    GHashTableIter iter;
    OncdEnrolment *enrolment;
    guint count = 0;

    g_hash_table_iter_init(&iter, self->enrolments);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &enrolment))
        count += enrolment->errand != NULL;
    return count;
}

static gint64
advance_folders(OncdProvisioning *self, json_t *folders)
{
    gint64 soonest = ONCD_NEVER;
    const char *folder;
    json_t *record;

    json_object_foreach (folders, folder, record) {
        OncdEnrolment *enrolment = oncd_enrolment_get(self, folder);

        if (enrolment->is_unread ||
            (!g_str_has_prefix(folder, "device-") && count_errands(self) >= MAX_ERRANDS))
            continue;
        for (OncdTask task = 0; task < ONCD_N_TASKS && !enrolment->errand; task++) {
            gint64 next = try_task(enrolment, task);

            soonest = MIN(soonest, next);
        }
    }
    return soonest;
}

static gboolean
is_over(gpointer folder, gpointer data, gpointer self)
{
    const OncdEnrolment *enrolment = data;

    return !enrolment->errand && !oncd_enrolment_record(enrolment) &&
           !json_object_get(list_withdrawn(self), folder);
}

void
oncd_provisioning_advance(OncdProvisioning *self)
{
    gint64 soonest = advance_folders(self, oncd_engine_state(self->engine)->provisioning);
    gint64 removal = advance_folders(self, list_withdrawn(self));
    const OncdMachine *machine = oncd_engine_machine(self->engine);

    g_hash_table_foreach_remove(self->enrolments, is_over, self);
    soonest = MIN(soonest, removal);
    /* Networks select anew when a certificate becomes valid, or expires. */
    ONC_FOREACH (const OncdStoredClient, pair, machine->enrolled_clients) {
        const OncdCertificate *certificate = pair->certificate;

        if (certificate->not_before > machine->now)
            soonest = MIN(soonest, certificate->not_before);
        else if (certificate->not_after >= machine->now)
            soonest = MIN(soonest, certificate->not_after + 1);
    }
    self->alarm_time = soonest;
    oncd_alarm_set(self->alarm, soonest);
}

/* Whatever has failed may work now. */
static void
stir(OncdProvisioning *self, gboolean clock_was_set)
{
    GHashTableIter iter;
    OncdEnrolment *enrolment;

    g_hash_table_iter_init(&iter, self->enrolments);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &enrolment)) {
        enrolment->is_stirred = TRUE;
        if (!is_answer(&enrolment->troubles[ONCD_TASK_ENROL]))
            enrolment->troubles[ONCD_TASK_ENROL].retry_at = 0;
        for (OncdTask task = 0; clock_was_set && task < ONCD_N_TASKS; task++)
            enrolment->troubles[task].retry_at = 0;
        if (clock_was_set)
            enrolment->checked_at = 0;
    }
}

static void
on_alarm(gpointer data)
{
    OncdProvisioning *self = data;

    if (now() < self->alarm_time)
        stir(self, TRUE);
    oncd_engine_queue(self->engine);
}

static void
on_active_changed(OncdProvisioning *self, const OncdActive *active)
{
    const OncdState *state = oncd_engine_state(self->engine);
    const OncdNetwork *network = oncd_state_find_uuid(state, active->uuid);
    const char *folder;
    json_t *record;

    if (g_hash_table_size(self->enrolments) == 0 || !(oncd_active_is_up(active) || active->failed))
        return;
    if (oncd_active_is_up(active))
        stir(self, FALSE);
    /* The TPM may have been cleared. */
    json_object_foreach (state->provisioning, folder, record) {
        if (active->failed && network && oncd_version_is_enrolled(network->version, folder))
            oncd_enrolment_get(self, folder)->is_checked = FALSE;
    }
    oncd_provisioning_advance(self);
}

static void
on_manager_changed(OncdProvisioning *self)
{
    GVariant *value = oncd_nm_property(oncd_engine_nm(self->engine), "Connectivity");
    guint32 before = self->connectivity;

    self->connectivity = value && g_variant_is_of_type(value, G_VARIANT_TYPE_UINT32)
                             ? g_variant_get_uint32(value)
                             : 0;
    if (self->connectivity <= before || g_hash_table_size(self->enrolments) == 0)
        return;
    stir(self, FALSE);
    oncd_provisioning_advance(self);
}

static void
prepare(gpointer data)
{
    OncdProvisioning *self = data;
    OncdMachine *machine = oncd_engine_machine(self->engine);
    g_autoptr(GPtrArray) previous = machine->enrolled_clients;
    GHashTableIter iter;
    OncdEnrolment *enrolment;

    machine->enrolled_clients = oncd_pairs_read(list_withdrawn(self), previous);
    oncd_restart_hold_new_keys(self->restart);
    json_object_clear(machine->enrolment_troubles);
    g_hash_table_iter_init(&iter, self->enrolments);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &enrolment)) {
        enrolment->is_unread = FALSE;
        onc_json_set_string(machine->enrolment_troubles, enrolment->folder,
                            enrolment->troubles[ONCD_TASK_REMOVE].message
                                ?: enrolment->troubles[ONCD_TASK_ENROL].message);
    }
}

static void
withdraw(OncdState *state, const char *folder)
{
    json_object_set_new(onc_json_ensure_object(state->notes, ONCD_WITHDRAWN_NOTE), folder,
                        json_true());
}

static void
amend(gpointer data, OncdState *desired)
{
    OncdProvisioning *self = data;
    const char *folder;
    json_t *record;

    json_object_foreach (oncd_engine_state(self->engine)->provisioning, folder, record) {
        g_autofree char *path = g_build_filename(ENROLLER_PROFILE_DIR, folder, NULL);

        if (!json_object_get(desired->provisioning, folder) &&
            (oncd_enrolment_get(self, folder)->errand || g_file_test(path, G_FILE_TEST_EXISTS)))
            withdraw(desired, folder);
    }
}

static void
committed(gpointer self, const OncdState *previous, GHashTable *written)
{
    oncd_provisioning_advance(self);
}

/* A purge tries each removal once. */
static gboolean
is_busy(gpointer data)
{
    OncdProvisioning *self = data;

    return oncd_engine_is_purging(self->engine) ? count_errands(self) > 0
                                                : g_hash_table_size(self->enrolments) > 0;
}

static gpointer
start(OncdEngine *engine)
{
    OncdProvisioning *self = g_new0(OncdProvisioning, 1);
    g_auto(GStrv) folders =
        oncd_engine_is_purging(engine) ? onc_file_list(ENROLLER_PROFILE_DIR, NULL, NULL) : NULL;

    self->engine = engine;
    self->enrolments = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, enrolment_free);
    self->restart = oncd_restart_new(engine);
    self->alarm = oncd_alarm_new(on_alarm, self);
    oncd_engine_machine(engine)->enrolment_troubles = json_object();
    for (char **folder = folders; folder && *folder; folder++)
        withdraw(oncd_engine_state(engine), *folder);
    on_manager_changed(self);
    g_signal_connect_swapped(oncd_engine_nm(engine), "active-changed",
                             G_CALLBACK(on_active_changed), self);
    g_signal_connect_swapped(oncd_engine_nm(engine), "properties-changed",
                             G_CALLBACK(on_manager_changed), self);
    oncd_provisioning_add_methods(self);
    return self;
}

static void
stop(gpointer data)
{
    OncdProvisioning *self = data;

    g_signal_handlers_disconnect_by_data(oncd_engine_nm(self->engine), self);
    g_hash_table_unref(self->enrolments);
    oncd_restart_free(self->restart);
    oncd_alarm_free(self->alarm);
    g_free(self);
}

const OncdModule oncd_provisioning_module = {
    .start = start,
    .stop = stop,
    .prepare = prepare,
    .amend = amend,
    .committed = committed,
    .is_busy = is_busy,
    .describe = oncd_provisioning_describe,
};
