#include "result.h"

#include <glib/gi18n-lib.h>

#include "../session/waiting.h"
#include "connect.h"
#include "words.h"

static gboolean
has_state(const DialogItem *item, const char *state)
{
    return g_strcmp0(onc_json_string(item->status, "state"), state) == 0;
}

static gboolean
made_a_profile(const DialogSummary *summary)
{
    ONC_FOREACH (const DialogItem, item, summary->networks) {
        if (has_state(item, "applied"))
            return TRUE;
    }
    return FALSE;
}

static void
add_banner(GtkBox *page, const DialogSummary *summary)
{
    if (summary->refused)
        dialog_page_add_banner(page, "dialog-error-symbolic", _("Cannot Import This File"),
                               _("Nothing was changed. Show the details below to whoever gave you "
                                 "the file."));
    else if (summary->partial)
        dialog_page_add_banner(page, "dialog-warning-symbolic", _("Partly Imported"),
                               _("For what is missing, show the details below to whoever gave you "
                                 "the file."));
    else
        dialog_page_add_banner(
            page, "emblem-ok-symbolic", _("Imported"),
            made_a_profile(summary) ? _("You can make changes in the network settings.") : NULL);
}

static void
add_waiting(GtkListBox *list, const DialogItem *item)
{
    const char *uri = session_enrollment_uri(item->status);
    DialogRow row = dialog_list_add_item(list, item, _("Imported, but not ready yet"));
    GtkWidget *link;

    if (!uri)
        return;
    link = gtk_link_button_new_with_label(uri, _("Get Certificate"));
    gtk_widget_set_halign(link, GTK_ALIGN_END);
    gtk_box_append(row.whole, link);
}

/* The warnings have been seen before the import, so only what is left to do is said. */
static GtkWidget *
add_ready(GtkListBox *list, const DialogItem *item)
{
    g_autofree char *name = dialog_name_of(item->entry);
    DialogRow row = dialog_list_add_row(list, dialog_icon_of(item->entry), name, NULL);

    ONC_FOREACH (const OncFinding, finding, item->findings) {
        g_autofree char *text =
            dialog_is_about_program(finding) ? dialog_explain(finding, item->entry) : NULL;

        if (!text)
            continue;
        dialog_add_note(row.texts, ONC_SEVERITY_WARNING, text);
        return NULL;
    }
    if (!dialog_item_needs_username(item))
        return dialog_row_add_connect(&row, json_object_get(item->status, "uuids"));
    dialog_add_note(row.texts, ONC_SEVERITY_WARNING,
                    _("Before connecting, enter your user name in the network settings."));
    return NULL;
}

/* Returns its Connect button, if it has one. */
static GtkWidget *
add_network(GtkListBox *list, const DialogItem *item)
{
    if (item->refused)
        dialog_list_add_item(list, item, _("Not imported"));
    else if (item->entry->remove)
        dialog_list_add_item(list, item, _("Removed"));
    else if (has_state(item, "waiting"))
        add_waiting(list, item);
    else
        return add_ready(list, item);
    return NULL;
}

static gboolean
is_trusted(const DialogSummary *summary, const DialogItem *item)
{
    json_t *record;
    size_t i;

    json_array_foreach (json_object_get(summary->report, "certificates"), i, record) {
        if (g_strcmp0(onc_json_string(record, "guid"), item->entry->guid) == 0)
            return onc_json_bool(record, "web_trusted");
    }
    return FALSE;
}

/* The other certificates are just part of their networks. */
static void
add_notable_certificates(GtkBox *page, const DialogSummary *summary)
{
    GtkListBox *list = NULL;
    guint count = 0;

    ONC_FOREACH (const DialogItem, item, summary->certificates) {
        if (!item->refused && !is_trusted(summary, item))
            continue;
        list = list ? list : dialog_page_add_list(page, NULL, NULL);
        if (count++ < DIALOG_MAX_ROWS)
            dialog_list_add_item(list, item,
                                 item->refused ? _("Not imported") : _("Trusted for all websites"));
    }
    dialog_list_add_rest(list, count);
}

/* Lists either the refused networks or the others, so that many of one kind cannot hide the other.
 * Returns the first button. */
static GtkWidget *
add_networks(GtkBox *page, const DialogSummary *summary, gboolean refused)
{
    GtkWidget *first_button = NULL;
    GtkListBox *list = NULL;
    guint count = 0;

    ONC_FOREACH (const DialogItem, item, summary->networks) {
        GtkWidget *button;

        if (item->refused != refused || count++ >= DIALOG_MAX_ROWS)
            continue;
        list = list ? list : dialog_page_add_list(page, NULL, NULL);
        button = add_network(list, item);
        first_button = first_button ? first_button : button;
    }
    dialog_list_add_rest(list, count);
    return first_button;
}

GtkWidget *
dialog_result_new(const DialogSummary *summary, GtkWidget **first_button)
{
    GtkBox *page = dialog_page_new();

    add_banner(page, summary);
    if (onc_findings_first(summary->findings, ONC_SEVERITY_ERROR))
        dialog_page_add_findings(page, summary->findings);
    *first_button = add_networks(page, summary, FALSE);
    add_networks(page, summary, TRUE);
    add_notable_certificates(page, summary);
    /* A refused file gets no review, and a remark may say how its author can mend it. */
    if (summary->refused)
        dialog_page_add_details(page, summary);
    return dialog_scroller_new(page);
}
