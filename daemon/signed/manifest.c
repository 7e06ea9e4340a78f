#include "signed/manifest.h"

#include <glib/gi18n-lib.h>

#include "base/file.h"
#include "signed/encoding.h"

#define FORMAT_VERSION "1"
#define SIGNATURE_KEYWORD "manifest-signature"
#define CERTIFICATE "CERTIFICATE"
#define MIN_KEY_BITS 2048
#define SHA256_DIGITS 64
#define MAX_DIFFERENCES 20

static const OncdNetdocRule rules[] = {
    {ONCD_MANIFEST_KEYWORD, ONCD_NETDOC_AT_START, .arguments = 1},
    {"serial", ONCD_NETDOC_EXACTLY_ONCE, .arguments = 1},
    {"valid-after", ONCD_NETDOC_EXACTLY_ONCE, .arguments = 1},
    {"valid-until", ONCD_NETDOC_EXACTLY_ONCE, .arguments = 1},
    {"device", ONCD_NETDOC_ANY_NUMBER, .arguments = 1},
    {"file", ONCD_NETDOC_ANY_NUMBER, .arguments = 2},
    {"signing-certificate", ONCD_NETDOC_EXACTLY_ONCE, .object = CERTIFICATE},
    {"issuer-certificate", ONCD_NETDOC_ANY_NUMBER, .object = CERTIFICATE},
    {SIGNATURE_KEYWORD, ONCD_NETDOC_AT_END, .object = ONCD_NETDOC_SIGNATURE},
    {0},
};

OncdManifest *
oncd_manifest_new(void)
{
    OncdManifest *manifest = g_new0(OncdManifest, 1);

    manifest->devices = json_array();
    manifest->files = json_object();
    manifest->issuers = oncd_chain_new();
    return manifest;
}

void
oncd_manifest_free(OncdManifest *manifest)
{
    json_decref(manifest->devices);
    json_decref(manifest->files);
    g_clear_pointer(&manifest->signer, oncd_certificate_unref);
    g_ptr_array_unref(manifest->issuers);
    g_clear_pointer(&manifest->document, oncd_netdoc_free);
    g_free(manifest->digest);
    g_free(manifest);
}

/* Reading. */

static gboolean
check_version(const OncdNetdoc *document, GError **error)
{
    const OncdNetdocItem *item = oncd_netdoc_find(document, ONCD_MANIFEST_KEYWORD);
    g_autofree char *version = item ? oncd_netdoc_argument(item, 0) : NULL;

    if (!version || g_str_equal(version, FORMAT_VERSION))
        return TRUE;
    return oncd_netdoc_fail(item, error, _("version %s needs a newer oncd"), version);
}

static gboolean
read_serial(OncdManifest *manifest, GError **error)
{
    const OncdNetdocItem *item = oncd_netdoc_find(manifest->document, "serial");
    g_autofree char *text = oncd_netdoc_argument(item, 0);
    guint64 serial;

    if (!g_ascii_string_to_unsigned(text, 10, 0, G_MAXINT64, &serial, NULL))
        return oncd_netdoc_fail(item, error, _("this is not a whole number below 2^63"));
    manifest->serial = (gint64) serial;
    return TRUE;
}

static gboolean
read_time(const OncdNetdoc *document, const char *keyword, gint64 *time, GError **error)
{
    const OncdNetdocItem *item = oncd_netdoc_find(document, keyword);
    g_autofree char *text = oncd_netdoc_argument(item, 0);

    return oncd_time_parse(text, time) ||
           oncd_netdoc_fail(item, error, _("this is not a time such as 2030-01-31T12:00:00Z"));
}

static gboolean
read_device(OncdManifest *manifest, const OncdNetdocItem *item, GError **error)
{
    json_array_append_new(manifest->devices, json_string(item->arguments));
    return TRUE;
}

