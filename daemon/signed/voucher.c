#include "signed/voucher.h"

#include <glib/gi18n-lib.h>

#include "signed/encoding.h"

#define OID_VOUCHER "1.2.840.113549.1.9.16.1.40"
#define OID_DATA "1.2.840.113549.1.7.1"
#define CONTAINER "ietf-voucher:voucher"
#define MIN_NONCE_SIZE 8
#define MAX_NONCE_SIZE 32
#define DER_OCTET_STRING 0x04

void
oncd_voucher_free(OncdVoucher *voucher)
{
    g_free(voucher->assertion);
    g_free(voucher->serial_number);
    g_bytes_unref(voucher->idevid_issuer);
    g_bytes_unref(voucher->nonce);
    g_clear_pointer(&voucher->pinned, oncd_certificate_unref);
    g_free(voucher);
}

json_t *
oncd_voucher_read_fields(const OncdCms *cms, GError **error)
{
    json_error_t problem;
    g_autoptr(json_t) root =
        json_loadb(g_bytes_get_data(cms->content, NULL), g_bytes_get_size(cms->content),
                   JSON_REJECT_DUPLICATES, &problem);
    json_t *fields = json_object_get(root, CONTAINER);

    /* Most implementations, and RFC 8995's own example, do not use the registered type. */
    if (g_strcmp0(cms->content_type, OID_VOUCHER) != 0 &&
        g_strcmp0(cms->content_type, OID_DATA) != 0)
        onc_fail(error, ONC_ERROR_INVALID, _("the content type %s is not that of a voucher"),
                 cms->content_type);
    else if (!root)
        onc_fail(error, ONC_ERROR_INVALID, _("the signed content is not valid JSON: %s"),
                 problem.text);
    else if (!json_is_object(fields))
        onc_fail(error, ONC_ERROR_INVALID,
                 _("the signed content is not a voucher: it has no object \"%s\""), CONTAINER);
    else
        return json_incref(fields);
    return NULL;
}

gboolean
oncd_voucher_is_assertion(const char *text)
{
    static const char *const assertions[] = {"verified", "logged", "proximity", NULL};

    return text && g_strv_contains(assertions, text);
}

static gboolean
fail_field(const char *key, const char *expected, GError **error)
{
    return onc_fail(error, ONC_ERROR_INVALID, _("the voucher's %s must be %s"), key, expected);
}

static gboolean
check_presence(const json_t *fields, GError **error)
{
    static const char *const required[] = {"created-on", "assertion", "serial-number",
                                           "pinned-domain-cert"};
    gboolean expires = json_object_get(fields, "expires-on") != NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(required); i++) {
        if (!json_object_get(fields, required[i]))
            return onc_fail(error, ONC_ERROR_INVALID, _("the voucher has no %s"), required[i]);
    }
    if (expires && json_object_get(fields, "nonce"))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("a voucher cannot have both a nonce and expires-on"));
    if (!expires && json_object_get(fields, "last-renewal-date"))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("a voucher with a last-renewal-date must have expires-on"));
    return TRUE;
}

/* Like read_binary(), this leaves the result alone if the member is absent. */
static gboolean
read_date(const json_t *fields, const char *key, gboolean (*parse)(const char *, gint64 *),
          gint64 *time, GError **error)
{
    return !json_object_get(fields, key) || parse(onc_json_string(fields, key), time) ||
           fail_field(key, _("an RFC 3339 time such as 2030-01-31T12:00:00Z"), error);
}

static gboolean
read_binary(const json_t *fields, const char *key, GBytes **bytes, GError **error)
{
    const char *text = onc_json_string(fields, key);

    return !json_object_get(fields, key) ||
           (text && (*bytes = oncd_base64_decode_any(text, strlen(text)))) ||
           fail_field(key, _("a string in base64"), error);
}

static gboolean
read_pinned(OncdVoucher *voucher, const json_t *fields, GError **error)
{
    const json_t *checks = json_object_get(fields, "domain-cert-revocation-checks");
    g_autoptr(GBytes) der = NULL;

    if (!read_binary(fields, "pinned-domain-cert", &der, error))
        return FALSE;
    if (!(voucher->pinned = oncd_certificate_from_der(der, NULL)))
        return fail_field("pinned-domain-cert", _("an X.509 certificate in DER"), error);
    if (voucher->expires_on != G_MAXINT64 && voucher->expires_on > voucher->pinned->not_after)
        return fail_field("expires-on", _("no later than the pinned certificate's expiry"), error);
    if (checks && !json_is_boolean(checks))
        return fail_field("domain-cert-revocation-checks", _("true or false"), error);
    if (checks)
        voucher->revocation =
            json_is_true(checks) ? ONCD_REVOCATION_REQUIRED : ONCD_REVOCATION_NEVER;
    return TRUE;
}

