#include "enroller/enrol.h"

#include <glib/gi18n-lib.h>

#include "enroller/exchange.h"
#include "enroller/request.h"
#include "enroller/token.h"
#include "enroller/tpm.h"

/* Seconds between polls, if the authority does not say; and the most that it may ask for. */
#define FIRST_POLL 5
#define LAST_POLL 3600
#define MAX_POLL 86400

#define MAX_FAILED_POLLS 5

typedef struct {
    const char *name;
    gboolean (*check)(const json_t *profile, GError **error);
    gboolean (*ask)(EnrollerExchange *exchange, GError **error);
    gboolean old_key_decrypts; /* when it vouches for a request */
    gboolean old_key_signs;    /* so that a refusal may be due to it */
} Protocol;

static const Protocol protocols[] = {
    {"SCEP", enroller_scep_check, enroller_scep_ask, TRUE, TRUE},
    {"EST", enroller_est_check, enroller_est_ask, FALSE, TRUE},
    {"Command", enroller_command_check, enroller_command_ask, FALSE, FALSE},
};

typedef struct {
    const EnrollerJob *job;
    EnrollerFolder *folder;
    const Protocol *protocol;
    EnrollerExchange exchange;
    EnrollerKey *key;

    /* If this is a renewal. The key is NULL if it cannot vouch in this protocol. */
    const json_t *old_pair;
    OncdCertificate *old_certificate; /* NULL too if the recipe has changed since */
    EnrollerKey *old_key;
} Enrolment;

static gint64
now(void)
{
    return g_get_real_time() / G_USEC_PER_SEC;
}

gboolean
enroller_check_key(const json_t *record, GError **error)
{
    gboolean in_tpm = onc_json_string(record, "key_uri") != NULL;
    g_autoptr(GError) failure = NULL;
    g_autoptr(EnrollerKey) key = NULL;

    if (in_tpm && !enroller_tpm_load(error))
        return FALSE;
    if ((key = enroller_key_open(record, &failure)))
        return TRUE;
    if (in_tpm && enroller_token_has_lost(record))
        return enroller_fail(error, ENROLLER_ERROR_KEY_LOST,
                             _("the TPM no longer has the key; it may have been cleared"));
    g_propagate_error(error, g_steal_pointer(&failure));
    return FALSE;
}

static const Protocol *
check_profile(const json_t *profile, GError **error)
{
    g_auto(gnutls_x509_crq_t) request = enroller_request_new(profile, error);

    if (!request)
        return NULL;
    for (gsize i = 0; i < G_N_ELEMENTS(protocols); i++) {
        if (g_strcmp0(onc_json_string(profile, "Protocol"), protocols[i].name) == 0)
            return protocols[i].check(profile, error) ? &protocols[i] : NULL;
    }
    enroller_fail(error, ENROLLER_ERROR_JOB, _("the job has no valid \"%s\""), "Protocol");
    return NULL;
}

/* A digest of all that a stored request depends on, whatever the daemon's recipe covers. */
static char *
describe_order(const EnrollerJob *job)
{
    static const char *const fields[] = {"Protocol",  "URL",     "Command",
                                         "CAProfile", "Subject", "SubjectAlternativeNames"};
    g_autoptr(json_t) parts = json_pack("[sss]", job->recipe, job->key_store, job->key_type->name);
    g_autofree char *text = NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(fields); i++) {
        json_t *value = json_object_get(job->profile, fields[i]);

        json_array_append(parts, value ? value : json_null());
    }
    text = onc_json_dump(parts, JSON_COMPACT | JSON_SORT_KEYS);
    return onc_sha256_hex(text, strlen(text));
}

static char *
describe_names(const EnrollerJob *job)
{
    g_autoptr(json_t) parts = json_pack("[O?O?]", json_object_get(job->profile, "Subject"),
                                        json_object_get(job->profile, "SubjectAlternativeNames"));
    g_autofree char *text = onc_json_dump(parts, JSON_COMPACT | JSON_SORT_KEYS);

    return onc_sha256_hex(text, strlen(text));
}

