/* The list of entries. An item is a place, or the name of a list for its heading. */
#include <glib/gi18n-lib.h>

#include "editor/editor.h"

static const char *
place_of(gpointer item)
{
    return gtk_string_object_get_string(item);
}

static gboolean
is_heading(const char *place)
{
    const OncField *field = editor_field_at(place);

    return field && (field->flags & ONC_FIELD_ARRAY) && !strchr(place, '[');
}

static const char *
icon_of(const Editor *self, const char *place)
{
    static const char *const icons[][2] = {
        {"WiFi", "network-wireless-symbolic"},
        {"Ethernet", "network-wired-symbolic"},
        {"VPN", "network-vpn-symbolic"},
        {"Cellular", "network-cellular-signal-excellent-symbolic"},
        {"Client", "avatar-default-symbolic"},
        {"AdminAPNList", "network-cellular-signal-excellent-symbolic"},
        {EDITOR_CERTIFICATES, "application-certificate-symbolic"},
        {EDITOR_PROFILES, "view-refresh-symbolic"},
        {"GlobalNetworkConfiguration", "security-high-symbolic"},
    };
    const char *type = editor_string(editor_model_get(self->model, place), "Type");

    for (gsize i = 0; i < G_N_ELEMENTS(icons); i++) {
        if ((type && g_ascii_strcasecmp(type, icons[i][0]) == 0) ||
            editor_path_is_within(place, icons[i][0]))
            return icons[i][1];
    }
    return *place ? "network-workgroup-symbolic" : "text-x-generic-symbolic";
}

static OncSeverity
worst_of(const Editor *self, const char *place)
{
    OncSeverity worst = ONC_SEVERITY_INFO;

    ONC_FOREACH (const OncFinding, finding, self->findings) {
        if (finding->severity > worst && editor_path_is_within(finding->path, place))
            worst = finding->severity;
    }
    return worst;
}

static void
fill_row(Editor *self, GtkListItem *item)
{
    const char *place = place_of(gtk_list_item_get_item(item));
    gboolean heading = is_heading(place);
    g_autofree char *title = editor_model_title(self->model, place);
    OncSeverity worst = heading ? ONC_SEVERITY_INFO : worst_of(self, place);
    GtkWidget *icon = gtk_widget_get_first_child(gtk_list_item_get_child(item));
    GtkWidget *label = gtk_widget_get_next_sibling(icon);
    GtkWidget *mark = gtk_widget_get_next_sibling(label);

    gtk_list_item_set_activatable(item, !heading);
    g_object_set(icon, "icon-name", icon_of(self, place), "visible", !heading, NULL);
    gtk_label_set_text(GTK_LABEL(label), title);
    gtk_widget_set_css_classes(label, (const char *[]){heading ? "section" : NULL, NULL});
    gtk_widget_set_visible(mark, worst != ONC_SEVERITY_INFO);
    if (worst != ONC_SEVERITY_INFO) {
        gtk_image_set_from_icon_name(GTK_IMAGE(mark), editor_severity_icon(worst));
        gtk_widget_set_css_classes(mark, (const char *[]){editor_severity_style(worst), NULL});
        editor_name(mark, worst == ONC_SEVERITY_ERROR ? _("Has errors") : _("Has warnings"), NULL);
    }
    if (gtk_widget_get_parent(gtk_list_item_get_child(item)))
        editor_name(gtk_widget_get_parent(gtk_list_item_get_child(item)), title, NULL);
}

/* In a narrow window, one click leads to the page, even if the row is selected already. */
static void
on_click(GtkGesture *gesture, int presses, double x, double y, GtkListItem *item)
{
    GtkWidget *leaflet = gtk_widget_get_ancestor(gtk_list_item_get_child(item), ADW_TYPE_LEAFLET);

    if (gtk_list_item_get_activatable(item) && adw_leaflet_get_folded(ADW_LEAFLET(leaflet)))
        gtk_widget_activate_action(gtk_list_item_get_child(item), "list.activate-item", "u",
                                   gtk_list_item_get_position(item));
}

static void
on_setup(GtkListItemFactory *factory, GtkListItem *item)
{
    GtkWidget *box = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 12);
    GtkGesture *click = gtk_gesture_click_new();

    editor_append(box, gtk_image_new());
    editor_append(box, g_object_new(GTK_TYPE_LABEL, "xalign", 0.0, "hexpand", TRUE, "ellipsize",
                                    PANGO_ELLIPSIZE_END, NULL));
    editor_append(box, gtk_image_new());
    g_signal_connect(click, "released", G_CALLBACK(on_click), item);
    gtk_widget_add_controller(box, GTK_EVENT_CONTROLLER(click));
    gtk_list_item_set_child(item, box);
}

static void
on_bind(GtkListItemFactory *factory, GtkListItem *item, Editor *self)
{
    g_hash_table_add(self->sidebar.bound, item);
    fill_row(self, item);
}

static void
on_unbind(GtkListItemFactory *factory, GtkListItem *item, Editor *self)
{
    g_hash_table_remove(self->sidebar.bound, item);
}

