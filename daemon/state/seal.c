#include "state/seal.h"

#include <gnutls/crypto.h>

#define NONCE_SIZE 12
#define TAG_SIZE 16

static gnutls_aead_cipher_hd_t
open_cipher(const OncdMachine *machine)
{
    gnutls_aead_cipher_hd_t cipher = NULL;
    gnutls_datum_t key = {NULL, ONCD_SEAL_KEY_SIZE};

    if (!machine->seal_key)
        return NULL;
    key.data = (guint8 *) g_bytes_get_data(machine->seal_key, NULL);
    return gnutls_aead_cipher_init(&cipher, GNUTLS_CIPHER_AES_256_GCM, &key) < 0 ? NULL : cipher;
}

GBytes *
oncd_seal_bytes(const OncdMachine *machine, GBytes *clear)
{
    gsize length;
    const void *text = g_bytes_get_data(clear, &length);
    size_t size = length + TAG_SIZE;
    g_autofree guint8 *sealed = g_malloc(NONCE_SIZE + size);
    gnutls_aead_cipher_hd_t cipher = open_cipher(machine);
    guint8 nonce[32];
    int result;

    if (!cipher)
        return NULL;
    /* A nonce recurs only with its text. Without the key it tells nothing of that text. */
    result = gnutls_hmac_fast(GNUTLS_MAC_SHA256, g_bytes_get_data(machine->seal_key, NULL),
                              ONCD_SEAL_KEY_SIZE, text, length, nonce);
    memcpy(sealed, nonce, NONCE_SIZE);
    if (result >= 0)
        result = gnutls_aead_cipher_encrypt(cipher, sealed, NONCE_SIZE, NULL, 0, TAG_SIZE, text,
                                            length, sealed + NONCE_SIZE, &size);
    gnutls_aead_cipher_deinit(cipher);
    return result < 0 ? NULL : g_bytes_new_take(g_steal_pointer(&sealed), NONCE_SIZE + size);
}

GBytes *
oncd_unseal_bytes(const OncdMachine *machine, const void *sealed, gsize length)
{
    gnutls_aead_cipher_hd_t cipher = length > NONCE_SIZE + TAG_SIZE ? open_cipher(machine) : NULL;
    g_autoptr(GBytes) clear = NULL;
    size_t size;
    char *text;
    int result;

    if (!cipher)
        return NULL;
    size = length - NONCE_SIZE - TAG_SIZE;
    text = g_malloc0(length);
    clear = onc_secret_bytes_take(text, size);
    result = gnutls_aead_cipher_decrypt(cipher, sealed, NONCE_SIZE, NULL, 0, TAG_SIZE,
                                        (const guint8 *) sealed + NONCE_SIZE, length - NONCE_SIZE,
                                        text, &size);
    gnutls_aead_cipher_deinit(cipher);
    return result < 0 ? NULL : g_steal_pointer(&clear);
}

char *
oncd_seal(const OncdMachine *machine, const json_t *value)
{
    OncSecret *text = onc_json_dump(value, JSON_COMPACT);
    g_autoptr(GBytes) clear = onc_secret_bytes_take(text, strlen(text));
    g_autoptr(GBytes) sealed = oncd_seal_bytes(machine, clear);

    return sealed ? g_base64_encode(g_bytes_get_data(sealed, NULL), g_bytes_get_size(sealed))
                  : NULL;
}

json_t *
oncd_unseal(const OncdMachine *machine, const char *sealed)
{
    gsize length = 0;
    g_autofree guint8 *bytes = sealed ? g_base64_decode(sealed, &length) : NULL;
    g_autoptr(GBytes) clear = oncd_unseal_bytes(machine, bytes, length);

    return clear ? json_loadb(g_bytes_get_data(clear, NULL), g_bytes_get_size(clear), 0, NULL)
                 : NULL;
}
