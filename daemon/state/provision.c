#include "state/provision.h"

#include "state/status.h"

char *
oncd_provision_folder(const char *owner, const char *id)
{
    g_autofree char *key = oncd_owner_key(owner, id);
    g_autofree char *hash = onc_sha256_hex(key, strlen(key));
    char *folder = g_strdup_printf("%s-%.32s-%.32s", owner ? "user" : "device", id, hash);

    return g_strcanon(folder, G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "-", '_');
}

json_t *
oncd_provision_find(const OncdState *state, const char *owner, const char *id)
{
    g_autofree char *folder = state && id && json_object_size(state->provisioning) > 0
                                  ? oncd_provision_folder(owner, id)
                                  : NULL;

    return folder ? json_object_get(state->provisioning, folder) : NULL;
}

gboolean
oncd_provision_is_import(const json_t *record)
{
    return g_strcmp0(onc_json_string(record, "origin"), oncd_origin_names[ONC_ORIGIN_IMPORT]) == 0;
}

static const OncdStoredClient *
find_fingerprint(const GPtrArray *clients, const char *fingerprint)
{
    ONC_FOREACH (const OncdStoredClient, client, clients) {
        if (g_str_equal(client->certificate->fingerprint, fingerprint))
            return client;
    }
    return NULL;
}

const OncdStoredClient *
oncd_provision_find_client(const OncdMachine *machine, const char *fingerprint)
{
    return find_fingerprint(machine->enrolled_clients, fingerprint);
}

gboolean
oncd_version_is_enrolled(const OncdVersion *version, const char *folder)
{
    const char *fingerprint;
    json_t *client;

    json_object_foreach (version ? version->clients : NULL, fingerprint, client) {
        const char *own = onc_json_string(client, "folder");

        if (own && (!folder || g_str_equal(own, folder)))
            return TRUE;
    }
    return FALSE;
}

static gboolean
remains(const OncdMachine *machine, const OncdState *state, const char *fingerprint,
        const json_t *client)
{
    const char *folder = onc_json_string(client, "folder");

    if (folder)
        return json_object_get(state->provisioning, folder) &&
               oncd_provision_find_client(machine, fingerprint);
    ONC_FOREACH (const OncdStoredClient, added, machine->added_clients) {
        if (g_str_equal(added->certificate->fingerprint, fingerprint) &&
            g_strcmp0(added->owner, onc_json_string(client, "owner")) == 0)
            return TRUE;
    }
    return FALSE;
}

gboolean
oncd_clients_remain(const OncdMachine *machine, const OncdState *state, const json_t *clients)
{
    const char *fingerprint;
    json_t *client;

    /* Only the running system's are ever read. */
    if (machine->kind != ONCD_MACHINE_LIVE)
        return TRUE;
    json_object_foreach ((json_t *) clients, fingerprint, client) {
        if (!remains(machine, state, fingerprint, client))
            return FALSE;
    }
    return TRUE;
}
