#include "review.h"

#include <glib/gi18n-lib.h>

#include "../session/account.h"
#include "policy/records.h"
#include "words.h"

#define MAX_ACCOUNT_NAMES 5

typedef struct {
    DialogReview *review;
    const DialogItem *item;
    DialogRow row;
    GtkWidget *replaces; /* a note; NULL unless the item is a network that can be imported */
} Line;

static GtkWidget *
section_of(GtkWidget *control)
{
    return gtk_widget_get_parent(gtk_widget_get_ancestor(control, GTK_TYPE_LIST_BOX));
}

static gboolean
is_on(GtkWidget *toggle)
{
    return toggle && gtk_widget_get_visible(section_of(toggle)) &&
           gtk_switch_get_active(GTK_SWITCH(toggle));
}

static gboolean
is_chosen(const DialogReview *review, const DialogItem *item)
{
    return !item->refused && !offered_leaves_out(&review->offer->file, item->entry);
}

static gboolean
any_chosen(const DialogReview *review, gboolean (*test)(const DialogItem *item))
{
    ONC_FOREACH (const DialogItem, item, review->summary->networks) {
        if (is_chosen(review, item) && (!test || test(item)))
            return TRUE;
    }
    return FALSE;
}

/* The finding may be about a network, or about a provisioning profile. */
static gboolean
needs_all_users(const DialogReview *review)
{
    g_autoptr(GHashTable) left_out = offered_list_left_out(&review->offer->file);
    g_autoptr(GHashTable) paths = g_hash_table_new(g_str_hash, g_str_equal);
    GHashTableIter iter;
    const OncEntry *entry;

    g_hash_table_iter_init(&iter, left_out);
    while (g_hash_table_iter_next(&iter, (gpointer *) &entry, NULL))
        g_hash_table_add(paths, entry->path);
    ONC_FOREACH (const OncFinding, finding, review->summary->all_findings) {
        g_autofree char *path = g_strndup(finding->path, strcspn(finding->path, "."));

        if (offered_is_about_privacy(finding) && !g_hash_table_contains(paths, path))
            return TRUE;
    }
    return FALSE;
}

static gboolean
needs_client(const DialogReview *review)
{
    const DialogOffer *offer = review->offer;

    ONC_FOREACH (const DialogItem, item, review->summary->networks) {
        if (is_chosen(review, item) &&
            onc_findings_find(item->findings, "needs-client-certificate") &&
            !(offer->for_all_users && offered_can_enrol(&offer->file, item->entry)))
            return TRUE;
    }
    return FALSE;
}

static void
update_confirm(DialogReview *review)
{
    g_autofree char *username = dialog_account_username(&review->account);
    g_autoptr(GError) rule = NULL;
    gboolean fits = !username || offered_check_username(&review->offer->file, username, &rule);
    g_autofree char *text = rule ? dialog_sentence(rule->message) : NULL;

    dialog_set_note(review->account.note, text);
    if (gtk_widget_get_root(review->page))
        gtk_widget_set_sensitive(review->confirm,
                                 fits && (!username || *username) &&
                                     (any_chosen(review, NULL) || is_on(review->trust) ||
                                      review->has_effect_without_trust));
}

/* Says which networks get the answers, as they may lead to different providers. */
static void
update_account(DialogReview *review)
{
    g_autoptr(GString) names = g_string_new(NULL);
    g_autofree char *description = NULL;
    const char *realm = offered_realm(&review->offer->file);
    guint count = 0;

    ONC_FOREACH (const DialogItem, item, review->summary->networks) {
        g_autofree char *name = NULL;

        if (!is_chosen(review, item) ||
            (!dialog_item_needs_username(item) && !dialog_item_needs_password(item)))
            continue;
        if (!realm && dialog_item_needs_username(item))
            realm = session_guess_realm(item->entry->value);
        name = count < MAX_ACCOUNT_NAMES ? dialog_name_of(item->entry) : g_strdup("…");
        if (count++ <= MAX_ACCOUNT_NAMES)
            g_string_append_printf(names, "%s%s", names->len > 0 ? ", " : "", name);
    }
    /* TRANSLATORS: %s is a list of networks. */
    description = g_strdup_printf(_("For signing in to: %s"), names->str);
    gtk_label_set_text(review->account.description, description);
    dialog_account_ask(&review->account, any_chosen(review, dialog_item_needs_username),
                       any_chosen(review, dialog_item_needs_password), realm);
    gtk_widget_set_visible(review->footer, count > 0);
}

