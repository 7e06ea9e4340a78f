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

char *
oncd_seal(const OncdMachine *machine, const json_t *value)
{
    g_autoptr(OncSecret) text = onc_json_dump(value, JSON_COMPACT);
    size_t size = strlen(text) + TAG_SIZE;
    g_autofree guint8 *sealed = g_malloc(NONCE_SIZE + size);
    gnutls_aead_cipher_hd_t cipher = open_cipher(machine);
    int result;

    if (!cipher)
        return NULL;
    result = gnutls_rnd(GNUTLS_RND_RANDOM, sealed, NONCE_SIZE);
    if (result >= 0)
        result = gnutls_aead_cipher_encrypt(cipher, sealed, NONCE_SIZE, NULL, 0, TAG_SIZE, text,
                                            strlen(text), sealed + NONCE_SIZE, &size);
    gnutls_aead_cipher_deinit(cipher);
    return result < 0 ? NULL : g_base64_encode(sealed, NONCE_SIZE + size);
}

json_t *
oncd_unseal(const OncdMachine *machine, const char *sealed)
{
    gsize length = 0;
    g_autofree guint8 *bytes = sealed ? g_base64_decode(sealed, &length) : NULL;
    g_autoptr(OncSecret) text = g_malloc(length + 1);
    size_t size = length;
    gnutls_aead_cipher_hd_t cipher = length > NONCE_SIZE + TAG_SIZE ? open_cipher(machine) : NULL;
    int result;

    if (!cipher)
        return NULL;
    result = gnutls_aead_cipher_decrypt(cipher, bytes, NONCE_SIZE, NULL, 0, TAG_SIZE,
                                        bytes + NONCE_SIZE, length - NONCE_SIZE, text, &size);
    gnutls_aead_cipher_deinit(cipher);
    return result < 0 ? NULL : json_loadb(text, size, 0, NULL);
}
