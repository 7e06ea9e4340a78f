/* Taking in what exists: certificates, keys, other files and this machine's connections. */
#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "editor/editor.h"
#include "exporting.h"

void
editor_tell_notes(Editor *self, const GPtrArray *notes)
{
    g_autoptr(GString) text = g_string_new(NULL);

    ONC_FOREACH (const OncFinding, note, notes) {
        g_string_append(text, text->len ? "\n\n" : "");
        if (note->line)
            g_string_append_printf(text, _("Line %u: %s"), note->line, note->message);
        else
            g_string_append(text, note->message);
    }
    if (text->len > 0)
        editor_tell(self, _("Notes on What Was Added"), text->str);
}

static void
merge(Editor *self, const json_t *document, const GPtrArray *notes)
{
    g_autofree char *place = NULL;

    editor_model_begin_step(self->model, NULL);
    place = editor_model_merge(self->model, document);
    editor_changed(self, TRUE);
    if (place)
        editor_go(self, place);
    else
        editor_toast(self, _("There was nothing new to add"));
    editor_tell_notes(self, notes);
}

static gboolean
add_document(Editor *self, const char *path, const char *password, GError **error)
{
    g_autoptr(GPtrArray) notes = onc_findings_new();
    g_autoptr(EditorModel) other = editor_model_open(path, password, notes, error);

    if (!other)
        return FALSE;
    if (editor_model_get(other, "GlobalNetworkConfiguration"))
        onc_findings_add(notes, ONC_SEVERITY_WARNING, "ignored-field", NULL, NULL,
                         _("The device restrictions of that file were not added."));
    if (password && !self->model->now.passphrase)
        onc_findings_add(notes, ONC_SEVERITY_WARNING, "ignored-field", NULL, NULL,
                         _("That file has a passphrase, but this one does not. Encrypt it on the "
                           "page “This file”, or its passwords and keys are saved readable."));
    merge(self, editor_model_get(other, ""), notes);
    return TRUE;
}

static gboolean
add_key(Editor *self, const char *field_path, const char *path, GError **error)
{
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, error);
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(OncSecret) text = bytes ? onc_text_decode(bytes, findings) : NULL;

    if (!text)
        return bytes && onc_fail(error, ONC_ERROR_INVALID, _("This is not a text file."));
    editor_edit(self, field_path, json_string(text), FALSE);
    return TRUE;
}

static gboolean
place_certificate(Editor *self, const char *field_path, const OncdCertificate *certificate,
                  GError **error)
{
    const OncField *field = editor_field_at(field_path);
    gboolean is_list =
        field && (field->flags & ONC_FIELD_ARRAY) && !g_str_has_suffix(field_path, "]");
    g_autofree char *entry = NULL;
    g_autoptr(json_t) value = NULL;

    if (field && !(field->flags & ONC_FIELD_REFERENCE))
        value = editor_certificate_value(certificate, error);
    else if ((entry = editor_model_add_certificate(self->model, certificate, error)))
        value = json_string(editor_string(editor_model_get(self->model, entry), "GUID"));
    if (!value)
        return FALSE;
    if (!field)
        editor_go(self, entry);
    else if (is_list)
        editor_model_set_member(self->model, field_path, json_string_value(value), TRUE);
    else
        editor_model_set(self->model, field_path, g_steal_pointer(&value));
    return TRUE;
}

static gboolean
check_fit(const char *field_path, const GPtrArray *certificates, GError **error)
{
    const OncField *field = editor_field_at(field_path);
    gboolean has_key = ((const OncdCertificate *) certificates->pdata[0])->key_pem != NULL;

    if (!field)
        return TRUE;
    if (!has_key && (field->flags & (ONC_FIELD_CLIENT | ONC_FIELD_SECRET)))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("This certificate has no key. Choose a .p12 file, or a PEM file that "
                          "holds both."));
    if (has_key && !(field->flags & (ONC_FIELD_CLIENT | ONC_FIELD_SECRET)))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("This file holds a private key. Choose the certificate of an authority "
                          "or a server."));
    if (certificates->len > 1 &&
        (!(field->flags & ONC_FIELD_ARRAY) || g_str_has_suffix(field_path, "]")))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("This file holds several certificates. Choose a file with one."));
    return TRUE;
}

static gboolean
add(Editor *self, const char *field_path, const char *path, const char *password, GError **error)
{
    const OncField *field = editor_field_at(field_path);
    g_autoptr(GPtrArray) certificates = NULL;
    g_autoptr(GError) failure = NULL;
    gboolean done = TRUE;

    if (field && (field->flags & ONC_FIELD_FROM_FILE) &&
        !editor_path_is_within(field_path, EDITOR_CERTIFICATES))
        return add_key(self, field_path, path, error);

    /* Documents first, since some have certificates in them. */
    if (!field && add_document(self, path, password, &failure))
        return TRUE;
    if (failure && !editor_is_certificate_file(path)) {
        g_propagate_error(error, g_steal_pointer(&failure));
        return FALSE;
    }
    if (!(certificates = editor_read_certificates(path, password, error)) ||
        !check_fit(field_path, certificates, error))
        return FALSE;
    editor_model_begin_step(self->model, NULL);
    ONC_FOREACH (const OncdCertificate, certificate, certificates)
        done = done && place_certificate(self, field_path, certificate, error);
    if (field)
        onc_set_string(&self->form.focus, field_path);
    editor_changed(self, TRUE);
    return done;
}

static void
add_with_password(Editor *self, const char *path, const char *password)
{
    g_autoptr(GError) error = NULL;

    if (add(self, self->certificate_field, path, password, &error))
        return;
    if (g_error_matches(error, ONC_ERROR, ONC_ERROR_PASSPHRASE))
        editor_ask_passphrase(self, path, password != NULL, add_with_password);
    else
        editor_tell(self, _("Cannot Add the File"), error->message);
}

