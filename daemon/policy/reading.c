#include "policy/reading.h"

#include <glib/gi18n-lib.h>

#include "policy/global.h"
#include "policy/moved.h"
#include "policy/records.h"

static void
reading_free(gpointer data)
{
    OncdReading *reading = data;

    g_clear_pointer(&reading->vanished, oncd_source_free);
    g_free(reading);
}

gboolean
oncd_reading_is_held(const OncdReading *reading)
{
    return reading->source->document->refused;
}

gboolean
oncd_entries_are_incomplete(const OncDocument *document, const GPtrArray *entries)
{
    ONC_FOREACH (const OncEntry, entry, entries) {
        const char *repeated = onc_json_string(entry->value, "GUID");

        if (!entry->guid && !(repeated && *repeated))
            return TRUE;
    }
    return document->refused;
}

/* A removal that a fault has spoilt stays in force, as any other entry's last good version does. */
static void
list_removals(OncdReading *reading, const char *kind, const GPtrArray *entries)
{
    json_t *earlier = reading->before ? json_object_get(reading->before->removals, kind) : NULL;
    gboolean is_incomplete = oncd_entries_are_incomplete(reading->document, entries);
    g_autoptr(json_t) guids = json_object();
    const char *guid;
    json_t *is_own;

    json_object_foreach (earlier, guid, is_own) {
        if (is_incomplete && json_is_true(is_own))
            json_object_set(guids, guid, is_own);
    }
    ONC_FOREACH (const OncEntry, entry, entries) {
        if (!entry->guid)
            continue;
        if (entry->remove ||
            (entry->refused && json_is_true(json_object_get(earlier, entry->guid))))
            json_object_set_new(guids, entry->guid, json_true());
        else
            json_object_del(guids, entry->guid);
    }
    if (json_object_size(guids) > 0)
        json_object_set(reading->record->removals, kind, guids);
}

static OncdReading *
add_reading(GPtrArray *readings, const OncdSource *source, const OncdState *previous,
            OncdState *state)
{
    const OncdSourceRecord *before =
        oncd_state_find_source(previous, source->origin, source->owner, source->name);
    OncdSourceRecord *record = oncd_record_source(state, source);
    OncdReading *reading = g_new0(OncdReading, 1);

    *reading = (OncdReading){.source = source,
                             .record = record,
                             .previous = previous,
                             .before = before,
                             .all = readings,
                             .document = source->document};
    g_ptr_array_add(readings, reading);
    oncd_input_set(&record->input,
                   oncd_reading_is_held(reading) && before ? before->input : source->input);
    if (record->input && record->input->document)
        reading->document = record->input->document;
    record->removals = json_object();
    list_removals(reading, ONCD_REMOVED_NETWORKS, reading->document->networks);
    list_removals(reading, ONCD_REMOVED_CERTIFICATES, reading->document->certificates);
    return reading;
}

/* The source that cannot be read and may be what became of a file that is gone, or NULL. */
static const OncdSource *
find_successor(const GPtrArray *sources, const OncdSourceRecord *gone)
{
    const OncdSource *successor = NULL;

    ONC_FOREACH (const OncdSource, source, sources) {
        gboolean is_beside =
            source->origin == gone->origin && g_strcmp0(source->owner, gone->owner) == 0;

        if (is_beside && gone->input && g_strcmp0(source->sha256, gone->input->sha256) == 0)
            return NULL;
        if (source->document->refused && source->origin == gone->origin &&
            (is_beside || oncd_source_covers(source, gone->name)))
            successor = source;
    }
    return successor;
}

static OncdSource *
stand_in_for(const OncdSourceRecord *gone, const OncdSource *successor)
{
    g_autofree char *message = g_strdup_printf(
        g_str_has_suffix(successor->name, "/")
            ? _("the file stays in force as it was, while the folder %s cannot be read")
            : _("the file is gone, but stays in force while %s cannot be read; mend or remove "
                "that"),
        successor->name);

    return oncd_source_new_held(gone->name, gone->origin, gone->owner, "still-in-force", message);
}

static gboolean
is_gone(const OncdSourceRecord *before, const OncdState *state)
{
    return before->origin != ONC_ORIGIN_IMPORT &&
           !oncd_state_find_source(state, before->origin, before->owner, before->name);
}

/* A record from the first release has no input. */
static gboolean
had_effect(const OncdSourceRecord *before, const OncdState *previous)
{
    ONC_FOREACH (const OncdCertificateRecord, record, previous->certificates) {
        if (record->origin == before->origin && g_strcmp0(record->source, before->name) == 0)
            return TRUE;
    }
    return before->input || before->global;
}

static void
hold_vanished_files(GPtrArray *readings, const GPtrArray *sources, const OncdState *previous,
                    OncdState *state)
{
    ONC_FOREACH (const OncdSourceRecord, before, previous->sources) {
        const OncdSource *successor = is_gone(before, state) && had_effect(before, previous)
                                          ? find_successor(sources, before)
                                          : NULL;
        OncdSource *source = successor ? stand_in_for(before, successor) : NULL;

        if (source)
            add_reading(readings, source, previous, state)->vanished = source;
    }
}

static int
compare_readings(gconstpointer a, gconstpointer b)
{
    const OncdSource *first = (*(OncdReading *const *) a)->source;
    const OncdSource *second = (*(OncdReading *const *) b)->source;
    int by_owner = g_strcmp0(first->owner, second->owner);

    if (first->origin != second->origin)
        return (int) first->origin - (int) second->origin;
    return by_owner ? by_owner : strcmp(first->name, second->name);
}

static json_t *
hold_global(const OncdReading *reading)
{
    json_t *global = reading->before ? json_copy(reading->before->global) : NULL;
    const char *key;
    json_t *value;
    void *next;

    json_object_foreach_safe (global, next, key, value) {
        if (reading->vanished && !oncd_may_stay_in_force(reading->all, key, value))
            json_object_del(global, key);
    }
    return global;
}

/* A later file overrides an earlier one field by field. */
static void
settle_global(OncdReading *reading, OncdState *state)
{
    const OncDocument *document = reading->source->document;
    OncdSourceRecord *record = reading->record;
    g_autoptr(GPtrArray) findings = onc_findings_new();

    if (document->refused || document->global_refused) {
        record->global = hold_global(reading);
    } else if (document->global) {
        record->global = json_incref(document->global);
        reading->something_applied = TRUE;
        oncd_global_check(document->global, findings);
        onc_findings_extend(record->findings, findings, "GlobalNetworkConfiguration");
    }
    if (record->global)
        json_object_update(state->global, record->global);
}

GPtrArray *
oncd_readings_new(const GPtrArray *sources, const OncdState *previous, OncdState *state)
{
    GPtrArray *readings = g_ptr_array_new_with_free_func(reading_free);

    ONC_FOREACH (const OncdSource, source, sources)
        add_reading(readings, source, previous, state);
    hold_vanished_files(readings, sources, previous, state);
    g_ptr_array_sort(readings, compare_readings);
    oncd_moved_set_baselines(readings);
    ONC_FOREACH (OncdReading, reading, readings) {
        if (reading->source->origin == ONC_ORIGIN_DEVICE_POLICY)
            settle_global(reading, state);
    }
    oncd_moved_keep_global(readings, previous, state);
    oncd_moved_keep_removals(readings);
    return readings;
}
