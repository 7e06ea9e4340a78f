#include "policy/desire.h"

#include <glib/gi18n-lib.h>

#include "policy/certificates.h"
#include "policy/copy.h"
#include "policy/import.h"
#include "policy/moved.h"
#include "policy/provisioning.h"
#include "policy/records.h"
#include "translate/translate.h"

/* The note of a user's network that says whether its basis is a file for all users. */
#define FOR_ALL_NOTE "for_all_users"

/* What one source says of a GUID. */
typedef struct Claim {
    OncdReading *reading;
    OncdOffer offer; /* without an entry: the source cannot say, so the last accepted one counts */
    const char *guid;
    gboolean removes;
    const struct Claim *earlier;
    OncdOffer settled; /* of the latest claim: what the network has come to go by */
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
    GPtrArray *unshown; /* findings about earlier content, whose paths lead nowhere now */
} Desire;

static void
scope_clear(Scope *scope)
{
    g_ptr_array_unref(scope->claims);
    g_hash_table_unref(scope->latest);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Scope, scope_clear)

/* A file that is gone cannot hold on to what an earlier one says anew, or has said anew before. */
static gboolean
gives_way(const OncdReading *vanished, const Claim *earlier, const char *owner)
{
    const OncdNetwork *before = oncd_state_find(vanished->previous, owner, earlier->guid);

    if (!oncd_may_have_moved(vanished, owner, vanished->source->name, ONCD_REMOVED_NETWORKS,
                             earlier->guid))
        return TRUE;
    if (!before || before->origin != vanished->source->origin)
        return earlier->removes;
    for (; earlier && before->source; earlier = earlier->earlier) {
        if (oncd_source_covers(earlier->reading->source, before->source))
            return TRUE;
    }
    return FALSE;
}

static void
add_claim(Scope *scope, OncdReading *reading, const char *guid, const OncEntry *entry)
{
    const json_t *removals = json_object_get(reading->record->removals, ONCD_REMOVED_NETWORKS);
    const Claim *earlier = g_hash_table_lookup(scope->latest, guid);
    Claim *claim;

    if (reading->vanished && earlier && gives_way(reading, earlier, scope->owner))
        return;
    claim = g_new0(Claim, 1);
    claim->reading = reading;
    claim->offer = (OncdOffer){reading->document, entry, reading->record->input};
    claim->guid = guid;
    claim->removes = json_object_get(removals, guid) != NULL;
    claim->earlier = earlier;
    g_ptr_array_add(scope->claims, claim);
    g_hash_table_insert(scope->latest, (gpointer) guid, claim);
}

static gboolean
has_claimed(const Scope *scope, const OncdReading *reading, const char *guid)
{
    const Claim *latest = g_hash_table_lookup(scope->latest, guid);

    return latest && latest->reading == reading;
}

static gboolean
is_in_scope(const OncdNetwork *network, const Scope *scope, const OncdReading *reading)
{
    return network->origin == reading->source->origin &&
           g_strcmp0(network->owner, scope->owner) == 0;
}

static gboolean
may_have_taken(const OncdReading *reading, const OncdNetwork *network)
{
    return network->version && !reading->vanished &&
           oncd_may_have_moved(reading, network->owner, network->source, ONCD_REMOVED_NETWORKS,
                               network->guid);
}

static void
claim_networks(const Desire *desire, Scope *scope, OncdReading *reading)
{
    /* Whether a fault hides if the file still has what it had. */
    gboolean is_own = oncd_entries_are_incomplete(reading->document, reading->document->networks);
    const char *guid;
    json_t *unused;

    ONC_FOREACH (const OncEntry, entry, reading->document->networks) {
        if (entry->guid)
            add_claim(scope, reading, entry->guid, entry);
    }
    json_object_foreach (json_object_get(reading->record->removals, ONCD_REMOVED_NETWORKS), guid,
                         unused) {
        if (!has_claimed(scope, reading, guid))
            add_claim(scope, reading, guid, NULL);
    }
    if (!oncd_entries_are_incomplete(reading->source->document,
                                     reading->source->document->networks))
        return;
    ONC_FOREACH (const OncdNetwork, network, desire->previous->networks) {
        if (is_in_scope(network, scope, reading) && !has_claimed(scope, reading, network->guid) &&
            ((is_own && network->source && oncd_source_covers(reading->source, network->source)) ||
             may_have_taken(reading, network)))
            add_claim(scope, reading, network->guid, NULL);
    }
}

static Scope
gather_scope(const Desire *desire, const char *owner)
{
    Scope scope = {owner, g_ptr_array_new_with_free_func(g_free),
                   g_hash_table_new(g_str_hash, g_str_equal)};

    ONC_FOREACH (OncdReading, reading, desire->readings) {
        if (oncd_source_concerns(reading->source, owner))
            claim_networks(desire, &scope, reading);
    }
    return scope;
}

/* What the device's network with this GUID goes by, or NULL if it has none. Without an entry if
 * only its installed version is left. */
