#include "policy/provisioning.h"

#include <glib/gi18n-lib.h>

#include "policy/moved.h"
#include "state/provision.h"
#include "state/seal.h"
#include "state/status.h"
#include "translate/expand.h"

/* The device, or one user. */
typedef struct {
    const OncdMachine *machine;
    OncdState *state;
    const char *owner;
    GHashTable *removed; /* a set of folders */
} Scope;

/* A new challenge is no reason for 500 machines to ask for new certificates. */
static char *
digest_request(const json_t *request, const char *authorities)
{
    g_autoptr(json_t) all = json_copy((json_t *) request);
    g_autofree char *text = NULL;

    json_object_del(all, "ChallengeName");
    json_object_del(all, "Remove");
    json_object_del(all, "Username");
    onc_json_set_string(all, "CARefs", authorities);
    text = onc_json_dump(all, JSON_COMPACT | JSON_SORT_KEYS);
    return onc_sha256_hex(text, strlen(text));
}

static void
fill_defaults(json_t *request)
{
    for (const OncField *field = onc_type_provisioning.fields; field->name; field++) {
        if (field->fallback && !json_object_get(request, field->name))
            json_object_set_new(request, field->name, onc_field_default(field));
    }
}

/* Works out the request. The paths of the findings are relative to the entry. */
static void
resolve(const OncdMachine *machine, json_t *record, GPtrArray *findings)
{
    const char *authorities = onc_json_string(record, "authorities");
    const char *owner = onc_json_string(record, "owner");
    g_autoptr(json_t) request = json_deep_copy(json_object_get(record, "profile"));
    const OncEntry entry = {.name = (char *) onc_json_string(record, "id")};
    OncdDraft draft = {.machine = machine,
                       .entry = &entry,
                       .origin = owner ? ONC_ORIGIN_USER_POLICY : ONC_ORIGIN_DEVICE_POLICY,
                       .owner = owner,
                       .findings = findings};
    g_autofree char *recipe = NULL;

    if (!request || !authorities) {
        onc_json_set_string(record, "reason", _("its entry is refused; see the file's findings"));
    } else if (oncd_draft_expand_profile(&draft, request) != ONCD_VERDICT_READY) {
        const OncFinding *cause = onc_findings_first(findings, ONC_SEVERITY_WARNING);
        g_autofree char *subject = onc_finding_subject(entry.name);

        onc_json_set_string(record, "reason",
                            cause->message +
                                (g_str_has_prefix(cause->message, subject) ? strlen(subject) : 0));
    } else {
        fill_defaults(request);
        recipe = digest_request(request, authorities);
        onc_json_set_string(record, "recipe", recipe);
        json_object_set(record, "request", request);
    }
}

static void
carry_over(const OncdMachine *machine, OncdState *state, const char *folder, const json_t *before)
{
    static const char *const derived[] = {"request", "recipe", "reason", "needs_file"};
    g_autoptr(GPtrArray) unshown = onc_findings_new();
    json_t *record = json_deep_copy(before);

    for (gsize i = 0; i < G_N_ELEMENTS(derived); i++)
        json_object_del(record, derived[i]);
    resolve(machine, record, unshown);
    json_object_set_new(state->provisioning, folder, record);
}

static json_t *
record_new(const Scope *scope, const OncdSource *source, const OncEntry *entry)
{
    return json_pack("{ss ss* ss ss}", "id", entry->guid, "owner", scope->owner, "origin",
                     oncd_origin_names[source->origin], "file", source->name);
}

/* NULL if policy has removed them all. */
static char *
join_authorities(const Scope *scope, const OncdSource *source, const OncDocument *document,
                 const OncEntry *entry)
{
    g_autoptr(GString) text = g_string_new(NULL);
    json_t *guid;
    size_t i;

    json_array_foreach (json_object_get(entry->value, "CARefs"), i, guid) {
        const OncdCertificate *authority =
            onc_document_certificate(document, json_string_value(guid))->certificate;

        if (source->origin != ONC_ORIGIN_IMPORT &&
            oncd_state_has_removed(scope->state, scope->owner, json_string_value(guid),
                                   authority->fingerprint))
            continue;
        g_string_append(text, authority->pem);
        ONC_FOREACH (const OncdCertificate, other, authority->others)
            g_string_append(text, other->pem);
    }
    return text->len > 0 ? g_strdup(text->str) : NULL;
}

/* The record is not sealed, and an unknown field may be a misspelt Challenge. */
static json_t *
copy_public_fields(const json_t *entry)
{
    json_t *profile = json_object();

    for (const OncField *field = onc_type_provisioning.fields; field->name; field++) {
        const json_t *value = json_object_get(entry, field->name);

        if (value && !g_str_equal(field->name, "Challenge"))
            json_object_set_new(profile, field->name, json_deep_copy(value));
    }
    return profile;
}

