/* Clients in files: PKCS#12, or a certificate and its key. */
#include "pki/x509.h"

#include <glib/gi18n-lib.h>
#include <gnutls/abstract.h>

#define MAX_ROUNDS 2000000
/* The MAC, the certificates and the key are stretched separately. */
#define MAX_TOTAL_ROUNDS (3 * (gint64) MAX_ROUNDS)
/* GnuTLS decodes the whole file again for each bag. */
#define MAX_BAGS 64
#define MAX_SIZE_KIB 1024

#define PBMAC1_OID "1.2.840.113549.1.5.14"

typedef struct {
    /* The empty password has two encodings, "" and NULL, and one file may mix them. */
    const char *passwords[2];
    guint n_passwords;
    gboolean verified; /* the MAC has shown that the first password is right */
    gint64 rounds;
    gint64 *budget;

    gnutls_pkcs12_t pkcs12;
    GPtrArray *certificates;
    GPtrArray *keys; /* of GBytes: PKCS#8, perhaps encrypted */
    GArray *locked;  /* the indexes of the encrypted bags */
} Reader;

static void
reader_init(Reader *reader, const char *password)
{
    reader->passwords[0] = password ? password : "";
    reader->n_passwords = *reader->passwords[0] ? 1 : 2;
    reader->certificates = oncd_x509_list_new();
    reader->keys = g_ptr_array_new_with_free_func((GDestroyNotify) g_bytes_unref);
    reader->locked = g_array_new(FALSE, FALSE, sizeof(int));
    oncd_gnutls_must(gnutls_pkcs12_init(&reader->pkcs12));
}

static void
reader_clear(Reader *reader)
{
    gnutls_pkcs12_deinit(reader->pkcs12);
    g_ptr_array_unref(reader->certificates);
    g_ptr_array_unref(reader->keys);
    g_array_unref(reader->locked);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Reader, reader_clear)

static gboolean
fail_damaged(GError **error, int result)
{
    if (result == GNUTLS_E_UNKNOWN_CIPHER_TYPE || result == GNUTLS_E_UNKNOWN_HASH_ALGORITHM)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the key or certificate is protected with an algorithm that GnuTLS does "
                          "not know; export it again with AES"));
    if (result == GNUTLS_E_INSUFFICIENT_SECURITY || result == GNUTLS_E_UNWANTED_ALGORITHM)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the key or certificate is protected in a way that this system holds to "
                          "be too weak; export it again with AES"));
    return onc_fail(error, ONC_ERROR_INVALID,
                    _("this is not PKCS#12, or it is cut short or damaged (%s)"),
                    gnutls_strerror(result));
}

static gboolean
fail_password(const Reader *reader, GError **error)
{
    if (reader->verified)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the PKCS#12 data opens, but a part of it cannot be decrypted: it has a "
                          "password of its own, or is damaged; export it again"));
    if (*reader->passwords[0])
        return onc_fail(error, ONC_ERROR_PASSPHRASE,
                        _("the password of the private key is wrong, or the data is damaged"));
    return onc_fail(error, ONC_ERROR_PASSPHRASE,
                    _("the private key is protected by a password, or the data is damaged; export "
                      "it again with an empty password"));
}

/* `result` is that of the GnuTLS function that gave `rounds`. Those refuse a count of ten million
 * or more themselves, and one that does not fit 32 bits. */
static gboolean
count_rounds(Reader *reader, int result, guint rounds, GError **error)
{
    if (result == GNUTLS_E_ILLEGAL_PARAMETER || result == GNUTLS_E_INTERNAL_ERROR ||
        rounds > MAX_ROUNDS || reader->rounds + rounds > MAX_TOTAL_ROUNDS)
        return onc_fail(error, ONC_ERROR_LIMIT,
                        _("the key's protection asks for more than the limit of 2,000,000 "
                          "key-stretching rounds; export it again with fewer"));
    if (result < 0)
        return fail_damaged(error, result);
    if (reader->budget && rounds > *reader->budget)
        return onc_fail(
            error, ONC_ERROR_LIMIT,
            _("the file's client certificates together ask for too many "
              "key-stretching rounds; export them again with fewer, or split the file"));
    if (reader->budget)
        *reader->budget -= rounds;
    reader->rounds += rounds;
    return TRUE;
}

