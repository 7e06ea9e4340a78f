/* A client as PKCS#12. */
#include "pki/x509.h"

#include <glib/gi18n-lib.h>

static int
pack_certificates(gnutls_pkcs12_t pkcs12, const OncdCertificate *client, const gnutls_datum_t *id)
{
    g_autofree char *pem = g_strconcat(client->pem, client->chain_pem, NULL);
    g_autoptr(GBytes) text = g_bytes_new_static(pem, strlen(pem));
    g_autoptr(GPtrArray) list = oncd_x509_list_read(text, NULL);
    g_auto(gnutls_pkcs12_bag_t) bag = NULL;
    int result = list ? gnutls_pkcs12_bag_init(&bag) : GNUTLS_E_CERTIFICATE_ERROR;

    for (guint i = 0; result >= 0 && i < list->len; i++)
        result = gnutls_pkcs12_bag_set_crt(bag, list->pdata[i]);
    if (result >= 0)
        result = gnutls_pkcs12_bag_set_key_id(bag, 0, id);
    return result < 0 ? result : gnutls_pkcs12_set_bag(pkcs12, bag);
}

/* The password is empty, so the cipher hides nothing. 3DES is the one that every reader knows. */
static int
pack_key(gnutls_pkcs12_t pkcs12, const OncdCertificate *client, const gnutls_datum_t *id)
{
    gnutls_datum_t pem = {(guint8 *) client->key_pem, strlen(client->key_pem)};
    g_auto(gnutls_x509_privkey_t) key = NULL;
    g_auto(gnutls_pkcs12_bag_t) bag = NULL;
    int result;

    oncd_gnutls_must(gnutls_x509_privkey_init(&key));
    oncd_gnutls_must(gnutls_pkcs12_bag_init(&bag));
    result = gnutls_x509_privkey_import(key, &pem, GNUTLS_X509_FMT_PEM);
    if (result >= 0)
        result = gnutls_pkcs12_bag_set_privkey(bag, key, "", GNUTLS_PKCS_PKCS12_3DES);
    if (result >= 0)
        result = gnutls_pkcs12_bag_set_key_id(bag, 0, id);
    return result < 0 ? result : gnutls_pkcs12_set_bag(pkcs12, bag);
}

GBytes *
oncd_certificate_to_pkcs12(const OncdCertificate *certificate, GError **error)
{
    const gnutls_datum_t id = {(guint8 *) certificate->fingerprint, 20};
    g_auto(gnutls_pkcs12_t) pkcs12 = NULL;
    gnutls_datum_t der;
    GBytes *bytes;
    int result;

    if (!certificate->key_pem) {
        onc_fail(error, ONC_ERROR_NOT_FOUND, _("the certificate's private key is not at hand"));
        return NULL;
    }
    oncd_gnutls_must(gnutls_pkcs12_init(&pkcs12));
    result = pack_certificates(pkcs12, certificate, &id);
    if (result >= 0)
        result = pack_key(pkcs12, certificate, &id);
    if (result >= 0)
        result = gnutls_pkcs12_generate_mac2(pkcs12, GNUTLS_MAC_SHA256, "");
    if (result >= 0)
        result = gnutls_pkcs12_export2(pkcs12, GNUTLS_X509_FMT_DER, &der);
    if (result < 0) {
        onc_fail(error, ONC_ERROR_FAILED, _("cannot write PKCS#12 (%s)"), gnutls_strerror(result));
        return NULL;
    }
    bytes = onc_secret_bytes_take(g_memdup2(der.data, der.size), der.size);
    gnutls_memset(der.data, 0, der.size);
    gnutls_free(der.data);
    return bytes;
}