static gboolean
read_file(OncdManifest *manifest, const OncdNetdocItem *item, GError **error)
{
    g_autofree char *given = oncd_netdoc_argument(item, 0);
    g_autofree char *digest = g_ascii_strdown(given, -1);
    const char *path = oncd_netdoc_rest(item, 1);

    if (strlen(digest) != SHA256_DIGITS || digest[strspn(digest, "0123456789abcdef")])
        return oncd_netdoc_fail(item, error, _("the digest is not 64 hexadecimal digits"));
    if (json_object_get(manifest->files, path))
        return oncd_netdoc_fail(item, error, _("%s is listed twice"), path);
    onc_json_set_string(manifest->files, path, digest);
    return TRUE;
}

static OncdCertificate *
read_certificate(const OncdNetdocItem *item, GError **error)
{
    OncdCertificate *certificate = oncd_certificate_from_der(oncd_netdoc_object(item), NULL);

    if (!certificate)
        oncd_netdoc_fail(item, error, _("the object is not an X.509 certificate"));
    return certificate;
}

static gboolean
read_signer(OncdManifest *manifest, const OncdNetdocItem *item, GError **error)
{
    manifest->signer = read_certificate(item, error);
    return manifest->signer != NULL;
}

static gboolean
read_issuer(OncdManifest *manifest, const OncdNetdocItem *item, GError **error)
{
    OncdCertificate *issuer;

    if (manifest->issuers->len == ONCD_CHAIN_MAX_CERTIFICATES)
        return oncd_netdoc_fail(item, error, _("this is over the limit of %d"),
                                ONCD_CHAIN_MAX_CERTIFICATES);
    if ((issuer = read_certificate(item, error)))
        g_ptr_array_add(manifest->issuers, issuer);
    return issuer != NULL;
}

static gboolean
read_items(OncdManifest *manifest, GError **error)
{
    static const struct {
        const char *keyword;
        gboolean (*read)(OncdManifest *manifest, const OncdNetdocItem *item, GError **error);
    } readers[] = {
        {"device", read_device},
        {"file", read_file},
        {"signing-certificate", read_signer},
        {"issuer-certificate", read_issuer},
    };

    ONC_FOREACH (OncdNetdocItem, item, manifest->document->items) {
        for (gsize i = 0; i < G_N_ELEMENTS(readers); i++) {
            if (g_str_equal(item->keyword, readers[i].keyword) &&
                !readers[i].read(manifest, item, error))
                return FALSE;
        }
    }
    return read_serial(manifest, error) &&
           read_time(manifest->document, "valid-after", &manifest->valid_after, error) &&
           read_time(manifest->document, "valid-until", &manifest->valid_until, error);
}

OncdManifest *
oncd_manifest_parse(GBytes *text, GError **error)
{
    g_autoptr(OncdManifest) manifest = oncd_manifest_new();
    g_autoptr(GBytes) digest = NULL;

    manifest->document = oncd_netdoc_parse(text, error);
    if (!manifest->document || !check_version(manifest->document, error) ||
        !oncd_netdoc_check(manifest->document, rules, error) || !read_items(manifest, error))
        return NULL;
    if (manifest->valid_until <= manifest->valid_after) {
        onc_fail(error, ONC_ERROR_INVALID, _("valid-until must be later than valid-after"));
        return NULL;
    }
    digest = oncd_netdoc_digest(manifest->document, GNUTLS_DIG_SHA256);
    manifest->digest = onc_hex(g_bytes_get_data(digest, NULL), g_bytes_get_size(digest));
    return g_steal_pointer(&manifest);
}

/* Checking. */

static gnutls_pubkey_t
signing_key(const OncdCertificate *signer, GError **error)
{
    g_auto(gnutls_pubkey_t) key = oncd_chain_public_key(signer);
    guint bits = 0;

    if (key && gnutls_pubkey_get_pk_algorithm(key, &bits) == GNUTLS_PK_RSA && bits >= MIN_KEY_BITS)
        return g_steal_pointer(&key);
    onc_fail(error, ONC_ERROR_INVALID,
             _("the key of \"%s\" cannot sign a manifest; use RSA of %d bits or more"),
             signer->subject, MIN_KEY_BITS);
    return NULL;
}

