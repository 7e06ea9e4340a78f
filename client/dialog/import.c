#include "import.h"

#include <glib/gi18n-lib.h>

#include "certificate.h"
#include "policy/records.h"
#include "result.h"
#include "review.h"
#include "words.h"

typedef struct {
    DialogWindow *window;
    DialogOffer *offer;
    DialogReview *review;
    GtkWidget *secret;
    char *waiting;
} Import;

static void preview(Import *self);
static void import(gpointer job);
static void add_client(Import *self);
static void store_client(gpointer job);

static void
show_review(gpointer job)
{
    Import *self = job;
    DialogReview *review = self->review;

    dialog_window_show(self->window, review->page, _("_Import"), import);
    dialog_review_update(review);
    if (!dialog_account_focus(&review->account) && review->trust_required)
        gtk_widget_grab_focus(self->window->cancel);
}

static void
show_client(gpointer job)
{
    Import *self = job;

    dialog_window_show(self->window, dialog_certificate_review_new(self->offer->client), _("_Add"),
                       store_client);
}

static void
show_failure(Import *self, const char *title, const char *advice, const GError *error)
{
    DialogStep back = self->offer->client ? show_client : NULL;

    dialog_window_show_failure(self->window, title, advice, error,
                               self->review ? show_review : back);
}

