#include "drift/scan.h"

#include <sys/stat.h>

#include "apply/plan.h"
#include "base/paths.h"
#include "nm/profiles.h"
#include "state/keyfile.h"
#include "state/link.h"

#define OWN_FOLDER ONCD_PROFILE_DIR "/"
#define MARKER_SUFFIX ONCD_KEYFILE_MARKER_SUFFIX

/* What is known of a file for as long as it does not change. */
typedef struct {
    struct stat status;
    guint run;  /* the last one that saw it */
    char *uuid; /* that it claims, once it has been read */
    gboolean was_read;
} Entry;

struct OncdScan {
    const OncdMachine *machine;
    GHashTable *entries; /* by path */
    guint run;
    guint fingerprint;
};

static void
entry_free(gpointer data)
{
    g_free(((Entry *) data)->uuid);
    g_free(data);
}

static void
drift_free(gpointer data)
{
    OncdDrift *drift = data;

    g_free(drift->uuid);
    g_free(drift->edited);
    g_ptr_array_unref(drift->strays);
    g_free(drift);
}

OncdScan *
oncd_scan_new(const OncdMachine *machine)
{
    OncdScan *scan = g_new0(OncdScan, 1);

    scan->machine = machine;
    scan->entries = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, entry_free);
    return scan;
}

void
oncd_scan_free(OncdScan *scan)
{
    g_hash_table_unref(scan->entries);
    g_free(scan);
}

guint
oncd_scan_fingerprint(const OncdScan *scan)
{
    return scan->fingerprint;
}

char *
oncd_scan_uuid_of_own_file(const char *path)
{
    return g_str_has_prefix(path, OWN_FOLDER) ? oncd_keyfile_uuid(path + strlen(OWN_FOLDER)) : NULL;
}

const OncdProfile *
oncd_version_find_profile(const OncdVersion *version, const char *uuid)
{
    const GPtrArray *profiles = version ? version->profiles : NULL;

    ONC_FOREACH (OncdProfile, profile, profiles) {
        if (g_str_equal(profile->uuid, uuid))
            return profile;
    }
    return NULL;
}