gboolean
oncd_manifest_check_signature(const OncdManifest *manifest, GError **error)
{
    g_auto(gnutls_pubkey_t) key = signing_key(manifest->signer, error);

    return key && oncd_chain_check_signer(manifest->signer, error) &&
           oncd_netdoc_verify(manifest->document, GNUTLS_DIG_SHA256, key, error);
}

gboolean
oncd_manifest_check_purpose(const OncdCertificate *signer, GError **error)
{
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(signer);

    if (gnutls_x509_crt_check_key_purpose(x509, GNUTLS_KP_CODE_SIGNING, 0))
        return TRUE;
    return onc_fail(error, ONC_ERROR_INVALID,
                    _("the extended key usage of \"%s\" lacks codeSigning, so it can sign policy "
                      "only where it is itself the owner"),
                    signer->subject);
}

GPtrArray *
oncd_manifest_check_signer(const OncdManifest *manifest, const GPtrArray *owners, gint64 now,
                           GError **error)
{
    g_autoptr(GPtrArray) path =
        oncd_chain_build(manifest->signer, manifest->issuers, owners, _("the owner"), now, error);

    if (!path || (path->len > 1 && !oncd_manifest_check_purpose(manifest->signer, error)))
        return NULL;
    return g_steal_pointer(&path);
}

gboolean
oncd_manifest_check_dates(const OncdManifest *manifest, gint64 now, GError **error)
{
    return oncd_time_check_period(_("the manifest"), manifest->valid_after, manifest->valid_until,
                                  now, error);
}

gboolean
oncd_manifest_check_device(const OncdManifest *manifest, const char *serial_number, GError **error)
{
    if (json_array_size(manifest->devices) == 0)
        return TRUE;
    if (!serial_number)
        return onc_fail(error, ONC_ERROR_NOT_FOUND,
                        _("the manifest is for certain devices, and this machine's serial number "
                          "is not known; set it in oncd.conf"));
    for (gsize i = 0; i < json_array_size(manifest->devices); i++) {
        const char *device = json_string_value(json_array_get(manifest->devices, i));

        if (g_ascii_strcasecmp(device, serial_number) == 0)
            return TRUE;
    }
    return onc_fail(error, ONC_ERROR_INVALID,
                    _("the manifest is for other devices; sign one that lists the serial number "
                      "\"%s\""),
                    serial_number);
}

gboolean
oncd_manifest_check_files(const OncdManifest *manifest, json_t *files, GPtrArray *findings)
{
    guint count = 0;
    const char *path;
    json_t *digest;

    json_object_foreach (files, path, digest) {
        const json_t *listed = json_object_get(manifest->files, path);

        if (json_equal(listed, digest) || ++count > MAX_DIFFERENCES)
            continue;
        if (listed)
            onc_findings_add(findings, ONC_SEVERITY_ERROR, "file-altered", NULL, NULL,
                             _("%s is not the file that was signed; finish copying the set, or "
                               "sign it again"),
                             path);
        else
            onc_findings_add(findings, ONC_SEVERITY_ERROR, "file-unlisted", NULL, NULL,
                             _("%s is not in the manifest; remove it, or sign the set again"),
                             path);
    }
    json_object_foreach (manifest->files, path, digest) {
        if (!json_object_get(files, path) && ++count <= MAX_DIFFERENCES)
            onc_findings_add(findings, ONC_SEVERITY_ERROR, "file-missing", NULL, NULL,
                             _("%s is in the manifest but missing; finish copying the set, or "
                               "sign it again"),
                             path);
    }
    if (count > MAX_DIFFERENCES)
        onc_findings_add(findings, ONC_SEVERITY_ERROR, "files-differ", NULL, NULL,
                         _("the files differ from the manifest in %u places in all"), count);
    return count == 0;
}

/* Writing. */

/* Takes `arguments`. */
static gboolean
write_built_item(GString *text, const char *keyword, char *arguments, GError **error)
{
    gboolean written = oncd_netdoc_write_item(text, keyword, arguments, error);

    g_free(arguments);
    return written;
}

static gboolean
write_certificate(GString *text, const char *keyword, const OncdCertificate *certificate,
                  GError **error)
{
    g_autoptr(GBytes) der = oncd_certificate_to_der(certificate);

    return oncd_netdoc_write_item(text, keyword, NULL, error) &&
           oncd_netdoc_write_object(text, CERTIFICATE, der, error);
}

