#include <glib/gi18n-lib.h>

#include "apply/commit.h"
#include "apply/recover.h"
#include "apply/trust.h"
#include "base/paths.h"
#include "offline.h"
#include "state/link.h"

static char *root;

static void
print_reminders(const OncdMachine *machine, const GPtrArray *sources, const OncdState *desired)
{
    g_auto(GStrv) due = oncd_trust_due_command(machine);
    const char *folder;
    json_t *profile;

    if (due)
        oncctl_print(_("The trust anchors take effect when %s runs there, or oncd first starts."),
                     due[0]);
    ONC_FOREACH (const OncdNetwork, network, desired->networks) {
        if (network->version && oncd_link_of_network(network) == ONCD_LINK_ETHERNET)
            oncctl_print(_("Unless oncd runs there, \"%s\" is used on every cable, and "
                           "NetworkManager makes no plain wired profile."),
                         network->name);
    }
    json_object_foreach (desired->provisioning, folder, profile)
        oncctl_print(_("The image has no key for the provisioning profile \"%s\". Each machine "
                       "makes its own when oncd runs there."),
                     onc_json_string(profile, "id"));
    ONC_FOREACH (const OncdSource, source, sources) {
        g_autofree char *path =
            g_strconcat(machine->root, ONCD_DEVICE_POLICY_DIR "/", source->name, NULL);

        if (!g_file_test(path, G_FILE_TEST_EXISTS))
            oncctl_print(_("If oncd is to run there, it needs %s to keep these networks."), path);
    }
}

static gboolean
write_tree(const OncdMachine *machine, const OncdState *previous, const OncdState *desired,
           GError **error)
{
    g_autoptr(OncdPlan) plan = oncd_plan_new(machine, previous, desired);
    gboolean trust_changed;

    if (!oncd_commit_install(plan, error) || !oncd_commit_finish(plan, error))
        return FALSE;
    oncd_commit_sweep(machine, desired);
    oncctl_print(_("%s: profiles written: %u, removed: %u; credential files written: %u"), root,
                 plan->profiles->len, plan->removals->len, plan->credentials->len);
    return oncd_trust_install(machine, desired, &trust_changed, error);
}

static OncctlStatus
run(char **files)
{
    g_autofree char *folder = root && *root ? g_canonicalize_filename(root, NULL) : NULL;
    g_autoptr(OncdMachine) machine = NULL;
    g_autoptr(OncdState) previous = NULL;
    g_autoptr(OncdState) desired = NULL;
    g_autoptr(GPtrArray) sources = NULL;
    g_autoptr(GError) error = NULL;
    gboolean refused;

    if (!folder)
        return oncctl_usage_error(_("--root DIR is missing"));
    machine = oncd_machine_new(ONCD_MACHINE_IMAGE, g_str_equal(folder, "/") ? "" : folder);
    if (!(sources = oncctl_open_policy(files, &error)) ||
        !(previous = oncd_recover_state(machine, &error)))
        return oncctl_fail(NULL, error);
    desired = oncctl_desire(machine, sources, previous);
    oncctl_print_findings(stderr, "oncd.conf", machine->config_findings);
    refused = oncctl_complain_of_policy(desired);
    if (!write_tree(machine, previous, desired, &error))
        return oncctl_fail(NULL, error);
    print_reminders(machine, sources, desired);
    return refused ? ONCCTL_REFUSED : ONCCTL_DONE;
}

static const GOptionEntry options[] = {
    {"root", 0, 0, G_OPTION_ARG_FILENAME, &root, N_("Write below DIR"), N_("DIR")},
    ONCCTL_OPTION_PASSPHRASE_FILE,
    G_OPTION_ENTRY_NULL,
};

static const OncctlCommand command = {
    "render",
    N_("FILE..."),
    N_("Write into a folder what the daemon would write for this policy"),
    options,
    1,
    G_MAXUINT,
    run,
};
ONCCTL_COMMAND(command);
