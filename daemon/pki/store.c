#include "pki/store.h"

#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "pki/token.h"

typedef struct {
    GPtrArray *clients;
    const json_t *tokens;
    GHashTable *claimed; /* a set of members of `tokens` */
    const GPtrArray *previous;
    GPtrArray *findings;
} Scan;

/* The file that makes a client. */
typedef struct {
    const char *owner;
    const char *path;
    const char *stem; /* the path without its suffix */
    const char *name;
} Item;

static void
stored_client_free(gpointer data)
{
    OncdStoredClient *client = data;

    oncd_certificate_unref(client->certificate);
    g_free(client->owner);
    g_free(client->name);
    g_free(client->label);
    g_free(client->id);
    g_free(client->origin);
    g_free(client->digest);
    g_free(client->folder);
    g_free(client->recipe);
    g_free(client);
}

GPtrArray *
oncd_store_new(void)
{
    return g_ptr_array_new_with_free_func(stored_client_free);
}

OncdStoredClient *
oncd_store_add(GPtrArray *store, OncdCertificate *certificate, const char *origin)
{
    OncdStoredClient *client = g_new0(OncdStoredClient, 1);

    client->certificate = certificate;
    client->origin = g_strdup(origin);
    g_ptr_array_add(store, client);
    return client;
}

json_t *
oncd_stored_client_to_json(const OncdStoredClient *client)
{
    g_autofree char *not_before = onc_format_time(client->certificate->not_before);
    g_autofree char *not_after = onc_format_time(client->certificate->not_after);
    json_t *entry = json_object();

    onc_json_set_string(entry, "location", client->origin);
    onc_json_set_string(entry, "name", client->name);
    onc_json_set_string(entry, "user", client->owner);
    onc_json_set_string(entry, "subject", client->certificate->subject);
    onc_json_set_string(entry, "fingerprint", client->certificate->fingerprint);
    onc_json_set_string(entry, "not_before", not_before);
    onc_json_set_string(entry, "not_after", not_after);
    if (client->is_added)
        json_object_set_new(entry, "added", json_true());
    return entry;
}

/* Takes the reference. `item` is NULL for an unclaimed token. */
static OncdStoredClient *
add_client(Scan *scan, const Item *item, OncdCertificate *certificate, const char *origin)
{
    OncdStoredClient *client = oncd_store_add(scan->clients, certificate, origin);

    client->unclaimed = !item;
    client->owner = item ? g_strdup(item->owner) : NULL;
    client->name = item ? g_strdup(item->name) : NULL;
    return client;
}

static void
report(Scan *scan, const char *path, const GError *error)
{
    onc_findings_add(scan->findings, ONC_SEVERITY_WARNING, "bad-client-file", path, NULL, "%s",
                     error->message);
}

/* The path of the item's file with this suffix, or NULL if there is none. */
static char *
find_sibling(const Item *item, const char *suffix)
{
    g_autofree char *path = g_strconcat(item->stem, suffix, NULL);

    return g_file_test(path, G_FILE_TEST_EXISTS) ? g_steal_pointer(&path) : NULL;
}

static gboolean
read_pin(const Item *item, OncSecret **pin, GError **error)
{
    g_autofree char *path = find_sibling(item, ".pin");

    return !path || (*pin = onc_file_read_line(path, ONC_FILE_ROOT_READS, error));
}

