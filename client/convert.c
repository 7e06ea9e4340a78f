/* oncctl convert: files of other formats as one ONC document. */
#include <glib/gi18n-lib.h>

#include "input.h"
#include "oncctl.h"

static gboolean trust_web;

static const char *
key_of(const json_t *entry)
{
    return onc_json_string(entry, "GUID") ?: onc_json_string(entry, "Id");
}

/* Takes out the networks that the daemon would refuse, and the certificates that only they need. */
static void
drop_refused(json_t *document, const OncdState *state)
{
    json_t *networks = json_object_get(document, "NetworkConfigurations");
    json_t *certificates = json_object_get(document, "Certificates");
    g_autoptr(json_t) refused = json_array();
    g_autoptr(OncSecret) kept_text = NULL;
    g_autoptr(OncSecret) refused_text = NULL;

    for (size_t i = json_array_size(networks); i-- > 0;) {
        const OncdNetwork *network =
            oncd_state_find(state, NULL, key_of(json_array_get(networks, i)));

        if (network && network->status != ONCD_NETWORK_REFUSED)
            continue;
        json_array_append(refused, json_array_get(networks, i));
        json_array_remove(networks, i);
    }
    if (json_array_size(refused) == 0)
        return;
    refused_text = onc_json_dump(refused, 0);
    kept_text = onc_json_dump(networks, 0);
    for (size_t i = json_array_size(certificates); i-- > 0;) {
        const char *guid = key_of(json_array_get(certificates, i));

        if (strstr(refused_text, guid) && !strstr(kept_text, guid))
            json_array_remove(certificates, i);
    }
}

/* Files may share a certificate, but the same network twice would be refused. */
static void
merge(json_t *all, json_t *document, GHashTable *keys, GPtrArray *findings)
{
    const char *name;
    json_t *list, *entry;
    size_t i;

    json_object_foreach (document, name, list) {
        json_array_foreach (list, i, entry) {
            if (!json_object_get(all, name))
                json_object_set_new(all, name, json_array());
            if (g_hash_table_add(keys, g_strdup(key_of(entry))))
                json_array_append(json_object_get(all, name), entry);
            else if (!g_str_equal(name, "Certificates"))
                onc_findings_add(findings, ONC_SEVERITY_ERROR, "not-convertible", NULL,
                                 onc_json_string(entry, "Name"),
                                 _("an earlier file describes this too, and that one counts"));
        }
    }
}

static void
note_realms(const Offered *offered, GPtrArray *findings)
{
    const char *realm = offered_realm(offered);

    if (realm)
        onc_findings_add(findings, ONC_SEVERITY_INFO, "not-converted", NULL, NULL,
                         _("user names must end in %s, which ONC cannot demand; it is checked only "
                           "when the original file is imported"),
                         realm);
}

static gboolean
convert_file(const OncdMachine *machine, const char *path, json_t *all, GHashTable *keys)
{
    g_auto(Offered) offered = {.trust_web = trust_web};
    g_autoptr(OncdState) state = NULL;
    const OncdSourceRecord *record;
    json_t *document;

    oncctl_open_offered(&offered, path, ONC_ORIGIN_DEVICE_POLICY);
    if (!offered.conversion && !offered.source->document->refused) {
        oncctl_complain(_("%s: this is ONC already"), path);
        return FALSE;
    }
    document = offered.conversion ? offered.conversion->document : NULL;
    state = offered_check(&offered, machine, path);
    record = g_ptr_array_index(state->sources, 0);
    /* A provisioning profile that lacks its CA is printed too, so that the CA can be added. */
    if (document && (record->status != ONCD_SOURCE_REFUSED ||
                     json_object_get(document, "CertificateProvisioningProfiles"))) {
        note_realms(&offered, record->findings);
        drop_refused(document, state);
        merge(all, document, keys, record->findings);
    }
    oncctl_print_findings(stderr, path, record->findings);
    return !onc_findings_first(record->findings, ONC_SEVERITY_ERROR);
}

static OncctlStatus
run(char **files)
{
    g_autoptr(OncdMachine) machine = oncd_machine_new(ONCD_MACHINE_ANY, "");
    g_autoptr(json_t) all = json_pack("{ss}", "Type", "UnencryptedConfiguration");
    g_autoptr(GHashTable) keys = onc_string_set_new();
    gboolean whole = TRUE;

    for (gsize i = 0; files[i]; i++)
        whole &= convert_file(machine, files[i], all, keys);
    /* An empty document that is redirected into the policy folder would remove networks. */
    if (g_hash_table_size(keys) > 0)
        oncctl_print_json(all);
    return whole ? ONCCTL_DONE : ONCCTL_REFUSED;
}

static const GOptionEntry options[] = {
    {"trust-web", 0, 0, G_OPTION_ARG_NONE, &trust_web,
     N_("Mark the authorities that a profile installs as trusted for the Web"), NULL},
    ONCCTL_OPTION_PASSPHRASE_FILE,
    G_OPTION_ENTRY_NULL,
};

static const OncctlCommand command = {
    .name = "convert",
    .operands = N_("FILE..."),
    .summary = N_("Print OpenVPN, WireGuard, eap-config and Apple files as ONC"),
    .options = options,
    .min_operands = 1,
    .max_operands = G_MAXUINT,
    .run = run,
};
ONCCTL_COMMAND(command);
