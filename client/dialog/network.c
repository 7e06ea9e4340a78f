#include "network.h"

#include <glib/gi18n-lib.h>

#include "../remote.h"
#include "../session/waiting.h"
#include "account.h"
#include "connect.h"
#include "import.h"
#include "state.h"
#include "words.h"

typedef struct {
    DialogWindow *window;
    char *guid;
    json_t *network; /* its entry of the status */
    SessionNeed need;
    SessionAccount account;
    DialogAccount fields;
    char *username; /* these two are what the user typed, or NULL */
    OncSecret *password;
} Visit;

static void load(gpointer job);

static void
show_connecting(Visit *self, const json_t *network)
{
    g_autofree char *name = dialog_shorten(onc_json_string(self->network, "name"));
    GtkBox *page = dialog_page_new();
    DialogRow row = dialog_list_add_row(dialog_page_add_list(page, NULL, NULL),
                                        dialog_icon_of_network(network), name, NULL);
    GtkWidget *button = dialog_row_add_connect(&row, json_object_get(network, "uuids"));
    g_autoptr(GPtrArray) findings = onc_findings_from_json(json_object_get(network, "findings"));

    ONC_FOREACH (const OncFinding, finding, findings) {
        g_autofree char *text = dialog_sentence(finding->message);

        dialog_add_note(row.whole, finding->severity, text);
    }
    dialog_window_show_last(self->window, dialog_scroller_new(page), _("_Done"), load);
    g_signal_emit_by_name(button, "clicked");
}

static json_t *
store_in_thread(gpointer job, GError **error)
{
    const Visit *self = job;
    g_auto(GVariantDict) options = G_VARIANT_DICT_INIT(NULL);

    if (self->username)
        g_variant_dict_insert(&options, "username", "s", self->username);
    if (self->password && *self->password)
        g_variant_dict_insert(&options, "password", "s", self->password);
    return oncctl_call_json("SetCredentials",
                            g_variant_new("(s@a{sv})", self->guid, g_variant_dict_end(&options)),
                            error);
}

static void
on_stored(gpointer job, json_t *network, const GError *error)
{
    Visit *self = job;

    g_clear_pointer(&self->password, onc_secret_free);
    if (network)
        show_connecting(self, network);
    else
        dialog_window_show_failure(self->window, _("Cannot Sign In"),
                                   _("Go back and try again. If that does not help, show the "
                                     "details to an administrator."),
                                   error, load);
}

static void
sign_in(gpointer job)
{
    Visit *self = job;

    g_free(self->username);
    self->username = dialog_account_username(&self->fields);
    onc_secret_free(self->password);
    self->password = dialog_account_password(&self->fields);
    /* Giving the same name again would forget the password that goes with it. */
    if ((self->password && *self->password) ||
        (self->username && g_strcmp0(self->username, self->account.username) != 0))
        dialog_window_work(self->window, _("Connecting…"), NULL, store_in_thread, on_stored);
    else
        show_connecting(self, self->network);
}

static void
on_username_changed(GtkWidget *field, Visit *self)
{
    g_autofree char *username = NULL;

    if (!gtk_widget_get_root(field))
        return;
    username = dialog_account_username(&self->fields);
    gtk_widget_set_sensitive(self->window->confirm, !username || *username);
}

static void
on_client_chosen(gpointer job, const char *path)
{
    const Visit *self = job;

    dialog_import_begin(self->window, path, self->guid);
}

static void
choose_client(Visit *self)
{
    dialog_window_choose_file(self->window, _("Choose Your Certificate"), NULL, on_client_chosen);
}

/* A certificate that a user adds serves only their own networks. */
static void
add_certificate_help(Visit *self, GtkBox *page)
{
    const char *uri = session_enrollment_uri(self->network);

    if (uri)
        gtk_box_append(page, gtk_link_button_new_with_label(uri, _("Get Certificate")));
    if (session_is_own(self->network))
        g_signal_connect_swapped(dialog_page_add_client_choice(page), "clicked",
                                 G_CALLBACK(choose_client), self);
}

