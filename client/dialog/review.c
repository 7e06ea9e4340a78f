#include "review.h"

#include <glib/gi18n-lib.h>

#include "policy/records.h"
#include "words.h"

#define MAX_ACCOUNT_NAMES 5

static char *
read_username(const DialogReview *review)
{
    return g_strstrip(
        g_strdup(review->username ? gtk_editable_get_text(GTK_EDITABLE(review->username)) : ""));
}

static gboolean
is_on(GtkWidget *toggle)
{
    return toggle && gtk_switch_get_active(GTK_SWITCH(toggle));
}

void
dialog_review_update(DialogReview *review)
{
    g_autofree char *username = read_username(review);
    gboolean fits = *username && offered_check_username(review->file, username, NULL);

    if (review->realm_note)
        gtk_widget_set_visible(review->realm_note, !fits);
    gtk_widget_set_sensitive(review->confirm,
                             (fits || (!*username && !review->username_required)) &&
                                 (is_on(review->trust) || !review->trust_required));
}

void
dialog_review_read(const DialogReview *review, DialogOffer *offer)
{
    g_free(offer->username);
    offer->username = read_username(review);
    g_clear_pointer(&offer->password, onc_secret_free);
    if (review->password)
        offer->password = g_strdup(gtk_editable_get_text(GTK_EDITABLE(review->password)));
    offer->trust_web = is_on(review->trust);
    offer->for_all_users = is_on(review->all_users);
}

void
dialog_review_fill(DialogReview *review, const DialogOffer *offer)
{
    if (review->username && offer->username)
        gtk_editable_set_text(GTK_EDITABLE(review->username), offer->username);
    if (review->password && offer->password)
        gtk_editable_set_text(GTK_EDITABLE(review->password), offer->password);
}

static void
add_items(GtkBox *page, const char *title, const GPtrArray *items,
          char *(*describe)(const OncEntry *entry))
{
    GtkListBox *list = items->len > 0 ? dialog_page_add_list(page, title, NULL) : NULL;

    for (guint i = 0; i < MIN(items->len, DIALOG_MAX_ROWS); i++) {
        const DialogItem *item = g_ptr_array_index(items, i);
        g_autofree char *detail =
            item->refused ? g_strdup(_("Cannot be imported")) : describe(item->entry);

        dialog_list_add_item(list, item, detail);
    }
    dialog_list_add_rest(list, items->len);
}

static GtkWidget *
add_entry(GtkListBox *list, GType type, const char *title)
{
    GtkWidget *row = g_object_new(type, "title", title, "activates-default", TRUE, NULL);

    gtk_list_box_append(list, row);
    return row;
}

/* Says which networks get the answers, as they may lead to different providers. */
static char *
describe_account(const GPtrArray *networks)
{
    g_autoptr(GString) names = g_string_new(NULL);
    guint count = 0;

    ONC_FOREACH (const DialogItem, item, networks) {
        g_autofree char *name = NULL;

        if (!dialog_item_needs_username(item) && !dialog_item_needs_password(item))
            continue;
        name = count < MAX_ACCOUNT_NAMES ? dialog_name_of(item->entry) : g_strdup("…");
        if (count++ <= MAX_ACCOUNT_NAMES)
            g_string_append_printf(names, "%s%s", names->len > 0 ? ", " : "", name);
    }
    /* TRANSLATORS: %s is a list of networks. */
    return g_strdup_printf(_("For signing in to: %s"), names->str);
}

static void
add_realm_note(DialogReview *review, GtkBox *page)
{
    g_autoptr(GError) rule = NULL;
    g_autofree char *text = NULL;

    if (offered_check_username(review->file, "", &rule))
        return;
    text = dialog_sentence(rule->message);
    review->realm_note = dialog_add_note(page, ONC_SEVERITY_INFO, text);
}

static void
add_account(DialogReview *review, GtkBox *page, const GPtrArray *networks)
{
    guint usable = 0, without_username = 0, without_password = 0;
    g_autofree char *description = NULL;
    GtkListBox *list;

    ONC_FOREACH (const DialogItem, item, networks) {
        usable += !item->refused;
        without_username += dialog_item_needs_username(item);
        without_password += dialog_item_needs_password(item);
    }
    if (without_username + without_password == 0)
        return;
    description = describe_account(networks);
    list = dialog_page_add_list(page, _("Your Account"), description);
    if (without_username > 0) {
        review->username = add_entry(list, ADW_TYPE_ENTRY_ROW, _("User Name"));
        add_realm_note(review, page);
        review->username_required = without_username == usable;
        g_signal_connect_swapped(review->username, "changed", G_CALLBACK(dialog_review_update),
                                 review);
    }
    if (without_password > 0)
        review->password = add_entry(list, ADW_TYPE_PASSWORD_ENTRY_ROW, _("Password"));
    if (review->username && review->password) {
        adw_entry_row_set_activates_default(ADW_ENTRY_ROW(review->username), FALSE);
        g_signal_connect_swapped(review->username, "entry-activated",
                                 G_CALLBACK(gtk_widget_grab_focus), review->password);
    }
}

static void
add_authority(GtkListBox *list, const DialogItem *item)
{
    g_autofree char *fingerprint = dialog_format_fingerprint(item->entry->certificate);
    DialogRow row = dialog_list_add_item(list, item, _("SHA-256 fingerprint:"));
    GtkWidget *label = dialog_label_new(fingerprint, "monospace");

    gtk_widget_add_css_class(label, "caption");
    gtk_box_insert_child_after(row.texts, label, row.detail);
}

