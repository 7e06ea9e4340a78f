#include "exporting.h"

#include <glib/gi18n-lib.h>

#include "apply/trust.h"
#include "common/common.h"
#include "common/export.h"
#include "policy/desire.h"
#include "state/keyfile.h"

/* The profiles that oncd made of one network share its GUID. */
static const char *
guid_of(NMConnection *profile)
{
    const char *guid = oncd_profile_hint(profile, ONCD_HINT_GUID);

    return guid ? guid : nm_connection_get_uuid(profile);
}

static const char *
owner_of(NMConnection *profile)
{
    NMSettingConnection *setting = nm_connection_get_setting_connection(profile);
    const char *owner = NULL;

    if (nm_setting_connection_get_num_permissions(setting) > 0)
        nm_setting_connection_get_permission(setting, 0, NULL, &owner, NULL);
    return owner;
}

/* Main profiles by name, then their variants in the order in which they are tried. */
static int
compare_profiles(gconstpointer first, gconstpointer second)
{
    NMConnection *a = *(NMConnection *const *) first;
    NMConnection *b = *(NMConnection *const *) second;
    int order =
        !!oncd_profile_hint(a, ONCD_HINT_VARIANT) - !!oncd_profile_hint(b, ONCD_HINT_VARIANT);

    if (order == 0 && oncd_profile_hint(a, ONCD_HINT_VARIANT))
        order =
            nm_setting_connection_get_autoconnect_priority(
                nm_connection_get_setting_connection(b)) -
            nm_setting_connection_get_autoconnect_priority(nm_connection_get_setting_connection(a));
    if (order == 0)
        order = g_strcmp0(nm_connection_get_id(a), nm_connection_get_id(b));
    return order ? order : g_strcmp0(nm_connection_get_uuid(a), nm_connection_get_uuid(b));
}

/* Tells one user's copy of a network from another's. */
static char *
network_key(NMConnection *profile)
{
    return g_strconcat(guid_of(profile), "\n", owner_of(profile), NULL);
}

/* The profiles with these names and their variants, or without names all that ONC can describe. */
static GPtrArray *
select_profiles(const GPtrArray *all, char **names, GError **error)
{
    g_autoptr(GHashTable) keys = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

    for (char **name = names; *name; name++) {
        gboolean found = FALSE;

        ONC_FOREACH (NMConnection, profile, all) {
            if (g_strcmp0(nm_connection_get_id(profile), *name) != 0 &&
                g_strcmp0(nm_connection_get_uuid(profile), *name) != 0)
                continue;
            g_hash_table_add(keys, network_key(profile));
            found = TRUE;
        }
        if (!found) {
            onc_fail(error, ONC_ERROR_NOT_FOUND,
                     _("no profile has the name or UUID \"%s\"; \"nmcli connection\" lists them"),
                     *name);
            return NULL;
        }
    }

    GPtrArray *selected = g_ptr_array_new_with_free_func(g_object_unref);
    ONC_FOREACH (NMConnection, profile, all) {
        g_autofree char *key = network_key(profile);

        /* NetworkManager makes up profiles for what other programs have configured. */
        gboolean external =
            nm_remote_connection_get_flags(NM_REMOTE_CONNECTION(profile)) &
            (NM_SETTINGS_CONNECTION_FLAG_NM_GENERATED | NM_SETTINGS_CONNECTION_FLAG_EXTERNAL);

        if (*names ? g_hash_table_contains(keys, key)
                   : !external && oncd_export_is_possible(profile))
            g_ptr_array_add(selected, g_object_ref(profile));
    }
    g_ptr_array_sort(selected, compare_profiles);
    return selected;
}

static void
keep_result(GObject *source, GAsyncResult *result, gpointer data)
{
    *(GAsyncResult **) data = g_object_ref(result);
}

static gboolean
fetch_secrets(NMRemoteConnection *remote, const char *setting, NMConnection *copy, GError **error)
{
    g_autoptr(GAsyncResult) result = NULL;
    g_autoptr(GError) failure = NULL;

    nm_remote_connection_get_secrets_async(remote, setting, NULL, keep_result, &result);
    while (!result)
        g_main_context_iteration(g_main_context_get_thread_default(), TRUE);

    g_autoptr(GVariant) secrets = nm_remote_connection_get_secrets_finish(remote, result, &failure);
    if (secrets)
        return nm_connection_update_secrets(copy, NULL, secrets, error);
    if (g_error_matches(failure, NM_AGENT_MANAGER_ERROR, NM_AGENT_MANAGER_ERROR_NO_SECRETS))
        return TRUE;
    return onc_fail(error, ONC_ERROR_DENIED, _("NetworkManager withholds the secrets: %s"),
                    failure->message);
}

static gboolean
has_secrets(NMSetting *setting)
{
    guint count;
    g_autofree GParamSpec **specs =
        g_object_class_list_properties(G_OBJECT_GET_CLASS(setting), &count);

    for (guint i = 0; i < count; i++) {
        if (specs[i]->flags & NM_SETTING_PARAM_SECRET)
            return TRUE;
    }
    return FALSE;
}

