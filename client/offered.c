#include "offered.h"

#include "base/text.h"
#include "policy/desire.h"
#include "remote.h"
#include "system/facts.h"

void
offered_clear(Offered *self)
{
    g_clear_pointer(&self->source, oncd_source_free);
    g_clear_pointer(&self->original, g_bytes_unref);
    g_clear_pointer(&self->conversion, convert_result_free);
    g_clear_pointer(&self->passphrase, onc_secret_free);
    g_clear_pointer(&self->left_out, g_hash_table_unref);
}

const char *
offered_source_passphrase(const Offered *self)
{
    return self->conversion ? NULL : self->passphrase;
}

static void
put_first(const ConvertResult *conversion, GPtrArray *findings)
{
    gsize count;
    g_autofree gpointer *later = g_ptr_array_steal(findings, &count);

    onc_findings_extend(findings, conversion->findings, NULL);
    for (gsize i = 0; i < count; i++)
        g_ptr_array_add(findings, later[i]);
}

static void
adopt_conversion(const ConvertResult *conversion, OncDocument *document)
{
    onc_document_forget_places(document);
    if (!conversion->document)
        g_ptr_array_set_size(document->findings, 0);
    convert_result_locate(conversion, document->extensions);
    put_first(conversion, document->findings);
    document->needs_passphrase = conversion->needs_passphrase;
}

void
offered_parse(Offered *self)
{
    const char *const passphrases[] = {offered_source_passphrase(self), NULL};
    OncdSource *source = self->source;

    g_clear_pointer(&source->document, onc_document_unref);
    source->document = onc_document_read(source->bytes, source->origin, passphrases,
                                         g_get_real_time() / G_USEC_PER_SEC);
    if (self->conversion)
        adopt_conversion(self->conversion, source->document);
}

static GBytes *
convert(Offered *self)
{
    const char *path = g_strcmp0(self->source->path, "-") == 0 ? NULL : self->source->path;
    const ConvertOptions options = {path, self->passphrase, self->trust_web};
    OncSecret *text;

    self->conversion = convert_bytes(self->original, self->format, &options);
    if (!self->conversion->document)
        return g_bytes_new_static("", 0);
    text = onc_json_dump(self->conversion->document, JSON_COMPACT);
    return onc_secret_bytes_take(text, strlen(text));
}

void
offered_read(Offered *self)
{
    self->format = self->only_onc ? NULL : onc_foreign_detect(self->original);
    g_clear_pointer(&self->conversion, convert_result_free);
    g_clear_pointer(&self->source->bytes, g_bytes_unref);
    self->source->bytes = self->format ? convert(self) : g_bytes_ref(self->original);
    offered_parse(self);
}

OncdState *
offered_check(const Offered *self, const OncdMachine *machine, const char *name)
{
    const OncdSource *source = self->source;
    OncdState *state = oncd_desire_preview(machine, source->document, source->origin, name);
    const OncdSourceRecord *record = g_ptr_array_index(state->sources, 0);

    if (self->conversion)
        convert_result_locate(self->conversion, record->findings);
    return state;
}

OncdState *
offered_preview(const Offered *self)
{
    g_autoptr(OncdMachine) machine = oncd_machine_new(ONCD_MACHINE_ANY, "");

    json_decref(machine->facts);
    machine->facts = oncd_facts_gather("");
    return offered_check(self, machine, self->source->name);
}

gboolean
offered_is_about_privacy(const OncFinding *finding)
{
    static const char *const codes[] = {"first-ca-only", "needs-all-users", "no-private-vpn", NULL};

    return g_strv_contains(codes, finding->code);
}

static const ConvertRealm *
rule_of(const Offered *self, const OncEntry *entry)
{
    return self->conversion && !entry->refused && !offered_leaves_out(self, entry)
               ? g_hash_table_lookup(self->conversion->realms, entry->guid)
               : NULL;
}

gboolean
offered_check_username(const Offered *self, const char *username, GError **error)
{
    ONC_FOREACH (const OncEntry, entry, self->source->document->networks) {
        const ConvertRealm *rule = rule_of(self, entry);

        if (rule && !convert_realm_check(rule, username, error))
            return FALSE;
    }
    return TRUE;
}

const char *
offered_realm(const Offered *self)
{
    ONC_FOREACH (const OncEntry, entry, self->source->document->networks) {
        if (rule_of(self, entry))
            return rule_of(self, entry)->realm;
    }
    return NULL;
}

/* The daemon knows nothing of the networks that were not converted. */
static void
amend_report(const ConvertResult *conversion, json_t *report)
{
    json_t *source = json_array_get(json_object_get(report, "sources"), 0);
    g_autoptr(GPtrArray) findings = onc_findings_from_json(json_object_get(source, "findings"));

    convert_result_locate(conversion, findings);
    put_first(conversion, findings);
    json_object_set_new(source, "findings", onc_findings_to_json(findings));
    if (onc_findings_first(findings, ONC_SEVERITY_ERROR) &&
        g_strcmp0(onc_json_string(source, "state"), "applied") == 0)
        onc_json_set_string(source, "state", "partial");
}

json_t *
offered_import(const Offered *self, GVariantDict *options, GError **error)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    gboolean reduced = self->left_out && g_hash_table_size(self->left_out) > 0;
    g_autoptr(json_t) moves = json_object();
    g_autoptr(OncSecret) text =
        reduced ? offered_reduce(self, moves) : onc_text_decode(self->source->bytes, findings);
    const char *passphrase = reduced ? NULL : offered_source_passphrase(self);
    g_autoptr(OncSecret) valid = passphrase ? g_utf8_make_valid(passphrase, -1) : NULL;
    g_autofree char *name = g_utf8_make_valid(self->source->name, -1);
    json_t *report;

    if (*name)
        g_variant_dict_insert(options, "name", "s", name);
    if (valid && *valid)
        g_variant_dict_insert(options, "passphrase", "s", valid);
    if (self->conversion || reduced)
        g_variant_dict_insert(options, "converted", "b", TRUE);
    report = oncctl_call_json("Import",
                              g_variant_new("(s@a{sv})", text, g_variant_dict_end(options)), error);
    offered_restore_paths(report, moves);
    if (report && self->conversion)
        amend_report(self->conversion, report);
    return report;
}
