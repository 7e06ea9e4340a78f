#include "state/store.h"

#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>

#include "base/file.h"
#include "base/json-fast.h"
#include "base/paths.h"
#include "base/write.h"
#include "state/seal.h"
#include "state/status.h"

#define SEAL_KEY_FILE ONCD_STATE_DIR "/seal.key"

static void
set_unless_empty(json_t *object, const char *key, json_t *value)
{
    if (json_object_size(value) + json_array_size(value) > 0)
        json_object_set(object, key, value);
}

/* The texts of files are kept apart, by path, as many networks share them. */
static void
pack_texts(const OncdVersion *version, gboolean with_secrets, json_t *texts)
{
    ONC_FOREACH (const OncdFile, file, version->files) {
        if ((with_secrets || !(file->flags & ONCD_FILE_SECRET)) &&
            !json_object_get(texts, file->path))
            onc_json_set_string(texts, file->path, file->text);
    }
}

static json_t *
pack_version(const OncdVersion *version, gboolean with_secrets)
{
    json_t *item = json_object();
    json_t *profiles = json_array();
    g_autoptr(json_t) files = json_object();

    onc_json_set_string(item, "checksum", version->checksum);
    ONC_FOREACH (const OncdProfile, profile, version->profiles)
        json_array_append_new(profiles, json_pack("{ss ss*}", "uuid", profile->uuid, "keyfile",
                                                  with_secrets ? profile->keyfile : NULL));
    json_object_set_new(item, "profiles", profiles);
    ONC_FOREACH (const OncdFile, file, version->files)
        json_object_set_new(files, file->path, json_integer(file->flags));
    set_unless_empty(item, "files", files);
    set_unless_empty(item, "written", version->written);
    if (version->effective != version->written)
        set_unless_empty(item, "effective", version->effective);
    set_unless_empty(item, "settings", version->settings);
    set_unless_empty(item, "published", version->published);
    set_unless_empty(item, "kept", version->kept);
    set_unless_empty(item, "clients", version->clients);
    return item;
}

/* Whatever the state says, nothing is ever written or removed outside oncd's own folders. */
static gboolean
is_credential_path(const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);

    return g_strv_contains((const char *[]){ONCD_CREDENTIAL_DIRS, NULL}, folder) &&
           strrchr(path, '/')[1] != '.';
}

static json_t *
member(const json_t *object, const char *key)
{
    json_t *value = json_object_get(object, key);

    return json_is_object(value) ? json_incref(value) : NULL;
}

static OncdVersion *
unpack_version(const json_t *item, const json_t *texts)
{
    g_autoptr(OncdVersion) version = oncd_version_new();
    json_t *profiles = json_object_get(item, "profiles");
    const char *path;
    json_t *value;
    size_t i;

    if (!json_is_array(profiles))
        return NULL;
    json_array_foreach (profiles, i, value) {
        const char *uuid = onc_json_string(value, "uuid");

        if (!uuid || !g_uuid_string_is_valid(uuid))
            return NULL;
        oncd_version_add_profile(version, uuid, g_strdup(onc_json_string(value, "keyfile")));
    }
    json_object_foreach (json_object_get(item, "files"), path, value) {
        if (!is_credential_path(path))
            return NULL;
        oncd_version_add_file(version, path, json_integer_value(value),
                              g_strdup(onc_json_string(texts, path)));
    }
    version->checksum = g_strdup(onc_json_string(item, "checksum"));
    version->written = member(item, "written");
    version->effective = member(item, json_object_get(item, "effective") ? "effective" : "written");
    version->settings = member(item, "settings");
    version->published = member(item, "published");
    version->kept = member(item, "kept");
    version->clients = member(item, "clients");
    return g_steal_pointer(&version);
}

json_t *
oncd_version_to_json(const OncdVersion *version)
{
    json_t *item = pack_version(version, TRUE);

    pack_texts(version, TRUE, onc_json_ensure_object(item, "texts"));
    return item;
}

OncdVersion *
oncd_version_from_json(const json_t *value)
{
    return unpack_version(value, json_object_get(value, "texts"));
}

static void
write_unless_empty(OncJsonWriter *out, const char *key, const json_t *value)
{
    if (json_object_size(value) > 0)
        onc_json_write(out, key, value);
}

static void
write_input(OncJsonWriter *out, const char *key, const OncdInput *input)
{
    onc_json_write_string(out, key, input ? input->sha256 : NULL);
}

