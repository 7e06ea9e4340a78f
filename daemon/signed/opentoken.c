#define ZLIB_CONST

#include "signed/opentoken.h"

#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>
#include <zlib.h>

#include "pki/x509.h"
#include "signed/encoding.h"

#define VERSION_BYTE 1
#define MAC_SIZE 20
#define MAX_TEXT ((gsize) 128 * 1024)
#define PASSWORD_ROUNDS 1000

typedef struct {
    const char *name;
    gnutls_cipher_algorithm_t cipher;
    gsize key_size;
    gsize block_size; /* and that of the IV */
} Suite;

static const Suite suites[] = {
    [ONCD_OPENTOKEN_NULL] = {"null", GNUTLS_CIPHER_NULL, 0, 0},
    [ONCD_OPENTOKEN_AES_256] = {"AES-256-CBC", GNUTLS_CIPHER_AES_256_CBC, 32, 16},
    [ONCD_OPENTOKEN_AES_128] = {"AES-128-CBC", GNUTLS_CIPHER_AES_128_CBC, 16, 16},
    [ONCD_OPENTOKEN_3DES] = {"3DES-CBC", GNUTLS_CIPHER_3DES_CBC, 24, 8},
};

void
oncd_opentoken_free(OncdOpenToken *token)
{
    g_bytes_unref(token->mac);
    g_bytes_unref(token->iv);
    g_bytes_unref(token->key_info);
    g_bytes_unref(token->ciphertext);
    g_free(token);
}

const char *
oncd_opentoken_suite_name(OncdOpenTokenSuite suite)
{
    return suites[suite].name;
}

static GBytes *
take(GBytes *binary, gsize *at, gsize size)
{
    if (size > g_bytes_get_size(binary) - *at)
        return NULL;
    *at += size;
    return g_bytes_new_from_bytes(binary, *at - size, size);
}

/* A field after its length of `width` bytes. */
static GBytes *
take_counted(GBytes *binary, gsize *at, gsize width)
{
    const guint8 *data = g_bytes_get_data(binary, NULL);
    gsize size = 0;

    if (width > g_bytes_get_size(binary) - *at)
        return NULL;
    while (width-- > 0)
        size = size << 8 | data[(*at)++];
    return take(binary, at, size);
}

static gboolean
read_fields(OncdOpenToken *token, GBytes *binary, GError **error)
{
    gsize size = 0;
    const guint8 *data = binary ? g_bytes_get_data(binary, &size) : NULL;
    gsize at = 5;

    /* The examples of the specification start with "PTK". */
    if (size < at || (memcmp(data, "OTK", 3) != 0 && memcmp(data, "PTK", 3) != 0))
        return onc_fail(error, ONC_ERROR_NOT_FOUND, _("this is not an OpenToken"));
    if (data[3] != VERSION_BYTE)
        return onc_fail(error, ONC_ERROR_INVALID, _("the token has the unknown version %u"),
                        data[3]);
    if (data[4] >= G_N_ELEMENTS(suites))
        return onc_fail(error, ONC_ERROR_INVALID, _("the token has the unknown cipher suite %u"),
                        data[4]);
    token->suite = data[4];
    if (!(token->mac = take(binary, &at, MAC_SIZE)) ||
        !(token->iv = take_counted(binary, &at, 1)) ||
        !(token->key_info = take_counted(binary, &at, 1)) ||
        !(token->ciphertext = take_counted(binary, &at, 2)) || at != size)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the token is cut short or runs on; copy all of it, and nothing else"));
    return TRUE;
}

OncdOpenToken *
oncd_opentoken_parse(const char *text, gsize length, GError **error)
{
    g_autoptr(OncdOpenToken) token = g_new0(OncdOpenToken, 1);
    g_autoptr(GBytes) binary = length <= MAX_TEXT ? oncd_base64_decode_any(text, length) : NULL;

    return read_fields(token, binary, error) ? g_steal_pointer(&token) : NULL;
}

GBytes *
oncd_opentoken_derive_key(OncdOpenTokenSuite suite, const char *password)
{
    guint8 zeros[8] = {0};
    const gnutls_datum_t salt = {zeros, sizeof zeros};
    const gnutls_datum_t secret = {(guint8 *) password, strlen(password)};
    gsize size = suites[suite].key_size;
    g_autoptr(OncSecret) key = g_malloc(size + 1);

    if (size > 0 && gnutls_pbkdf2(GNUTLS_MAC_SHA1, &secret, &salt, PASSWORD_ROUNDS, key, size) < 0)
        return NULL;
    return onc_secret_bytes_take(g_steal_pointer(&key), size);
}