static gboolean
count_key_rounds(Reader *reader, const gnutls_datum_t *key, gnutls_x509_crt_fmt_t format,
                 GError **error)
{
    guint rounds = 0;
    int result = gnutls_pkcs8_info(key, format, NULL, NULL, NULL, NULL, &rounds, NULL);

    /* Whatever else goes wrong means that this is no encrypted PKCS#8. */
    if (result < 0 && result != GNUTLS_E_ILLEGAL_PARAMETER && result != GNUTLS_E_INTERNAL_ERROR &&
        result != GNUTLS_E_UNKNOWN_CIPHER_TYPE)
        return TRUE;
    return count_rounds(reader, result, rounds, error);
}

static gboolean
collect(Reader *reader, gnutls_pkcs12_bag_t bag, GError **error)
{
    for (int i = 0; i < gnutls_pkcs12_bag_get_count(bag); i++) {
        int type = gnutls_pkcs12_bag_get_type(bag, i);
        gnutls_datum_t data;

        if (gnutls_pkcs12_bag_get_data(bag, i, &data) < 0)
            continue;
        if (type == GNUTLS_BAG_CERTIFICATE &&
            !oncd_x509_list_add(reader->certificates, &data, error))
            return FALSE;
        if (type != GNUTLS_BAG_PKCS8_KEY && type != GNUTLS_BAG_PKCS8_ENCRYPTED_KEY)
            continue;
        if (!count_key_rounds(reader, &data, GNUTLS_X509_FMT_DER, error))
            return FALSE;
        g_ptr_array_add(reader->keys,
                        onc_secret_bytes_take(g_memdup2(data.data, data.size), data.size));
        gnutls_memset(data.data, 0, data.size);
    }
    return TRUE;
}

/* Takes what is in the clear and counts the rounds of the rest, without computing any. */
static gboolean
survey(Reader *reader, GError **error)
{
    for (int i = 0; i <= MAX_BAGS; i++) {
        g_auto(gnutls_pkcs12_bag_t) bag = NULL;
        guint rounds = 0;
        int result;

        oncd_gnutls_must(gnutls_pkcs12_bag_init(&bag));
        result = gnutls_pkcs12_get_bag(reader->pkcs12, i, bag);
        if (result == GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE)
            return TRUE;
        if (result < 0)
            return fail_damaged(error, result);
        if (gnutls_pkcs12_bag_get_type(bag, 0) != GNUTLS_BAG_ENCRYPTED) {
            if (!collect(reader, bag, error))
                return FALSE;
            continue;
        }
        result = gnutls_pkcs12_bag_enc_info(bag, NULL, NULL, NULL, NULL, &rounds, NULL);
        if (!count_rounds(reader, result, rounds, error))
            return FALSE;
        g_array_append_val(reader->locked, i);
    }
    return onc_fail(error, ONC_ERROR_LIMIT,
                    _("the PKCS#12 data has more than the limit of %d parts"), MAX_BAGS);
}

static gboolean
verify_mac(Reader *reader, guint n_passwords, GError **error)
{
    for (guint i = 0; i < n_passwords; i++) {
        const char *password = reader->passwords[i];
        int result = gnutls_pkcs12_verify_mac(reader->pkcs12, password);

        if (result == 0) {
            reader->passwords[i] = reader->passwords[0];
            reader->passwords[0] = password;
            reader->verified = TRUE;
            return TRUE;
        }
        /* A password that is too long, or is no UTF-8, is as wrong as any other. */
        if (result != GNUTLS_E_MAC_VERIFY_FAILED && result != GNUTLS_E_INVALID_REQUEST &&
            (!password || g_utf8_validate(password, -1, NULL)))
            return fail_damaged(error, result);
    }
    return fail_password(reader, error);
}

static gboolean
check_mac(Reader *reader, GError **error)
{
    guint rounds = 0;
    char *oid = NULL;
    int result = gnutls_pkcs12_mac_info(reader->pkcs12, NULL, NULL, NULL, &rounds, &oid);
    gboolean is_pbmac1 = g_strcmp0(oid, PBMAC1_OID) == 0;
    gboolean is_known = result != GNUTLS_E_UNKNOWN_HASH_ALGORITHM;

    gnutls_free(oid);
    if (result == GNUTLS_E_INVALID_REQUEST)
        return TRUE; /* there is none */
    if (!is_pbmac1)
        return count_rounds(reader, result, rounds, error) &&
               verify_mac(reader, reader->n_passwords, error);

    result = oncd_pkcs12_pbmac1_rounds(reader->pkcs12, &rounds);
    if (!count_rounds(reader, result, rounds, error))
        return FALSE;
    /* Before 3.8.6 GnuTLS lacks PBMAC1, and the file is read like one without a MAC. Since then it
     * crashes on the NULL password, which PBMAC1 would not tell from "" anyway. */
    return !is_known || verify_mac(reader, 1, error);
}

