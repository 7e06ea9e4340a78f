#include "enroller/key.h"

#include <glib/gi18n-lib.h>

#define PRIVATE_SUFFIX ";type=private"

OncSecret *
enroller_key_generate(gnutls_pk_algorithm_t algorithm, guint bits)
{
    g_auto(gnutls_x509_privkey_t) key = NULL;
    gnutls_datum_t pem;

    oncd_gnutls_must(gnutls_x509_privkey_init(&key));
    oncd_gnutls_must(gnutls_x509_privkey_generate(key, algorithm, bits, 0));
    oncd_gnutls_must(
        gnutls_x509_privkey_export2_pkcs8(key, GNUTLS_X509_FMT_PEM, NULL, GNUTLS_PKCS_PLAIN, &pem));
    return oncd_datum_steal_text(&pem);
}

int
enroller_key_load(const EnrollerKey *key, gnutls_privkey_t *private)
{
    const gnutls_datum_t pem = {(guint8 *) key->source, strlen(key->source)};

    oncd_gnutls_must(gnutls_privkey_init(private));
    if (key->in_tpm)
        return gnutls_privkey_import_url(*private, key->source, 0);
    return gnutls_privkey_import_x509_raw(*private, &pem, GNUTLS_X509_FMT_PEM, NULL, 0);
}

int
enroller_key_sign(const EnrollerKey *key, gnutls_digest_algorithm_t digest,
                  const gnutls_datum_t *data, gnutls_datum_t *signature)
{
    g_auto(gnutls_privkey_t) private = NULL;
    int result = enroller_key_load(key, &private);

    return result < 0 ? result : gnutls_privkey_sign_data(private, digest, 0, data, signature);
}

static int
import_pem(EnrollerKey *key, const char *pem)
{
    g_auto(gnutls_privkey_t) private = NULL;
    int result;

    if (!pem || !pem[0])
        return GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE;
    key->source = g_strdup(pem);
    result = enroller_key_load(key, &private);
    return result < 0 ? result : gnutls_pubkey_import_privkey(key->public, private, 0, 0);
}

static int
import_uri(EnrollerKey *key, const char *uri, const char *pin)
{
    g_autofree char *public = NULL;

    if (!pin || !g_str_has_suffix(uri, PRIVATE_SUFFIX))
        return GNUTLS_E_PARSING_ERROR;
    public = g_strdup_printf("%.*s;type=public", (int) (strlen(uri) - strlen(PRIVATE_SUFFIX)), uri);
    key->source = g_strconcat(uri, "?pin-value=", pin, NULL);
    return gnutls_pubkey_import_url(key->public, public, 0);
}

static int
try_signing(const EnrollerKey *key)
{
    const gnutls_datum_t text = {(guint8 *) ENROLLER_PROGRAM, sizeof ENROLLER_PROGRAM};
    gnutls_sign_algorithm_t algorithm =
        enroller_key_is_rsa(key) ? GNUTLS_SIGN_RSA_SHA256 : GNUTLS_SIGN_ECDSA_SHA256;
    gnutls_datum_t signature;
    int result = enroller_key_sign(key, GNUTLS_DIG_SHA256, &text, &signature);

    if (result < 0)
        return result;
    result = gnutls_pubkey_verify_data2(key->public, algorithm, 0, &text, &signature);
    gnutls_free(signature.data);
    return result;
}

gboolean
enroller_key_fail(const EnrollerKey *key, int result, GError **error)
{
    if (key->in_tpm)
        return enroller_fail(error, ENROLLER_ERROR_TPM, _("the key in the TPM cannot sign: %s"),
                             gnutls_strerror(result));
    return enroller_fail(error, ENROLLER_ERROR_KEY_LOST, _("the stored key is damaged: %s"),
                         gnutls_strerror(result));
}

EnrollerKey *
enroller_key_open(const json_t *record, GError **error)
{
    g_autoptr(EnrollerKey) key = g_new0(EnrollerKey, 1);
    const char *uri = onc_json_string(record, "key_uri");
    int result;

    oncd_gnutls_must(gnutls_pubkey_init(&key->public));
    key->in_tpm = uri != NULL;
    result = uri ? import_uri(key, uri, onc_json_string(record, "pin"))
                 : import_pem(key, onc_json_string(record, "key"));
    if (result < 0 || (result = try_signing(key)) < 0) {
        enroller_key_fail(key, result, error);
        return NULL;
    }
    return g_steal_pointer(&key);
}

void
enroller_key_free(EnrollerKey *key)
{
    gnutls_pubkey_deinit(key->public);
    onc_secret_free(key->source);
    g_free(key);
}

gboolean
enroller_key_is_rsa(const EnrollerKey *key)
{
    return gnutls_pubkey_get_pk_algorithm(key->public, NULL) == GNUTLS_PK_RSA;
}

char *
enroller_key_id(const EnrollerKey *key)
{
    guint8 id[32];
    size_t size = sizeof id;

    oncd_gnutls_must(gnutls_pubkey_get_key_id(key->public, GNUTLS_KEYID_USE_SHA256, id, &size));
    return onc_hex(id, size);
}