static void
on_activate(GtkListView *list, guint position, Editor *self)
{
    g_autoptr(GObject) item =
        g_list_model_get_item(G_LIST_MODEL(self->sidebar.selection), position);

    editor_enter(self, place_of(item));
}

static void
on_selected(GtkSingleSelection *selection, GParamSpec *property, Editor *self)
{
    gpointer item = gtk_single_selection_get_selected_item(selection);

    if (!item || self->sidebar.is_updating)
        return;
    /* A heading is selectable, since GTK's arrow keys do not get past an item that is not. */
    if (is_heading(place_of(item)))
        editor_sidebar_update(self);
    else if (!adw_leaflet_get_folded(self->leaflet))
        editor_go(self, place_of(item));
}

static void
add_places(Editor *self, GPtrArray *places, const OncField *field)
{
    const char *wanted = gtk_editable_get_text(self->sidebar.search);
    guint start = places->len;

    if (!(field->flags & ONC_FIELD_ARRAY)) {
        g_ptr_array_insert(places, 1, g_strdup(field->name));
        return;
    }
    for (gsize i = 0, n = editor_count(editor_model_get(self->model, field->name)); i < n; i++) {
        g_autofree char *place = editor_item_path(field->name, i);
        g_autofree char *title = *wanted ? editor_model_title(self->model, place) : NULL;

        if (!title || g_str_match_string(wanted, title, TRUE))
            g_ptr_array_add(places, g_steal_pointer(&place));
    }
    if (places->len > start)
        g_ptr_array_insert(places, (int) start, g_strdup(field->name));
}

static GPtrArray *
list_places(Editor *self)
{
    GPtrArray *places = g_ptr_array_new_null_terminated(0, g_free, TRUE);

    g_ptr_array_add(places, g_strdup(""));
    for (int basic = TRUE; basic >= FALSE; basic--) {
        for (const OncField *field = onc_type_document.fields; field->name; field++) {
            if (field->type && !!(field->flags & ONC_FIELD_BASIC) == basic)
                add_places(self, places, field);
        }
    }
    return places;
}

void
editor_sidebar_update(Editor *self)
{
    GtkStringList *list = GTK_STRING_LIST(gtk_single_selection_get_model(self->sidebar.selection));
    guint count = g_list_model_get_n_items(G_LIST_MODEL(list)), same = 0;
    guint selected = GTK_INVALID_LIST_POSITION;
    g_autoptr(GPtrArray) places = list_places(self);
    GHashTableIter iter;
    gpointer item;

    while (same < MIN(count, places->len) &&
           g_str_equal(places->pdata[same], gtk_string_list_get_string(list, same)))
        same++;
    self->sidebar.is_updating = TRUE;
    if (same < MAX(count, places->len))
        gtk_string_list_splice(list, same, count - same, (const char **) places->pdata + same);
    g_ptr_array_find_with_equal_func(places, self->place, g_str_equal, &selected);
    gtk_single_selection_set_selected(self->sidebar.selection, selected);
    self->sidebar.is_updating = FALSE;

    g_hash_table_iter_init(&iter, self->sidebar.bound);
    while (g_hash_table_iter_next(&iter, &item, NULL))
        fill_row(self, item);
}

GtkWidget *
editor_sidebar_new(Editor *self)
{
    GtkListItemFactory *factory = gtk_signal_list_item_factory_new();
    GtkWidget *box = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0);
    GtkWidget *search = g_object_new(GTK_TYPE_SEARCH_ENTRY, "placeholder-text", _("Search"),
                                     "margin-start", 6, "margin-end", 6, "margin-top", 6, NULL);
    GtkWidget *list;

    self->sidebar.bound = g_hash_table_new(NULL, NULL);
    self->sidebar.search = GTK_EDITABLE(search);
    self->sidebar.selection = gtk_single_selection_new(G_LIST_MODEL(gtk_string_list_new(NULL)));
    g_object_set(self->sidebar.selection, "autoselect", FALSE, "can-unselect", TRUE, NULL);
    g_signal_connect(factory, "setup", G_CALLBACK(on_setup), NULL);
    g_signal_connect(factory, "bind", G_CALLBACK(on_bind), self);
    g_signal_connect(factory, "unbind", G_CALLBACK(on_unbind), self);
    g_signal_connect(self->sidebar.selection, "notify::selected", G_CALLBACK(on_selected), self);
    g_signal_connect_swapped(search, "search-changed", G_CALLBACK(editor_sidebar_update), self);

    list = gtk_list_view_new(GTK_SELECTION_MODEL(self->sidebar.selection), factory);
    gtk_widget_add_css_class(list, "navigation-sidebar");
    g_signal_connect(list, "activate", G_CALLBACK(on_activate), self);
    editor_name(list, _("Contents"), NULL);
    editor_name(search, _("Search"), NULL);
    editor_append(box, search);
    editor_append(box, g_object_new(GTK_TYPE_SCROLLED_WINDOW, "child", list, "vexpand", TRUE,
                                    "hscrollbar-policy", GTK_POLICY_NEVER, NULL));
    return box;
}
