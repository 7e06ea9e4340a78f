#include "signed/revocation.h"

#include <glib/gi18n-lib.h>

#define MAX_ENTRIES 64
#define PEM_LIST "-----BEGIN X509 CRL-----"
#define PEM_CERTIFICATE "-----BEGIN CERTIFICATE-----"
#define OID_DELTA_INDICATOR "2.5.29.27"
#define OID_DISTRIBUTION_POINT "2.5.29.28"

G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_x509_crl_t, gnutls_x509_crl_deinit, NULL)

/* A later value overrules an earlier one. */
typedef enum {
    STATUS_UNKNOWN,
    STATUS_GOOD,
    STATUS_REVOKED,
} Status;

OncdRevocation *
oncd_revocation_new(void)
{
    OncdRevocation *revocation = g_new(OncdRevocation, 1);

    revocation->lists = g_ptr_array_new_with_free_func((GDestroyNotify) g_bytes_unref);
    revocation->issuers = oncd_chain_new();
    return revocation;
}

void
oncd_revocation_free(OncdRevocation *revocation)
{
    g_ptr_array_unref(revocation->lists);
    g_ptr_array_unref(revocation->issuers);
    g_free(revocation);
}

void
oncd_revocation_extend(OncdRevocation *revocation, const OncdRevocation *more)
{
    if (!more)
        return;
    ONC_FOREACH (GBytes, list, more->lists)
        g_ptr_array_add(revocation->lists, g_bytes_ref(list));
    oncd_chain_extend(revocation->issuers, more->issuers);
}

const char *
oncd_revocation_mode_name(OncdRevocationMode mode)
{
    static const char *const names[] = {
        [ONCD_REVOCATION_IF_KNOWN] = "if-known",
        [ONCD_REVOCATION_REQUIRED] = "required",
        [ONCD_REVOCATION_NEVER] = "never",
    };

    return names[mode];
}

static gnutls_x509_crl_t
import_list(const gnutls_datum_t *data, gnutls_x509_crt_fmt_t format)
{
    g_auto(gnutls_x509_crl_t) crl = NULL;

    oncd_gnutls_must(gnutls_x509_crl_init(&crl));
    if (data->size == 0 || gnutls_x509_crl_import(crl, data, format) < 0)
        return NULL;
    return g_steal_pointer(&crl);
}

/* Each list may be tried with each issuer, and anybody can supply both. */
static gboolean
check_count(const GPtrArray *entries, GError **error)
{
    return entries->len <= MAX_ENTRIES ||
           onc_fail(error, ONC_ERROR_LIMIT,
                    _("this goes over the limit of %d revocation lists and as many issuers; remove "
                      "old ones"),
                    MAX_ENTRIES);
}

static gboolean
add_list(OncdRevocation *revocation, const gnutls_datum_t *data, gnutls_x509_crt_fmt_t format,
         GError **error)
{
    g_auto(gnutls_x509_crl_t) crl = import_list(data, format);
    gnutls_datum_t der;

    if (!crl || gnutls_x509_crl_export2(crl, GNUTLS_X509_FMT_DER, &der) < 0)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("this is not a certificate revocation list, or it is cut short"));
    g_ptr_array_add(revocation->lists, oncd_datum_steal_bytes(&der));
    return check_count(revocation->lists, error);
}

static guint8 *
find(const gnutls_datum_t *data, const char *text)
{
    return data->size > 0 ? memmem(data->data, data->size, text, strlen(text)) : NULL;
}

