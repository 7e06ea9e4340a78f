/* When each task is needed, and the job that carries it out. */
#include <glib/gi18n-lib.h>

#include "base/paths.h"
#include "base/text.h"
#include "fallback/fallback.h"
#include "provisioning/provisioning.h"
#include "state/seal.h"

#define CHALLENGE_DIR ONCD_CONFIG_DIR "/challenges.d"

/* Between two checks of the keys, however often a network fails. */
#define CHECK_SECONDS 60

/* With less of an old certificate's life left, a successor that fails is not replaced again. */
#define MIN_REPLACEMENT_SECONDS 3600

static const OncdState *
state_of(const OncdEnrolment *enrolment)
{
    return oncd_engine_state(enrolment->module->engine);
}

static const OncdMachine *
machine_of(const OncdEnrolment *enrolment)
{
    return oncd_engine_machine(enrolment->module->engine);
}

static const OncdStoredClient *
newest_of(const OncdEnrolment *enrolment)
{
    return oncd_pairs_newest(machine_of(enrolment)->enrolled_clients, enrolment->folder);
}

const json_t *
oncd_enrolment_record(const OncdEnrolment *enrolment)
{
    return json_object_get(state_of(enrolment)->provisioning, enrolment->folder);
}

static gboolean
is_withdrawn(const OncdEnrolment *enrolment)
{
    return json_object_get(json_object_get(state_of(enrolment)->notes, ONCD_WITHDRAWN_NOTE),
                           enrolment->folder) != NULL;
}

static gint64
check_due(const OncdEnrolment *enrolment)
{
    ONC_FOREACH (const OncdStoredClient, pair, machine_of(enrolment)->enrolled_clients) {
        if (!enrolment->is_checked && pair->certificate->key_uri &&
            g_str_equal(pair->folder, enrolment->folder))
            return enrolment->checked_at + CHECK_SECONDS;
    }
    return ONCD_NEVER;
}

static gboolean
is_relied_on(const OncdState *state, const OncdStoredClient *pair)
{
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        const json_t *record = oncd_fallback_record(network);

        if (onc_json_int(record, "failures") > 0 &&
            json_object_get(json_object_get(record, "clients"), pair->certificate->fingerprint))
            return TRUE;
    }
    return FALSE;
}

gint64
oncd_enrolment_renewal_time(const OncdEnrolment *enrolment)
{
    const OncdStoredClient *newest = newest_of(enrolment);
    gint64 due = oncd_pair_renewal_time(newest);

    ONC_FOREACH (const OncdStoredClient, pair, machine_of(enrolment)->enrolled_clients) {
        gint64 left = pair->certificate->not_after - newest->issued;

        if (pair != newest && g_str_equal(pair->folder, enrolment->folder) &&
            left >= MIN_REPLACEMENT_SECONDS && is_relied_on(state_of(enrolment), pair))
            due = MIN(due, newest->issued + left / 2);
    }
    return due;
}

static gint64
enrol_due(const OncdEnrolment *enrolment)
{
    const json_t *record = oncd_enrolment_record(enrolment);
    const OncdStoredClient *pair = newest_of(enrolment);

    if (!json_object_get(record, "request"))
        return ONCD_NEVER;
    return !pair || enrolment->is_forced || oncd_pair_is_outdated(pair, record)
               ? 0
               : oncd_enrolment_renewal_time(enrolment);
}

/* A network keeps its previous version, and with it the pair, until the new one has connected. */
static gboolean
is_needed(const OncdState *state, const OncdStoredClient *pair)
{
    const char *fingerprint = pair->certificate->fingerprint;

    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        const json_t *previous = json_object_get(oncd_fallback_record(network), "clients");

        if (json_object_get(previous, fingerprint) ||
            (network->version && json_object_get(network->version->clients, fingerprint)))
            return TRUE;
    }
    return FALSE;
}

/* The oldest generation to keep; 0 if there is none before it. */
static gint64
find_first_kept(const OncdEnrolment *enrolment)
{
    const OncdStoredClient *kept = NULL;
    gboolean has_older = FALSE;

    ONC_FOREACH (const OncdStoredClient, pair, machine_of(enrolment)->enrolled_clients) {
        if (!g_str_equal(pair->folder, enrolment->folder))
            continue;
        has_older = kept && !is_needed(state_of(enrolment), pair);
        kept = has_older ? kept : pair;
    }
    return has_older ? kept->generation : 0;
}

