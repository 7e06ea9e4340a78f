#include "policy/desire.h"

#include <glib/gi18n-lib.h>

#include "policy/global.h"
#include "policy/import.h"
#include "policy/records.h"
#include "translate/choices.h"
#include "translate/credentials.h"
#include "translate/translate.h"

/* One source during a pass. */
typedef struct {
    const OncdSource *source;
    OncdSourceRecord *record;
    gboolean something_applied;
} Reading;

/* What one source says of a GUID. */
typedef struct Claim {
    Reading *reading;
    OncdOffer offer; /* without an entry: the source cannot say, so what it installed stays */
    const char *guid;
    const struct Claim *earlier;
} Claim;

/* The claims for the device, or for one user. */
typedef struct {
    const char *owner;
    GPtrArray *claims;  /* in the order of the files */
    GHashTable *latest; /* by GUID */
} Scope;

typedef struct {
    const OncdState *previous;
    OncdState *state;
    GPtrArray *readings;
    OncdSurroundings surroundings;
    Scope device;
} Desire;

static void
scope_clear(Scope *scope)
{
    g_ptr_array_unref(scope->claims);
    g_hash_table_unref(scope->latest);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Scope, scope_clear)

static void
add_claim(Scope *scope, Reading *reading, const char *guid, const OncEntry *entry)
{
    Claim *claim = g_new0(Claim, 1);

    claim->reading = reading;
    claim->offer = (OncdOffer){reading->source->document, entry};
    claim->guid = guid;
    claim->earlier = g_hash_table_lookup(scope->latest, guid);
    g_ptr_array_add(scope->claims, claim);
    g_hash_table_insert(scope->latest, (gpointer) guid, claim);
}

/* Whether something that the source installed may be missing from it only through a fault: the
 * file cannot be read, or an entry has lost its GUID. */
static gboolean
is_incomplete(const OncDocument *document, const GPtrArray *entries)
{
    ONC_FOREACH (const OncEntry, entry, entries) {
        const char *repeated = onc_json_string(entry->value, "GUID");

        if (!entry->guid && !(repeated && *repeated))
            return TRUE;
    }
    return document->refused;
}

static void
claim_networks(const Desire *desire, Scope *scope, Reading *reading)
{
    const OncdSource *source = reading->source;

    ONC_FOREACH (const OncEntry, entry, source->document->networks) {
        if (entry->guid)
            add_claim(scope, reading, entry->guid, entry);
    }
    if (!is_incomplete(source->document, source->document->networks))
        return;
    ONC_FOREACH (const OncdNetwork, network, desire->previous->networks) {
        const Claim *latest = g_hash_table_lookup(scope->latest, network->guid);

        if (network->origin == source->origin && g_strcmp0(network->owner, scope->owner) == 0 &&
            oncd_source_covers(source, network->source) &&
            !(latest && (latest->reading == reading || !network->source)))
            add_claim(scope, reading, network->guid, NULL);
    }
}

static gboolean
concerns(const OncdSource *source, const char *owner)
{
    if (source->origin == ONC_ORIGIN_DEVICE_POLICY)
        return !owner;
    return owner && (!source->owner || g_str_equal(source->owner, owner));
}

static Scope
gather_scope(const Desire *desire, const char *owner)
{
    Scope scope = {owner, g_ptr_array_new_with_free_func(g_free),
                   g_hash_table_new(g_str_hash, g_str_equal)};

    ONC_FOREACH (Reading, reading, desire->readings) {
        if (concerns(reading->source, owner))
            claim_networks(desire, &scope, reading);
    }
    return scope;
}

static const OncdOffer *
device_offer_for(const Desire *desire, const Scope *scope, const char *guid)
{
    const Claim *claim = scope->owner ? g_hash_table_lookup(desire->device.latest, guid) : NULL;
    const OncEntry *entry = claim ? claim->offer.entry : NULL;

    return entry && !entry->refused && !entry->remove ? &claim->offer : NULL;
}

static gboolean
awaits_login(const Desire *desire, const char *owner)
{
    const OncdUser *user;

    if (!owner)
        return FALSE;
    user = g_hash_table_lookup(desire->surroundings.machine->users, owner);
    return !user || !user->gets_policy;
}

static void
keep_installed(OncdNetwork *network, const Claim *claim)
{
    const OncFinding *cause =
        onc_findings_first(claim->offer.document->findings, ONC_SEVERITY_ERROR);

    if (network->version)
        oncd_network_set_status(network, ONCD_NETWORK_STALE, cause ? cause->message : NULL);
}

