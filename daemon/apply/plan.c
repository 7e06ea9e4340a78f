#include "apply/plan.h"

#include <sys/stat.h>

#include "apply/netplan.h"
#include "apply/trust.h"
#include "base/paths.h"
#include "base/write.h"
#include "state/keyfile.h"
#include "state/seal.h"
#include "state/store.h"

/* A file that changed more recently could change again within the same time stamp. */
#define CLOCK_GRAIN_USEC G_USEC_PER_SEC

typedef struct {
    const OncdMachine *machine;
    OncdPlan *plan;
    GHashTable *seen_files;
    char *system_cas; /* read on first use */
} Planner;

static OncdWrite *
write_new(const char *path, GBytes *bytes, mode_t mode, const char *reader)
{
    OncdWrite *write = g_new0(OncdWrite, 1);

    write->path = g_strdup(path);
    write->bytes = g_bytes_ref(bytes);
    write->mode = mode;
    write->reader = g_strdup(reader);
    return write;
}

static void
write_free(gpointer data)
{
    OncdWrite *write = data;

    g_free(write->path);
    g_bytes_unref(write->bytes);
    g_free(write->reader);
    g_free(write);
}

static gboolean
is_installed(const char *path, GBytes *bytes, mode_t mode)
{
    return oncd_file_holds(path, g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes), mode);
}

static GBytes *
credential_bytes(Planner *planner, const OncdFile *file)
{
    char *bundle;

    if (!(file->flags & ONCD_FILE_WITH_SYSTEM_CAS))
        return g_bytes_new_static(file->text, strlen(file->text));
    if (!planner->system_cas)
        planner->system_cas = oncd_trust_read_system_cas(planner->machine);
    bundle = g_strconcat(file->text, *file->text && !g_str_has_suffix(file->text, "\n") ? "\n" : "",
                         planner->system_cas, NULL);
    return g_bytes_new_take(bundle, strlen(bundle));
}

static void
plan_credential(Planner *planner, const OncdFile *file, const char *owner)
{
    gboolean is_closed = ONCD_FILE_IS_CLOSED(file->flags);
    const char *reader = is_closed ? owner : NULL;
    mode_t mode = is_closed ? 0600 : 0644;
    g_autofree char *path = NULL;
    g_autoptr(GBytes) bytes = NULL;

    if (!file->text || !g_hash_table_add(planner->seen_files, file->path))
        return;
    path = oncd_machine_path(planner->machine, file->path);
    bytes = credential_bytes(planner, file);
    /* A reader's ACL shows in the mode. */
    if (!is_installed(path, bytes, reader ? 0 : mode))
        g_ptr_array_add(planner->plan->credentials, write_new(path, bytes, mode, reader));
}

static char *
profile_path(const OncdMachine *machine, const OncdProfile *profile)
{
    g_autofree char *path = oncd_keyfile_path(profile->uuid);

    return oncd_machine_path(machine, path);
}

/* NetworkManager writes a keyfile again, in its own way, when it learns a secret or a BSSID. */
static gboolean
holds_equivalent(const char *path, const char *keyfile)
{
    g_autoptr(NMConnection) installed = NULL;
    g_autoptr(NMConnection) desired = NULL;
    struct stat info;

    if (lstat(path, &info) < 0 || info.st_mode != (S_IFREG | 0600) || info.st_uid != geteuid())
        return FALSE;
    installed = oncd_keyfile_load(path, NULL);
    desired = installed ? oncd_keyfile_read(keyfile, NULL) : NULL;
    return desired && oncd_keyfile_equivalent(installed, desired);
}

/* In nanoseconds; -1 if there is no such file. Every change to a file moves it on. */
static gint64
change_time(const char *path)
{
    struct stat info;

    return lstat(path, &info) < 0 ? -1 : info.st_ctim.tv_sec * 1000000000LL + info.st_ctim.tv_nsec;
}

static gboolean
is_in_place(const char *path, OncdProfile *profile, gboolean to_the_byte)
{
    gint64 now = g_get_real_time();
    gint64 changed = change_time(path);

    if (changed > 0 && changed == profile->verified)
        return TRUE;
    if (changed < 0 || (!oncd_file_holds(path, profile->keyfile, strlen(profile->keyfile), 0600) &&
                        (to_the_byte || !holds_equivalent(path, profile->keyfile))))
        return FALSE;
    profile->verified = changed / 1000 + CLOCK_GRAIN_USEC < now ? changed : 0;
    return TRUE;
}

gboolean
oncd_plan_check_profile(const OncdMachine *machine, OncdProfile *profile)
{
    g_autofree char *path = profile_path(machine, profile);

    profile->seen_in = is_in_place(path, profile, FALSE) ? machine->refreshes : 0;
    return profile->seen_in != 0;
}

static void
plan_profile(Planner *planner, OncdProfile *profile, gboolean version_is_new)
{
    g_autofree char *path = NULL;
    g_autoptr(GBytes) bytes = NULL;

    if (!profile->keyfile || profile->seen_in == planner->machine->refreshes)
        return;
    path = profile_path(planner->machine, profile);
    if (is_in_place(path, profile, version_is_new))
        return;
    bytes = g_bytes_new_static(profile->keyfile, strlen(profile->keyfile));
    g_ptr_array_add(planner->plan->profiles, write_new(path, bytes, 0600, NULL));
    g_hash_table_add(planner->plan->uuids, g_strdup(profile->uuid));
}