/* A kill may have come between storing the pair and deleting its request. */
static gboolean
is_fulfilled(const EnrollerFolder *folder)
{
    return onc_json_int(folder->request, "after") < folder->last_generation;
}

/* Drops a stored request that can come to nothing. */
static gboolean
review_request(Enrolment *self, const char *order, GError **error)
{
    const json_t *request = self->folder->request;
    g_autoptr(GError) failure = NULL;

    if (!request)
        return TRUE;
    if (g_strcmp0(onc_json_string(request, "order"), order) == 0 && !is_fulfilled(self->folder)) {
        if (enroller_check_key(request, &failure))
            return TRUE;
        if (enroller_cause(failure) != ENROLLER_ERROR_KEY_LOST &&
            !(enroller_cause(failure) == ENROLLER_ERROR_NO_TPM &&
              g_str_equal(self->job->key_store, "PreferTPM"))) {
            g_propagate_error(error, g_steal_pointer(&failure));
            return FALSE;
        }
    }
    return enroller_folder_drop_request(self->folder, error);
}

static gboolean
make_key(Enrolment *self, json_t *request, GError **error)
{
    const EnrollerJob *job = self->job;
    g_autoptr(GError) failure = NULL;
    g_autoptr(OncSecret) pem = NULL;

    if (!g_str_equal(job->key_store, "File")) {
        onc_json_set_string(request, "key_store", "TPM");
        if (enroller_token_make_key(self->folder, job, request, &failure))
            return TRUE;
        if (g_str_equal(job->key_store, "TPM") ||
            enroller_cause(failure) != ENROLLER_ERROR_NO_TPM) {
            g_propagate_error(error, g_steal_pointer(&failure));
            return FALSE;
        }
    }
    pem = enroller_key_generate(job->key_type->algorithm, job->key_type->bits);
    onc_json_set_string(request, "key_store", "File");
    onc_json_set_string(request, "key", pem);
    return TRUE;
}

/* After this, the key is on the disk. */
static gboolean
prepare_request(Enrolment *self, GError **error)
{
    EnrollerFolder *folder = self->folder;
    g_autofree char *order = describe_order(self->job);

    if (!review_request(self, order, error))
        return FALSE;
    if (!folder->request) {
        g_autoptr(json_t) request =
            json_pack("{ss sI}", "order", order, "after", (json_int_t) folder->last_generation);

        if (!make_key(self, request, error) ||
            !enroller_folder_save(folder, ENROLLER_REQUEST_FILE, request, error))
            return FALSE;
        folder->request = g_steal_pointer(&request);
    }
    return TRUE;
}

/* A pair vouches for its names also after another change, such as a further pin. The challenge may
 * have been good only once. */
static void
find_old_pair(Enrolment *self)
{
    const json_t *pair = enroller_folder_newest(self->folder);
    gboolean is_same = g_strcmp0(onc_json_string(pair, "recipe"), self->job->recipe) == 0;
    g_autofree char *names = describe_names(self->job);
    g_autoptr(OncdCertificate) certificate = NULL;
    g_autoptr(EnrollerKey) key = NULL;

    if (!is_same &&
        (!self->protocol->old_key_signs || g_strcmp0(onc_json_string(pair, "names"), names) != 0))
        return;
    certificate = oncd_certificate_from_text(onc_json_string(pair, "certificate"), NULL);
    if (!certificate || certificate->not_after < now() ||
        (onc_json_string(pair, "key_uri") && !enroller_tpm_load(NULL)) ||
        !(key = enroller_key_open(pair, NULL)))
        return;
    self->old_pair = pair;
    self->old_certificate = is_same ? g_steal_pointer(&certificate) : NULL;
    if (!self->protocol->old_key_decrypts || enroller_key_is_rsa(key))
        self->old_key = g_steal_pointer(&key);
}

