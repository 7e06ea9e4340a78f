#include <glib/gi18n-lib.h>

#include "common/registry.h"
#include "editor/editor.h"

#define EXIT_USAGE 2

static void
on_activate(GtkApplication *application, const char *argument)
{
    Editor *self = editor_new(application);

    gtk_window_present(self->window);
    if (argument) {
        /* Some launchers pass a URI. */
        g_autoptr(GFile) file = g_file_new_for_commandline_arg(argument);
        const char *path =
            g_file_test(argument, G_FILE_TEST_EXISTS) ? NULL : g_file_peek_path(file);

        editor_open(self, path ? path : argument);
    }
}

int
main(int argc, char **argv)
{
    gboolean version = FALSE;
    g_auto(GStrv) files = NULL;
    const GOptionEntry options[] = {
        {"version", 0, 0, G_OPTION_ARG_NONE, &version, N_("Print the version"), NULL},
        {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &files, NULL, N_("[FILE]")},
        G_OPTION_ENTRY_NULL,
    };
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    g_autoptr(GError) error = NULL;
    AdwApplication *application;

    onc_init();
    oncd_plugins_list();
    g_option_context_set_summary(context, _("Create and change Open Network Configuration files"));
    g_option_context_add_main_entries(context, options, GETTEXT_PACKAGE);
    if (!g_option_context_parse(context, &argc, &argv, &error) || (files && files[1])) {
        g_printerr("oncd-editor: %s\n", error ? error->message : _("give at most one file"));
        return EXIT_USAGE;
    }
    if (version) {
        g_print("oncd-editor %s\n", PACKAGE_VERSION);
        return EXIT_SUCCESS;
    }

    g_set_prgname(EDITOR_APPLICATION_ID);
    g_set_application_name(_("Network Configuration Editor"));
    if (!gtk_init_check()) {
        g_printerr("oncd-editor: %s\n", _("there is no display; use \"oncctl new\" instead"));
        return EXIT_FAILURE;
    }
    application = adw_application_new(EDITOR_APPLICATION_ID, G_APPLICATION_NON_UNIQUE);
    g_signal_connect(application, "activate", G_CALLBACK(on_activate), files ? files[0] : NULL);

    /* A check may still run in its thread, so no library may be shut down under it. */
    _Exit(g_application_run(G_APPLICATION(application), 0, NULL));
}
