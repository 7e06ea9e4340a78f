#include "window.h"

#include <glib/gi18n-lib.h>

#include "certificate.h"
#include "policy/records.h"
#include "result.h"
#include "review.h"
#include "words.h"

#define WIDTH 500
#define HEIGHT 640

typedef struct Dialog Dialog;
typedef void (*Step)(Dialog *self);

struct Dialog {
    GtkWindow *window;
    AdwBin *content;
    GtkWidget *cancel;
    GtkWidget *confirm;
    Step on_confirm;
    GtkWidget *secret;
    GtkFileChooserNative *chooser;

    DialogOffer *offer;
    DialogReview *review;
    gboolean busy; /* a thread has the offer */
    gboolean imported;
    gboolean closed;
};

static void preview(Dialog *self);
static void import(Dialog *self);
static void add_client(Dialog *self);
static void store_client(Dialog *self);

static void
close_dialog(Dialog *self)
{
    self->closed = TRUE;
}

/* `confirm` labels the button that leads to `next`; both may be NULL. */
static void
show_page(Dialog *self, GtkWidget *page, const char *confirm, Step next)
{
    gboolean last = next == close_dialog;

    gtk_window_set_focus(self->window, NULL);
    /* GTK drops a default widget that is hidden, but only after the next frame, and even if it has
     * been shown again by then. Enter would then do nothing. */
    gtk_window_set_default_widget(self->window, NULL);
    adw_bin_set_child(self->content, page);
    self->on_confirm = next;
    g_object_set(self->confirm, "label", confirm ? confirm : "", "visible", next != NULL,
                 "sensitive", next != NULL, NULL);
    gtk_widget_set_visible(self->cancel, !last);
    if (last)
        gtk_widget_remove_css_class(self->confirm, "suggested-action");
    else
        gtk_widget_add_css_class(self->confirm, "suggested-action");
    if (!next)
        return;
    gtk_window_set_default_widget(self->window, self->confirm);
    gtk_widget_grab_focus(self->confirm);
}

static void
show_progress(Dialog *self, const char *title, const char *description)
{
    GtkBox *page = dialog_page_new();

    dialog_page_add_banner(page, NULL, title, description);
    show_page(self, dialog_scroller_new(page), NULL, NULL);
    self->busy = TRUE;
}

static void
show_review(Dialog *self)
{
    DialogReview *review = self->review;

    show_page(self, review->page, _("_Import"), import);
    dialog_review_update(review);
    if (review->username || review->password)
        gtk_widget_grab_focus(review->username ? review->username : review->password);
    else if (review->trust_required)
        gtk_widget_grab_focus(self->cancel);
}

static void
show_client(Dialog *self)
{
    show_page(self, dialog_certificate_review_new(self->offer->client), _("_Add"), store_client);
}

/* `error` may be NULL. */
static void
show_failure(Dialog *self, const char *title, const char *advice, const GError *error)
{
    g_autofree char *cause = error ? dialog_sentence(error->message) : NULL;
    GtkBox *page = dialog_page_new();

    dialog_page_add_banner(page, "dialog-error-symbolic", title, advice);
    if (cause)
        dialog_add_note(dialog_page_add_card(page), ONC_SEVERITY_ERROR, cause);
    if (self->review || self->offer->client)
        show_page(self, dialog_scroller_new(page), _("_Back"),
                  self->review ? show_review : show_client);
    else
        show_page(self, dialog_scroller_new(page), _("_Close"), close_dialog);
}

static void
show_result(Dialog *self, const DialogSummary *summary)
{
    GtkWidget *connect;
    GtkWidget *page = dialog_result_new(summary, &connect);

    show_page(self, page, summary->refused ? _("_Close") : _("_Done"), close_dialog);
    if (!connect)
        return;
    if (summary->networks->len == 1)
        gtk_widget_add_css_class(connect, "suggested-action");
    gtk_widget_grab_focus(connect);
}

