#include "pki/x509.h"

#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>
#include <gnutls/x509-ext.h>

G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_subject_alt_names_t, gnutls_subject_alt_names_deinit, NULL)

#define MAX_BUNDLE_LENGTH 256
#define MAX_CHAIN_LENGTH 16
#define MAX_REMEMBERED_SIGNERS 256

typedef struct {
    OncdCertificate fields;
    GBytes *der;

    /* Thousands of networks ask the same questions of one certificate, so answers are kept. */
    GMutex lock;
    GHashTable *signers; /* fingerprint to whether that certificate signed this one */
    json_t *names;       /* see read_names() */
} Certificate;

static const struct {
    const char *key;
    const char *oid;
} name_parts[] = {
    {"CommonName", GNUTLS_OID_X520_COMMON_NAME},
    {"Locality", GNUTLS_OID_X520_LOCALITY_NAME},
    {"Organization", GNUTLS_OID_X520_ORGANIZATION_NAME},
    {"OrganizationalUnit", GNUTLS_OID_X520_ORGANIZATIONAL_UNIT_NAME},
};

static void
certificate_clear(gpointer data)
{
    Certificate *self = data;

    g_free(self->fields.pem);
    g_free(self->fields.fingerprint);
    g_free(self->fields.subject);
    g_free(self->fields.chain_pem);
    onc_secret_free(self->fields.key_pem);
    g_free(self->fields.certificate_uri);
    g_free(self->fields.key_uri);
    onc_secret_free(self->fields.pin);
    g_clear_pointer(&self->fields.others, g_ptr_array_unref);
    g_bytes_unref(self->der);
    g_mutex_clear(&self->lock);
    g_clear_pointer(&self->signers, g_hash_table_unref);
    json_decref(self->names);
}

OncdCertificate *
oncd_certificate_ref(OncdCertificate *certificate)
{
    return g_atomic_rc_box_acquire(certificate);
}

void
oncd_certificate_unref(OncdCertificate *certificate)
{
    g_atomic_rc_box_release_full(certificate, certificate_clear);
}

static char *
x509_to_pem(gnutls_x509_crt_t x509)
{
    gnutls_datum_t pem;

    oncd_gnutls_must(gnutls_x509_crt_export2(x509, GNUTLS_X509_FMT_PEM, &pem));
    return oncd_datum_steal_text(&pem);
}

static char *
x509_name(gnutls_x509_crt_t x509, int (*get)(gnutls_x509_crt_t, gnutls_datum_t *, unsigned))
{
    g_autofree char *text = NULL;
    gnutls_datum_t name;

    /* A certificate may be named by its alternative names alone. */
    if (get(x509, &name, 0) < 0)
        return g_strdup("");
    text = oncd_datum_steal_text(&name);
    return onc_printable(text);
}

OncdCertificate *
oncd_certificate_from_x509(gnutls_x509_crt_t x509)
{
    Certificate *self = g_atomic_rc_box_new0(Certificate);
    gnutls_datum_t der;

    oncd_gnutls_must(gnutls_x509_crt_export2(x509, GNUTLS_X509_FMT_DER, &der));
    self->der = g_bytes_new_with_free_func(der.data, der.size, gnutls_free, der.data);
    self->fields.pem = x509_to_pem(x509);
    self->fields.fingerprint = onc_sha256_hex(der.data, der.size);
    self->fields.subject = x509_name(x509, gnutls_x509_crt_get_dn3);
    self->fields.not_before = gnutls_x509_crt_get_activation_time(x509);
    self->fields.not_after = gnutls_x509_crt_get_expiration_time(x509);
    self->fields.self_issued = gnutls_x509_crt_check_issuer(x509, x509) != 0;
    self->fields.is_authority = gnutls_x509_crt_get_ca_status(x509, NULL) > 0;
    g_mutex_init(&self->lock);
    return &self->fields;
}

gnutls_x509_crt_t
oncd_certificate_to_x509(const OncdCertificate *certificate)
{
    gnutls_datum_t der = oncd_datum_from_bytes(((const Certificate *) certificate)->der);
    gnutls_x509_crt_t x509;

    oncd_gnutls_must(gnutls_x509_crt_init(&x509));
    oncd_gnutls_must(gnutls_x509_crt_import(x509, &der, GNUTLS_X509_FMT_DER));
    return x509;
}

/* All of `list` but the first, or NULL if that leaves nothing. */
static char *
rest_to_pem(const GPtrArray *list)
{
    GString *text = g_string_new(NULL);

    for (guint i = 1; i < list->len; i++) {
        g_autofree char *pem = x509_to_pem(list->pdata[i]);

        g_string_append(text, pem);
    }
    return g_string_free(text, text->len == 0);
}

