/* The page of an entry, made by walking the schema's tables, with the findings in it. */
#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "editor/editor.h"
#include "onc/types.h"

#define NARROW_WIDTH 560
#define MAX_NOTES 30 /* in one place */

/* A page is walked twice: for what comes first, and for the rest. */
typedef struct {
    Editor *editor;
    gboolean advanced;
} Walk;

typedef struct {
    const OncType *type;
    const char *path;
    const char *title;
    const char *help;
    gboolean is_basic; /* and so is each object around it */
} Section;

static void add_section(const Walk *walk, const Section *section);

/* Such a field is shown only in a file that has it. */
static gboolean
is_needless(const OncType *type, const OncField *field, const json_t *object)
{
    g_autofree char *kind = NULL;

    if (type != &onc_type_vpn || !g_str_equal(field->name, "Host"))
        return (field->flags & ONC_FIELD_DEPRECATED) != 0;

    /* A condition in the table would have to list the kinds that plugins add. */
    kind = editor_text(onc_type_field(type, "Type"), onc_json_get_any_case(object, "Type"));
    return g_strcmp0(kind, "WireGuard") == 0;
}

static gboolean
is_shown(const Editor *self, const Section *section, const OncField *field)
{
    const json_t *object = editor_model_get(self->model, section->path);
    g_autofree char *path = onc_path_join(section->path, field->name);

    if (g_str_equal(field->name, "Recommended"))
        return onc_type_can_be_forgotten(section->type) && self->model->origin != ONC_ORIGIN_IMPORT;
    return editor_field_applies(section->type, field, object) &&
           (!is_needless(section->type, field, object) || editor_model_get(self->model, path));
}

static gboolean
comes_first(const Editor *self, const Section *section, const OncField *field)
{
    g_autofree char *path = onc_path_join(section->path, field->name);
    gboolean is_required = (field->flags & ONC_FIELD_REQUIRED) != 0;

    /* A table that has no labels has no flag for this either. */
    if (!section->is_basic || !onc_field_has_label(field))
        return section->is_basic && is_required;
    return (field->flags & ONC_FIELD_BASIC) &&
           (!field->type || is_required || editor_model_get(self->model, path));
}

static void
on_add_object(GtkButton *button, const EditorTarget *target)
{
    Editor *self = target->editor;

    editor_model_begin_step(self->model, NULL);
    g_free(editor_model_append(self->model, target->path, json_object()));
    editor_changed(self, TRUE);
}

static void
on_remove(GtkButton *button, const EditorTarget *target)
{
    editor_edit(target->editor, target->path, NULL, FALSE);
}

static GtkWidget *
remove_button(Editor *self, const char *path, const char *what)
{
    GtkWidget *button = editor_icon_button("user-trash-symbolic", _("Remove"));

    editor_name(button, _("Remove"), what);
    editor_connect(self, button, "clicked", G_CALLBACK(on_remove), path, NULL);
    return button;
}

static void
add_list_of_objects(const Walk *walk, const Section *list)
{
    Editor *self = walk->editor;
    g_autofree char *name = g_strdup_printf("%s: %s", list->title, _("Add"));
    GtkWidget *add;

    for (gsize i = 0; i < editor_count(editor_model_get(self->model, list->path)); i++) {
        g_autofree char *path = editor_item_path(list->path, i);
        g_autofree char *title = g_strdup_printf("%s (%u)", list->title, (guint) i + 1);

        add_section(walk, &(Section){list->type, path, title, NULL, list->is_basic});
    }
    if (list->is_basic == walk->advanced)
        return;
    add = gtk_button_new_with_label(_("Add"));
    editor_name(add, name, list->help);
    editor_connect(self, add, "clicked", G_CALLBACK(on_add_object), list->path, NULL);
    g_hash_table_insert(self->form.controls, g_strdup(list->path), add);
    gtk_list_box_append(
        editor_group(self, NULL, NULL, NULL),
        editor_row(self, list->path, list->title, list->help, EDITOR_ROW_SMALL, add, NULL));
}

static void
add_object(const Walk *walk, const Section *outer, const OncField *field)
{
    g_autofree char *path = onc_path_join(outer->path, field->name);
    g_autofree char *label = onc_field_label(field);
    g_autofree char *help = onc_field_has_label(field) ? onc_field_help(field) : NULL;
    const Section section = {field->type, path, label, help,
                             comes_first(walk->editor, outer, field)};

    (field->flags & ONC_FIELD_ARRAY ? add_list_of_objects : add_section)(walk, &section);
}