static const char *
advise_on_denial(const DialogOffer *offer)
{
    if (offer->for_all_users)
        return _("Setting up for all users needs an administrator’s approval. Go back and turn it "
                 "off, or ask an administrator.");
    if (offer->trust_web)
        return _("Trust for websites needs an administrator’s approval. Go back and "
                 "turn it off, or ask an administrator.");
    return _("You may not import networks on this computer. Ask an administrator.");
}

static void
explain_import_error(Dialog *self, const GError *error)
{
    if (g_error_matches(error, ONC_ERROR, ONC_ERROR_DENIED))
        show_failure(self, _("Not Allowed"), advise_on_denial(self->offer), error);
    else if (g_error_matches(error, ONC_ERROR, ONC_ERROR_UNREACHABLE))
        show_failure(self, _("Service Not Available"),
                     _("Go back and try again. If that does not help, restart the computer or ask "
                       "an administrator to check the oncd daemon."),
                     error);
    else
        show_failure(self, _("Import Failed"),
                     _("Go back and try again. If that does not help, show the details to an "
                       "administrator."),
                     error);
}

static void
on_imported(GObject *object, GAsyncResult *result, gpointer data)
{
    Dialog *self = data;
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) report = dialog_offer_finish(result, &error);
    g_autoptr(DialogSummary) summary = NULL;

    self->busy = FALSE;
    if (!report) {
        explain_import_error(self, error);
        return;
    }
    summary = dialog_summary_new(self->offer->file.source->document, report);
    self->imported = !summary->refused && !summary->partial;
    show_result(self, summary);
}

static void
import(Dialog *self)
{
    dialog_review_read(self->review, self->offer);
    show_progress(self, _("Importing…"),
                  self->offer->trust_web || self->offer->for_all_users
                      ? _("An administrator may be asked to approve.")
                      : NULL);
    dialog_offer_import(self->offer, on_imported, self);
}

static void
on_client_stored(GObject *object, GAsyncResult *result, gpointer data)
{
    Dialog *self = data;
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) report = dialog_offer_finish(result, &error);
    GtkWidget *connect = NULL;

    self->busy = FALSE;
    self->imported = report != NULL;
    if (report)
        show_page(self, dialog_certificate_result_new(report, &connect), _("_Done"), close_dialog);
    else
        explain_import_error(self, error);
    if (connect)
        gtk_widget_grab_focus(connect);
}

static void
store_client(Dialog *self)
{
    show_progress(self, _("Importing…"), NULL);
    dialog_offer_store_client(self->offer, on_client_stored, self);
}

static void
take_secret(Dialog *self, OncSecret **secret)
{
    onc_secret_free(*secret);
    *secret = g_strdup(gtk_editable_get_text(GTK_EDITABLE(self->secret)));
}

static void
unlock_file(Dialog *self)
{
    take_secret(self, &self->offer->file.passphrase);
    preview(self);
}

static void
unlock_client(Dialog *self)
{
    take_secret(self, &self->offer->client_password);
    add_client(self);
}

static void
on_secret_changed(Dialog *self)
{
    if (self->on_confirm == unlock_file || self->on_confirm == unlock_client)
        gtk_widget_set_sensitive(self->confirm,
                                 *gtk_editable_get_text(GTK_EDITABLE(self->secret)) != '\0');
}

typedef struct {
    const char *title;
    const char *description;
    const char *label;
    const char *wrong;
    Step next;
} Question;

static const Question passphrase_question = {
    N_("Passphrase Required"),
    N_("This file is encrypted. Enter the passphrase that belongs to it."),
    N_("Passphrase"),
    N_("That passphrase is wrong. Try again, or ask whoever gave you the file."),
    unlock_file,
};

static const Question password_question = {
    N_("Password Required"),
    N_("Your certificate is protected. Enter the password that belongs to it."),
    N_("Password"),
    N_("That password is wrong. Try again, or ask whoever gave you the certificate."),
    unlock_client,
};

static const Question key_question = {
    N_("Password Required"),
    N_("The certificate in this file is protected. Enter the password that belongs to it."),
    N_("Password"),
    N_("That password is wrong. Try again, or ask whoever gave you the certificate."),
    unlock_file,
};

