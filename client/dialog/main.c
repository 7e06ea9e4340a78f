#include <adwaita.h>
#include <glib/gi18n-lib.h>

#include "base/base.h"
#include "common/registry.h"
#include "import.h"
#include "network.h"
#include "overview.h"

#define EXIT_USAGE 2

/* Some launchers pass a URI. */
static char *
find_path(const char *argument)
{
    g_autoptr(GFile) file = g_file_new_for_commandline_arg(argument);
    char *path = g_file_test(argument, G_FILE_TEST_EXISTS) ? NULL : g_file_get_path(file);

    return path ? path : g_strdup(argument);
}

static gboolean
run(const char *file, const char *guid)
{
    DialogWindow *window = dialog_window_new();
    g_autofree char *path = file ? find_path(file) : NULL;

    if (path) {
        dialog_import_begin(window, path, NULL);
    } else if (guid) {
        dialog_network_begin(window, guid);
    } else {
        window->go_home = dialog_overview_begin;
        dialog_overview_begin(window);
    }
    dialog_window_run(window);
    return !path || window->succeeded;
}

int
main(int argc, char **argv)
{
    gboolean version = FALSE;
    g_auto(GStrv) files = NULL;
    g_autofree char *guid = NULL;
    const GOptionEntry options[] = {
        {"network", 0, 0, G_OPTION_ARG_FILENAME, &guid,
         N_("Show this network, and ask for what it lacks"), N_("GUID")},
        {"version", 0, 0, G_OPTION_ARG_NONE, &version, N_("Print the version"), NULL},
        {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &files, NULL, N_("[FILE]")},
        G_OPTION_ENTRY_NULL,
    };
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    g_autoptr(GError) error = NULL;

    onc_init();
    oncd_plugins_list();
    g_option_context_set_summary(context, _("Set up the networks of a file"));
    g_option_context_add_main_entries(context, options, GETTEXT_PACKAGE);
    if (!g_option_context_parse(context, &argc, &argv, &error) ||
        (!version && files && (files[1] || guid))) {
        g_printerr("oncd-import: %s\n", error ? error->message : _("give one file"));
        return EXIT_USAGE;
    }
    if (version) {
        g_print("oncd-import %s\n", PACKAGE_VERSION);
        return EXIT_SUCCESS;
    }

    g_set_prgname(DIALOG_APPLICATION_ID);
    g_set_application_name(_("Import Networks"));
    if (!gtk_init_check()) {
        g_printerr("oncd-import: %s\n", _("there is no display; use \"oncctl import\" instead"));
        return EXIT_FAILURE;
    }
    adw_init();
    _Exit(run(files ? files[0] : NULL, guid) ? EXIT_SUCCESS : EXIT_FAILURE);
}
