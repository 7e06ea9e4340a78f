#include "policy/import.h"

#include <glib/gi18n-lib.h>

#include "policy/provisioning.h"
#include "policy/quota.h"
#include "policy/recipe.h"
#include "policy/records.h"
#include "policy/rivals.h"
#include "state/provision.h"
#include "translate/credentials.h"

#define MAX_SAVED_FINDINGS 100

typedef struct {
    const OncdImport *import;
    const char *owner;
    OncdSurroundings surroundings;
    OncdState *state;
    OncdState *outcome;
    OncdSourceRecord *record;
    OncdRivals *policy;
    OncdRivals *earlier_imports;
    gboolean is_full; /* a new entry was over the quota, so no further one is even weighed */
    gboolean something_applied;
    gboolean was_weighed; /* the quota has admitted something, and so has counted the findings */
} Importing;

/* An import gives way only to policy that installs something for all who had it. */
static gboolean
replaces(const OncdNetwork *rival, const char *owner)
{
    return rival->version && (owner || !rival->owner);
}

/* The policy network that an import by this owner would override or shadow. */
static const OncdNetwork *
find_policy_rival(const OncdRivals *policy, const char *owner, const char *guid,
                  const json_t *value)
{
    g_autoptr(GPtrArray) rivals = oncd_rivals_find(policy, guid, value);
    const OncdNetwork *found = NULL;

    ONC_FOREACH (const OncdNetwork, rival, rivals) {
        if ((!owner || !rival->owner || g_str_equal(owner, rival->owner)) &&
            (!found || (!replaces(found, owner) && replaces(rival, owner))))
            found = rival;
    }
    return found;
}

/* `network` is NULL for a certificate. */
static gboolean
fits_quota(Importing *importing, const OncEntry *entry, const OncdNetwork *network, gboolean is_new)
{
    if (!importing->import->limited ||
        (!(is_new && importing->is_full) &&
         (network ? oncd_quota_admits_network(importing->state, network)
                  : oncd_quota_admits_certificate(importing->state, importing->owner, entry))))
        return importing->was_weighed = TRUE;
    importing->is_full |= is_new;
    onc_findings_add(importing->record->findings, ONC_SEVERITY_ERROR, "import-quota", entry->path,
                     entry->name,
                     _("one user's imports may hold %d entries and 4 MiB; forget some first"),
                     ONCD_QUOTA_ENTRIES);
    return FALSE;
}

static void
replace_earlier_imports(Importing *importing, const OncdNetwork *network, const OncEntry *entry)
{
    g_autoptr(GPtrArray) rivals =
        oncd_rivals_find(importing->earlier_imports, network->guid, entry->value);

    ONC_FOREACH (const OncdNetwork, rival, rivals) {
        OncdNetwork *installed = oncd_state_find(importing->state, rival->owner, rival->guid);

        if (!installed || g_strcmp0(rival->owner, importing->owner) != 0 ||
            oncd_state_find(importing->outcome, rival->owner, rival->guid))
            continue;
        onc_findings_add(importing->record->findings, ONC_SEVERITY_INFO, "replaces-import",
                         entry->path, entry->name,
                         _("it replaces \"%s\", an earlier import of the same network"),
                         rival->name ? rival->name : rival->guid);
        oncd_state_remove(importing->state, installed);
    }
}

static void
refuse(OncdNetwork *network, const OncEntry *entry, const GPtrArray *findings)
{
    const OncFinding *cause = g_ptr_array_index(findings, findings->len - 1);

    onc_set_string(&network->name, entry->name);
    onc_set_string(&network->type, onc_json_string(entry->value, "Type"));
    oncd_network_set_version(network, NULL);
    oncd_network_set_status(network, ONCD_NETWORK_REFUSED, cause->message);
}

