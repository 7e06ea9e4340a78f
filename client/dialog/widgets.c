#include "widgets.h"

#include <glib/gi18n-lib.h>

#include "words.h"

#define MAX_NOTES 4
#define MAX_WIDTH 640
#define BANNER_ICON_SIZE 64

GtkWidget *
dialog_label_new(const char *text, const char *style)
{
    g_autoptr(PangoAttrList) attributes = pango_attr_list_new();
    /* A small natural width lets the window decide where lines break. */
    GtkWidget *label =
        g_object_new(GTK_TYPE_LABEL, "label", text, "wrap", TRUE, "wrap-mode", PANGO_WRAP_WORD_CHAR,
                     "xalign", 0.0, "hexpand", TRUE, "max-width-chars", 20, NULL);

    /* A hyphen at a break would pass for part of a name. */
    pango_attr_list_insert(attributes, pango_attr_insert_hyphens_new(FALSE));
    gtk_label_set_attributes(GTK_LABEL(label), attributes);
    if (style)
        gtk_widget_add_css_class(label, style);
    return label;
}

static GtkBox *
box_new(GtkOrientation orientation, int spacing, int margin)
{
    return g_object_new(GTK_TYPE_BOX, "orientation", orientation, "spacing", spacing, "margin-top",
                        margin, "margin-bottom", margin, "margin-start", margin, "margin-end",
                        margin, NULL);
}

GtkBox *
dialog_page_new(void)
{
    return box_new(GTK_ORIENTATION_VERTICAL, 20, 20);
}

GtkWidget *
dialog_clamp_new(GtkBox *content)
{
    return g_object_new(ADW_TYPE_CLAMP, "child", content, "maximum-size", MAX_WIDTH,
                        "tightening-threshold", MAX_WIDTH, NULL);
}

GtkWidget *
dialog_scroller_new(GtkBox *page)
{
    GtkWidget *viewport = g_object_new(GTK_TYPE_VIEWPORT, "child", dialog_clamp_new(page),
                                       "scroll-to-focus", TRUE, NULL);

    return g_object_new(GTK_TYPE_SCROLLED_WINDOW, "child", viewport, "hscrollbar-policy",
                        GTK_POLICY_NEVER, "vexpand", TRUE, "focusable", FALSE, NULL);
}

static void
append_centred(GtkBox *box, const char *text, const char *style)
{
    GtkWidget *label = dialog_label_new(text, style);

    g_object_set(label, "xalign", 0.5, "justify", GTK_JUSTIFY_CENTER, NULL);
    gtk_box_append(box, label);
}

void
dialog_page_add_banner(GtkBox *page, const char *icon, const char *title, const char *description)
{
    GtkBox *banner = g_object_new(GTK_TYPE_BOX, "orientation", GTK_ORIENTATION_VERTICAL, "spacing",
                                  12, "margin-start", 20, "margin-end", 20, NULL);
    GtkWidget *picture =
        icon ? g_object_new(GTK_TYPE_IMAGE, "icon-name", icon, "pixel-size", BANNER_ICON_SIZE,
                            "accessible-role", GTK_ACCESSIBLE_ROLE_PRESENTATION, NULL)
             : g_object_new(GTK_TYPE_SPINNER, "spinning", TRUE, "height-request", 32, NULL);

    gtk_widget_add_css_class(picture, "dim-label");
    gtk_box_append(banner, picture);
    append_centred(banner, title, "title-2");
    if (description)
        append_centred(banner, description, NULL);
    gtk_widget_set_valign(GTK_WIDGET(page), GTK_ALIGN_CENTER);
    gtk_box_append(page, GTK_WIDGET(banner));
}

GtkListBox *
dialog_page_add_list(GtkBox *page, const char *title, const char *description)
{
    GtkBox *section = box_new(GTK_ORIENTATION_VERTICAL, 8, 0);
    GtkWidget *list = g_object_new(GTK_TYPE_LIST_BOX, "selection-mode", GTK_SELECTION_NONE, NULL);

    if (title) {
        gtk_box_append(section, dialog_label_new(title, "heading"));
        gtk_accessible_update_property(GTK_ACCESSIBLE(list), GTK_ACCESSIBLE_PROPERTY_LABEL, title,
                                       -1);
    }
    if (description)
        gtk_box_append(section, dialog_label_new(description, "dim-label"));
    gtk_widget_add_css_class(list, "boxed-list");
    gtk_box_append(section, list);
    gtk_box_append(page, GTK_WIDGET(section));
    return GTK_LIST_BOX(list);
}

