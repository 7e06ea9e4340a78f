/* The row of one field. Its control follows from the field's kind and flags alone. */
#include <glib/gi18n-lib.h>

#include "editor/editor.h"

#define MAX_NUMBERS_LISTED 4
#define LOCK_WIDTH 34

typedef struct {
    Editor *editor;
    const OncField *field;
    const char *label;
    const char *help;
} Row;

/* What can be chosen: values, and in the same order their labels. */
typedef struct {
    GPtrArray *values;
    GPtrArray *labels;
} Choices;

static void
choices_clear(Choices *self)
{
    g_ptr_array_unref(self->values);
    g_ptr_array_unref(self->labels);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Choices, choices_clear)

static gboolean
choices_find(const Choices *self, const char *value, guint *index)
{
    return g_ptr_array_find_with_equal_func(self->values, value, g_str_equal, index);
}

/* Takes the label. */
static void
choices_add(Choices *self, const char *value, char *label)
{
    g_ptr_array_add(self->values, g_strdup(value));
    g_ptr_array_add(self->labels, label);
}

static gboolean
has_few_numbers(const OncField *field)
{
    return field->kind == ONC_KIND_INTEGER && field->maximum > field->minimum &&
           field->maximum < field->minimum + MAX_NUMBERS_LISTED;
}

static gboolean
is_choice(const OncField *field)
{
    return (field->values && !(field->flags & ONC_FIELD_OPEN)) || has_few_numbers(field) ||
           (field->flags & ONC_FIELD_REFERENCE);
}

static void
add_entries(Choices *choices, const Row *row, const char *list, const char *key)
{
    EditorModel *model = row->editor->model;
    const json_t *entries = editor_model_get(model, list);

    for (gsize i = 0; i < editor_count(entries); i++) {
        const json_t *entry = editor_item(entries, i);
        g_autofree char *path = editor_item_path(list, i);

        if (row->field->flags & ONC_FIELD_REFERENCE
                ? editor_model_may_refer(model, row->field, entry)
                : editor_string(entry, key) != NULL)
            choices_add(choices, editor_string(entry, key), editor_model_title(model, path));
    }
}

/* Whatever the file holds is among them, so that it can be seen and taken out. */
static Choices
list_choices(const Row *row, const json_t *present)
{
    const OncField *field = row->field;
    Choices choices = {g_ptr_array_new_null_terminated(0, g_free, TRUE),
                       g_ptr_array_new_null_terminated(0, g_free, TRUE)};

    for (const char *const *value = field->values; value && *value; value++)
        choices_add(&choices, *value, onc_field_value_label(field, *value));
    for (gint64 i = field->minimum; has_few_numbers(field) && i <= field->maximum; i++) {
        g_autofree char *number = g_strdup_printf("%" G_GINT64_FORMAT, i);

        choices_add(&choices, number, onc_field_value_label(field, number));
    }
    if (field->flags & ONC_FIELD_REFERENCE)
        add_entries(&choices, row, EDITOR_CERTIFICATES, "GUID");
    if (field->flags & ONC_FIELD_PROFILE)
        add_entries(&choices, row, EDITOR_PROFILES, "Id");
    for (gsize i = 0; i < editor_count(present); i++) {
        g_autofree char *text = editor_text(field, editor_item(present, i));

        if (text && !choices_find(&choices, text, NULL))
            choices_add(&choices, text,
                        field->flags & ONC_FIELD_REFERENCE ? g_strdup(_("Unusable certificate"))
                                                           : onc_printable(text));
    }
    return choices;
}

/* Text that is no number stays text, for the check to complain of. */
static json_t *
value_from_text(const OncField *field, const char *text)
{
    g_autoptr(json_t) typed =
        field->kind == ONC_KIND_STRING ? NULL : json_loads(text, JSON_DECODE_ANY, NULL);

    return json_is_number(typed) || json_is_boolean(typed) ? g_steal_pointer(&typed)
                                                           : json_string(text);
}

static GtkWidget *
enter_control(const Row *row, const char *path, GtkWidget *control)
{
    editor_name(control, row->label, row->help);
    g_hash_table_insert(row->editor->form.controls, g_strdup(path), control);
    return control;
}

static GtkWidget *
side_by_side(GtkWidget *first, GtkWidget *second)
{
    GtkWidget *box = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 4);

    editor_append(box, first);
    editor_append(box, second);
    return box;
}

