/* The certificates, keys and other files that a source holds or names. */
#include <glib/gi18n-lib.h>

#include "base/file.h"
#include "convert/converter-private.h"
#include "pki/x509.h"

typedef struct {
    json_t *entry;
    OncdCertificate *client; /* NULL for an authority */
} Known;

static void
known_free(gpointer data)
{
    Known *known = data;

    json_decref(known->entry);
    g_clear_pointer(&known->client, oncd_certificate_unref);
    g_free(known);
}

GHashTable *
converter_certificates_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, known_free);
}

static char *
digest_of(const char *type, GBytes *bytes, GBytes *more)
{
    g_autofree char *first = g_compute_checksum_for_bytes(G_CHECKSUM_SHA256, bytes);
    g_autofree char *second = more ? g_compute_checksum_for_bytes(G_CHECKSUM_SHA256, more) : NULL;

    return g_strconcat(type, first, second, NULL);
}

/* Sources that hold the same certificate in different ways share its entry. */
static Known *
remember(Converter *self, const char *digest, json_t *entry, OncdCertificate *client)
{
    const char *guid = onc_json_string(entry, "GUID");
    const Known *first = g_hash_table_lookup(self->certificates, guid);
    const char *const keys[] = {first ? NULL : guid, digest};
    Known *known = NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++) {
        if (!keys[i])
            continue;
        known = g_new(Known, 1);
        known->entry = json_incref(first ? first->entry : entry);
        known->client = client ? oncd_certificate_ref(client) : NULL;
        g_hash_table_insert(self->certificates, g_strdup(keys[i]), known);
    }
    return known;
}

static const char *
keep(Converter *self, const Known *known, guint line)
{
    converter_keep_certificate(self, known->entry, line);
    return onc_json_string(known->entry, "GUID");
}

static json_t *
read_authority(GBytes *bytes, GError **error)
{
    g_autoptr(GPtrArray) list = oncd_certificate_list_from_bytes(bytes, error);
    g_autoptr(GString) pem = g_string_new(NULL);
    g_autofree char *digest = NULL;

    if (!list)
        return NULL;
    ONC_FOREACH (const OncdCertificate, certificate, list)
        g_string_append(pem, certificate->pem);
    digest = onc_sha256_hex(pem->str, pem->len);
    return json_pack("{so ss ss}", "GUID", json_sprintf("ca-%.16s", digest), "Type", "Authority",
                     "X509", pem->str);
}

const char *
converter_add_authority(Converter *self, GBytes *bytes, gboolean for_web, const char *what,
                        guint line)
{
    g_autofree char *digest = digest_of("ca", bytes, NULL);
    const Known *known = g_hash_table_lookup(self->certificates, digest);
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) entry = known ? NULL : read_authority(bytes, &error);

    if (error) {
        converter_broken(self, line, "%s: %s", what, error->message);
        return NULL;
    }
    known = known ? known : remember(self, digest, entry, NULL);
    if (for_web && self->options->trust_web)
        json_object_set_new(known->entry, "TrustBits", json_pack("[s]", "Web"));
    return keep(self, known, line);
}

static OncdCertificate *
open_client(Converter *self, GBytes *certificate, GBytes *key, const char *password, GError **error)
{
    gnutls_datum_t data = oncd_datum_from_bytes(certificate);

    if (!key && oncd_datum_is_pkcs12(&data))
        return oncd_certificate_from_pkcs12_within(certificate, password, &self->rounds_left,
                                                   error);
    return oncd_certificate_from_files(certificate, key, password, error);
}

static OncdCertificate *
unlock_client(Converter *self, GBytes *certificate, GBytes *key, const char *password,
              GError **error)
{
    g_autoptr(GError) cause = NULL;
    OncdCertificate *client = open_client(self, certificate, key, password, &cause);

    if (!password && self->options->passphrase &&
        g_error_matches(cause, ONC_ERROR, ONC_ERROR_PASSPHRASE))
        return open_client(self, certificate, key, self->options->passphrase, error);
    if (cause)
        g_propagate_error(error, g_steal_pointer(&cause));
    return client;
}

/* A network's client keeps its GUID when it is renewed, so that it replaces the old one. */
static json_t *
describe_client(const Converter *self, const OncdCertificate *client, GError **error)
{
    const char *network = onc_json_string(self->network, "GUID");
    g_autofree char *digest = network ? onc_sha256_hex(network, strlen(network)) : NULL;
    g_autoptr(OncSecret) base64 = oncd_certificate_to_pkcs12_text(client, error);

    if (!base64)
        return NULL;
    return json_pack("{so ss ss}", "GUID",
                     json_sprintf("client-%.16s", digest ?: client->fingerprint), "Type", "Client",
                     "PKCS12", base64);
}

static void
report_locked(Converter *self, const char *what, guint line)
{
    self->result->needs_passphrase = TRUE;
    if (self->options->passphrase)
        converter_note(self, ONC_SEVERITY_ERROR, "passphrase", line,
                       _("%s: the passphrase does not open the key"), what);
    else
        converter_note(self, ONC_SEVERITY_ERROR, "passphrase", line,
                       _("%s: the key is protected; give its passphrase with --passphrase-file"),
                       what);
}

const char *
converter_add_client(Converter *self, GBytes *certificate, GBytes *key, const char *password,
                     const char *what, guint line)
{
    g_autofree char *digest = digest_of("client", certificate, key);
    const Known *known = g_hash_table_lookup(self->certificates, digest);
    g_autoptr(GError) error = NULL;
    g_autoptr(OncdCertificate) client =
        known ? NULL : unlock_client(self, certificate, key, password, &error);
    g_autoptr(json_t) entry = client ? describe_client(self, client, &error) : NULL;

    if (!error)
        return keep(self, known ? known : remember(self, digest, entry, client), line);
    if (!password && g_error_matches(error, ONC_ERROR, ONC_ERROR_PASSPHRASE))
        report_locked(self, what, line);
    else
        converter_broken(self, line, "%s: %s", what, error->message);
    return NULL;
}

const OncdCertificate *
converter_find_client(const Converter *self, const char *guid)
{
    const Known *known = g_hash_table_lookup(self->certificates, guid);

    return known ? known->client : NULL;
}

GBytes *
converter_read_file(Converter *self, const char *name, const char *what, guint line)
{
    g_autofree char *folder = g_path_get_dirname(self->options->path ? self->options->path : "");
    g_autofree char *joined =
        g_path_is_absolute(name) ? g_strdup(name) : g_build_filename(folder, name, NULL);
    g_autoptr(GError) error = NULL;
    GBytes *bytes = onc_file_read(joined, ONC_FILE_ANY_OWNER, &error);
    /* A link in an archive must not hide which file goes to the server. */
    g_autofree char *path = bytes ? realpath(joined, NULL) : NULL;

    if (!bytes) {
        converter_note(self, ONC_SEVERITY_ERROR, "file-not-read", line,
                       _("%s names the file %s: %s"), what, joined, error->message);
        return NULL;
    }
    g_ptr_array_add(self->result->files, g_filename_display_name(path ? path : joined));
    converter_note(self, ONC_SEVERITY_INFO, "file-read", line, _("%s is read from the file %s"),
                   what, path ? path : joined);
    return bytes;
}