DialogRow
dialog_list_add_row(GtkListBox *list, const char *icon, const char *title, const char *detail)
{
    DialogRow row = {.line = box_new(GTK_ORIENTATION_HORIZONTAL, 12, 0),
                     .whole = box_new(GTK_ORIENTATION_VERTICAL, 3, 10),
                     .texts = box_new(GTK_ORIENTATION_VERTICAL, 3, 0)};

    gtk_box_append(row.whole, GTK_WIDGET(row.line));
    row.row = g_object_new(GTK_TYPE_LIST_BOX_ROW, "child", row.whole, "activatable", FALSE, NULL);
    if (icon)
        gtk_box_append(row.line, g_object_new(GTK_TYPE_IMAGE, "icon-name", icon, "accessible-role",
                                              GTK_ACCESSIBLE_ROLE_PRESENTATION, NULL));
    gtk_widget_set_valign(GTK_WIDGET(row.texts), GTK_ALIGN_CENTER);
    gtk_box_append(row.line, GTK_WIDGET(row.texts));
    if (title)
        gtk_box_append(row.texts, dialog_label_new(title, NULL));
    if (detail) {
        row.detail = dialog_label_new(detail, "caption");
        gtk_widget_add_css_class(row.detail, "dim-label");
        gtk_box_append(row.texts, row.detail);
    }
    gtk_list_box_append(list, GTK_WIDGET(row.row));
    return row;
}

GtkBox *
dialog_page_add_card(GtkBox *page)
{
    return dialog_list_add_row(dialog_page_add_list(page, NULL, NULL), NULL, NULL, NULL).texts;
}

static GtkWidget *
add_button(GtkBox *box, const char *label, const char *icon)
{
    GtkWidget *button =
        icon ? gtk_button_new_from_icon_name(icon) : gtk_button_new_with_mnemonic(label);

    if (icon) {
        gtk_widget_add_css_class(button, "flat");
        gtk_widget_set_tooltip_text(button, label);
        gtk_accessible_update_property(GTK_ACCESSIBLE(button), GTK_ACCESSIBLE_PROPERTY_LABEL, label,
                                       -1);
    }
    gtk_widget_set_valign(button, GTK_ALIGN_CENTER);
    gtk_box_append(box, button);
    return button;
}

GtkWidget *
dialog_row_add_button(const DialogRow *row, const char *label, const char *icon)
{
    return add_button(row->line, label, icon);
}

void
dialog_mark_field(GtkWidget *field, const char *reason)
{
    (reason ? gtk_widget_add_css_class : gtk_widget_remove_css_class)(field, "error");
    gtk_accessible_update_state(GTK_ACCESSIBLE(field), GTK_ACCESSIBLE_STATE_INVALID,
                                reason ? GTK_ACCESSIBLE_INVALID_TRUE : GTK_ACCESSIBLE_INVALID_FALSE,
                                -1);
    gtk_accessible_update_property(GTK_ACCESSIBLE(field), GTK_ACCESSIBLE_PROPERTY_DESCRIPTION,
                                   reason ? reason : "", -1);
}

static void
copy_label(GtkWidget *label)
{
    gdk_clipboard_set_text(gtk_widget_get_clipboard(label), gtk_label_get_text(GTK_LABEL(label)));
}

void
dialog_set_note(GtkWidget *note, const char *text)
{
    gtk_label_set_text(GTK_LABEL(gtk_widget_get_last_child(note)), text ? text : "");
    gtk_widget_set_visible(note, text != NULL);
}

GtkWidget *
dialog_add_note(GtkBox *box, OncSeverity severity, const char *text)
{
    static const struct {
        const char *icon;
        const char *style;
        const char *spoken;
    } looks[] = {
        [ONC_SEVERITY_INFO] = {"dialog-information-symbolic", "dim-label", N_("Note")},
        [ONC_SEVERITY_WARNING] = {"dialog-warning-symbolic", "warning", N_("Warning")},
        [ONC_SEVERITY_ERROR] = {"dialog-error-symbolic", "error", N_("Error")},
    };
    GtkWidget *note = g_object_new(GTK_TYPE_BOX, "spacing", 6, "margin-top", 3, NULL);
    GtkWidget *icon = g_object_new(GTK_TYPE_IMAGE, "icon-name", looks[severity].icon, "valign",
                                   GTK_ALIGN_START, NULL);
    GtkWidget *label = dialog_label_new(text, "caption");

    gtk_widget_set_valign(label, GTK_ALIGN_START);
    gtk_widget_add_css_class(icon, looks[severity].style);
    gtk_accessible_update_property(GTK_ACCESSIBLE(icon), GTK_ACCESSIBLE_PROPERTY_LABEL,
                                   _(looks[severity].spoken), -1);
    gtk_box_append(GTK_BOX(note), icon);
    gtk_box_append(GTK_BOX(note), label);
    if (severity == ONC_SEVERITY_ERROR)
        g_signal_connect_swapped(add_button(GTK_BOX(note), _("Copy"), "edit-copy-symbolic"),
                                 "clicked", G_CALLBACK(copy_label), label);
    gtk_box_append(box, note);
    return note;
}

