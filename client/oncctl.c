#include "common/registry.h"
#include "oncctl.h"

#include <glib/gi18n-lib.h>

extern const OncctlCommand *const first_command[] __asm__("__start_oncctl_commands");
extern const OncctlCommand *const end_of_commands[] __asm__("__stop_oncctl_commands");

char *oncctl_passphrase_file;
gboolean oncctl_json;

static int
compare_commands(gconstpointer a, gconstpointer b)
{
    return strcmp((*(OncctlCommand *const *) a)->name, (*(OncctlCommand *const *) b)->name);
}

static void
print_commands(FILE *stream)
{
    g_autoptr(GPtrArray) commands = g_ptr_array_new();

    for (const OncctlCommand *const *command = first_command; command < end_of_commands; command++)
        g_ptr_array_add(commands, (gpointer) *command);
    g_ptr_array_sort(commands, compare_commands);
    fprintf(stream, "%s\n\n", _("Usage: oncctl COMMAND [OPTION...] [ARGUMENT...]"));
    ONC_FOREACH (const OncctlCommand, command, commands)
        fprintf(stream, "  %-12s %s\n", command->name, _(command->summary));
    fprintf(stream, "\n%s\n", _("\"oncctl COMMAND --help\" lists a command's options."));
}

static const OncctlCommand *
find_command(const char *name)
{
    for (const OncctlCommand *const *command = first_command; command < end_of_commands;
         command++) {
        if (g_str_equal((*command)->name, name))
            return *command;
    }
    return NULL;
}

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
run(int argc, char **argv)
{
    static const char *const help[] = {"help", "--help", "-h", NULL};
    const OncctlCommand *command = argc > 1 ? find_command(argv[1]) : NULL;

    if (command)
        return run_command(command, argc - 1, argv + 1);
    if (argc < 2) {
        print_commands(stderr);
        return ONCCTL_USAGE;
    }
    if (g_strv_contains(help, argv[1]))
        print_commands(stdout);
    else if (g_str_equal(argv[1], "--version"))
        oncctl_print("oncctl %s", PACKAGE_VERSION);
    else
        return oncctl_usage_error(_("there is no command \"%s\""), argv[1]);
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
