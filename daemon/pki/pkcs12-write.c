/* A client as PKCS#12 (RFC 7292) with the empty password, which hides nothing. GnuTLS's writer
 * would still stretch it 1,200,000 times, and every reader would have to repeat that. */
#include "pki/x509.h"

#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>

#define MAC_ROUNDS 2048
#define HASH_SIZE 32  /* of SHA-256 */
#define BLOCK_SIZE 64 /* that it takes at a time */
#define SALT_SIZE 16
#define KEY_ID_SIZE 20

#define PKCS "\x2a\x86\x48\x86\xf7\x0d\x01"
#define OID_DATA PKCS "\x07\x01"
#define OID_KEY_ID PKCS "\x09\x15"
#define OID_X509 PKCS "\x09\x16\x01"
#define OID_KEY_BAG PKCS "\x0c\x0a\x01\x01"
#define OID_CERTIFICATE_BAG PKCS "\x0c\x0a\x01\x03"
#define OID_SHA256 "\x60\x86\x48\x01\x65\x03\x04\x02\x01"

enum {
    TAG_INTEGER = 0x02,
    TAG_OCTETS = 0x04,
    TAG_NULL = 0x05,
    TAG_OID = 0x06,
    TAG_SEQUENCE = 0x30,
    TAG_SET = 0x31,
    TAG_EXPLICIT = 0xa0,
};

/* Makes everything from `start` on the content of one value. */
static void
wrap(GString *der, gsize start, guint8 tag)
{
    gsize length = der->len - start, digits = length < 0x80 ? 0 : (g_bit_storage(length) + 7) / 8;
    guint8 header[2 + sizeof length] = {tag, digits ? 0x80 | digits : length};

    for (gsize i = 0; i < digits; i++)
        header[2 + i] = length >> 8 * (digits - 1 - i);
    g_string_insert_len(der, (gssize) start, (const char *) header, (gssize) (2 + digits));
}

/* Gives the start of the value. */
static gsize
put(GString *der, guint8 tag, gconstpointer content, gsize size)
{
    gsize start = der->len;

    g_string_append_len(der, content, (gssize) size);
    wrap(der, start, tag);
    return start;
}

static gsize
put_oid(GString *der, const char *oid)
{
    return put(der, TAG_OID, oid, strlen(oid));
}

/* Makes everything from `start` on the octets of a value of this type, as in a ContentInfo. */
static void
wrap_octets(GString *der, gsize start, const char *oid)
{
    g_autoptr(GString) type = g_string_new(NULL);

    put_oid(type, oid);
    wrap(der, start, TAG_OCTETS);
    wrap(der, start, TAG_EXPLICIT);
    g_string_insert_len(der, (gssize) start, type->str, (gssize) type->len);
    wrap(der, start, TAG_SEQUENCE);
}

/* Of the first PEM block. A key and its certificate have the same `key_id`, and others NULL. */
static gboolean
put_bag(GString *der, const char *pem, gboolean is_key, const char *key_id)
{
    const gnutls_datum_t text = {(guint8 *) pem, strlen(pem)};
    gsize start = put_oid(der, is_key ? OID_KEY_BAG : OID_CERTIFICATE_BAG), inner = der->len;
    gnutls_datum_t value;

    if (gnutls_pem_base64_decode2(NULL, &text, &value) < 0)
        return FALSE;
    g_string_append_len(der, (const char *) value.data, value.size);
    gnutls_memset(value.data, 0, value.size);
    gnutls_free(value.data);
    if (!is_key)
        wrap_octets(der, inner, OID_X509);
    wrap(der, inner, TAG_EXPLICIT);
    if (key_id) {
        inner = put_oid(der, OID_KEY_ID);
        wrap(der, put(der, TAG_OCTETS, key_id, KEY_ID_SIZE), TAG_SET);
        wrap(der, inner, TAG_SEQUENCE);
        wrap(der, inner, TAG_SET);
    }
    wrap(der, start, TAG_SEQUENCE);
    return TRUE;
}