static gboolean
unlock_bag(Reader *reader, int index, GError **error)
{
    for (guint i = 0; i < reader->n_passwords; i++) {
        g_auto(gnutls_pkcs12_bag_t) bag = NULL;
        int result;

        /* A failed attempt spoils the bag. */
        oncd_gnutls_must(gnutls_pkcs12_bag_init(&bag));
        result = gnutls_pkcs12_get_bag(reader->pkcs12, index, bag);
        if (result >= 0)
            result = gnutls_pkcs12_bag_decrypt(bag, reader->passwords[i]);
        if (result >= 0)
            return collect(reader, bag, error);
        /* A wrong password gives noise, which can fail in any other way. */
        if (result == GNUTLS_E_UNWANTED_ALGORITHM)
            return fail_damaged(error, result);
    }
    return fail_password(reader, error);
}

/* gnutls_x509_privkey_import2() would also unpack PKCS#12, whose rounds nobody has counted. */
static int
import_key(gnutls_x509_privkey_t key, const gnutls_datum_t *data, gnutls_x509_crt_fmt_t format,
           const char *password)
{
    if (gnutls_pkcs8_info(data, format, NULL, NULL, NULL, NULL, NULL, NULL) == 0)
        return gnutls_x509_privkey_import_pkcs8(key, data, format, password,
                                                password ? 0 : GNUTLS_PKCS_NULL_PASSWORD);
    if (format == GNUTLS_X509_FMT_PEM &&
        memmem(data->data, data->size, "DEK-Info:", strlen("DEK-Info:")))
        return gnutls_x509_privkey_import_openssl(key, data, password ? password : "");
    return gnutls_x509_privkey_import(key, data, format);
}

/* GnuTLS reports many a key of a kind that it lacks as a wrong password or as damage. The
 * certificate tells them apart, since its half of the key is not encrypted. */
static gboolean
has_unknown_kind_of_key(gnutls_x509_crt_t x509)
{
    gnutls_pubkey_t key;
    int result;

    oncd_gnutls_must(gnutls_pubkey_init(&key));
    result = gnutls_pubkey_import_x509(key, x509, 0);
    gnutls_pubkey_deinit(key);
    return result < 0;
}

static gboolean
fail_key(const Reader *reader, int result, GError **error)
{
    if (result == GNUTLS_E_ECC_UNSUPPORTED_CURVE || result == GNUTLS_E_UNKNOWN_PK_ALGORITHM ||
        has_unknown_kind_of_key(reader->certificates->pdata[0]))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("GnuTLS cannot read this kind of private key, such as one on a Brainpool "
                          "curve; ask for a certificate with an RSA, P-256 or P-384 key"));
    if (result == GNUTLS_E_DECRYPTION_FAILED)
        return fail_password(reader, error);
    return onc_fail(error, ONC_ERROR_INVALID, _("there is no private key, or it is damaged (%s)"),
                    gnutls_strerror(result));
}

static gnutls_x509_privkey_t
unlock_key(const Reader *reader, GBytes *bytes, gnutls_x509_crt_fmt_t format, GError **error)
{
    gnutls_datum_t data = oncd_datum_from_bytes(bytes);
    int result = GNUTLS_E_DECRYPTION_FAILED;

    for (guint i = 0; i < reader->n_passwords && result == GNUTLS_E_DECRYPTION_FAILED; i++) {
        g_auto(gnutls_x509_privkey_t) key = NULL;

        oncd_gnutls_must(gnutls_x509_privkey_init(&key));
        result = import_key(key, &data, format, reader->passwords[i]);
        if (result >= 0)
            return g_steal_pointer(&key);
    }
    fail_key(reader, result, error);
    return NULL;
}