static gboolean
key_fits(const Suite *suite, GBytes *key)
{
    return suite->key_size == 0 || (key && g_bytes_get_size(key) == suite->key_size);
}

static guint8 *
put(guint8 *at, GBytes *bytes)
{
    gsize size;
    gconstpointer data = g_bytes_get_data(bytes, &size);

    return size > 0 ? mempcpy(at, data, size) : at;
}

static gboolean
compute_mac(const OncdOpenToken *token, GBytes *key, GBytes *payload, guint8 mac[MAC_SIZE])
{
    gsize size = 2 + g_bytes_get_size(token->iv) + g_bytes_get_size(token->key_info) +
                 g_bytes_get_size(payload);
    g_autoptr(OncSecret) covered = g_malloc(size);

    covered[0] = VERSION_BYTE;
    covered[1] = (char) token->suite;
    put(put(put((guint8 *) covered + 2, token->iv), token->key_info), payload);
    if (token->suite == ONCD_OPENTOKEN_NULL)
        return gnutls_hash_fast(GNUTLS_DIG_SHA1, covered, size, mac) == 0;
    return gnutls_hmac_fast(GNUTLS_MAC_SHA1, g_bytes_get_data(key, NULL), g_bytes_get_size(key),
                            covered, size, mac) == 0;
}

/* Runs gnutls_cipher_encrypt() or gnutls_cipher_decrypt() in place. */
static gboolean
run_cipher(const OncdOpenToken *token, GBytes *key, int (*run)(gnutls_cipher_hd_t, void *, size_t),
           gpointer data, gsize size)
{
    gnutls_datum_t key_datum;
    gnutls_datum_t iv_datum = oncd_datum_from_bytes(token->iv);
    gnutls_cipher_hd_t cipher;
    int result;

    if (token->suite == ONCD_OPENTOKEN_NULL)
        return TRUE;
    key_datum = oncd_datum_from_bytes(key);
    if (gnutls_cipher_init(&cipher, suites[token->suite].cipher, &key_datum, &iv_datum) < 0)
        return FALSE;
    result = run(cipher, data, size);
    gnutls_cipher_deinit(cipher);
    return result == 0;
}

static voidpf
allocate_for_zlib(voidpf opaque, uInt count, uInt size)
{
    return g_malloc_n(count, size);
}

static void
wipe_for_zlib(voidpf opaque, voidpf block)
{
    onc_secret_free(block);
}

/* Gives as much as could be inflated. `left` is the count of bytes after the stream's end, or -1
 * if it did not end. */
static GBytes *
inflate_payload(gconstpointer data, gsize size, gssize *left)
{
    guint8 *payload = g_malloc(ONCD_OPENTOKEN_MAX_PAYLOAD);
    z_stream stream = {.next_in = data,
                       .avail_in = size,
                       .next_out = payload,
                       .avail_out = ONCD_OPENTOKEN_MAX_PAYLOAD,
                       .zalloc = allocate_for_zlib,
                       .zfree = wipe_for_zlib};
    gboolean ended = inflateInit(&stream) == Z_OK && inflate(&stream, Z_FINISH) == Z_STREAM_END;

    *left = ended ? (gssize) stream.avail_in : -1;
    inflateEnd(&stream);
    return onc_secret_bytes_take(payload, stream.total_out);
}

/* Whether the data, which is whole blocks, ends in exactly `count` bytes of padding. */
static gboolean
is_padded(const Suite *suite, const guint8 *data, gsize size, gssize count)
{
    gssize block_size = (gssize) suite->block_size;
    guint wrong = (count < MIN(1, block_size)) | (count > block_size);

    for (gssize i = 1; i <= block_size; i++)
        wrong |= (i <= count) & (data[size - i] != count);
    return !wrong;
}

static GBytes *
decrypt(const OncdOpenToken *token, GBytes *key)
{
    const Suite *suite = &suites[token->suite];
    gsize size = g_bytes_get_size(token->ciphertext);
    g_autoptr(OncSecret) plain = g_memdup2(g_bytes_get_data(token->ciphertext, NULL), size);
    g_autoptr(GBytes) payload = NULL;
    guint8 mac[MAC_SIZE] = {0};
    gboolean good;
    gssize left;

    if (!key_fits(suite, key) || g_bytes_get_size(token->iv) != suite->block_size || size == 0 ||
        size % MAX(suite->block_size, 1) != 0 ||
        !run_cipher(token, key, gnutls_cipher_decrypt, plain, size))
        return NULL;

    /* Each step runs whatever the one before found, so that there is no padding oracle. */
    payload = inflate_payload(plain, size, &left);
    good = is_padded(suite, (guint8 *) plain, size, left);
    good &= compute_mac(token, key, payload, mac);
    good &= gnutls_memcmp(mac, g_bytes_get_data(token->mac, NULL), MAC_SIZE) == 0;
    return good ? g_steal_pointer(&payload) : NULL;
}