static void
ask_secret(Dialog *self, const Question *question, gboolean again)
{
    GtkBox *page = dialog_page_new();

    dialog_page_add_banner(page, "channel-secure-symbolic", _(question->title),
                           _(question->description));
    self->secret = g_object_new(ADW_TYPE_PASSWORD_ENTRY_ROW, "title", _(question->label),
                                "activates-default", TRUE, NULL);
    gtk_list_box_append(dialog_page_add_list(page, NULL, NULL), self->secret);
    if (again)
        dialog_add_note(page, ONC_SEVERITY_ERROR, _(question->wrong));
    show_page(self, dialog_scroller_new(page), _("_Unlock"), question->next);
    g_signal_connect_swapped(self->secret, "changed", G_CALLBACK(on_secret_changed), self);
    gtk_widget_grab_focus(self->secret);
    on_secret_changed(self);
}

static void
on_client_chosen(Dialog *self, int response)
{
    g_autoptr(GtkFileChooserNative) chooser = g_steal_pointer(&self->chooser);
    g_autoptr(GFile) file = gtk_file_chooser_get_file(GTK_FILE_CHOOSER(chooser));

    if (response != GTK_RESPONSE_ACCEPT || !file || !g_file_peek_path(file) ||
        self->on_confirm != import)
        return;
    dialog_review_read(self->review, self->offer);
    onc_set_string(&self->offer->client_path, g_file_peek_path(file));
    g_clear_pointer(&self->offer->client_password, onc_secret_free);
    add_client(self);
}

static void
choose_client(Dialog *self)
{
    g_autoptr(GFile) file = g_file_new_for_path(self->offer->file.source->path);
    g_autoptr(GFile) folder = g_file_get_parent(file);

    if (self->chooser)
        return;
    self->chooser = gtk_file_chooser_native_new(_("Choose Your Certificate"), self->window,
                                                GTK_FILE_CHOOSER_ACTION_OPEN, NULL, NULL);
    gtk_file_chooser_set_current_folder(GTK_FILE_CHOOSER(self->chooser), folder, NULL);
    gtk_native_dialog_set_modal(GTK_NATIVE_DIALOG(self->chooser), TRUE);
    g_signal_connect_swapped(self->chooser, "response", G_CALLBACK(on_client_chosen), self);
    gtk_native_dialog_show(GTK_NATIVE_DIALOG(self->chooser));
}

static void
begin_review(Dialog *self, const DialogSummary *summary)
{
    g_clear_pointer(&self->review, dialog_review_free);
    self->review = dialog_review_new(summary, &self->offer->file, self->confirm);
    dialog_review_fill(self->review, self->offer);
    if (self->review->choose_client)
        g_signal_connect_swapped(self->review->choose_client, "clicked", G_CALLBACK(choose_client),
                                 self);
    show_review(self);
}

static void
on_client_added(GObject *object, GAsyncResult *result, gpointer data)
{
    Dialog *self = data;
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) report = dialog_offer_finish(result, &error);
    g_autoptr(DialogSummary) summary =
        report ? dialog_summary_new(self->offer->file.source->document, report) : NULL;

    self->busy = FALSE;
    if (g_error_matches(error, ONC_ERROR, ONC_ERROR_PASSPHRASE))
        ask_secret(self, &password_question, self->offer->client_password != NULL);
    else if (!summary)
        show_failure(self, _("Cannot Use This Certificate"),
                     self->review ? _("Go back and choose another file, or ask whoever gave it to "
                                      "you.")
                                  : NULL,
                     error);
    else if (self->offer->is_client)
        show_client(self);
    else if (summary->refused)
        show_result(self, summary);
    else
        begin_review(self, summary);
}

static void
add_client(Dialog *self)
{
    show_progress(self, _("Reading the File…"), NULL);
    dialog_offer_add_client(self->offer, on_client_added, self);
}

/* Certificates are installed only for a network or for the Web. */
static gboolean
has_effect(const OncDocument *document)
{
    ONC_FOREACH (const OncEntry, entry, document->certificates) {
        if (entry->remove || oncd_entry_wants_web_trust(entry))
            return TRUE;
    }
    return document->networks->len > 0;
}

