/* The window's frame, and what follows each change: titles, the sidebar and the check. */
#include <glib/gi18n-lib.h>

#include "editor/editor.h"

#define CHECK_DELAY_MS 200
#define MINIMUM_WIDTH 360

static const char style[] =
    ".form { margin: 18px 12px 36px; }"
    ".form .field { margin: 8px 8px 8px 12px; min-height: 34px; }"
    ".form .notes { padding: 12px; }"
    ".form .lock:not(:checked) image { opacity: 0.4; }"
    ".form .lock:checked { color: @accent_color; }"
    ".section { font-weight: bold; font-size: smaller; opacity: 0.6; margin-top: 12px; }"
    ".banner { padding: 6px 12px; background: alpha(@warning_bg_color, 0.3); }";

typedef struct {
    GBytes *text;
    OncOrigin origin;
    guint version;
} Check;

static void start_check(gpointer data);

static void
run_check(GTask *task, gpointer source, gpointer data, GCancellable *cancellable)
{
    const Check *check = data;

    g_task_return_pointer(task, editor_check(check->text, check->origin), NULL);
}

static void
on_checked(GObject *source, GAsyncResult *result, gpointer data)
{
    Editor *self = data;
    g_autofree Check *check = g_task_get_task_data(G_TASK(result));
    g_autoptr(GPtrArray) findings = g_task_propagate_pointer(G_TASK(result), NULL);

    g_bytes_unref(check->text);
    self->is_checking = FALSE;
    if (check->version != self->version) {
        if (!self->check_timer)
            start_check(self);
        return;
    }
    editor_model_check_scopes(self->model, findings);
    g_clear_pointer(&self->findings, g_ptr_array_unref);
    self->findings = g_steal_pointer(&findings);
    editor_form_show_findings(self);
    editor_sidebar_update(self);
}

static void
start_check(gpointer data)
{
    Editor *self = data;
    g_autoptr(GTask) task = NULL;
    Check check;

    self->check_timer = 0;
    if (self->is_checking)
        return;
    self->is_checking = TRUE;
    check = (Check){editor_model_dump(self->model), self->model->origin, self->version};
    task = g_task_new(NULL, NULL, on_checked, self);
    g_task_set_task_data(task, g_memdup2(&check, sizeof check), NULL);
    g_task_run_in_thread(task, run_check);
}

static void
enable(Editor *self, const char *name, gboolean enabled)
{
    GAction *action = g_action_map_lookup_action(G_ACTION_MAP(self->actions), name);

    g_simple_action_set_enabled(G_SIMPLE_ACTION(action), enabled);
}

static void
update_frame(Editor *self)
{
    EditorModel *model = self->model;
    g_autofree char *name =
        model->path ? g_filename_display_basename(model->path) : g_strdup(_("New File"));
    g_autofree char *title = g_strconcat(editor_model_is_modified(model) ? "• " : "", name, NULL);
    g_autofree char *page = g_str_equal(self->place, EDITOR_PLACE_ADD)
                                ? g_strdup(_("Add"))
                                : editor_model_title(model, self->place);
    gboolean is_entry = g_str_has_suffix(self->place, "]");

    gtk_window_set_title(self->window, title);
    adw_window_title_set_title(self->file_title, title);
    adw_window_title_set_subtitle(self->file_title, model->now.passphrase ? _("Encrypted") : "");
    adw_window_title_set_title(self->page_title, page);
    gtk_widget_set_visible(self->delete_button, is_entry);
    enable(self, "delete", is_entry);
    enable(self, "undo", model->undo.length > 0);
    enable(self, "redo", model->redo.length > 0);
    editor_sidebar_update(self);
}

void
editor_changed(Editor *self, gboolean rebuild)
{
    if (g_str_has_suffix(self->place, "]") && !editor_model_get(self->model, self->place)) {
        onc_set_string(&self->place, "");
        rebuild = TRUE;
    }

    /* Its button would now undo something else. */
    if (self->undo_toast)
        adw_toast_dismiss(self->undo_toast);
    g_clear_weak_pointer(&self->undo_toast);
    self->version++;
    g_clear_handle_id(&self->check_timer, g_source_remove);
    self->check_timer = g_timeout_add_once(CHECK_DELAY_MS, start_check, self);
    update_frame(self);
    if (rebuild)
        editor_form_build_later(self);
}

