#include "policy/moved.h"

#include <glib/gi18n-lib.h>

/* A restriction that is kept by mistake can be lifted, but this one deletes users' profiles. */
#define EPHEMERAL "UserCreatedNetworkConfigurationsAreEphemeral"

static const GPtrArray *
entries_of(const OncDocument *document, const char *kind)
{
    return g_str_equal(kind, ONCD_REMOVED_NETWORKS) ? document->networks : document->certificates;
}

/* `record` may be NULL. */
static const OncEntry *
find_entry(const OncdSourceRecord *record, const char *kind, const char *guid)
{
    if (!record || !record->input || !record->input->document)
        return NULL;
    if (g_str_equal(kind, ONCD_REMOVED_NETWORKS))
        return oncd_input_entry(record->input, guid);
    ONC_FOREACH (const OncEntry, entry, record->input->document->certificates) {
        if (g_strcmp0(entry->guid, guid) == 0)
            return entry;
    }
    return NULL;
}

static gboolean
is_same(const OncEntry *entry, const OncEntry *other)
{
    return other && json_equal(entry->value, other->value);
}

/* Whether the entry was already there, outranked, and is not simply what `from` had. */
static gboolean
was_outranked(const OncdReading *reading, const OncEntry *entry, const char *from, const char *kind)
{
    ONC_FOREACH (const OncdSourceRecord, record, reading->previous->sources) {
        if (record->origin == reading->source->origin && g_strcmp0(record->name, from) == 0 &&
            is_same(entry, find_entry(record, kind, entry->guid)))
            return FALSE;
    }
    return is_same(entry, find_entry(reading->before, kind, entry->guid));
}

gboolean
oncd_may_have_moved(const OncdReading *reading, const char *owner, const char *from,
                    const char *kind, const char *guid)
{
    ONC_FOREACH (const OncdReading, other, reading->all) {
        const OncEntry *entry = other != reading && oncd_source_concerns(other->source, owner)
                                    ? find_entry(other->record, kind, guid)
                                    : NULL;

        if (!entry)
            continue;
        if (oncd_source_covers(other->source, from) ||
            (!entry->refused && (entry->remove || !was_outranked(other, entry, from, kind))))
            return FALSE;
    }
    return TRUE;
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
    const OncEntry *entry = document->refused ? NULL : find_entry(reading->record, kind, guid);

    if (entry)
        return entry->refused;
    return !reading->vanished && oncd_entries_are_incomplete(document, entries_of(document, kind));
}

static void
keep_removals(const OncdReading *reading, const OncdSourceRecord *before, const char *kind)
{
    const char *owner = oncd_source_scope(reading->source);
    const char *guid;
    json_t *is_own;

    json_object_foreach (json_object_get(before->removals, kind), guid, is_own) {
        if ((before == reading->before && json_is_true(is_own)) || !may_hide(reading, kind, guid) ||
            json_object_get(json_object_get(reading->record->removals, kind), guid) ||
            !oncd_may_have_moved(reading, owner, before->name, kind, guid))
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

static gboolean
is_newly_set(const GPtrArray *readings, const char *key)
{
    ONC_FOREACH (const OncdReading, reading, readings) {
        const json_t *value = json_object_get(reading->record->global, key);

        if (value &&
            !(reading->before && json_equal(value, json_object_get(reading->before->global, key))))
            return TRUE;
    }
    return FALSE;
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
                g_str_equal(key, EPHEMERAL) || is_newly_set(readings, key))
                continue;
            json_object_set(state->global, key, value);
            oncd_moved_report(reading, key);
        }
    }
}