static void
add_section(const Walk *walk, const Section *section)
{
    Editor *self = walk->editor;
    gboolean is_item = section->title && g_str_has_suffix(section->path, "]");
    GtkListBox *group = NULL;

    if (is_item && section->is_basic != walk->advanced)
        group = editor_group(self, section->title, NULL,
                             remove_button(self, section->path, section->title));
    for (const OncField *field = section->type->fields; field->name; field++) {
        if (field->type || !is_shown(self, section, field) ||
            comes_first(self, section, field) == walk->advanced)
            continue;
        if (!group)
            group = editor_group(self, section->title, section->help, NULL);
        gtk_list_box_append(group, editor_field_row(self, section->type, field, section->path));
    }

    /* The objects of the file itself are in the sidebar. */
    for (const OncField *field = section->type->fields; *section->path && field->name; field++) {
        if (field->type && is_shown(self, section, field))
            add_object(walk, section, field);
    }
}

static void
on_advanced(GtkButton *button, Editor *self)
{
    self->form.shows_advanced = !self->form.shows_advanced;
    editor_form_build_later(self);
}

static void
add_fields(Editor *self)
{
    const OncField *field = editor_field_at(self->place);
    const Section entry = {field ? field->type : &onc_type_document, self->place, NULL, NULL, TRUE};
    gboolean is_open = self->form.shows_advanced;
    GtkWidget *content = g_object_new(ADW_TYPE_BUTTON_CONTENT, "label", _("Advanced"), "icon-name",
                                      is_open ? "pan-down-symbolic" : "pan-end-symbolic", NULL);
    GtkWidget *button = g_object_new(GTK_TYPE_BUTTON, "child", content, "has-frame", FALSE,
                                     "halign", GTK_ALIGN_START, NULL);

    add_section(&(Walk){self, FALSE}, &entry);
    editor_name(button, _("Advanced"), NULL);
    gtk_accessible_update_state(GTK_ACCESSIBLE(button), GTK_ACCESSIBLE_STATE_EXPANDED, is_open, -1);
    g_signal_connect(button, "clicked", G_CALLBACK(on_advanced), self);
    g_hash_table_insert(self->form.controls, g_strdup(""), button);
    editor_append(self->form.page, button);
    if (is_open)
        add_section(&(Walk){self, TRUE}, &entry);
}

static void
lay_out(Editor *self)
{
    ONC_FOREACH (GtkOrientable, box, self->form.flexible)
        gtk_orientable_set_orientation(box, self->form.is_narrow ? GTK_ORIENTATION_VERTICAL
                                                                 : GTK_ORIENTATION_HORIZONTAL);
}

static const char *
path_of_focus(const Editor *self)
{
    GtkWidget *focus = gtk_window_get_focus(self->window);
    GHashTableIter iter;
    gpointer path, control;

    g_hash_table_iter_init(&iter, self->form.controls);
    while (focus && g_hash_table_iter_next(&iter, &path, &control)) {
        if (focus == control || gtk_widget_is_ancestor(focus, control))
            return path;
    }
    return NULL;
}

/* If its control has gone with an item of a list, that of the list is near. */
static void
restore_focus(Editor *self, char *path)
{
    GtkWidget *control = g_hash_table_lookup(self->form.controls, path);

    if (!control && g_str_has_suffix(path, "]")) {
        *strrchr(path, '[') = '\0';
        control = g_hash_table_lookup(self->form.controls, path);
    }
    if (control && !gtk_widget_grab_focus(control))
        gtk_widget_child_focus(control, GTK_DIR_TAB_FORWARD);
    if (GTK_IS_EDITABLE(control))
        gtk_editable_set_position(GTK_EDITABLE(control), -1);
}

static gboolean
follow_focus_again(GtkWidget *viewport, GdkFrameClock *clock, gpointer data)
{
    gtk_viewport_set_scroll_to_focus(GTK_VIEWPORT(viewport), TRUE);
    return G_SOURCE_REMOVE;
}

