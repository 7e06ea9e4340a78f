#include "policy/certificates.h"

#include <glib/gi18n-lib.h>

#include "policy/moved.h"
#include "policy/records.h"

/* A file that is gone cannot hold on to what an earlier one says anew, or has said anew before. */
static gboolean
gives_way(const OncdReading *reading, const char *guid, gboolean removes)
{
    const OncdSource *source = reading->source;
    const char *owner = oncd_source_scope(source);
    const OncdCertificateRecord *before;

    if (!reading->vanished)
        return FALSE;
    if (!oncd_may_have_moved(reading, owner, source->name, ONCD_REMOVED_CERTIFICATES, guid))
        return TRUE;
    before = oncd_state_find_certificate(reading->previous, owner, guid);
    return before && before->origin == source->origin ? g_strcmp0(before->source, source->name) < 0
                                                      : !removes;
}

/* With `is_own`, a fault hides whether the file still has what it had. */
static void
keep_certificate(OncdState *state, const OncdReading *reading, const OncdCertificateRecord *record,
                 gboolean is_own)
{
    const OncdSource *source = reading->source;

    if (!record || record->origin != source->origin || gives_way(reading, record->guid, FALSE))
        return;
    if (!(is_own && oncd_source_covers(source, record->source))) {
        if (reading->vanished || g_strcmp0(record->owner, oncd_source_scope(source)) != 0 ||
            onc_document_certificate(reading->document, record->guid) ||
            !oncd_may_have_moved(reading, record->owner, record->source, ONCD_REMOVED_CERTIFICATES,
                                 record->guid))
            return;
        oncd_moved_report(reading, record->guid);
    }
    oncd_state_add_certificate(state, oncd_certificate_record_copy(record));
}

/* Files that were written apart often share a GUID such as "ca". Moving one's networks to the
 * other's certificate would have them trust a server that nobody chose for them. */
static void
warn_of_reuse(const OncdReading *reading, const OncEntry *entry,
              const OncdCertificateRecord *earlier)
{
    gboolean is_same = g_str_equal(earlier->fingerprint, entry->certificate->fingerprint);

    if (!is_same)
        onc_findings_add(reading->record->findings, ONC_SEVERITY_WARNING, "guid-reused",
                         entry->path, entry->name,
                         _("%s has another certificate with this GUID, and its networks go on "
                           "using that one; replace it there too, or give each its own GUID"),
                         earlier->source);
    if (earlier->anchor && !(is_same && oncd_entry_wants_web_trust(entry)))
        onc_findings_add(reading->record->findings, ONC_SEVERITY_WARNING, "web-trust-replaced",
                         entry->path, entry->name,
                         _("this ends the trust for the Web that %s gives to \"%.200s\" under the "
                           "same GUID; to keep it, give this entry its own GUID"),
                         earlier->source, earlier->subject);
}

static void
remove_certificates(const OncdReading *reading, const char *owner, OncdState *state)
{
    const char *guid;
    json_t *unused;

    json_object_foreach (json_object_get(reading->record->removals, ONCD_REMOVED_CERTIFICATES),
                         guid, unused) {
        OncdCertificateRecord *earlier = oncd_state_find_certificate(state, owner, guid);

        if (gives_way(reading, guid, TRUE))
            continue;
        if (earlier)
            oncd_state_remove_certificate(state, earlier);
        oncd_state_note_removal(state, owner, guid, NULL);
    }
}

static void
add_certificate(const OncdReading *reading, const OncEntry *entry, const char *owner,
                OncdState *state)
{
    const OncdCertificateRecord *earlier = oncd_state_find_certificate(state, owner, entry->guid);

    if (earlier && !oncd_source_covers(reading->source, earlier->source) &&
        !oncd_reading_is_held(reading))
        warn_of_reuse(reading, entry, earlier);
    oncd_record_certificate(state, reading->source, entry, owner == NULL);
    oncd_state_note_removal(state, owner, entry->guid, entry->certificate->fingerprint);
}

void
oncd_certificates_settle(OncdReading *reading, const OncdState *previous, OncdState *state)
{
    const OncdSource *source = reading->source;
    gboolean may_trust = source->origin == ONC_ORIGIN_DEVICE_POLICY;
    const char *owner = oncd_source_scope(source);

    if (oncd_entries_are_incomplete(source->document, source->document->certificates)) {
        gboolean is_own =
            oncd_entries_are_incomplete(reading->document, reading->document->certificates);

        ONC_FOREACH (const OncdCertificateRecord, record, previous->certificates)
            keep_certificate(state, reading, record, is_own);
    }
    ONC_FOREACH (const OncEntry, entry, reading->document->certificates) {
        if (!entry->guid)
            continue;
        reading->something_applied |= !entry->refused;
        if (entry->refused)
            keep_certificate(state, reading,
                             oncd_state_find_certificate(previous, owner, entry->guid), TRUE);
        else if (!entry->remove && !gives_way(reading, entry->guid, FALSE))
            add_certificate(reading, entry, owner, state);
    }
    remove_certificates(reading, owner, state);
    oncd_record_idle_certificates(source, may_trust, reading->record->findings);
}
