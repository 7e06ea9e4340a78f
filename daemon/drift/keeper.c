#include "drift/keeper.h"

#include <glib/gi18n-lib.h>

#include "engine/log.h"
#include "state/keyfile.h"
#include "state/link.h"
#include "translate/choices.h"
#include "translate/merge.h"

#define DELETED "deleted_by_user"

/* A network as the pass found it. */
typedef struct {
    json_t *settings;
    OncdVersion *version;
    gboolean edited;
    gboolean has_settings; /* when the translation began */
} Memory;

struct OncdKeeper {
    OncdEngine *engine;
    GHashTable *memories; /* by the settings object, which both states of a pass share */
};

static void
memory_free(gpointer data)
{
    Memory *memory = data;

    json_decref(memory->settings);
    oncd_version_unref(memory->version);
    g_free(memory);
}

static void
release_json(gpointer value)
{
    json_decref(value);
}

OncdKeeper *
oncd_keeper_new(OncdEngine *engine)
{
    OncdKeeper *keeper = g_new0(OncdKeeper, 1);

    keeper->engine = engine;
    keeper->memories = g_hash_table_new_full(NULL, NULL, release_json, memory_free);
    return keeper;
}

void
oncd_keeper_free(OncdKeeper *keeper)
{
    g_hash_table_unref(keeper->memories);
    g_free(keeper);
}

static Memory *
remember(OncdKeeper *keeper, const OncdNetwork *network)
{
    Memory *memory = g_hash_table_lookup(keeper->memories, network->settings);

    if (memory)
        return memory;
    memory = g_new0(Memory, 1);
    memory->settings = json_deep_copy(network->settings);
    memory->version = oncd_version_ref(network->version);
    memory->has_settings = json_object_size(network->settings) > 0;
    g_hash_table_insert(keeper->memories, json_incref(network->settings), memory);
    return memory;
}

void
oncd_keeper_begin(OncdKeeper *keeper)
{
    const OncdState *state = oncd_engine_state(keeper->engine);

    ONC_FOREACH (OncdNetwork, network, state->networks) {
        if (oncd_network_is_enforced(network) && json_object_size(network->settings) > 0)
            remember(keeper, network);
    }
}

/* The copy has the checksum of the original: it is still the same version of policy. */
static OncdVersion *
copy_with_profile(const OncdVersion *original, NMConnection *changed)
{
    OncdVersion *copy = oncd_version_new();

    ONC_FOREACH (OncdProfile, profile, original->profiles) {
        OncSecret *keyfile = g_str_equal(profile->uuid, nm_connection_get_uuid(changed))
                                 ? oncd_keyfile_write(changed, NULL)
                                 : NULL;

        oncd_version_add_profile(copy, profile->uuid,
                                 keyfile ? keyfile : g_strdup(profile->keyfile));
    }
    ONC_FOREACH (OncdFile, file, original->files)
        oncd_version_add_file(copy, file->path, file->flags, g_strdup(file->text));
    onc_findings_extend(copy->findings, original->findings, NULL);
    copy->checksum = g_strdup(original->checksum);
    copy->written = json_incref(original->written);
    copy->effective = json_incref(original->effective);
    copy->published = json_incref(original->published);
    copy->settings = json_incref(original->settings);
    copy->kept = json_incref(original->kept);
    return copy;
}

NMConnection *
oncd_keeper_take_edit(OncdKeeper *keeper, OncdNetwork *network, NMConnection *installed,
                      NMConnection *edited)
{
    g_autoptr(json_t) policy = json_incref(network->version->effective);
    g_autoptr(json_t) before = json_deep_copy(network->settings);
    Memory *memory = remember(keeper, network);
    g_autoptr(OncdVersion) version = NULL;
    NMConnection *accepted;

    oncd_choices_learn(policy, installed, edited, network->settings);
    oncd_merge_drop_forbidden(network->settings, oncd_engine_state(keeper->engine)->global);
    if (json_equal(before, network->settings))
        return g_object_ref(installed);

    /* If policy is broken or waits, this version stays, and no translation adds the choice. */
    memory->edited = TRUE;
    memory->has_settings = json_object_size(network->settings) > 0;
    accepted = oncd_choices_accept(policy, installed, edited);
    version = copy_with_profile(network->version, accepted);
    oncd_network_set_version(network, version);
    return accepted;
}