static void
on_clear(GtkButton *button, const EditorTarget *target)
{
    editor_edit(target->editor, target->path, NULL, FALSE);
}

static GtkWidget *
clear_button(const Row *row, const char *path, const char *icon, const char *name)
{
    GtkWidget *button = editor_icon_button(icon, name);

    editor_name(button, name, row->label);
    editor_connect(row->editor, button, "clicked", G_CALLBACK(on_clear), path, NULL);
    return button;
}

static void
on_typed(GtkEditable *entry, const EditorTarget *target)
{
    const char *text = gtk_editable_get_text(entry);
    gboolean stays = *text || g_str_has_suffix(target->path, "]");

    editor_edit(target->editor, target->path,
                stays ? value_from_text(editor_field_at(target->path), text) : NULL, TRUE);
}

static void
on_suggestion(GtkWidget *button, const EditorTarget *target)
{
    gtk_popover_popdown(GTK_POPOVER(gtk_widget_get_ancestor(button, GTK_TYPE_POPOVER)));
    editor_edit(target->editor, target->path, json_string(target->detail), FALSE);
}

static GtkWidget *
suggestions_button(const Row *row, const char *path)
{
    g_auto(Choices) choices = list_choices(row, NULL);
    GtkWidget *list, *menu;

    if (choices.values->len == 0)
        return NULL;
    list = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0);
    for (guint i = 0; i < choices.values->len; i++) {
        GtkWidget *button = g_object_new(GTK_TYPE_BUTTON, "label", choices.labels->pdata[i],
                                         "has-frame", FALSE, NULL);

        editor_connect(row->editor, button, "clicked", G_CALLBACK(on_suggestion), path,
                       choices.values->pdata[i]);
        editor_append(list, button);
    }
    menu = g_object_new(GTK_TYPE_MENU_BUTTON, "tooltip-text", _("Suggestions"), "popover",
                        g_object_new(GTK_TYPE_POPOVER, "child", list, NULL), NULL);
    editor_name(menu, _("Suggestions"), row->label);
    return menu;
}

static GtkWidget *
text_control(const Row *row, const char *path, const json_t *value)
{
    g_autoptr(OncSecret) text = editor_text(row->field, value);
    GtkWidget *entry = row->field->flags & ONC_FIELD_SECRET
                           ? g_object_new(GTK_TYPE_PASSWORD_ENTRY, "show-peek-icon", TRUE, NULL)
                           : gtk_entry_new();

    g_object_set(entry, "enable-undo", FALSE, "text", text ? text : "", "placeholder-text",
                 row->field->fallback, "hexpand", TRUE, "width-chars", 6, "max-width-chars", 6,
                 NULL);
    editor_connect(row->editor, entry, "changed", G_CALLBACK(on_typed), path, NULL);
    return side_by_side(enter_control(row, path, entry), suggestions_button(row, path));
}

static void
on_switched(GtkSwitch *control, GParamSpec *property, const EditorTarget *target)
{
    editor_edit(target->editor, target->path, json_boolean(gtk_switch_get_active(control)), FALSE);
}

static GtkWidget *
switch_new(gboolean active)
{
    return g_object_new(GTK_TYPE_SWITCH, "active", active, "valign", GTK_ALIGN_CENTER, "halign",
                        GTK_ALIGN_START, NULL);
}

static GtkWidget *
switch_control(const Row *row, const char *path, const json_t *value)
{
    g_autofree char *text = editor_text(row->field, value);
    GtkWidget *control = switch_new(g_strcmp0(text ? text : row->field->fallback, "true") == 0);

    /* For some, absent means neither on nor off. */
    gboolean can_unset = value && !(row->field->flags & ONC_FIELD_BASIC && row->field->fallback);

    editor_connect(row->editor, control, "notify::active", G_CALLBACK(on_switched), path, NULL);
    return side_by_side(can_unset ? clear_button(row, path, "edit-clear-symbolic", _("Leave Unset"))
                                  : NULL,
                        enter_control(row, path, control));
}

static void
on_chosen(GtkDropDown *control, GParamSpec *property, const EditorTarget *target)
{
    const GPtrArray *values = g_object_get_data(G_OBJECT(control), "values");
    guint index = gtk_drop_down_get_selected(control);

    if (index != GTK_INVALID_LIST_POSITION)
        editor_edit(target->editor, target->path,
                    index ? value_from_text(editor_field_at(target->path), values->pdata[index - 1])
                          : NULL,
                    FALSE);
}

