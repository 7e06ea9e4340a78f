#include "window.h"

#include <glib/gi18n-lib.h>

#include "words.h"

#define WIDTH 500
#define HEIGHT 640

void
dialog_window_leave(DialogWindow *self)
{
    if (self->go_home && !self->is_home && !self->work)
        self->go_home(self);
    else
        self->closed = TRUE;
}

void
dialog_window_show(DialogWindow *self, GtkWidget *page, const char *confirm, DialogStep next)
{
    gtk_window_set_focus(self->window, NULL);
    /* GTK drops a default widget that is hidden, but only after the next frame, and even if it has
     * been shown again by then. Enter would then do nothing. */
    gtk_window_set_default_widget(self->window, NULL);
    adw_bin_set_child(self->content, page);
    g_clear_object(&self->chooser);
    self->on_confirm = next;
    self->on_back = NULL;
    self->is_home = FALSE;
    g_object_set(self->bar, "show-start-title-buttons", FALSE, "show-end-title-buttons", FALSE,
                 NULL);
    g_object_set(self->cancel, "label", _("_Cancel"), "visible", TRUE, NULL);
    g_object_set(self->confirm, "label", confirm ? confirm : "", "visible", confirm != NULL,
                 "sensitive", confirm != NULL, NULL);
    gtk_widget_remove_css_class(self->confirm, "destructive-action");
    gtk_widget_add_css_class(self->confirm, "suggested-action");
    if (!confirm)
        return;
    gtk_window_set_default_widget(self->window, self->confirm);
    gtk_widget_grab_focus(self->confirm);
}

void
dialog_window_show_home(DialogWindow *self, GtkWidget *page, const char *confirm, DialogStep next)
{
    dialog_window_show(self, page, confirm, next);
    self->is_home = TRUE;
    g_object_set(self->bar, "show-start-title-buttons", TRUE, "show-end-title-buttons", TRUE, NULL);
    gtk_widget_set_visible(self->cancel, FALSE);
}

void
dialog_window_show_last(DialogWindow *self, GtkWidget *page, const char *label, DialogStep back)
{
    dialog_window_show(self, page, label, NULL);
    self->on_back = back;
    g_object_set(self->cancel, "label", _("_Back"), "visible", back != NULL, NULL);
    gtk_widget_remove_css_class(self->confirm, "suggested-action");
}

void
dialog_window_show_failure(DialogWindow *self, const char *title, const char *advice,
                           const GError *error, DialogStep back)
{
    g_autofree char *cause = error ? dialog_sentence(error->message) : NULL;
    GtkBox *page = dialog_page_new();

    dialog_page_add_banner(page, "dialog-error-symbolic", title, advice);
    if (cause)
        dialog_add_note(dialog_page_add_card(page), ONC_SEVERITY_ERROR, cause);
    if (back)
        dialog_window_show(self, dialog_scroller_new(page), _("_Back"), back);
    else
        dialog_window_show_last(self, dialog_scroller_new(page), _("_Close"), NULL);
}

static void
work_in_thread(GTask *task, gpointer object, gpointer data, GCancellable *cancellable)
{
    const DialogWindow *self = data;
    GError *error = NULL;
    json_t *result = self->work(self->job, &error);

    if (error)
        g_task_return_error(task, error);
    else
        g_task_return_pointer(task, result, (GDestroyNotify) json_decref);
}

static void
on_worked(GObject *object, GAsyncResult *outcome, gpointer data)
{
    DialogWindow *self = data;
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) result = g_task_propagate_pointer(G_TASK(outcome), &error);

    self->work = NULL;
    self->on_done(self->job, result, error);
}

void
dialog_window_work(DialogWindow *self, const char *title, const char *description,
                   DialogWorkFunc work, DialogDoneFunc on_done)
{
    g_autoptr(GTask) task = g_task_new(NULL, NULL, on_worked, self);
    GtkBox *page = dialog_page_new();

    dialog_page_add_banner(page, NULL, title, description);
    dialog_window_show(self, dialog_scroller_new(page), NULL, NULL);
    self->work = work;
    self->on_done = on_done;
    g_task_set_task_data(task, self, NULL);
    g_task_run_in_thread(task, work_in_thread);
}

static void
on_file_chosen(DialogWindow *self, int response)
{
    g_autoptr(GtkFileChooserNative) chooser = g_steal_pointer(&self->chooser);
    g_autoptr(GFile) file = gtk_file_chooser_get_file(GTK_FILE_CHOOSER(chooser));

    if (response == GTK_RESPONSE_ACCEPT && file && g_file_peek_path(file))
        self->on_chosen(self->job, g_file_peek_path(file));
}

