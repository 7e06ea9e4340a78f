#include "wireguard/wireguard.h"

#include <gnutls/crypto.h>
#include <gnutls/x509.h>

#define KEY_BYTES 32

gboolean
oncd_wireguard_is_key(const char *text)
{
    return text && g_regex_match_simple("^[A-Za-z0-9+/]{42}[AEIMQUYcgkosw048]=\\z", text, 0, 0);
}

OncSecret *
oncd_wireguard_generate_key(void)
{
    guint8 key[KEY_BYTES];

    if (gnutls_rnd(GNUTLS_RND_KEY, key, sizeof key) < 0)
        return NULL;
    /* Clamped, as RFC 7748 uses it and the kernel reports it. */
    key[0] &= 248;
    key[KEY_BYTES - 1] = (key[KEY_BYTES - 1] & 127) | 64;

    OncSecret *text = g_base64_encode(key, sizeof key);
    gnutls_memset(key, 0, sizeof key);
    return text;
}

/* GnuTLS derives an X25519 public key only when it reads PKCS#8. */
char *
oncd_wireguard_public_key(const char *private_key)
{
    static const guint8 header[] = {0x30, 0x2e, 0x02, 0x01, 0x00, 0x30, 0x05, 0x06,
                                    0x03, 0x2b, 0x65, 0x6e, 0x04, 0x22, 0x04, 0x20};
    guint8 der[sizeof header + KEY_BYTES];
    gsize size;
    g_autoptr(OncSecret) bytes = (char *) g_base64_decode(private_key, &size);
    gnutls_x509_privkey_t key;
    gnutls_datum_t point = {0};

    if (size != KEY_BYTES || gnutls_x509_privkey_init(&key) < 0)
        return NULL;
    memcpy(der, header, sizeof header);
    memcpy(der + sizeof header, bytes, KEY_BYTES);
    gboolean derived =
        gnutls_x509_privkey_import_pkcs8(key, &(gnutls_datum_t){der, sizeof der},
                                         GNUTLS_X509_FMT_DER, NULL, GNUTLS_PKCS_PLAIN) >= 0 &&
        gnutls_x509_privkey_export_ecc_raw(key, NULL, &point, NULL, NULL) >= 0;
    char *text = derived && point.size == KEY_BYTES ? g_base64_encode(point.data, KEY_BYTES) : NULL;

    gnutls_memset(der, 0, sizeof der);
    gnutls_free(point.data);
    gnutls_x509_privkey_deinit(key);
    return text;
}