static void
translate_entry(Importing *importing, const OncEntry *entry, OncdNetwork *network)
{
    const OncdNetwork *before = oncd_state_find(importing->state, importing->owner, entry->guid);
    GPtrArray *findings = importing->record->findings;
    g_autoptr(json_t) value = json_deep_copy(entry->value);
    g_autoptr(OncdVersion) unseen = NULL;
    OncEntry filled = *entry;
    const OncdOffer offer = {importing->import->source->document, &filled, NULL};
    gboolean can_wait;

    if (!entry->refused && !before && !fits_quota(importing, entry, network, TRUE)) {
        refuse(network, entry, findings);
        return;
    }
    if (!entry->refused)
        oncd_credentials_fill(
            &(OncdCredentials){importing->import->username, importing->import->password}, value);
    filled.value = value;
    /* Importing again always writes again, and keeps only what the plugin generated. */
    if (before && before->version) {
        unseen = oncd_version_new();
        unseen->kept = json_incref(before->version->kept);
        oncd_network_set_version(network, unseen);
    }
    oncd_translate(&importing->surroundings, &offer, NULL, network, findings);
    if (unseen && network->version == unseen) {
        onc_set_string(&network->name, before->name);
        onc_set_string(&network->type, before->type);
        oncd_network_set_version(network, before->version);
    }
    if (network->status != ONCD_NETWORK_APPLIED && network->status != ONCD_NETWORK_WAITING)
        return;
    can_wait = oncd_recipe_keep(importing->surroundings.machine, &offer, network);
    if (importing->import->limited)
        oncd_quota_weigh(network);
    if (!can_wait)
        onc_findings_add(findings, ONC_SEVERITY_ERROR, "cannot-wait", entry->path, entry->name,
                         _("an import that brings its own key cannot wait; import it again once "
                           "what it lacks is there"));
    else if (fits_quota(importing, entry, network, !before))
        return;
    refuse(network, entry, findings);
}

static void
import_network(Importing *importing, const OncEntry *entry)
{
    const OncdNetwork *rival = find_policy_rival(importing->policy, importing->owner, entry->guid,
                                                 entry->remove ? NULL : entry->value);
    OncdNetwork *before = oncd_state_find(importing->state, importing->owner, entry->guid);
    OncdNetwork *network;

    if (entry->remove && !entry->refused && !rival) {
        importing->something_applied = TRUE;
        if (before)
            oncd_state_remove(importing->state, before);
        return;
    }
    network = oncd_network_new(ONC_ORIGIN_IMPORT, importing->owner, entry->guid);
    network->source = g_strdup(importing->record->name);
    if (rival) {
        onc_findings_add(importing->record->findings, ONC_SEVERITY_ERROR, "managed-by-policy",
                         entry->path, entry->name,
                         _("policy sets up this network, as \"%s\"; ask your administrator"),
                         rival->name ? rival->name : rival->guid);
        refuse(network, entry, importing->record->findings);
    } else {
        translate_entry(importing, entry, network);
    }

    oncd_state_add(importing->outcome, network);
    if (network->status != ONCD_NETWORK_APPLIED && network->status != ONCD_NETWORK_WAITING)
        return;
    importing->something_applied = TRUE;
    if (network->status == ONCD_NETWORK_APPLIED)
        replace_earlier_imports(importing, network, entry);
    oncd_state_add(importing->state, oncd_network_copy(network));
}

static void
import_certificate(Importing *importing, const OncEntry *entry)
{
    const OncdImport *import = importing->import;
    OncdCertificateRecord *before =
        oncd_state_find_certificate(importing->state, importing->owner, entry->guid);

    if (before && before->origin != ONC_ORIGIN_IMPORT) {
        /* The file's networks have their own copy, so only trust and removal are lost. */
        if (entry->remove || (import->trust_web && oncd_entry_wants_web_trust(entry)))
            onc_findings_add(importing->record->findings, ONC_SEVERITY_ERROR, "managed-by-policy",
                             entry->path, entry->name,
                             _("policy has a certificate with this GUID; give it another"));
        return;
    }
    if (entry->remove) {
        if (before)
            oncd_state_remove_certificate(importing->state, before);
    } else if (fits_quota(importing, entry, NULL, !before)) {
        /* Trust that an administrator gave this very certificate stays. */
        gboolean trusted = import->trust_web ||
                           (before && before->anchor &&
                            g_str_equal(before->fingerprint, entry->certificate->fingerprint));

        /* If all of the file's networks are refused, an earlier import's stay with their own. */
        if (importing->something_applied || import->source->document->networks->len == 0 ||
            (import->trust_web && oncd_entry_wants_web_trust(entry)))
            oncd_record_certificate(importing->state, import->source, entry, trusted);
        oncd_record_certificate(importing->outcome, import->source, entry, trusted);
    } else {
        return;
    }
    importing->something_applied |= entry->remove || import->source->document->networks->len == 0 ||
                                    (import->trust_web && oncd_entry_wants_web_trust(entry));
}

