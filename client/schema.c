/* oncctl schema */
#include <glib/gi18n-lib.h>

#include "onc/schema.h"
#include "oncctl.h"

static OncctlStatus
run_schema(char **operands)
{
    g_autoptr(json_t) schema = onc_json_schema();

    oncctl_print_json(schema);
    return ONCCTL_DONE;
}

static const OncctlCommand schema_command = {
    .name = "schema",
    .summary = N_("Print a JSON Schema with which editors complete and check files"),
    .run = run_schema,
};
ONCCTL_COMMAND(schema_command);
