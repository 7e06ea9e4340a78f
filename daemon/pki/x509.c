/* Finds certificates in text and in DER. */
#include "pki/x509.h"

#include <glib/gi18n-lib.h>

#define PEM_BEGIN "-----BEGIN"
#define PEM_DASHES "-----"
#define PEM_END "-----END"
#define DER_SEQUENCE 0x30

void
oncd_gnutls_must(int result)
{
    if (result < 0)
        g_error("GnuTLS: %s", gnutls_strerror(result));
}

gnutls_datum_t
oncd_datum_from_bytes(GBytes *bytes)
{
    return (gnutls_datum_t){(guint8 *) g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes)};
}

char *
oncd_datum_steal_text(gnutls_datum_t *datum)
{
    char *text;

    if (!datum->data)
        return g_strdup("");
    text = g_strndup((const char *) datum->data, datum->size);
    gnutls_memset(datum->data, 0, datum->size);
    gnutls_free(datum->data);
    *datum = (gnutls_datum_t){0};
    return text;
}

GPtrArray *
oncd_x509_list_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify) gnutls_x509_crt_deinit);
}

gboolean
oncd_datum_is_pkcs12(const gnutls_datum_t *der)
{
    gnutls_pkcs12_t pkcs12;
    int result;

    if (der->size == 0)
        return FALSE;
    oncd_gnutls_must(gnutls_pkcs12_init(&pkcs12));
    result = gnutls_pkcs12_import(pkcs12, der, GNUTLS_X509_FMT_DER, 0);
    gnutls_pkcs12_deinit(pkcs12);
    return result == 0;
}

gboolean
oncd_x509_list_add(GPtrArray *list, const gnutls_datum_t *der, GError **error)
{
    g_auto(gnutls_x509_crt_t) x509 = NULL;
    int result;

    if (der->size == 0)
        return onc_fail(error, ONC_ERROR_INVALID, _("the certificate is empty"));
    oncd_gnutls_must(gnutls_x509_crt_init(&x509));
    result = gnutls_x509_crt_import(x509, der, GNUTLS_X509_FMT_DER);
    if (result < 0 && oncd_datum_is_pkcs12(der))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("this is PKCS#12, not a plain certificate; it belongs in the PKCS12 "
                          "field of a certificate whose Type is Client"));
    if (result < 0)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("this is not an X.509 certificate, or it is cut short or damaged (%s)"),
                        gnutls_strerror(result));
    g_ptr_array_add(list, g_steal_pointer(&x509));
    return TRUE;
}

/* Generators break lines anywhere or nowhere, and some escape the breaks twice. The text may hold
 * a key as well. */
static OncSecret *
without_layout(const char *text, gsize size)
{
    char *dense = g_malloc0(size + 1);
    gsize length = 0;

    for (gsize i = 0; i < size; i++) {
        if (text[i] == '\\' && i + 1 < size && (text[i + 1] == 'n' || text[i + 1] == 'r'))
            i++;
        else if (!g_ascii_isspace(text[i]))
            dense[length++] = text[i] ? text[i] : '?';
    }
    return dense;
}

/* GLib's decoder skips what it does not understand, and drops a last group without padding. */
static GBytes *
decode_base64(const char *text, gsize length, GError **error)
{
    guint8 *data;
    gsize size;
    guint save = 0;
    int state = 0;

    while (length > 0 && text[length - 1] == '=')
        length--;
    for (gsize i = 0; i < length; i++) {
        if (!g_ascii_isalnum(text[i]) && text[i] != '+' && text[i] != '/') {
            onc_fail(error, ONC_ERROR_INVALID, _("the certificate is neither PEM nor base64"));
            return NULL;
        }
    }
    data = g_malloc0(length / 4 * 3 + 6);
    size = g_base64_decode_step(text, length, data, &state, &save);
    if (length % 4 > 1)
        size += g_base64_decode_step("==", 4 - length % 4, data + size, &state, &save);
    return onc_secret_bytes_take(data, size);
}

static gboolean
add_bytes(GPtrArray *list, GBytes *der, GError **error)
{
    gnutls_datum_t datum = oncd_datum_from_bytes(der);

    return oncd_x509_list_add(list, &datum, error);
}

/* Unlike strstr() under a sanitizer, this never looks beyond the match. */
static const char *
find(const char *from, const char *end, const char *needle)
{
    return memmem(from, end - from, needle, strlen(needle));
}

static gboolean
add_pem(GPtrArray *list, const char *dense, GError **error)
{
    const char *end = dense + strlen(dense);

    for (const char *at = dense; (at = find(at, end, PEM_BEGIN));) {
        const char *label = at + strlen(PEM_BEGIN);
        const char *body = find(label, end, PEM_DASHES);
        g_autoptr(GBytes) der = NULL;

        at = body ? find(body + strlen(PEM_DASHES), end, PEM_END) : NULL;
        if (!at)
            return onc_fail(error, ONC_ERROR_INVALID,
                            _("the PEM text is cut short: its END line is missing"));
        if (strncmp(label, "CERTIFICATE-", strlen("CERTIFICATE-")) != 0 &&
            strncmp(label, "X509CERTIFICATE-", strlen("X509CERTIFICATE-")) != 0)
            continue;
        body += strlen(PEM_DASHES);
        der = decode_base64(body, at - body, error);
        if (!der || !add_bytes(list, der, error))
            return FALSE;
    }
    return list->len > 0 ||
           onc_fail(error, ONC_ERROR_INVALID, _("the PEM text has no BEGIN CERTIFICATE block"));
}

/* Every certificate is long enough for the long form of a length, whose first byte is no text. */
static gboolean
is_der(const gnutls_datum_t *data)
{
    return data->size > 1 && data->data[0] == DER_SEQUENCE && (data->data[1] & 0x80);
}

static gboolean
add_text(GPtrArray *list, GBytes *bytes, GError **error)
{
    gnutls_datum_t data = oncd_datum_from_bytes(bytes);
    g_autoptr(OncSecret) dense = without_layout((const char *) data.data, data.size);
    g_autoptr(OncSecret) inner = NULL;
    g_autoptr(GBytes) decoded = NULL;

    if (strstr(dense, PEM_BEGIN))
        return add_pem(list, dense, error);
    decoded = decode_base64(dense, strlen(dense), error);
    if (!decoded)
        return FALSE;
    data = oncd_datum_from_bytes(decoded);
    if (is_der(&data))
        return add_bytes(list, decoded, error);

    /* A whole PEM file may have been put through base64. */
    inner = without_layout((const char *) data.data, data.size);
    return strstr(inner, PEM_BEGIN) ? add_pem(list, inner, error) : add_bytes(list, decoded, error);
}

gboolean
oncd_x509_list_extend(GPtrArray *list, GBytes *bytes, GError **error)
{
    GPtrArray *more = oncd_x509_list_read(bytes, error);

    if (more)
        g_ptr_array_extend_and_steal(list, more);
    return more != NULL;
}

GPtrArray *
oncd_x509_list_read(GBytes *bytes, GError **error)
{
    g_autoptr(GPtrArray) list = oncd_x509_list_new();
    gnutls_datum_t data = oncd_datum_from_bytes(bytes);

    if (!(is_der(&data) ? add_bytes : add_text)(list, bytes, error))
        return NULL;
    return g_steal_pointer(&list);
}
