/* The daemon's own checks, worded for a form. */
#include "editor/model.h"
#include "policy/desire.h"

static void
note_subjects(GHashTable *subjects, const GPtrArray *entries)
{
    ONC_FOREACH (const OncEntry, entry, entries) {
        if (entry->name)
            g_hash_table_insert(subjects, entry->path, onc_finding_subject(entry->name));
    }
}

GPtrArray *
editor_check(GBytes *text, OncOrigin origin)
{
    g_autoptr(OncdMachine) machine = oncd_machine_new(ONCD_MACHINE_ANY, "");
    g_autoptr(OncDocument) document = onc_document_read(text, origin, NULL, machine->now);
    g_autoptr(OncdState) state = oncd_desire_preview(machine, document, origin, "");
    g_autoptr(GHashTable) subjects = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, g_free);
    const OncdSourceRecord *record = g_ptr_array_index(state->sources, 0);
    GPtrArray *findings = onc_findings_new();

    onc_findings_extend(findings, document->extensions, NULL);
    ONC_FOREACH (OncFinding, finding, findings)
        finding->severity = ONC_SEVERITY_INFO;
    onc_findings_extend(findings, record->findings, NULL);

    note_subjects(subjects, document->networks);
    note_subjects(subjects, document->certificates);
    note_subjects(subjects, document->provisioning);
    ONC_FOREACH (OncFinding, finding, findings) {
        g_autofree char *entry = g_strndup(finding->path, strcspn(finding->path, "."));
        const char *subject = g_hash_table_lookup(subjects, entry);

        if (subject && g_str_has_prefix(finding->message, subject))
            onc_set_string(&finding->message, finding->message + strlen(subject));
    }
    return findings;
}
