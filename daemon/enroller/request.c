#include "enroller/request.h"

#include <gio/gio.h>
#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>

#define OID_UPN "1.3.6.1.4.1.311.20.2.3"
#define DAY ((gint64) 24 * 60 * 60)

/* From the widest to the narrowest, as they stand in a name. */
static const struct {
    const char *field;
    const char *oid;
} attributes[] = {
    {"Country", GNUTLS_OID_X520_COUNTRY_NAME},
    {"State", GNUTLS_OID_X520_STATE_OR_PROVINCE_NAME},
    {"Locality", GNUTLS_OID_X520_LOCALITY_NAME},
    {"Organization", GNUTLS_OID_X520_ORGANIZATION_NAME},
    {"OrganizationalUnit", GNUTLS_OID_X520_ORGANIZATIONAL_UNIT_NAME},
    {"CommonName", GNUTLS_OID_X520_COMMON_NAME},
    {"SerialNumber", "2.5.4.5"},
    {"EmailAddress", GNUTLS_OID_PKCS9_EMAIL},
};

static const struct {
    const char *type;
    gnutls_x509_subject_alt_name_t kind;
} text_names[] = {
    {"DNS", GNUTLS_SAN_DNSNAME},
    {"EMAIL", GNUTLS_SAN_RFC822NAME},
    {"URI", GNUTLS_SAN_URI},
};

static int
add_address(gnutls_x509_crq_t request, const char *value)
{
    g_autoptr(GInetAddress) address = g_inet_address_new_from_string(value);

    if (!address)
        return GNUTLS_E_PARSING_ERROR;
    return gnutls_x509_crq_set_subject_alt_name(
        request, GNUTLS_SAN_IPADDRESS, g_inet_address_to_bytes(address),
        g_inet_address_get_native_size(address), GNUTLS_FSAN_APPEND);
}

static int
add_alternative_name(gnutls_x509_crq_t request, const char *type, const char *value)
{
    if (!type || !value || !value[0])
        return GNUTLS_E_PARSING_ERROR;
    if (g_str_equal(type, "IP"))
        return add_address(request, value);
    if (g_str_equal(type, "UPN"))
        return gnutls_x509_crq_set_subject_alt_othername(request, OID_UPN, value, strlen(value),
                                                         GNUTLS_FSAN_APPEND |
                                                             GNUTLS_FSAN_ENCODE_UTF8_STRING);
    for (gsize i = 0; i < G_N_ELEMENTS(text_names); i++) {
        if (g_str_equal(type, text_names[i].type))
            return gnutls_x509_crq_set_subject_alt_name(request, text_names[i].kind, value,
                                                        strlen(value), GNUTLS_FSAN_APPEND);
    }
    return GNUTLS_E_X509_UNKNOWN_SAN;
}

static gboolean
fail_name(GError **error, const char *field, const char *value)
{
    return enroller_fail(error, ENROLLER_ERROR_JOB, _("a request cannot have \"%s\" as its %s"),
                         value ? value : "", field ? field : "SubjectAlternativeNames");
}

static gboolean
add_names(gnutls_x509_crq_t request, const json_t *profile, GError **error)
{
    const json_t *subject = json_object_get(profile, "Subject");
    gboolean named = FALSE;
    json_t *name;
    gsize i;

    for (i = 0; i < G_N_ELEMENTS(attributes); i++) {
        const char *value = onc_json_string(subject, attributes[i].field);

        if (!value || !value[0])
            continue;
        if (gnutls_x509_crq_set_dn_by_oid(request, attributes[i].oid, 0, value, strlen(value)) < 0)
            return fail_name(error, attributes[i].field, value);
        named = TRUE;
    }
    json_array_foreach (json_object_get(profile, "SubjectAlternativeNames"), i, name) {
        const char *type = onc_json_string(name, "Type");
        const char *value = onc_json_string(name, "Value");

        if (add_alternative_name(request, type, value) < 0)
            return fail_name(error, type, value);
    }
    return named || enroller_fail(error, ENROLLER_ERROR_JOB, _("the profile's Subject is empty"));
}

gnutls_x509_crq_t
enroller_request_new(const json_t *profile, GError **error)
{
    g_auto(gnutls_x509_crq_t) request = NULL;

    oncd_gnutls_must(gnutls_x509_crq_init(&request));
    oncd_gnutls_must(gnutls_x509_crq_set_version(request, 1));
    return add_names(request, profile, error) ? g_steal_pointer(&request) : NULL;
}