static void
begin_item(OncJsonWriter *out, OncOrigin origin, const char *owner)
{
    onc_json_write_raw(out, NULL, "{");
    onc_json_write_string(out, "origin", oncd_origin_names[origin]);
    onc_json_write_string(out, "owner", owner);
}

static void
write_source(OncJsonWriter *out, const OncdSourceRecord *record)
{
    /* Those of policy are found again at each start. */
    g_autoptr(json_t) findings =
        record->origin == ONC_ORIGIN_IMPORT ? onc_findings_to_json(record->findings) : NULL;
    /* Their order depends on which file they came from. */
    g_autofree char *removals = json_object_size(record->removals) > 0
                                    ? onc_json_dump(record->removals, JSON_COMPACT | JSON_SORT_KEYS)
                                    : NULL;

    begin_item(out, record->origin, record->owner);
    onc_json_write_string(out, "name", record->name);
    onc_json_write_string(out, "sha256", record->sha256);
    onc_json_write_string(out, "state", oncd_source_status_names[record->status]);
    onc_json_write(out, "findings", findings);
    write_unless_empty(out, "global", record->global);
    write_input(out, "input", record->input);
    write_input(out, "baseline_input", record->baseline);
    onc_json_write_raw(out, "removals", removals);
    onc_json_write_end(out, '}');
}

static void
write_version(OncJsonWriter *out, OncdVersion *version, gboolean with_secrets, json_t *texts)
{
    if (!version->saved) {
        g_autoptr(json_t) packed = pack_version(version, with_secrets);

        version->saved = onc_json_compact(packed);
    }
    onc_json_write_raw(out, "version", version->saved);
    pack_texts(version, with_secrets, texts);
}

static void
write_network(OncJsonWriter *out, const OncdNetwork *network, json_t *texts)
{
    begin_item(out, network->origin, network->owner);
    onc_json_write_string(out, "guid", network->guid);
    onc_json_write_string(out, "source", network->source);
    onc_json_write_string(out, "name", network->name);
    onc_json_write_string(out, "type", network->type);
    onc_json_write_string(out, "state", oncd_network_status_names[network->status]);
    onc_json_write_string(out, "reason", network->reason);
    onc_json_write_string(out, "recipe", network->recipe);
    write_input(out, "input", network->basis.own);
    write_input(out, "device_input", network->basis.device);
    write_input(out, "fallback_input", network->fallback.own);
    write_input(out, "fallback_device_input", network->fallback.device);
    write_unless_empty(out, "settings", network->settings);
    write_unless_empty(out, "notes", network->notes);
    /* An import's secrets are left to its installed profile. */
    if (network->version)
        write_version(out, network->version, network->origin != ONC_ORIGIN_IMPORT, texts);
    onc_json_write_end(out, '}');
}

static void
write_certificate(OncJsonWriter *out, const OncdCertificateRecord *record)
{
    g_autoptr(json_t) not_before = json_integer(record->not_before);
    g_autoptr(json_t) not_after = json_integer(record->not_after);

    begin_item(out, record->origin, record->owner);
    onc_json_write_string(out, "guid", record->guid);
    onc_json_write_string(out, "source", record->source);
    onc_json_write_string(out, "type", record->type);
    onc_json_write_string(out, "subject", record->subject);
    onc_json_write(out, "not_before", not_before);
    onc_json_write(out, "not_after", not_after);
    onc_json_write_string(out, "fingerprint", record->fingerprint);
    onc_json_write_string(out, "anchor", record->anchor);
    onc_json_write_end(out, '}');
}

OncSecret *
oncd_store_dump(const OncdState *state)
{
    g_autoptr(json_t) texts = json_object();
    OncJsonWriter out = {0};

    onc_json_write_raw(&out, NULL, "{");
    onc_json_write_raw(&out, "format", G_STRINGIFY(ONCD_STATE_FORMAT));
    onc_json_write_raw(&out, "sources", "[");
    ONC_FOREACH (const OncdSourceRecord, record, state->sources)
        write_source(&out, record);
    onc_json_write_end(&out, ']');
    onc_json_write_raw(&out, "networks", "[");
    ONC_FOREACH (const OncdNetwork, network, state->networks)
        write_network(&out, network, texts);
    onc_json_write_end(&out, ']');
    onc_json_write_raw(&out, "certificates", "[");
    ONC_FOREACH (const OncdCertificateRecord, record, state->certificates)
        write_certificate(&out, record);
    onc_json_write_end(&out, ']');
    onc_json_write(&out, "texts", texts);
    onc_json_write(&out, "global", state->global);
    write_unless_empty(&out, "provisioning", state->provisioning);
    onc_json_write(&out, "notes", state->notes);
    onc_json_write_end(&out, '}');
    return onc_json_writer_finish(&out);
}