/* The first key that has a certificate makes the client. */
static OncdCertificate *
pair(const Reader *reader, gnutls_x509_crt_fmt_t format, GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (reader->keys->len == 0 || reader->certificates->len == 0) {
        onc_fail(error, ONC_ERROR_INVALID,
                 reader->keys->len ? _("the PKCS#12 data holds no certificate; export the key "
                                       "together with its certificate")
                                   : _("the PKCS#12 data holds no private key; export the "
                                       "certificate together with its key"));
        return NULL;
    }
    ONC_FOREACH (GBytes, bytes, reader->keys) {
        g_auto(gnutls_x509_privkey_t) key = unlock_key(reader, bytes, format, error);
        OncdCertificate *client;

        if (!key)
            return NULL;
        g_clear_error(&cause);
        client = oncd_certificate_from_key(key, reader->certificates, &cause);
        if (client)
            return client;
    }
    onc_fail(error, ONC_ERROR_INVALID, "%s", cause ? cause->message : "");
    return NULL;
}

static gboolean
open_pkcs12(Reader *reader, GBytes *der, GError **error)
{
    gnutls_datum_t data = oncd_datum_from_bytes(der);
    g_autoptr(GPtrArray) plain = NULL;
    int result;

    if (data.size == 0)
        return onc_fail(error, ONC_ERROR_INVALID, _("the PKCS#12 data is empty"));
    if (g_bytes_get_size(der) > (gsize) MAX_SIZE_KIB * 1024)
        return onc_fail(error, ONC_ERROR_LIMIT,
                        _("the PKCS#12 data is larger than the limit of %d KiB"), MAX_SIZE_KIB);
    result = gnutls_pkcs12_import(reader->pkcs12, &data, GNUTLS_X509_FMT_DER, 0);
    if (result >= 0)
        return TRUE;
    plain = oncd_x509_list_read(der, NULL);
    if (!plain)
        return fail_damaged(error, result);
    return onc_fail(error, ONC_ERROR_INVALID,
                    _("this is a plain certificate, not PKCS#12; join it with its private key: "
                      "openssl pkcs12 -export -passout pass: -in CERTIFICATE -inkey KEY"));
}

static OncdCertificate *
read_pkcs12(Reader *reader, GBytes *der, GError **error)
{
    if (!open_pkcs12(reader, der, error) || !survey(reader, error) || !check_mac(reader, error))
        return NULL;
    for (guint i = 0; i < reader->locked->len; i++) {
        if (!unlock_bag(reader, g_array_index(reader->locked, int, i), error))
            return NULL;
    }
    return pair(reader, GNUTLS_X509_FMT_DER, error);
}

OncdCertificate *
oncd_certificate_from_pkcs12_within(GBytes *der, const char *password, gint64 *budget,
                                    GError **error)
{
    g_auto(Reader) reader = {0};

    reader_init(&reader, password);
    reader.budget = budget;
    return read_pkcs12(&reader, der, error);
}

OncdCertificate *
oncd_certificate_from_pkcs12(GBytes *der, const char *password, GError **error)
{
    return oncd_certificate_from_pkcs12_within(der, password, NULL, error);
}

OncdCertificate *
oncd_certificate_from_files(GBytes *certificate, GBytes *key, const char *password, GError **error)
{
    GBytes *holder = key ? key : certificate;
    gnutls_datum_t data = oncd_datum_from_bytes(holder);
    gnutls_x509_crt_fmt_t format = GNUTLS_X509_FMT_DER;
    g_auto(Reader) reader = {0};

    reader_init(&reader, password);
    if (oncd_datum_is_pkcs12(&data))
        return read_pkcs12(&reader, holder, error);
    if (data.size == 0) {
        onc_fail(error, ONC_ERROR_INVALID, _("the file is empty"));
        return NULL;
    }
    if (memmem(data.data, data.size, "-----BEGIN", strlen("-----BEGIN")))
        format = GNUTLS_X509_FMT_PEM;
    if (!key && format == GNUTLS_X509_FMT_PEM &&
        !memmem(data.data, data.size, "PRIVATE KEY-----", strlen("PRIVATE KEY-----"))) {
        onc_fail(error, ONC_ERROR_INVALID, _("the file holds no private key; give that too"));
        return NULL;
    }
    if (!count_key_rounds(&reader, &data, format, error) ||
        !oncd_x509_list_extend(reader.certificates, certificate, error))
        return NULL;
    g_ptr_array_add(reader.keys, g_bytes_ref(holder));
    return pair(&reader, format, error);
}
