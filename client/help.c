#include "help.h"

#include <glib/gi18n-lib.h>

extern const OncctlCommand *const first_command[] __asm__("__start_oncctl_commands");
extern const OncctlCommand *const end_of_commands[] __asm__("__stop_oncctl_commands");

/* By task, and within a task in the order of use. A command that no group names is listed last. */
static const struct {
    const char *heading;
    const char *commands;
} groups[] = {
    {N_("Write a file:"), "new convert export validate encrypt decrypt schema"},
    {N_("Apply policy:"), "plan reload render"},
    {N_("See how the machine is doing:"), "status show check"},
    {N_("Set up your own networks:"), "import credentials certificate login forget"},
    {N_("Sign policy:"), "enroll sign inspect"},
};

const OncctlCommand *
oncctl_find_command(const char *name)
{
    for (const OncctlCommand *const *command = first_command; command < end_of_commands;
         command++) {
        if (g_str_equal((*command)->name, name))
            return *command;
    }
    return NULL;
}

static int
compare_commands(gconstpointer a, gconstpointer b)
{
    return strcmp((*(OncctlCommand *const *) a)->name, (*(OncctlCommand *const *) b)->name);
}

static void
print_command(FILE *stream, const OncctlCommand *command)
{
    fprintf(stream, "  %-12s %s\n", command->name, _(command->summary));
}

void
oncctl_print_commands(FILE *stream)
{
    g_autoptr(GPtrArray) others = g_ptr_array_new();

    for (const OncctlCommand *const *command = first_command; command < end_of_commands; command++)
        g_ptr_array_add(others, (gpointer) *command);
    g_ptr_array_sort(others, compare_commands);

    fprintf(stream, "%s\n", _("Usage: oncctl COMMAND [OPTION...] [ARGUMENT...]"));
    for (gsize i = 0; i < G_N_ELEMENTS(groups); i++) {
        g_auto(GStrv) names = g_strsplit(groups[i].commands, " ", -1);

        fprintf(stream, "\n%s\n", _(groups[i].heading));
        for (char **name = names; *name; name++) {
            const OncctlCommand *command = oncctl_find_command(*name);

            if (command && g_ptr_array_remove(others, (gpointer) command))
                print_command(stream, command);
        }
    }
    if (others->len > 0)
        fprintf(stream, "\n%s\n", _("Other commands:"));
    ONC_FOREACH (const OncctlCommand, command, others)
        print_command(stream, command);
    fprintf(stream, "\n%s\n",
            _("\"oncctl help COMMAND\" or \"oncctl COMMAND --help\" lists a command's options."));
}