static gboolean
same_x509(gconstpointer a, gconstpointer b)
{
    return gnutls_x509_crt_equals((gnutls_x509_crt_t) a, (gnutls_x509_crt_t) b);
}

static gnutls_x509_crt_t
find_next_issuer(GPtrArray *chain, const GPtrArray *others)
{
    gnutls_x509_crt_t last = chain->pdata[chain->len - 1];

    for (guint i = 0; i < others->len; i++) {
        if (gnutls_x509_crt_check_issuer(last, others->pdata[i]) &&
            !g_ptr_array_find_with_equal_func(chain, others->pdata[i], same_x509, NULL))
            return others->pdata[i];
    }
    return NULL;
}

OncdCertificate *
oncd_certificate_from_chain(gnutls_x509_crt_t leaf, const GPtrArray *others)
{
    OncdCertificate *certificate = oncd_certificate_from_x509(leaf);
    g_autoptr(GPtrArray) chain = g_ptr_array_new();

    for (gnutls_x509_crt_t next = leaf; next && chain->len < MAX_CHAIN_LENGTH;
         next = find_next_issuer(chain, others))
        g_ptr_array_add(chain, next);
    certificate->chain_pem = rest_to_pem(chain);
    return certificate;
}

static gboolean
key_fits(gnutls_x509_privkey_t key, gnutls_x509_crt_t x509)
{
    guint8 ours[32], theirs[32];
    size_t our_size = sizeof ours, their_size = sizeof theirs;

    return gnutls_x509_privkey_get_key_id(key, GNUTLS_KEYID_USE_SHA256, ours, &our_size) == 0 &&
           gnutls_x509_crt_get_key_id(x509, GNUTLS_KEYID_USE_SHA256, theirs, &their_size) == 0 &&
           memcmp(ours, theirs, sizeof ours) == 0;
}

OncdCertificate *
oncd_certificate_from_key(gnutls_x509_privkey_t key, const GPtrArray *list, GError **error)
{
    gnutls_x509_crt_t leaf = NULL;
    OncdCertificate *certificate;
    gnutls_datum_t pem;
    int result;

    /* A renewal may have kept the key. */
    for (guint i = 0; i < list->len; i++) {
        if (key_fits(key, list->pdata[i]) &&
            (!leaf || gnutls_x509_crt_get_activation_time(list->pdata[i]) >
                          gnutls_x509_crt_get_activation_time(leaf)))
            leaf = list->pdata[i];
    }
    if (!leaf) {
        onc_fail(error, ONC_ERROR_NOT_FOUND,
                 _("the private key belongs to none of the certificates that come with it"));
        return NULL;
    }
    result =
        gnutls_x509_privkey_export2_pkcs8(key, GNUTLS_X509_FMT_PEM, NULL, GNUTLS_PKCS_PLAIN, &pem);
    if (result < 0) {
        onc_fail(error, ONC_ERROR_INVALID, _("the private key cannot be used (%s)"),
                 gnutls_strerror(result));
        return NULL;
    }
    certificate = oncd_certificate_from_chain(leaf, list);
    certificate->key_pem = oncd_datum_steal_text(&pem);
    return certificate;
}

static GPtrArray *
certificates_from(const GPtrArray *list, guint first)
{
    GPtrArray *all = g_ptr_array_new_with_free_func((GDestroyNotify) oncd_certificate_unref);

    for (guint i = first; i < list->len; i++)
        g_ptr_array_add(all, oncd_certificate_from_x509(list->pdata[i]));
    return all;
}

OncdCertificate *
oncd_certificate_from_text(const char *text, GError **error)
{
    g_autoptr(GBytes) bytes = g_bytes_new_static(text, strlen(text));
    g_autoptr(GPtrArray) list = oncd_x509_list_read(bytes, error);
    OncdCertificate *certificate;

    if (!list)
        return NULL;
    if (list->len > MAX_BUNDLE_LENGTH) {
        onc_fail(error, ONC_ERROR_LIMIT, _("this holds more than the limit of %d certificates"),
                 MAX_BUNDLE_LENGTH);
        return NULL;
    }
    certificate = oncd_certificate_from_x509(list->pdata[0]);
    certificate->chain_pem = rest_to_pem(list);
    certificate->others = list->len > 1 ? certificates_from(list, 1) : NULL;
    return certificate;
}

void
oncd_certificate_add_all(GPtrArray *list, const OncdCertificate *bundle)
{
    g_ptr_array_add(list, oncd_certificate_ref((OncdCertificate *) bundle));
    ONC_FOREACH (OncdCertificate, other, bundle->others)
        g_ptr_array_add(list, oncd_certificate_ref(other));
}