void
editor_form_build(Editor *self)
{
    GtkWidget *viewport = gtk_scrolled_window_get_child(self->form.scroller);
    GtkWidget *old_focus = gtk_window_get_focus(self->window);
    g_autofree char *focus =
        self->form.focus ? g_steal_pointer(&self->form.focus) : g_strdup(path_of_focus(self));

    /* A new control has no place yet that the page could scroll to. */
    gtk_viewport_set_scroll_to_focus(GTK_VIEWPORT(viewport), FALSE);
    gtk_widget_add_tick_callback(viewport, follow_focus_again, NULL, NULL);
    if (old_focus && gtk_widget_is_ancestor(old_focus, self->form.page))
        gtk_window_set_focus(self->window, NULL);

    g_clear_handle_id(&self->form.idle, g_source_remove);
    g_hash_table_remove_all(self->form.rows);
    g_hash_table_remove_all(self->form.controls);
    g_ptr_array_set_size(self->form.flexible, 0);
    editor_empty(self->form.page);
    self->form.notes = gtk_box_new(GTK_ORIENTATION_VERTICAL, 6);
    gtk_widget_add_css_class(self->form.notes, "card");
    gtk_widget_add_css_class(self->form.notes, "notes");

    if (!*self->place)
        editor_page_file(self);
    editor_append(self->form.page, self->form.notes);
    if (editor_path_is_within(self->place, EDITOR_CERTIFICATES))
        editor_page_certificate(self);
    if (g_str_equal(self->place, EDITOR_PLACE_ADD))
        editor_page_add(self);
    else
        add_fields(self);
    lay_out(self);
    editor_form_show_findings(self);
    if (focus)
        restore_focus(self, focus);
}

static void
build_now(gpointer data)
{
    ((Editor *) data)->form.idle = 0;
    editor_form_build(data);
}

/* Later, since the control that asks for it is replaced; but before any further input. */
void
editor_form_build_later(Editor *self)
{
    if (self->form.idle)
        return;
    self->form.idle = g_idle_add_once(build_now, self);
    g_source_set_priority(g_main_context_find_source_by_id(NULL, self->form.idle), G_PRIORITY_HIGH);
}

static void
on_show_entry(GtkButton *button, const EditorTarget *target)
{
    editor_go(target->editor, target->path);
}

/* What helps with a finding that has no row on this page. */
static GtkWidget *
remedy_new(Editor *self, const OncFinding *finding, const char *entry)
{
    static const char *const needless[] = {"unknown-field", "ignored-field", "read-only", NULL};
    GtkWidget *button;

    if (entry) {
        button = editor_icon_button("go-next-symbolic", _("Show"));
        editor_connect(self, button, "clicked", G_CALLBACK(on_show_entry), entry, NULL);
        return button;
    }
    /* An import has no padlocks with which to empty that list. */
    if ((g_strv_contains(needless, finding->code) ||
         (g_str_equal(finding->code, "wrong-origin") &&
          g_str_has_suffix(finding->path, ".Recommended"))) &&
        strlen(finding->path) > strlen(self->place) && editor_model_get(self->model, finding->path))
        return remove_button(self, finding->path, finding->message);
    return NULL;
}

/* The entry that a finding belongs to, or NULL for the file itself. */
static char *
entry_of(const Editor *self, const OncFinding *finding)
{
    g_autofree char *path = g_strndup(finding->path, strcspn(finding->path, "."));
    const OncField *field = editor_field_at(path);

    return field && field->type && !(field->flags & ONC_FIELD_ARRAY) == !strchr(path, '[')
               ? g_steal_pointer(&path)
               : NULL;
}

static char *
word_note(Editor *self, const OncFinding *finding, const char *entry, gboolean is_in_row)
{
    const OncField *field = editor_field_at(finding->path);
    const char *dot = strrchr(finding->path, '.');
    g_autofree char *title = entry ? editor_model_title(self->model, entry) : NULL;
    g_autofree char *label = NULL;
    GString *text = g_string_new(NULL);

    /* The label of that list is that of its one switch. */
    if (!is_in_row && field && g_str_equal(field->name, "Recommended"))
        label = g_strdup(_("What users may change"));
    else if (!is_in_row && *finding->path && (dot || !(entry || *self->place)))
        label = field ? onc_field_label(field) : onc_printable(dot ? dot + 1 : finding->path);
    if (title)
        g_string_append_printf(text, "%s: ", title);
    if (label)
        g_string_append_printf(text, "%s: ", label);
    if (text->len > 0 || !*finding->message)
        g_string_append(text, finding->message);
    else
        g_string_append(
            g_string_append_unichar(text, g_unichar_toupper(g_utf8_get_char(finding->message))),
            g_utf8_next_char(finding->message));
    return g_string_free(text, FALSE);
}

