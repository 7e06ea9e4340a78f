/* Works the real control of each writable field of the schema, and prints those that it changed.
 *
 * usage: editor-fields CA.pem CLIENT.p12 */
#include "common/registry.h"
#include "editor/editor.h"

static Editor *editor;
static GHashTable *done;
static char **files;

static json_t *
typed(const OncField *field, const char *text)
{
    return field->kind == ONC_KIND_STRING ? json_string(text)
                                          : json_loads(text, JSON_DECODE_ANY, NULL);
}

static void
fulfil_condition(const OncType *type, const OncField *field, const char *parent)
{
    const OncField *decider = field->when.field ? onc_type_field(type, field->when.field) : NULL;
    g_autofree char *path = decider ? onc_path_join(parent, decider->name) : NULL;

    if (!decider)
        return;
    fulfil_condition(type, decider, parent);
    editor_model_set(editor->model, path, typed(decider, field->when.values[0]));
}

static gboolean
drop_file(GtkWidget *control, const char *path)
{
    g_autoptr(GListModel) controllers = gtk_widget_observe_controllers(control);
    g_autoptr(GFile) file = g_file_new_for_path(path);
    g_auto(GValue) value = G_VALUE_INIT;
    gboolean taken = FALSE;

    g_value_take_boxed(g_value_init(&value, GDK_TYPE_FILE_LIST),
                       gdk_file_list_new_from_array(&file, 1));
    for (guint i = 0; i < g_list_model_get_n_items(controllers); i++) {
        g_autoptr(GObject) controller = g_list_model_get_item(controllers, i);

        if (GTK_IS_DROP_TARGET(controller))
            g_signal_emit_by_name(controller, "drop", &value, 0.0, 0.0, &taken);
    }
    return taken;
}

static void
work(const OncField *field, GtkWidget *control)
{
    gboolean wants_client = (field->flags & ONC_FIELD_CLIENT) || g_str_equal(field->name, "PKCS12");
    gboolean active;

    if (GTK_IS_EDITABLE(control)) {
        g_assert_cmpint(GTK_IS_PASSWORD_ENTRY(control), ==, !!(field->flags & ONC_FIELD_SECRET));
        gtk_editable_set_text(GTK_EDITABLE(control), "7");
    } else if (GTK_IS_DROP_DOWN(control)) {
        GtkDropDown *choice = GTK_DROP_DOWN(control);

        gtk_drop_down_set_selected(choice, gtk_drop_down_get_selected(choice) == 1 ? 0 : 1);
    } else if (!GTK_IS_BUTTON(control)) {
        g_object_get(control, "active", &active, NULL);
        g_object_set(control, "active", !active, NULL);
    } else if (!drop_file(control, files[wants_client])) {
        g_signal_emit_by_name(control, "clicked");
    }
}

/* With undo, so that the next field finds the page as this one did. */
static void
edit(const OncField *field, const char *path)
{
    GtkWidget *control = g_hash_table_lookup(editor->form.controls, path);
    g_autoptr(json_t) before = json_deep_copy(editor_model_get(editor->model, path));
    const json_t *after;

    if (!control)
        g_error("%s has no control", path);
    editor_model_begin_step(editor->model, NULL);
    work(field, control);
    after = editor_model_get(editor->model, path);
    if (after == before || json_equal(after, before))
        g_error("the control of %s changes nothing", path);
    if (after && json_is_array(after) != !!(field->flags & ONC_FIELD_ARRAY))
        g_error("%s got the wrong shape", path);
    if (after && field->kind == ONC_KIND_INTEGER && !json_is_integer(editor_item(after, 0)))
        g_error("%s got no integer", path);
    editor_model_undo(editor->model);
    g_print("%s\n", path);
}

static void
show(const char *path)
{
    g_autofree char *place = g_strndup(path, strchr(path, '.') ? strcspn(path, ".") : 0);

    editor_go(editor, place);
    editor->form.shows_advanced = TRUE;
    editor_form_build(editor);
}

static void
visit(const OncType *type, const char *parent)
{
    for (const OncField *field = type->fields; field->name; field++) {
        g_autofree char *path = onc_path_join(parent, field->name);
        g_autofree char *item = NULL;
        gboolean is_list = (field->flags & ONC_FIELD_ARRAY) != 0;

        /* Elsewhere, the locks edit Recommended. */
        if ((field->flags & ONC_FIELD_READ_ONLY) || !g_hash_table_add(done, (gpointer) field) ||
            (g_str_equal(field->name, "Recommended") && !onc_type_can_be_forgotten(type)))
            continue;
        fulfil_condition(type, field, parent);
        /* The editor offers an outdated field only in a file that has it. */
        if (field->flags & ONC_FIELD_DEPRECATED)
            editor_model_set(editor->model, path, is_list ? json_array() : json_null());
        if (!field->type || (is_list && *parent)) {
            show(path);
            edit(field, path);
        }
        if (!field->type)
            continue;
        if (is_list)
            item = editor_model_append(editor->model, path, json_object());
        visit(field->type, item ? item : path);
        if (*parent)
            editor_model_set(editor->model, path, NULL);
    }
}

int
main(int argc, char **argv)
{
    g_assert_cmpint(argc, ==, 3);
    files = argv + 1;
    done = g_hash_table_new(NULL, NULL);
    oncd_plugins_list();
    adw_init();
    editor = editor_new(NULL);
    for (int i = 0; i < 2; i++)
        editor_add_file(editor, "", files[i]);
    visit(&onc_type_document, "");
    _Exit(fflush(stdout));
}