/* `findings` may be NULL. Returns the record, which the state holds. */
static json_t *
accept_entry(const Scope *scope, const OncdSource *source, const OncDocument *document,
             const OncEntry *entry, GPtrArray *findings)
{
    g_autofree char *folder = oncd_provision_folder(scope->owner, entry->guid);
    g_autofree char *authorities = join_authorities(scope, source, document, entry);
    g_autoptr(json_t) challenge =
        json_pack("{sO}", "text", json_object_get(entry->value, "Challenge"));
    g_autofree char *sealed = challenge ? oncd_seal(scope->machine, challenge) : NULL;
    g_autoptr(GPtrArray) own = onc_findings_new();
    json_t *record = record_new(scope, source, entry);

    json_object_set_new(record, "profile", copy_public_fields(entry->value));
    onc_json_set_string(record, "authorities", authorities);
    onc_json_set_string(record, "challenge", sealed);
    resolve(scope->machine, record, own);
    if (!authorities)
        onc_findings_add(own, ONC_SEVERITY_ERROR, "removed-ref", "CARefs", entry->name,
                         _("policy removes all of these certificates, so nothing is requested; "
                           "give the profile another"));
    if (findings)
        onc_findings_extend(findings, own, entry->path);
    json_object_set_new(scope->state->provisioning, folder, record);
    return record;
}

static void
settle_entry(const Scope *scope, OncdReading *reading, const OncEntry *entry)
{
    g_autofree char *folder = oncd_provision_folder(scope->owner, entry->guid);
    const json_t *before = json_object_get(reading->previous->provisioning, folder);
    json_t *records = scope->state->provisioning;

    reading->something_applied |= !entry->refused;
    if (entry->remove) {
        json_object_del(records, folder);
        g_hash_table_add(scope->removed, g_steal_pointer(&folder));
    } else if (!entry->refused) {
        accept_entry(scope, reading->source, reading->document, entry,
                     oncd_reading_is_held(reading) ? NULL : reading->record->findings);
    } else if (json_object_get(before, "profile")) {
        carry_over(scope->machine, scope->state, folder, before);
    } else if (!json_object_get(records, folder)) {
        g_autoptr(json_t) blank = record_new(scope, reading->source, entry);

        carry_over(scope->machine, scope->state, folder, blank);
    }
}

static gboolean
may_hide_profiles(const OncdReading *reading)
{
    ONC_FOREACH (const OncEntry, entry, reading->source->document->provisioning) {
        if (!onc_json_string(entry->value, "Id"))
            return TRUE;
    }
    return oncd_reading_is_held(reading);
}

/* Whether a profile of the scope's policy is simply no longer listed. */
static gboolean
has_vanished(const Scope *scope, const char *folder, const json_t *before)
{
    return g_strcmp0(onc_json_string(before, "owner"), scope->owner) == 0 &&
           !oncd_provision_is_import(before) && !g_hash_table_contains(scope->removed, folder) &&
           !json_object_get(scope->state->provisioning, folder);
}

/* Keys cannot be brought back, so a profile that may have moved into a faulty file stays. */
static void
keep_hidden(const Scope *scope, const OncdReading *faulty)
{
    const char *folder;
    json_t *before;

    json_object_foreach (faulty->previous->provisioning, folder, before) {
        if (!has_vanished(scope, folder, before))
            continue;
        carry_over(scope->machine, scope->state, folder, before);
        if (!oncd_source_covers(faulty->source, onc_json_string(before, "file")))
            oncd_moved_report(faulty, onc_json_string(before, "id"));
    }
}

/* Whether an object within the value names a profile that has no certificate yet. */
static gboolean
names_empty_profile(const Scope *scope, json_t *value)
{
    const char *id = onc_json_string(value, "ClientCertProvisioningProfileId"), *key;
    g_autofree char *folder = id ? oncd_provision_folder(scope->owner, id) : NULL;
    json_t *member;

    json_object_foreach (value, key, member) {
        if (names_empty_profile(scope, member))
            return TRUE;
    }
    if (!folder || !json_object_get(scope->state->provisioning, folder))
        return FALSE;
    ONC_FOREACH (const OncdStoredClient, client, scope->machine->enrolled_clients) {
        if (g_str_equal(client->folder, folder))
            return FALSE;
    }
    return TRUE;
}