/* Whether other fields come and go with this one. */
static gboolean
decides(const char *path)
{
    const char *dot = strrchr(path, '.');
    g_autofree char *parent = dot ? g_strndup(path, dot - path) : NULL;
    const OncField *outer = parent ? editor_field_at(parent) : NULL;

    for (const OncField *field = outer ? outer->type->fields : NULL; field && field->name;
         field++) {
        if (g_strcmp0(field->when.field, dot + 1) == 0)
            return TRUE;
    }
    return FALSE;
}

void
editor_edit(Editor *self, const char *path, json_t *value, gboolean is_typing)
{
    gboolean rebuild = !is_typing || decides(path);

    editor_model_begin_step(self->model, is_typing ? path : NULL);
    editor_model_set(self->model, path, value);
    if (rebuild)
        onc_set_string(&self->form.focus, path);
    editor_changed(self, rebuild);
}

void
editor_go(Editor *self, const char *place)
{
    /* This moves the focus, which in a wide window stays where it is. */
    if (adw_leaflet_get_folded(self->leaflet))
        adw_leaflet_navigate(self->leaflet, ADW_NAVIGATION_DIRECTION_FORWARD);
    if (g_strcmp0(place, self->place) == 0)
        return;
    onc_set_string(&self->place, place);
    onc_set_string(&self->form.focus, NULL);
    self->form.shows_advanced = FALSE;
    gtk_adjustment_set_value(gtk_scrolled_window_get_vadjustment(self->form.scroller), 0);
    update_frame(self);
    editor_form_build_later(self);
}

void
editor_enter(Editor *self, const char *place)
{
    editor_go(self, place);
    editor_form_build(self);
    gtk_widget_child_focus(self->form.page, GTK_DIR_TAB_FORWARD);
}

void
editor_take_model(Editor *self, EditorModel *model)
{
    const char *place = model->path ? "" : EDITOR_PLACE_ADD;

    g_clear_pointer(&self->model, editor_model_free);
    g_clear_pointer(&self->findings, g_ptr_array_unref);
    onc_set_string(&self->place, NULL);
    self->model = model;
    gtk_widget_set_visible(self->banner, FALSE);
    editor_go(self, editor_model_get(model, EDITOR_NETWORKS "[0]") ? EDITOR_NETWORKS "[0]" : place);
    editor_changed(self, TRUE);
}

void
editor_toast(Editor *self, const char *text)
{
    g_autofree char *markup = g_markup_escape_text(text, -1);
    AdwToast *toast = adw_toast_new(markup);

    adw_toast_set_timeout(toast, 3);
    adw_toast_overlay_add_toast(self->toasts, toast);
}

static GtkWidget *
command_button(const char *icon, const char *name, const char *action)
{
    GtkWidget *button = editor_icon_button(icon, name);

    gtk_actionable_set_action_name(GTK_ACTIONABLE(button), action);
    return button;
}

static GtkWidget *
menu_button_new(void)
{
    static const char *const sections[][4][2] = {
        {{N_("_New"), "editor.new"}, {N_("_Open…"), "editor.open"}},
        {{N_("_Save"), "editor.save"},
         {N_("Save _As…"), "editor.save-as"},
         {N_("Purpose and _Encryption"), "editor.file"}},
        {{N_("_Undo"), "editor.undo"}, {N_("_Redo"), "editor.redo"}},
        {{N_("A_bout"), "editor.about"}, {N_("_Quit"), "editor.quit"}},
    };
    g_autoptr(GMenu) menu = g_menu_new();
    GtkWidget *button;

    for (gsize i = 0; i < G_N_ELEMENTS(sections); i++) {
        g_autoptr(GMenu) section = g_menu_new();

        for (gsize j = 0; sections[i][j][0]; j++)
            g_menu_append(section, _(sections[i][j][0]), sections[i][j][1]);
        g_menu_append_section(menu, NULL, G_MENU_MODEL(section));
    }
    button = g_object_new(GTK_TYPE_MENU_BUTTON, "icon-name", "open-menu-symbolic", "menu-model",
                          menu, "primary", TRUE, "tooltip-text", _("Main Menu"), NULL);
    editor_name(button, _("Main Menu"), NULL);
    return button;
}

static void
show_if_folded(Editor *self, gpointer object, const char *property)
{
    g_object_bind_property(self->leaflet, "folded", object, property, G_BINDING_SYNC_CREATE);
}

