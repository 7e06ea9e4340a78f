#include "state/state.h"

#include <glib/gi18n-lib.h>

#include "base/json-fast.h"

static void
profile_free(gpointer data)
{
    OncdProfile *profile = data;

    g_free(profile->uuid);
    onc_secret_free(profile->keyfile);
    g_free(profile);
}

static void
file_free(gpointer data)
{
    OncdFile *file = data;

    g_free(file->path);
    onc_secret_free(file->text);
    g_free(file);
}

OncdVersion *
oncd_version_new(void)
{
    OncdVersion *version = g_rc_box_new0(OncdVersion);

    version->profiles = g_ptr_array_new_with_free_func(profile_free);
    version->files = g_ptr_array_new_with_free_func(file_free);
    version->findings = onc_findings_new();
    return version;
}

OncdVersion *
oncd_version_ref(OncdVersion *version)
{
    return g_rc_box_acquire(version);
}

static void
version_clear(gpointer data)
{
    OncdVersion *version = data;

    g_free(version->digest);
    g_free(version->checksum);
    g_ptr_array_unref(version->profiles);
    g_ptr_array_unref(version->files);
    g_ptr_array_unref(version->findings);
    json_decref(version->written);
    json_decref(version->effective);
    json_decref(version->settings);
    json_decref(version->published);
    json_decref(version->kept);
    json_decref(version->clients);
    onc_secret_free(version->saved);
}

void
oncd_version_unref(OncdVersion *version)
{
    g_rc_box_release_full(version, version_clear);
}

const char *
oncd_version_main_uuid(const OncdVersion *version)
{
    return version && version->profiles->len ? ((OncdProfile *) version->profiles->pdata[0])->uuid
                                             : NULL;
}

void
oncd_version_add_profile(OncdVersion *version, const char *uuid, OncSecret *keyfile)
{
    OncdProfile *profile = g_new0(OncdProfile, 1);

    profile->uuid = g_strdup(uuid);
    profile->keyfile = keyfile;
    g_ptr_array_add(version->profiles, profile);
}

const OncdFile *
oncd_version_add_file(OncdVersion *version, const char *path, OncdFileFlags flags, OncSecret *text)
{
    OncdFile *file;

    ONC_FOREACH (const OncdFile, known, version->files) {
        if (g_str_equal(known->path, path)) {
            onc_secret_free(text);
            return known;
        }
    }
    file = g_new0(OncdFile, 1);
    file->path = g_strdup(path);
    file->flags = flags;
    file->text = text;
    g_ptr_array_add(version->files, file);
    return file;
}

OncdNetwork *
oncd_network_new(OncOrigin origin, const char *owner, const char *guid)
{
    OncdNetwork *network = g_new0(OncdNetwork, 1);

    network->origin = origin;
    network->owner = g_strdup(owner);
    network->guid = g_strdup(guid);
    network->settings = json_object();
    network->notes = json_object();
    return network;
}

OncdNetwork *
oncd_network_copy(const OncdNetwork *network)
{
    OncdNetwork *copy = g_memdup2(network, sizeof *network);

    copy->guid = g_strdup(network->guid);
    copy->owner = g_strdup(network->owner);
    copy->source = g_strdup(network->source);
    copy->name = g_strdup(network->name);
    copy->type = g_strdup(network->type);
    copy->reason = g_strdup(network->reason);
    copy->recipe = g_strdup(network->recipe);
    if (copy->version)
        oncd_version_ref(copy->version);
    copy->basis = copy->fallback = (OncdBasis){NULL, NULL};
    oncd_basis_set(&copy->basis, &network->basis);
    oncd_basis_set(&copy->fallback, &network->fallback);
    copy->settings = onc_json_copy(network->settings);
    copy->notes = onc_json_copy(network->notes);
    json_incref(copy->unedited);
    copy->settings_refused = FALSE;
    return copy;
}

void
oncd_network_free(OncdNetwork *network)
{
    g_free(network->guid);
    g_free(network->owner);
    g_free(network->source);
    g_free(network->name);
    g_free(network->type);
    g_free(network->reason);
    g_free(network->recipe);
    g_clear_pointer(&network->version, oncd_version_unref);
    oncd_basis_set(&network->basis, NULL);
    oncd_basis_set(&network->fallback, NULL);
    json_decref(network->settings);
    json_decref(network->notes);
    json_decref(network->unedited);
    g_free(network);
}

void
oncd_network_set_status(OncdNetwork *network, OncdNetworkStatus status, const char *reason)
{
    network->status = status;
    onc_set_string(&network->reason, reason);
}

void
oncd_network_set_version(OncdNetwork *network, OncdVersion *version)
{
    if (version)
        oncd_version_ref(version);
    g_clear_pointer(&network->version, oncd_version_unref);
    network->version = version;
}