static void
copy_source(OncdState *state, const OncdSourceRecord *record)
{
    OncdSourceRecord *copy =
        oncd_state_add_source(state, record->origin, record->owner, record->name);

    copy->sha256 = g_strdup(record->sha256);
    copy->status = record->status;
    for (guint i = 0; i < MIN(record->findings->len, MAX_SAVED_FINDINGS); i++)
        onc_findings_add_copy(copy->findings, g_ptr_array_index(record->findings, i), NULL);
}

/* An imported file is remembered while it has a network, a trusted certificate or a
 * provisioning profile. */
static void
drop_spent_sources(OncdState *state)
{
    g_autoptr(GHashTable) in_use = onc_string_set_new();

    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        if (network->origin == ONC_ORIGIN_IMPORT)
            g_hash_table_add(in_use, oncd_owner_key(network->owner, network->source));
    }
    ONC_FOREACH (const OncdCertificateRecord, record, state->certificates) {
        if (record->origin == ONC_ORIGIN_IMPORT && record->anchor)
            g_hash_table_add(in_use, oncd_owner_key(record->owner, record->source));
    }
    oncd_provisioning_drop_spent(state, in_use);
    for (guint i = state->certificates->len; i-- > 0;) {
        OncdCertificateRecord *record = g_ptr_array_index(state->certificates, i);
        g_autofree char *key = oncd_owner_key(record->owner, record->source);

        if (record->origin == ONC_ORIGIN_IMPORT && !g_hash_table_contains(in_use, key))
            oncd_state_remove_certificate(state, record);
    }
    for (guint i = state->sources->len; i-- > 0;) {
        const OncdSourceRecord *record = g_ptr_array_index(state->sources, i);
        g_autofree char *key = oncd_owner_key(record->owner, record->name);

        if (record->origin == ONC_ORIGIN_IMPORT && !g_hash_table_contains(in_use, key))
            g_ptr_array_remove_index(state->sources, i);
    }
}

OncdState *
oncd_import_apply(const OncdMachine *machine, const OncdImport *import, OncdState *state)
{
    const OncdSource *source = import->source;
    g_autoptr(OncdRivals) policy = oncd_rivals_new(state, FALSE);
    g_autoptr(OncdRivals) earlier_imports = oncd_rivals_new(state, TRUE);
    Importing importing = {.import = import,
                           .owner = source->owner,
                           .state = state,
                           .outcome = oncd_state_new(),
                           .policy = policy,
                           .earlier_imports = earlier_imports};

    importing.record = oncd_record_source(importing.outcome, source);
    if (oncd_provisioning_import(machine, source, state, importing.record->findings))
        importing.something_applied = importing.was_weighed = TRUE;
    oncd_surroundings_init(&importing.surroundings, machine, state);
    ONC_FOREACH (const OncEntry, entry, source->document->networks) {
        if (entry->guid)
            import_network(&importing, entry);
    }
    ONC_FOREACH (const OncEntry, entry, source->document->certificates) {
        if (!entry->refused)
            import_certificate(&importing, entry);
    }
    oncd_record_idle_certificates(source, import->trust_web, importing.record->findings);
    oncd_record_outcome(importing.record, source, importing.something_applied);
    oncd_surroundings_clear(&importing.surroundings);

    if (importing.something_applied && importing.was_weighed) {
        g_ptr_array_remove(state->sources, oncd_state_find_source(state, ONC_ORIGIN_IMPORT,
                                                                  source->owner, source->name));
        copy_source(state, importing.record);
    }
    drop_spent_sources(state);
    return importing.outcome;
}