static gboolean
fetch_all_secrets(NMRemoteConnection *remote, NMConnection *copy, GError **error)
{
    g_autofree NMSetting **settings = nm_connection_get_settings(copy, NULL);

    for (NMSetting **setting = settings; setting && *setting; setting++) {
        if (has_secrets(*setting) &&
            !fetch_secrets(remote, nm_setting_get_name(*setting), copy, error))
            return FALSE;
    }
    return TRUE;
}

/* Adds the profile, and enters it in `exported` by GUID if it is a network's first. */
static gboolean
export_profile(OncdExport *context, NMConnection *remote, gboolean with_secrets,
               GHashTable *exported, GPtrArray *findings, GError **error)
{
    g_autoptr(GPtrArray) warnings = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(NMConnection) profile = nm_simple_connection_new_clone(remote);
    const char *name = nm_connection_get_id(profile);
    const char *guid = guid_of(profile);
    NMConnection *first = g_hash_table_lookup(exported, guid);

    if (oncd_profile_hint(profile, ONCD_HINT_VARIANT)) {
        if (!first || g_strcmp0(owner_of(first), owner_of(profile)) != 0)
            return TRUE;
    } else if (first) {
        guid = nm_connection_get_uuid(profile);
    }

    if ((with_secrets && !fetch_all_secrets(NM_REMOTE_CONNECTION(remote), profile, error)) ||
        !oncd_export_add(context, profile, guid, warnings, error))
        return FALSE;
    if (!g_hash_table_contains(exported, guid))
        g_hash_table_insert(exported, g_strdup(guid), g_object_ref(profile));
    ONC_FOREACH (char, warning, warnings)
        onc_findings_add(findings, ONC_SEVERITY_WARNING, "not-exported", NULL, name, "%s", warning);
    return TRUE;
}

/* Reads the document back as policy, which shows whatever a plugin passed over. */
static void
check_document(const OncdMachine *machine, const json_t *json, GHashTable *exported,
               GPtrArray *findings)
{
    char *text = onc_json_dump(json, JSON_COMPACT);
    g_autoptr(GBytes) bytes = onc_secret_bytes_take(text, strlen(text));
    g_autoptr(OncDocument) document =
        onc_document_read(bytes, ONC_ORIGIN_DEVICE_POLICY, NULL, machine->now);
    g_autoptr(OncdState) state =
        oncd_desire_preview(machine, document, ONC_ORIGIN_DEVICE_POLICY, "");

    ONC_FOREACH (OncdNetwork, network, state->networks) {
        NMConnection *original = g_hash_table_lookup(exported, network->guid);
        const OncdProfile *profile = network->version ? network->version->profiles->pdata[0] : NULL;
        g_autoptr(NMConnection) result = profile ? oncd_keyfile_read(profile->keyfile, NULL) : NULL;
        g_autofree char *changed = result ? oncd_export_differences(original, result) : NULL;

        if (changed)
            onc_findings_add(findings, ONC_SEVERITY_WARNING, "not-exported", NULL, network->name,
                             _("importing it will not give the same %s"), changed);
        if (!result)
            onc_findings_add(findings, ONC_SEVERITY_WARNING, "incomplete", NULL, network->name,
                             _("it cannot be imported as it stands: %s"), network->reason);
    }
}

json_t *
exporting_run(const Exporting *how, GPtrArray *findings, GError **error)
{
    g_autoptr(NMClient) client = nm_client_new(NULL, NULL);

    if (!client || !nm_client_get_nm_running(client)) {
        onc_fail(error, ONC_ERROR_UNREACHABLE, _("NetworkManager does not answer; start it"));
        return NULL;
    }

    g_autoptr(GPtrArray) profiles =
        select_profiles(nm_client_get_connections(client), how->names, error);
    if (!profiles)
        return NULL;

    g_autoptr(OncdMachine) machine = oncd_machine_new(ONCD_MACHINE_ANY, "");
    g_autofree char *system_cas = oncd_trust_read_system_cas(machine);
    g_autoptr(OncdExport) context =
        oncd_export_new(ONCD_EXPORT_FILES | (how->with_secrets ? ONCD_EXPORT_SECRETS : 0) |
                            (how->allow_weaker ? ONCD_EXPORT_WEAKER : 0),
                        system_cas);
    g_autoptr(GHashTable) exported =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_object_unref);

    ONC_FOREACH (NMConnection, profile, profiles) {
        g_autoptr(GError) failure = NULL;

        if (!export_profile(context, profile, how->with_secrets, exported, findings, &failure))
            how->failed(nm_connection_get_id(profile), failure, how->data);
    }
    check_document(machine, oncd_export_document(context), exported, findings);
    return json_deep_copy(oncd_export_document(context));
}
