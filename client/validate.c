#include <glib/gi18n-lib.h>

#include "input.h"
#include "oncctl.h"
#include "state/status.h"

static char *origin_name;
static gboolean strict;
static gboolean portable;

static void
print_summary(const char *path, const OncdState *state, const ConvertResult *conversion)
{
    const OncdSourceRecord *record = g_ptr_array_index(state->sources, 0);
    guint usable = 0;

    ONC_FOREACH (const OncdNetwork, network, state->networks)
        usable += network->status != ONCD_NETWORK_REFUSED;
    oncctl_print_findings(stdout, path, record->findings);
    if (record->status == ONCD_SOURCE_REFUSED)
        oncctl_print(_("%s: refused"), path);
    else if (record->status == ONCD_SOURCE_PARTIAL)
        oncctl_print(_("%s: partly refused (usable networks: %u of %u)"), path, usable,
                     state->networks->len + (conversion ? conversion->refused : 0));
    else
        oncctl_print(_("%s: valid (networks: %u, certificates: %u)"), path, usable,
                     state->certificates->len);
}

static void
append_report(json_t *all, const OncdState *state)
{
    g_autoptr(json_t) report = oncd_status_new(state, NULL);
    const char *key;
    json_t *items, *item;
    size_t i;

    json_object_foreach (report, key, items) {
        /* The user was made up for the check. */
        json_array_foreach (items, i, item)
            json_object_del(item, "user");
        json_array_extend(json_object_get(all, key), items);
    }
}

static OncctlStatus
run(char **files)
{
    g_autoptr(OncdMachine) machine = NULL;
    g_autoptr(json_t) all = json_pack("{s[] s[] s[]}", "sources", "networks", "certificates");
    OncOrigin origin = ONC_ORIGIN_DEVICE_POLICY;

    while (origin_name && !g_str_equal(origin_name, oncd_origin_names[origin])) {
        if (!oncd_origin_names[++origin])
            return oncctl_usage_error(_("--as takes device-policy, user-policy or import"));
    }
    machine = oncd_machine_new(ONCD_MACHINE_ANY, "");
    for (gsize i = 0; files[i]; i++) {
        g_auto(Offered) offered = {0};
        g_autoptr(OncdState) state = NULL;
        OncdSourceRecord *record;

        oncctl_open_offered(&offered, files[i], origin);
        state = offered_check(&offered, machine, files[i]);
        record = g_ptr_array_index(state->sources, 0);
        record->sha256 = g_strdup(offered.source->sha256);
        if (portable)
            onc_findings_extend(record->findings, offered.source->document->extensions, NULL);
        append_report(all, state);
        if (!oncctl_json)
            print_summary(files[i], state, offered.conversion);
    }
    if (oncctl_json)
        oncctl_print_json(all);
    return oncctl_report_has(all, strict ? ONC_SEVERITY_WARNING : ONC_SEVERITY_ERROR)
               ? ONCCTL_REFUSED
               : ONCCTL_DONE;
}

static const GOptionEntry options[] = {
    {"as", 0, 0, G_OPTION_ARG_STRING, &origin_name,
     N_("Check as device-policy (the default), user-policy or import"), N_("KIND")},
    {"strict", 0, 0, G_OPTION_ARG_NONE, &strict, N_("Fail on warnings too"), NULL},
    {"portable", 0, 0, G_OPTION_ARG_NONE, &portable,
     N_("Warn of each field that the ONC specification does not have"), NULL},
    ONCCTL_OPTION_JSON,
    ONCCTL_OPTION_PASSPHRASE_FILE,
    G_OPTION_ENTRY_NULL,
};

static const OncctlCommand command = {
    "validate", N_("FILE..."), N_("Check files, without the daemon"), options, 1, G_MAXUINT, run,
};
ONCCTL_COMMAND(command);
