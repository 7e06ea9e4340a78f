/* The daemon's own checks, worded for a form. */
#include <glib/gi18n-lib.h>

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

/* The daemon's words for these quote a GUID or a path. */
static const char *
message_without_guid(const OncFinding *finding)
{
    static const struct {
        const char *code;
        OncFieldFlags flags;
        const char *message;
    } messages[] = {
        {"dangling-ref", ONC_FIELD_REFERENCE,
         N_("the chosen certificate is missing from this file, or is to be removed; choose "
            "another")},
        {"refused-ref", ONC_FIELD_REFERENCE,
         N_("the chosen certificate has an error; correct it, or choose another")},
        {"wrong-certificate", ONC_FIELD_REFERENCE | ONC_FIELD_CLIENT,
         N_("the chosen certificate has no key; choose that of a user or device")},
        {"wrong-certificate", ONC_FIELD_REFERENCE,
         N_("the chosen certificate is a user's or a device's; choose that of an authority or a "
            "server")},
        {"duplicate-guid", 0, N_("an earlier entry has the same identifier; give each its own")},
    };
    const OncField *field = editor_field_at(finding->path);

    for (gsize i = 0; field && i < G_N_ELEMENTS(messages); i++) {
        if (g_str_equal(finding->code, messages[i].code) &&
            (field->flags & messages[i].flags) == messages[i].flags)
            return _(messages[i].message);
    }
    return NULL;
}

static const OncField *
find_within(const OncType *type, const char *name)
{
    const OncField *found = onc_type_field(type, name);

    for (const OncField *field = type->fields; !found && field->name; field++) {
        if (field->type && !(field->flags & ONC_FIELD_READ_ONLY))
            found = find_within(field->type, name);
    }
    return found;
}

/* Of several fields with this name, the nearest to the path. */
static const OncField *
find_near(const char *path, const char *name)
{
    g_autofree char *outer = g_strdup(path);

    for (char *end = outer + strlen(outer); end; end = strrchr(outer, '.')) {
        const OncField *field, *found;

        *end = '\0';
        field = editor_field_at(outer);
        if (field && field->type && (found = find_within(field->type, name)))
            return found;
    }
    return NULL;
}

/* A single word counts as a name only in a finding about the field that has it. */
static gboolean
append_label(const GMatchInfo *match, GString *result, gpointer path)
{
    g_autofree char *word = g_match_info_fetch(match, 0);
    const char *dot = strrchr(word, '.');
    const OncField *own = editor_field_at(path);
    gboolean is_name = strpbrk(word + 1, G_CSET_A_2_Z) || (own && g_str_equal(word, own->name));
    const OncField *field = is_name ? find_near(path, dot ? dot + 1 : word) : NULL;
    g_autofree char *label = field && onc_field_has_label(field) ? onc_field_label(field) : NULL;

    if (label && !g_str_equal(label, word))
        g_string_append_printf(result, _("“%s”"), label);
    else
        g_string_append(result, word);
    return FALSE;
}

static void
reword(OncFinding *finding, const GRegex *names)
{
    static const char *const about_spelling[] = {"unknown-field", "wrong-case", "bad-recommended",
                                                 NULL};
    const char *own = message_without_guid(finding);
    g_autofree char *labelled = NULL;

    if (!own && !g_strv_contains(about_spelling, finding->code))
        labelled = g_regex_replace_eval(names, finding->message, -1, 0, 0, append_label,
                                        finding->path, NULL);
    if (own || labelled)
        onc_set_string(&finding->message, own ? own : labelled);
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

    /* What may be the name of a field, and what is in quotes, which is the user's text. */
    g_autoptr(GRegex) names =
        g_regex_new("\"[^\"]*\"|„[^“]*“|\\b(?=\\w*[a-z])[A-Z]\\w*(?:\\.[A-Z]\\w*)*", 0, 0, NULL);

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
        reword(finding, names);
    }
    return findings;
}
