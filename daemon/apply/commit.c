#include "apply/commit.h"

#include <sys/stat.h>

#include "apply/recover.h"
#include "base/paths.h"
#include "base/write.h"

/* Up to this many files are synced one by one, which does not wait for other programs' data. */
#define FEW_FILES 8

static GPtrArray *
list_writes(const OncdPlan *plan)
{
    GPtrArray *writes = g_ptr_array_new();

    /* The staged state comes first: it is the sign of a commit under way. */
    if (plan->state)
        g_ptr_array_add(writes, plan->state);
    g_ptr_array_extend(writes, plan->credentials, NULL, NULL);
    g_ptr_array_extend(writes, plan->profiles, NULL, NULL);
    return writes;
}

static GHashTable *
list_folders(const GPtrArray *writes)
{
    GHashTable *folders = onc_string_set_new();

    ONC_FOREACH (const OncdWrite, write, writes)
        g_hash_table_add(folders, g_path_get_dirname(write->path));
    return folders;
}

static gboolean
sync_folders(GHashTable *folders, gboolean whole_file_systems, GError **error)
{
    g_autoptr(GHashTable) devices = g_hash_table_new(NULL, NULL);
    GHashTableIter iter;
    gpointer folder;

    g_hash_table_iter_init(&iter, folders);
    while (g_hash_table_iter_next(&iter, &folder, NULL)) {
        struct stat info;

        if (stat(folder, &info) < 0 ||
            (whole_file_systems && !g_hash_table_add(devices, GSIZE_TO_POINTER(info.st_dev))))
            continue;
        if (!oncd_sync_path(folder, whole_file_systems, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean
stage(const GPtrArray *writes, GError **error)
{
    g_autoptr(GHashTable) folders = list_folders(writes);

    ONC_FOREACH (const OncdWrite, write, writes) {
        if (!oncd_stage_file(write->path, g_bytes_get_data(write->bytes, NULL),
                             g_bytes_get_size(write->bytes), write->mode, write->reader, error))
            return FALSE;
    }
    if (writes->len > FEW_FILES)
        return sync_folders(folders, TRUE, error);
    ONC_FOREACH (const OncdWrite, write, writes) {
        g_autofree char *staged = oncd_staged_path(write->path);

        if (!oncd_sync_path(staged, FALSE, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean
install(const GPtrArray *writes, GError **error)
{
    ONC_FOREACH (const OncdWrite, write, writes) {
        if (!oncd_install_staged(write->path, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean
remove_files(const GPtrArray *paths, GError **error)
{
    ONC_FOREACH (const char, path, paths) {
        if (!oncd_remove_file(path, error))
            return FALSE;
    }
    return TRUE;
}

static void
discard_staged(const GPtrArray *writes)
{
    ONC_FOREACH (const OncdWrite, write, writes) {
        g_autofree char *staged = oncd_staged_path(write->path);

        oncd_remove_file(staged, NULL);
    }
}

gboolean
oncd_commit_install(const OncdPlan *plan, GError **error)
{
    g_autoptr(GPtrArray) writes = list_writes(plan);
    g_autoptr(GHashTable) credential_folders = list_folders(plan->credentials);

    if (!stage(writes, error) || !install(plan->credentials, error) ||
        !sync_folders(credential_folders, FALSE, error)) {
        discard_staged(writes);
        return FALSE;
    }
    if (install(plan->profiles, error) && remove_files(plan->copies, error) &&
        remove_files(plan->removals, error))
        return TRUE;
    discard_staged(plan->profiles);
    return FALSE;
}

gboolean
oncd_commit_finish(const OncdPlan *plan, GError **error)
{
    g_autoptr(GHashTable) folders = list_folders(plan->profiles);
    g_autofree char *state_folder = plan->state ? g_path_get_dirname(plan->state->path) : NULL;

    if (plan->removals->len > 0)
        g_hash_table_add(folders, g_path_get_dirname(g_ptr_array_index(plan->removals, 0)));
    ONC_FOREACH (const char, path, plan->copies)
        g_hash_table_add(folders, g_path_get_dirname(path));
    if (!sync_folders(folders, FALSE, error))
        return FALSE;
    return !plan->state || (oncd_install_staged(plan->state->path, error) &&
                            oncd_sync_path(state_folder, FALSE, error));
}

static gboolean
is_named_by_content(const char *name)
{
    return g_str_has_prefix(name, ONCD_INPUT_PREFIX) ||
           (strspn(name, "0123456789abcdef") == 32 &&
            (g_str_equal(name + 32, ".pem") || g_str_equal(name + 32, ".key")));
}

/* Removes what is staged in a folder, and adds the credentials and inputs that `used` lacks to
 * `unused`. */
static void
sweep_folder(const OncdMachine *machine, const char *folder, GHashTable *used, GHashTable *unused)
{
    g_autofree char *full_folder = oncd_machine_path(machine, folder);
    g_autoptr(GDir) dir = g_dir_open(full_folder, 0, NULL);

    for (const char *name; dir && (name = g_dir_read_name(dir));) {
        g_autofree char *path = NULL;

        if (oncd_is_staged_name(name)) {
            path = g_build_filename(full_folder, name, NULL);
            oncd_remove_file(path, NULL);
        } else if (used && is_named_by_content(name)) {
            path = g_build_filename(folder, name, NULL);
            if (!g_hash_table_contains(used, path))
                g_hash_table_add(unused, g_steal_pointer(&path));
        }
    }
}

/* An import that its user edited, or whose update was cut short, may name more than the state says.
 * A profile from policy is as the state says. */
static void
spare_named_files(const OncdMachine *machine, const OncdState *state, GHashTable *unused)
{
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        if (network->origin != ONC_ORIGIN_IMPORT || !network->version)
            continue;
        ONC_FOREACH (const OncdProfile, profile, network->version->profiles) {
            g_autoptr(GPtrArray) named = oncd_installed_credentials(machine, profile->uuid);

            ONC_FOREACH (const char, path, named)
                g_hash_table_remove(unused, path);
        }
    }
}

void
oncd_commit_sweep(const OncdMachine *machine, const OncdState *state)
{
    static const char *const folders[] = {ONCD_CREDENTIAL_DIRS};
    g_autoptr(GPtrArray) inputs = oncd_state_list_inputs(state);
    g_autoptr(GHashTable) used = onc_string_set_new();
    g_autoptr(GHashTable) unused = onc_string_set_new();
    GHashTableIter iter;
    gpointer path;

    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        for (guint i = 0; network->version && i < network->version->files->len; i++)
            g_hash_table_add(used,
                             g_strdup(((OncdFile *) network->version->files->pdata[i])->path));
    }
    ONC_FOREACH (const OncdInput, input, inputs)
        g_hash_table_add(used, oncd_input_path(input));
    for (gsize i = 0; i < G_N_ELEMENTS(folders); i++)
        sweep_folder(machine, folders[i], used, unused);
    sweep_folder(machine, ONCD_PROFILE_DIR, NULL, NULL);
    if (g_hash_table_size(unused) > 0)
        spare_named_files(machine, state, unused);
    sweep_folder(machine, ONCD_STATE_DIR, used, unused);

    g_hash_table_iter_init(&iter, unused);
    while (g_hash_table_iter_next(&iter, &path, NULL)) {
        g_autofree char *full_path = oncd_machine_path(machine, path);
        g_autoptr(GError) error = NULL;

        if (!oncd_remove_file(full_path, &error))
            g_warning("%s", error->message);
    }
}

gboolean
oncd_commit_was_interrupted(const OncdMachine *machine)
{
    g_autofree char *path = oncd_machine_path(machine, ONCD_STATE_FILE);
    g_autofree char *staged = oncd_staged_path(path);

    return g_file_test(staged, G_FILE_TEST_EXISTS);
}
