#include "policy/moved.h"

#include <glib/gi18n-lib.h>

#include "translate/translate.h"

/* A restriction that is kept by mistake can be lifted, but this one deletes users' profiles. */
#define EPHEMERAL "UserCreatedNetworkConfigurationsAreEphemeral"

static const GPtrArray *
entries_of(const OncDocument *document, const char *kind)
{
    return g_str_equal(kind, ONCD_REMOVED_NETWORKS) ? document->networks : document->certificates;
}

static gboolean
has_fault(const OncdReading *reading)
{
    return !reading->vanished &&
           onc_findings_first(reading->source->document->findings, ONC_SEVERITY_ERROR);
}

static gboolean
has_changed(const OncdReading *reading)
{
    const OncdSourceRecord *before = reading->before;

    return !before || before->status == ONCD_SOURCE_APPLIED ||
           g_strcmp0(before->sha256, reading->source->sha256) != 0;
}

void
oncd_moved_set_baselines(const GPtrArray *readings)
{
    gboolean faulty[ONC_ORIGIN_IMPORT] = {FALSE};
    gboolean newly_faulty[ONC_ORIGIN_IMPORT] = {FALSE};

    ONC_FOREACH (const OncdReading, reading, readings) {
        faulty[reading->source->origin] |= has_fault(reading);
        newly_faulty[reading->source->origin] |= has_fault(reading) && has_changed(reading);
    }
    ONC_FOREACH (OncdReading, reading, readings) {
        OncOrigin origin = reading->source->origin;

        if (!reading->before)
            continue;
        reading->baseline = faulty[origin] && !newly_faulty[origin] ? reading->before->baseline
                                                                    : reading->before->input;
        /* The first release kept no input, so what is read now has to stand for it. */
        if (faulty[origin])
            oncd_input_set(&reading->record->baseline,
                           reading->before->input ? reading->baseline : reading->record->input);
    }
}

/* `input` may be NULL. */
static const OncEntry *
find_entry(OncdInput *input, const char *kind, const char *guid)
{
    if (!input || !input->document)
        return NULL;
    if (g_str_equal(kind, ONCD_REMOVED_NETWORKS))
        return oncd_input_entry(input, guid);
    ONC_FOREACH (const OncEntry, entry, input->document->certificates) {
        if (g_strcmp0(entry->guid, guid) == 0)
            return entry;
    }
    return NULL;
}

static const char *
fingerprint_in(const OncdInput *input, const char *guid)
{
    const OncEntry *entry = onc_document_certificate(input->document, guid);

    return entry ? entry->certificate->fingerprint : NULL;
}

/* Whether `other` has the same entry as `input`, with the same certificates behind it. */
static gboolean
says_the_same(OncdInput *input, OncdInput *other, const char *kind, const OncEntry *entry)
{
    const OncEntry *theirs = find_entry(other, kind, entry->guid);
    g_autoptr(GHashTable) references = g_hash_table_new(g_str_hash, g_str_equal);
    GHashTableIter iter;
    gpointer guid;

    if (!theirs || !json_equal(entry->value, theirs->value))
        return FALSE;
    oncd_collect_references(entry->value, references);
    g_hash_table_iter_init(&iter, references);
    while (g_hash_table_iter_next(&iter, &guid, NULL)) {
        if (g_strcmp0(fingerprint_in(input, guid), fingerprint_in(other, guid)) != 0)
            return FALSE;
    }
    return TRUE;
}

/* Whether the entry was already there, outranked, and is not simply what `from` had. */
static gboolean
was_outranked(const OncdReading *reading, const OncEntry *entry, const char *from, const char *kind)
{
    ONC_FOREACH (const OncdSourceRecord, record, reading->previous->sources) {
        if (record->origin == reading->source->origin && g_strcmp0(record->name, from) == 0 &&
            says_the_same(reading->record->input, record->input, kind, entry))
            return FALSE;
    }
    return says_the_same(reading->record->input, reading->baseline, kind, entry);
}

gboolean
oncd_may_have_moved(const OncdReading *reading, const char *owner, const char *from,
                    const char *kind, const char *guid)
{
    gboolean said_anew = FALSE;

    ONC_FOREACH (const OncdReading, other, reading->all) {
        const OncEntry *entry = other != reading && oncd_source_concerns(other->source, owner)
                                    ? find_entry(other->record->input, kind, guid)
                                    : NULL;

        if (!entry)
            continue;
        if (oncd_source_covers(other->source, from))
            return FALSE;
        /* A held file says nothing new, but still outranks what an earlier one says. */
        if (!oncd_reading_is_held(other))
            said_anew |= !entry->refused && !was_outranked(other, entry, from, kind);
        else if (!other->vanished)
            said_anew = FALSE;
    }
    return !said_anew;
}