GBytes *
oncd_opentoken_decrypt(const OncdOpenToken *token, GBytes *key, GError **error)
{
    GBytes *payload = decrypt(token, key);

    if (!payload)
        onc_fail(error, ONC_ERROR_PASSPHRASE,
                 _("the token cannot be decrypted: it was made with another key, is damaged, or "
                   "holds more than 256 KiB"));
    return payload;
}

GBytes *
oncd_opentoken_unlock(const OncdOpenToken *token, const char *secret, GError **error)
{
    g_autoptr(GBytes) given = oncd_base64_decode_any(secret, strlen(secret));
    g_autoptr(GBytes) derived = oncd_opentoken_derive_key(token->suite, secret);
    GBytes *payload = decrypt(token, given);

    return payload ? payload : oncd_opentoken_decrypt(token, derived, error);
}

/* Fills in the IV, the MAC and the ciphertext. */
static gboolean
seal(OncdOpenToken *token, GBytes *key, GBytes *payload)
{
    gsize block_size = suites[token->suite].block_size;
    uLongf size = compressBound(g_bytes_get_size(payload));
    g_autoptr(OncSecret) data = g_malloc(size + block_size);
    guint8 iv[16];
    guint8 mac[MAC_SIZE];
    gsize padding;

    if (gnutls_rnd(GNUTLS_RND_RANDOM, iv, sizeof iv) < 0 ||
        compress((Bytef *) data, &size, g_bytes_get_data(payload, NULL),
                 g_bytes_get_size(payload)) != Z_OK)
        return FALSE;
    token->iv = g_bytes_new(iv, block_size);
    padding = block_size > 0 ? block_size - size % block_size : 0;
    memset(data + size, (int) padding, padding);
    if (!compute_mac(token, key, payload, mac) ||
        !run_cipher(token, key, gnutls_cipher_encrypt, data, size + padding))
        return FALSE;
    token->mac = g_bytes_new(mac, sizeof mac);
    token->ciphertext = onc_secret_bytes_take(g_steal_pointer(&data), size + padding);
    return TRUE;
}

static guint8 *
put_counted(guint8 *at, GBytes *field, gsize width)
{
    while (width-- > 0)
        *at++ = g_bytes_get_size(field) >> (8 * width);
    return put(at, field);
}

static OncSecret *
write_fields(const OncdOpenToken *token)
{
    const guint8 header[] = {'O', 'T', 'K', VERSION_BYTE, token->suite};
    gsize size = sizeof header + MAC_SIZE + 1 + g_bytes_get_size(token->iv) + 1 +
                 g_bytes_get_size(token->key_info) + 2 + g_bytes_get_size(token->ciphertext);
    g_autoptr(OncSecret) binary = g_malloc(size);
    guint8 *at = put(mempcpy(binary, header, sizeof header), token->mac);
    OncSecret *text;

    at = put_counted(at, token->iv, 1);
    at = put_counted(at, token->key_info, 1);
    put_counted(at, token->ciphertext, 2);
    text = g_base64_encode((guint8 *) binary, size);
    g_strdelimit(text, "+", '-');
    g_strdelimit(text, "/", '_');
    return g_strdelimit(text, "=", '*');
}

OncSecret *
oncd_opentoken_encode(OncdOpenTokenSuite suite, GBytes *key, GBytes *key_info, GBytes *payload,
                      GError **error)
{
    g_autoptr(OncdOpenToken) token = g_new0(OncdOpenToken, 1);

    token->suite = suite;
    token->key_info = key_info ? g_bytes_ref(key_info) : g_bytes_new(NULL, 0);
    if (!key_fits(&suites[suite], key))
        onc_fail(error, ONC_ERROR_INVALID, _("%s needs a key of %zu bytes"), suites[suite].name,
                 suites[suite].key_size);
    else if (!seal(token, key, payload))
        onc_fail(error, ONC_ERROR_FAILED, _("GnuTLS cannot use %s"), suites[suite].name);
    else if (g_bytes_get_size(payload) > ONCD_OPENTOKEN_MAX_PAYLOAD ||
             g_bytes_get_size(token->ciphertext) > G_MAXUINT16 ||
             g_bytes_get_size(token->key_info) > G_MAXUINT8)
        onc_fail(error, ONC_ERROR_LIMIT,
                 _("a token holds at most 256 KiB that compress to 64 KiB, and 255 bytes of key "
                   "information"));
    else
        return write_fields(token);
    return NULL;
}