static char *
describe_replaced(const DialogOffer *offer, const DialogItem *item)
{
    gboolean may_wait = onc_findings_find(item->findings, "needs-client-certificate") ||
                        onc_findings_find(item->findings, "needs-value");
    gboolean is_sure;
    const OncdNetwork *earlier = dialog_offer_find_replaced(offer, item->entry, may_wait, &is_sure);
    g_autofree char *name = earlier ? dialog_shorten(earlier->name) : NULL;

    if (!earlier)
        return NULL;
    return is_sure ? g_strdup_printf(_("Replaces “%s”, which was imported earlier."), name)
                   : g_strdup_printf(_("Replaces “%s”, which was imported earlier, unless it has "
                                       "to wait for something."),
                                     name);
}

static void
update_lines(DialogReview *review)
{
    g_autoptr(GHashTable) left_out = offered_list_left_out(&review->offer->file);
    GtkWidget *certificates = NULL;
    gboolean has_certificate = FALSE;

    ONC_FOREACH (const Line, line, review->lines) {
        gboolean stays = !g_hash_table_contains(left_out, line->item->entry);
        g_autofree char *text =
            stays && line->replaces ? describe_replaced(review->offer, line->item) : NULL;

        gtk_widget_set_sensitive(GTK_WIDGET(line->row.texts), stays);
        if (line->replaces)
            dialog_set_note(line->replaces, text);
        if (!g_str_has_prefix(line->item->entry->path, "Certificates"))
            continue;
        gtk_widget_set_visible(GTK_WIDGET(line->row.row), stays);
        certificates = section_of(GTK_WIDGET(line->row.row));
        has_certificate |= stays;
    }
    if (certificates)
        gtk_widget_set_visible(certificates, has_certificate);
}

void
dialog_review_update(DialogReview *review)
{
    gtk_widget_set_visible(section_of(review->all_users), needs_all_users(review));
    review->offer->for_all_users = is_on(review->all_users);
    gtk_widget_set_visible(section_of(review->choose_client), needs_client(review));
    update_lines(review);
    update_account(review);
    update_confirm(review);
}

void
dialog_review_read(const DialogReview *review)
{
    DialogOffer *offer = review->offer;

    g_free(offer->username);
    offer->username = dialog_account_username(&review->account);
    onc_secret_free(offer->password);
    offer->password = dialog_account_password(&review->account);
    offer->trust_web = is_on(review->trust);
}

static void
on_toggled(GtkCheckButton *check, Line *line)
{
    offered_leave_out(&line->review->offer->file, line->item->entry,
                      !gtk_check_button_get_active(check));
    dialog_review_update(line->review);
}

static void
add_choice(Line *line)
{
    g_autofree char *name = dialog_name_of(line->item->entry);
    GtkWidget *check = g_object_new(GTK_TYPE_CHECK_BUTTON, "valign", GTK_ALIGN_CENTER, "active",
                                    is_chosen(line->review, line->item), NULL);

    gtk_accessible_update_property(GTK_ACCESSIBLE(check), GTK_ACCESSIBLE_PROPERTY_LABEL, name, -1);
    gtk_box_append(line->row.line, check);
    gtk_widget_set_focusable(GTK_WIDGET(line->row.row), FALSE);
    g_signal_connect(check, "toggled", G_CALLBACK(on_toggled), line);
}