static void
add_account(Visit *self, GtkBox *page)
{
    const SessionAccount *account = &self->account;

    dialog_account_add(&self->fields, page, self->username ?: account->username, NULL);
    dialog_account_ask(&self->fields, account->takes_username, account->takes_password,
                       account->realm);
    g_object_set(self->fields.description, "ellipsize", PANGO_ELLIPSIZE_NONE, "label",
                 account->takes_password ? _("The password is stored for you alone.")
                                         : _("Asks for the password when you connect"),
                 NULL);
    gtk_widget_set_visible(gtk_widget_get_parent(GTK_WIDGET(self->fields.description)),
                           account->takes_username || account->takes_password);
    g_signal_connect(self->fields.username, "changed", G_CALLBACK(on_username_changed), self);
}

static void
show_network(Visit *self)
{
    const json_t *network = self->network;
    g_autofree char *name = dialog_shorten(onc_json_string(network, "name"));
    g_autofree char *cause = dialog_cause_of(network);
    const char *trouble = dialog_trouble_of(network, self->need);
    gboolean is_installed = json_array_size(json_object_get(network, "uuids")) > 0;
    GtkBox *page = dialog_page_new();

    dialog_page_add_banner(page, dialog_icon_of_network(network), name,
                           trouble ? trouble : dialog_state_of(network));
    if (self->need == SESSION_NEED_CERTIFICATE)
        add_certificate_help(self, page);
    if (is_installed)
        add_account(self, page);
    /* What the user is about to mend needs no advice on commands. */
    if (cause && trouble && (!self->need || self->need == SESSION_NEED_CORRECTION))
        dialog_add_note(dialog_page_add_card(page), ONC_SEVERITY_ERROR, cause);
    if (!is_installed) {
        dialog_window_show_last(self->window, dialog_scroller_new(page), _("_Close"), NULL);
        return;
    }
    dialog_window_show(self->window, dialog_scroller_new(page), _("C_onnect"), sign_in);
    on_username_changed(self->fields.username, self);
    if (self->need && self->account.username && self->account.takes_password)
        gtk_widget_grab_focus(self->fields.password);
    else if (self->need)
        dialog_account_focus(&self->fields);
}

static json_t *
load_in_thread(gpointer job, GError **error)
{
    Visit *self = job;
    g_autoptr(json_t) status = oncctl_call_json("GetStatus", NULL, error);
    g_autoptr(json_t) networks = session_list_networks(status);
    json_t *network = json_object_get(networks, self->guid);
    g_autoptr(json_t) augmented = NULL;

    if (!network)
        return NULL;
    augmented = dialog_fetch_network(self->guid, NULL);
    session_account_clear(&self->account);
    session_account_read(&self->account, network, augmented);
    self->need = session_need_of(status, network, dialog_fetch_network, NULL);
    return json_incref(network);
}

static void
on_loaded(gpointer job, json_t *network, const GError *error)
{
    Visit *self = job;

    json_decref(self->network);
    self->network = json_incref(network);
    if (network)
        show_network(self);
    else
        dialog_window_show_failure(
            self->window, error ? _("Service Not Available") : _("No Such Network"),
            error ? NULL : _("It is no longer set up on this computer."), error, NULL);
}

static void
load(gpointer job)
{
    dialog_window_work(((Visit *) job)->window, _("Loading…"), NULL, load_in_thread, on_loaded);
}

static void
visit_free(gpointer job)
{
    Visit *self = job;

    session_account_clear(&self->account);
    json_decref(self->network);
    onc_secret_free(self->password);
    g_free(self->username);
    g_free(self->guid);
    g_free(self);
}

void
dialog_network_begin(DialogWindow *window, const char *guid)
{
    Visit *self = g_new0(Visit, 1);

    self->window = window;
    self->guid = g_strdup(guid);
    dialog_window_begin(window, _("Network"), NULL, self, visit_free);
    load(self);
}