GPtrArray *
oncd_certificate_list_from_bytes(GBytes *bytes, GError **error)
{
    g_autoptr(GPtrArray) list = oncd_x509_list_read(bytes, error);

    return list ? certificates_from(list, 0) : NULL;
}

static gboolean
verify_signature(const OncdCertificate *certificate, const OncdCertificate *issuer)
{
    const guint flags = GNUTLS_VERIFY_DISABLE_CA_SIGN | GNUTLS_VERIFY_DISABLE_TIME_CHECKS |
                        GNUTLS_VERIFY_DISABLE_TRUSTED_TIME_CHECKS | GNUTLS_VERIFY_ALLOW_BROKEN |
                        GNUTLS_VERIFY_IGNORE_UNKNOWN_CRIT_EXTENSIONS;
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(certificate);
    g_auto(gnutls_x509_crt_t) signer = oncd_certificate_to_x509(issuer);
    guint status;

    /* Verification alone accepts any certificate as its own signer. */
    return gnutls_x509_crt_check_issuer(x509, signer) &&
           gnutls_x509_crt_verify(x509, &signer, 1, flags, &status) == 0 && status == 0;
}

gboolean
oncd_certificate_signed_by(const OncdCertificate *certificate, const OncdCertificate *issuer)
{
    Certificate *self = (Certificate *) certificate;
    gpointer answer;

    g_mutex_lock(&self->lock);
    if (!self->signers)
        self->signers = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    if (!g_hash_table_lookup_extended(self->signers, issuer->fingerprint, NULL, &answer)) {
        if (g_hash_table_size(self->signers) == MAX_REMEMBERED_SIGNERS)
            g_hash_table_remove_all(self->signers);
        answer = verify_signature(certificate, issuer) ? self : NULL;
        g_hash_table_insert(self->signers, g_strdup(issuer->fingerprint), answer);
    }
    g_mutex_unlock(&self->lock);
    return answer != NULL;
}

gboolean
oncd_certificate_is_rsa(const OncdCertificate *certificate)
{
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(certificate);

    return gnutls_x509_crt_get_pk_algorithm(x509, NULL) == GNUTLS_PK_RSA;
}

/* A name with a NUL in it, or that is no UTF-8, is passed over. */
static void
append_text(json_t *array, const char *text, size_t length)
{
    if (g_utf8_validate_len(text, length, NULL))
        json_array_append_new(array, json_stringn(text, length));
}

/* GnuTLS escapes even a single value as RFC 4514 asks: "Example\, Inc.". Returns the new length. */
static size_t
unescape(char *text, size_t length)
{
    size_t kept = 0;

    for (size_t i = 0; i < length; i++) {
        if (text[i] == '\\' && i + 1 < length && strchr(",+\"\\<>;# ", text[i + 1]))
            i++;
        text[kept++] = text[i];
    }
    return kept;
}

static json_t *
read_name_parts(gnutls_x509_crt_t x509, __typeof__(gnutls_x509_crt_get_dn_by_oid) get)
{
    json_t *parts = json_object();

    for (gsize i = 0; i < G_N_ELEMENTS(name_parts); i++) {
        json_t *values = json_array();

        for (guint n = 0; n < 64; n++) {
            char text[1024];
            size_t length = sizeof text;
            int result = get(x509, name_parts[i].oid, n, 0, text, &length);

            if (result == GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE)
                break;
            if (result >= 0)
                append_text(values, text, unescape(text, length));
        }
        json_object_set_new(parts, name_parts[i].key, values);
    }
    return parts;
}

static void
read_alternative_names(gnutls_x509_crt_t x509, json_t *emails, json_t *principals)
{
    g_auto(gnutls_subject_alt_names_t) names = NULL;
    gnutls_datum_t extension, value, oid;
    guint type;
    int result;

    if (gnutls_x509_crt_get_extension_by_oid2(x509, GNUTLS_X509EXT_OID_SAN, 0, &extension, NULL) <
        0)
        return;
    oncd_gnutls_must(gnutls_subject_alt_names_init(&names));
    result = gnutls_x509_ext_import_subject_alt_names(&extension, names, 0);
    gnutls_free(extension.data);
    for (guint i = 0;
         result >= 0 && gnutls_subject_alt_names_get(names, i, &type, &value, &oid) >= 0; i++) {
        gnutls_datum_t text;

        if (type == GNUTLS_SAN_RFC822NAME)
            append_text(emails, (const char *) value.data, value.size);
        if (type != GNUTLS_SAN_OTHERNAME ||
            gnutls_x509_othername_to_virtual((const char *) oid.data, &value, &type, &text) < 0)
            continue;
        if (type == GNUTLS_SAN_OTHERNAME_MSUSERPRINCIPAL)
            append_text(principals, (const char *) text.data, text.size);
        gnutls_free(text.data);
    }
}

