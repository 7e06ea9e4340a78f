/* Questions. Each calls back only if it is not cancelled. */
#include <glib/gi18n-lib.h>

#include "editor/editor.h"

typedef struct {
    Editor *editor;
    EditorReply reply;
    char *subject;

    /* In a question for a passphrase. They are held, since the answer comes after the dialog has
     * let go of them. */
    GtkEditable *secret, *repeated;
    char *ticks; /* the answer of a question with check boxes */
} Question;

static void
question_free(gpointer data, GClosure *closure)
{
    Question *question = data;

    if (question->repeated) {
        g_signal_handlers_disconnect_by_data(question->secret, question);
        g_signal_handlers_disconnect_by_data(question->repeated, question);
    }
    g_clear_object(&question->secret);
    g_clear_object(&question->repeated);
    g_free(question->ticks);
    g_free(question->subject);
    g_free(question);
}

static Question *
question_new(Editor *self, gpointer dialog, GCallback handler, EditorReply reply,
             const char *subject)
{
    Question *question = g_new0(Question, 1);

    *question = (Question){.editor = self, .reply = reply, .subject = g_strdup(subject)};
    g_signal_connect_data(dialog, "response", handler, question, question_free, 0);
    return question;
}

static void
on_response(AdwMessageDialog *dialog, const char *response, const Question *question)
{
    const char *answer =
        question->secret ? gtk_editable_get_text(question->secret) : question->ticks;

    if (!g_str_equal(response, "cancel"))
        question->reply(question->editor, question->subject, answer ? answer : response);
}

static AdwMessageDialog *
dialog_new(Editor *self, const char *heading, const char *body, const char *yes, const char *other)
{
    AdwMessageDialog *dialog = ADW_MESSAGE_DIALOG(adw_message_dialog_new(self->window, NULL, NULL));

    /* The heading is part of the body, since GTK 4.18 warns of how the dialog measures its own.
     * This function escapes its arguments. */
    adw_message_dialog_format_body_markup(dialog, "<span size='x-large' weight='800'>%s</span>%s%s",
                                          heading, body ? "\n\n" : "", body ? body : "");
    gtk_window_set_title(GTK_WINDOW(dialog), heading);
    adw_message_dialog_add_response(dialog, "cancel", yes ? _("_Cancel") : _("_Close"));
    if (other)
        adw_message_dialog_add_response(dialog, "other", other);
    if (yes) {
        adw_message_dialog_add_response(dialog, "yes", yes);
        adw_message_dialog_set_response_appearance(dialog, "yes", ADW_RESPONSE_SUGGESTED);
    }
    adw_message_dialog_set_close_response(dialog, "cancel");
    adw_message_dialog_set_default_response(dialog, yes ? "yes" : "cancel");
    return dialog;
}

static void
present(Editor *self, AdwMessageDialog *dialog, EditorReply reply, const char *subject)
{
    question_new(self, dialog, G_CALLBACK(on_response), reply, subject);
    gtk_window_present(GTK_WINDOW(dialog));
}

void
editor_ask(Editor *self, const char *heading, const char *body, const char *yes, const char *other,
           EditorReply reply, const char *subject)
{
    present(self, dialog_new(self, heading, body, yes, other), reply, subject);
}

void
editor_ask_to_destroy(Editor *self, const char *heading, const char *body, const char *yes,
                      EditorReply reply, const char *subject)
{
    AdwMessageDialog *dialog = dialog_new(self, heading, body, yes, NULL);

    adw_message_dialog_set_response_appearance(dialog, "yes", ADW_RESPONSE_DESTRUCTIVE);
    adw_message_dialog_set_default_response(dialog, "cancel");
    present(self, dialog, reply, subject);
}

void
editor_ask_to_save(Editor *self, EditorReply reply)
{
    AdwMessageDialog *dialog =
        dialog_new(self, _("Save Changes?"), _("Changes that are not saved are lost."), _("_Save"),
                   _("_Discard"));

    adw_message_dialog_set_response_appearance(dialog, "other", ADW_RESPONSE_DESTRUCTIVE);
    present(self, dialog, reply, NULL);
}

static GtkWidget *
scroller_new(GtkWidget *child)
{
    return g_object_new(GTK_TYPE_SCROLLED_WINDOW, "child", child, "hscrollbar-policy",
                        GTK_POLICY_NEVER, "propagate-natural-height", TRUE, "min-content-height",
                        80, "max-content-height", 300, NULL);
}

static void
on_ticked(GtkWidget *check, const Question *question)
{
    GtkWidget *dialog = gtk_widget_get_ancestor(check, ADW_TYPE_MESSAGE_DIALOG);
    char *tick = question->ticks;

    for (GtkWidget *other = check; (other = gtk_widget_get_prev_sibling(other));)
        tick++;
    *tick = gtk_check_button_get_active(GTK_CHECK_BUTTON(check)) ? '1' : '0';
    adw_message_dialog_set_response_enabled(ADW_MESSAGE_DIALOG(dialog), "yes",
                                            strchr(question->ticks, '1') != NULL);
}