gboolean
oncd_revocation_add_file(OncdRevocation *revocation, GBytes *bytes, GError **error)
{
    gnutls_datum_t rest = oncd_datum_from_bytes(bytes);

    if (find(&rest, PEM_CERTIFICATE)) {
        g_autoptr(GPtrArray) issuers = oncd_certificate_list_from_bytes(bytes, error);

        oncd_chain_extend(revocation->issuers, issuers);
        if (!issuers || !check_count(revocation->issuers, error))
            return FALSE;
    } else if (!find(&rest, PEM_LIST)) {
        return add_list(revocation, &rest, GNUTLS_X509_FMT_DER, error);
    }
    for (guint8 *at; (at = find(&rest, PEM_LIST)); rest.data++, rest.size--) {
        rest = (gnutls_datum_t){at, rest.size - (at - rest.data)};
        if (!add_list(revocation, &rest, GNUTLS_X509_FMT_PEM, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean
is_signed_by(gnutls_x509_crl_t crl, const OncdCertificate *issuer)
{
    /* GnuTLS judges a list's dates by the clock, whatever the flags say. */
    const guint by_clock =
        GNUTLS_CERT_REVOCATION_DATA_SUPERSEDED | GNUTLS_CERT_REVOCATION_DATA_ISSUED_IN_FUTURE;
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(issuer);
    guint status = 0;

    return gnutls_x509_crl_verify(crl, &x509, 1, ONCD_VERIFY_TIMELESS, &status) >= 0 &&
           (status & ~(by_clock | GNUTLS_CERT_INVALID)) == 0 && (status == 0 || status & by_clock);
}

/* Whether a certificate that the list does not name is good. A partial list cannot tell. */
static gboolean
is_conclusive(gnutls_x509_crl_t crl, gint64 now)
{
    if (now < gnutls_x509_crl_get_this_update(crl) || now > gnutls_x509_crl_get_next_update(crl))
        return FALSE;
    for (guint i = 0;; i++) {
        char oid[128];
        size_t size = sizeof oid;
        guint critical = 0;
        int result = gnutls_x509_crl_get_extension_info(crl, i, oid, &size, &critical);

        if (result < 0)
            return result == GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE;
        if (critical || g_str_equal(oid, OID_DELTA_INDICATOR) ||
            g_str_equal(oid, OID_DISTRIBUTION_POINT))
            return FALSE;
    }
}

static Status
ask_issuer(const OncdRevocation *revocation, const OncdCertificate *certificate,
           const OncdCertificate *issuer, gint64 now)
{
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(certificate);
    Status status = STATUS_UNKNOWN;

    ONC_FOREACH (GBytes, list, revocation->lists) {
        gnutls_datum_t der = oncd_datum_from_bytes(list);
        g_auto(gnutls_x509_crl_t) crl = import_list(&der, GNUTLS_X509_FMT_DER);

        if (!crl || !is_signed_by(crl, issuer))
            continue;
        if (gnutls_x509_crt_check_revocation(x509, &crl, 1) != 0)
            return STATUS_REVOKED;
        if (is_conclusive(crl, now))
            status = STATUS_GOOD;
    }
    return status;
}

static Status
find_status(const OncdRevocation *revocation, const GPtrArray *path, guint index, gint64 now)
{
    OncdCertificate *certificate = path->pdata[index];
    g_autoptr(GPtrArray) candidates = NULL;
    Status status = STATUS_UNKNOWN;

    if (index + 1 < path->len)
        return ask_issuer(revocation, certificate, path->pdata[index + 1], now);
    candidates = oncd_chain_new();
    g_ptr_array_add(candidates, oncd_certificate_ref(certificate));
    oncd_chain_extend(candidates, revocation->issuers);
    ONC_FOREACH (OncdCertificate, issuer, candidates) {
        Status answer = oncd_certificate_signed_by(certificate, issuer)
                            ? ask_issuer(revocation, certificate, issuer, now)
                            : STATUS_UNKNOWN;

        status = MAX(status, answer);
    }
    return status;
}

gboolean
oncd_revocation_check(const OncdRevocation *revocation, const GPtrArray *path,
                      OncdRevocationMode mode, gint64 now, GError **error)
{
    for (guint i = 0; mode != ONCD_REVOCATION_NEVER && i < path->len; i++) {
        const OncdCertificate *certificate = path->pdata[i];
        Status status = find_status(revocation, path, i, now);

        if (status == STATUS_REVOKED)
            return onc_fail(error, ONC_ERROR_INVALID, _("the certificate \"%s\" has been revoked"),
                            certificate->subject);
        if (status == STATUS_UNKNOWN && mode == ONCD_REVOCATION_REQUIRED)
            return onc_fail(error, ONC_ERROR_NOT_FOUND,
                            _("the voucher demands revocation checks, but no current list covers "
                              "\"%s\"; put its issuer's CRL and certificate in a .crl file in the "
                              "policy folder"),
                            certificate->subject);
    }
    return TRUE;
}
