#include "offer.h"

#include "../remote.h"
#include "../session/account.h"
#include "base/file.h"
#include "state/status.h"

DialogOffer *
dialog_offer_new(const char *path)
{
    DialogOffer *offer = g_new0(DialogOffer, 1);
    g_autofree char *name = g_filename_display_basename(path);

    offer->file.source = oncd_source_new(name, ONC_ORIGIN_IMPORT, NULL);
    offer->file.source->path = g_strdup(path);
    /* That only lets the dialog offer its switch. */
    offer->file.trust_web = TRUE;
    return offer;
}

void
dialog_offer_free(DialogOffer *offer)
{
    offered_clear(&offer->file);
    g_free(offer->username);
    onc_secret_free(offer->password);
    g_free(offer->client_path);
    onc_secret_free(offer->client_password);
    g_clear_pointer(&offer->client, oncd_certificate_unref);
    g_clear_pointer(&offer->earlier, oncd_rivals_free);
    g_free(offer);
}

static gboolean
has_type(const OncDocument *document, const char *type)
{
    ONC_FOREACH (const OncEntry, entry, document->networks) {
        if (g_strcmp0(onc_json_string(entry->value, "Type"), type) == 0)
            return TRUE;
    }
    return FALSE;
}

/* A preview assumes that the machine supplies what a network lacks, VPN plugins included. */
static void
add_missing_plugins(const Offered *file, const OncdState *preview)
{
    g_autoptr(OncdMachine) machine = oncd_machine_new(ONCD_MACHINE_LIVE, "");
    g_autoptr(OncdState) state = offered_check(file, machine, file->source->name);
    const OncdSourceRecord *here = g_ptr_array_index(state->sources, 0);
    const OncdSourceRecord *shown = g_ptr_array_index(preview->sources, 0);

    ONC_FOREACH (const OncFinding, finding, here->findings) {
        if (g_str_equal(finding->code, "missing-vpn-plugin"))
            onc_findings_add_copy(shown->findings, finding, NULL);
    }
}

static json_t *
describe(const DialogOffer *offer)
{
    g_autoptr(OncdState) state = offered_preview(&offer->file);

    if (has_type(offer->file.source->document, "VPN"))
        add_missing_plugins(&offer->file, state);
    return oncd_status_new(state, NULL);
}

/* The status lacks the SSID and the security, by which Wi-Fi networks are the same. */
static void
fetch_value(OncdNetwork *network)
{
    g_autoptr(json_t) augmented =
        oncctl_call_json("GetNetwork", g_variant_new("(s)", network->guid), NULL);
    g_autoptr(OncdVersion) version = oncd_version_new();

    version->effective = session_effective_network(augmented);
    oncd_network_set_version(network, version);
}

/* Without the daemon there are none, and the import will say what is wrong. */
static OncdRivals *
fetch_imports(const OncDocument *document)
{
    g_autoptr(json_t) status = oncctl_call_json("GetStatus", NULL, NULL);
    g_autoptr(OncdState) state = oncd_state_new();
    gboolean has_wifi = has_type(document, "WiFi");
    json_t *item;
    size_t i;

    json_array_foreach (json_object_get(status, "networks"), i, item) {
        const char *owner = onc_json_string(item, "user");
        OncdNetwork *network;

        if (session_is_managed(item) || (owner && !session_is_own(item)))
            continue;
        network = oncd_network_new(ONC_ORIGIN_IMPORT, owner, onc_json_string(item, "guid"));
        onc_set_string(&network->name, onc_json_string(item, "name"));
        if (has_wifi && g_strcmp0(onc_json_string(item, "type"), "WiFi") == 0)
            fetch_value(network);
        oncd_state_add(state, network);
    }
    return oncd_rivals_new(state, TRUE);
}

/* Such an import is replaced by its own entry. */
static gboolean
comes_again(const Offered *file, const char *guid)
{
    ONC_FOREACH (const OncEntry, entry, file->source->document->networks) {
        if (g_strcmp0(entry->guid, guid) == 0 && !offered_leaves_out(file, entry))
            return TRUE;
    }
    return FALSE;
}

const OncdNetwork *
dialog_offer_find_replaced(const DialogOffer *offer, const OncEntry *entry, gboolean may_wait,
                           gboolean *is_sure)
{
    g_autoptr(GPtrArray) rivals = oncd_rivals_find(offer->earlier, entry->guid, entry->value);

    ONC_FOREACH (const OncdNetwork, rival, rivals) {
        gboolean same_guid = g_str_equal(rival->guid, entry->guid);

        *is_sure = same_guid || !may_wait;
        if ((rival->owner == NULL) == offer->for_all_users &&
            (same_guid || !comes_again(&offer->file, rival->guid)))
            return rival;
    }
    return NULL;
}

json_t *
dialog_offer_preview(DialogOffer *offer, GError **error)
{
    Offered *file = &offer->file;

    if (!file->original &&
        !(file->original = onc_file_read(file->source->path, ONC_FILE_ANY_OWNER, error)))
        return NULL;
    offered_read(file);
    offer->is_client = file->format && file->format->kind == ONC_FOREIGN_CLIENT;
    if (!offer->earlier && file->source->document->networks->len > 0)
        offer->earlier = fetch_imports(file->source->document);
    return describe(offer);
}

json_t *
dialog_offer_add_client(DialogOffer *offer, GError **error)
{
    g_autoptr(GBytes) bytes = onc_file_read(offer->client_path, ONC_FILE_ANY_OWNER, error);
    g_autoptr(OncdCertificate) client =
        bytes ? oncd_certificate_from_files(bytes, NULL, offer->client_password, error) : NULL;
    gboolean added =
        client && (offer->is_client || offered_add_client(&offer->file, client, error));

    if (offer->is_client)
        offer->client = g_steal_pointer(&client);
    return added ? describe(offer) : NULL;
}

json_t *
dialog_offer_import(const DialogOffer *offer, GError **error)
{
    const char *const answers[][2] = {{"username", offer->username}, {"password", offer->password}};
    g_auto(GVariantDict) options = G_VARIANT_DICT_INIT(NULL);

    g_variant_dict_insert(&options, "system", "b", offer->for_all_users);
    g_variant_dict_insert(&options, "trust-web", "b", offer->trust_web);
    for (gsize i = 0; i < G_N_ELEMENTS(answers); i++) {
        if (answers[i][1] && *answers[i][1])
            g_variant_dict_insert(&options, answers[i][0], "s", answers[i][1]);
    }
    return offered_import(&offer->file, &options, error);
}

json_t *
dialog_offer_store_client(const DialogOffer *offer, GError **error)
{
    g_autoptr(OncSecret) text = oncd_certificate_to_pkcs12_text(offer->client, error);

    return text ? oncctl_call_json("AddCertificate", g_variant_new("(sa{sv})", text, NULL), error)
                : NULL;
}
