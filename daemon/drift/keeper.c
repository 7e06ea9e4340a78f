#include "drift/keeper.h"

#include <glib/gi18n-lib.h>

#include "fallback/fallback.h"
#include "state/keyfile.h"
#include "state/link.h"
#include "translate/choices.h"
#include "translate/merge.h"

#define DELETED "deleted_by_user"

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
oncd_keeper_take_edit(const json_t *global, OncdNetwork *network, NMConnection *installed,
                      NMConnection *edited)
{
    g_autoptr(json_t) policy = json_incref(network->version->effective);
    g_autoptr(json_t) before = json_deep_copy(network->settings);
    g_autoptr(OncdVersion) version = NULL;
    NMConnection *accepted;

    oncd_choices_learn(policy, installed, edited, network->settings);
    oncd_merge_drop_forbidden(network->settings, global);
    if (json_equal(before, network->settings))
        return g_object_ref(installed);

    if (!network->unedited)
        network->unedited = g_steal_pointer(&before);
    /* A network that waits, or has no input, keeps this version without a translation. */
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
    json_object_clear(network->settings);
    g_clear_pointer(&network->unedited, json_decref);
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

void
oncd_keeper_amend(OncdState *desired)
{
    ONC_FOREACH (OncdNetwork, network, desired->networks) {
        if (is_deleted(network))
            uphold_deletion(network);
    }
}

/* A fallback may need what the new version leaves no room for. */
static void
prune_choices(gpointer unused, OncdState *desired)
{
    for (guint i = desired->networks->len; i-- > 0;) {
        OncdNetwork *network = desired->networks->pdata[i];

        if (network->status != ONCD_NETWORK_APPLIED || !oncd_network_is_enforced(network) ||
            json_object_size(network->settings) == 0 || oncd_fallback_record(network))
            continue;
        oncd_merge_drop_forbidden(network->settings, desired->global);
        oncd_choices_prune(network->version->effective, network->settings);
        if (oncd_network_is_own_copy(network) && json_object_size(network->settings) == 0)
            oncd_state_remove(desired, network);
    }
}

const OncdModule oncd_choices_module = {.amend = prune_choices};
