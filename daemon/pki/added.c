#include "pki/added.h"

#include <glib/gi18n-lib.h>

#include "base/file.h"
#include "base/write.h"

#define FORMAT 1

static void
add(GPtrArray *added, const char *path, const char *owner, const char *name,
    OncdCertificate *certificate)
{
    OncdStoredClient *client = oncd_store_add(added, certificate, path);

    client->owner = g_strdup(owner);
    client->name = g_strdup(name);
    client->is_added = TRUE;
}

static gboolean
read_file(GPtrArray *added, const char *path, GError **error)
{
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, error);
    g_autoptr(json_t) root = bytes ? json_loads(g_bytes_get_data(bytes, NULL), 0, NULL) : NULL;
    const char *pem = onc_json_string(root, "pem");
    g_autoptr(GBytes) text = pem ? g_bytes_new_static(pem, strlen(pem)) : NULL;
    OncdCertificate *certificate;

    if (!bytes)
        return FALSE;
    if (!pem || !onc_json_string(root, "name") || onc_json_int(root, "format") != FORMAT)
        return onc_fail(error, ONC_ERROR_INVALID, _("%s is damaged"), path);
    if (!(certificate = oncd_certificate_from_files(text, NULL, NULL, error)))
        return FALSE;
    add(added, path, onc_json_string(root, "owner"), onc_json_string(root, "name"), certificate);
    return TRUE;
}

GPtrArray *
oncd_added_read(GPtrArray *findings)
{
    g_auto(GStrv) names = onc_file_list(ONCD_ADDED_DIR, ".json", NULL);
    GPtrArray *added = oncd_store_new();

    for (char **name = names; name && *name; name++) {
        g_autofree char *path = g_build_filename(ONCD_ADDED_DIR, *name, NULL);
        g_autoptr(GError) error = NULL;

        if (!read_file(added, path, &error))
            onc_findings_add(findings, ONC_SEVERITY_WARNING, "bad-client-file", path, NULL, "%s",
                             error->message);
    }
    return added;
}

OncdStoredClient *
oncd_added_find(const GPtrArray *added, const char *owner, const char *name)
{
    ONC_FOREACH (OncdStoredClient, client, added) {
        if (g_strcmp0(client->owner, owner) == 0 && g_str_equal(client->name, name))
            return client;
    }
    return NULL;
}

gboolean
oncd_added_put(GPtrArray *added, const char *owner, const char *name, OncdCertificate *certificate,
               GError **error)
{
    g_autofree char *key = g_strconcat(owner ?: "", ":", name, NULL);
    g_autofree char *hash = onc_sha256_hex(key, strlen(key));
    g_autofree char *path = g_strdup_printf("%s/%.32s.json", ONCD_ADDED_DIR, hash);
    g_autoptr(OncSecret) pem =
        g_strconcat(certificate->key_pem, certificate->pem, certificate->chain_pem, NULL);
    g_autoptr(json_t) root =
        json_pack("{si ss* ss ss}", "format", FORMAT, "owner", owner, "name", name, "pem", pem);
    g_autoptr(OncSecret) text = onc_json_dump(root, JSON_COMPACT);
    OncdStoredClient *earlier = oncd_added_find(added, owner, name);

    if (!oncd_write_file(path, text, -1, 0600, error))
        return FALSE;
    add(added, path, owner, name, oncd_certificate_ref(certificate));
    g_ptr_array_remove(added, earlier);
    return TRUE;
}

gboolean
oncd_added_remove(GPtrArray *added, OncdStoredClient *client, GError **error)
{
    if (!oncd_remove_file(client->origin, error))
        return FALSE;
    g_ptr_array_remove(added, client);
    return oncd_sync_path(ONCD_ADDED_DIR, FALSE, error);
}