gboolean
oncd_import_forget(OncdState *state, const char *owner, const char *guid, GError **error)
{
    OncdNetwork *network = oncd_state_find(state, owner, guid);
    OncdCertificateRecord *record = oncd_state_find_certificate(state, owner, guid);
    g_autofree char *folder = oncd_provision_folder(owner, guid);

    if (!network && !record &&
        oncd_provision_is_import(json_object_get(state->provisioning, folder))) {
        json_object_del(state->provisioning, folder);
        drop_spent_sources(state);
        return TRUE;
    }
    if (!network && !record)
        return onc_fail(error, ONC_ERROR_NOT_FOUND,
                        _("nothing with this GUID was imported; see \"oncctl status\""));
    if ((network ? network->origin : record->origin) != ONC_ORIGIN_IMPORT)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("this comes from policy; it goes when it is taken out of the file"));
    if (network)
        oncd_state_remove(state, network);
    else
        oncd_state_remove_certificate(state, record);
    drop_spent_sources(state);
    return TRUE;
}

static void
carry_over_network(const OncdSurroundings *surroundings, const OncdRivals *policy,
                   const OncdNetwork *network, OncdState *state)
{
    const OncdNetwork *rival =
        find_policy_rival(policy, network->owner, network->guid,
                          network->version ? network->version->effective : NULL);
    const OncdNetwork *holder = oncd_state_find(state, network->owner, network->guid);
    OncdNetwork *copy;

    /* Policy has its very profiles. */
    if (holder && holder->version)
        return;
    copy = oncd_network_copy(network);
    if (rival && replaces(rival, network->owner))
        oncd_network_retire(copy, rival);
    else if (json_object_del(copy->notes, ONCD_RETIRED_NOTE) == 0)
        oncd_network_set_status(copy, ONCD_NETWORK_APPLIED, NULL);
    if (copy->recipe && !json_object_get(copy->notes, ONCD_RETIRED_NOTE))
        oncd_recipe_follow(surroundings, copy);
    oncd_state_add(state, copy);
}

void
oncd_imports_carry_over(const OncdSurroundings *surroundings, const OncdState *previous,
                        OncdState *state)
{
    g_autoptr(OncdRivals) policy = NULL;

    ONC_FOREACH (const OncdNetwork, network, previous->networks) {
        if (network->origin != ONC_ORIGIN_IMPORT)
            continue;
        policy = policy ? policy : oncd_rivals_new(state, FALSE);
        carry_over_network(surroundings, policy, network, state);
    }
    ONC_FOREACH (const OncdCertificateRecord, record, previous->certificates) {
        if (record->origin == ONC_ORIGIN_IMPORT &&
            !oncd_state_find_certificate(state, record->owner, record->guid))
            oncd_state_add_certificate(state, oncd_certificate_record_copy(record));
    }
    ONC_FOREACH (const OncdSourceRecord, record, previous->sources) {
        if (record->origin == ONC_ORIGIN_IMPORT)
            copy_source(state, record);
    }
    drop_spent_sources(state);
}

void
oncd_imports_drop_secrets(OncdState *state)
{
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        if (network->origin != ONC_ORIGIN_IMPORT || !network->version)
            continue;
        g_clear_pointer(&network->version->digest, g_free);
        ONC_FOREACH (OncdProfile, profile, network->version->profiles)
            g_clear_pointer(&profile->keyfile, onc_secret_free);
        ONC_FOREACH (OncdFile, file, network->version->files) {
            if (file->flags & ONCD_FILE_SECRET)
                g_clear_pointer(&file->text, onc_secret_free);
        }
    }
}