static GtkWidget *
choice_control(const Row *row, const char *path, const json_t *value)
{
    const OncField *field = row->field;
    g_auto(Choices) choices = list_choices(row, value);
    g_autofree char *text = editor_text(field, value);
    g_autofree char *usual = field->fallback ? onc_field_value_label(field, field->fallback) : NULL;
    guint index = 0;
    gboolean is_set = text && choices_find(&choices, text, &index);
    GtkWidget *control;

    g_ptr_array_insert(choices.labels, 0,
                       usual ? g_strdup_printf(_("Default: %s"), usual) : g_strdup(_("Not set")));
    control = editor_drop_down((const char *const *) choices.labels->pdata, is_set ? index + 1 : 0);
    g_object_set_data_full(G_OBJECT(control), "values", g_ptr_array_ref(choices.values),
                           (GDestroyNotify) g_ptr_array_unref);
    editor_connect(row->editor, control, "notify::selected", G_CALLBACK(on_chosen), path, NULL);
    return enter_control(row, path, control);
}

static void
on_choose_file(GtkButton *button, const EditorTarget *target)
{
    editor_choose_file(target->editor, _("Choose a File"), GTK_FILE_CHOOSER_ACTION_OPEN,
                       editor_add_file, target->path);
}

static GtkWidget *
file_button(const Row *row, const char *path, const char *text)
{
    GtkWidget *button = gtk_button_new_with_label(text);
    g_autofree char *name = g_strdup_printf("%s: %s", row->label, text);

    gtk_widget_set_hexpand(button, TRUE);
    gtk_label_set_ellipsize(GTK_LABEL(gtk_button_get_child(GTK_BUTTON(button))),
                            PANGO_ELLIPSIZE_END);
    editor_connect(row->editor, button, "clicked", G_CALLBACK(on_choose_file), path, NULL);
    editor_accept_drops(row->editor, button, path);
    if (!g_hash_table_contains(row->editor->form.controls, path))
        enter_control(row, path, button);
    editor_name(button, name, row->help);
    return button;
}

static GtkWidget *
file_control(const Row *row, const char *path, const json_t *value)
{
    const OncdCertificate *certificate =
        row->field->flags & ONC_FIELD_CERTIFICATE
            ? editor_model_parse(row->editor->model, json_string_value(value), FALSE)
            : NULL;
    g_autofree char *name = certificate ? editor_certificate_name(certificate) : NULL;
    GtkWidget *button =
        file_button(row, path, name ? name : (value ? _("Replace…") : _("Choose a File…")));
    gboolean can_go = value && !(row->field->flags & (ONC_FIELD_REQUIRED | ONC_FIELD_ARRAY));

    return side_by_side(button, can_go ? clear_button(row, path, "user-trash-symbolic", _("Remove"))
                                       : NULL);
}

static gboolean
comes_from_file(const OncField *field)
{
    return (field->flags & (ONC_FIELD_CERTIFICATE | ONC_FIELD_FROM_FILE)) != 0;
}

static GtkWidget *
single_control(const Row *row, const char *path, const json_t *value)
{
    if (row->field->kind == ONC_KIND_BOOLEAN)
        return switch_control(row, path, value);
    if (comes_from_file(row->field))
        return file_control(row, path, value);
    return (is_choice(row->field) ? choice_control : text_control)(row, path, value);
}

/* The button, of whatever class, says by "active" whether `detail` is in the list. */
static void
on_member_toggled(GObject *button, GParamSpec *property, const EditorTarget *target)
{
    gboolean active;

    g_object_get(button, "active", &active, NULL);
    editor_model_begin_step(target->editor->model, NULL);
    editor_model_set_member(target->editor->model, target->path, target->detail, active);
    editor_changed(target->editor, FALSE);
}

static GtkWidget *
bind_member(Editor *self, GtkWidget *button, const char *path, const char *member)
{
    g_object_set(button, "active", editor_model_has_member(self->model, path, member), NULL);
    editor_connect(self, button, "notify::active", G_CALLBACK(on_member_toggled), path, member);
    return button;
}

static void
add_check_boxes(const Row *row, GtkWidget *box, const char *path, const json_t *value)
{
    g_auto(Choices) choices = list_choices(row, value);

    for (guint i = 0; i < choices.values->len; i++) {
        GtkWidget *check = editor_check_box(choices.labels->pdata[i], row->label);

        if (i == 0)
            enter_control(row, path, check);
        editor_name(check, choices.labels->pdata[i], row->label);
        editor_append(box, bind_member(row->editor, check, path, choices.values->pdata[i]));
    }
}