typedef struct {
    OncdState *state;
    const json_t *texts;
    GHashTable *inputs; /* by origin and hash */
} Unpacking;

static void
unpack_input(Unpacking *unpacking, const json_t *item, const char *key, OncOrigin origin,
             OncdInput **slot)
{
    const char *sha256 = onc_json_string(item, key);
    g_autofree char *id = sha256 ? oncd_owner_key(oncd_origin_names[origin], sha256) : NULL;
    OncdInput *input = id ? g_hash_table_lookup(unpacking->inputs, id) : NULL;

    if (!input && (input = oncd_input_new(sha256, origin)))
        g_hash_table_insert(unpacking->inputs, g_steal_pointer(&id), input);
    oncd_input_set(slot, input);
}

/* The index of a member's value among `names`, or -1. */
static int
unpack_name(const json_t *item, const char *key, const char *const *names)
{
    for (int i = 0; names[i]; i++) {
        if (g_strcmp0(onc_json_string(item, key), names[i]) == 0)
            return i;
    }
    return -1;
}

static gboolean
unpack_source(Unpacking *unpacking, const json_t *item, OncOrigin origin)
{
    g_autoptr(GPtrArray) findings = onc_findings_from_json(json_object_get(item, "findings"));
    int status = unpack_name(item, "state", oncd_source_status_names);
    const char *name = onc_json_string(item, "name");
    OncdSourceRecord *record;

    if (!name || status < 0)
        return FALSE;
    record = oncd_state_add_source(unpacking->state, origin, onc_json_string(item, "owner"), name);
    record->sha256 = g_strdup(onc_json_string(item, "sha256"));
    record->status = status;
    record->global = member(item, "global");
    unpack_input(unpacking, item, "input", origin, &record->input);
    unpack_input(unpacking, item, "baseline_input", origin, &record->baseline);
    record->removals = member(item, "removals");
    onc_findings_extend(record->findings, findings, NULL);
    return TRUE;
}

static gboolean
unpack_network(Unpacking *unpacking, const json_t *item, OncOrigin origin)
{
    int status = unpack_name(item, "state", oncd_network_status_names);
    const char *guid = onc_json_string(item, "guid");
    const json_t *version = json_object_get(item, "version");
    g_autoptr(OncdNetwork) network = oncd_network_new(origin, onc_json_string(item, "owner"), guid);

    network->version = unpack_version(version, unpacking->texts);
    if (!guid || status < 0 || (version && !network->version))
        return FALSE;
    network->source = g_strdup(onc_json_string(item, "source"));
    network->name = g_strdup(onc_json_string(item, "name"));
    network->type = g_strdup(onc_json_string(item, "type"));
    network->recipe = g_strdup(onc_json_string(item, "recipe"));
    unpack_input(unpacking, item, "input", origin, &network->basis.own);
    unpack_input(unpacking, item, "device_input", ONC_ORIGIN_DEVICE_POLICY, &network->basis.device);
    unpack_input(unpacking, item, "fallback_input", origin, &network->fallback.own);
    unpack_input(unpacking, item, "fallback_device_input", ONC_ORIGIN_DEVICE_POLICY,
                 &network->fallback.device);
    oncd_network_set_status(network, status, onc_json_string(item, "reason"));
    json_object_update(network->settings, json_object_get(item, "settings"));
    json_object_update(network->notes, json_object_get(item, "notes"));
    oncd_state_add(unpacking->state, g_steal_pointer(&network));
    return TRUE;
}

static gboolean
unpack_certificate(Unpacking *unpacking, const json_t *item, OncOrigin origin)
{
    const OncdCertificateRecord record = {
        .guid = (char *) onc_json_string(item, "guid"),
        .owner = (char *) onc_json_string(item, "owner"),
        .origin = origin,
        .source = (char *) onc_json_string(item, "source"),
        .type = (char *) onc_json_string(item, "type"),
        .subject = (char *) onc_json_string(item, "subject"),
        .not_before = onc_json_int(item, "not_before"),
        .not_after = onc_json_int(item, "not_after"),
        .fingerprint = (char *) onc_json_string(item, "fingerprint"),
        .anchor = (char *) onc_json_string(item, "anchor"),
    };

    if (!record.guid || !record.fingerprint ||
        record.fingerprint[strspn(record.fingerprint, "0123456789abcdef")])
        return FALSE;
    oncd_state_add_certificate(unpacking->state, oncd_certificate_record_copy(&record));
    return TRUE;
}

