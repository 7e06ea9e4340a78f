/* The certificates, keys and other files that an exported profile names. */
#include "common/export-private.h"

#include <glib/gi18n-lib.h>

#include "base/file.h"
#include "pki/x509.h"

#define FINGERPRINT_DIGITS 16

const char *
oncd_export_name_blob(OncdExport *context, GBytes *bytes)
{
    g_autofree char *digest =
        onc_sha256_hex(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
    char *name = g_strdup_printf("embedded:%.*s", FINGERPRINT_DIGITS, digest);
    gpointer known;

    if (g_hash_table_lookup_extended(context->blobs, name, &known, NULL)) {
        g_free(name);
        return known;
    }
    g_hash_table_insert(context->blobs, name, g_bytes_ref(bytes));
    return name;
}

static GBytes *
read_bytes(OncdExport *context, const char *path, GError **error)
{
    GBytes *blob = g_hash_table_lookup(context->blobs, path);

    return blob ? g_bytes_ref(blob) : onc_file_read(path, ONC_FILE_ANY_OWNER, error);
}

OncSecret *
oncd_export_read(OncdExport *context, const char *path, GError **error)
{
    /* What is read here is a key, which would only be taken out again. */
    if (!(context->flags & ONCD_EXPORT_FILES) || !(context->flags & ONCD_EXPORT_SECRETS))
        return g_utf8_make_valid(path, -1);

    g_autoptr(GBytes) bytes = read_bytes(context, path, error);
    if (!bytes)
        return NULL;

    gsize size;
    const char *text = g_bytes_get_data(bytes, &size);
    if (g_utf8_validate_len(text, size, NULL))
        return g_strndup(text, size);
    onc_fail(error, ONC_ERROR_INVALID, _("%s is not a text file"), path);
    return NULL;
}

/* Returns the GUID, which is the same in every export. */
static json_t *
add_certificate(OncdExport *context, const OncdCertificate *certificate, const char *type,
                const char *key, const char *text)
{
    json_t *guid = json_sprintf("%s-%.*s", certificate->key_pem ? "client" : "ca",
                                FINGERPRINT_DIGITS, certificate->fingerprint);

    json_object_set_new(context->new_certificates, json_string_value(guid),
                        json_pack("{sO ss ss}", "GUID", guid, "Type", type, key, text));
    return guid;
}

static GPtrArray *
read_certificates(OncdExport *context, const char *path, GError **error)
{
    g_autoptr(GBytes) bytes = read_bytes(context, path, error);
    GPtrArray *list = bytes ? oncd_certificate_list_from_bytes(bytes, error) : NULL;

    if (!list)
        g_prefix_error(error, "%s: ", path);
    return list;
}

static GHashTable *
fingerprints(const GPtrArray *list)
{
    GHashTable *set = g_hash_table_new(g_str_hash, g_str_equal);

    ONC_FOREACH (OncdCertificate, certificate, list)
        g_hash_table_add(set, certificate->fingerprint);
    return set;
}

/* If the list holds all the CAs of the system, takes those out and returns TRUE. */
static gboolean
strip_system_authorities(OncdExport *context, GPtrArray *list)
{
    const GPtrArray *system = context->system_cas;
    g_autoptr(GHashTable) listed = fingerprints(list);

    if (!system)
        return FALSE;
    ONC_FOREACH (OncdCertificate, authority, system) {
        if (!g_hash_table_contains(listed, authority->fingerprint))
            return FALSE;
    }

    g_autoptr(GHashTable) common = fingerprints(system);
    for (guint i = list->len; i-- > 0;) {
        if (g_hash_table_contains(common, ((OncdCertificate *) list->pdata[i])->fingerprint))
            g_ptr_array_remove_index(list, i);
    }
    return TRUE;
}

json_t *
oncd_export_own_authorities(OncdExport *context, const char *path, gboolean *with_system,
                            GError **error)
{
    if (!(context->flags & ONCD_EXPORT_FILES)) {
        g_autofree char *text = g_utf8_make_valid(path, -1);

        return json_pack("[s]", text);
    }

    g_autoptr(GPtrArray) list = read_certificates(context, path, error);
    if (!list)
        return NULL;
    if (with_system && strip_system_authorities(context, list))
        *with_system = TRUE;

    json_t *guids = json_array();
    ONC_FOREACH (OncdCertificate, authority, list) {
        g_autoptr(json_t) guid =
            add_certificate(context, authority, "Authority", "X509", authority->pem);

        if (!onc_json_array_has_string(guids, json_string_value(guid)))
            json_array_append(guids, guid);
    }
    return guids;
}

json_t *
oncd_export_authorities(OncdExport *context, const char *path, GError **error)
{
    return oncd_export_own_authorities(context, path, NULL, error);
}

static gboolean
export_client_with_key(OncdExport *context, json_t *object, const char *certificate,
                       const char *key, const char *password, GError **error)
{
    g_autoptr(GBytes) certificate_bytes = read_bytes(context, certificate, error);
    g_autoptr(GBytes) key_bytes = certificate_bytes ? read_bytes(context, key, error) : NULL;
    g_autoptr(OncdCertificate) client =
        key_bytes ? oncd_certificate_from_files(certificate_bytes, key_bytes, password, error)
                  : NULL;
    g_autoptr(OncSecret) text = client ? oncd_certificate_to_pkcs12_text(client, error) : NULL;

    if (!text) {
        g_prefix_error(error, "%s: ", certificate_bytes ? key : certificate);
        return FALSE;
    }
    onc_json_set_string(object, "ClientCertType", "Ref");
    json_object_set_new(object, "ClientCertRef",
                        add_certificate(context, client, "Client", "PKCS12", text));
    return TRUE;
}

static json_t *
issuer_pattern(const OncdCertificate *certificate)
{
    static const char *const parts[][2] = {
        {"CommonName", GNUTLS_OID_X520_COMMON_NAME},
        {"Organization", GNUTLS_OID_X520_ORGANIZATION_NAME},
        {"OrganizationalUnit", GNUTLS_OID_X520_ORGANIZATIONAL_UNIT_NAME},
    };
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(certificate);
    json_t *issuer = json_object();

    for (guint i = 0; i < G_N_ELEMENTS(parts); i++) {
        char text[256];
        size_t size = sizeof text;

        if (gnutls_x509_crt_get_issuer_dn_by_oid(x509, parts[i][1], 0, 0, text, &size) == 0 &&
            !strchr(text, '\\'))
            onc_json_set_string(issuer, parts[i][0], text);
    }
    return json_pack("{so}", "Issuer", issuer);
}

/* Without its key the certificate is of no use, so each machine is to find one of its own. */
static gboolean
export_client_as_pattern(OncdExport *context, json_t *object, const char *path,
                         const char *password, GError **error)
{
    g_autoptr(GBytes) bytes = read_bytes(context, path, error);
    g_autoptr(GPtrArray) list = bytes ? oncd_certificate_list_from_bytes(bytes, NULL) : NULL;
    g_autoptr(OncdCertificate) client =
        list    ? oncd_certificate_ref(list->pdata[0])
        : bytes ? oncd_certificate_from_files(bytes, NULL, password, error)
                : NULL;

    if (!client) {
        g_prefix_error(error, "%s: ", path);
        return FALSE;
    }
    onc_json_set_string(object, "ClientCertType", "Pattern");
    json_object_set_new(object, "ClientCertPattern", issuer_pattern(client));
    oncd_export_warn(context, _("the client certificate has become a pattern for any from the same "
                                "issuer; --secrets includes it with its key"));
    return TRUE;
}

static gboolean
export_client_on_token(json_t *object, const char *uri, GError **error)
{
    g_auto(GStrv) attributes = g_strsplit_set(uri, ":;?", -1);

    for (char **attribute = attributes; *attribute; attribute++) {
        g_autoptr(GBytes) id = g_str_has_prefix(*attribute, "id=")
                                   ? g_uri_unescape_bytes(*attribute + 3, -1, NULL, NULL)
                                   : NULL;

        if (!id)
            continue;

        /* Slot numbers change from boot to boot, and only the id is compared. */
        g_autofree char *hex = onc_hex(g_bytes_get_data(id, NULL), g_bytes_get_size(id));
        onc_json_set_string(object, "ClientCertType", "PKCS11Id");
        json_object_set_new(object, "ClientCertPKCS11Id", json_sprintf("0:%s", hex));
        return TRUE;
    }
    return onc_fail(error, ONC_ERROR_INVALID,
                    _("ONC names a key in a token by its id; add id= to the key's URI"));
}

gboolean
oncd_export_client(OncdExport *context, json_t *object, const char *certificate, const char *key,
                   const char *password, GError **error)
{
    if (!(context->flags & ONCD_EXPORT_FILES)) {
        g_autofree char *paths = g_strjoin(" ", certificate, key, NULL);
        g_autofree char *text = g_utf8_make_valid(paths, -1);

        onc_json_set_string(object, "ClientCertType", "Ref");
        onc_json_set_string(object, "ClientCertRef", text);
        return TRUE;
    }
    if (g_str_has_prefix(key, "pkcs11:"))
        return export_client_on_token(object, key, error);
    return context->flags & ONCD_EXPORT_SECRETS
               ? export_client_with_key(context, object, certificate, key, password, error)
               : export_client_as_pattern(context, object, certificate, password, error);
}
