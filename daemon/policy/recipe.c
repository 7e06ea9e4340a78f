#include "policy/recipe.h"

#include "policy/seal.h"

static void
note_selector(const OncField *field, json_t *value, gpointer found)
{
    static const char *const fixed[] = {"Ref", "None", "", NULL};

    if (g_str_equal(field->name, "ClientCertType") &&
        !g_strv_contains(fixed, json_string_value(value)))
        *(gboolean *) found = TRUE;
}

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

void
oncd_recipe_keep(const OncdMachine *machine, const OncdOffer *offer, OncdNetwork *network)
{
    g_autoptr(json_t) value = json_deep_copy(offer->entry->value);
    g_autoptr(json_t) certificates = json_array();
    g_autoptr(json_t) recipe = NULL;
    g_autoptr(GHashTable) named = g_hash_table_new(g_str_hash, g_str_equal);
    gboolean selects = FALSE;

    g_clear_pointer(&network->recipe, g_free);
    oncd_visit_fields(&onc_type_network, value, note_selector, &selects);
    if (!selects && network->status != ONCD_NETWORK_WAITING)
        return;

    oncd_visit_fields(&onc_type_network, value, drop_unsaved_secrets, NULL);
    oncd_collect_references(value, named);
    ONC_FOREACH (const OncEntry, entry, offer->document->certificates) {
        if (entry->certificate &&
            (g_hash_table_contains(named, entry->guid) || (selects && entry->certificate->key_pem)))
            json_array_append(certificates, entry->value);
    }
    recipe = json_pack("{s[O] sO}", "NetworkConfigurations", value, "Certificates", certificates);
    network->recipe = oncd_seal(machine, recipe);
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
    OncdOffer offer = {document, NULL};

    if (!document || document->refused || document->networks->len != 1)
        return;
    offer.entry = g_ptr_array_index(document->networks, 0);
    oncd_translate(surroundings, &offer, NULL, network, findings);
    /* Writing the same again would undo the user's edits. */
    if (before && g_strcmp0(before->checksum, network->version->checksum) == 0)
        oncd_network_set_version(network, before);
}