static void
show_result(Import *self, const DialogSummary *summary)
{
    GtkWidget *connect;
    GtkWidget *page = dialog_result_new(summary, &connect);

    dialog_window_show_last(self->window, page, summary->refused ? _("_Close") : _("_Done"), NULL);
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
explain_import_error(Import *self, const GError *error)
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
on_imported(gpointer job, json_t *report, const GError *error)
{
    Import *self = job;
    g_autoptr(DialogSummary) summary = NULL;

    if (!report) {
        explain_import_error(self, error);
        return;
    }
    summary = dialog_summary_new(self->offer->file.source->document, report);
    dialog_summary_drop_left_out(summary, &self->offer->file);
    self->window->succeeded = !summary->refused && !summary->partial;
    show_result(self, summary);
}

static json_t *
import_in_thread(gpointer job, GError **error)
{
    return dialog_offer_import(((Import *) job)->offer, error);
}

static void
import(gpointer job)
{
    Import *self = job;

    dialog_review_read(self->review);
    dialog_window_work(self->window, _("Importing…"),
                       self->offer->trust_web || self->offer->for_all_users
                           ? _("An administrator may be asked to approve.")
                           : NULL,
                       import_in_thread, on_imported);
}

static void
on_client_stored(gpointer job, json_t *report, const GError *error)
{
    Import *self = job;
    GtkWidget *connect = NULL;

    self->window->succeeded = report != NULL;
    if (report)
        dialog_window_show_last(self->window,
                                dialog_certificate_result_new(report, self->waiting, &connect),
                                _("_Done"), NULL);
    else
        explain_import_error(self, error);
    if (connect)
        gtk_widget_grab_focus(connect);
}

static json_t *
store_client_in_thread(gpointer job, GError **error)
{
    return dialog_offer_store_client(((Import *) job)->offer, error);
}

static void
store_client(gpointer job)
{
    Import *self = job;

    dialog_window_work(self->window, _("Importing…"), NULL, store_client_in_thread,
                       on_client_stored);
}

static void
take_secret(Import *self, OncSecret **secret)
{
    onc_secret_free(*secret);
    *secret = g_strdup(gtk_editable_get_text(GTK_EDITABLE(self->secret)));
}

static void
unlock_file(gpointer job)
{
    Import *self = job;

    take_secret(self, &self->offer->file.passphrase);
    preview(self);
}

static void
unlock_client(gpointer job)
{
    Import *self = job;

    take_secret(self, &self->offer->client_password);
    add_client(self);
}

static void
on_secret_changed(GtkWidget *secret, GtkWidget *confirm)
{
    gboolean is_filled = *gtk_editable_get_text(GTK_EDITABLE(secret)) != '\0';

    if (!gtk_widget_get_root(secret))
        return;
    gtk_widget_set_sensitive(confirm, is_filled);
    if (is_filled)
        dialog_mark_field(secret, NULL);
}

typedef struct {
    const char *title;
    const char *description;
    const char *label;
    const char *wrong;
    DialogStep next;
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
ask_secret(Import *self, const Question *question, gboolean again)
{
    GtkBox *page = dialog_page_new();

    dialog_page_add_banner(page, "channel-secure-symbolic", _(question->title),
                           _(question->description));
    self->secret = g_object_new(ADW_TYPE_PASSWORD_ENTRY_ROW, "title", _(question->label),
                                "activates-default", TRUE, NULL);
    gtk_list_box_append(dialog_page_add_list(page, NULL, NULL), self->secret);
    if (again) {
        dialog_mark_field(self->secret, _(question->wrong));
        gtk_box_append(page, dialog_label_new(_(question->wrong), "error"));
    }
    dialog_window_show(self->window, dialog_scroller_new(page), _("_Unlock"), question->next);
    g_signal_connect(self->secret, "changed", G_CALLBACK(on_secret_changed), self->window->confirm);
    gtk_widget_grab_focus(self->secret);
    on_secret_changed(self->secret, self->window->confirm);
}

static void
on_client_chosen(gpointer job, const char *path)
{
    Import *self = job;

    dialog_review_read(self->review);
    onc_set_string(&self->offer->client_path, path);
    g_clear_pointer(&self->offer->client_password, onc_secret_free);
    add_client(self);
}

static void
choose_client(Import *self)
{
    dialog_window_choose_file(self->window, _("Choose Your Certificate"),
                              self->offer->file.source->path, on_client_chosen);
}

/* Takes the summary. */
static void
begin_review(Import *self, DialogSummary *summary)
{
    g_clear_pointer(&self->review, dialog_review_free);
    self->review = dialog_review_new(summary, self->offer, self->window->confirm);
    g_signal_connect_swapped(self->review->choose_client, "clicked", G_CALLBACK(choose_client),
                             self);
    show_review(self);
}

static void
on_client_added(gpointer job, json_t *report, const GError *error)
{
    Import *self = job;
    g_autoptr(DialogSummary) summary =
        report ? dialog_summary_new(self->offer->file.source->document, report) : NULL;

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
        begin_review(self, g_steal_pointer(&summary));
}

static json_t *
add_client_in_thread(gpointer job, GError **error)
{
    return dialog_offer_add_client(((Import *) job)->offer, error);
}

static void
add_client(Import *self)
{
    dialog_window_work(self->window, _("Reading the File…"), NULL, add_client_in_thread,
                       on_client_added);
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
on_previewed(gpointer job, json_t *report, const GError *error)
{
    Import *self = job;
    const OncDocument *document = self->offer->file.source->document;
    g_autoptr(DialogSummary) summary = report ? dialog_summary_new(document, report) : NULL;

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
        begin_review(self, g_steal_pointer(&summary));
    }
}

static json_t *
preview_in_thread(gpointer job, GError **error)
{
    return dialog_offer_preview(((Import *) job)->offer, error);
}

static void
preview(Import *self)
{
    dialog_window_work(self->window, _("Reading the File…"), NULL, preview_in_thread, on_previewed);
}

static void
import_free(gpointer job)
{
    Import *self = job;

    g_clear_pointer(&self->review, dialog_review_free);
    dialog_offer_free(self->offer);
    g_free(self->waiting);
    g_free(self);
}

void
dialog_import_begin(DialogWindow *window, const char *path, const char *waiting)
{
    Import *self = g_new0(Import, 1);
    g_autofree char *name = NULL;

    self->window = window;
    self->waiting = g_strdup(waiting);
    self->offer = dialog_offer_new(path);
    name = onc_printable(self->offer->file.source->name);
    dialog_window_begin(window, _("Import Networks"), name, self, import_free);
    preview(self);
}