static gboolean
write_items(GString *text, const OncdManifest *manifest, GError **error)
{
    const char *path;
    json_t *value;
    gsize i;

    if (!oncd_netdoc_write_item(text, ONCD_MANIFEST_KEYWORD, FORMAT_VERSION, error) ||
        !write_built_item(text, "serial", g_strdup_printf("%" G_GINT64_FORMAT, manifest->serial),
                          error) ||
        !write_built_item(text, "valid-after", onc_format_time(manifest->valid_after), error) ||
        !write_built_item(text, "valid-until", onc_format_time(manifest->valid_until), error))
        return FALSE;
    json_array_foreach (manifest->devices, i, value) {
        if (!oncd_netdoc_write_item(text, "device", json_string_value(value), error))
            return FALSE;
    }
    json_object_foreach (manifest->files, path, value) {
        if (!write_built_item(text, "file", g_strjoin(" ", json_string_value(value), path, NULL),
                              error))
            return FALSE;
    }
    if (!write_certificate(text, "signing-certificate", manifest->signer, error))
        return FALSE;
    ONC_FOREACH (OncdCertificate, issuer, manifest->issuers) {
        if (!write_certificate(text, "issuer-certificate", issuer, error))
            return FALSE;
    }
    return TRUE;
}

char *
oncd_manifest_sign(const OncdManifest *manifest, gnutls_privkey_t key, GError **error)
{
    g_auto(gnutls_pubkey_t) public_key = signing_key(manifest->signer, error);
    g_autoptr(GString) text = g_string_new(NULL);
    g_autoptr(GBytes) bytes = NULL;
    g_autoptr(OncdManifest) written = NULL;

    if (!public_key || !write_items(text, manifest, error) ||
        !oncd_netdoc_sign(text, SIGNATURE_KEYWORD, GNUTLS_DIG_SHA256, key, error))
        return NULL;

    /* What a machine would refuse is better refused here. */
    bytes = g_bytes_new(text->str, text->len);
    if (!(written = oncd_manifest_parse(bytes, error)) ||
        !oncd_manifest_check_signature(written, error))
        return NULL;
    return g_string_free(g_steal_pointer(&text), FALSE);
}

static gboolean
hash_files(json_t *files, const char *top, const char *relative, GError **error)
{
    g_autofree char *folder = g_build_filename(top, relative, NULL);
    g_auto(GStrv) names = onc_file_list(folder, ".onc", error);

    for (char **name = names; name && *name; name++) {
        g_autofree char *key = g_build_filename(relative, *name, NULL);
        g_autofree char *path = g_build_filename(top, key, NULL);
        g_autoptr(GBytes) bytes = NULL;
        g_autofree char *digest = NULL;

        if (!g_utf8_validate(key, -1, NULL))
            return onc_fail(error, ONC_ERROR_INVALID, _("the name %s is not UTF-8; rename it"),
                            path);
        if (!(bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, error))) {
            g_prefix_error(error, "%s: ", path);
            return FALSE;
        }
        digest = onc_sha256_hex(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
        onc_json_set_string(files, key, digest);
    }
    return names != NULL;
}

json_t *
oncd_manifest_hash_folder(const char *folder, GError **error)
{
    g_autofree char *users_folder = g_build_filename(folder, "user-policy.d", NULL);
    g_auto(GStrv) users = onc_file_list(users_folder, NULL, error);
    g_autoptr(json_t) files = json_object();

    if (!users || !hash_files(files, folder, "policy.d", error) ||
        !hash_files(files, folder, "user-policy.d", error))
        return NULL;
    for (char **user = users; *user; user++) {
        g_autofree char *relative = g_build_filename("user-policy.d", *user, NULL);
        g_autofree char *path = g_build_filename(folder, relative, NULL);

        if (g_file_test(path, G_FILE_TEST_IS_DIR) && !hash_files(files, folder, relative, error))
            return NULL;
    }
    return g_steal_pointer(&files);
}
