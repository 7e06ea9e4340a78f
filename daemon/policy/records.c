#include "policy/records.h"

#include <glib/gi18n-lib.h>

#include "base/paths.h"
#include "translate/translate.h"

OncdSourceRecord *
oncd_record_source(OncdState *state, const OncdSource *source)
{
    OncdSourceRecord *record =
        oncd_state_add_source(state, source->origin, source->owner, source->name);

    record->sha256 = g_strdup(source->sha256);
    onc_findings_extend(record->findings, source->document->findings, NULL);
    if (source->is_exposed && source->document->open_secret)
        onc_findings_add(record->findings, ONC_SEVERITY_WARNING, "readable-secrets",
                         source->document->open_secret, NULL,
                         _("users other than root can read this secret; run \"chmod 600 %s/%s\", "
                           "or encrypt the file with \"oncctl encrypt\""),
                         ONCD_CONFIG_DIR, source->path);
    return record;
}

void
oncd_record_outcome(OncdSourceRecord *record, const OncdSource *source, gboolean something_applied)
{
    onc_outline_locate(source->document->outline, record->findings);
    if (!onc_findings_first(record->findings, ONC_SEVERITY_ERROR))
        record->status = ONCD_SOURCE_APPLIED;
    else
        record->status = something_applied ? ONCD_SOURCE_PARTIAL : ONCD_SOURCE_REFUSED;
}

static gboolean
has_web_bit(const OncEntry *entry)
{
    return onc_json_array_has_string(json_object_get(entry->value, "TrustBits"), "Web");
}

static gboolean
has_type(const json_t *object, const char *type)
{
    return g_strcmp0(onc_json_string(object, "Type"), type) == 0;
}

gboolean
oncd_entry_wants_web_trust(const OncEntry *entry)
{
    return entry->certificate && has_web_bit(entry) && has_type(entry->value, "Authority") &&
           !has_type(json_object_get(entry->value, "Scope"), "Extension");
}

static const char *
why_not_trusted(const OncdSource *source, const OncEntry *entry)
{
    if (has_type(json_object_get(entry->value, "Scope"), "Extension"))
        return _("it is not trusted for the Web, as Linux has no trust store for one extension");
    if (!oncd_entry_wants_web_trust(entry))
        return _("it is not trusted for the Web, as the system's trust store takes authorities "
                 "only; give the authority that issued it");
    if (source->origin == ONC_ORIGIN_USER_POLICY)
        return _("it is not trusted for the Web, as that would affect every user; move it to "
                 "device policy");
    return _("it is not trusted for the Web; an administrator can allow that with --trust-web");
}

static void
note_selector(const OncField *field, json_t *value, gpointer found)
{
    if (g_str_equal(field->name, "ClientCertPattern"))
        *(gboolean *) found = TRUE;
}

void
oncd_record_idle_certificates(const OncdSource *source, gboolean may_trust, GPtrArray *findings)
{
    g_autoptr(GHashTable) named = g_hash_table_new(g_str_hash, g_str_equal);
    gboolean has_pattern = FALSE;
    gboolean has_refusal = FALSE;

    if (source->document->refused || source->document->certificates->len == 0)
        return;
    ONC_FOREACH (const OncEntry, entry, source->document->networks) {
        has_refusal |= entry->refused;
        if (entry->refused)
            continue;
        oncd_collect_references(entry->value, named);
        oncd_visit_fields(&onc_type_network, entry->value, note_selector, &has_pattern);
    }
    ONC_FOREACH (const OncEntry, entry, source->document->provisioning) {
        const json_t *references = json_object_get(entry->value, "CARefs");

        has_refusal |= entry->refused;
        for (size_t i = 0; i < json_array_size(references); i++)
            g_hash_table_add(named, (gpointer) json_string_value(json_array_get(references, i)));
    }
    ONC_FOREACH (const OncEntry, entry, source->document->certificates) {
        g_autofree char *bits = onc_path_join(entry->path, "TrustBits");

        if (!entry->certificate || (may_trust && oncd_entry_wants_web_trust(entry)))
            continue;
        if (has_web_bit(entry))
            onc_findings_add(findings, ONC_SEVERITY_WARNING, "web-trust-not-applied", bits,
                             entry->name, "%s", why_not_trusted(source, entry));
        else if (!has_refusal && !g_hash_table_contains(named, entry->guid) &&
                 !(has_pattern && entry->certificate->key_pem))
            onc_findings_add(findings, ONC_SEVERITY_INFO, "unused-certificate", entry->path,
                             entry->name,
                             _("no network of this file uses it, so it is not installed"));
    }
}

void
oncd_record_certificate(OncdState *state, const OncdSource *source, const OncEntry *entry,
                        gboolean may_trust)
{
    const OncdCertificate *certificate = entry->certificate;
    const OncdCertificateRecord record = {
        .guid = entry->guid,
        .owner = (char *) oncd_source_scope(source),
        .origin = source->origin,
        .source = source->name,
        .type = (char *) onc_json_string(entry->value, "Type"),
        .subject = certificate->subject,
        .not_before = certificate->not_before,
        .not_after = certificate->not_after,
        .fingerprint = certificate->fingerprint,
        .anchor = may_trust && oncd_entry_wants_web_trust(entry) ? certificate->pem : NULL,
    };

    oncd_state_add_certificate(state, oncd_certificate_record_copy(&record));
}
