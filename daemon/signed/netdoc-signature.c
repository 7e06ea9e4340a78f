/* The signature scheme of netdoc. */
#include "signed/netdoc.h"

#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>

#define MAX_DIGEST_SIZE 64
#define MAX_KEY_BITS 16384
#define DER_INTEGER 0x02
#define DER_SEQUENCE 0x30

static GBytes *
digest_of(gnutls_digest_algorithm_t algorithm, const char *text, gsize size)
{
    guint8 digest[MAX_DIGEST_SIZE];

    oncd_gnutls_must(gnutls_hash_fast(algorithm, text, size, digest));
    return g_bytes_new(digest, gnutls_hash_get_len(algorithm));
}

static const OncdNetdocItem *
last_item(const OncdNetdoc *document)
{
    return document->items->pdata[document->items->len - 1];
}

GBytes *
oncd_netdoc_digest(const OncdNetdoc *document, gnutls_digest_algorithm_t algorithm)
{
    const OncdNetdocItem *first = document->items->pdata[0];
    const char *text = g_bytes_get_data(document->text, NULL);

    return digest_of(algorithm, text + first->start, last_item(document)->end - first->start);
}

gboolean
oncd_netdoc_signature_matches(gnutls_pubkey_t key, GBytes *digest, GBytes *signature)
{
    gnutls_datum_t hash = oncd_datum_from_bytes(digest);
    gnutls_datum_t value = oncd_datum_from_bytes(signature);
    guint bits = 0;

    /* With this flag no DigestInfo is expected, and the algorithm only selects the padding. */
    return gnutls_pubkey_get_pk_algorithm(key, &bits) == GNUTLS_PK_RSA && bits <= MAX_KEY_BITS &&
           value.size > 0 &&
           gnutls_pubkey_verify_hash2(key, GNUTLS_SIGN_RSA_SHA256, GNUTLS_VERIFY_USE_TLS1_RSA,
                                      &hash, &value) >= 0;
}

gboolean
oncd_netdoc_verify(const OncdNetdoc *document, gnutls_digest_algorithm_t algorithm,
                   gnutls_pubkey_t key, GError **error)
{
    const OncdNetdocItem *item = last_item(document);
    const OncdNetdocObject *object = item->objects ? item->objects->pdata[0] : NULL;
    g_autoptr(GBytes) digest = oncd_netdoc_digest(document, algorithm);

    if (!object || item->objects->len > 1 || !g_str_equal(object->keyword, ONCD_NETDOC_SIGNATURE))
        return oncd_netdoc_fail(item, error, _("the last item must hold one signature"));
    if (!oncd_netdoc_signature_matches(key, digest, object->data))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the signature is wrong: the document was changed after signing, or "
                          "signed with another key"));
    return TRUE;
}

gboolean
oncd_netdoc_sign(GString *text, const char *keyword, gnutls_digest_algorithm_t algorithm,
                 gnutls_privkey_t key, GError **error)
{
    g_autoptr(GBytes) digest = NULL;
    g_autoptr(GBytes) signature = NULL;
    gnutls_datum_t hash;
    gnutls_datum_t value;
    int result;

    if (gnutls_privkey_get_pk_algorithm(key, NULL) != GNUTLS_PK_RSA)
        return onc_fail(error, ONC_ERROR_INVALID, _("a netdoc can only be signed with an RSA key"));
    if (!oncd_netdoc_write_item(text, keyword, NULL, error))
        return FALSE;
    digest = digest_of(algorithm, text->str, text->len);
    hash = oncd_datum_from_bytes(digest);
    result =
        gnutls_privkey_sign_hash(key, algorithm, GNUTLS_PRIVKEY_SIGN_FLAG_TLS1_RSA, &hash, &value);
    if (result < 0)
        return onc_fail(error, ONC_ERROR_FAILED, _("cannot sign: %s"), gnutls_strerror(result));
    signature = oncd_datum_steal_bytes(&value);
    return oncd_netdoc_write_object(text, ONCD_NETDOC_SIGNATURE, signature, error);
}

/* Moves the contents of the element that `rest` starts with to `value`. */
static gboolean
take_element(gnutls_datum_t *rest, guint8 tag, gnutls_datum_t *value)
{
    guint header = 2;
    guint size;

    if (rest->size < header || rest->data[0] != tag)
        return FALSE;
    size = rest->data[1];
    if (size >= 0x80) {
        header += size & 0x7f;
        if (header > 4 || header > rest->size)
            return FALSE;
        size = 0;
        for (guint i = 2; i < header; i++)
            size = size << 8 | rest->data[i];
    }
    if (size == 0 || size > rest->size - header)
        return FALSE;
    *value = (gnutls_datum_t){rest->data + header, size};
    *rest = (gnutls_datum_t){value->data + size, rest->size - header - size};
    return TRUE;
}

/* GnuTLS reads a public key only inside a SubjectPublicKeyInfo. */
gnutls_pubkey_t
oncd_netdoc_import_key(GBytes *der)
{
    g_auto(gnutls_pubkey_t) key = NULL;
    gnutls_datum_t rest = oncd_datum_from_bytes(der);
    gnutls_datum_t numbers;
    gnutls_datum_t modulus;
    gnutls_datum_t exponent;

    if (!take_element(&rest, DER_SEQUENCE, &numbers) || rest.size > 0 ||
        !take_element(&numbers, DER_INTEGER, &modulus) ||
        !take_element(&numbers, DER_INTEGER, &exponent) || numbers.size > 0 ||
        exponent.size > modulus.size)
        return NULL;
    oncd_gnutls_must(gnutls_pubkey_init(&key));
    if (gnutls_pubkey_import_rsa_raw(key, &modulus, &exponent) < 0)
        return NULL;
    return g_steal_pointer(&key);
}
