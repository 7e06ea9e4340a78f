/* A network takes its certificates from its own file, but a later file may remove one of them. */
#include <glib/gi18n-lib.h>

#include "translate/job.h"
#include "translate/translate.h"

typedef struct {
    OncdDraft *draft;
    gboolean refused;
} Distrust;

static gboolean
is_removed(const OncdDraft *draft, const char *guid)
{
    const OncEntry *entry = oncd_draft_certificate(draft, guid);
    gboolean is_users = draft->origin == ONC_ORIGIN_USER_POLICY &&
                        entry == onc_document_certificate(draft->document, guid);

    return entry && !(draft->spared && g_hash_table_contains(draft->spared, guid)) &&
           oncd_state_has_removed(draft->state, is_users ? draft->owner : NULL, guid,
                                  entry->certificate->fingerprint);
}

static void
report(Distrust *distrust, const char *guid, gboolean has_others)
{
    OncdDraft *draft = distrust->draft;

    if (has_others)
        onc_findings_add(
            draft->findings, ONC_SEVERITY_INFO, "removed-ref", NULL, draft->entry->name,
            _("policy removes the certificate \"%.200s\", so only the others count"), guid);
    else
        onc_findings_add(
            draft->findings, ONC_SEVERITY_ERROR, "removed-ref", NULL, draft->entry->name,
            _("policy removes the certificate \"%.200s\", which this network needs; an "
              "installed profile goes on using it until you give the network another, "
              "or remove the network too"),
            guid);
    distrust->refused |= !has_others;
}

static void
check_field(const OncField *field, json_t *value, gpointer data)
{
    Distrust *distrust = data;

    if (!(field->flags & ONC_FIELD_REFERENCE))
        return;
    if (json_is_string(value) && is_removed(distrust->draft, json_string_value(value)))
        report(distrust, json_string_value(value), FALSE);
    for (size_t i = json_array_size(value); i-- > 0;) {
        const char *guid = json_string_value(json_array_get(value, i));

        if (!guid || !is_removed(distrust->draft, guid))
            continue;
        report(distrust, guid, json_array_size(value) > 1);
        json_array_remove(value, i);
    }
}

OncdVerdict
oncd_draft_distrust(OncdDraft *draft)
{
    Distrust distrust = {draft, FALSE};

    if (draft->origin == ONC_ORIGIN_IMPORT || json_object_size(draft->state->removed) == 0)
        return ONCD_VERDICT_READY;
    oncd_visit_fields(&onc_type_network, draft->network, check_field, &distrust);
    return distrust.refused ? ONCD_VERDICT_REFUSED : ONCD_VERDICT_READY;
}
