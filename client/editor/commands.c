/* What the menu, the buttons and the shortcuts do. */
#include <glib/gi18n-lib.h>

#include "editor/editor.h"

#define MAX_NAMES_SIZE 400

static void
go_on(Editor *self)
{
    EditorReply next = self->after_saving;
    g_autofree char *subject = g_steal_pointer(&self->after_saving_subject);

    self->after_saving = NULL;
    if (next)
        next(self, subject, NULL);
}

static void
write_file(Editor *self, const char *path, const char *answer)
{
    g_autoptr(GError) error = NULL;
    gboolean has_errors = self->findings && onc_findings_first(self->findings, ONC_SEVERITY_ERROR);

    if (!editor_model_save(self->model, path, &error)) {
        editor_tell(self, _("Cannot Save"), error->message);
        return;
    }
    gtk_widget_set_visible(self->banner, FALSE);
    editor_toast(self, has_errors ? _("Saved, but the file has errors") : _("Saved"));
    editor_changed(self, FALSE);
    go_on(self);
}

static void
mind_comments(Editor *self, const char *path, const char *answer)
{
    if (self->model->has_comments)
        editor_ask_to_destroy(self, _("Save Without Comments?"),
                              _("The file that you opened has comments, which the editor cannot "
                                "keep. Save under another name to keep the original."),
                              _("_Save"), write_file, path);
    else
        write_file(self, path, NULL);
}

static void
save_to(Editor *self, const char *subject, const char *path)
{
    if (g_strcmp0(path, self->model->path) == 0 && editor_model_changed_on_disk(self->model))
        editor_ask_to_destroy(self, _("Replace the Changed File?"),
                              _("Another program has changed the file. Saving discards what it "
                                "wrote."),
                              _("_Replace"), mind_comments, path);
    else
        mind_comments(self, path, NULL);
}

static void
save_as(Editor *self)
{
    editor_choose_file(self, _("Save As"), GTK_FILE_CHOOSER_ACTION_SAVE, save_to, NULL);
}

static void
save(Editor *self)
{
    g_autofree char *path = g_strdup(self->model->path);

    if (path)
        save_to(self, NULL, path);
    else
        save_as(self);
}

static void
save_or_discard(Editor *self, const char *subject, const char *answer)
{
    (g_str_equal(answer, "yes") ? save : go_on)(self);
}

/* Calls `next` once no work can be lost. */
static void
leave_file(Editor *self, EditorReply next, const char *subject)
{
    self->after_saving = next;
    onc_set_string(&self->after_saving_subject, subject);
    if (editor_model_is_modified(self->model))
        editor_ask_to_save(self, save_or_discard);
    else
        go_on(self);
}

static void
open_with_passphrase(Editor *self, const char *path, const char *passphrase)
{
    g_autoptr(GPtrArray) notes = onc_findings_new();
    g_autoptr(GError) error = NULL;
    EditorModel *model = editor_model_open(path, passphrase, notes, &error);

    if (model) {
        if (model->path && g_strcmp0(model->path, self->model->path) == 0)
            model->origin = self->model->origin;
        editor_take_model(self, model);
        editor_tell_notes(self, notes);
    } else if (g_error_matches(error, ONC_ERROR, ONC_ERROR_PASSPHRASE)) {
        editor_ask_passphrase(self, path, passphrase != NULL, open_with_passphrase);
    } else {
        g_autofree char *name = g_filename_display_basename(path);
        g_autofree char *heading = g_strdup_printf(_("Cannot Open %s"), name);

        editor_tell(self, heading, error->message);
    }
}

void
editor_open(Editor *self, const char *path)
{
    leave_file(self, open_with_passphrase, path);
}

static void
open_chosen(Editor *self, const char *subject, const char *path)
{
    editor_open(self, path);
}

static void
choose_and_open(Editor *self)
{
    editor_choose_file(self, _("Open a File"), GTK_FILE_CHOOSER_ACTION_OPEN, open_chosen, NULL);
}

static void
read_again(Editor *self, const char *path, const char *answer)
{
    open_with_passphrase(self, path, self->model->saved.passphrase);
}

static void
reload(Editor *self)
{
    g_autofree char *path = g_strdup(self->model->path);

    if (path && editor_model_is_modified(self->model))
        editor_ask_to_destroy(self, _("Discard Your Changes?"),
                              _("Changes that are not saved are lost."), _("_Discard"), read_again,
                              path);
    else if (path)
        read_again(self, path, NULL);
}

static void
start_afresh(Editor *self, const char *subject, const char *answer)
{
    editor_take_model(self, editor_model_new());
}

static void
new_file(Editor *self)
{
    leave_file(self, start_afresh, NULL);
}

static void
end(Editor *self, const char *subject, const char *answer)
{
    g_application_quit(g_application_get_default());
}

static void
quit(Editor *self)
{
    leave_file(self, end, NULL);
}