static guint
key_usage(const EnrollerKey *key)
{
    return GNUTLS_KEY_DIGITAL_SIGNATURE |
           (enroller_key_is_rsa(key) ? GNUTLS_KEY_KEY_ENCIPHERMENT : 0);
}

GBytes *
enroller_request_make(const EnrollerJob *job, const EnrollerKey *key, const char *challenge,
                      gnutls_x509_crt_fmt_t format, GError **error)
{
    g_auto(gnutls_x509_crq_t) request = enroller_request_new(job->profile, error);
    g_auto(gnutls_privkey_t) private = NULL;
    gnutls_datum_t encoded;
    guint8 *copy;
    gsize size;
    int result;

    if (!request)
        return NULL;
    oncd_gnutls_must(gnutls_x509_crq_set_pubkey(request, key->public));
    oncd_gnutls_must(gnutls_x509_crq_set_key_usage(request, key_usage(key)));
    oncd_gnutls_must(gnutls_x509_crq_set_key_purpose_oid(request, GNUTLS_KP_TLS_WWW_CLIENT, 0));
    if (challenge && gnutls_x509_crq_set_challenge_password(request, challenge) < 0) {
        enroller_fail(error, ENROLLER_ERROR_JOB,
                      _("the challenge has characters that a request cannot hold"));
        return NULL;
    }
    if ((result = enroller_key_load(key, &private)) < 0 ||
        (result = gnutls_x509_crq_privkey_sign(request, private, job->key_type->digest, 0)) < 0) {
        enroller_key_fail(key, result, error);
        return NULL;
    }
    oncd_gnutls_must(gnutls_x509_crq_export2(request, format, &encoded));
    size = encoded.size;
    copy = memcpy(g_malloc0(size + 1), encoded.data, size);
    onc_secret_free(oncd_datum_steal_text(&encoded));
    return onc_secret_bytes_take(copy, size);
}

char *
enroller_request_subject(const json_t *profile)
{
    g_auto(gnutls_x509_crq_t) request = enroller_request_new(profile, NULL);
    gnutls_datum_t text = {0};

    if (request)
        gnutls_x509_crq_get_dn3(request, &text, 0);
    return oncd_datum_steal_text(&text);
}

char *
enroller_request_self_sign(const json_t *profile, const EnrollerKey *key)
{
    const json_t *subject = json_object_get(profile, "Subject");
    g_auto(gnutls_x509_crt_t) x509 = NULL;
    g_auto(gnutls_privkey_t) private = NULL;
    gint64 now = g_get_real_time() / G_USEC_PER_SEC;
    gnutls_datum_t pem;
    guint8 serial[16];

    oncd_gnutls_must(gnutls_x509_crt_init(&x509));
    for (gsize i = 0; i < G_N_ELEMENTS(attributes); i++) {
        const char *value = onc_json_string(subject, attributes[i].field);

        if (value && value[0])
            oncd_gnutls_must(
                gnutls_x509_crt_set_dn_by_oid(x509, attributes[i].oid, 0, value, strlen(value)));
    }
    oncd_gnutls_must(gnutls_rnd(GNUTLS_RND_NONCE, serial, sizeof serial));
    serial[0] = 1;
    oncd_gnutls_must(gnutls_x509_crt_set_version(x509, 3));
    oncd_gnutls_must(gnutls_x509_crt_set_serial(x509, serial, sizeof serial));
    oncd_gnutls_must(gnutls_x509_crt_set_pubkey(x509, key->public));
    oncd_gnutls_must(gnutls_x509_crt_set_key_usage(x509, key_usage(key)));

    /* It must outlast a request that waits for approval. */
    oncd_gnutls_must(gnutls_x509_crt_set_activation_time(x509, MAX(now - DAY, 0)));
    oncd_gnutls_must(gnutls_x509_crt_set_expiration_time(x509, now + 365 * DAY));
    oncd_gnutls_must(enroller_key_load(key, &private));
    oncd_gnutls_must(gnutls_x509_crt_privkey_sign(x509, x509, private, GNUTLS_DIG_SHA256, 0));
    oncd_gnutls_must(gnutls_x509_crt_export2(x509, GNUTLS_X509_FMT_PEM, &pem));
    return oncd_datum_steal_text(&pem);
}
