#include "translate/translate.h"

#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>

#include "base/json-fast.h"
#include "state/provision.h"
#include "translate/choices.h"
#include "translate/job.h"

void
oncd_surroundings_init(OncdSurroundings *surroundings, const OncdMachine *machine,
                       const OncdState *state)
{
    g_autofree char *config = g_key_file_to_data(machine->config, NULL, NULL);
    g_autoptr(OncSecret) global_text = onc_json_dump(state->global, JSON_SORT_KEYS);
    g_autofree gpointer *services = g_hash_table_get_keys_as_array(machine->vpn_services, NULL);
    g_autofree char *service_text = g_strjoinv(" ", (char **) services);
    g_autoptr(OncSecret) facts = onc_json_dump(machine->facts, JSON_SORT_KEYS);
    g_autoptr(OncSecret) all = g_strjoin("\n", config, global_text, service_text, facts, NULL);

    surroundings->machine = machine;
    surroundings->state = state;
    surroundings->spared = NULL;
    surroundings->preferred = NULL;
    surroundings->errors = g_hash_table_new_full(NULL, NULL, (GDestroyNotify) onc_document_unref,
                                                 (GDestroyNotify) g_hash_table_unref);
    surroundings->digest = onc_sha256_hex(all, strlen(all));
}

void
oncd_surroundings_clear(OncdSurroundings *surroundings)
{
    g_clear_pointer(&surroundings->digest, g_free);
    g_clear_pointer(&surroundings->errors, g_hash_table_unref);
}

OncdOffer
oncd_offer_from_input(OncdInput *input, const char *guid)
{
    const OncEntry *entry = oncd_input_entry(input, guid);

    return (OncdOffer){input ? input->document : NULL,
                       entry && !entry->refused && !entry->remove ? entry : NULL, input};
}

void
oncd_visit_fields(const OncType *type, json_t *object, OncdVisitFunc visit, gpointer data)
{
    const char *key;
    json_t *value;

    json_object_foreach (object, key, value) {
        const OncField *field = onc_type_field(type, key);

        if (!field)
            continue;
        visit(field, value, data);
        if (field->kind != ONC_KIND_OBJECT)
            continue;
        oncd_visit_fields(field->type, value, visit, data);
        for (size_t i = 0; i < json_array_size(value); i++)
            oncd_visit_fields(field->type, json_array_get(value, i), visit, data);
    }
}

static void
collect_reference(const OncField *field, json_t *value, gpointer guids)
{
    if (!(field->flags & ONC_FIELD_REFERENCE))
        return;
    if (json_is_string(value))
        g_hash_table_add(guids, (gpointer) json_string_value(value));
    for (size_t i = 0; i < json_array_size(value); i++)
        collect_reference(field, json_array_get(value, i), guids);
}

void
oncd_collect_references(json_t *network, GHashTable *guids)
{
    oncd_visit_fields(&onc_type_network, network, collect_reference, guids);
}

static void
hash_text(gnutls_hash_hd_t hash, const char *text)
{
    gnutls_hash(hash, text ? text : "", text ? strlen(text) + 1 : 1);
}

static void
hash_json(gnutls_hash_hd_t hash, const json_t *value)
{
    g_autoptr(OncSecret) text = onc_json_compact(value);

    hash_text(hash, text);
}

static void
hash_certificate(gpointer key, gpointer value, gpointer hash)
{
    const OncdCertificate *certificate = value;

    hash_text(hash, key);
    hash_text(hash, certificate->fingerprint);
    hash_text(hash, certificate->chain_pem);
    hash_text(hash, certificate->key_pem);
    hash_text(hash, certificate->certificate_uri);
    hash_text(hash, certificate->key_uri);
    hash_text(hash, certificate->pin ? "pin" : NULL);
    hash_text(hash, certificate->pin);
}

static void
hash_references(const OncdDraft *draft, gnutls_hash_hd_t hash)
{
    g_autoptr(GHashTable) guids = g_hash_table_new(g_str_hash, g_str_equal);
    GHashTableIter iter;
    gpointer guid;

    oncd_collect_references(draft->network, guids);
    g_hash_table_iter_init(&iter, guids);
    while (g_hash_table_iter_next(&iter, &guid, NULL)) {
        const OncEntry *entry = oncd_draft_certificate(draft, guid);

        if (entry)
            hash_certificate(guid, entry->certificate, hash);
    }
}

/* Covers all that a plugin can see, so that an unchanged network need not be translated again. */
static char *
digest_draft(const OncdSurroundings *surroundings, const OncdDraft *draft)
{
    gnutls_hash_hd_t hash;
    guint8 digest[32];

    if (gnutls_hash_init(&hash, GNUTLS_DIG_SHA256) < 0)
        g_error("GnuTLS cannot compute SHA-256");
    hash_text(hash, surroundings->digest);
    gnutls_hash(hash, &draft->lift, sizeof draft->lift);
    hash_json(hash, draft->network);
    if (!json_equal(draft->network, draft->entry->value))
        hash_json(hash, draft->entry->value);
    if (draft->settings)
        hash_json(hash, draft->settings);
    if (draft->document->certificates->len > 0 || draft->device_document)
        hash_references(draft, hash);
    g_hash_table_foreach(draft->clients, hash_certificate, hash);
    gnutls_hash_deinit(hash, digest);
    return onc_hex(digest, sizeof digest);
}