void
oncd_moved_report(const OncdReading *reading, const char *name)
{
    onc_findings_add(reading->record->findings, ONC_SEVERITY_WARNING, "still-in-force", NULL, NULL,
                     _("what another file said of \"%.200s\" stays in force, as it may have moved "
                       "here; mend or remove this file"),
                     name);
}

static gboolean
may_hide(const OncdReading *reading, const char *kind, const char *guid)
{
    const OncDocument *document = reading->source->document;
    const OncEntry *entry =
        document->refused ? NULL : find_entry(reading->record->input, kind, guid);

    if (entry)
        return entry->refused;
    return !reading->vanished && oncd_entries_are_incomplete(document, entries_of(document, kind));
}

static gboolean
is_from_folder(const OncdReading *reading, OncOrigin origin, const char *file)
{
    return origin == reading->source->origin &&
           oncd_state_find_source(reading->previous, origin, reading->source->owner, file);
}

/* Whether a file of the folder gave it after all, so that its removal was not in force. */
static gboolean
was_given(const OncdReading *reading, const char *kind, const char *guid)
{
    if (g_str_equal(kind, ONCD_REMOVED_CERTIFICATES)) {
        const OncdCertificateRecord *record = oncd_state_find_certificate(
            reading->previous, oncd_source_scope(reading->source), guid);

        return record && is_from_folder(reading, record->origin, record->source);
    }
    ONC_FOREACH (const OncdNetwork, network, reading->previous->networks) {
        if (g_str_equal(network->guid, guid) && network->version &&
            is_from_folder(reading, network->origin, network->source))
            return TRUE;
    }
    return FALSE;
}

static void
keep_removals(const OncdReading *reading, const OncdSourceRecord *before, const char *kind)
{
    const char *owner = oncd_source_scope(reading->source);
    const char *guid;
    json_t *is_own;

    json_object_foreach (json_object_get(before->removals, kind), guid, is_own) {
        gboolean is_same_file = before == reading->before;

        if ((is_same_file && json_is_true(is_own)) ||
            !(may_hide(reading, kind, guid) || (is_same_file && reading->vanished)) ||
            json_object_get(json_object_get(reading->record->removals, kind), guid) ||
            !oncd_may_have_moved(reading, owner, before->name, kind, guid) ||
            was_given(reading, kind, guid))
            continue;
        json_object_set_new(onc_json_ensure_object(reading->record->removals, kind), guid,
                            json_false());
        oncd_moved_report(reading, guid);
    }
}

void
oncd_moved_keep_removals(const GPtrArray *readings)
{
    ONC_FOREACH (const OncdReading, reading, readings) {
        const OncdSource *source = reading->source;

        if (!onc_findings_first(source->document->findings, ONC_SEVERITY_ERROR))
            continue;
        ONC_FOREACH (const OncdSourceRecord, before, reading->previous->sources) {
            if (before->origin != source->origin || g_strcmp0(before->owner, source->owner) != 0)
                continue;
            keep_removals(reading, before, ONCD_REMOVED_NETWORKS);
            keep_removals(reading, before, ONCD_REMOVED_CERTIFICATES);
        }
    }
}

/* A record from the first release has its restrictions, but no input. */
static const json_t *
baseline_global(const OncdReading *reading)
{
    if (reading->baseline && reading->baseline->document)
        return reading->baseline->document->global;
    return reading->before && !reading->before->input ? reading->before->global : NULL;
}

gboolean
oncd_may_stay_in_force(const GPtrArray *readings, const char *key, const json_t *value)
{
    ONC_FOREACH (const OncdReading, reading, readings) {
        const json_t *own = json_object_get(reading->record->global, key);

        if (own && !oncd_reading_is_held(reading) && !reading->document->global_refused &&
            !json_equal(own, json_object_get(baseline_global(reading), key)))
            return FALSE;
    }
    return !g_str_equal(key, EPHEMERAL) || !json_is_true(value);
}

void
oncd_moved_keep_global(const GPtrArray *readings, const OncdState *previous, OncdState *state)
{
    const char *key;
    json_t *value;

    ONC_FOREACH (const OncdReading, reading, readings) {
        const OncDocument *document = reading->source->document;

        if (reading->source->origin != ONC_ORIGIN_DEVICE_POLICY || reading->vanished ||
            !(document->refused || document->global_refused))
            continue;
        json_object_foreach (previous->global, key, value) {
            if (json_equal(value, json_object_get(state->global, key)) ||
                !oncd_may_stay_in_force(readings, key, value))
                continue;
            json_object_set(state->global, key, value);
            oncd_moved_report(reading, key);
        }
    }
}