static GtkWidget *
add_switch(GtkListBox *list, const char *mnemonic, const char *warning)
{
    DialogRow row = dialog_list_add_row(list, NULL, NULL, NULL);
    GtkWidget *title = dialog_label_new(mnemonic, NULL);
    GtkWidget *toggle = g_object_new(GTK_TYPE_SWITCH, "valign", GTK_ALIGN_CENTER, NULL);

    g_object_set(title, "use-underline", TRUE, "mnemonic-widget", toggle, NULL);
    gtk_box_append(row.texts, title);
    dialog_add_note(row.texts, ONC_SEVERITY_WARNING, warning);
    gtk_box_append(row.line, toggle);
    gtk_widget_set_focusable(GTK_WIDGET(row.row), FALSE);
    return toggle;
}

static void
add_client_choice(DialogReview *review, GtkBox *page, const DialogSummary *summary)
{
    DialogRow row;

    if (!onc_findings_find(summary->all_findings, "needs-client-certificate"))
        return;
    row =
        dialog_list_add_row(dialog_page_add_list(page, _("Your Certificate"), NULL), NULL,
                            _("If you were also given a .p12 or .pfx file, choose it here."), NULL);
    review->choose_client = gtk_button_new_with_mnemonic(_("Choose _File…"));
    gtk_widget_set_valign(review->choose_client, GTK_ALIGN_CENTER);
    gtk_box_append(row.line, review->choose_client);
    gtk_widget_set_focusable(GTK_WIDGET(row.row), FALSE);
}

static void
add_all_users(DialogReview *review, GtkBox *page, const DialogSummary *summary)
{
    ONC_FOREACH (const OncFinding, finding, summary->all_findings) {
        if (!offered_is_about_privacy(finding))
            continue;
        review->all_users = add_switch(
            dialog_page_add_list(page, NULL, NULL), _("Set up for _all users"),
            _("Everyone who uses this computer can then connect with your account or certificate. "
              "An administrator has to approve."));
        return;
    }
}

static void
add_trust(DialogReview *review, GtkBox *page, const GPtrArray *authorities)
{
    GtkListBox *list = dialog_page_add_list(
        page, _("Trust for Websites"),
        review->trust_required
            ? _("This is all that the file asks for. Compare the fingerprint with one that you got "
                "in another way.")
            : _("The file asks for this, but you can connect without it. Compare the fingerprint "
                "with one that you got in another way."));

    ONC_FOREACH (const DialogItem, item, authorities)
        add_authority(list, item);
    review->trust =
        add_switch(list, _("_Trust for all websites"),
                   _("The owner of such an authority can pose as any website, and so read and "
                     "change the secure traffic of everyone who uses this computer. An "
                     "administrator has to approve."));
    g_signal_connect_swapped(review->trust, "notify::active", G_CALLBACK(dialog_review_update),
                             review);
}

static void
add_certificates(DialogReview *review, GtkBox *page, const DialogSummary *summary)
{
    g_autoptr(GPtrArray) authorities = g_ptr_array_new();
    g_autoptr(GPtrArray) others = g_ptr_array_new();
    gboolean removes = FALSE;

    ONC_FOREACH (DialogItem, item, summary->certificates) {
        g_ptr_array_add(oncd_entry_wants_web_trust(item->entry) ? authorities : others, item);
        removes |= item->entry->remove;
    }
    /* Nobody is offered to trust what is too much to show. */
    if (authorities->len > DIALOG_MAX_ROWS) {
        g_ptr_array_extend(others, authorities, NULL, NULL);
    } else if (authorities->len > 0) {
        review->trust_required = summary->networks->len == 0 && !removes;
        add_trust(review, page, authorities);
    }
    add_items(page, _("Certificates"), others, dialog_describe_certificate);
}

/* Every one is shown in full: a file from a stranger may name a secret of the user's. */
static void
add_named_files(GtkBox *page, const ConvertResult *conversion)
{
    GtkListBox *list;

    if (!conversion || conversion->files->len == 0)
        return;
    list = dialog_page_add_list(page, _("Other Files"),
                                _("The network uses what these files hold. Cancel if you did not "
                                  "get them together with this one."));
    ONC_FOREACH (const char, path, conversion->files) {
        g_autofree char *shown = onc_printable(path);

        dialog_list_add_row(list, "text-x-generic-symbolic", shown, NULL);
    }
}

DialogReview *
dialog_review_new(const DialogSummary *summary, const Offered *file, GtkWidget *confirm)
{
    DialogReview *review = g_new0(DialogReview, 1);
    GtkBox *page = dialog_page_new();

    review->confirm = confirm;
    review->file = file;
    dialog_page_add_findings(page, summary->findings);
    add_items(page, _("Networks"), summary->networks, dialog_describe_network);
    add_named_files(page, file->conversion);
    add_all_users(review, page, summary);
    add_client_choice(review, page, summary);
    add_account(review, page, summary->networks);
    add_certificates(review, page, summary);
    review->page = g_object_ref_sink(dialog_scroller_new(page));
    return review;
}

void
dialog_review_free(DialogReview *review)
{
    g_object_unref(review->page);
    g_free(review);
}