static gboolean
is_unchanged(const struct stat *a, const struct stat *b)
{
    return a->st_ino == b->st_ino && a->st_size == b->st_size &&
           a->st_ctim.tv_sec == b->st_ctim.tv_sec && a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

/* NULL if there is no such file. */
static Entry *
look_at(OncdScan *scan, const char *path)
{
    Entry *entry = g_hash_table_lookup(scan->entries, path);
    struct stat status;

    if (lstat(path, &status) < 0)
        return NULL;
    if (!entry || !is_unchanged(&entry->status, &status)) {
        entry = g_new0(Entry, 1);
        entry->status = status;
        g_hash_table_insert(scan->entries, g_strdup(path), entry);
    }
    entry->run = scan->run;
    return entry;
}

static void
add_to_fingerprint(OncdScan *scan, const char *path, const Entry *entry)
{
    scan->fingerprint += g_str_hash(path);
    if (entry)
        scan->fingerprint += entry->status.st_ino + entry->status.st_ctim.tv_sec * 31 +
                             entry->status.st_ctim.tv_nsec;
}

static OncdDrift *
ensure_drift(GPtrArray *drifts, GHashTable *by_uuid, const char *uuid)
{
    OncdDrift *drift = g_hash_table_lookup(by_uuid, uuid);

    if (drift)
        return drift;
    drift = g_new0(OncdDrift, 1);
    drift->uuid = g_strdup(uuid);
    drift->intact = TRUE;
    drift->strays = g_ptr_array_new_with_free_func(g_free);
    g_ptr_array_add(drifts, drift);
    g_hash_table_insert(by_uuid, drift->uuid, drift);
    return drift;
}

static void
check_own_file(OncdScan *scan, OncdProfile *profile, GPtrArray *drifts, GHashTable *by_uuid)
{
    g_autofree char *path = NULL;
    const Entry *entry;
    OncdDrift *drift;

    if (oncd_plan_check_profile(scan->machine, profile))
        return;
    path = oncd_keyfile_path(profile->uuid);
    entry = look_at(scan, path);
    add_to_fingerprint(scan, path, entry);
    drift = ensure_drift(drifts, by_uuid, profile->uuid);
    drift->intact = FALSE;
    drift->deleted = !entry;
    drift->edited = entry ? g_steal_pointer(&path) : NULL;
}

static char *
read_claimed_uuid(const char *path, const char *name)
{
    if (g_str_has_suffix(name, MARKER_SUFFIX))
        return g_strndup(name, strlen(name) - strlen(MARKER_SUFFIX));
    return oncd_keyfile_read_uuid(path);
}

static gboolean
is_enforced(const OncdState *state, const char *uuid)
{
    return uuid && oncd_network_is_enforced(oncd_state_find_uuid(state, uuid));
}

static void
add_stray(OncdDrift *drift, const char *folder, const char *path)
{
    g_ptr_array_add(drift->strays, g_strdup(path));
    /* A copy beside oncd's file is somebody's backup sooner than their wish. */
    if (g_str_equal(folder, ONCD_PROFILE_DIR) && !drift->deleted &&
        !g_str_has_suffix(path, MARKER_SUFFIX))
        return;
    g_clear_pointer(&drift->edited, g_free);
    drift->deleted = g_str_has_suffix(path, MARKER_SUFFIX);
    drift->edited = drift->deleted ? NULL : g_strdup(path);
}

/* What is known of a file that NetworkManager would load, with the UUID that it claims; else NULL.
 */
static Entry *
read_claim(OncdScan *scan, const char *folder, const char *name, const char *path)
{
    Entry *entry = oncd_keyfile_is_loaded(folder, name) ? look_at(scan, path) : NULL;

    if (entry && !entry->was_read) {
        entry->uuid = read_claimed_uuid(path, name);
        entry->was_read = TRUE;
    }
    return entry;
}

GPtrArray *
oncd_scan_find_claimants(OncdScan *scan, GHashTable *uuids)
{
    static const char *const folders[] = {ONCD_PROFILE_DIR, ONCD_RUNTIME_PROFILE_DIR};
    GPtrArray *paths = g_ptr_array_new_with_free_func(g_free);

    for (gsize i = 0; i < G_N_ELEMENTS(folders) && g_hash_table_size(uuids) > 0; i++) {
        g_autoptr(GDir) dir = g_dir_open(folders[i], 0, NULL);

        for (const char *name; dir && (name = g_dir_read_name(dir));) {
            g_autofree char *path = g_build_filename(folders[i], name, NULL);
            g_autofree char *named_for = oncd_scan_uuid_of_own_file(path);
            const Entry *entry = named_for ? NULL : read_claim(scan, folders[i], name, path);

            if (entry && entry->uuid && g_hash_table_contains(uuids, entry->uuid))
                g_ptr_array_add(paths, g_steal_pointer(&path));
        }
    }
    return paths;
}

static void
find_strays(OncdScan *scan, const OncdState *state, const char *folder, GPtrArray *drifts,
            GHashTable *by_uuid)
{
    g_autoptr(GDir) dir = g_dir_open(folder, 0, NULL);
    gboolean is_own_folder = g_str_equal(folder, ONCD_PROFILE_DIR);

    for (const char *name; dir && (name = g_dir_read_name(dir));) {
        g_autofree char *named_for = is_own_folder ? oncd_keyfile_uuid(name) : NULL;
        g_autofree char *path =
            is_enforced(state, named_for) ? NULL : g_build_filename(folder, name, NULL);
        Entry *entry = path ? read_claim(scan, folder, name, path) : NULL;

        if (!entry || !is_enforced(state, entry->uuid))
            continue;
        add_to_fingerprint(scan, path, entry);
        add_stray(ensure_drift(drifts, by_uuid, entry->uuid), folder, path);
    }
}

static gboolean
is_outdated(gpointer path, gpointer entry, gpointer scan)
{
    return ((Entry *) entry)->run != ((OncdScan *) scan)->run;
}

GPtrArray *
oncd_scan_run(OncdScan *scan, const OncdState *state)
{
    GPtrArray *drifts = g_ptr_array_new_with_free_func(drift_free);
    g_autoptr(GHashTable) by_uuid = g_hash_table_new(g_str_hash, g_str_equal);
    gboolean any = FALSE;

    scan->run++;
    scan->fingerprint = 0;
    ONC_FOREACH (OncdNetwork, network, state->networks) {
        if (!oncd_network_is_enforced(network))
            continue;
        any = TRUE;
        ONC_FOREACH (OncdProfile, profile, network->version->profiles)
            check_own_file(scan, profile, drifts, by_uuid);
    }
    if (any) {
        /* In the order of NetworkManager's preference, the weaker first. */
        find_strays(scan, state, ONCD_PROFILE_DIR, drifts, by_uuid);
        find_strays(scan, state, ONCD_RUNTIME_PROFILE_DIR, drifts, by_uuid);
    }
    g_hash_table_foreach_remove(scan->entries, is_outdated, scan);
    return drifts;
}