static gboolean
unpack_state(OncdState *state, const json_t *root)
{
    static const struct {
        const char *key;
        gboolean (*unpack)(Unpacking *unpacking, const json_t *item, OncOrigin origin);
    } lists[] = {
        {"sources", unpack_source},
        {"networks", unpack_network},
        {"certificates", unpack_certificate},
    };
    g_autoptr(GHashTable) inputs =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify) oncd_input_unref);
    Unpacking unpacking = {state, json_object_get(root, "texts"), inputs};
    const char *folder;
    json_t *record;

    for (gsize i = 0; i < G_N_ELEMENTS(lists); i++) {
        const json_t *list = json_object_get(root, lists[i].key);
        json_t *item;
        size_t k;

        if (!json_is_array(list))
            return FALSE;
        json_array_foreach (list, k, item) {
            int origin = unpack_name(item, "origin", oncd_origin_names);

            if (origin < 0 || !lists[i].unpack(&unpacking, item, origin))
                return FALSE;
        }
    }
    json_object_update(state->global, json_object_get(root, "global"));
    json_object_foreach (json_object_get(root, "provisioning"), folder, record) {
        if (!onc_json_string(record, "id") || !onc_json_string(record, "file"))
            return FALSE;
        json_object_set(state->provisioning, folder, record);
    }
    json_object_update(state->notes, json_object_get(root, "notes"));
    return onc_json_int(root, "format") >= 1;
}

OncdState *
oncd_store_load(const OncdMachine *machine, GError **error)
{
    g_autofree char *path = oncd_machine_path(machine, ONCD_STATE_FILE);
    g_autoptr(OncdState) state = oncd_state_new();
    g_autoptr(GError) cause = NULL;
    g_autoptr(OncSecret) text = NULL;
    g_autoptr(json_t) root = NULL;
    gsize size;

    if (!g_file_get_contents(path, &text, &size, &cause)) {
        if (g_error_matches(cause, G_FILE_ERROR, G_FILE_ERROR_NOENT))
            return g_steal_pointer(&state);
        g_propagate_error(error, g_steal_pointer(&cause));
        return NULL;
    }
    root = json_loadb(text, size, 0, NULL);
    if (onc_json_int(root, "format") > ONCD_STATE_FORMAT) {
        onc_fail(error, ONC_ERROR_LIMIT,
                 _("%s was written by a later release of oncd; install that release again"), path);
        return NULL;
    }
    if (!unpack_state(state, root)) {
        onc_fail(error, ONC_ERROR_INVALID, _("%s is damaged"), path);
        return NULL;
    }
    return g_steal_pointer(&state);
}

gboolean
oncd_store_load_seal_key(OncdMachine *machine)
{
    g_autofree char *path = oncd_machine_path(machine, SEAL_KEY_FILE);
    g_autoptr(GBytes) key =
        machine->seal_key ? NULL : onc_file_read(path, ONC_FILE_ANY_OWNER, NULL);

    if (key && g_bytes_get_size(key) == ONCD_SEAL_KEY_SIZE)
        machine->seal_key = g_steal_pointer(&key);
    return machine->seal_key != NULL;
}

gboolean
oncd_store_ensure_seal_key(OncdMachine *machine, GError **error)
{
    g_autofree char *path = oncd_machine_path(machine, SEAL_KEY_FILE);
    g_autoptr(OncSecret) key = g_malloc(ONCD_SEAL_KEY_SIZE);

    if (oncd_store_load_seal_key(machine))
        return TRUE;
    if (gnutls_rnd(GNUTLS_RND_KEY, key, ONCD_SEAL_KEY_SIZE) < 0)
        return onc_fail(error, ONC_ERROR_FAILED, _("there are no random numbers"));
    if (!oncd_write_file(path, key, ONCD_SEAL_KEY_SIZE, 0600, error))
        return FALSE;
    machine->seal_key = onc_secret_bytes_take(g_steal_pointer(&key), ONCD_SEAL_KEY_SIZE);
    return TRUE;
}