static OncdNetwork *
follow_claim(Desire *desire, const Scope *scope, const Claim *claim, const OncdNetwork *before)
{
    const OncdSource *source = claim->reading->source;
    const OncEntry *entry = claim->offer.entry;
    OncdNetwork *network = before ? oncd_network_copy(before)
                                  : oncd_network_new(source->origin, scope->owner, claim->guid);

    if (entry)
        onc_set_string(&network->source, source->name);
    if (entry && !entry->refused && awaits_login(desire, scope->owner)) {
        onc_set_string(&network->name, entry->name);
        onc_set_string(&network->type, onc_json_string(entry->value, "Type"));
        oncd_network_set_status(network, ONCD_NETWORK_WAITING, _("it is installed at login"));
        oncd_network_set_version(network, NULL);
    } else if (entry) {
        oncd_translate(&desire->surroundings, &claim->offer,
                       device_offer_for(desire, scope, claim->guid), network,
                       claim->reading->record->findings);
    } else {
        keep_installed(network, claim);
    }
    return network;
}

static gboolean
is_removal(const Claim *claim)
{
    return claim->offer.entry && claim->offer.entry->remove && !claim->offer.entry->refused;
}

static void
note_replaced(const Claim *winner)
{
    for (const Claim *claim = winner->earlier; claim; claim = claim->earlier) {
        if (!claim->offer.entry || claim->offer.entry->refused)
            continue;
        claim->reading->something_applied = TRUE;
        onc_findings_add(claim->reading->record->findings, ONC_SEVERITY_INFO, "replaced",
                         claim->offer.entry->path, claim->offer.entry->name,
                         _("the entry with this GUID in %s takes its place"),
                         winner->reading->source->name);
    }
}

/* The last file wins. If its entry is bad, the last good version stays: that of the same file if
 * there is one, else what an earlier file says now. */
static void
settle_guid(Desire *desire, const Scope *scope, const Claim *claim)
{
    const OncdNetwork *before = oncd_state_find(desire->previous, scope->owner, claim->guid);

    if (before && before->origin != claim->reading->source->origin)
        before = NULL;
    for (; !is_removal(claim); claim = claim->earlier) {
        g_autoptr(OncdNetwork) network = follow_claim(desire, scope, claim, before);
        gboolean good =
            network->status == ONCD_NETWORK_APPLIED || network->status == ONCD_NETWORK_WAITING;
        gboolean had_own_version =
            before && before->version && oncd_source_covers(claim->reading->source, before->source);

        if (good || had_own_version || !claim->earlier || is_removal(claim->earlier)) {
            claim->reading->something_applied |= good && claim->offer.entry;
            oncd_state_add(desire->state, g_steal_pointer(&network));
            note_replaced(claim);
            return;
        }
    }
    claim->reading->something_applied = TRUE;
    note_replaced(claim);
}

static void
settle_scope(Desire *desire, const Scope *scope, gboolean only_own_files)
{
    ONC_FOREACH (const Claim, claim, scope->claims) {
        if (g_hash_table_lookup(scope->latest, claim->guid) == claim &&
            (!only_own_files || claim->reading->source->owner))
            settle_guid(desire, scope, claim);
    }
}

static void
settle_users(Desire *desire)
{
    g_autoptr(GPtrArray) owners = g_ptr_array_new();
    const char *last = NULL;
    GHashTableIter iter;
    OncdUser *user;

    g_hash_table_iter_init(&iter, desire->surroundings.machine->users);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &user)) {
        if (user->gets_policy)
            g_ptr_array_add(owners, user->name);
    }
    if (owners->len == 0)
        g_ptr_array_add(owners, (gpointer) ONCD_ANY_USER);
    ONC_FOREACH (const Reading, reading, desire->readings) {
        if (reading->source->owner)
            g_ptr_array_add(owners, reading->source->owner);
    }
    g_ptr_array_sort(owners, onc_compare_strings);

    ONC_FOREACH (const char, owner, owners) {
        if (g_strcmp0(owner, last) != 0) {
            g_auto(Scope) scope = gather_scope(desire, owner);

            settle_scope(desire, &scope,
                         awaits_login(desire, owner) && !g_str_equal(owner, ONCD_ANY_USER));
        }
        last = owner;
    }
}

/* A user's copy of a network of device policy lasts while it has something of theirs in it. Its
 * findings are the device's once more, or quote the user, so they are dropped. */
static void
settle_own_copy(Desire *desire, const OncdNetwork *before)
{
    const OncdNetwork *shared = oncd_state_find(desire->state, NULL, before->guid);
    const Claim *claim = g_hash_table_lookup(desire->device.latest, before->guid);
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(OncdNetwork) copy = NULL;

    if (!shared || !shared->version || json_object_size(before->settings) == 0 ||
        oncd_state_find(desire->state, before->owner, before->guid))
        return;
    while (claim && !oncd_source_covers(claim->reading->source, shared->source))
        claim = claim->earlier;
    copy = oncd_network_copy(before);
    onc_set_string(&copy->source, shared->source);
    if (!claim || !claim->offer.entry || claim->offer.entry->refused)
        oncd_network_set_status(copy, shared->status, shared->reason);
    else if (oncd_credentials_can_be_own(claim->offer.entry->value))
        oncd_translate(&desire->surroundings, &claim->offer, NULL, copy, findings);
    else
        return;
    /* Credentials that are refused must not cost the connection that the earlier ones made. */
    if (onc_findings_find(findings, "settings-ignored") && before->version) {
        oncd_network_set_version(copy, before->version);
        oncd_state_add(desire->state, g_steal_pointer(&copy));
        return;
    }
    if (copy->status == ONCD_NETWORK_APPLIED && copy->version)
        oncd_choices_prune(copy->version->effective, copy->settings);
    if (json_object_size(copy->settings) > 0)
        oncd_state_add(desire->state, g_steal_pointer(&copy));
}