static void
undo(Editor *self)
{
    if (editor_model_undo(self->model))
        editor_changed(self, TRUE);
}

static void
redo(Editor *self)
{
    if (editor_model_redo(self->model))
        editor_changed(self, TRUE);
}

static void
show_templates(Editor *self)
{
    editor_enter(self, EDITOR_PLACE_ADD);
}

static void
show_file(Editor *self)
{
    editor_enter(self, "");
}

static void
add_file(Editor *self)
{
    editor_choose_file(self, _("Choose a File"), GTK_FILE_CHOOSER_ACTION_OPEN, editor_add_file, "");
}

static void
delete_now(Editor *self, const char *path, const char *answer)
{
    g_autoptr(AdwToast) toast = adw_toast_new(_("Deleted"));

    /* What the last check said of later entries is at the wrong place now. */
    g_clear_pointer(&self->findings, g_ptr_array_unref);
    editor_edit(self, path, NULL, FALSE);
    adw_toast_set_button_label(toast, _("_Undo"));
    adw_toast_set_action_name(toast, "editor.undo");
    g_set_weak_pointer(&self->undo_toast, toast);
    adw_toast_overlay_add_toast(self->toasts, g_steal_pointer(&toast));
}

static void
delete_entry(Editor *self)
{
    g_autofree char *path = g_strdup(self->place);
    g_auto(GStrv) users = editor_model_users(self->model, path);
    g_autofree char *all = g_strjoinv(", ", users);
    g_autofree char *names = onc_shorten(all, MAX_NAMES_SIZE);
    g_autofree char *body =
        g_strdup_printf(_("These use it, and do not work until you choose another: %s"), names);

    if (*users)
        editor_ask_to_destroy(self, _("Delete What Is in Use?"), body, _("_Delete"), delete_now,
                              path);
    else
        delete_now(self, path, NULL);
}

static void
go_back(Editor *self)
{
    if (adw_leaflet_get_folded(self->leaflet))
        adw_leaflet_navigate(self->leaflet, ADW_NAVIGATION_DIRECTION_BACK);
}

static void
search(Editor *self)
{
    go_back(self);
    gtk_widget_grab_focus(GTK_WIDGET(self->sidebar.search));
}

static void
about(Editor *self)
{
    adw_show_about_window(self->window, "application-name", g_get_application_name(),
                          "application-icon", EDITOR_APPLICATION_ID, "version", PACKAGE_VERSION,
                          NULL);
}

typedef struct {
    const char *name;
    void (*run)(Editor *self);
    const char *keys[3];
} Command;

static const Command commands[] = {
    {"new", new_file, {"<Control>n"}},
    {"open", choose_and_open, {"<Control>o"}},
    {"reload", reload, {"<Control>r"}},
    {"save", save, {"<Control>s"}},
    {"save-as", save_as, {"<Control><Shift>s"}},
    {"quit", quit, {"<Control>q", "<Control>w"}},
    {"undo", undo, {"<Control>z"}},
    {"redo", redo, {"<Control><Shift>z", "<Control>y"}},
    {"add", show_templates, {"<Control>t"}},
    {"add-file", add_file, {"<Control>i"}},
    {"add-connections", editor_add_connections, {NULL}},
    {"file", show_file, {"<Alt>Return"}},
    {"delete", delete_entry, {"<Control>d"}},
    {"back", go_back, {"<Alt>Left"}},
    {"search", search, {"<Control>f"}},
    {"about", about, {NULL}},
};

static void
on_command(GAction *action, GVariant *parameter, Editor *self)
{
    const Command *command = g_object_get_data(G_OBJECT(action), "command");

    /* Whatever a cancelled question interrupted is forgotten. */
    self->after_saving = NULL;
    command->run(self);
}

static gboolean
on_close_request(Editor *self)
{
    quit(self);
    return TRUE;
}

void
editor_add_commands(Editor *self, GtkApplication *application)
{
    self->actions = g_simple_action_group_new();
    for (gsize i = 0; i < G_N_ELEMENTS(commands); i++) {
        g_autoptr(GSimpleAction) action = g_simple_action_new(commands[i].name, NULL);
        g_autofree char *name = g_strconcat("editor.", commands[i].name, NULL);

        g_object_set_data(G_OBJECT(action), "command", (gpointer) &commands[i]);
        g_signal_connect(action, "activate", G_CALLBACK(on_command), self);
        g_action_map_add_action(G_ACTION_MAP(self->actions), G_ACTION(action));
        if (application)
            gtk_application_set_accels_for_action(application, name, commands[i].keys);
    }
    gtk_widget_insert_action_group(GTK_WIDGET(self->window), "editor",
                                   G_ACTION_GROUP(self->actions));
    g_signal_connect_swapped(self->window, "close-request", G_CALLBACK(on_close_request), self);
}