static void
add_items(DialogReview *review, GtkBox *page, const char *title, const GPtrArray *items,
          char *(*describe)(const OncEntry *entry))
{
    GtkListBox *list = items->len > 0 ? dialog_page_add_list(page, title, NULL) : NULL;

    for (guint i = 0; i < MIN(items->len, DIALOG_MAX_ROWS); i++) {
        const DialogItem *item = g_ptr_array_index(items, i);
        g_autofree char *detail =
            item->refused ? g_strdup(_("Cannot be imported")) : describe(item->entry);
        Line *line = g_new(Line, 1);

        *line = (Line){review, item, dialog_list_add_item(list, item, detail), NULL};
        g_ptr_array_add(review->lines, line);
        if (items != review->summary->networks || item->refused)
            continue;
        add_choice(line);
        if (!item->entry->remove)
            line->replaces = dialog_add_note(line->row.texts, ONC_SEVERITY_INFO, "");
    }
    dialog_list_add_rest(list, items->len);
}

static void
add_footer(DialogReview *review)
{
    GtkBox *content = dialog_page_new();

    g_object_set(content, "margin-top", 12, "margin-bottom", 16, NULL);
    dialog_account_add(&review->account, content, review->offer->username, review->offer->password);
    g_signal_connect_swapped(review->account.username, "changed", G_CALLBACK(update_confirm),
                             review);
    review->footer = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0);
    gtk_box_append(GTK_BOX(review->footer), gtk_separator_new(GTK_ORIENTATION_HORIZONTAL));
    gtk_box_append(GTK_BOX(review->footer), dialog_clamp_new(content));
    gtk_box_append(GTK_BOX(review->page), review->footer);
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
add_all_users(DialogReview *review, GtkBox *page)
{
    review->all_users = add_switch(
        dialog_page_add_list(page, NULL, NULL), _("Set up for _all users"),
        _("Everyone who uses this computer can then connect with your account or certificate. "
          "An administrator has to approve."));
    g_signal_connect_swapped(review->all_users, "notify::active", G_CALLBACK(dialog_review_update),
                             review);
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

    ONC_FOREACH (DialogItem, item, summary->certificates) {
        g_ptr_array_add(oncd_entry_wants_web_trust(item->entry) ? authorities : others, item);
        review->has_effect_without_trust |= item->entry->remove;
    }
    /* Nobody is offered to trust what is too much to show. */
    if (authorities->len > DIALOG_MAX_ROWS) {
        g_ptr_array_extend(others, authorities, NULL, NULL);
    } else if (authorities->len > 0) {
        review->trust_required = summary->networks->len == 0 && !review->has_effect_without_trust;
        add_trust(review, page, authorities);
    }
    add_items(review, page, _("Certificates"), others, dialog_describe_certificate);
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
dialog_review_new(DialogSummary *summary, DialogOffer *offer, GtkWidget *confirm)
{
    DialogReview *review = g_new0(DialogReview, 1);
    GtkBox *page = dialog_page_new();

    review->confirm = confirm;
    review->offer = offer;
    review->summary = summary;
    review->lines = g_ptr_array_new_with_free_func(g_free);
    dialog_page_add_findings(page, summary->findings);
    add_items(review, page, _("Networks"), summary->networks, dialog_describe_network);
    add_named_files(page, offer->file.conversion);
    add_all_users(review, page);
    review->choose_client = dialog_page_add_client_choice(page);
    add_certificates(review, page, summary);
    dialog_page_add_details(page, summary);
    review->page = g_object_ref_sink(gtk_box_new(GTK_ORIENTATION_VERTICAL, 0));
    gtk_box_append(GTK_BOX(review->page), dialog_scroller_new(page));
    add_footer(review);
    return review;
}

void
dialog_review_free(DialogReview *review)
{
    g_signal_handlers_disconnect_by_data(review->account.username, review);
    g_object_unref(review->page);
    g_ptr_array_unref(review->lines);
    dialog_summary_free(review->summary);
    g_free(review);
}
