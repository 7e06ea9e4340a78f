#include "enroller/job.h"

#include <glib/gi18n-lib.h>

#define DEFAULT_TIMEOUT 30
#define MAX_NAME 128

static const EnrollerKeyType key_types[] = {
    {"RSA-2048", GNUTLS_PK_RSA, 2048, GNUTLS_DIG_SHA256},
    {"RSA-3072", GNUTLS_PK_RSA, 3072, GNUTLS_DIG_SHA256},
    {"P-256", GNUTLS_PK_ECDSA, GNUTLS_CURVE_TO_BITS(GNUTLS_ECC_CURVE_SECP256R1), GNUTLS_DIG_SHA256},
    {"P-384", GNUTLS_PK_ECDSA, GNUTLS_CURVE_TO_BITS(GNUTLS_ECC_CURVE_SECP384R1), GNUTLS_DIG_SHA384},
};

gboolean
enroller_is_plain_name(const char *name)
{
    return name && name[0] && name[0] != '.' && strlen(name) <= MAX_NAME &&
           !name[strspn(name, G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "._-")];
}

static gboolean
fail_field(GError **error, const char *field)
{
    return enroller_fail(error, ENROLLER_ERROR_JOB, _("the job has no valid \"%s\""), field);
}

static const EnrollerKeyType *
find_key_type(const char *name)
{
    for (gsize i = 0; i < G_N_ELEMENTS(key_types); i++) {
        if (!name || g_str_equal(name, key_types[i].name))
            return &key_types[i];
    }
    return NULL;
}

static GPtrArray *
read_pins(const char *pem)
{
    g_autoptr(GBytes) bytes = g_bytes_new_static(pem, pem ? strlen(pem) : 0);

    return pem ? oncd_certificate_list_from_bytes(bytes, NULL) : NULL;
}

static gboolean
read_enrolment(EnrollerJob *job, GError **error)
{
    static const char *const key_stores[] = {"File", "TPM", "PreferTPM", NULL};
    const char *challenge = onc_json_string(job->json, "challenge");
    const char *recipe = onc_json_string(job->json, "recipe");
    gint64 timeout = onc_json_int(job->json, "timeout");

    job->profile = json_object_get(job->json, "profile");
    job->key_type = find_key_type(onc_json_string(job->profile, "KeyType"));
    job->key_store = onc_json_string(job->json, "key_store");
    job->owner = onc_json_string(job->json, "owner");
    job->recipe = recipe ? recipe : "";
    job->challenge = challenge && challenge[0] ? challenge : NULL;
    job->no_challenge = onc_json_string(job->json, "no_challenge");
    job->pins = read_pins(onc_json_string(job->json, "authorities"));
    job->timeout = timeout > 0 ? MIN(timeout, ENROLLER_MAX_SECONDS) : DEFAULT_TIMEOUT;

    if (!json_is_object(job->profile))
        return fail_field(error, "profile");
    if (!job->key_type)
        return fail_field(error, "KeyType");
    if (!job->key_store || !g_strv_contains(key_stores, job->key_store))
        return fail_field(error, "key_store");
    return job->pins || fail_field(error, "authorities");
}

static gboolean
read_fields(EnrollerJob *job, GError **error)
{
    static const char *const operations[] = {"enrol", "check", "retire", "remove", NULL};

    job->operation = onc_json_string(job->json, "operation");
    job->folder = onc_json_string(job->json, "folder");
    if (!job->operation || !g_strv_contains(operations, job->operation))
        return fail_field(error, "operation");
    if (!enroller_is_plain_name(job->folder))
        return fail_field(error, "folder");
    if (g_str_equal(job->operation, "retire") && onc_json_int(job->json, "generation") < 1)
        return fail_field(error, "generation");
    return !g_str_equal(job->operation, "enrol") || read_enrolment(job, error);
}

EnrollerJob *
enroller_job_parse(GBytes *text, GError **error)
{
    g_autoptr(EnrollerJob) job = g_new0(EnrollerJob, 1);

    /* Jansson's own message would quote the text, and so perhaps the challenge. */
    job->json = json_loadb(g_bytes_get_data(text, NULL), g_bytes_get_size(text), 0, NULL);
    if (!json_is_object(job->json)) {
        enroller_fail(error, ENROLLER_ERROR_JOB, _("the job is not a JSON object"));
        return NULL;
    }
    return read_fields(job, error) ? g_steal_pointer(&job) : NULL;
}

void
enroller_job_free(EnrollerJob *job)
{
    g_clear_pointer(&job->pins, g_ptr_array_unref);
    json_decref(job->json);
    g_free(job);
}
