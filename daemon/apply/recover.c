#include "apply/recover.h"

#include <glib/gi18n-lib.h>

#include "apply/netplan.h"
#include "base/file.h"
#include "base/paths.h"
#include "common/common.h"
#include "common/registry.h"
#include "state/keyfile.h"
#include "state/link.h"
#include "state/store.h"

#define RECOVERED_IMPORTS "(recovered)"

static GBytes *
read_profile(const OncdMachine *machine, const char *uuid)
{
    g_autofree char *path = oncd_installed_path(machine, uuid);

    return onc_file_read(path, ONC_FILE_ANY_OWNER, NULL);
}

GPtrArray *
oncd_installed_credentials(const OncdMachine *machine, const char *uuid)
{
    static const char *const folders[] = {ONCD_CREDENTIAL_DIRS};
    const gsize name_length = 32 + strlen(".pem");
    g_autoptr(GBytes) bytes = read_profile(machine, uuid);
    GPtrArray *paths = g_ptr_array_new_with_free_func(g_free);

    for (gsize i = 0; bytes && i < G_N_ELEMENTS(folders); i++) {
        g_autofree char *prefix = g_strconcat(folders[i], "/", NULL);
        gsize length = strlen(prefix);

        for (const char *at = g_bytes_get_data(bytes, NULL); (at = strstr(at, prefix));
             at += length) {
            if (strspn(at + length, "0123456789abcdef") == 32 &&
                strspn(at + length, "0123456789abcdef.pmky") >= name_length)
                g_ptr_array_add(paths, g_strndup(at, length + name_length));
        }
    }
    return paths;
}

/* The network that a profile is of, added to the state if need be. NULL if it is not oncd's. */
static OncdNetwork *
find_network(OncdState *state, NMConnection *profile, const char *uuid)
{
    const char *guid = oncd_profile_hint(profile, ONCD_HINT_GUID);
    const char *owner = oncd_profile_owner(profile);
    OncdLink link = oncd_link_of_type(nm_connection_get_connection_type(profile));
    g_autofree char *expected = NULL;
    OncdNetwork *network;
    OncOrigin origin;

    expected =
        guid ? oncd_profile_uuid(owner, guid, oncd_profile_hint(profile, ONCD_HINT_VARIANT)) : NULL;
    if (g_strcmp0(expected, uuid) != 0)
        return NULL;
    if ((network = oncd_state_find(state, owner, guid)))
        return network;

    origin = owner ? ONC_ORIGIN_USER_POLICY : ONC_ORIGIN_DEVICE_POLICY;
    if (g_strcmp0(oncd_profile_hint(profile, ONCD_HINT_ORIGIN), "import") == 0)
        origin = ONC_ORIGIN_IMPORT;
    network = oncd_network_new(origin, owner, guid);
    network->type = g_strdup(oncd_links[link == ONCD_LINK_OTHER ? ONCD_LINK_VPN : link].name);
    if (origin == ONC_ORIGIN_IMPORT) {
        network->source = g_strdup(RECOVERED_IMPORTS);
        if (!oncd_state_find_source(state, origin, owner, RECOVERED_IMPORTS))
            oncd_state_add_source(state, origin, owner, RECOVERED_IMPORTS);
    }
    oncd_state_add(state, network);
    return network;
}

static void
adopt_profile(const OncdMachine *machine, OncdState *state, const char *uuid)
{
    g_autoptr(GBytes) bytes = read_profile(machine, uuid);
    const char *text = bytes ? g_bytes_get_data(bytes, NULL) : NULL;
    g_autoptr(NMConnection) profile = text ? oncd_keyfile_read(text, NULL) : NULL;
    OncdNetwork *network = profile ? find_network(state, profile, uuid) : NULL;
    g_autoptr(GPtrArray) credentials = NULL;
    const OncdPlugin *plugin;
    GPtrArray *profiles;

    if (!network)
        return;
    if (!network->version)
        network->version = oncd_version_new();
    profiles = network->version->profiles;
    oncd_version_add_profile(network->version, uuid,
                             network->origin == ONC_ORIGIN_IMPORT ? NULL : g_strdup(text));
    if (!oncd_profile_hint(profile, ONCD_HINT_VARIANT)) {
        g_ptr_array_insert(profiles, 0, g_ptr_array_steal_index(profiles, profiles->len - 1));
        onc_set_string(&network->name, nm_connection_get_id(profile));
    }
    credentials = oncd_installed_credentials(machine, uuid);
    ONC_FOREACH (const char, path, credentials)
        oncd_version_add_file(network->version, path, ONCD_FILE_PUBLIC, NULL);

    plugin = oncd_plugins_find_claimant(profile);
    if (plugin && plugin->recover && !network->version->kept)
        network->version->kept = plugin->recover(profile);
}

/* Not every client has a record: a later import may have taken its GUID. */
static gboolean
may_be_client(const OncdState *state, const char *owner, const OncdFile *file)
{
    g_autoptr(OncdCertificate) certificate = oncd_certificate_from_text(file->text, NULL);

    if (!certificate || (file->flags & ONCD_FILE_WITH_SYSTEM_CAS))
        return FALSE;
    ONC_FOREACH (const OncdCertificateRecord, record, state->certificates) {
        if (g_strcmp0(record->owner, owner) == 0 &&
            g_str_equal(certificate->fingerprint, record->fingerprint))
            return g_strcmp0(record->type, "Client") == 0;
    }
    return !certificate->is_authority && !certificate->self_issued;
}

static gboolean
is_shared(const OncdState *state, const char *owner, const char *path)
{
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        if (!network->version || g_strcmp0(network->owner, owner) == 0)
            continue;
        ONC_FOREACH (const OncdFile, file, network->version->files) {
            if (g_str_equal(file->path, path))
                return TRUE;
        }
    }
    return FALSE;
}

/* The first release left a user's client certificate open to all, and an import is not translated
 * again. */
static void
close_client_certificates(const OncdState *state, const OncdNetwork *network)
{
    ONC_FOREACH (OncdFile, file, network->version->files) {
        if (file->text && !ONCD_FILE_IS_CLOSED(file->flags) &&
            may_be_client(state, network->owner, file) &&
            !is_shared(state, network->owner, file->path))
            file->flags |= ONCD_FILE_PERSONAL;
    }
}

OncdState *
oncd_recover_state(const OncdMachine *machine, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_autofree char *folder = oncd_machine_path(machine, ONCD_PROFILE_DIR);
    g_auto(GStrv) names = onc_file_list(folder, NULL, NULL);
    OncdState *state = oncd_store_load(machine, &cause);

    if (g_error_matches(cause, ONC_ERROR, ONC_ERROR_LIMIT) ||
        g_error_matches(cause, G_FILE_ERROR, G_FILE_ERROR_ACCES)) {
        g_propagate_error(error, g_steal_pointer(&cause));
        return NULL;
    }
    if (!state) {
        g_warning(_("%s; the state is made again from the policy and the installed profiles"),
                  cause->message);
        state = oncd_state_new();
    }
    for (gsize i = 0; names && names[i]; i++) {
        g_autofree char *uuid = oncd_keyfile_uuid(names[i]);

        if (uuid && !oncd_state_find_uuid(state, uuid))
            adopt_profile(machine, state, uuid);
    }
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        if (network->origin == ONC_ORIGIN_IMPORT && network->owner && network->version)
            close_client_certificates(state, network);
    }
    oncd_state_index(state);
    return state;
}