void
oncd_network_set_settings(OncdNetwork *network, const json_t *settings)
{
    json_t *copy = onc_json_copy(settings);

    json_decref(network->settings);
    network->settings = copy;
}

void
oncd_network_retire(OncdNetwork *network, const OncdNetwork *successor)
{
    g_autofree char *key = oncd_owner_key(successor->owner, successor->guid);

    onc_json_set_string(onc_json_ensure_object(network->notes, ONCD_RETIRED_NOTE), "by", key);
    oncd_network_set_version(network, NULL);
    oncd_network_set_status(network, ONCD_NETWORK_WAITING,
                            _("it is set aside while the credentials that policy now gives are "
                              "tried"));
}

void
oncd_network_publish(OncdNetwork *network, const char *key, json_t *value)
{
    json_t *status = json_object_get(network->notes, "status");

    if (value) {
        json_object_set_new(onc_json_ensure_object(network->notes, "status"), key, value);
        return;
    }
    json_object_del(status, key);
    if (status && json_object_size(status) == 0)
        json_object_del(network->notes, "status");
}

gboolean
oncd_network_is_own_copy(const OncdNetwork *network)
{
    return network->origin == ONC_ORIGIN_DEVICE_POLICY && network->owner;
}

const char *
oncd_network_source_name(const OncdNetwork *network)
{
    if (network->origin == ONC_ORIGIN_IMPORT)
        return network->owner ? "User" : "Device";
    return network->origin == ONC_ORIGIN_USER_POLICY ? "UserPolicy" : "DevicePolicy";
}

OncdCertificateRecord *
oncd_certificate_record_copy(const OncdCertificateRecord *record)
{
    OncdCertificateRecord *copy = g_memdup2(record, sizeof *record);

    copy->guid = g_strdup(record->guid);
    copy->owner = g_strdup(record->owner);
    copy->source = g_strdup(record->source);
    copy->type = g_strdup(record->type);
    copy->subject = g_strdup(record->subject);
    copy->fingerprint = g_strdup(record->fingerprint);
    copy->anchor = g_strdup(record->anchor);
    return copy;
}

static void
certificate_record_free(gpointer data)
{
    OncdCertificateRecord *record = data;

    g_free(record->guid);
    g_free(record->owner);
    g_free(record->source);
    g_free(record->type);
    g_free(record->subject);
    g_free(record->fingerprint);
    g_free(record->anchor);
    g_free(record);
}

static void
source_record_free(gpointer data)
{
    OncdSourceRecord *record = data;

    g_free(record->name);
    g_free(record->owner);
    g_free(record->sha256);
    g_ptr_array_unref(record->findings);
    json_decref(record->global);
    oncd_input_set(&record->input, NULL);
    oncd_input_set(&record->baseline, NULL);
    json_decref(record->removals);
    g_free(record);
}

OncdState *
oncd_state_new(void)
{
    OncdState *state = g_new0(OncdState, 1);

    state->sources = g_ptr_array_new_with_free_func(source_record_free);
    state->networks = g_ptr_array_new_with_free_func((GDestroyNotify) oncd_network_free);
    state->certificates = g_ptr_array_new_with_free_func(certificate_record_free);
    state->global = json_object();
    state->provisioning = json_object();
    state->notes = json_object();
    state->removed = json_object();
    state->by_key = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    state->by_uuid = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    state->certificates_by_key = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    return state;
}

void
oncd_state_free(OncdState *state)
{
    json_decref(state->removed);
    g_hash_table_unref(state->by_key);
    g_hash_table_unref(state->by_uuid);
    g_hash_table_unref(state->certificates_by_key);
    g_ptr_array_unref(state->sources);
    g_ptr_array_unref(state->networks);
    g_ptr_array_unref(state->certificates);
    json_decref(state->global);
    json_decref(state->provisioning);
    json_decref(state->notes);
    g_free(state);
}

/* No account's name holds a colon. */
char *
oncd_owner_key(const char *owner, const char *name)
{
    return g_strconcat(owner ? owner : "", ":", name, NULL);
}

static gpointer
look_up(GHashTable *index, const char *owner, const char *guid)
{
    g_autofree char *key = oncd_owner_key(owner, guid);

    return g_hash_table_lookup(index, key);
}

OncdNetwork *
oncd_state_find(const OncdState *state, const char *owner, const char *guid)
{
    return look_up(state->by_key, owner, guid);
}

OncdNetwork *
oncd_state_find_key(const OncdState *state, const char *key)
{
    return g_hash_table_lookup(state->by_key, key);
}

OncdNetwork *
oncd_state_find_uuid(const OncdState *state, const char *uuid)
{
    return uuid ? g_hash_table_lookup(state->by_uuid, uuid) : NULL;
}