static void
on_add_item(GtkButton *button, const EditorTarget *target)
{
    Editor *self = target->editor;
    g_autofree char *item =
        editor_item_path(target->path, editor_count(editor_model_get(self->model, target->path)));

    editor_edit(self, item, json_string(""), FALSE);
}

static void
add_items(const Row *row, GtkWidget *box, const char *path, const json_t *value)
{
    g_autofree char *name = g_strdup_printf("%s: %s", row->label, _("Add"));
    GtkWidget *add;

    for (gsize i = 0; i < editor_count(value); i++) {
        g_autofree char *item = editor_item_path(path, i);

        editor_append(box,
                      side_by_side(single_control(row, item, editor_item(value, i)),
                                   clear_button(row, item, "list-remove-symbolic", _("Remove"))));
    }
    if (comes_from_file(row->field)) {
        editor_append(box, file_button(row, path, _("Add from a File…")));
        return;
    }
    add = enter_control(row, path, gtk_button_new_with_label(_("Add")));
    editor_name(add, name, row->help);
    editor_connect(row->editor, add, "clicked", G_CALLBACK(on_add_item), path, NULL);
    editor_append(box, add);
}

static GtkWidget *
control_new(const Row *row, const char *path)
{
    const json_t *value = editor_model_get(row->editor->model, path);
    GtkWidget *box = gtk_box_new(GTK_ORIENTATION_VERTICAL, 6);

    if (!(row->field->flags & ONC_FIELD_ARRAY))
        editor_append(box, single_control(row, path, value));
    else
        (is_choice(row->field) ? add_check_boxes : add_items)(row, box, path, value);
    if (row->field->flags & ONC_FIELD_REFERENCE)
        editor_append(box, file_button(row, path, _("Add from a File…")));
    g_object_set(box, "hexpand", TRUE, "valign", GTK_ALIGN_CENTER, NULL);
    return box;
}

static void
show_lock(GtkToggleButton *button)
{
    gtk_button_set_icon_name(GTK_BUTTON(button), gtk_toggle_button_get_active(button)
                                                     ? "changes-allow-symbolic"
                                                     : "changes-prevent-symbolic");
}

static GtkWidget *
lock_new(const Row *row, const char *list)
{
    g_autofree char *name = g_strdup_printf(_("Users may change: %s"), row->label);
    GtkWidget *lock = g_object_new(GTK_TYPE_TOGGLE_BUTTON, "has-frame", FALSE, "valign",
                                   GTK_ALIGN_START, "tooltip-text", name, NULL);

    gtk_widget_add_css_class(lock, "lock");
    show_lock(GTK_TOGGLE_BUTTON(bind_member(row->editor, lock, list, row->field->name)));
    g_signal_connect(lock, "toggled", G_CALLBACK(show_lock), NULL);
    editor_name(lock, name, NULL);
    return lock;
}

GtkWidget *
editor_field_row(Editor *self, const OncType *type, const OncField *field, const char *parent)
{
    g_autofree char *label = onc_field_label(field);
    g_autofree char *help = onc_field_help(field);
    g_autofree char *path = onc_path_join(parent, field->name);
    g_autofree char *list = onc_path_join(parent, "Recommended");
    const Row row = {self, field, label, help};
    GtkWidget *lock = NULL, *widget;

    /* An empty space keeps the controls in line. */
    if (onc_type_field(type, "Recommended") && self->model->origin != ONC_ORIGIN_IMPORT)
        lock = field->flags & ONC_FIELD_FIXED
                   ? g_object_new(ADW_TYPE_BIN, "width-request", LOCK_WIDTH, NULL)
                   : lock_new(&row, list);

    /* The locks edit that list, but for the one member that stands for the entry itself. */
    if (g_str_equal(path, list))
        return editor_row(
            self, path, label, help, EDITOR_ROW_SMALL,
            enter_control(&row, path, bind_member(self, switch_new(FALSE), path, ".")), lock);
    widget = editor_row(self, path, label, help,
                        field->kind == ONC_KIND_BOOLEAN ? EDITOR_ROW_SMALL : EDITOR_ROW_WIDE,
                        control_new(&row, path), lock);
    if (field->flags & ONC_FIELD_REFERENCE)
        editor_accept_drops(self, widget, path);
    return widget;
}