static gboolean
is_deleted(const OncdNetwork *network)
{
    return onc_json_bool(json_object_get(network->notes, "status"), DELETED);
}

gboolean
oncd_keeper_forget(OncdNetwork *network)
{
    if (json_object_size(network->settings) == 0 && !is_deleted(network))
        return FALSE;
    /* A new object, so that no memory brings the old one back. */
    json_decref(network->settings);
    network->settings = json_object();
    oncd_network_publish(network, DELETED, NULL);
    return TRUE;
}

gboolean
oncd_keeper_take_deletion(OncdNetwork *network)
{
    if (oncd_network_is_own_copy(network))
        return oncd_keeper_forget(network);
    if (!oncd_merge_is_deletable(network->version->effective))
        return FALSE;
    oncd_keeper_forget(network);
    oncd_network_publish(network, DELETED, json_true());
    return TRUE;
}

static void
uphold_deletion(OncdNetwork *network)
{
    if (!network->version)
        return;
    if (!oncd_merge_is_deletable(network->version->effective)) {
        oncd_network_publish(network, DELETED, NULL);
        return;
    }
    oncd_network_set_version(network, NULL);
    oncd_network_set_status(network, ONCD_NETWORK_WAITING,
                            _("a user deleted it, as policy allows"));
}

/* Settings that do not translate are dropped whole. This gets back as many as can stay, in steps
 * that end with none: those from before the edit, then the credentials alone. */
static void
salvage(OncdKeeper *keeper, OncdNetwork *network, const Memory *memory)
{
    oncd_log(G_LOG_LEVEL_WARNING, "choice-refused", network,
             _("what a user chose does not fit the policy, and is dropped"));
    json_object_update(network->settings, memory->settings);
    if (!memory->edited)
        oncd_choices_reduce(network->settings);
    if (json_object_size(network->settings) == 0)
        return;
    oncd_network_set_version(network, memory->version);
    oncd_engine_queue(keeper->engine);
}

void
oncd_keeper_amend(OncdKeeper *keeper, OncdState *desired)
{
    ONC_FOREACH (OncdNetwork, network, desired->networks) {
        const Memory *memory = g_hash_table_lookup(keeper->memories, network->settings);

        if (is_deleted(network))
            uphold_deletion(network);
        if (network->status != ONCD_NETWORK_APPLIED || !oncd_network_is_enforced(network))
            continue;
        if (memory && memory->has_settings && json_object_size(network->settings) == 0) {
            salvage(keeper, network, memory);
        } else if (json_object_size(network->settings) > 0) {
            oncd_merge_drop_forbidden(network->settings, desired->global);
            oncd_choices_prune(network->version->effective, network->settings);
        }
    }
    g_hash_table_remove_all(keeper->memories);
}

static gpointer
start_last_good(OncdEngine *engine)
{
    return engine;
}

/* The fallback has its own copy of the version that it goes back to, without later edits. */
static void
amend_last_good(gpointer engine, OncdState *desired)
{
    ONC_FOREACH (OncdNetwork, network, desired->networks) {
        const OncdNetwork *present;

        if (network->status == ONCD_NETWORK_APPLIED || !oncd_network_is_enforced(network))
            continue;
        present = oncd_state_find(oncd_engine_state(engine), network->owner, network->guid);
        if (oncd_network_is_enforced(present) && present->version->checksum &&
            g_strcmp0(present->version->checksum, network->version->checksum) == 0)
            oncd_network_set_version(network, present->version);
    }
}

const OncdModule oncd_last_good_choices_module = {
    .start = start_last_good,
    .amend = amend_last_good,
};