void
editor_add_file(Editor *self, const char *field, const char *path)
{
    onc_set_string(&self->certificate_field, field);
    add_with_password(self, path, NULL);
}

static gboolean
on_drop(GtkDropTarget *drop, const GValue *value, double x, double y, const EditorTarget *target)
{
    for (const GSList *file = g_value_get_boxed(value); file; file = file->next) {
        if (g_file_peek_path(file->data))
            editor_add_file(target->editor, target->path, g_file_peek_path(file->data));
    }
    return TRUE;
}

void
editor_accept_drops(Editor *self, GtkWidget *widget, const char *field)
{
    GtkDropTarget *drop = gtk_drop_target_new(GDK_TYPE_FILE_LIST, GDK_ACTION_COPY);

    editor_connect(self, drop, "drop", G_CALLBACK(on_drop), field, NULL);
    gtk_widget_add_controller(widget, GTK_EVENT_CONTROLLER(drop));
}

typedef struct {
    gboolean with_secrets;
    GPtrArray *notes;
} Export;

static void
note_failure(const char *name, const GError *error, gpointer notes)
{
    onc_findings_add(notes, ONC_SEVERITY_ERROR, "not-exported", NULL, name, "%s", error->message);
}

/* In a thread, since polkit may ask the user before NetworkManager gives a secret. */
static void
export_connections(GTask *task, gpointer source, gpointer data, GCancellable *cancellable)
{
    const Export *job = data;
    g_autoptr(GMainContext) context = g_main_context_new();
    G_GNUC_UNUSED g_autoptr(GMainContextPusher) pusher = g_main_context_pusher_new(context);
    const Exporting how = {(char *[]){NULL}, job->with_secrets, FALSE, note_failure, job->notes};
    GError *error = NULL;
    json_t *document = exporting_run(&how, job->notes, &error);

    while (g_main_context_iteration(context, FALSE))
        continue;
    if (document)
        g_task_return_pointer(task, document, NULL);
    else
        g_task_return_error(task, error);
}

static void
forget_export(Editor *self)
{
    g_clear_pointer(&self->exported, editor_model_free);
    g_clear_pointer(&self->export_notes, g_ptr_array_unref);
}

static void
drop_notes(GPtrArray *notes, const json_t *network)
{
    g_autofree char *subject = onc_finding_subject(editor_string(network, "Name") ?: "");

    for (guint i = notes->len; i-- > 0;) {
        if (g_str_has_prefix(((const OncFinding *) notes->pdata[i])->message, subject))
            g_ptr_array_remove_index(notes, i);
    }
}

/* Notes are told apart by the name alone, and two connections may share one. */
static gboolean
is_name_ticked(const json_t *networks, const char *ticks, const json_t *network)
{
    for (gsize i = 0; ticks[i]; i++) {
        if (ticks[i] == '1' && g_strcmp0(editor_string(editor_item(networks, i), "Name"),
                                         editor_string(network, "Name")) == 0)
            return TRUE;
    }
    return FALSE;
}

static void
add_picked(Editor *self, const char *subject, const char *ticks)
{
    g_autoptr(json_t) networks = json_copy(editor_model_get(self->exported, EDITOR_NETWORKS));

    for (gsize i = strlen(ticks); i-- > 0;) {
        g_autofree char *path = editor_item_path(EDITOR_NETWORKS, i);

        if (!is_name_ticked(networks, ticks, editor_item(networks, i)))
            drop_notes(self->export_notes, editor_item(networks, i));
        if (ticks[i] != '1')
            editor_model_leave_out(self->exported, path);
    }
    merge(self, editor_model_get(self->exported, ""), self->export_notes);
    forget_export(self);
}

static void
pick(Editor *self, json_t *document, GPtrArray *notes)
{
    g_autoptr(GPtrArray) titles = g_ptr_array_new_null_terminated(0, g_free, TRUE);

    forget_export(self);
    self->exported = editor_model_new();
    self->export_notes = g_ptr_array_ref(notes);
    json_object_update(self->exported->now.root, document);
    for (gsize i = 0; i < editor_count(json_object_get(document, EDITOR_NETWORKS)); i++) {
        g_autofree char *path = editor_item_path(EDITOR_NETWORKS, i);

        g_ptr_array_add(titles, editor_model_title(self->exported, path));
    }
    if (titles->len > 0)
        editor_ask_which(self, _("Which Connections?"), (const char *const *) titles->pdata,
                         add_picked);
    else
        add_picked(self, NULL, "");
}

static void
on_exported(GObject *source, GAsyncResult *result, gpointer self)
{
    g_autofree Export *job = g_task_get_task_data(G_TASK(result));
    g_autoptr(GPtrArray) notes = job->notes;
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) document = g_task_propagate_pointer(G_TASK(result), &error);

    ((Editor *) self)->is_exporting = FALSE;
    if (document)
        pick(self, document, notes);
    else
        editor_tell(self, _("Cannot Read the Connections"), error->message);
}

static void
start_export(Editor *self, const char *subject, const char *answer)
{
    g_autoptr(GTask) task = g_task_new(NULL, NULL, on_exported, self);
    const Export job = {g_str_equal(answer, "other"), onc_findings_new()};

    self->is_exporting = TRUE;
    g_task_set_task_data(task, g_memdup2(&job, sizeof job), NULL);
    g_task_run_in_thread(task, export_connections);
}

void
editor_add_connections(Editor *self)
{
    if (self->is_exporting)
        return;
    editor_ask(self, _("Add This Machine's Connections?"),
               _("Next, you choose among the connections that ONC can describe."),
               _("_Without Passwords"), _("With _Passwords and Keys"), start_export, NULL);
}