static gboolean
ask_as(Enrolment *self, gboolean vouched, json_t *progress, GError **error)
{
    EnrollerExchange *exchange = &self->exchange;

    exchange->old_pair = vouched ? self->old_pair : NULL;
    exchange->old_key = vouched ? self->old_key : NULL;
    json_decref(exchange->progress);
    exchange->progress = json_is_object(progress) ? json_deep_copy(progress) : json_object();
    return self->protocol->ask(exchange, error);
}

/* A renewal has two ways: the old pair vouches for it, or the challenge alone does. If the
 * authority refuses one, the other may do. The TPM decrypts only if nothing else helps, and after a
 * change the authority may not know the old pair. */
static gboolean
ask(Enrolment *self, GError **error)
{
    const json_t *pending = json_object_get(self->folder->request, "pending");
    gboolean has_choice = self->old_key && self->job->challenge && self->protocol->old_key_signs;
    gboolean vouched = self->old_key != NULL;
    g_autoptr(GError) failure = NULL;

    if (pending && (vouched || !onc_json_bool(pending, "vouched")))
        return ask_as(self, onc_json_bool(pending, "vouched"), json_object_get(pending, "progress"),
                      error);
    if (!vouched && self->job->no_challenge)
        return enroller_fail(error, ENROLLER_ERROR_CHALLENGE, "%s", self->job->no_challenge);
    if (!has_choice)
        return ask_as(self, vouched, NULL, error);

    vouched = self->old_certificate && !(self->old_key->in_tpm && self->protocol->old_key_decrypts);
    if (ask_as(self, vouched, NULL, &failure))
        return TRUE;
    if (enroller_cause(failure) == ENROLLER_ERROR_REFUSED)
        return ask_as(self, !vouched, NULL, error);
    g_propagate_error(error, g_steal_pointer(&failure));
    return FALSE;
}

static gboolean
store_pending(Enrolment *self, json_t *result, GError **error)
{
    json_t *request = self->folder->request;
    json_t *pending = onc_json_ensure_object(request, "pending");
    gint64 since = onc_json_int(pending, "since") > 0 ? onc_json_int(pending, "since") : now();
    gint64 wanted = self->exchange.retry_after;
    gint64 wait =
        wanted > 0 ? MIN(wanted, MAX_POLL) : CLAMP((now() - since) / 2, FIRST_POLL, LAST_POLL);

    json_object_set_new(pending, "since", json_integer(since));
    json_object_set_new(pending, "vouched", json_boolean(self->exchange.old_pair));
    json_object_del(pending, "failures");
    json_object_set(pending, "progress", self->exchange.progress);
    if (!enroller_folder_save(self->folder, ENROLLER_REQUEST_FILE, request, error))
        return FALSE;
    onc_json_set_string(result, "status", "pending");
    onc_json_set_string(result, "message", _("the request waits for the authority's approval"));
    json_object_set_new(result, "retry_after", json_integer(wait));
    return TRUE;
}

static char *
chain_text(const GPtrArray *path)
{
    GString *text = g_string_new(NULL);

    for (guint i = 1; i < path->len; i++) {
        const OncdCertificate *issuer = path->pdata[i];

        if (!issuer->self_issued)
            g_string_append(text, issuer->pem);
    }
    return g_string_free(text, FALSE);
}

static gboolean
store_pair(Enrolment *self, json_t *result, GError **error)
{
    static const char *const inherited[] = {"key_store", "key", "key_uri", "pin"};
    EnrollerExchange *exchange = &self->exchange;
    g_autofree char *key_id = enroller_key_id(self->key);
    g_autofree char *names = describe_names(self->job);
    g_autoptr(GPtrArray) path = NULL;
    g_autoptr(json_t) pair = NULL;
    g_autofree char *chain = NULL;

    exchange->trust.now = now();
    path = enroller_verify_issued(&exchange->trust, exchange->certificates, key_id,
                                  self->old_certificate, error);
    if (!path)
        return FALSE;
    chain = chain_text(path);
    pair = json_pack("{ss ss ss sI}", "certificate", ((OncdCertificate *) path->pdata[0])->pem,
                     "chain", chain, "recipe", self->job->recipe, "issued", (json_int_t) now());
    onc_json_set_string(pair, "names", names);
    for (gsize i = 0; i < G_N_ELEMENTS(inherited); i++)
        onc_json_set_string(pair, inherited[i],
                            onc_json_string(self->folder->request, inherited[i]));
    if (!enroller_folder_add_pair(self->folder, pair, error))
        return FALSE;

    /* If this fails, the next job sees that the request is fulfilled. */
    enroller_folder_drop_request(self->folder, NULL);
    onc_json_set_string(result, "status", "issued");
    json_object_set(result, "generation", json_object_get(pair, "generation"));
    return TRUE;
}

