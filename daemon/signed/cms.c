#include "signed/cms.h"

#include <glib/gi18n-lib.h>

#include "signed/encoding.h"

#define MAX_SIZE ((gsize) 1024 * 1024)
#define MAX_SIGNATURES 4
#define MAX_LISTS 16

void
oncd_cms_free(OncdCms *cms)
{
    g_free(cms->content_type);
    g_bytes_unref(cms->content);
    g_bytes_unref(cms->der);
    oncd_revocation_free(cms->enclosed);
    gnutls_pkcs7_deinit(cms->pkcs7);
    g_free(cms);
}

static GBytes *
find_der(GBytes *bytes)
{
    static const char *const headers[] = {"-----BEGIN CMS-----", "-----BEGIN PKCS7-----"};
    gsize size;
    const char *text = g_bytes_get_data(bytes, &size);

    /* A SEQUENCE, with a length that text cannot spell. */
    if (size > 1 && text[0] == 0x30 && (text[1] & 0x80))
        return g_bytes_ref(bytes);
    for (gsize i = 0; size > 0 && i < G_N_ELEMENTS(headers); i++) {
        const char *start = memmem(text, size, headers[i], strlen(headers[i]));
        const char *end;

        if (!start)
            continue;
        start += strlen(headers[i]);
        end = memchr(start, '-', text + size - start);
        return end ? oncd_base64_decode_any(start, end - start) : NULL;
    }
    return oncd_base64_decode_any(text, size);
}

static gboolean
read_enclosed(OncdCms *cms, GError **error)
{
    int certificates = gnutls_pkcs7_get_crt_count(cms->pkcs7);
    int lists = gnutls_pkcs7_get_crl_count(cms->pkcs7);
    gnutls_datum_t datum;

    if (certificates > ONCD_CHAIN_MAX_CERTIFICATES || lists > MAX_LISTS ||
        gnutls_pkcs7_get_signature_count(cms->pkcs7) > MAX_SIGNATURES)
        return onc_fail(error, ONC_ERROR_LIMIT,
                        _("the file is over the limit of %d certificates, %d revocation lists or "
                          "%d signatures"),
                        ONCD_CHAIN_MAX_CERTIFICATES, MAX_LISTS, MAX_SIGNATURES);
    for (int i = 0; i < certificates; i++) {
        g_autoptr(GBytes) der = NULL;
        OncdCertificate *certificate;

        /* The set may hold other things, such as attribute certificates. */
        if (gnutls_pkcs7_get_crt_raw2(cms->pkcs7, i, &datum) < 0)
            continue;
        der = oncd_datum_steal_bytes(&datum);
        if (!(certificate = oncd_certificate_from_der(der, error)))
            return FALSE;
        g_ptr_array_add(cms->enclosed->issuers, certificate);
    }
    for (int i = 0; i < lists; i++) {
        if (gnutls_pkcs7_get_crl_raw2(cms->pkcs7, i, &datum) == 0)
            g_ptr_array_add(cms->enclosed->lists, oncd_datum_steal_bytes(&datum));
    }
    return TRUE;
}

static gboolean
read_signed_data(OncdCms *cms, GError **error)
{
    gnutls_datum_t datum = cms->der ? oncd_datum_from_bytes(cms->der) : (gnutls_datum_t){0};

    if (datum.size > MAX_SIZE)
        return onc_fail(error, ONC_ERROR_LIMIT, _("the file is larger than the limit of 1 MiB"));
    if (datum.size == 0 || gnutls_pkcs7_import(cms->pkcs7, &datum, GNUTLS_X509_FMT_DER) < 0)
        return onc_fail(error, ONC_ERROR_NOT_FOUND,
                        _("this is not CMS signed data in DER, PEM or base64, or it is cut short"));
    if (gnutls_pkcs7_get_embedded_data(cms->pkcs7, 0, &datum) < 0)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the signature is detached from its content; with openssl cms, sign "
                          "with -nodetach"));
    cms->content = oncd_datum_steal_bytes(&datum);
    cms->content_type = g_strdup(gnutls_pkcs7_get_embedded_data_oid(cms->pkcs7));
    return read_enclosed(cms, error);
}

OncdCms *
oncd_cms_parse(GBytes *bytes, GError **error)
{
    g_autoptr(OncdCms) cms = g_new0(OncdCms, 1);

    cms->enclosed = oncd_revocation_new();
    cms->der = find_der(bytes);
    oncd_gnutls_must(gnutls_pkcs7_init(&cms->pkcs7));
    return read_signed_data(cms, error) ? g_steal_pointer(&cms) : NULL;
}

/* GnuTLS takes SHA-1 for data, though no longer for certificates. */
static gboolean
has_strong_digest(const OncdCms *cms, int index)
{
    gnutls_pkcs7_signature_info_st info = {0};
    gboolean is_strong = gnutls_pkcs7_get_signature_info(cms->pkcs7, index, &info) == 0 &&
                         gnutls_sign_is_secure2(info.algo, GNUTLS_SIGN_FLAG_SECURE_FOR_CERTS);

    gnutls_pkcs7_signature_info_deinit(&info);
    return is_strong;
}

static void
add_signers(const OncdCms *cms, int index, const GPtrArray *candidates, GPtrArray *signers)
{
    ONC_FOREACH (OncdCertificate, candidate, candidates) {
        g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(candidate);
        g_auto(gnutls_pubkey_t) key = oncd_chain_public_key(candidate);

        /* GnuTLS 3.7 leaks memory if it is asked to verify with a malformed key. */
        if (key &&
            gnutls_pkcs7_verify_direct(cms->pkcs7, x509, index, NULL, ONCD_VERIFY_TIMELESS) >= 0)
            g_ptr_array_add(signers, oncd_certificate_ref(candidate));
    }
}

GPtrArray *
oncd_cms_find_signers(const OncdCms *cms, const GPtrArray *anchors, GError **error)
{
    g_autoptr(GPtrArray) signers = oncd_chain_new();
    const char *cause = _("the content is not signed");

    for (int i = 0; i < gnutls_pkcs7_get_signature_count(cms->pkcs7); i++) {
        if (!has_strong_digest(cms, i)) {
            cause = _("the signature's algorithm is weak or unknown; sign with SHA-256");
            continue;
        }
        cause = _("the signature is wrong: the content was changed after signing, or the "
                  "signer's certificate is missing");
        add_signers(cms, i, cms->enclosed->issuers, signers);
        add_signers(cms, i, anchors, signers);
    }
    if (signers->len > 0)
        return g_steal_pointer(&signers);
    onc_fail(error, ONC_ERROR_INVALID, "%s", cause);
    return NULL;
}

GPtrArray *
oncd_cms_verify(const OncdCms *cms, const GPtrArray *anchors, gint64 now, GError **error)
{
    g_autoptr(GPtrArray) signers = oncd_cms_find_signers(cms, anchors, error);

    ONC_FOREACH (OncdCertificate, signer, signers) {
        GPtrArray *path;

        g_clear_error(error);
        path = oncd_chain_build(signer, cms->enclosed->issuers, anchors, _("a trust anchor"), now,
                                error);
        if (path)
            return path;
    }
    return NULL;
}