void
dialog_window_choose_file(DialogWindow *self, const char *title, const char *beside,
                          DialogChosenFunc on_chosen)
{
    g_autoptr(GFile) file = beside ? g_file_new_for_path(beside) : NULL;
    g_autoptr(GFile) folder = file ? g_file_get_parent(file) : NULL;

    if (self->chooser)
        return;
    self->on_chosen = on_chosen;
    self->chooser =
        gtk_file_chooser_native_new(title, self->window, GTK_FILE_CHOOSER_ACTION_OPEN, NULL, NULL);
    if (folder)
        gtk_file_chooser_set_current_folder(GTK_FILE_CHOOSER(self->chooser), folder, NULL);
    gtk_native_dialog_set_modal(GTK_NATIVE_DIALOG(self->chooser), TRUE);
    g_signal_connect_swapped(self->chooser, "response", G_CALLBACK(on_file_chosen), self);
    gtk_native_dialog_show(GTK_NATIVE_DIALOG(self->chooser));
}

void
dialog_window_begin(DialogWindow *self, const char *title, const char *subtitle, gpointer job,
                    GDestroyNotify free_job)
{
    dialog_window_show(self, NULL, NULL, NULL);
    if (self->job)
        self->free_job(self->job);
    self->job = job;
    self->free_job = free_job;
    gtk_window_set_title(self->window, title);
    g_object_set(self->title, "title", title, "subtitle", subtitle ? subtitle : "", NULL);
}

/* A key press reaches a button after an animation, when the page may have changed. */
static void
on_confirm_clicked(DialogWindow *self)
{
    if (!gtk_widget_get_sensitive(self->confirm))
        return;
    if (self->on_confirm)
        self->on_confirm(self->job);
    else
        dialog_window_leave(self);
}

static void
on_cancel_clicked(DialogWindow *self)
{
    if (self->on_back)
        self->on_back(self->job);
    else if (!self->is_home)
        dialog_window_leave(self);
}

static gboolean
on_close_request(DialogWindow *self)
{
    self->closed = TRUE;
    return GDK_EVENT_STOP;
}

static gboolean
on_escape(GtkWidget *widget, GVariant *arguments, gpointer self)
{
    dialog_window_leave(self);
    return GDK_EVENT_STOP;
}

static void
add_shortcuts(DialogWindow *self)
{
    GtkShortcutController *controller = GTK_SHORTCUT_CONTROLLER(gtk_shortcut_controller_new());

    gtk_shortcut_controller_add_shortcut(
        controller, gtk_shortcut_new(gtk_shortcut_trigger_parse_string("<Control>w|<Control>q"),
                                     gtk_named_action_new("window.close")));
    gtk_shortcut_controller_add_shortcut(
        controller, gtk_shortcut_new(gtk_shortcut_trigger_parse_string("Escape"),
                                     gtk_callback_action_new(on_escape, self, NULL)));
    gtk_widget_add_controller(GTK_WIDGET(self->window), GTK_EVENT_CONTROLLER(controller));
}

DialogWindow *
dialog_window_new(void)
{
    DialogWindow *self = g_new0(DialogWindow, 1);
    GtkBox *box = GTK_BOX(gtk_box_new(GTK_ORIENTATION_VERTICAL, 0));

    self->title = ADW_WINDOW_TITLE(adw_window_title_new("", ""));
    self->bar = g_object_new(ADW_TYPE_HEADER_BAR, "title-widget", self->title, NULL);
    self->cancel = gtk_button_new_with_mnemonic("");
    self->confirm = gtk_button_new_with_mnemonic("");
    self->content = ADW_BIN(adw_bin_new());
    adw_header_bar_pack_start(self->bar, self->cancel);
    adw_header_bar_pack_end(self->bar, self->confirm);
    gtk_box_append(box, GTK_WIDGET(self->bar));
    gtk_box_append(box, GTK_WIDGET(self->content));
    self->window =
        g_object_new(ADW_TYPE_WINDOW, "icon-name", DIALOG_APPLICATION_ID, "default-width", WIDTH,
                     "default-height", HEIGHT, "content", box, NULL);
    add_shortcuts(self);
    g_signal_connect_swapped(self->cancel, "clicked", G_CALLBACK(on_cancel_clicked), self);
    g_signal_connect_swapped(self->confirm, "clicked", G_CALLBACK(on_confirm_clicked), self);
    g_signal_connect_swapped(self->window, "close-request", G_CALLBACK(on_close_request), self);
    return self;
}

void
dialog_window_run(DialogWindow *self)
{
    gtk_window_present(self->window);
    while (!self->closed)
        g_main_context_iteration(NULL, TRUE);
    g_clear_object(&self->chooser);
    gtk_window_destroy(self->window);
    if (!self->work)
        self->free_job(self->job);
}