static GtkWidget *
side_new(Editor *self)
{
    GtkWidget *side = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0);
    AdwHeaderBar *bar;

    self->file_title = ADW_WINDOW_TITLE(adw_window_title_new("", ""));
    bar = g_object_new(ADW_TYPE_HEADER_BAR, "title-widget", self->file_title, NULL);
    show_if_folded(self, bar, "show-end-title-buttons");
    adw_header_bar_pack_start(bar, command_button("list-add-symbolic", _("Add"), "editor.add"));
    adw_header_bar_pack_end(bar, menu_button_new());
    editor_append(side, GTK_WIDGET(bar));
    editor_append(side, editor_sidebar_new(self));
    g_object_set(side, "width-request", 260, "hexpand", FALSE, NULL);
    return side;
}

static GtkWidget *
banner_new(void)
{
    GtkWidget *banner = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 6);

    gtk_widget_add_css_class(banner, "banner");
    editor_append(banner, editor_label(_("Another program has changed the file."), NULL));
    editor_append(banner, g_object_new(GTK_TYPE_BUTTON, "label", _("Reload"), "action-name",
                                       "editor.reload", "valign", GTK_ALIGN_CENTER, NULL));
    return banner;
}

static GtkWidget *
content_new(Editor *self)
{
    GtkWidget *content = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0);
    GtkWidget *back = command_button("go-previous-symbolic", _("Back"), "editor.back");
    GtkWidget *small_save = command_button("document-save-symbolic", _("Save"), "editor.save");
    GtkWidget *save = g_object_new(GTK_TYPE_BUTTON, "label", _("_Save"), "use-underline", TRUE,
                                   "action-name", "editor.save", NULL);
    AdwHeaderBar *bar;

    self->page_title = ADW_WINDOW_TITLE(adw_window_title_new("", ""));
    self->delete_button = command_button("user-trash-symbolic", _("Delete"), "editor.delete");
    self->banner = banner_new();
    bar = g_object_new(ADW_TYPE_HEADER_BAR, "title-widget", self->page_title, NULL);
    show_if_folded(self, bar, "show-start-title-buttons");
    show_if_folded(self, back, "visible");
    gtk_widget_add_css_class(save, "suggested-action");
    adw_header_bar_pack_start(bar, back);
    adw_header_bar_pack_start(bar, self->delete_button);
    adw_header_bar_pack_end(bar, save);

    /* In some languages, the word does not fit into a narrow window. */
    show_if_folded(self, small_save, "visible");
    g_object_bind_property(small_save, "visible", save, "visible",
                           G_BINDING_SYNC_CREATE | G_BINDING_INVERT_BOOLEAN);
    adw_header_bar_pack_end(bar, small_save);
    editor_append(content, GTK_WIDGET(bar));
    editor_append(content, self->banner);
    editor_append(content, editor_form_new(self));
    g_object_set(content, "width-request", MINIMUM_WIDTH, "hexpand", TRUE, NULL);
    return content;
}

static void
on_active(Editor *self)
{
    if (gtk_window_is_active(self->window))
        gtk_widget_set_visible(self->banner, editor_model_changed_on_disk(self->model));
}

Editor *
editor_new(GtkApplication *application)
{
    Editor *self = g_new0(Editor, 1);
    g_autoptr(GtkCssProvider) css = gtk_css_provider_new();

    gtk_css_provider_load_from_data(css, style, -1);
    gtk_style_context_add_provider_for_display(gdk_display_get_default(), GTK_STYLE_PROVIDER(css),
                                               GTK_STYLE_PROVIDER_PRIORITY_APPLICATION);
    self->leaflet = g_object_new(ADW_TYPE_LEAFLET, "can-navigate-back", TRUE,
                                 "fold-threshold-policy", ADW_FOLD_THRESHOLD_POLICY_MINIMUM, NULL);
    self->toasts = g_object_new(ADW_TYPE_TOAST_OVERLAY, "child", self->leaflet, NULL);
    self->window = g_object_new(ADW_TYPE_APPLICATION_WINDOW, "application", application, "content",
                                self->toasts, "default-width", 980, "default-height", 720,
                                "icon-name", EDITOR_APPLICATION_ID, NULL);
    editor_add_commands(self, application);
    adw_leaflet_append(self->leaflet, side_new(self));
    adw_leaflet_page_set_navigatable(
        adw_leaflet_append(self->leaflet, gtk_separator_new(GTK_ORIENTATION_VERTICAL)), FALSE);
    adw_leaflet_append(self->leaflet, content_new(self));
    adw_leaflet_navigate(self->leaflet, ADW_NAVIGATION_DIRECTION_FORWARD);
    editor_accept_drops(self, GTK_WIDGET(self->toasts), "");
    editor_take_model(self, editor_model_new());
    g_signal_connect_swapped(self->window, "notify::is-active", G_CALLBACK(on_active), self);
    return self;
}