static char *
digest_bytes(GBytes *bytes)
{
    if (!bytes)
        return g_strdup("");
    return onc_sha256_hex(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
}

static char *
digest_files(GBytes *certificate, GBytes *key, const char *pin)
{
    g_autofree char *first = digest_bytes(certificate);
    g_autofree char *second = digest_bytes(key);
    g_autoptr(OncSecret) all = g_strjoin(" ", first, second, pin, NULL);

    return onc_sha256_hex(all, strlen(all));
}

static gboolean
lacks_key(GBytes *file)
{
    const char *text = g_bytes_get_data(file, NULL);

    return strstr(text, "CERTIFICATE-----") && !strstr(text, "PRIVATE KEY-----");
}

static OncdCertificate *
load_files(const Item *item, const char *key_path, const OncdStoredClient *before, char **digest,
           GError **error)
{
    g_autoptr(GBytes) certificate = onc_file_read(item->path, ONC_FILE_ROOT_WRITES, error);
    g_autoptr(GBytes) key = NULL;
    g_autoptr(OncSecret) pin = NULL;

    if (!certificate || !read_pin(item, &pin, error))
        return NULL;
    if (key_path && !(key = onc_file_read(key_path, ONC_FILE_ROOT_WRITES, error)))
        return NULL;
    if (!key && lacks_key(certificate)) {
        onc_fail(error, ONC_ERROR_INVALID,
                 _("the certificate has no key; put that into %s.key, or into the same file"),
                 item->stem);
        return NULL;
    }
    *digest = digest_files(certificate, key, pin);
    if (before && g_strcmp0(before->digest, *digest) == 0)
        return oncd_certificate_ref(before->certificate);
    return oncd_certificate_from_files(certificate, key, pin, error);
}

static void
add_files(Scan *scan, const Item *item, const char *key_path)
{
    const OncdStoredClient *before = NULL;
    g_autoptr(GError) error = NULL;
    g_autofree char *digest = NULL;
    OncdCertificate *certificate;

    ONC_FOREACH (OncdStoredClient, client, scan->previous) {
        if (g_str_equal(client->origin, item->path))
            before = client;
    }
    certificate = load_files(item, key_path, before, &digest, &error);
    if (certificate && onc_file_is_exposed(key_path ?: item->path))
        onc_findings_add(scan->findings, ONC_SEVERITY_WARNING, "readable-secrets",
                         key_path ?: item->path, NULL,
                         _("users other than root can read this key; change that with chmod 600"));
    if (certificate) {
        add_client(scan, item, certificate, item->path)->digest = g_steal_pointer(&digest);
        return;
    }
    if (g_error_matches(error, ONC_ERROR, ONC_ERROR_PASSPHRASE)) {
        g_clear_error(&error);
        onc_fail(&error, ONC_ERROR_PASSPHRASE,
                 _("the key needs another password, or is damaged; put its password into %s.pin, "
                   "with mode 600"),
                 item->stem);
    }
    report(scan, item->path, error);
    if (before)
        add_client(scan, item, oncd_certificate_ref(before->certificate), item->path)->digest =
            g_strdup(before->digest);
}

static void
add_pair(Scan *scan, const Item *item)
{
    g_autofree char *key_path = find_sibling(item, ".key");

    add_files(scan, item, key_path);
}

static void
add_pkcs12(Scan *scan, const Item *item)
{
    add_files(scan, item, NULL);
}

static void
add_token_client(Scan *scan, const Item *item, const json_t *found, const char *pin)
{
    const char *uri = onc_json_string(found, "uri");
    const char *key_uri = onc_json_string(found, "key_uri");
    const char *pem = onc_json_string(found, "pem");
    OncdCertificate *certificate;
    OncdStoredClient *client;

    if (!uri || !key_uri || !pem || !(certificate = oncd_certificate_from_text(pem, NULL)))
        return;
    certificate->certificate_uri = g_strdup(uri);
    certificate->key_uri = g_strdup(key_uri);
    certificate->pin = g_strdup(onc_json_bool(found, "needs_pin") ? pin : "");
    client = add_client(scan, item, certificate, uri);
    client->label = g_strdup(onc_json_string(found, "label"));
    client->id = g_strdup(onc_json_string(found, "id"));
}

static OncSecret *
read_claim(const Item *item, GError **error)
{
    g_autoptr(OncSecret) uri = onc_file_read_line(item->path, ONC_FILE_ROOT_WRITES, error);

    if (!uri)
        return NULL;
    g_strstrip(uri);
    if (!strchr(uri, '=') || strchr(uri, '?') || !oncd_token_uri_matches(uri, uri)) {
        onc_fail(error, ONC_ERROR_INVALID,
                 _("the first line must be a URI such as pkcs11:token=NAME; a PIN goes into "
                   "%s.pin"),
                 item->name);
        return NULL;
    }
    return g_steal_pointer(&uri);
}

static void
add_claim(Scan *scan, const Item *item)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(OncSecret) claim = read_claim(item, &error);
    g_autoptr(OncSecret) pin = NULL;
    json_t *found;
    size_t i;

    /* A PIN that cannot be read leaves the claim standing. */
    if (!claim || !read_pin(item, &pin, &error))
        report(scan, item->path, error);
    if (!claim)
        return;
    json_array_foreach (scan->tokens, i, found) {
        const char *uri = onc_json_string(found, "uri");

        if (!uri || !oncd_token_uri_matches(uri, claim))
            continue;
        add_token_client(scan, item, found, pin);
        g_hash_table_add(scan->claimed, found);
    }
}