static void
append_hex(json_t *array, gconstpointer data, gsize size)
{
    g_autofree char *hex = onc_hex(data, size);

    json_array_append_new(array, json_string(hex));
}

/* RSA's modulus, or an elliptic curve's uncompressed point. */
static GByteArray *
public_value(gnutls_x509_crt_t x509)
{
    GByteArray *value = g_byte_array_new();
    gnutls_datum_t x = {0}, y = {0};
    gnutls_ecc_curve_t curve;

    if (gnutls_x509_crt_get_pk_rsa_raw(x509, &x, &y) == 0) {
        guint sign = x.size > 0 && x.data[0] == 0;

        g_byte_array_append(value, x.data + sign, x.size - sign);
    } else if (gnutls_x509_crt_get_pk_algorithm(x509, NULL) == GNUTLS_PK_ECDSA &&
               gnutls_x509_crt_get_pk_ecc_raw(x509, &curve, &x, &y) == 0) {
        guint size = gnutls_ecc_curve_get_size(curve);

        g_byte_array_set_size(value, 1 + 2 * size);
        memset(value->data, 0, value->len);
        value->data[0] = 4;
        for (guint i = 0; i < MIN(size, x.size); i++)
            value->data[size - i] = x.data[x.size - 1 - i];
        for (guint i = 0; i < MIN(size, y.size); i++)
            value->data[2 * size - i] = y.data[y.size - 1 - i];
    }
    gnutls_free(x.data);
    gnutls_free(y.data);
    return value;
}

static json_t *
read_key_ids(gnutls_x509_crt_t x509)
{
    g_autoptr(GByteArray) value = public_value(x509);
    json_t *ids = json_array();
    guint8 id[64];
    size_t size = sizeof id;

    if (gnutls_x509_crt_get_subject_key_id(x509, id, &size, NULL) == 0)
        append_hex(ids, id, size);
    if (value->len > 0 && gnutls_hash_fast(GNUTLS_DIG_SHA1, value->data, value->len, id) == 0)
        append_hex(ids, id, gnutls_hash_get_len(GNUTLS_DIG_SHA1));
    return ids;
}

/* {"Subject": {"CommonName": [], ...}, "Issuer": {...}, "KeyId": [], "Email": [], "UPN": []} */
static const json_t *
read_names(const OncdCertificate *certificate)
{
    Certificate *self = (Certificate *) certificate;

    g_mutex_lock(&self->lock);
    if (!self->names) {
        g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(certificate);

        self->names = json_pack("{so so so s[] s[]}", "Subject",
                                read_name_parts(x509, gnutls_x509_crt_get_dn_by_oid), "Issuer",
                                read_name_parts(x509, gnutls_x509_crt_get_issuer_dn_by_oid),
                                "KeyId", read_key_ids(x509), "Email", "UPN");
        read_alternative_names(x509, json_object_get(self->names, "Email"),
                               json_object_get(self->names, "UPN"));
    }
    g_mutex_unlock(&self->lock);
    return self->names;
}

static char *
first_name(const OncdCertificate *certificate, const char *path)
{
    const json_t *values = onc_json_lookup(read_names(certificate), path);

    return g_strdup(json_string_value(json_array_get(values, 0)));
}

char *
oncd_certificate_issuer(const OncdCertificate *certificate)
{
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(certificate);

    return x509_name(x509, gnutls_x509_crt_get_issuer_dn3);
}

char *
oncd_certificate_common_name(const OncdCertificate *certificate)
{
    return first_name(certificate, "Subject.CommonName");
}

char *
oncd_certificate_email(const OncdCertificate *certificate)
{
    return first_name(certificate, "Email");
}

char *
oncd_certificate_upn(const OncdCertificate *certificate)
{
    return first_name(certificate, "UPN");
}

gboolean
oncd_certificate_has_names(const OncdCertificate *certificate, const char *side,
                           const json_t *pattern)
{
    for (gsize i = 0; i < G_N_ELEMENTS(name_parts); i++) {
        const char *wanted = onc_json_string(pattern, name_parts[i].key);
        const json_t *parts;

        /* Generators write empty strings for what they leave open, and Chromium takes them so. */
        if (!wanted || !*wanted)
            continue;
        parts = json_object_get(read_names(certificate), side);
        if (!onc_json_array_has_string(json_object_get(parts, name_parts[i].key), wanted))
            return FALSE;
    }
    return TRUE;
}

gboolean
oncd_certificate_has_key_id(const OncdCertificate *certificate, const char *id)
{
    return onc_json_array_has_string(json_object_get(read_names(certificate), "KeyId"), id);
}