static void
keep_certificate(Desire *desire, const OncdSource *source, const OncdCertificateRecord *record)
{
    if (record && record->origin == source->origin && oncd_source_covers(source, record->source))
        oncd_state_add_certificate(desire->state, oncd_certificate_record_copy(record));
}

static void
settle_certificates(Desire *desire, Reading *reading)
{
    const OncdSource *source = reading->source;
    gboolean may_trust = source->origin == ONC_ORIGIN_DEVICE_POLICY;
    const char *owner = may_trust || source->owner ? source->owner : ONCD_ANY_USER;

    if (is_incomplete(source->document, source->document->certificates)) {
        ONC_FOREACH (const OncdCertificateRecord, record, desire->previous->certificates)
            keep_certificate(desire, source, record);
    }
    ONC_FOREACH (const OncEntry, entry, source->document->certificates) {
        OncdCertificateRecord *earlier;

        if (!entry->guid)
            continue;
        reading->something_applied |= !entry->refused;
        if (entry->refused)
            keep_certificate(desire, source,
                             oncd_state_find_certificate(desire->previous, owner, entry->guid));
        else if (!entry->remove)
            oncd_record_certificate(desire->state, source, entry, may_trust);
        else if ((earlier = oncd_state_find_certificate(desire->state, owner, entry->guid)))
            oncd_state_remove_certificate(desire->state, earlier);
    }
    oncd_record_idle_certificates(source, may_trust, reading->record->findings);
}

/* A later file overrides an earlier one field by field. */
static void
settle_global(Desire *desire, Reading *reading)
{
    const OncDocument *document = reading->source->document;
    OncdSourceRecord *record = reading->record;
    g_autoptr(GPtrArray) findings = onc_findings_new();

    if (reading->source->origin != ONC_ORIGIN_DEVICE_POLICY)
        return;
    if (document->refused || document->global_refused) {
        ONC_FOREACH (const OncdSourceRecord, before, desire->previous->sources) {
            if (before->global && (oncd_source_covers(reading->source, before->name) ||
                                   g_str_has_suffix(before->name, "/"))) {
                record->global = record->global ? record->global : json_object();
                json_object_update(record->global, before->global);
            }
        }
    } else if (document->global) {
        record->global = json_incref(document->global);
        reading->something_applied = TRUE;
        oncd_global_check(document->global, findings);
        onc_findings_extend(record->findings, findings, "GlobalNetworkConfiguration");
    }
    if (record->global)
        json_object_update(desire->state->global, record->global);
}

/* User policy is translated once for each user, mostly with the same findings. */
static void
drop_repeated_findings(OncdSourceRecord *record)
{
    g_autoptr(GHashTable) seen = onc_string_set_new();
    g_autoptr(GPtrArray) all = g_steal_pointer(&record->findings);

    record->findings = onc_findings_new();
    ONC_FOREACH (const OncFinding, finding, all) {
        if (g_hash_table_add(seen, onc_finding_format(finding, "", FALSE)))
            onc_findings_add_copy(record->findings, finding, NULL);
    }
}

OncdState *
oncd_desire(const OncdMachine *machine, const GPtrArray *sources, const OncdState *previous)
{
    g_autoptr(GPtrArray) readings = g_ptr_array_new_with_free_func(g_free);
    Desire desire = {.previous = previous, .state = oncd_state_new(), .readings = readings};

    json_decref(desire.state->notes);
    desire.state->notes = json_incref(previous->notes);
    ONC_FOREACH (const OncdSource, source, sources) {
        const Reading reading = {source, oncd_record_source(desire.state, source), FALSE};

        g_ptr_array_add(readings, g_memdup2(&reading, sizeof reading));
    }
    ONC_FOREACH (Reading, reading, readings) {
        settle_global(&desire, reading);
        settle_certificates(&desire, reading);
    }

    oncd_surroundings_init(&desire.surroundings, machine, desire.state->global);
    desire.device = gather_scope(&desire, NULL);
    settle_scope(&desire, &desire.device, FALSE);
    settle_users(&desire);
    ONC_FOREACH (const OncdNetwork, network, previous->networks) {
        if (oncd_network_is_own_copy(network))
            settle_own_copy(&desire, network);
    }
    ONC_FOREACH (const Reading, reading, readings) {
        if (reading->source->origin == ONC_ORIGIN_USER_POLICY)
            drop_repeated_findings(reading->record);
        oncd_record_outcome(reading->record, reading->something_applied);
    }
    oncd_imports_carry_over(&desire.surroundings, previous, desire.state);

    scope_clear(&desire.device);
    oncd_surroundings_clear(&desire.surroundings);
    return desire.state;
}