/* A server that has forgotten the request may fail each poll, and must then be sent it again. */
static void
count_failed_poll(EnrollerFolder *folder)
{
    json_t *pending = json_object_get(folder->request, "pending");
    gint64 count = CLAMP(onc_json_int(pending, "failures"), 0, MAX_FAILED_POLLS) + 1;

    if (!pending)
        return;
    json_object_set_new(pending, "failures", json_integer(count));
    if (count >= MAX_FAILED_POLLS)
        json_object_del(folder->request, "pending");
    enroller_folder_save(folder, ENROLLER_REQUEST_FILE, folder->request, NULL);
}

/* The key stays as long as a certificate for it may yet come. Nothing here needs to succeed. */
static void
draw_conclusion(EnrollerFolder *folder, EnrollerError cause)
{
    switch (cause) {
    case ENROLLER_ERROR_REFUSED:
    case ENROLLER_ERROR_WRONG_KEY:
    case ENROLLER_ERROR_EXPIRED:
    case ENROLLER_ERROR_UNCHAINED:
    case ENROLLER_ERROR_UNSUITABLE:
    case ENROLLER_ERROR_NOT_NEWER:
    case ENROLLER_ERROR_KEY_LOST:
        if (enroller_folder_drop_request(folder, NULL))
            enroller_token_sweep(folder, NULL);
        break;
    case ENROLLER_ERROR_SERVER:
    case ENROLLER_ERROR_MALFORMED:
        count_failed_poll(folder);
        break;
    default:
        break;
    }
}

static gboolean
converse(Enrolment *self, json_t *result, GError **error)
{
    gboolean succeeded;

    find_old_pair(self);
    self->exchange.key = self->key = enroller_key_open(self->folder->request, error);
    succeeded = self->key && ask(self, error) &&
                (self->exchange.certificates ? store_pair : store_pending)(self, result, error);

    g_clear_pointer(&self->exchange.certificates, g_ptr_array_unref);
    g_clear_pointer(&self->exchange.progress, json_decref);
    g_clear_pointer(&self->old_certificate, oncd_certificate_unref);
    g_clear_pointer(&self->old_key, enroller_key_free);
    g_clear_pointer(&self->key, enroller_key_free);
    return succeeded;
}

gboolean
enroller_enrol(const EnrollerJob *job, EnrollerFolder *folder, json_t *result, GError **error)
{
    Enrolment self = {
        .job = job,
        .folder = folder,
        .protocol = check_profile(job->profile, error),
        .exchange = {.job = job, .trust = {.pins = job->pins, .now = now()}},
    };
    g_autoptr(GError) failure = NULL;

    if (!self.protocol || !enroller_verify_clock(&self.exchange.trust, error) ||
        !prepare_request(&self, error))
        return FALSE;
    onc_json_set_string(result, "key_store", onc_json_string(folder->request, "key_store"));
    if (converse(&self, result, &failure))
        return TRUE;
    draw_conclusion(folder, enroller_cause(failure));
    if (job->no_challenge && enroller_cause(failure) == ENROLLER_ERROR_REFUSED)
        return enroller_fail(error, ENROLLER_ERROR_REFUSED, "%s; %s", failure->message,
                             job->no_challenge);
    g_propagate_error(error, g_steal_pointer(&failure));
    return FALSE;
}