static const struct {
    const char *suffix;
    void (*add)(Scan *scan, const Item *item);
} kinds[] = {
    {".crt", add_pair},   {".pem", add_pair},   {".cer", add_pair},    {".der", add_pair},
    {".p12", add_pkcs12}, {".pfx", add_pkcs12}, {".token", add_claim},
};

static gboolean
makes_client(const char *stem)
{
    for (gsize i = 0; i < G_N_ELEMENTS(kinds); i++) {
        g_autofree char *path = find_sibling(&(Item){.stem = stem}, kinds[i].suffix);

        if (path)
            return TRUE;
    }
    return FALSE;
}

static void
check_companion(Scan *scan, const Item *item, const char *suffix)
{
    g_autoptr(GError) error = NULL;

    if (!g_str_equal(suffix, ".key") && !g_str_equal(suffix, ".pin"))
        onc_fail(&error, ONC_ERROR_INVALID,
                 _("this file is passed over because of its name; a certificate is NAME.crt with "
                   "its key in NAME.key, or both are in NAME.p12"));
    else if (!makes_client(item->stem))
        onc_fail(&error, ONC_ERROR_INVALID,
                 _("this file is not used, since no certificate has the same name, such as "
                   "%s.crt; rename one of the two"),
                 item->name);
    if (error)
        report(scan, item->path, error);
}

static void
add_file(Scan *scan, const char *path, const char *owner)
{
    const char *name = strrchr(path, '/') + 1;
    const char *suffix = strrchr(name, '.') ?: "";
    g_autofree char *stem = g_strndup(path, strlen(path) - strlen(suffix));
    const Item item = {owner, path, stem, stem + (name - path)};

    for (gsize i = 0; i < G_N_ELEMENTS(kinds); i++) {
        if (g_str_equal(suffix, kinds[i].suffix)) {
            kinds[i].add(scan, &item);
            return;
        }
    }
    if (!g_str_has_prefix(name, "README") && !g_str_equal(suffix, ".csr"))
        check_companion(scan, &item, suffix);
}

static GStrv
list_folder(Scan *scan, const char *folder)
{
    g_autoptr(GError) error = NULL;
    GStrv names = onc_file_list(folder, NULL, &error);

    if (names)
        return names;
    report(scan, folder, error);
    return g_new0(char *, 1);
}

static void
add_user_folder(Scan *scan, const char *folder, const char *owner)
{
    g_auto(GStrv) names = list_folder(scan, folder);

    for (char **name = names; *name; name++) {
        g_autofree char *path = g_build_filename(folder, *name, NULL);

        add_file(scan, path, owner);
    }
}

GPtrArray *
oncd_store_read(const char *folder, const json_t *tokens, const GPtrArray *previous,
                GPtrArray *findings)
{
    g_autoptr(GHashTable) claimed = g_hash_table_new(NULL, NULL);
    Scan scan = {oncd_store_new(), tokens, claimed, previous, findings};
    g_auto(GStrv) names = list_folder(&scan, folder);
    json_t *found;
    size_t i;

    for (char **name = names; *name; name++) {
        g_autofree char *path = g_build_filename(folder, *name, NULL);

        if (g_file_test(path, G_FILE_TEST_IS_DIR))
            add_user_folder(&scan, path, *name);
        else
            add_file(&scan, path, NULL);
    }
    json_array_foreach (tokens, i, found) {
        if (!g_hash_table_contains(claimed, found))
            add_token_client(&scan, NULL, found, NULL);
    }
    return scan.clients;
}