static void
index_profiles(OncdState *state, OncdNetwork *network)
{
    if (!network->version)
        return;
    ONC_FOREACH (const OncdProfile, profile, network->version->profiles)
        g_hash_table_insert(state->by_uuid, g_strdup(profile->uuid), network);
}

void
oncd_state_index(OncdState *state)
{
    g_hash_table_remove_all(state->by_uuid);
    ONC_FOREACH (OncdNetwork, network, state->networks)
        index_profiles(state, network);
}

static gboolean
has_value(gpointer key, gpointer value, gpointer wanted)
{
    return value == wanted;
}

void
oncd_state_remove(OncdState *state, OncdNetwork *network)
{
    g_autofree char *key = oncd_owner_key(network->owner, network->guid);

    g_hash_table_remove(state->by_key, key);
    g_hash_table_foreach_remove(state->by_uuid, has_value, network);
    g_ptr_array_remove(state->networks, network);
}

void
oncd_state_add(OncdState *state, OncdNetwork *network)
{
    OncdNetwork *replaced = oncd_state_find(state, network->owner, network->guid);

    if (replaced)
        oncd_state_remove(state, replaced);
    g_ptr_array_add(state->networks, network);
    g_hash_table_insert(state->by_key, oncd_owner_key(network->owner, network->guid), network);
    index_profiles(state, network);
}

OncdCertificateRecord *
oncd_state_find_certificate(const OncdState *state, const char *owner, const char *guid)
{
    return look_up(state->certificates_by_key, owner, guid);
}

void
oncd_state_remove_certificate(OncdState *state, OncdCertificateRecord *record)
{
    g_autofree char *key = oncd_owner_key(record->owner, record->guid);

    g_hash_table_remove(state->certificates_by_key, key);
    g_ptr_array_remove(state->certificates, record);
}

void
oncd_state_add_certificate(OncdState *state, OncdCertificateRecord *record)
{
    OncdCertificateRecord *replaced =
        oncd_state_find_certificate(state, record->owner, record->guid);

    if (replaced)
        oncd_state_remove_certificate(state, replaced);
    g_ptr_array_add(state->certificates, record);
    g_hash_table_insert(state->certificates_by_key, oncd_owner_key(record->owner, record->guid),
                        record);
}

void
oncd_state_note_removal(OncdState *state, const char *owner, const char *guid, const char *restored)
{
    g_autofree char *key = oncd_owner_key(owner, guid);

    if (!restored)
        json_object_set_new(state->removed, key, json_pack("{sb}", "all", TRUE));
    else if (json_object_size(state->removed) > 0)
        json_object_set_new(onc_json_ensure_object(state->removed, key), restored, json_false());
}

gboolean
oncd_state_has_removed(const OncdState *state, const char *owner, const char *guid,
                       const char *fingerprint)
{
    g_autofree char *key = oncd_owner_key(owner, guid);
    const json_t *note = json_object_get(state->removed, key);
    const json_t *verdict = json_object_get(note, fingerprint) ?: json_object_get(note, "all");

    if (verdict || !owner || g_str_equal(owner, ONCD_ANY_USER))
        return json_is_true(verdict);
    return oncd_state_has_removed(state, ONCD_ANY_USER, guid, fingerprint);
}

OncdSourceRecord *
oncd_state_add_source(OncdState *state, OncOrigin origin, const char *owner, const char *name)
{
    OncdSourceRecord *record = g_new0(OncdSourceRecord, 1);

    record->origin = origin;
    record->owner = g_strdup(owner);
    record->name = g_strdup(name);
    record->findings = onc_findings_new();
    g_ptr_array_add(state->sources, record);
    return record;
}

OncdSourceRecord *
oncd_state_find_source(const OncdState *state, OncOrigin origin, const char *owner,
                       const char *name)
{
    ONC_FOREACH (OncdSourceRecord, record, state->sources) {
        if (record->origin == origin && g_strcmp0(record->owner, owner) == 0 &&
            g_strcmp0(record->name, name) == 0)
            return record;
    }
    return NULL;
}

static void
list_input(GPtrArray *list, GHashTable *seen, OncdInput *input)
{
    if (input && g_hash_table_add(seen, input))
        g_ptr_array_add(list, input);
}

GPtrArray *
oncd_state_list_inputs(const OncdState *state)
{
    GPtrArray *list = g_ptr_array_new();
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);

    ONC_FOREACH (const OncdSourceRecord, record, state->sources) {
        list_input(list, seen, record->input);
        list_input(list, seen, record->baseline);
    }
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        list_input(list, seen, network->basis.own);
        list_input(list, seen, network->basis.device);
        list_input(list, seen, network->fallback.own);
        list_input(list, seen, network->fallback.device);
    }
    return list;
}