/* Only for comparing. A copy would save a user's password after policy has replaced it. */
static json_t *
fingerprint_settings(const json_t *settings)
{
    g_autoptr(OncSecret) text = settings ? onc_json_dump(settings, JSON_SORT_KEYS) : NULL;
    g_autofree char *hash = text ? onc_sha256_hex(text, strlen(text)) : NULL;

    return hash ? json_pack("{ss}", "sha256", hash) : NULL;
}

/* NULL if the draft has selected no client that was added or enrolled. */
static json_t *
list_kept_clients(const OncdDraft *draft)
{
    const GPtrArray *stores[] = {draft->machine->added_clients, draft->machine->enrolled_clients};
    g_autoptr(GList) selected = g_hash_table_get_values(draft->clients);
    g_autoptr(json_t) clients = json_object();

    for (gsize i = 0; selected && i < G_N_ELEMENTS(stores); i++) {
        ONC_FOREACH (const OncdStoredClient, client, stores[i]) {
            if (g_list_find(selected, client->certificate))
                json_object_set_new(
                    clients, client->certificate->fingerprint,
                    json_pack("{ss* ss*}", "owner", client->owner, "folder", client->folder));
        }
    }
    return json_object_size(clients) > 0 ? g_steal_pointer(&clients) : NULL;
}

static OncdVerdict
run_plugin(const OncdSurroundings *surroundings, OncdDraft *draft, OncdNetwork *network)
{
    g_autofree char *digest = digest_draft(surroundings, draft);
    g_autoptr(OncdVersion) version = NULL;
    GPtrArray *findings = draft->findings;
    OncdVerdict verdict;

    if (network->version && g_strcmp0(network->version->digest, digest) == 0) {
        onc_findings_extend(findings, network->version->findings, NULL);
        return ONCD_VERDICT_READY;
    }

    version = oncd_version_new();
    draft->findings = version->findings;
    verdict = oncd_job_run(draft, network->version ? network->version->kept : NULL, version);
    draft->findings = findings;
    onc_findings_extend(findings, version->findings, NULL);
    if (verdict != ONCD_VERDICT_READY)
        return verdict;

    version->digest = g_steal_pointer(&digest);
    version->clients = list_kept_clients(draft);
    version->settings = fingerprint_settings(draft->settings);
    version->written = onc_redact(&onc_type_network, draft->entry->value);
    version->effective = json_equal(draft->network, draft->entry->value)
                             ? json_incref(version->written)
                             : onc_redact(&onc_type_network, draft->network);
    oncd_network_set_version(network, version);
    return verdict;
}

static gboolean
decides_autoconnect(const OncEntry *entry)
{
    return entry && (onc_json_lookup(entry->value, "WiFi.AutoConnect") ||
                     onc_json_array_has_string(onc_json_lookup(entry->value, "WiFi.Recommended"),
                                               "AutoConnect"));
}

/* ONC's default surprises most authors. The file is valid, so a strict check must still pass. */
static OncdVerdict
note_manual_wifi(OncdDraft *draft)
{
    if (draft->origin != ONC_ORIGIN_IMPORT && json_object_get(draft->network, "WiFi") &&
        !decides_autoconnect(draft->entry) && !decides_autoconnect(draft->device_entry))
        onc_findings_add(draft->findings,
                         draft->machine->kind == ONCD_MACHINE_ANY ? ONC_SEVERITY_INFO
                                                                  : ONC_SEVERITY_WARNING,
                         "no-autoconnect", "WiFi.AutoConnect", draft->entry->name,
                         _("without this field the network does not connect by itself; set it to "
                           "true, or to false if that is meant"));
    return ONCD_VERDICT_READY;
}

static OncdVerdict
run_steps(const OncdSurroundings *surroundings, OncdDraft draft, OncdNetwork *network)
{
    static OncdVerdict (*const steps[])(OncdDraft *) = {
        oncd_draft_merge,          note_manual_wifi,  oncd_draft_distrust,
        oncd_draft_select_clients, oncd_draft_expand, oncd_draft_outrank,
    };
    g_autoptr(GHashTable) clients = g_hash_table_new_full(g_str_hash, g_str_equal, g_free,
                                                          (GDestroyNotify) oncd_certificate_unref);
    OncdVerdict verdict = ONCD_VERDICT_READY;

    draft.network = onc_json_copy(draft.entry->value);
    draft.clients = clients;
    for (gsize i = 0; i < G_N_ELEMENTS(steps) && verdict == ONCD_VERDICT_READY; i++)
        verdict = steps[i](&draft);
    if (verdict == ONCD_VERDICT_READY)
        verdict = run_plugin(surroundings, &draft, network);
    json_decref(draft.network);
    json_decref(draft.device_references);
    return verdict;
}

/* What a user chose must never cost them the network that policy gives. As much of it stays as can:
 * what they had before their last edit, then their credentials alone, then nothing. */