static void
plan_network(Planner *planner, const OncdNetwork *network, const OncdNetwork *before)
{
    gboolean is_first = !before || !before->version;
    gboolean differs =
        is_first || g_strcmp0(before->version->checksum, network->version->checksum) != 0;
    /* What a user chose comes from the keyfile, which may thus hold the new version already. */
    gboolean is_new = is_first || (differs && json_object_size(network->settings) == 0);

    ONC_FOREACH (const OncdFile, file, network->version->files)
        plan_credential(planner, file, network->owner);
    ONC_FOREACH (OncdProfile, profile, network->version->profiles) {
        plan_profile(planner, profile, is_new);
        /* netplan's copy of an unchanged version may hold an edit that has yet to be seen. */
        if (profile->keyfile && (differs || network->origin == ONC_ORIGIN_IMPORT))
            oncd_netplan_list_files(planner->machine, profile->uuid, planner->plan->copies);
    }
}

static void
plan_removals(Planner *planner, const OncdVersion *before, const OncdState *desired)
{
    ONC_FOREACH (const OncdProfile, profile, before->profiles) {
        char *path;

        if (oncd_state_find_uuid(desired, profile->uuid))
            continue;
        path = profile_path(planner->machine, profile);
        if (!g_file_test(path, G_FILE_TEST_EXISTS))
            g_hash_table_add(planner->plan->missing, g_strdup(profile->uuid));
        g_ptr_array_add(planner->plan->removals, path);
        oncd_netplan_list_files(planner->machine, profile->uuid, planner->plan->copies);
        g_hash_table_add(planner->plan->uuids, g_strdup(profile->uuid));
    }
}

static void
plan_inputs(Planner *planner, const OncdState *desired)
{
    g_autoptr(GPtrArray) inputs = oncd_state_list_inputs(desired);

    ONC_FOREACH (const OncdInput, input, inputs) {
        g_autoptr(GBytes) sealed =
            input->bytes && g_hash_table_add(planner->seen_files, input->sha256)
                ? oncd_seal_bytes(planner->machine, input->bytes)
                : NULL;
        g_autofree char *name = oncd_input_path(input);
        g_autofree char *path = oncd_machine_path(planner->machine, name);

        if (sealed && !is_installed(path, sealed, 0600))
            g_ptr_array_add(planner->plan->credentials, write_new(path, sealed, 0600, NULL));
    }
}

static void
plan_state(Planner *planner, const OncdState *desired)
{
    g_autofree char *path = oncd_machine_path(planner->machine, ONCD_STATE_FILE);
    OncSecret *text = oncd_store_dump(desired);
    g_autoptr(GBytes) bytes = onc_secret_bytes_take(text, strlen(text));
    gboolean is_blank = desired->sources->len + desired->networks->len == 0 &&
                        json_object_size(desired->notes) == 0;

    if (is_blank && !g_file_test(path, G_FILE_TEST_EXISTS))
        return;
    if (!is_installed(path, bytes, 0600))
        planner->plan->state = write_new(path, bytes, 0600, NULL);
}

OncdPlan *
oncd_plan_new(const OncdMachine *machine, const OncdState *previous, const OncdState *desired)
{
    g_autoptr(GHashTable) seen_files = g_hash_table_new(g_str_hash, g_str_equal);
    OncdPlan *plan = g_new0(OncdPlan, 1);
    Planner planner = {machine, plan, seen_files, NULL};

    plan->credentials = g_ptr_array_new_with_free_func(write_free);
    plan->profiles = g_ptr_array_new_with_free_func(write_free);
    plan->removals = g_ptr_array_new_with_free_func(g_free);
    plan->copies = g_ptr_array_new_with_free_func(g_free);
    plan->uuids = onc_string_set_new();
    plan->missing = onc_string_set_new();

    ONC_FOREACH (const OncdNetwork, network, desired->networks) {
        if (network->version)
            plan_network(&planner, network,
                         oncd_state_find(previous, network->owner, network->guid));
    }
    ONC_FOREACH (const OncdNetwork, network, previous->networks) {
        if (network->version)
            plan_removals(&planner, network->version, desired);
    }
    plan_inputs(&planner, desired);
    plan_state(&planner, desired);
    g_free(planner.system_cas);
    return plan;
}

void
oncd_plan_free(OncdPlan *plan)
{
    g_ptr_array_unref(plan->credentials);
    g_ptr_array_unref(plan->profiles);
    g_ptr_array_unref(plan->removals);
    g_ptr_array_unref(plan->copies);
    g_clear_pointer(&plan->state, write_free);
    g_hash_table_unref(plan->uuids);
    g_hash_table_unref(plan->missing);
    g_free(plan);
}

gboolean
oncd_plan_is_empty(const OncdPlan *plan)
{
    return !plan->state && plan->credentials->len + g_hash_table_size(plan->uuids) == 0;
}
