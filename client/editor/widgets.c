#include "editor/editor.h"

#define CONTROL_WIDTH 290

static void
target_free(gpointer data, GClosure *closure)
{
    EditorTarget *target = data;

    g_free(target->path);
    g_free(target->detail);
    g_free(target);
}

void
editor_connect(Editor *self, gpointer object, const char *signal, GCallback handler,
               const char *path, const char *detail)
{
    const EditorTarget target = {self, g_strdup(path), g_strdup(detail)};

    g_signal_connect_data(object, signal, handler, g_memdup2(&target, sizeof target), target_free,
                          0);
}

GtkWidget *
editor_label(const char *text, const char *style)
{
    g_auto(GStrv) classes = style ? g_strsplit(style, " ", -1) : NULL;
    GtkWidget *label = g_object_new(GTK_TYPE_LABEL, "label", text, "xalign", 0.0, "wrap", TRUE,
                                    "wrap-mode", PANGO_WRAP_WORD_CHAR, "hexpand", TRUE, NULL);

    for (char **name = classes; name && *name; name++)
        gtk_widget_add_css_class(label, *name);
    return label;
}

void
editor_name(GtkWidget *widget, const char *name, const char *description)
{
    gtk_accessible_reset_relation(GTK_ACCESSIBLE(widget), GTK_ACCESSIBLE_RELATION_LABELLED_BY);
    gtk_accessible_update_property(GTK_ACCESSIBLE(widget), GTK_ACCESSIBLE_PROPERTY_LABEL, name,
                                   GTK_ACCESSIBLE_PROPERTY_DESCRIPTION,
                                   description ? description : "", -1);

    /* In these, it is a button within that has the focus. */
    if (GTK_IS_DROP_DOWN(widget)) {
        gpointer item = gtk_drop_down_get_selected_item(GTK_DROP_DOWN(widget));
        g_autofree char *both = g_strdup_printf("%s: %s", name, gtk_string_object_get_string(item));

        editor_name(gtk_widget_get_first_child(widget), both, description);
    } else if (GTK_IS_MENU_BUTTON(widget)) {
        editor_name(gtk_widget_get_first_child(widget), name, description);
    }
}

GtkWidget *
editor_icon_button(const char *icon, const char *name)
{
    GtkWidget *button = g_object_new(GTK_TYPE_BUTTON, "icon-name", icon, "tooltip-text", name,
                                     "valign", GTK_ALIGN_CENTER, "has-frame", FALSE, NULL);

    editor_name(button, name, NULL);
    return button;
}

GtkWidget *
editor_check_box(const char *text, const char *description)
{
    GtkWidget *check = gtk_check_button_new();
    GtkWidget *label =
        g_object_new(GTK_TYPE_LABEL, "label", text, "xalign", 0.0, "ellipsize", PANGO_ELLIPSIZE_END,
                     "max-width-chars", 1, "hexpand", TRUE, "margin-start", 6, NULL);

    gtk_check_button_set_child(GTK_CHECK_BUTTON(check), label);
    editor_name(check, text, description);
    return check;
}

static void
bind_choice(GtkListItemFactory *factory, GtkListItem *item)
{
    const char *text = gtk_string_object_get_string(gtk_list_item_get_item(item));

    gtk_list_item_set_child(item, g_object_new(GTK_TYPE_LABEL, "label", text, "xalign", 0.0,
                                               "ellipsize", PANGO_ELLIPSIZE_END, "max-width-chars",
                                               1, "hexpand", TRUE, NULL));
}

GtkWidget *
editor_drop_down(const char *const *labels, guint selected)
{
    GtkDropDown *widget = GTK_DROP_DOWN(gtk_drop_down_new_from_strings(labels));
    g_autoptr(GtkListItemFactory) factory = gtk_signal_list_item_factory_new();

    /* The usual label cannot shrink to a narrow window. */
    g_signal_connect(factory, "bind", G_CALLBACK(bind_choice), NULL);
    gtk_drop_down_set_list_factory(widget, gtk_drop_down_get_factory(widget));
    gtk_drop_down_set_factory(widget, factory);
    gtk_drop_down_set_selected(widget, selected);
    gtk_widget_set_hexpand(GTK_WIDGET(widget), TRUE);
    return GTK_WIDGET(widget);
}

void
editor_append(GtkWidget *box, GtkWidget *child)
{
    if (child)
        gtk_box_append(GTK_BOX(box), child);
}

void
editor_empty(GtkWidget *box)
{
    for (GtkWidget *child; (child = gtk_widget_get_first_child(box));)
        gtk_box_remove(GTK_BOX(box), child);
}

const char *
editor_severity_icon(OncSeverity severity)
{
    static const char *const icons[] = {"dialog-information-symbolic", "dialog-warning-symbolic",
                                        "dialog-error-symbolic"};

    return icons[severity];
}

const char *
editor_severity_style(OncSeverity severity)
{
    static const char *const styles[] = {"accent", "warning", "error"};

    return styles[severity];
}

static GtkWidget *
titles_new(const char *title, const char *title_style, const char *help)
{
    GtkWidget *box = gtk_box_new(GTK_ORIENTATION_VERTICAL, 2);

    gtk_widget_set_valign(box, GTK_ALIGN_CENTER);
    editor_append(box, editor_label(title, title_style));
    if (help)
        editor_append(box, editor_label(help, "caption dim-label"));
    return box;
}

GtkListBox *
editor_group(Editor *self, const char *title, const char *help, GtkWidget *button)
{
    GtkWidget *group = gtk_box_new(GTK_ORIENTATION_VERTICAL, 8);
    GtkWidget *list = g_object_new(GTK_TYPE_LIST_BOX, "selection-mode", GTK_SELECTION_NONE, NULL);

    if (title) {
        GtkWidget *header = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 6);

        editor_append(header, titles_new(title, "heading", help));
        editor_append(header, button);
        editor_append(group, header);
        editor_name(list, title, help);
    }
    gtk_widget_add_css_class(list, "boxed-list");
    editor_append(group, list);
    editor_append(self->form.page, group);
    return GTK_LIST_BOX(list);
}

GtkWidget *
editor_row(Editor *self, const char *path, const char *title, const char *help, EditorRowKind kind,
           GtkWidget *control, GtkWidget *suffix)
{
    GtkWidget *content = gtk_box_new(GTK_ORIENTATION_VERTICAL, 6);
    GtkWidget *line = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 8);
    GtkWidget *end = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 4);
    GtkWidget *notes =
        g_object_new(GTK_TYPE_BOX, "orientation", GTK_ORIENTATION_VERTICAL, "visible", FALSE, NULL);

    gtk_widget_set_valign(end, GTK_ALIGN_CENTER);
    gtk_widget_set_hexpand(end, FALSE);
    editor_append(end, control);
    editor_append(end, suffix);
    editor_append(line, titles_new(title, NULL, help));
    if (kind == EDITOR_ROW_WIDE) {
        gtk_widget_set_size_request(end, CONTROL_WIDTH, -1);
        g_ptr_array_add(self->form.flexible, line);
    }
    editor_append(line, end);
    editor_append(content, line);
    editor_append(content, notes);
    gtk_widget_add_css_class(content, "field");
    if (path)
        g_hash_table_insert(self->form.rows, g_strdup(path), notes);
    return g_object_new(GTK_TYPE_LIST_BOX_ROW, "child", content, "activatable", FALSE, "focusable",
                        FALSE, NULL);
}
