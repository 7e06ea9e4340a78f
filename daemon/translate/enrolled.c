#include "translate/enrolled.h"

#include <glib/gi18n-lib.h>

#include "state/provision.h"

/* NULL if nothing keeps the network from using a token. */
static const char *
find_obstacle(const OncdDraft *draft, const char *place)
{
    const json_t *facts = json_object_get(draft->machine->facts, "supplicant");

    if (g_str_has_prefix(place, "VPN."))
        return _("a VPN cannot use a key in the TPM");
    if (g_str_has_prefix(place, "WiFi.") && onc_json_bool(facts, "iwd"))
        return _("iwd cannot use a key in the TPM");
    if (json_is_false(onc_json_lookup(facts, "wpa.tokens")))
        return _("wpa_supplicant cannot use a key in the TPM without OpenSSL's PKCS#11 module");
    return NULL;
}

gboolean
oncd_draft_needs_file_key(const OncdDraft *draft, const char *place)
{
    return find_obstacle(draft, place) != NULL;
}

OncdVerdict
oncd_draft_claim_profile(OncdDraft *draft, json_t *record, const char *place, const char *path)
{
    const char *store = json_string_value(onc_json_lookup(record, "profile.KeyStore"));
    const char *obstacle = find_obstacle(draft, place);
    const char *id = onc_json_string(record, "id");

    if (!obstacle || g_strcmp0(store, "File") == 0)
        return ONCD_VERDICT_READY;
    /* A user must not be able to move a key of policy's out of the TPM. */
    if (g_strcmp0(store, "TPM") == 0 || (draft->origin == ONC_ORIGIN_IMPORT && draft->owner)) {
        onc_findings_add(
            draft->findings, ONC_SEVERITY_ERROR, "needs-file-key", path, draft->entry->name,
            _("%s; give the network a provisioning profile with the KeyStore File"), obstacle);
        return ONCD_VERDICT_REFUSED;
    }
    json_object_set_new(record, "needs_file", json_true());
    onc_findings_add(draft->findings, ONC_SEVERITY_INFO, "needs-file-key", path, draft->entry->name,
                     _("%s, so the provisioning profile \"%s\" keeps its key in a file"), obstacle,
                     id);
    return ONCD_VERDICT_READY;
}

gboolean
oncd_draft_owns_enrolled(const OncdDraft *draft, const OncdStoredClient *client)
{
    const json_t *record = json_object_get(draft->state->provisioning, client->folder);

    return record && g_strcmp0(onc_json_string(record, "owner"), draft->owner) == 0;
}

void
oncd_draft_await_enrolment(OncdDraft *draft, const json_t *record, const char *path)
{
    const char *id = onc_json_string(record, "id");
    g_autofree char *folder = oncd_provision_folder(draft->owner, id);
    const char *why = onc_json_string(record, "reason")
                          ?: onc_json_string(draft->machine->enrolment_troubles, folder);

    onc_json_set_string(draft->awaited, "kind", "enrolment");
    onc_json_set_string(draft->awaited, "name", id);
    if (why)
        onc_findings_add(draft->findings, ONC_SEVERITY_WARNING, "awaits-enrolment", path,
                         draft->entry->name,
                         _("the provisioning profile \"%s\" has no certificate: %s"), id, why);
    else
        onc_findings_add(draft->findings, ONC_SEVERITY_INFO, "awaits-enrolment", path,
                         draft->entry->name,
                         _("the network waits until the daemon has got a certificate through the "
                           "provisioning profile \"%s\""),
                         id);
}
