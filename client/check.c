/* oncctl check: whether the machine is healthy, for people and for monitors. */
#include <glib/gi18n-lib.h>

#include "health.h"
#include "oncctl.h"
#include "remote.h"

static HealthRules rules = {.days = 30};
static gboolean prometheus;
static int timeout = 20;

static void
print_problems(const json_t *report)
{
    json_t *problem;
    size_t i;

    if (onc_json_bool(report, "healthy"))
        oncctl_print(
            json_array_size(json_object_get(report, "networks")) > 0
                ? _("The machine is healthy.")
                : _("The machine is healthy, but has no network from policy or an import."));
    json_array_foreach (json_object_get(report, "problems"), i, problem)
        oncctl_print("%s [%s]", onc_json_string(problem, "message"),
                     onc_json_string(problem, "cause") ?: onc_json_string(problem, "kind"));
    if (onc_json_int(report, "omitted") > 0)
        oncctl_print(_("Further problems that are not listed: %u"),
                     (guint) onc_json_int(report, "omitted"));
}

static OncctlStatus
run(char **operands)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) status = NULL;
    g_autoptr(json_t) report = NULL;

    if (prometheus && oncctl_json)
        return oncctl_usage_error(_("--json and --prometheus exclude each other"));
    if (rules.days < 0)
        return oncctl_usage_error(_("--days takes a number from %d up"), 0);
    if (timeout < 1)
        return oncctl_usage_error(_("--timeout takes a number from %d up"), 1);

    oncctl_set_timeout(timeout);
    status = oncctl_call_json("GetStatus", NULL, &error);
    report = status ? health_judge(status, &rules) : health_unreachable(error);
    if (prometheus)
        health_print_metrics(report);
    else if (oncctl_json)
        oncctl_print_json(report);
    else
        print_problems(report);
    return onc_json_bool(report, "healthy") ? ONCCTL_DONE : ONCCTL_REFUSED;
}

static const GOptionEntry options[] = {
    {"days", 0, 0, G_OPTION_ARG_INT, &rules.days,
     N_("Report certificates that expire within N days; the default is 30"), "N"},
    {"device-only", 0, 0, G_OPTION_ARG_NONE, &rules.device_only,
     N_("Leave out what belongs to single users"), NULL},
    {"timeout", 0, 0, G_OPTION_ARG_INT, &timeout,
     N_("Wait N seconds for the daemon; the default is 20"), "N"},
    {"prometheus", 0, 0, G_OPTION_ARG_NONE, &prometheus, N_("Print metrics for Prometheus"), NULL},
    ONCCTL_OPTION_JSON,
    G_OPTION_ENTRY_NULL,
};

static const OncctlCommand command = {
    .name = "check",
    .summary = N_("List the machine's problems, and fail if there are any"),
    .options = options,
    .run = run,
};
ONCCTL_COMMAND(command);
