#include "common/registry.h"
#include "help.h"
#include "oncctl.h"

#include <glib/gi18n-lib.h>

char *oncctl_passphrase_file;
gboolean oncctl_json;

static OncctlStatus
run_command(const OncctlCommand *command, int argc, char **argv)
{
    g_autofree char *program = g_strconcat("oncctl ", command->name, NULL);
    g_auto(GStrv) operands = NULL;
    const GOptionEntry remaining[] = {
        {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &operands, NULL, command->operands},
        G_OPTION_ENTRY_NULL,
    };
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    g_autoptr(GError) error = NULL;
    guint count;

    g_set_prgname(program);
    g_option_context_set_summary(context, _(command->summary));
    if (command->options)
        g_option_context_add_main_entries(context, command->options, GETTEXT_PACKAGE);
    g_option_context_add_main_entries(context, remaining, GETTEXT_PACKAGE);
    if (!g_option_context_parse(context, &argc, &argv, &error))
        return oncctl_usage_error("%s", error->message);

    operands = operands ? operands : g_new0(char *, 1);
    count = g_strv_length(operands);
    if (count < command->min_operands)
        return oncctl_usage_error(_("%s is missing"), command->operands);
    if (count > command->max_operands)
        return oncctl_usage_error(_("there are too many arguments"));
    return command->run(operands);
}

static OncctlStatus
run_help(const char *name)
{
    const OncctlCommand *command = name ? oncctl_find_command(name) : NULL;
    const char *arguments[] = {name, "--help", NULL};

    if (command)
        return run_command(command, 2, (char **) arguments);
    if (name && !g_str_equal(name, "help"))
        return oncctl_usage_error(_("there is no command \"%s\""), name);
    oncctl_print_commands(stdout);
    return ONCCTL_DONE;
}

static OncctlStatus
run(int argc, char **argv)
{
    static const char *const help[] = {"help", "--help", "-h", NULL};
    const OncctlCommand *command;

    if (argc < 2) {
        oncctl_print_commands(stderr);
        return ONCCTL_USAGE;
    }
    /* It is the command's option, so one that prints no JSON refuses it. */
    if (g_str_equal(argv[1], "--json")) {
        char *option = argv[1];

        if (argc == 2)
            return oncctl_usage_error(_("%s is missing"), _("COMMAND"));
        argv[1] = argv[2];
        argv[2] = option;
    }
    if ((command = oncctl_find_command(argv[1])))
        return run_command(command, argc - 1, argv + 1);
    if (g_strv_contains(help, argv[1]))
        return run_help(argc > 2 && argv[2][0] != '-' ? argv[2] : NULL);
    if (!g_str_equal(argv[1], "--version"))
        return oncctl_usage_error(_("there is no command \"%s\""), argv[1]);
    oncctl_print("oncctl %s", PACKAGE_VERSION);
    return ONCCTL_DONE;
}

int
main(int argc, char **argv)
{
    g_autoptr(GError) error = NULL;
    OncctlStatus status;

    onc_init();
    oncd_plugins_list();
    g_set_prgname("oncctl");
    status = run(argc, argv);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    onc_fail_errno(&error, _("cannot write the output"));
    return oncctl_fail(NULL, error);
}
