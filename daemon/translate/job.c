#include "translate/job.h"

#include <glib/gi18n-lib.h>

#include "base/paths.h"
#include "common/registry.h"
#include "state/keyfile.h"
#include "translate/finish.h"

gpointer
oncd_profile_setting(NMConnection *profile, GType type)
{
    NMSetting *setting = nm_connection_get_setting(profile, type);

    if (!setting) {
        setting = g_object_new(type, NULL);
        nm_connection_add_setting(profile, setting);
    }
    return setting;
}

/* A GUID that is too long for user.data goes without its hint. */
static void
set_hint(NMConnection *profile, const char *key, const char *value)
{
    nm_setting_user_set_data(oncd_profile_setting(profile, NM_TYPE_SETTING_USER), key, value, NULL);
}

static NMConnection *
adopt_profile(OncdJob *job, NMConnection *profile, const char *variant)
{
    g_autofree char *uuid = oncd_profile_uuid(job->draft->owner, job->draft->entry->guid, variant);

    g_object_set(nm_connection_get_setting_connection(profile), NM_SETTING_CONNECTION_UUID, uuid,
                 NULL);
    if (variant)
        set_hint(profile, ONCD_HINT_VARIANT, variant);
    g_ptr_array_add(job->profiles, profile);
    return profile;
}

NMConnection *
oncd_job_add_profile(OncdJob *job, const char *type)
{
    const OncdDraft *draft = job->draft;
    const char *name = onc_json_string(draft->network, "Name");
    NMConnection *profile = nm_simple_connection_new();
    NMSettingConnection *connection = oncd_profile_setting(profile, NM_TYPE_SETTING_CONNECTION);

    g_object_set(connection, NM_SETTING_CONNECTION_ID, name && *name ? name : draft->entry->guid,
                 NM_SETTING_CONNECTION_TYPE, type, NM_SETTING_CONNECTION_AUTOCONNECT, FALSE, NULL);
    /* Without its owner, a private profile would be everybody's. */
    if (draft->owner &&
        !nm_setting_connection_add_permission(connection, "user", draft->owner, NULL))
        oncd_node_refuse(oncd_node_new_root(job), NULL, "bad-user-name",
                         _("NetworkManager does not accept the user name \"%s\""), draft->owner);
    set_hint(profile, ONCD_HINT_GUID, draft->entry->guid);
    set_hint(profile, ONCD_HINT_ORIGIN, draft->origin == ONC_ORIGIN_IMPORT ? "import" : "policy");
    return adopt_profile(job, profile, NULL);
}

NMConnection *
oncd_job_add_variant(OncdJob *job, NMConnection *profile, const char *variant)
{
    return adopt_profile(job, nm_simple_connection_new_clone(profile), variant);
}

static const char *
folder_for(OncdFileFlags flags)
{
    if (flags & ONCD_FILE_FOR_CHARON)
        return ONCD_CHARON_DIR;
    return flags & ONCD_FILE_FOR_OPENVPN ? ONCD_OPENVPN_DIR : ONCD_CREDENTIAL_DIR;
}

/* Named by content, so that a profile's old and new files can exist side by side. */
const char *
oncd_job_add_file(OncdJob *job, const char *text, OncdFileFlags flags)
{
    OncdFileFlags kind = job->draft->owner ? flags : flags & ~ONCD_FILE_PERSONAL;
    gboolean secret = kind & ONCD_FILE_SECRET;
    const char *reader = ONCD_FILE_IS_CLOSED(kind) && job->draft->owner ? job->draft->owner : "";
    g_autoptr(OncSecret) identity = g_strdup_printf("%u:%s:%s", kind, reader, text ? text : "");
    g_autofree char *hash = onc_sha256_hex(identity, strlen(identity));
    g_autofree char *path =
        g_strdup_printf("%s/%.32s.%s", folder_for(kind), hash, secret ? "key" : "pem");

    return oncd_version_add_file(job->version, path, kind, g_strdup(text ? text : ""))->path;
}

const OncEntry *
oncd_draft_certificate(const OncdDraft *draft, const char *guid)
{
    const OncEntry *own = onc_document_certificate(draft->document, guid);

    /* A user's file may have another certificate with the same GUID. */
    if (draft->device_document &&
        (!own || onc_json_array_has_string(draft->device_references, guid)))
        return onc_document_certificate(draft->device_document, guid);
    return own;
}

const OncdCertificate *
oncd_job_certificate(OncdJob *job, const char *guid)
{
    const OncEntry *entry = oncd_draft_certificate(job->draft, guid);

    return entry ? entry->certificate : NULL;
}

static void
set_member(json_t **object, const char *key, const char *value)
{
    if (!*object)
        *object = json_object();
    onc_json_set_string(*object, key, value);
}

const char *
oncd_job_recall(OncdJob *job, const char *key)
{
    return onc_json_string(job->kept, key);
}

void
oncd_job_keep(OncdJob *job, const char *key, const char *value)
{
    set_member(&job->version->kept, key, value);
}

void
oncd_job_publish(OncdJob *job, const char *key, const char *value)
{
    set_member(&job->version->published, key, value);
}

