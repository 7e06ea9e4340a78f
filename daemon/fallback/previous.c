/* The previous version of a network: from its input where that can give it, else a sealed copy. */
#include "apply/netplan.h"
#include "base/file.h"
#include "fallback/fallback.h"
#include "state/seal.h"
#include "state/store.h"
#include "translate/translate.h"

static gboolean
read_member(json_t *object, const char *key, const char *path)
{
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, NULL);

    if (bytes)
        onc_json_set_string(object, key, g_bytes_get_data(bytes, NULL));
    return bytes != NULL;
}

/* An import's profiles and keys are only on disk. Of one that was recovered from its profiles, it
 * is not known who may read the files. */
static gboolean
read_import(const OncdMachine *machine, const OncdVersion *version, json_t *packed)
{
    json_t *profile;
    size_t i;

    json_array_foreach (json_object_get(packed, "profiles"), i, profile) {
        g_autofree char *path = oncd_installed_path(machine, onc_json_string(profile, "uuid"));

        if (!read_member(profile, "keyfile", path))
            return FALSE;
    }
    ONC_FOREACH (const OncdFile, file, version->files) {
        if (!file->text && !(file->flags & ONCD_FILE_SECRET &&
                             read_member(json_object_get(packed, "texts"), file->path, file->path)))
            return FALSE;
    }
    return TRUE;
}

char *
oncd_previous_seal(const OncdMachine *machine, const OncdNetwork *before)
{
    g_autoptr(json_t) packed = oncd_version_to_json(before->version);

    if (before->origin == ONC_ORIGIN_IMPORT && !read_import(machine, before->version, packed))
        return NULL;
    return oncd_seal(machine, packed);
}

/* Takes the fallback's input through today's choices and translation, starting from `version`.
 * NULL if it cannot give a version of its own, as when only the machine's certificate changed. */
static OncdVersion *
translate_previous(const OncdSurroundings *surroundings, const OncdNetwork *network,
                   OncdVersion *version)
{
    const OncdOffer offer = oncd_offer_from_input(network->fallback.own, network->guid);
    const OncdOffer device = oncd_offer_from_input(network->fallback.device, network->guid);
    g_autoptr(OncdNetwork) copy = oncd_network_copy(network);
    g_autoptr(GPtrArray) findings = onc_findings_new();

    if (!offer.entry || (device.input && !device.entry))
        return NULL;
    oncd_network_set_version(copy, version);
    oncd_translate(surroundings, &offer, device.entry ? &device : NULL, copy, findings);
    if (copy->status != ONCD_NETWORK_APPLIED ||
        g_strcmp0(copy->version->checksum, network->version->checksum) == 0)
        return NULL;
    return g_steal_pointer(&copy->version);
}

OncdVersion *
oncd_previous_make(const OncdMachine *machine, const OncdState *desired, const OncdNetwork *network,
                   OncdVersion *installed)
{
    const char *sealed = onc_json_string(oncd_fallback_record(network), "version");
    g_autoptr(json_t) saved = installed ? NULL : oncd_unseal(machine, sealed);
    g_autoptr(OncdVersion) version =
        installed ? oncd_version_ref(installed) : oncd_version_from_json(saved);
    g_autoptr(GHashTable) used = g_hash_table_new(g_str_hash, g_str_equal);
    g_auto(OncdSurroundings) surroundings = {0};
    OncdVersion *translated;

    oncd_surroundings_init(&surroundings, machine, desired);
    surroundings.preferred = json_object_get(oncd_fallback_record(network), "clients");
    if ((translated = translate_previous(&surroundings, network, version)))
        return translated;
    /* The change that failed may be another file's removal of a certificate. */
    if (version)
        oncd_collect_references(version->effective, used);
    surroundings.spared = used;
    return translate_previous(&surroundings, network, version) ?: g_steal_pointer(&version);
}