static const OncdOffer *
find_device_offer(const Desire *desire, const char *guid)
{
    const Claim *claim = g_hash_table_lookup(desire->device.latest, guid);
    const OncdNetwork *shared = claim ? oncd_state_find(desire->state, NULL, guid) : NULL;

    return shared && (claim->settled.entry || shared->version) ? &claim->settled : NULL;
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

static GPtrArray *
findings_of(const Desire *desire, const OncdReading *reading)
{
    return oncd_reading_is_held(reading) ? desire->unshown : reading->record->findings;
}

static void
mark_stale(OncdNetwork *network, const OncdReading *reading)
{
    const OncFinding *cause =
        onc_findings_first(reading->source->document->findings, ONC_SEVERITY_ERROR);

    if (network->version)
        oncd_network_set_status(network, ONCD_NETWORK_STALE, cause ? cause->message : NULL);
}

static void
translate(Desire *desire, const OncdOffer *offer, OncdNetwork *network, GPtrArray *findings)
{
    const OncdOffer *device = network->owner ? find_device_offer(desire, network->guid) : NULL;

    /* Without the device's entry, the result would lack what that enforces. */
    if (device && !device->entry)
        oncd_network_set_status(
            network, network->version ? ONCD_NETWORK_STALE : ONCD_NETWORK_WAITING,
            _("device policy has this network too, and its entry cannot be read"));
    else
        oncd_translate(&desire->surroundings, offer, device, network, findings);
}

static OncdNetwork *
follow_claim(Desire *desire, const Scope *scope, const Claim *claim, const OncdNetwork *before)
{
    const OncdSource *source = claim->reading->source;
    const OncEntry *entry = claim->offer.entry;
    OncdNetwork *network = before ? oncd_network_copy(before)
                                  : oncd_network_new(source->origin, scope->owner, claim->guid);

    if (!entry) {
        mark_stale(network, claim->reading);
        return network;
    }
    onc_set_string(&network->source, source->name);
    if (!network->version) {
        onc_set_string(&network->name, entry->name);
        onc_set_string(&network->type, onc_json_string(entry->value, "Type"));
    }
    if (!entry->refused && awaits_login(desire, scope->owner)) {
        oncd_network_set_status(network, ONCD_NETWORK_WAITING, _("it is installed at login"));
        oncd_network_set_version(network, NULL);
        oncd_input_set(&network->basis.own, claim->offer.input);
    } else {
        translate(desire, &claim->offer, network, findings_of(desire, claim->reading));
    }
    if (scope->owner && network->basis.own == claim->offer.input)
        json_object_set_new(network->notes, FOR_ALL_NOTE, json_boolean(!source->owner));
    return network;
}

/* Takes a refused network's last accepted entry through today's merge, choices and translation. If
 * that entry is lost or no longer translates, the installed version stays. */
static OncdOffer
follow_last_accepted(Desire *desire, OncdNetwork *network)
{
    OncdOffer offer = oncd_offer_from_input(network->basis.own, network->guid);
    g_autofree char *reason = g_strdup(network->reason);

    if (offer.entry && !awaits_login(desire, network->owner))
        translate(desire, &offer, network, desire->unshown);
    oncd_network_set_status(network, network->version ? ONCD_NETWORK_STALE : ONCD_NETWORK_REFUSED,
                            reason);
    return offer;
}

static void
note_replaced(const Desire *desire, const Claim *winner)
{
    for (const Claim *claim = winner->earlier; claim; claim = claim->earlier) {
        if (!claim->offer.entry || claim->offer.entry->refused)
            continue;
        claim->reading->something_applied = TRUE;
        onc_findings_add(findings_of(desire, claim->reading), ONC_SEVERITY_INFO, "replaced",
                         claim->offer.entry->path, claim->offer.entry->name,
                         _("the entry with this GUID in %s takes its place"),
                         winner->reading->source->name);
    }
}

/* Takes the network. Returns what it goes by. */
static OncdOffer
accept_claim(Desire *desire, const Claim *claim, OncdNetwork *network)
{
    OncdOffer offer = claim->offer;

    if (network->status == ONCD_NETWORK_STALE || network->status == ONCD_NETWORK_REFUSED)
        offer = follow_last_accepted(desire, network);
    else if (!offer.entry || offer.entry->refused)
        offer = oncd_offer_from_input(network->basis.own, network->guid);
    if (oncd_reading_is_held(claim->reading))
        mark_stale(network, claim->reading);
    oncd_state_add(desire->state, network);
    return offer;
}

static gboolean
had_last_version(const OncdReading *reading, const OncdNetwork *before)
{
    const OncdInput *accepted = before ? before->basis.own : NULL;
    /* An entry that has waited for a login may be the very one that is now refused. */
    gboolean has_older = accepted && !oncd_input_equal(accepted, reading->record->input);

    return before && (before->version || has_older) &&
           (oncd_source_covers(reading->source, before->source) || may_have_taken(reading, before));
}

/* Another user's network that last went by a file for all users, or NULL. */
static const OncdNetwork *
find_fellow(const Desire *desire, const char *guid)
{
    const OncdNetwork *fellow = oncd_state_find(desire->previous, ONCD_ANY_USER, guid);
    GHashTableIter iter;
    gpointer name;

    g_hash_table_iter_init(&iter, desire->surroundings.machine->users);
    while (!fellow || !onc_json_bool(fellow->notes, FOR_ALL_NOTE)) {
        if (!g_hash_table_iter_next(&iter, &name, NULL))
            return NULL;
        fellow = oncd_state_find(desire->previous, name, guid);
    }
    return fellow;
}

/* What a user's network starts from: what they had given their copy of the device's, and the last
 * accepted entry that the other users have. `before` may be NULL. */
static OncdNetwork *
inherit(const Desire *desire, const Scope *scope, const Claim *claim, const OncdNetwork *before)
{
    OncdNetwork *heir = oncd_network_new(ONC_ORIGIN_USER_POLICY, scope->owner, claim->guid);
    const OncdNetwork *fellow = find_fellow(desire, claim->guid);

    if (before && oncd_network_is_own_copy(before))
        oncd_network_set_settings(heir, before->settings);
    if (fellow) {
        heir->source = g_strdup(fellow->source);
        oncd_basis_set(&heir->basis, &fellow->basis);
    }
    return heir;
}

/* The last file wins. If its entry is bad, the last good version stays: the installed one if it is
 * that file's, else what an earlier file says now. */
static void
settle_guid(Desire *desire, const Scope *scope, Claim *latest)
{
    const OncdNetwork *before = oncd_state_find(desire->previous, scope->owner, latest->guid);
    g_autoptr(OncdNetwork) heir = NULL;
    const Claim *claim = latest;
    gboolean good = FALSE;

    if (!before || before->origin != claim->reading->source->origin)
        before = heir = scope->owner ? inherit(desire, scope, claim, before) : NULL;
    for (; !claim->removes; claim = claim->earlier) {
        g_autoptr(OncdNetwork) network = follow_claim(desire, scope, claim, before);

        good = network->status == ONCD_NETWORK_APPLIED || network->status == ONCD_NETWORK_WAITING;
        if (good || had_last_version(claim->reading, before) || !claim->earlier ||
            claim->earlier->removes) {
            latest->settled = accept_claim(desire, claim, g_steal_pointer(&network));
            break;
        }
    }
    claim->reading->something_applied |= claim->offer.entry && (good || claim->offer.entry->remove);
    note_replaced(desire, claim);
}

static void
settle_scope(Desire *desire, const Scope *scope, gboolean only_own_files)
{
    ONC_FOREACH (Claim, claim, scope->claims) {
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
    ONC_FOREACH (const OncdReading, reading, desire->readings) {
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

/* A user's copy of a network of device policy lasts while it has something of theirs in it, and
 * until user policy installs that network for them. */
static void
settle_own_copy(Desire *desire, const OncdNetwork *before)
{
    const OncdNetwork *own = oncd_state_find(desire->state, before->owner, before->guid);
    const OncdOffer *offer = find_device_offer(desire, before->guid);
    OncdNetwork *copy;

    if (!offer || (own && own->version))
        return;
    copy = oncd_copy_follow(&desire->surroundings, offer, before);
    if (copy)
        oncd_state_add(desire->state, copy);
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
    OncdState *state = oncd_state_new();
    g_autoptr(GPtrArray) readings = oncd_readings_new(sources, previous, state);
    g_autoptr(GPtrArray) unshown = onc_findings_new();
    Desire desire = {
        .previous = previous, .state = state, .readings = readings, .unshown = unshown};

    json_decref(state->notes);
    state->notes = json_deep_copy(previous->notes);
    ONC_FOREACH (OncdReading, reading, readings)
        oncd_certificates_settle(reading, previous, state);
    oncd_provisioning_settle(machine, readings, previous, state);

    oncd_surroundings_init(&desire.surroundings, machine, state);
    desire.device = gather_scope(&desire, NULL);
    settle_scope(&desire, &desire.device, FALSE);
    settle_users(&desire);
    ONC_FOREACH (const OncdNetwork, network, previous->networks) {
        if (network->owner && network->origin != ONC_ORIGIN_IMPORT)
            settle_own_copy(&desire, network);
    }
    ONC_FOREACH (const OncdReading, reading, readings) {
        if (reading->source->origin == ONC_ORIGIN_USER_POLICY)
            drop_repeated_findings(reading->record);
        oncd_record_outcome(reading->record, reading->source,
                            reading->something_applied && !oncd_reading_is_held(reading));
    }
    oncd_imports_carry_over(&desire.surroundings, previous, state);

    scope_clear(&desire.device);
    oncd_surroundings_clear(&desire.surroundings);
    return state;
}
