#include "signed/chain.h"

#include <glib/gi18n-lib.h>

#include "signed/encoding.h"

typedef struct {
    const GPtrArray *others;
    const GPtrArray *anchors;
    const gint64 *now; /* NULL to disregard dates */
    GHashTable *tried; /* a set of OncdCertificate, which bounds the search */
    guint status;      /* why GnuTLS last refused a path */
} Search;

GBytes *
oncd_datum_steal_bytes(gnutls_datum_t *datum)
{
    return g_bytes_new_with_free_func(datum->data, datum->size, gnutls_free, datum->data);
}

OncdCertificate *
oncd_certificate_from_der(GBytes *der, GError **error)
{
    g_autoptr(GPtrArray) list = oncd_x509_list_new();
    gnutls_datum_t datum = oncd_datum_from_bytes(der);

    if (!oncd_x509_list_add(list, &datum, error))
        return NULL;
    return oncd_certificate_from_x509(list->pdata[0]);
}

GBytes *
oncd_certificate_to_der(const OncdCertificate *certificate)
{
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(certificate);
    gnutls_datum_t der;

    oncd_gnutls_must(gnutls_x509_crt_export2(x509, GNUTLS_X509_FMT_DER, &der));
    return oncd_datum_steal_bytes(&der);
}

GPtrArray *
oncd_chain_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify) oncd_certificate_unref);
}

void
oncd_chain_extend(GPtrArray *list, const GPtrArray *more)
{
    ONC_FOREACH (OncdCertificate, certificate, more)
        g_ptr_array_add(list, oncd_certificate_ref(certificate));
}

gnutls_pubkey_t
oncd_chain_public_key(const OncdCertificate *certificate)
{
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(certificate);
    g_auto(gnutls_pubkey_t) key = NULL;

    oncd_gnutls_must(gnutls_pubkey_init(&key));
    return gnutls_pubkey_import_x509(key, x509, 0) == 0 ? g_steal_pointer(&key) : NULL;
}

char *
oncd_chain_key_id(const OncdCertificate *certificate)
{
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(certificate);
    guint8 id[32];
    size_t size = sizeof id;

    if (gnutls_x509_crt_get_key_id(x509, GNUTLS_KEYID_USE_SHA256, id, &size) < 0)
        return g_strdup(certificate->fingerprint);
    return onc_hex(id, size);
}

gboolean
oncd_chain_check_dates(const OncdCertificate *certificate, gint64 now, GError **error)
{
    g_autofree char *what = g_strdup_printf(_("the certificate \"%s\""), certificate->subject);

    return oncd_time_check_period(what, certificate->not_before, certificate->not_after + 1, now,
                                  error);
}

gboolean
oncd_chain_check_signer(const OncdCertificate *certificate, GError **error)
{
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(certificate);
    guint usage = 0;
    int result = gnutls_x509_crt_get_key_usage(x509, &usage, NULL);

    if (result == GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE || (usage & GNUTLS_KEY_DIGITAL_SIGNATURE))
        return TRUE;
    return onc_fail(error, ONC_ERROR_INVALID,
                    _("the key usage of \"%s\" lacks digitalSignature; sign with a certificate "
                      "that has it"),
                    certificate->subject);
}

/* GnuTLS's verdict on a path that ends with its anchor: 0, or gnutls_certificate_status_t bits. */
static guint
verify_path(const GPtrArray *path)
{
    g_autoptr(GPtrArray) list = oncd_x509_list_new();
    const gnutls_x509_crt_t *x509s;
    guint status = 0;

    ONC_FOREACH (OncdCertificate, certificate, path)
        g_ptr_array_add(list, oncd_certificate_to_x509(certificate));
    x509s = (const gnutls_x509_crt_t *) list->pdata;
    if (gnutls_x509_crt_list_verify(x509s, list->len - 1, x509s + list->len - 1, 1, NULL, 0,
                                    ONCD_VERIFY_TIMELESS, &status) < 0)
        return GNUTLS_CERT_INVALID;
    return status;
}

