/* Provisioning profiles in the status, and the method that renews a certificate. */
#include <glib/gi18n-lib.h>

#include "bus/request.h"
#include "provisioning/provisioning.h"
#include "state/provision.h"
#include "state/status.h"

/* The strings point into the call's message. */
typedef struct {
    int system;
    const char *user;
} Whose;

static const OncdOption options[] = {
    {"system", "b", offsetof(Whose, system)},
    {"user", "s", offsetof(Whose, user)},
    {NULL, NULL, 0},
};

typedef struct {
    OncdProvisioning *module;
    OncdRequest *request;
    char *folder;
} Reply;

static void
set_time(json_t *item, const char *key, gint64 time)
{
    g_autofree char *text = onc_format_time(time);

    onc_json_set_string(item, key, text);
}

static void
describe_pairs(json_t *item, const GPtrArray *pairs, const OncdEnrolment *enrolment)
{
    const char *folder = enrolment->folder;
    const OncdStoredClient *newest = oncd_pairs_newest(pairs, folder);
    json_t *previous;

    if (!newest)
        return;
    onc_json_set_string(item, "key_store", newest->certificate->key_uri ? "TPM" : "File");
    onc_json_set_string(item, "subject", newest->certificate->subject);
    onc_json_set_string(item, "fingerprint", newest->certificate->fingerprint);
    set_time(item, "not_before", newest->certificate->not_before);
    set_time(item, "not_after", newest->certificate->not_after);
    set_time(item, "renew_at", oncd_enrolment_renewal_time(enrolment));
    json_object_set_new(item, "previous", previous = json_array());
    ONC_FOREACH (const OncdStoredClient, pair, pairs) {
        if (pair != newest && g_str_equal(pair->folder, folder))
            json_array_append_new(previous, json_string(pair->certificate->fingerprint));
    }
}

static const char *
describe_progress(json_t *item, const OncdEnrolment *enrolment, const json_t *record)
{
    const OncdMachine *machine = oncd_engine_machine(enrolment->module->engine);
    const OncdStoredClient *pair = oncd_pairs_newest(machine->enrolled_clients, enrolment->folder);

    if (json_object_get(record, "reason")) {
        onc_json_set_string(item, "reason", onc_json_string(record, "reason"));
        onc_json_set_string(item, "cause", "profile");
        return "failing";
    }
    for (OncdTask task = 0; task < ONCD_N_TASKS; task++) {
        const OncdTrouble *trouble = &enrolment->troubles[task];

        if (!trouble->message)
            continue;
        onc_json_set_string(item, "reason", trouble->message);
        onc_json_set_string(item, "cause", trouble->cause ?: "pending");
        set_time(item, "next_try", MAX(trouble->retry_at, machine->now));
        return trouble->cause ? "failing" : "pending";
    }
    if (!pair || pair->is_held || oncd_task_due(enrolment, ONCD_TASK_ENROL) <= machine->now)
        return "enrolling";
    if (pair->certificate->not_before <= machine->now)
        return "valid";
    onc_json_set_string(item, "reason", _("its certificate is not valid yet; check the clock"));
    onc_json_set_string(item, "cause", "clock");
    return "failing";
}

static json_t *
describe_profile(OncdProvisioning *self, const char *folder, const json_t *record)
{
    json_t *item = json_object();

    onc_json_set_string(item, "id", onc_json_string(record, "id"));
    onc_json_set_string(item, "user", onc_json_string(record, "owner"));
    onc_json_set_string(item, "file", onc_json_string(record, "file"));
    onc_json_set_string(item, "kind", onc_json_string(record, "origin"));
    onc_json_set_string(item, "protocol",
                        json_string_value(onc_json_lookup(record, "profile.Protocol")));
    onc_json_set_string(item, "state",
                        describe_progress(item, oncd_enrolment_get(self, folder), record));
    describe_pairs(item, oncd_engine_machine(self->engine)->enrolled_clients,
                   oncd_enrolment_get(self, folder));
    return item;
}

/* A purge that leaves keys behind has failed. */
static void
describe_purge(OncdProvisioning *self, json_t *status)
{
    GHashTableIter iter;
    OncdEnrolment *enrolment;

    g_hash_table_iter_init(&iter, self->enrolments);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &enrolment))
        onc_json_set_string(status, "error", enrolment->troubles[ONCD_TASK_REMOVE].message);
}

