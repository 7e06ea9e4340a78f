#include "onc/envelope.h"

#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>

#include "base/text.h"
#include "onc/check.h"

#define BLOCK_SIZE 16
#define SALT_SIZE 16
#define HMAC_SIZE 20

/* One key serves both the cipher and the HMAC. */
typedef struct {
    guint8 bytes[32];
} Key;

static void
key_clear(Key *key)
{
    gnutls_memset(key, 0, sizeof *key);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Key, key_clear)

static gboolean
succeeded(int result, GError **error)
{
    return result >= 0 ||
           onc_fail(error, ONC_ERROR_FAILED, _("GnuTLS failed: %s"), gnutls_strerror(result));
}

static gnutls_datum_t
datum(gconstpointer data, gsize size)
{
    return (gnutls_datum_t){(unsigned char *) data, size};
}

static gnutls_datum_t
datum_of(GBytes *bytes)
{
    return datum(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
}

static gboolean
stretch(Key *key, const char *passphrase, gnutls_datum_t salt, guint rounds, GError **error)
{
    gnutls_datum_t secret = datum(passphrase, strlen(passphrase));

    return succeeded(
        gnutls_pbkdf2(GNUTLS_MAC_SHA1, &secret, &salt, rounds, key->bytes, sizeof key->bytes),
        error);
}

static gboolean
authenticate(const Key *key, gnutls_datum_t ciphertext, guint8 hmac[HMAC_SIZE], GError **error)
{
    return succeeded(gnutls_hmac_fast(GNUTLS_MAC_SHA1, key->bytes, sizeof key->bytes,
                                      ciphertext.data, ciphertext.size, hmac),
                     error);
}

/* Runs gnutls_cipher_encrypt() or gnutls_cipher_decrypt() in place. */
static gboolean
run_cipher(int (*direction)(gnutls_cipher_hd_t, void *, size_t), const Key *key, gnutls_datum_t iv,
           gpointer data, gsize size, GError **error)
{
    gnutls_datum_t secret = datum(key->bytes, sizeof key->bytes);
    gnutls_cipher_hd_t cipher;
    int result;

    if (!succeeded(gnutls_cipher_init(&cipher, GNUTLS_CIPHER_AES_256_CBC, &secret, &iv), error))
        return FALSE;
    result = direction(cipher, data, size);
    gnutls_cipher_deinit(cipher);
    return succeeded(result, error);
}

static void
set_base64(json_t *object, const char *key, gconstpointer data, gsize size)
{
    g_autofree char *text = g_base64_encode(data, size);

    onc_json_set_string(object, key, text);
}

json_t *
onc_envelope_seal(GBytes *plaintext, const char *passphrase, guint rounds, GError **error)
{
    gnutls_datum_t clear = datum_of(plaintext);
    gsize padding = BLOCK_SIZE - clear.size % BLOCK_SIZE;
    gsize size = clear.size + padding;
    g_autoptr(OncSecret) data = memset(g_malloc(size), (int) padding, size);
    guint8 salt[SALT_SIZE], iv[BLOCK_SIZE], hmac[HMAC_SIZE];
    g_auto(Key) key = {0};
    json_t *envelope;

    if (rounds < 1 || rounds > ONC_MAX_ROUNDS) {
        onc_fail(error, ONC_ERROR_LIMIT, _("out of range; use a number from %d to %d"), 1,
                 ONC_MAX_ROUNDS);
        return NULL;
    }
    if (clear.size)
        memcpy(data, clear.data, clear.size);
    if (!succeeded(gnutls_rnd(GNUTLS_RND_RANDOM, salt, sizeof salt), error) ||
        !succeeded(gnutls_rnd(GNUTLS_RND_RANDOM, iv, sizeof iv), error) ||
        !stretch(&key, passphrase, datum(salt, sizeof salt), rounds, error) ||
        !run_cipher(gnutls_cipher_encrypt, &key, datum(iv, sizeof iv), data, size, error) ||
        !authenticate(&key, datum(data, size), hmac, error))
        return NULL;

    envelope =
        json_pack("{ss ss ss ss sI}", "Type", "EncryptedConfiguration", "Cipher", "AES256",
                  "HMACMethod", "SHA1", "Stretch", "PBKDF2", "Iterations", (json_int_t) rounds);
    set_base64(envelope, "Salt", salt, sizeof salt);
    set_base64(envelope, "IV", iv, sizeof iv);
    set_base64(envelope, "HMAC", hmac, sizeof hmac);
    set_base64(envelope, "Ciphertext", data, size);
    return envelope;
}

gboolean
onc_envelope_detect(const json_t *root)
{
    const char *type = json_string_value(onc_json_get_any_case(root, "Type"));

    return onc_json_get_any_case(root, "Ciphertext") ||
           (type && g_ascii_strcasecmp(type, "EncryptedConfiguration") == 0);
}

static void
check_binary_fields(OncCheck *check, const json_t *envelope)
{
    static const struct {
        const char *key;
        gsize unit;
        gboolean repeats;
    } fields[] = {
        {"Salt", 1, TRUE},
        {"IV", BLOCK_SIZE, FALSE},
        {"HMAC", HMAC_SIZE, FALSE},
        {"Ciphertext", BLOCK_SIZE, TRUE},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(fields); i++) {
        g_autoptr(GBytes) bytes = onc_base64_decode(onc_json_string(envelope, fields[i].key));
        gsize size = bytes ? g_bytes_get_size(bytes) : 0;

        if (!bytes)
            onc_check_error(check, fields[i].key, "bad-value",
                            _("this is not base64; get a new copy of the file"));
        else if (size == 0 || (fields[i].repeats ? size % fields[i].unit : size != fields[i].unit))
            onc_check_error(check, fields[i].key, "bad-value",
                            _("this has the wrong length; get a new copy of the file"));
    }
}

json_t *
onc_envelope_check(const json_t *envelope, GPtrArray *findings)
{
    g_autoptr(OncCheck) check = onc_check_new(findings, ONC_ORIGIN_IMPORT, 0);
    g_autoptr(json_t) checked = NULL;

    if (json_number_value(onc_json_get_any_case(envelope, "Iterations")) > ONC_MAX_ROUNDS) {
        onc_check_error(check, "Iterations", "limit",
                        _("this is over the limit of 2,000,000 rounds of key stretching; encrypt "
                          "the file with fewer"));
        return NULL;
    }
    checked = onc_check_object(check, &onc_type_envelope, envelope);
    if (!check->errors)
        check_binary_fields(check, checked);
    if (!check->errors && onc_json_int(checked, "Iterations") < ONC_PORTABLE_ROUNDS_MIN)
        onc_check_warn(check, "Iterations", "spec-rule",
                       _("so few rounds make the passphrase easy to guess; encrypt the file with "
                         "20,000 at least"));
    onc_check_finish(check);
    return check->errors ? NULL : g_steal_pointer(&checked);
}

static GBytes *
decrypt(const Key *key, GBytes *iv, GBytes *ciphertext, GError **error)
{
    gsize size = g_bytes_get_size(ciphertext);
    g_autoptr(OncSecret) data = g_memdup2(g_bytes_get_data(ciphertext, NULL), size);
    gboolean padded;
    gsize padding;

    if (!run_cipher(gnutls_cipher_decrypt, key, datum_of(iv), data, size, error))
        return NULL;
    padding = (guchar) data[size - 1];
    padded = padding >= 1 && padding <= BLOCK_SIZE;
    for (gsize i = 1; padded && i <= padding; i++)
        padded = (guchar) data[size - i] == padding;
    if (!padded) {
        onc_fail(error, ONC_ERROR_INVALID,
                 _("the passphrase is right, but the contents are not padded as PKCS#7; encrypt "
                   "the file again"));
        return NULL;
    }
    data[size - padding] = '\0';
    return onc_secret_bytes_take(g_steal_pointer(&data), size - padding);
}

static GBytes *
open_checked(const json_t *envelope, const char *passphrase, GError **error)
{
    g_autoptr(GBytes) salt = onc_base64_decode(onc_json_string(envelope, "Salt"));
    g_autoptr(GBytes) iv = onc_base64_decode(onc_json_string(envelope, "IV"));
    g_autoptr(GBytes) claimed = onc_base64_decode(onc_json_string(envelope, "HMAC"));
    g_autoptr(GBytes) ciphertext = onc_base64_decode(onc_json_string(envelope, "Ciphertext"));
    g_auto(Key) key = {0};
    guint8 hmac[HMAC_SIZE];

    if (!stretch(&key, passphrase, datum_of(salt), onc_json_int(envelope, "Iterations"), error) ||
        !authenticate(&key, datum_of(ciphertext), hmac, error))
        return NULL;
    if (gnutls_memcmp(hmac, g_bytes_get_data(claimed, NULL), HMAC_SIZE) != 0) {
        onc_fail(error, ONC_ERROR_PASSPHRASE, "%s",
                 *passphrase ? _("wrong passphrase; if it is the right one, the file was altered")
                             : _("the file is encrypted; supply its passphrase"));
        return NULL;
    }
    return decrypt(&key, iv, ciphertext, error);
}

GBytes *
onc_envelope_open(const json_t *envelope, const char *passphrase, GError **error)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(json_t) checked = onc_envelope_check(envelope, findings);
    const OncFinding *fault;

    if (checked)
        return open_checked(checked, passphrase, error);
    fault = onc_findings_first(findings, ONC_SEVERITY_ERROR);
    onc_fail(error, g_str_equal(fault->code, "limit") ? ONC_ERROR_LIMIT : ONC_ERROR_INVALID,
             "%s: %s", fault->path, fault->message);
    return NULL;
}
