#include "pki/token.h"

#include <gnutls/pkcs11.h>

#include "pki/x509.h"

#define SCHEME "pkcs11:"

G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gnutls_pkcs11_obj_t, gnutls_pkcs11_obj_deinit, NULL)

static char *
object_label(gnutls_pkcs11_obj_t object)
{
    char label[256];
    size_t size = sizeof label;

    if (gnutls_pkcs11_obj_get_info(object, GNUTLS_PKCS11_OBJ_LABEL, label, &size) < 0)
        return NULL;
    return g_strndup(label, size);
}

/* NetworkManager hands on at most 255 bytes, the PIN included, so this names no more than it must.
 * A key is not visible without the PIN; by convention it has the id of its certificate. */
static char *
key_uri(const char *token, const guint8 *id, size_t id_size, const char *label)
{
    g_auto(GStrv) attributes = g_strsplit(token + strlen(SCHEME), ";", -1);
    GString *uri = g_string_new(SCHEME);

    for (char **attribute = attributes; *attribute; attribute++) {
        if (g_str_has_prefix(*attribute, "token=") || g_str_has_prefix(*attribute, "serial="))
            g_string_append_printf(uri, "%s;", *attribute);
    }
    g_string_append(uri, id_size > 0 ? "id=" : "object=");
    for (size_t i = 0; i < id_size; i++)
        g_string_append_printf(uri, "%%%02X", id[i]);
    if (id_size == 0)
        g_string_append_uri_escaped(uri, label ? label : "", NULL, FALSE);
    g_string_append(uri, ";type=private");
    return g_string_free(uri, FALSE);
}

static void
add_client(json_t *clients, const char *token, guint flags, gnutls_pkcs11_obj_t object,
           const OncdCertificate *certificate)
{
    g_autofree char *pem = g_strconcat(certificate->pem, certificate->chain_pem, NULL);
    g_autofree char *label = object_label(object);
    g_autofree char *key = NULL;
    g_autofree char *hex = NULL;
    guint8 id[128];
    size_t id_size = sizeof id;
    json_t *client;
    char *uri;

    if (gnutls_pkcs11_obj_export_url(object, GNUTLS_PKCS11_URL_GENERIC, &uri) < 0)
        return;
    if (gnutls_pkcs11_obj_get_info(object, GNUTLS_PKCS11_OBJ_ID, id, &id_size) < 0)
        id_size = 0;
    key = key_uri(token, id, id_size, label);
    hex = onc_hex(id, id_size);
    client = json_pack("{ss ss ss sb ss}", "uri", uri, "key_uri", key, "id", hex, "needs_pin",
                       (flags & GNUTLS_PKCS11_TOKEN_LOGIN_REQUIRED) != 0, "pem", pem);
    onc_json_set_string(client, "label", label);
    json_array_append_new(clients, client);
    gnutls_free(uri);
}

static void
add_token(json_t *clients, const char *token)
{
    g_autoptr(GPtrArray) objects =
        g_ptr_array_new_with_free_func((GDestroyNotify) gnutls_pkcs11_obj_deinit);
    g_autoptr(GPtrArray) certificates = oncd_x509_list_new();
    gnutls_pkcs11_obj_t *found = NULL;
    guint n_found = 0;
    guint flags;

    if (gnutls_pkcs11_token_get_flags(token, &flags) < 0 || (flags & GNUTLS_PKCS11_TOKEN_TRUSTED) ||
        gnutls_pkcs11_obj_list_import_url4(&found, &n_found, token, GNUTLS_PKCS11_OBJ_FLAG_CRT) < 0)
        return;
    for (guint i = 0; i < n_found; i++) {
        g_auto(gnutls_pkcs11_obj_t) object = found[i];
        gnutls_datum_t der;

        if (gnutls_pkcs11_obj_export2(object, &der) < 0)
            continue;
        if (oncd_x509_list_add(certificates, &der, NULL))
            g_ptr_array_add(objects, g_steal_pointer(&object));
        gnutls_free(der.data);
    }
    gnutls_free(found);

    for (guint i = 0; i < certificates->len; i++) {
        g_autoptr(OncdCertificate) certificate = NULL;

        if (gnutls_x509_crt_get_ca_status(certificates->pdata[i], NULL) > 0)
            continue;
        certificate = oncd_certificate_from_chain(certificates->pdata[i], certificates);
        add_client(clients, token, flags, objects->pdata[i], certificate);
    }
}

json_t *
oncd_tokens_list(void)
{
    json_t *clients = json_array();
    char *token;

    /* tpm2-pkcs11 would print a page of errors about a TPM that it cannot open. */
    g_setenv("TSS2_LOG", "all+none", FALSE);
    g_setenv("TPM2_PKCS11_LOG_LEVEL", "0", FALSE);
    for (guint i = 0; gnutls_pkcs11_token_get_url(i, GNUTLS_PKCS11_URL_GENERIC, &token) >= 0; i++) {
        add_token(clients, token);
        gnutls_free(token);
    }
    return clients;
}

/* The attributes of a URI's path, each as the bytes of "name=value". NULL if it is malformed. */
static GPtrArray *
split_uri(const char *uri)
{
    g_autoptr(GPtrArray) attributes =
        g_ptr_array_new_with_free_func((GDestroyNotify) g_bytes_unref);

    if (!g_str_has_prefix(uri, SCHEME))
        return NULL;
    for (const char *at = uri + strlen(SCHEME); *at && *at != '?'; at += strspn(at, ";")) {
        gsize length = strcspn(at, ";?");
        GBytes *attribute = g_uri_unescape_bytes(at, (gssize) length, NULL, NULL);

        if (!attribute)
            return NULL;
        g_ptr_array_add(attributes, attribute);
        at += length;
    }
    return g_steal_pointer(&attributes);
}

gboolean
oncd_token_uri_matches(const char *uri, const char *pattern)
{
    g_autoptr(GPtrArray) present = split_uri(uri);
    g_autoptr(GPtrArray) wanted = split_uri(pattern);

    if (!present || !wanted)
        return FALSE;
    ONC_FOREACH (GBytes, attribute, wanted) {
        if (!g_ptr_array_find_with_equal_func(present, attribute, g_bytes_equal, NULL))
            return FALSE;
    }
    return TRUE;
}