/* Counts it, and gives its text if there is room. */
static char *
add_note(Editor *self, GtkWidget *notes, const OncFinding *finding)
{
    guint count = GPOINTER_TO_UINT(g_object_get_data(G_OBJECT(notes), "count")) + 1;
    gboolean is_in_row = notes != self->form.notes;
    g_autofree char *entry = NULL;
    GtkWidget *note, *icon;
    char *text;

    g_object_set_data(G_OBJECT(notes), "count", GUINT_TO_POINTER(count));
    if (count == MAX_NOTES + 1)
        editor_append(notes, editor_label(_("There are more findings."), "dim-label"));
    if (count > MAX_NOTES)
        return NULL;
    entry = *self->place ? NULL : entry_of(self, finding);
    text = word_note(self, finding, entry, is_in_row);
    note = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 8);
    icon = gtk_image_new_from_icon_name(editor_severity_icon(finding->severity));
    editor_append(note, icon);
    editor_append(note, editor_label(text, is_in_row ? "caption" : NULL));
    editor_append(note, is_in_row ? NULL : remedy_new(self, finding, entry));
    gtk_widget_add_css_class(is_in_row ? note : icon, editor_severity_style(finding->severity));
    editor_append(notes, note);
    gtk_widget_set_visible(notes, TRUE);
    return text;
}

static void
clear_notes(GtkWidget *notes)
{
    editor_empty(notes);
    g_object_set_data(G_OBJECT(notes), "count", NULL);
    gtk_widget_set_visible(notes, FALSE);
}

static void
mark_control(Editor *self, const char *path, const char *problem)
{
    GtkWidget *control = g_hash_table_lookup(self->form.controls, path);
    const OncField *field = control ? editor_field_at(path) : NULL;
    g_autofree char *help = field && !problem ? onc_field_help(field) : NULL;

    if (!field)
        return;
    gtk_accessible_update_property(GTK_ACCESSIBLE(control), GTK_ACCESSIBLE_PROPERTY_DESCRIPTION,
                                   problem ? problem : (help ? help : ""), -1);
}

static void
show_finding(Editor *self, const OncFinding *finding)
{
    g_autofree char *path = g_strdup(finding->path);
    g_autofree char *text = NULL;
    GtkWidget *notes;

    if (g_str_has_suffix(path, "]") && strchr(path, '['))
        *strrchr(path, '[') = '\0';
    notes = g_hash_table_lookup(self->form.rows, path);
    text = add_note(self, notes ? notes : self->form.notes, finding);
    mark_control(self, finding->path, text);
}

void
editor_form_show_findings(Editor *self)
{
    GHashTableIter iter;
    gpointer path, value;

    clear_notes(self->form.notes);
    g_hash_table_iter_init(&iter, self->form.rows);
    while (g_hash_table_iter_next(&iter, NULL, &value))
        clear_notes(value);
    g_hash_table_iter_init(&iter, self->form.controls);
    while (g_hash_table_iter_next(&iter, &path, NULL))
        mark_control(self, path, NULL);
    for (int severity = ONC_SEVERITY_ERROR; severity >= ONC_SEVERITY_INFO; severity--) {
        ONC_FOREACH (const OncFinding, finding, self->findings) {
            if ((int) finding->severity == severity &&
                editor_path_is_within(finding->path, self->place))
                show_finding(self, finding);
        }
    }
}

static void
lay_out_now(gpointer data)
{
    lay_out(data);
}

static void
on_width(GtkAdjustment *adjustment, Editor *self)
{
    gboolean is_narrow = gtk_adjustment_get_page_size(adjustment) < NARROW_WIDTH;

    /* Not now, in the middle of the layout. */
    if (is_narrow != self->form.is_narrow)
        g_idle_add_once(lay_out_now, self);
    self->form.is_narrow = is_narrow;
}

GtkWidget *
editor_form_new(Editor *self)
{
    GtkWidget *clamp;

    self->form.rows = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    self->form.controls = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    self->form.flexible = g_ptr_array_new();
    self->form.page = gtk_box_new(GTK_ORIENTATION_VERTICAL, 20);
    gtk_widget_add_css_class(self->form.page, "form");
    clamp = g_object_new(ADW_TYPE_CLAMP, "child", self->form.page, "maximum-size", 720,
                         "tightening-threshold", 620, NULL);

    /* The wide layout must not keep the window from getting narrow. */
    self->form.scroller = g_object_new(GTK_TYPE_SCROLLED_WINDOW, "child", clamp, "vexpand", TRUE,
                                       "hscrollbar-policy", GTK_POLICY_EXTERNAL, NULL);
    g_signal_connect(gtk_scrolled_window_get_hadjustment(self->form.scroller), "changed",
                     G_CALLBACK(on_width), self);
    return GTK_WIDGET(self->form.scroller);
}