/* A network that moves to another profile may be the only way to that profile's authority. */
static void
keep_replaced(const Scope *scope, const OncdReading *reading)
{
    const char *folder;
    json_t *before;

    json_object_foreach (reading->previous->provisioning, folder, before) {
        ONC_FOREACH (const OncEntry, entry, reading->document->networks) {
            const OncdNetwork *network;

            if (!has_vanished(scope, folder, before))
                break;
            network = entry->refused
                          ? NULL
                          : oncd_state_find(reading->previous, scope->owner, entry->guid);
            if (network && oncd_version_is_enrolled(network->version, folder) &&
                names_empty_profile(scope, entry->value))
                carry_over(scope->machine, scope->state, folder, before);
        }
    }
}

static void
settle_owner(const OncdMachine *machine, const GPtrArray *readings, OncdState *state,
             const char *owner)
{
    g_autoptr(GHashTable) removed = onc_string_set_new();
    const Scope scope = {machine, state, owner, removed};
    const OncdReading *faulty = NULL;

    ONC_FOREACH (OncdReading, reading, readings) {
        if (!oncd_source_concerns(reading->source, owner))
            continue;
        ONC_FOREACH (const OncEntry, entry, reading->document->provisioning) {
            if (entry->guid)
                settle_entry(&scope, reading, entry);
        }
        if (may_hide_profiles(reading))
            faulty = reading;
    }
    if (faulty)
        keep_hidden(&scope, faulty);
    ONC_FOREACH (const OncdReading, reading, readings) {
        if (oncd_source_concerns(reading->source, owner))
            keep_replaced(&scope, reading);
    }
}

void
oncd_provisioning_settle(const OncdMachine *machine, const GPtrArray *readings,
                         const OncdState *previous, OncdState *state)
{
    g_autoptr(GList) names =
        g_list_sort(g_hash_table_get_keys(machine->users), (GCompareFunc) strcmp);
    const char *folder;
    json_t *before;

    settle_owner(machine, readings, state, NULL);
    json_object_foreach (previous->provisioning, folder, before) {
        if (oncd_provision_is_import(before) && !json_object_get(state->provisioning, folder))
            carry_over(machine, state, folder, before);
    }
    for (const GList *name = names; name; name = name->next) {
        if (((const OncdUser *) g_hash_table_lookup(machine->users, name->data))->gets_policy)
            settle_owner(machine, readings, state, name->data);
    }
}

static gboolean
import_entry(const Scope *scope, const OncdSource *source, const OncEntry *entry,
             GPtrArray *findings)
{
    g_autofree char *folder = oncd_provision_folder(NULL, entry->guid);
    const json_t *before = json_object_get(scope->state->provisioning, folder);

    if (source->owner) {
        onc_findings_add(findings, ONC_SEVERITY_WARNING, "needs-all-users", entry->path,
                         entry->name,
                         _("one user's import requests no certificate; only policy and an "
                           "administrator's import for all users (--system) do"));
        return FALSE;
    }
    if (before && !oncd_provision_is_import(before)) {
        onc_findings_add(findings, ONC_SEVERITY_ERROR, "managed-by-policy", entry->path,
                         entry->name,
                         _("policy has a provisioning profile with this Id; give it another"));
        return FALSE;
    }
    if (entry->remove)
        json_object_del(scope->state->provisioning, folder);
    else
        json_object_set_new(accept_entry(scope, source, source->document, entry, findings),
                            "standalone", json_boolean(source->document->networks->len == 0));
    return TRUE;
}

gboolean
oncd_provisioning_import(const OncdMachine *machine, const OncdSource *source, OncdState *state,
                         GPtrArray *findings)
{
    const Scope scope = {.machine = machine, .state = state};
    gboolean changed = FALSE;

    ONC_FOREACH (const OncEntry, entry, source->document->provisioning) {
        if (!entry->refused)
            changed |= import_entry(&scope, source, entry, findings);
    }
    return changed;
}

static gboolean
is_used(const OncdState *state, const char *folder)
{
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        if (oncd_version_is_enrolled(network->version, folder))
            return TRUE;
    }
    return FALSE;
}

void
oncd_provisioning_drop_spent(OncdState *state, GHashTable *in_use)
{
    g_autoptr(GPtrArray) staying = g_ptr_array_new();
    const char *folder;
    json_t *record;
    void *next;

    json_object_foreach_safe (state->provisioning, next, folder, record) {
        g_autofree char *key = oncd_owner_key(NULL, onc_json_string(record, "file"));

        if (!oncd_provision_is_import(record))
            continue;
        if (g_hash_table_contains(in_use, key) || onc_json_bool(record, "standalone") ||
            is_used(state, folder))
            g_ptr_array_add(staying, g_steal_pointer(&key));
        else
            json_object_del(state->provisioning, folder);
    }
    ONC_FOREACH (char, key, staying)
        g_hash_table_add(in_use, key);
}