static gboolean
has_findings(const GPtrArray *findings, const OncEntry *entry, gboolean for_author)
{
    ONC_FOREACH (const OncFinding, finding, findings) {
        g_autofree char *text = dialog_explain(finding, entry);

        if (text && dialog_is_for_author(finding) == for_author)
            return TRUE;
    }
    return FALSE;
}

static int
compare_urgency(gconstpointer a, gconstpointer b)
{
    const OncFinding *first = *(OncFinding *const *) a;
    const OncFinding *second = *(OncFinding *const *) b;

    return (int) dialog_urgency_of(second) - (int) dialog_urgency_of(first);
}

/* A heap of trifles must not push a danger out of sight. */
static void
add_findings(GtkBox *box, const GPtrArray *findings, const OncEntry *entry, gboolean for_author)
{
    g_autoptr(GPtrArray) sorted = g_ptr_array_new();
    g_autofree char *rest = NULL;
    guint count = 0;

    g_ptr_array_extend(sorted, (GPtrArray *) findings, NULL, NULL);
    g_ptr_array_sort(sorted, compare_urgency);
    ONC_FOREACH (const OncFinding, finding, sorted) {
        g_autofree char *text = dialog_explain(finding, entry);

        if (text && dialog_is_for_author(finding) == for_author && count++ < MAX_NOTES)
            dialog_add_note(box, finding->severity, text);
    }
    if (count <= MAX_NOTES)
        return;
    rest = g_strdup_printf(ngettext("%u more remark, which “oncctl validate” shows.",
                                    "%u more remarks, which “oncctl validate” shows.",
                                    count - MAX_NOTES),
                           count - MAX_NOTES);
    dialog_add_note(box, ONC_SEVERITY_INFO, rest);
}

DialogRow
dialog_list_add_item(GtkListBox *list, const DialogItem *item, const char *detail)
{
    g_autofree char *name = dialog_name_of(item->entry);
    DialogRow row = dialog_list_add_row(list, dialog_icon_of(item->entry), name, detail);

    add_findings(row.texts, item->findings, item->entry, FALSE);
    return row;
}

void
dialog_list_add_rest(GtkListBox *list, guint count)
{
    g_autofree char *text = NULL;

    if (count <= DIALOG_MAX_ROWS)
        return;
    count -= DIALOG_MAX_ROWS;
    text = g_strdup_printf(ngettext("%u more entry", "%u more entries", count), count);
    dialog_list_add_row(list, NULL, text, NULL);
}

void
dialog_page_add_findings(GtkBox *page, const GPtrArray *findings)
{
    if (has_findings(findings, NULL, FALSE))
        add_findings(dialog_page_add_card(page), findings, NULL, FALSE);
}

/* Returns how many entries have remarks. */
static guint
add_remarks(GtkListBox *list, const GPtrArray *items, guint count)
{
    ONC_FOREACH (const DialogItem, item, items) {
        g_autofree char *name = NULL;

        if (!has_findings(item->findings, item->entry, TRUE) || count++ >= DIALOG_MAX_ROWS)
            continue;
        name = dialog_name_of(item->entry);
        add_findings(dialog_list_add_row(list, NULL, name, NULL).texts, item->findings, item->entry,
                     TRUE);
    }
    return count;
}

void
dialog_page_add_details(GtkBox *page, const DialogSummary *summary)
{
    GtkWidget *expander = gtk_expander_new_with_mnemonic(_("D_etails"));
    GtkBox *content = g_object_new(GTK_TYPE_BOX, "margin-top", 8, NULL);
    GtkListBox *list =
        dialog_page_add_list(content, NULL, _("These remarks are for whoever made the file."));
    guint count = has_findings(summary->findings, NULL, TRUE);

    if (count > 0)
        add_findings(dialog_list_add_row(list, NULL, NULL, NULL).texts, summary->findings, NULL,
                     TRUE);
    count = add_remarks(list, summary->certificates, add_remarks(list, summary->networks, count));
    dialog_list_add_rest(list, count);
    gtk_expander_set_child(GTK_EXPANDER(expander), GTK_WIDGET(content));
    /* GTK 4.18 tries to move the focus into a folded child, unless that is hidden. */
    g_object_bind_property(expander, "expanded", content, "visible", G_BINDING_SYNC_CREATE);
    gtk_widget_set_visible(expander, count > 0);
    gtk_box_append(page, expander);
}