const char *
oncd_job_owner(OncdJob *job)
{
    return job->draft->owner;
}

gboolean
oncd_job_is_live(OncdJob *job)
{
    return job->draft->machine->kind == ONCD_MACHINE_LIVE;
}

gboolean
oncd_job_has_vpn_service(OncdJob *job, const char *service)
{
    const OncdMachine *machine = job->draft->machine;

    return machine->kind == ONCD_MACHINE_ANY ||
           g_hash_table_contains(machine->vpn_services, service);
}

const json_t *
oncd_job_fact(OncdJob *job, const char *path)
{
    return onc_json_lookup(job->draft->machine->facts, path);
}

guint
oncd_job_nm_version(OncdJob *job)
{
    return job->draft->machine->nm_version;
}

gboolean
oncd_job_option(OncdJob *job, const char *group, const char *key)
{
    return oncd_machine_config_bool(job->draft->machine, group, key);
}

const json_t *
oncd_job_global(OncdJob *job)
{
    return job->global;
}

/* Whether any text might mean something in a keyfile. Reading one back is too slow to do always. */
static gboolean
has_unusual_text(json_t *value)
{
    const char *text = json_string_value(value);
    const char *key;
    json_t *member;
    size_t i;

    if (text && *text)
        return text[strspn(text, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS " .,_-+:/@{}")] != '\0' ||
               text[0] == ' ' || text[strlen(text) - 1] == ' ';
    json_object_foreach (value, key, member) {
        if (g_str_equal(key, "HexSSID") || has_unusual_text(member))
            return TRUE;
    }
    json_array_foreach (value, i, member) {
        if (has_unusual_text(member))
            return TRUE;
    }
    return FALSE;
}

static gboolean
serialise_profiles(OncdJob *job, GError **error)
{
    gboolean unusual = has_unusual_text(job->draft->network);
    g_autoptr(GString) checksums = g_string_new(NULL);

    ONC_FOREACH (NMConnection, profile, job->profiles) {
        g_autoptr(OncSecret) keyfile = NULL;
        g_autofree char *checksum = NULL;

        oncd_profile_finish(job->draft, profile);
        if (!nm_connection_normalize(profile, NULL, NULL, error) ||
            !(keyfile = oncd_keyfile_write(profile, error)) ||
            (unusual && !oncd_keyfile_check_text(profile, keyfile, error)))
            return FALSE;
        checksum = onc_sha256_hex(keyfile, strlen(keyfile));
        g_string_append(checksums, checksum);
        oncd_version_add_profile(job->version, nm_connection_get_uuid(profile),
                                 g_steal_pointer(&keyfile));
    }
    job->version->checksum = onc_sha256_hex(checksums->str, checksums->len);
    return TRUE;
}

static void
translate(OncdJob *job, OncdNode *network)
{
    static const char *const read_by_core[] = {"GUID", "Name", "Remove"};
    const char *type = oncd_node_string(network, "Type");
    const char *kind = g_strcmp0(type, "VPN") == 0
                           ? oncd_node_string(oncd_node_object(network, "VPN"), "Type")
                           : NULL;
    g_autofree char *full_type = g_strjoin("/", type, kind, NULL);
    const OncdPlugin *plugin = oncd_plugins_find(type, kind);
    g_autoptr(GError) error = NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(read_by_core); i++)
        oncd_node_string(network, read_by_core[i]);
    if (!plugin) {
        oncd_node_refuse(network, "Type", "no-plugin",
                         _("no plugin for networks of type %s is installed"), full_type);
        return;
    }
    if (!plugin->translate(job, network) && job->verdict == ONCD_VERDICT_READY)
        oncd_node_refuse(network, NULL, "plugin-failed",
                         _("the plugin \"%s\" failed without giving a reason"), plugin->name);
    if (job->verdict == ONCD_VERDICT_READY)
        oncd_node_report_unused(network);
    if (job->verdict == ONCD_VERDICT_READY && !serialise_profiles(job, &error))
        oncd_node_refuse(network, NULL, "invalid-profile",
                         _("NetworkManager would not accept this network: %s"), error->message);
}

/* Whoever imports a network can read its profile, and policy's APNs come with their passwords. */
static json_t *
global_for(const OncdDraft *draft)
{
    json_t *global = json_copy((json_t *) draft->global);

    if (draft->origin == ONC_ORIGIN_IMPORT)
        json_object_del(global, "PSIMAdminAssignedAPNs");
    return global;
}

OncdVerdict
oncd_job_run(OncdDraft *draft, const json_t *kept, OncdVersion *version)
{
    g_autoptr(GPtrArray) profiles = g_ptr_array_new_with_free_func(g_object_unref);
    g_autoptr(GPtrArray) allocations = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GHashTable) nodes = g_hash_table_new_full(NULL, NULL, NULL, oncd_node_free);
    g_autoptr(json_t) global = global_for(draft);
    OncdJob job = {draft, kept, version, ONCD_VERDICT_READY, profiles, nodes, allocations, global};

    /* Loading the plugins replaces the schema's tables, which a node points into. */
    oncd_plugins_list();
    translate(&job, oncd_node_new_root(&job));
    return job.verdict;
}
