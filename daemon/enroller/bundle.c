#include "enroller/bundle.h"

#include <glib/gi18n-lib.h>

#include "base/text.h"

/* The search for a path checks a signature for each two of them. */
#define MAX_CERTIFICATES 32

PKCS7 *
enroller_pkcs7_parse(GBytes *der, int nid)
{
    gsize size;
    const guint8 *data = g_bytes_get_data(der, &size);
    g_autoptr(PKCS7) message = size > 0 ? d2i_PKCS7(NULL, &data, (long) size) : NULL;

    if (!message || OBJ_obj2nid(message->type) != nid || !message->d.ptr)
        return NULL;
    return g_steal_pointer(&message);
}

static GPtrArray *
read_pkcs7(GBytes *der)
{
    g_autoptr(PKCS7) bundle = der ? enroller_pkcs7_parse(der, NID_pkcs7_signed) : NULL;
    g_autoptr(GPtrArray) list = oncd_chain_new();

    for (int i = 0; bundle && i < sk_X509_num(bundle->d.sign->cert); i++) {
        guint8 *data = NULL;
        int size = i2d_X509(sk_X509_value(bundle->d.sign->cert, i), &data);
        g_autoptr(GBytes) encoded = g_bytes_new(data, MAX(size, 0));
        OncdCertificate *certificate = oncd_certificate_from_der(encoded, NULL);

        OPENSSL_free(data);
        if (!certificate)
            return NULL;
        g_ptr_array_add(list, certificate);
    }
    return list->len > 0 ? g_steal_pointer(&list) : NULL;
}

/* The bytes of bare base64, or of a PKCS7 block of PEM. */
static GBytes *
decode_text(GBytes *reply)
{
    static const char begin[] = "-----BEGIN PKCS7-----";
    gsize size;
    const char *data = g_bytes_get_data(reply, &size);
    g_autofree char *text = g_strndup(size > 0 ? data : "", size);
    char *body = strstr(text, begin);

    if (!body)
        return onc_base64_decode(text);
    body += strlen(begin);
    body[strcspn(body, "-")] = '\0';
    return onc_base64_decode(body);
}

GPtrArray *
enroller_bundle_read(GBytes *reply, GError **error)
{
    g_autoptr(GBytes) decoded = decode_text(reply);
    g_autoptr(GPtrArray) list = read_pkcs7(reply);

    if (!list)
        list = read_pkcs7(decoded);
    if (!list && g_bytes_get_size(reply) > 0)
        list = oncd_certificate_list_from_bytes(reply, NULL);
    if (!list)
        enroller_fail(error, ENROLLER_ERROR_MALFORMED,
                      _("the reply should hold certificates, but has none that can be read"));
    else if (list->len > MAX_CERTIFICATES)
        enroller_fail(error, ENROLLER_ERROR_OVERSIZED, _("the reply has more than %d certificates"),
                      MAX_CERTIFICATES);
    else
        return g_steal_pointer(&list);
    return NULL;
}