void
editor_ask_which(Editor *self, const char *heading, const char *const *labels, EditorReply reply)
{
    AdwMessageDialog *dialog = dialog_new(self, heading, NULL, _("_Add"), NULL);
    Question *question = question_new(self, dialog, G_CALLBACK(on_response), reply, NULL);
    GtkWidget *box = gtk_box_new(GTK_ORIENTATION_VERTICAL, 2);

    question->ticks = g_strnfill(g_strv_length((GStrv) labels), '0');
    for (const char *const *label = labels; *label; label++) {
        GtkWidget *check = editor_check_box(*label, NULL);

        g_signal_connect(check, "toggled", G_CALLBACK(on_ticked), question);
        editor_append(box, check);
    }
    adw_message_dialog_set_extra_child(
        dialog,
        scroller_new(g_object_new(GTK_TYPE_VIEWPORT, "child", box, "scroll-to-focus", TRUE, NULL)));
    adw_message_dialog_set_response_enabled(dialog, "yes", FALSE);
    gtk_window_present(GTK_WINDOW(dialog));
    gtk_widget_grab_focus(gtk_widget_get_first_child(box));
}

void
editor_tell(Editor *self, const char *heading, const char *body)
{
    AdwMessageDialog *dialog = dialog_new(self, heading, NULL, NULL, NULL);
    g_autofree char *text = g_utf8_make_valid(body, -1);
    GtkWidget *label = editor_label(text, NULL);

    g_object_set(label, "selectable", TRUE, "focusable", FALSE, "max-width-chars", 50, NULL);
    editor_name(GTK_WIDGET(dialog), heading, text);
    adw_message_dialog_set_extra_child(dialog, scroller_new(label));
    gtk_window_present(GTK_WINDOW(dialog));
}

static GtkEditable *
add_secret_entry(AdwMessageDialog *dialog, const char *name)
{
    GtkWidget *entry = g_object_new(GTK_TYPE_PASSWORD_ENTRY, "placeholder-text", name,
                                    "show-peek-icon", TRUE, "activates-default", TRUE, NULL);

    if (!adw_message_dialog_get_extra_child(dialog))
        adw_message_dialog_set_extra_child(dialog, gtk_box_new(GTK_ORIENTATION_VERTICAL, 8));
    editor_name(entry, name, NULL);
    editor_append(adw_message_dialog_get_extra_child(dialog), entry);
    return g_object_ref(GTK_EDITABLE(entry));
}

void
editor_ask_passphrase(Editor *self, const char *path, gboolean was_wrong, EditorReply reply)
{
    g_autofree char *name = g_filename_display_basename(path);
    AdwMessageDialog *dialog =
        dialog_new(self, was_wrong ? _("Wrong Passphrase") : _("Passphrase Required"), name,
                   _("_Unlock"), NULL);
    Question *question = question_new(self, dialog, G_CALLBACK(on_response), reply, path);

    question->secret = add_secret_entry(dialog, _("Passphrase"));
    if (was_wrong)
        gtk_widget_add_css_class(GTK_WIDGET(question->secret), "error");
    gtk_window_present(GTK_WINDOW(dialog));
    gtk_widget_grab_focus(GTK_WIDGET(question->secret));
}

static void
compare_passphrases(GtkWidget *entry, const Question *question)
{
    const char *first = gtk_editable_get_text(question->secret);
    GtkWidget *dialog = gtk_widget_get_ancestor(entry, ADW_TYPE_MESSAGE_DIALOG);

    adw_message_dialog_set_response_enabled(
        ADW_MESSAGE_DIALOG(dialog), "yes",
        *first && g_str_equal(first, gtk_editable_get_text(question->repeated)));
}

void
editor_ask_new_passphrase(Editor *self, EditorReply reply)
{
    AdwMessageDialog *dialog =
        dialog_new(self, _("Encrypt the File"),
                   _("Nobody can open the file without this passphrase. Enter it twice."),
                   _("_Encrypt"), NULL);
    Question *question = question_new(self, dialog, G_CALLBACK(on_response), reply, NULL);

    question->secret = add_secret_entry(dialog, _("Passphrase"));
    question->repeated = add_secret_entry(dialog, _("Passphrase again"));
    g_signal_connect(question->secret, "changed", G_CALLBACK(compare_passphrases), question);
    g_signal_connect(question->repeated, "changed", G_CALLBACK(compare_passphrases), question);
    adw_message_dialog_set_response_enabled(dialog, "yes", FALSE);
    gtk_window_present(GTK_WINDOW(dialog));
    gtk_widget_grab_focus(GTK_WIDGET(question->secret));
}

static void
on_file_chosen(GtkFileChooser *chooser, int response, const Question *question)
{
    g_autoptr(GFile) file =
        response == GTK_RESPONSE_ACCEPT ? gtk_file_chooser_get_file(chooser) : NULL;

    if (file && g_file_peek_path(file))
        question->reply(question->editor, question->subject, g_file_peek_path(file));
    else if (file)
        editor_toast(question->editor, _("Choose a file on this machine"));
    g_object_unref(chooser);
}

void
editor_choose_file(Editor *self, const char *title, GtkFileChooserAction action, EditorReply reply,
                   const char *subject)
{
    GtkFileChooserNative *chooser =
        gtk_file_chooser_native_new(title, self->window, action, NULL, NULL);
    g_autoptr(GFile) present_file =
        self->model->path ? g_file_new_for_path(self->model->path) : NULL;

    if (action == GTK_FILE_CHOOSER_ACTION_SAVE && present_file)
        gtk_file_chooser_set_file(GTK_FILE_CHOOSER(chooser), present_file, NULL);
    else if (action == GTK_FILE_CHOOSER_ACTION_SAVE)
        gtk_file_chooser_set_current_name(GTK_FILE_CHOOSER(chooser), "networks.onc");
    question_new(self, chooser, G_CALLBACK(on_file_chosen), reply, subject);
    gtk_native_dialog_set_modal(GTK_NATIVE_DIALOG(chooser), TRUE);
    gtk_native_dialog_show(GTK_NATIVE_DIALOG(chooser));
}