void
oncd_provisioning_describe(gpointer data, json_t *status, const char *user)
{
    OncdProvisioning *self = data;
    json_t *list = json_array();
    const char *folder;
    json_t *record;

    json_object_foreach (oncd_engine_state(self->engine)->provisioning, folder, record) {
        if (oncd_status_shows(user, onc_json_string(record, "owner")))
            json_array_append_new(list, describe_profile(self, folder, record));
    }
    json_object_set_new(status, "provisioning", list);
    if (oncd_engine_is_purging(self->engine))
        describe_purge(self, status);
}

static void
return_failure(OncdRequest *request, OncError code, const char *message)
{
    g_autoptr(GError) error = g_error_new_literal(ONC_ERROR, code, message);

    oncd_request_return_error(request, error);
}

static void
return_unknown(OncdRequest *request)
{
    return_failure(request, ONC_ERROR_NOT_FOUND,
                   _("there is no such provisioning profile; see \"oncctl certificate list\""));
}

static void
on_applied(const GError *error, gpointer data)
{
    g_autofree Reply *reply = data;
    g_autofree char *folder = reply->folder;
    const json_t *record =
        json_object_get(oncd_engine_state(reply->module->engine)->provisioning, folder);
    g_autoptr(json_t) item = record ? describe_profile(reply->module, folder, record) : NULL;

    if (error)
        oncd_request_return_error(reply->request, error);
    else if (item)
        oncd_request_return_json(reply->request, item);
    else
        return_unknown(reply->request);
}

void
oncd_enrolment_answer(OncdEnrolment *enrolment, const char *failure)
{
    ONC_FOREACH (OncdRequest, request, enrolment->callers) {
        Reply reply = {enrolment->module, request, NULL};

        if (failure) {
            return_failure(request, ONC_ERROR_FAILED, failure);
            continue;
        }
        reply.folder = g_strdup(enrolment->folder);
        oncd_engine_queue_for(enrolment->module->engine, NULL, on_applied,
                              g_memdup2(&reply, sizeof reply));
    }
    g_ptr_array_set_size(enrolment->callers, 0);
}

/* The caller's own profile comes before the device's. */
static char *
choose_folder(const OncdState *state, const OncdRequest *request, const Whose *whose,
              const char *id)
{
    const char *owner = whose->user;

    if (!owner && oncd_provision_find(state, request->user, id))
        owner = request->user;
    return oncd_provision_folder(whose->system ? NULL : owner, id);
}

static void
renew(OncdRequest *request, gpointer data)
{
    OncdProvisioning *self = data;
    const OncdState *state = oncd_engine_state(self->engine);
    g_autoptr(GError) error = NULL;
    g_autofree char *folder = NULL;
    OncdEnrolment *enrolment;
    const json_t *record;
    Whose whose = {0};
    const char *id;

    if (!oncd_request_read_options(request->message, &id, options, &whose, &error)) {
        oncd_request_return_error(request, error);
        return;
    }
    folder = choose_folder(state, request, &whose, id);
    if (!(record = json_object_get(state->provisioning, folder))) {
        return_unknown(request);
        return;
    }
    if (json_object_get(record, "reason")) {
        return_failure(request, ONC_ERROR_INVALID, onc_json_string(record, "reason"));
        return;
    }
    enrolment = oncd_enrolment_get(self, folder);
    g_ptr_array_add(enrolment->callers, request);
    enrolment->is_forced = TRUE;
    enrolment->troubles[ONCD_TASK_ENROL].retry_at = 0;
    oncd_provisioning_advance(self);
}

static int
handle_renew(sd_bus_message *message, void *self, sd_bus_error *error)
{
    return oncd_request_begin(message, ONCD_ACTION_RENEW, renew, self);
}

static const sd_bus_vtable methods[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("RenewCertificate", SD_BUS_ARGS("s", id, "a{sv}", options),
                            SD_BUS_RESULT("s", profile), handle_renew, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_VTABLE_END,
};

void
oncd_provisioning_add_methods(OncdProvisioning *self)
{
    oncd_engine_add_methods(self->engine, methods, self);
}