static OncdVerdict
run_with_settings_that_fit(const OncdSurroundings *surroundings, OncdDraft draft,
                           OncdNetwork *network)
{
    g_autoptr(json_t) unedited = g_steal_pointer(&network->unedited);
    g_autoptr(json_t) fewer = NULL;
    OncdVerdict verdict = run_steps(surroundings, draft, network);

    while (verdict == ONCD_VERDICT_REFUSED && draft.settings) {
        if (fewer || !unedited) {
            fewer = fewer ? fewer : json_deep_copy(network->settings);
            oncd_choices_reduce(fewer);
        } else {
            fewer = json_deep_copy(unedited);
        }
        g_ptr_array_set_size(draft.findings, 0);
        draft.settings = json_object_size(fewer) ? fewer : NULL;
        verdict = run_steps(surroundings, draft, network);
    }
    if (verdict == ONCD_VERDICT_READY && fewer) {
        json_decref(network->settings);
        network->settings = g_steal_pointer(&fewer);
        network->settings_refused = TRUE;
        onc_findings_add(draft.findings, ONC_SEVERITY_WARNING, "settings-ignored", NULL,
                         draft.entry->name,
                         _("what the user chose does not fit the policy, whose values apply"));
    }
    return verdict;
}

/* The first error of a refused entry. */
static const OncFinding *
find_entry_error(const OncdSurroundings *surroundings, const OncdOffer *offer)
{
    GHashTable *by_entry = g_hash_table_lookup(surroundings->errors, offer->document);

    if (by_entry)
        return g_hash_table_lookup(by_entry, offer->entry->path);
    by_entry = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_hash_table_insert(surroundings->errors, onc_document_ref((OncDocument *) offer->document),
                        by_entry);
    for (guint i = offer->document->findings->len; i-- > 0;) {
        OncFinding *finding = g_ptr_array_index(offer->document->findings, i);

        if (finding->severity == ONC_SEVERITY_ERROR)
            g_hash_table_insert(by_entry, g_strndup(finding->path, strcspn(finding->path, ".")),
                                finding);
    }
    return g_hash_table_lookup(by_entry, offer->entry->path);
}

static void
set_outcome(OncdNetwork *network, OncdVerdict verdict, const OncFinding *cause)
{
    const char *reason = cause ? cause->message : NULL;

    if (verdict == ONCD_VERDICT_READY)
        oncd_network_set_status(network, ONCD_NETWORK_APPLIED, NULL);
    else if (verdict == ONCD_VERDICT_WAITING)
        oncd_network_set_status(network, ONCD_NETWORK_WAITING, reason);
    else
        oncd_network_set_status(
            network, network->version ? ONCD_NETWORK_STALE : ONCD_NETWORK_REFUSED, reason);
}

void
oncd_translate(const OncdSurroundings *surroundings, const OncdOffer *offer,
               const OncdOffer *device_offer, OncdNetwork *network, GPtrArray *findings)
{
    const OncEntry *entry = offer->entry;
    g_autoptr(GPtrArray) own = onc_findings_new();
    g_autoptr(json_t) awaited = json_object();
    const OncdDraft draft = {
        .machine = surroundings->machine,
        .document = offer->document,
        .entry = entry,
        .origin = network->origin,
        .owner = network->owner,
        .device_document = device_offer ? device_offer->document : NULL,
        .device_entry = device_offer ? device_offer->entry : NULL,
        .settings = json_object_size(network->settings) ? network->settings : NULL,
        .global = surroundings->state->global,
        .state = surroundings->state,
        .spared = surroundings->spared,
        .preferred = surroundings->preferred,
        .findings = own,
        .awaited = awaited,
    };
    OncdVerdict verdict = ONCD_VERDICT_REFUSED;
    const OncFinding *cause = NULL;

    if (entry->refused)
        cause = find_entry_error(surroundings, offer);
    else
        verdict = run_with_settings_that_fit(surroundings, draft, network);
    if (verdict != ONCD_VERDICT_READY && own->len > 0) {
        cause = onc_findings_first(own, ONC_SEVERITY_ERROR);
        cause = cause ? cause : g_ptr_array_index(own, own->len - 1);
    }
    /* A key that was removed on purpose must not live on in the profile. */
    if (verdict == ONCD_VERDICT_WAITING && network->version &&
        !oncd_clients_remain(draft.machine, draft.state, network->version->clients))
        oncd_network_set_version(network, NULL);
    set_outcome(network, verdict, cause);
    if (verdict == ONCD_VERDICT_READY || (verdict == ONCD_VERDICT_WAITING && !network->version))
        oncd_basis_set(&network->basis,
                       &(OncdBasis){offer->input, device_offer ? device_offer->input : NULL});
    oncd_network_publish(network, "waiting_for",
                         verdict == ONCD_VERDICT_WAITING && json_object_size(awaited) > 0
                             ? json_incref(awaited)
                             : NULL);
    if (verdict == ONCD_VERDICT_READY || !network->version) {
        onc_set_string(&network->name, entry->name);
        onc_set_string(&network->type, onc_json_string(entry->value, "Type"));
    }
    onc_findings_extend(findings, own, entry->path);
}
