#include "provisioning/pairs.h"

#include "base/file.h"
#include "enroller/protocol.h"

/* However short a life the authority gives, it is not asked more often than this. */
#define MIN_RENEWAL_SECONDS 20

static OncdCertificate *
load_certificate(const json_t *pair)
{
    const char *key = onc_json_string(pair, "key");
    g_autofree char *pem = g_strconcat(onc_json_string(pair, "certificate") ?: "",
                                       onc_json_string(pair, "chain"), NULL);
    OncdCertificate *certificate;

    if (key) {
        g_autoptr(GBytes) pem_bytes = g_bytes_new_static(pem, strlen(pem));
        g_autoptr(GBytes) key_bytes = g_bytes_new_static(key, strlen(key));

        return oncd_certificate_from_files(pem_bytes, key_bytes, NULL, NULL);
    }
    if (!onc_json_string(pair, "key_uri") || !(certificate = oncd_certificate_from_text(pem, NULL)))
        return NULL;
    certificate->key_uri = g_strdup(onc_json_string(pair, "key_uri"));
    certificate->pin = g_strdup(onc_json_string(pair, "pin"));
    return certificate;
}

static void
add_again(GPtrArray *pairs, const OncdStoredClient *before)
{
    OncdStoredClient *pair =
        oncd_store_add(pairs, oncd_certificate_ref(before->certificate), before->origin);

    pair->digest = g_strdup(before->digest);
    pair->folder = g_strdup(before->folder);
    pair->recipe = g_strdup(before->recipe);
    pair->generation = before->generation;
    pair->issued = before->issued;
}

static void
add_new(GPtrArray *pairs, const char *folder, const char *path, GBytes *bytes, const char *digest)
{
    g_autoptr(json_t) root = json_loads(g_bytes_get_data(bytes, NULL), 0, NULL);
    OncdCertificate *certificate =
        onc_json_int(root, "format") == ENROLLER_FORMAT ? load_certificate(root) : NULL;
    OncdStoredClient *pair;

    if (!certificate)
        return;
    pair = oncd_store_add(pairs, certificate, path);
    pair->digest = g_strdup(digest);
    pair->folder = g_strdup(folder);
    pair->recipe = g_strdup(onc_json_string(root, "recipe"));
    pair->generation = onc_json_int(root, "generation");
    pair->issued = onc_json_int(root, "issued");
}

static void
read_pair(GPtrArray *pairs, const char *folder, const char *path, const GPtrArray *previous)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, &error);
    g_autofree char *digest =
        bytes ? onc_sha256_hex(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes)) : NULL;

    if (g_error_matches(error, G_FILE_ERROR, G_FILE_ERROR_NOENT))
        return;
    ONC_FOREACH (const OncdStoredClient, before, previous) {
        if (g_str_equal(before->origin, path) && (!bytes || g_str_equal(before->digest, digest))) {
            add_again(pairs, before);
            return;
        }
    }
    if (bytes)
        add_new(pairs, folder, path, bytes, digest);
}

static void
add_all_again(GPtrArray *pairs, const char *folder, const GPtrArray *previous)
{
    ONC_FOREACH (const OncdStoredClient, before, previous) {
        if (!folder || g_str_equal(before->folder, folder))
            add_again(pairs, before);
    }
}

static void
read_folder(GPtrArray *pairs, const char *folder, const GPtrArray *previous)
{
    g_autofree char *full = g_build_filename(ENROLLER_PROFILE_DIR, folder, NULL);
    g_auto(GStrv) names = onc_file_list(full, ENROLLER_PAIR_SUFFIX, NULL);

    if (!names)
        add_all_again(pairs, folder, previous);
    for (char **name = names; name && *name; name++) {
        g_autofree char *path = g_build_filename(full, *name, NULL);

        if (g_str_has_prefix(*name, ENROLLER_PAIR_PREFIX))
            read_pair(pairs, folder, path, previous);
    }
}

static int
compare_pairs(gconstpointer a, gconstpointer b)
{
    const OncdStoredClient *first = *(OncdStoredClient *const *) a;
    const OncdStoredClient *second = *(OncdStoredClient *const *) b;

    return strcmp(first->folder, second->folder)
               ?: (first->generation < second->generation) -
                      (first->generation > second->generation);
}

GPtrArray *
oncd_pairs_read(const json_t *hidden, const GPtrArray *previous)
{
    g_auto(GStrv) folders = onc_file_list(ENROLLER_PROFILE_DIR, NULL, NULL);
    GPtrArray *pairs = oncd_store_new();

    if (!folders)
        add_all_again(pairs, NULL, previous);
    for (char **folder = folders; folder && *folder; folder++) {
        if (!json_object_get(hidden, *folder))
            read_folder(pairs, *folder, previous);
    }
    g_ptr_array_sort(pairs, compare_pairs);
    return pairs;
}

const OncdStoredClient *
oncd_pairs_newest(const GPtrArray *pairs, const char *folder)
{
    ONC_FOREACH (const OncdStoredClient, pair, pairs) {
        if (g_str_equal(pair->folder, folder))
            return pair;
    }
    return NULL;
}

gint64
oncd_pair_renewal_time(const OncdStoredClient *pair)
{
    /* Authorities date their certificates back, which is no part of their useful life. */
    gint64 start = MAX(pair->certificate->not_before, pair->issued);
    gint64 life = MAX(pair->certificate->not_after - start, 0);
    /* From the certificate, so that it differs between machines but not between starts. */
    g_autofree char *digits = g_strndup(pair->certificate->fingerprint, 4);
    gint64 jitter = life / 30 * (g_ascii_strtoll(digits, NULL, 16) - 0x8000) / 0x8000;

    return start + MAX(life * 2 / 3 + jitter, MIN_RENEWAL_SECONDS);
}

gboolean
oncd_pair_is_outdated(const OncdStoredClient *pair, const json_t *record)
{
    return g_strcmp0(pair->recipe, onc_json_string(record, "recipe")) != 0 ||
           (pair->certificate->key_uri && onc_json_bool(record, "needs_file"));
}