gint64
oncd_task_due(const OncdEnrolment *enrolment, OncdTask task)
{
    if (is_withdrawn(enrolment) || !oncd_enrolment_record(enrolment))
        return task == ONCD_TASK_REMOVE && is_withdrawn(enrolment) ? 0 : ONCD_NEVER;
    switch (task) {
    case ONCD_TASK_CHECK:
        return check_due(enrolment);
    case ONCD_TASK_ENROL:
        return enrol_due(enrolment);
    case ONCD_TASK_RETIRE:
        return find_first_kept(enrolment) ? 0 : ONCD_NEVER;
    default:
        return ONCD_NEVER;
    }
}

static OncSecret *
read_challenge(const char *owner, const char *name, GError **error)
{
    const char *credentials = g_getenv("CREDENTIALS_DIRECTORY");
    g_autofree char *own = g_build_filename(CHALLENGE_DIR, owner ?: "", name, NULL);
    g_autofree char *shared = g_build_filename(CHALLENGE_DIR, name, NULL);
    g_autofree char *credential = credentials ? g_build_filename(credentials, name, NULL) : NULL;
    const char *const paths[] = {own, shared, credential, NULL};

    for (const char *const *path = paths; *path; path++) {
        OncSecret *text;

        if (!g_file_test(*path, G_FILE_TEST_EXISTS))
            continue;
        text = onc_file_read_line(
            *path, *path == credential ? ONC_FILE_ANY_OWNER : ONC_FILE_ROOT_READS, error);
        if (text && !g_utf8_validate(text, -1, NULL)) {
            g_clear_pointer(&text, onc_secret_free);
            onc_fail(error, ONC_ERROR_INVALID, _("it is not text in UTF-8"));
        }
        g_prefix_error(error, _("the challenge in %s cannot be used: "), *path);
        return text;
    }
    onc_fail(error, ONC_ERROR_NOT_FOUND,
             _("the challenge is missing; put it into %s, or give oncd.service the credential %s"),
             own, name);
    return NULL;
}

static gboolean
has_valid_pair(const OncdEnrolment *enrolment)
{
    const OncdStoredClient *pair = newest_of(enrolment);

    return pair && pair->certificate->not_after > g_get_real_time() / G_USEC_PER_SEC;
}

static gboolean
add_challenge(const OncdEnrolment *enrolment, json_t *job, GError **error)
{
    const json_t *record = oncd_enrolment_record(enrolment);
    const char *name = json_string_value(onc_json_lookup(record, "request.ChallengeName"));
    g_autoptr(json_t) given =
        oncd_unseal(machine_of(enrolment), onc_json_string(record, "challenge"));
    g_autoptr(GError) cause = NULL;
    g_autoptr(OncSecret) text =
        name ? read_challenge(onc_json_string(record, "owner"), name, &cause) : NULL;

    /* One that works only once may have been deleted, and the old key vouches for a renewal. */
    if (cause &&
        !(g_error_matches(cause, ONC_ERROR, ONC_ERROR_NOT_FOUND) && has_valid_pair(enrolment))) {
        g_propagate_error(error, g_steal_pointer(&cause));
        return FALSE;
    }
    onc_json_set_string(job, "no_challenge", cause ? cause->message : NULL);
    onc_json_set_string(job, "challenge", text ?: onc_json_string(given, "text"));
    return TRUE;
}

static gboolean
add_request(const OncdEnrolment *enrolment, json_t *job, GError **error)
{
    const json_t *record = oncd_enrolment_record(enrolment);
    json_t *request = json_object_get(record, "request");

    json_object_set(job, "profile", request);
    onc_json_set_string(job, "owner", onc_json_string(record, "owner"));
    onc_json_set_string(job, "authorities", onc_json_string(record, "authorities"));
    onc_json_set_string(job, "recipe", onc_json_string(record, "recipe"));
    onc_json_set_string(job, "key_store",
                        onc_json_bool(record, "needs_file") ? "File"
                                                            : onc_json_string(request, "KeyStore"));
    return add_challenge(enrolment, job, error);
}

json_t *
oncd_task_make_job(const OncdEnrolment *enrolment, OncdTask task, GError **error)
{
    static const char *const operations[] = {[ONCD_TASK_REMOVE] = "remove",
                                             [ONCD_TASK_CHECK] = "check",
                                             [ONCD_TASK_ENROL] = "enrol",
                                             [ONCD_TASK_RETIRE] = "retire"};
    g_autoptr(json_t) job =
        json_pack("{ss ss}", "operation", operations[task], "folder", enrolment->folder);

    if (task == ONCD_TASK_RETIRE)
        json_object_set_new(job, "generation", json_integer(find_first_kept(enrolment)));
    if (task == ONCD_TASK_ENROL && !add_request(enrolment, job, error))
        return NULL;
    return g_steal_pointer(&job);
}