static gboolean
put_safe(GString *der, const OncdCertificate *client)
{
    gboolean good = put_bag(der, client->pem, FALSE, client->fingerprint);

    for (const char *issuer = client->chain_pem; issuer && (issuer = strstr(issuer, "-----BEGIN"));
         issuer++)
        good &= put_bag(der, issuer, FALSE, NULL);
    good &= put_bag(der, client->key_pem, TRUE, client->fingerprint);
    wrap(der, 0, TAG_SEQUENCE);
    wrap_octets(der, 0, OID_DATA);
    wrap(der, 0, TAG_SEQUENCE);
    return good;
}

/* Appendix B.2, with one block each of the MAC's purpose, the salt and the empty password. */
static void
compute_mac(const GString *safe, const char *salt, guint8 mac[HASH_SIZE])
{
    guint8 input[3 * BLOCK_SIZE] = {0}, key[HASH_SIZE];

    memset(input, 3, BLOCK_SIZE);
    for (gsize i = 0; i < BLOCK_SIZE; i++)
        input[BLOCK_SIZE + i] = salt[i % SALT_SIZE];
    for (guint round = 0; round < MAC_ROUNDS; round++) {
        oncd_gnutls_must(
            gnutls_hash_fast(GNUTLS_DIG_SHA256, input, round ? HASH_SIZE : sizeof input, key));
        memcpy(input, key, HASH_SIZE);
    }
    oncd_gnutls_must(
        gnutls_hmac_fast(GNUTLS_MAC_SHA256, key, HASH_SIZE, safe->str, safe->len, mac));
}

static void
put_mac(GString *der, const guint8 mac[HASH_SIZE], const char *salt)
{
    const guint16 rounds = GUINT16_TO_BE(MAC_ROUNDS);
    gsize start = put_oid(der, OID_SHA256);

    put(der, TAG_NULL, "", 0);
    wrap(der, start, TAG_SEQUENCE);
    put(der, TAG_OCTETS, mac, HASH_SIZE);
    wrap(der, start, TAG_SEQUENCE);
    put(der, TAG_OCTETS, salt, SALT_SIZE);
    put(der, TAG_INTEGER, &rounds, sizeof rounds);
    wrap(der, start, TAG_SEQUENCE);
}

GBytes *
oncd_certificate_to_pkcs12(const OncdCertificate *certificate, GError **error)
{
    static const char version[] = {TAG_INTEGER, 1, 3};
    /* So the same client always gives the same bytes. */
    const char *salt = certificate->fingerprint;
    guint8 mac[HASH_SIZE];
    GString *der;
    gsize size;

    if (!certificate->key_pem) {
        onc_fail(error, ONC_ERROR_NOT_FOUND, _("the certificate's private key is not at hand"));
        return NULL;
    }
    /* With room for all of it, so that growing leaves no copy of the key behind. */
    der = g_string_sized_new(strlen(certificate->pem) + strlen(certificate->chain_pem ?: "") +
                             strlen(certificate->key_pem) + 512);
    if (!put_safe(der, certificate)) {
        onc_secret_free(g_string_free(der, FALSE));
        onc_fail(error, ONC_ERROR_FAILED, _("cannot write PKCS#12 (%s)"),
                 gnutls_strerror(GNUTLS_E_BASE64_DECODING_ERROR));
        return NULL;
    }
    compute_mac(der, salt, mac);
    wrap_octets(der, 0, OID_DATA);
    put_mac(der, mac, salt);
    g_string_prepend_len(der, version, sizeof version);
    wrap(der, 0, TAG_SEQUENCE);
    size = der->len;
    return onc_secret_bytes_take(g_string_free(der, FALSE), size);
}

OncSecret *
oncd_certificate_to_pkcs12_text(const OncdCertificate *certificate, GError **error)
{
    g_autoptr(GBytes) der = oncd_certificate_to_pkcs12(certificate, error);

    return der ? g_base64_encode(g_bytes_get_data(der, NULL), g_bytes_get_size(der)) : NULL;
}