static gboolean
read_members(OncdVoucher *voucher, const json_t *fields, GError **error)
{
    gint64 last_renewal;

    voucher->expires_on = G_MAXINT64;
    voucher->assertion = g_strdup(onc_json_string(fields, "assertion"));
    voucher->serial_number = g_strdup(onc_json_string(fields, "serial-number"));
    if (!oncd_voucher_is_assertion(voucher->assertion))
        return fail_field("assertion", _("verified, logged or proximity"), error);
    if (!voucher->serial_number || !voucher->serial_number[0])
        return fail_field("serial-number", _("a string that is not empty"), error);
    if (!read_date(fields, "created-on", oncd_time_parse_usec, &voucher->created_usec, error) ||
        !read_date(fields, "expires-on", oncd_time_parse, &voucher->expires_on, error) ||
        !read_date(fields, "last-renewal-date", oncd_time_parse, &last_renewal, error) ||
        !read_binary(fields, "idevid-issuer", &voucher->idevid_issuer, error) ||
        !read_binary(fields, "nonce", &voucher->nonce, error))
        return FALSE;
    if (voucher->expires_on < voucher->created_usec / G_USEC_PER_SEC)
        return fail_field("expires-on", _("later than its created-on"), error);
    if (voucher->nonce && (g_bytes_get_size(voucher->nonce) < MIN_NONCE_SIZE ||
                           g_bytes_get_size(voucher->nonce) > MAX_NONCE_SIZE))
        return fail_field("nonce", _("8 to 32 bytes long"), error);
    return read_pinned(voucher, fields, error);
}

OncdVoucher *
oncd_voucher_from_fields(const json_t *fields, GError **error)
{
    g_autoptr(OncdVoucher) voucher = g_new0(OncdVoucher, 1);

    if (!check_presence(fields, error) || !read_members(voucher, fields, error))
        return NULL;
    return g_steal_pointer(&voucher);
}

OncdVoucher *
oncd_voucher_read(const OncdCms *cms, GError **error)
{
    g_autoptr(json_t) fields = oncd_voucher_read_fields(cms, error);

    return fields ? oncd_voucher_from_fields(fields, error) : NULL;
}

gboolean
oncd_voucher_check_dates(const OncdVoucher *voucher, gint64 now, GError **error)
{
    gint64 start = voucher->created_usec / G_USEC_PER_SEC - ONCD_VOUCHER_CLOCK_SKEW;

    return oncd_time_check_period(_("the voucher"), start, voucher->expires_on, now, error);
}

/* Implementations read RFC 8366 as asking for the bare key identifier, for the extension's value,
 * or for that value in its OCTET STRING. */
static gboolean
names_issuer(GBytes *named, const OncdCertificate *idevid)
{
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(idevid);
    gnutls_datum_t given = oncd_datum_from_bytes(named);
    g_autoptr(GBytes) extension = NULL;
    g_autoptr(GBytes) unwrapped = NULL;
    gnutls_datum_t datum;
    guint8 id[128];
    size_t size = sizeof id;

    if (gnutls_x509_crt_get_authority_key_id(x509, id, &size, NULL) >= 0 && size > 0 &&
        size == given.size && memcmp(id, given.data, size) == 0)
        return TRUE;
    if (gnutls_x509_crt_get_extension_by_oid2(x509, GNUTLS_X509EXT_OID_AUTHORITY_KEY_ID, 0, &datum,
                                              NULL) < 0)
        return FALSE;
    extension = oncd_datum_steal_bytes(&datum);
    if (given.size > 2 && given.data[0] == DER_OCTET_STRING && given.data[1] == given.size - 2)
        unwrapped = g_bytes_new_from_bytes(named, 2, given.size - 2);
    return g_bytes_equal(extension, unwrapped ? unwrapped : named);
}

gboolean
oncd_voucher_check_device(const OncdVoucher *voucher, const char *serial_number,
                          const OncdCertificate *idevid, GError **error)
{
    if (!serial_number)
        return onc_fail(error, ONC_ERROR_NOT_FOUND,
                        _("this machine's serial number is not known; set it in oncd.conf"));

    /* Some manufacturers' services change the case of hexadecimal serial numbers. */
    if (g_ascii_strcasecmp(voucher->serial_number, serial_number) != 0)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the voucher is for the serial number \"%s\", and this machine has "
                          "\"%s\""),
                        voucher->serial_number, serial_number);
    if (voucher->idevid_issuer && !idevid)
        return onc_fail(error, ONC_ERROR_NOT_FOUND,
                        _("the voucher has an idevid-issuer, but this machine has no IDevID "
                          "certificate to compare it with"));
    if (voucher->idevid_issuer && !names_issuer(voucher->idevid_issuer, idevid))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the voucher's idevid-issuer did not issue this machine's IDevID"));
    return TRUE;
}
