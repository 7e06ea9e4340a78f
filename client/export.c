/* oncctl export: NetworkManager's profiles as an ONC file. */
#include <glib/gi18n-lib.h>

#include "exporting.h"
#include "oncctl.h"

static gboolean with_secrets;
static gboolean allow_weaker;

static void
note_failure(const char *name, const GError *error, gpointer data)
{
    OncctlStatus *status = data;
    OncctlStatus outcome = oncctl_fail(name, error);

    *status = MAX(*status, outcome);
}

static OncctlStatus
run(char **operands)
{
    OncctlStatus status = ONCCTL_DONE;
    const Exporting how = {operands, with_secrets, allow_weaker, note_failure, &status};
    g_autoptr(GError) error = NULL;
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(json_t) document = exporting_run(&how, findings, &error);

    if (!document)
        return oncctl_fail(NULL, error);
    oncctl_print_findings(stderr, "oncctl", findings);
    oncctl_print_json(document);
    return status;
}

static const GOptionEntry options[] = {
    {"secrets", 0, 0, G_OPTION_ARG_NONE, &with_secrets, N_("Include passwords and private keys"),
     NULL},
    {"allow-weaker", 0, 0, G_OPTION_ARG_NONE, &allow_weaker,
     N_("Export a profile even if ONC cannot express one of its server checks"), NULL},
    {0},
};

static const OncctlCommand export_command = {
    .name = "export",
    .operands = "[NAME|UUID]...",
    .summary = N_("Print NetworkManager's profiles as an ONC file"),
    .options = options,
    .max_operands = G_MAXUINT,
    .run = run,
};
ONCCTL_COMMAND(export_command);
