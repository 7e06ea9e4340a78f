/* The commands that ask the daemon how things stand: status and reload. */

#include <glib/gi18n-lib.h>

#include "base/paths.h"
#include "oncctl.h"
#include "remote.h"
#include "report.h"

/* What holds for the machine as a whole. Returns whether something has failed. */
static gboolean
print_troubles(const json_t *status)
{
    const char *error = onc_json_string(status, "error");
    const char *trust = json_string_value(onc_json_lookup(status, "trust_store.reason"));

    if (json_is_false(json_object_get(status, "networkmanager_running")))
        oncctl_print(_("NetworkManager is not running; it gets the profiles when it starts."));
    if (error)
        oncctl_print(_("The last change could not be completed: %s"), error);
    if (trust)
        oncctl_print(_("The trust store could not be updated: %s"), trust);
    return error || trust;
}

static void
print_ownership(const json_t *status)
{
    const json_t *owner = json_object_get(status, "owner");
    const json_t *manifest = json_object_get(status, "manifest");
    g_autofree char *serial = NULL;

    if (json_is_object(owner))
        oncctl_print(_("Owner: %s"), onc_json_string(owner, "subject"));
    if (!json_is_object(manifest))
        return;
    serial = onc_json_dump(json_object_get(manifest, "serial"), 0);
    oncctl_print(_("Manifest: serial %s, signed by %s, valid until %s"), serial,
                 onc_json_string(manifest, "signer"), onc_json_string(manifest, "valid_until"));
}

static void
print_reasons(const json_t *status)
{
    json_t *network;
    size_t i;

    json_array_foreach (json_object_get(status, "networks"), i, network) {
        const char *name = onc_json_string(network, "name");
        const json_t *failure = onc_json_lookup(network, "connection.failure");
        g_autofree char *reason = oncctl_network_reason(network);

        /* A refusal's reason is among the findings. */
        if (*reason && !oncctl_member_is(network, "state", "refused"))
            oncctl_print("%s: %s: %s", name, onc_json_string(network, "state"), reason);
        if (failure)
            oncctl_print(_("%s: last failure: %s [%s]"), name, onc_json_string(failure, "message"),
                         onc_json_string(failure, "cause"));
    }
}

/* Each of these findings has a file as its path. */
static void
print_client_findings(const json_t *status)
{
    g_autoptr(GPtrArray) findings =
        onc_findings_from_json(onc_json_lookup(status, "client_store.findings"));

    oncctl_print_findings(stdout, "oncd", findings);
}

static gboolean
has_notes(const json_t *status)
{
    json_t *network;
    size_t i;

    json_array_foreach (json_object_get(status, "networks"), i, network) {
        if (json_object_get(network, "reason") || onc_json_lookup(network, "connection.failure"))
            return TRUE;
    }
    json_array_foreach (json_object_get(status, "provisioning"), i, network) {
        if (json_object_get(network, "reason"))
            return TRUE;
    }
    return oncctl_report_has(status, ONC_SEVERITY_INFO) ||
           json_array_size(onc_json_lookup(status, "client_store.findings")) > 0;
}

static void
print_status(const json_t *status)
{
    static const struct {
        const char *key;
        void (*print)(const json_t *report);
    } tables[] = {
        {"sources", oncctl_report_sources},
        {"networks", oncctl_report_networks},
        {"certificates", oncctl_report_certificates},
        {"provisioning", oncctl_report_provisioning},
        {"client_store.certificates", oncctl_report_clients},
    };
    gboolean printed = FALSE;

    print_ownership(status);
    for (gsize i = 0; i < G_N_ELEMENTS(tables); i++) {
        if (json_array_size(onc_json_lookup(status, tables[i].key)) == 0)
            continue;
        if (printed)
            putchar('\n');
        tables[i].print(status);
        printed = TRUE;
    }
    if (!printed)
        oncctl_print(_("There is no policy in %s, and nothing is imported."),
                     ONCD_DEVICE_POLICY_DIR);
    if (has_notes(status))
        putchar('\n');
    oncctl_report_findings(stdout, status, ONC_SEVERITY_INFO);
    print_client_findings(status);
    oncctl_report_enrolment_troubles(status);
    print_reasons(status);
    print_troubles(status);
}

static OncctlStatus
run_status(char **operands)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) status = oncctl_call_json("GetStatus", NULL, &error);

    if (!status)
        return oncctl_fail(NULL, error);
    if (oncctl_json)
        oncctl_print_json(status);
    else
        print_status(status);
    return ONCCTL_DONE;
}

static const GOptionEntry status_options[] = {ONCCTL_OPTION_JSON, G_OPTION_ENTRY_NULL};

static const OncctlCommand status_command = {
    "status", NULL,       N_("Show the files, networks and certificates"), status_options, 0,
    0,        run_status,
};
ONCCTL_COMMAND(status_command);

static void
drop_imports(json_t *sources)
{
    for (size_t i = json_array_size(sources); i-- > 0;) {
        if (g_strcmp0(onc_json_string(json_array_get(sources, i), "kind"), "import") == 0)
            json_array_remove(sources, i);
    }
}

static OncctlStatus
run_reload(char **operands)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) reply = oncctl_call("Reload", NULL, &error);
    g_autoptr(json_t) status = reply ? oncctl_call_json("GetSummary", NULL, &error) : NULL;

    /* The first release's daemon may still be running. */
    if (reply && !status) {
        g_clear_error(&error);
        status = oncctl_call_json("GetStatus", NULL, &error);
    }
    if (!status)
        return oncctl_fail(NULL, error);
    drop_imports(json_object_get(status, "sources"));
    oncctl_report_findings(stderr, status, ONC_SEVERITY_WARNING);
    return print_troubles(status) || oncctl_report_has(status, ONC_SEVERITY_ERROR) ? ONCCTL_REFUSED
                                                                                   : ONCCTL_DONE;
}

static const OncctlCommand reload_command = {
    "reload", NULL,       N_("Apply the policy, and wait until NetworkManager holds it"), NULL, 0,
    0,        run_reload,
};
ONCCTL_COMMAND(reload_command);
