#include "policy/recipe.h"

#include "state/seal.h"
#include "translate/select.h"

static void
drop_unsaved_secrets(const OncField *field, json_t *object, gpointer data)
{
    static const char *const secrets[] = {"Password", "PSK"};

    if (!json_is_object(object) || !onc_type_field(field->type, "SaveCredentials"))
        return;
    json_object_del(object, "OTP");
    for (gsize i = 0; i < G_N_ELEMENTS(secrets); i++) {
        if (!onc_json_bool(object, "SaveCredentials") &&
            g_strcmp0(onc_json_string(object, secrets[i]), "${PASSWORD}") != 0)
            json_object_del(object, secrets[i]);
    }
}

/* Whether the client that was selected is one of the document's own. */
static gboolean
uses_own_client(const OncDocument *document, const OncdVersion *version)
{
    ONC_FOREACH (const OncEntry, entry, document->certificates) {
        if (!entry->certificate || !entry->certificate->key_pem)
            continue;
        ONC_FOREACH (const OncdFile, file, version->files) {
            if (g_strcmp0(file->text, entry->certificate->key_pem) == 0)
                return TRUE;
        }
    }
    return FALSE;
}

gboolean
oncd_recipe_keep(const OncdMachine *machine, const OncdOffer *offer, OncdNetwork *network)
{
    g_autoptr(json_t) value = json_deep_copy(offer->entry->value);
    g_autoptr(json_t) certificates = json_array();
    g_autoptr(json_t) recipe = NULL;
    g_autoptr(GHashTable) named = g_hash_table_new(g_str_hash, g_str_equal);

    if (network->status != ONCD_NETWORK_WAITING &&
        (!oncd_network_searches_clients(value) ||
         uses_own_client(offer->document, network->version)))
        return TRUE;

    oncd_visit_fields(&onc_type_network, value, drop_unsaved_secrets, NULL);
    oncd_collect_references(value, named);
    ONC_FOREACH (const OncEntry, entry, offer->document->certificates) {
        if (!entry->certificate || !g_hash_table_contains(named, entry->guid))
            continue;
        /* Its PKCS#12 could take millions of rounds to open, in every pass. */
        if (entry->certificate->key_pem)
            return network->status != ONCD_NETWORK_WAITING;
        json_array_append(certificates, entry->value);
    }
    recipe = json_pack("{s[O] sO}", "NetworkConfigurations", value, "Certificates", certificates);
    network->recipe = oncd_seal(machine, recipe);
    return TRUE;
}

static OncDocument *
open_recipe(const OncdMachine *machine, const OncdNetwork *network)
{
    g_autoptr(json_t) recipe = oncd_unseal(machine, network->recipe);
    OncSecret *text = recipe ? onc_json_dump(recipe, JSON_COMPACT) : NULL;
    g_autoptr(GBytes) bytes = text ? onc_secret_bytes_take(text, strlen(text)) : NULL;

    return bytes ? onc_document_read(bytes, ONC_ORIGIN_IMPORT, NULL, machine->now) : NULL;
}

void
oncd_recipe_follow(const OncdSurroundings *surroundings, OncdNetwork *network)
{
    g_autoptr(OncDocument) document = open_recipe(surroundings->machine, network);
    g_autoptr(OncdVersion) before = network->version ? oncd_version_ref(network->version) : NULL;
    g_autoptr(GPtrArray) findings = onc_findings_new();
    OncdOffer offer = {.document = document};

    if (!document || document->refused || document->networks->len != 1)
        return;
    offer.entry = g_ptr_array_index(document->networks, 0);
    oncd_translate(surroundings, &offer, NULL, network, findings);
    /* Writing the same again would undo the user's edits. */
    if (before && network->version && g_strcmp0(before->checksum, network->version->checksum) == 0)
        oncd_network_set_version(network, before);
}