static void
on_previewed(GObject *object, GAsyncResult *result, gpointer data)
{
    Dialog *self = data;
    const OncDocument *document = self->offer->file.source->document;
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) report = dialog_offer_finish(result, &error);
    g_autoptr(DialogSummary) summary = report ? dialog_summary_new(document, report) : NULL;

    self->busy = FALSE;
    if (!report) {
        show_failure(self, _("Cannot Open This File"),
                     _("Check that it is still there and that you may read it, or download it "
                       "again."),
                     error);
    } else if (self->offer->is_client) {
        onc_set_string(&self->offer->client_path, self->offer->file.source->path);
        add_client(self);
    } else if (document->needs_passphrase) {
        ask_secret(self, self->offer->file.conversion ? &key_question : &passphrase_question,
                   self->offer->file.passphrase != NULL);
    } else if (summary->refused) {
        show_result(self, summary);
    } else if (!has_effect(document)) {
        show_failure(self, _("Nothing to Import"),
                     _("This file describes no network. Ask whoever gave it to you for another."),
                     NULL);
    } else {
        begin_review(self, summary);
    }
}

static void
preview(Dialog *self)
{
    show_progress(self, _("Reading the File…"), NULL);
    dialog_offer_preview(self->offer, on_previewed, self);
}

/* A key press reaches the button after an animation, when the page may have changed. */
static void
on_confirm_clicked(Dialog *self)
{
    if (self->on_confirm)
        self->on_confirm(self);
}

static gboolean
on_close_request(Dialog *self)
{
    close_dialog(self);
    return GDK_EVENT_STOP;
}

static void
add_shortcuts(GtkWindow *window)
{
    GtkEventController *controller = gtk_shortcut_controller_new();

    gtk_shortcut_controller_add_shortcut(
        GTK_SHORTCUT_CONTROLLER(controller),
        gtk_shortcut_new(gtk_shortcut_trigger_parse_string("Escape|<Control>w|<Control>q"),
                         gtk_named_action_new("window.close")));
    gtk_widget_add_controller(GTK_WIDGET(window), controller);
}

static void
build_window(Dialog *self)
{
    const char *title = _("Import Networks");
    g_autofree char *file = onc_printable(self->offer->file.source->name);
    AdwHeaderBar *bar =
        g_object_new(ADW_TYPE_HEADER_BAR, "title-widget", adw_window_title_new(title, file),
                     "show-start-title-buttons", FALSE, "show-end-title-buttons", FALSE, NULL);
    GtkBox *box = GTK_BOX(gtk_box_new(GTK_ORIENTATION_VERTICAL, 0));

    self->cancel = gtk_button_new_with_mnemonic(_("_Cancel"));
    self->confirm = gtk_button_new_with_mnemonic("");
    self->content = ADW_BIN(adw_bin_new());
    adw_header_bar_pack_start(bar, self->cancel);
    adw_header_bar_pack_end(bar, self->confirm);
    gtk_box_append(box, GTK_WIDGET(bar));
    gtk_box_append(box, GTK_WIDGET(self->content));
    self->window =
        g_object_new(ADW_TYPE_WINDOW, "title", title, "icon-name", "network-workgroup",
                     "default-width", WIDTH, "default-height", HEIGHT, "content", box, NULL);
    add_shortcuts(self->window);
    g_signal_connect_swapped(self->cancel, "clicked", G_CALLBACK(close_dialog), self);
    g_signal_connect_swapped(self->confirm, "clicked", G_CALLBACK(on_confirm_clicked), self);
    g_signal_connect_swapped(self->window, "close-request", G_CALLBACK(on_close_request), self);
}

gboolean
dialog_run(const char *path)
{
    Dialog self = {.offer = dialog_offer_new(path)};

    build_window(&self);
    preview(&self);
    gtk_window_present(self.window);
    while (!self.closed)
        g_main_context_iteration(NULL, TRUE);
    g_clear_object(&self.chooser);
    gtk_window_destroy(self.window);
    g_clear_pointer(&self.review, dialog_review_free);
    if (!self.busy)
        dialog_offer_free(self.offer);
    return self.imported;
}