static gboolean
is_current(const Search *search, const OncdCertificate *certificate)
{
    return !search->now || oncd_chain_check_dates(certificate, *search->now, NULL);
}

static gboolean
end_at_anchor(Search *search, GPtrArray *path)
{
    const OncdCertificate *last = path->pdata[path->len - 1];

    ONC_FOREACH (OncdCertificate, anchor, search->anchors) {
        if (path->len == 1 && g_str_equal(anchor->fingerprint, last->fingerprint))
            return TRUE;
    }
    ONC_FOREACH (OncdCertificate, anchor, search->anchors) {
        if (!is_current(search, anchor) || !oncd_certificate_signed_by(last, anchor))
            continue;
        g_ptr_array_add(path, oncd_certificate_ref(anchor));
        if ((search->status = verify_path(path)) == 0)
            return TRUE;
        g_ptr_array_remove_index(path, path->len - 1);
    }
    return FALSE;
}

static gboolean
add_issuer(Search *search, GPtrArray *path)
{
    const OncdCertificate *last = path->pdata[path->len - 1];

    ONC_FOREACH (OncdCertificate, issuer, search->others) {
        if (g_hash_table_contains(search->tried, issuer) || !is_current(search, issuer) ||
            g_str_equal(issuer->fingerprint, last->fingerprint) ||
            !oncd_certificate_signed_by(last, issuer))
            continue;
        g_hash_table_add(search->tried, issuer);
        g_ptr_array_add(path, oncd_certificate_ref(issuer));
        return TRUE;
    }
    return FALSE;
}

/* Depth first, since a renewed or cross-signed authority gives more than one way. */
static GPtrArray *
find_path(Search *search, OncdCertificate *signer)
{
    g_autoptr(GHashTable) tried = g_hash_table_new(NULL, NULL);
    g_autoptr(GPtrArray) path = oncd_chain_new();

    if (!is_current(search, signer))
        return NULL;
    search->tried = tried;
    g_ptr_array_add(path, oncd_certificate_ref(signer));
    while (!end_at_anchor(search, path)) {
        while (!add_issuer(search, path)) {
            g_ptr_array_remove_index(path, path->len - 1);
            if (path->len == 0)
                return NULL;
        }
    }
    return g_steal_pointer(&path);
}

GPtrArray *
oncd_chain_find(OncdCertificate *certificate, const GPtrArray *others, const GPtrArray *anchors,
                const gint64 *now)
{
    Search search = {.others = others, .anchors = anchors, .now = now};

    return find_path(&search, certificate);
}

static const char *
describe_status(guint status)
{
    if (status & GNUTLS_CERT_INSECURE_ALGORITHM)
        return _("a certificate on the way is signed with an insecure algorithm");
    if (status & GNUTLS_CERT_SIGNER_NOT_CA)
        return _("an issuer on the way is not a CA, or may not issue at this depth");
    if (status & GNUTLS_CERT_UNKNOWN_CRIT_EXTENSIONS)
        return _("a certificate on the way has an unknown critical extension");
    if (status != 0)
        return _("a certificate on the way breaks its issuer's constraints");
    return _("it has another issuer, or an intermediate certificate is missing");
}

GPtrArray *
oncd_chain_build(OncdCertificate *signer, const GPtrArray *others, const GPtrArray *anchors,
                 const char *trusted, gint64 now, GError **error)
{
    Search search = {.others = others, .anchors = anchors, .now = &now};
    g_autoptr(GPtrArray) path = NULL;

    if (!oncd_chain_check_signer(signer, error))
        return NULL;
    if ((path = find_path(&search, signer)))
        return g_steal_pointer(&path);

    /* If dates are all that is wrong, say which. */
    search.now = NULL;
    path = find_path(&search, signer);
    ONC_FOREACH (OncdCertificate, certificate, path) {
        if (!oncd_chain_check_dates(certificate, now, error))
            return NULL;
    }
    onc_fail(error, ONC_ERROR_INVALID, _("the signer \"%s\" does not chain to %s: %s"),
             signer->subject, trusted, describe_status(search.status));
    return NULL;
}
