/* The parts of pages that do not come from the schema. */
#include <glib/gi18n-lib.h>

#include "editor/editor.h"

/* In place of paths, so that the focus comes back to them. */
#define ORIGIN_CONTROL "(origin)"
#define ENCRYPT_CONTROL "(encrypt)"

static void
on_template(GtkButton *button, const EditorTarget *target)
{
    Editor *self = target->editor;
    g_autoptr(json_t) entry = json_loads(target->detail, 0, NULL);
    g_autofree char *path = NULL;

    editor_model_begin_step(self->model, NULL);
    path = editor_model_add_entry(self->model, target->path, entry);
    editor_changed(self, FALSE);
    editor_go(self, path);
    self->form.focus = onc_path_join(path, json_object_get(entry, "Name") ? "Name" : "Id");
}

/* Gives the button, which the whole row presses. */
static GtkWidget *
add_offer(GtkListBox *group, const char *icon, const char *title, const char *summary)
{
    GtkWidget *button = editor_icon_button("go-next-symbolic", title);
    AdwActionRow *row = g_object_new(ADW_TYPE_ACTION_ROW, "use-markup", FALSE, NULL);

    g_object_set(row, "title", title, "subtitle", summary ? summary : "", "activatable-widget",
                 button, NULL);
    g_object_set(button, "focusable", FALSE, "tooltip-text", NULL, NULL);
    editor_name(button, title, summary);
    adw_action_row_add_prefix(row, gtk_image_new_from_icon_name(icon));
    adw_action_row_add_suffix(row, button);
    gtk_list_box_append(group, GTK_WIDGET(row));
    return button;
}

void
editor_page_add(Editor *self)
{
    static const struct {
        const char *icon, *title, *summary, *action;
    } sources[] = {
        {"document-open-symbolic", N_("From a file…"),
         N_("ONC, OpenVPN, WireGuard, eap-config or .mobileconfig"), "editor.add-file"},
        {"computer-symbolic", N_("From this machine's connections…"), NULL,
         "editor.add-connections"},
        {"application-certificate-symbolic", N_("Certificate…"),
         N_("You can also drop files on this window"), "editor.add-file"},
    };
    g_autoptr(GPtrArray) templates = editor_templates();
    GtkListBox *existing = editor_group(self, _("Add what you have"), NULL, NULL);
    GtkListBox *networks = editor_group(self, _("New network"), NULL, NULL);
    GtkListBox *others = editor_group(self, _("For networks to use"), NULL, NULL);

    for (gsize i = 0; i < G_N_ELEMENTS(sources); i++) {
        GtkWidget *button = add_offer(existing, sources[i].icon, _(sources[i].title),
                                      sources[i].summary ? _(sources[i].summary) : NULL);

        gtk_actionable_set_action_name(GTK_ACTIONABLE(button), sources[i].action);
    }
    ONC_FOREACH (const EditorTemplate, offer, templates) {
        g_autofree char *json = onc_json_dump(offer->entry, 0);
        GtkWidget *button = add_offer(g_str_equal(offer->list, EDITOR_NETWORKS) ? networks : others,
                                      offer->icon, offer->title, offer->summary);

        editor_connect(self, button, "clicked", G_CALLBACK(on_template), offer->list, json);
    }
}

static void
on_origin(GtkDropDown *control, GParamSpec *property, Editor *self)
{
    self->model->origin = gtk_drop_down_get_selected(control);
    onc_set_string(&self->form.focus, ORIGIN_CONTROL);
    editor_changed(self, TRUE);
}

static void
set_passphrase(Editor *self, const char *subject, const char *passphrase)
{
    editor_model_begin_step(self->model, NULL);
    onc_secret_free(self->model->now.passphrase);
    self->model->now.passphrase = g_strdup(passphrase);
    onc_set_string(&self->form.focus, ENCRYPT_CONTROL);
    editor_changed(self, TRUE);
}

static void
on_encrypt(GtkButton *button, Editor *self)
{
    editor_ask_new_passphrase(self, set_passphrase);
}

static void
on_decrypt(GtkButton *button, Editor *self)
{
    set_passphrase(self, NULL, NULL);
}

void
editor_page_file(Editor *self)
{
    const char *const origins[] = {[ONC_ORIGIN_DEVICE_POLICY] = _("Policy for the device"),
                                   [ONC_ORIGIN_USER_POLICY] = _("Policy for users"),
                                   [ONC_ORIGIN_IMPORT] = _("Users to import"),
                                   NULL};
    gboolean is_encrypted = self->model->now.passphrase != NULL;
    GtkListBox *group = editor_group(self, NULL, NULL, NULL);
    GtkWidget *origin = editor_drop_down(origins, self->model->origin);
    GtkWidget *encrypt =
        gtk_button_new_with_label(is_encrypted ? _("Change Passphrase…") : _("Encrypt…"));
    GtkWidget *decrypt =
        is_encrypted ? editor_icon_button("user-trash-symbolic", _("Remove Encryption")) : NULL;

    editor_name(origin, _("The file is for"), NULL);
    g_signal_connect(origin, "notify::selected", G_CALLBACK(on_origin), self);
    gtk_list_box_append(group, editor_row(self, NULL, _("The file is for"),
                                          _("This decides how it is checked, and is not saved."),
                                          EDITOR_ROW_WIDE, origin, NULL));
    gtk_widget_set_hexpand(encrypt, TRUE);
    g_signal_connect(encrypt, "clicked", G_CALLBACK(on_encrypt), self);
    g_hash_table_insert(self->form.controls, g_strdup(ENCRYPT_CONTROL), encrypt);
    g_hash_table_insert(self->form.controls, g_strdup(ORIGIN_CONTROL), origin);
    if (decrypt)
        g_signal_connect(decrypt, "clicked", G_CALLBACK(on_decrypt), self);
    gtk_list_box_append(
        group,
        editor_row(self, NULL, _("Encryption"),
                   is_encrypted ? _("The file is saved encrypted.")
                                : _("Whoever gets the file can read its passwords and keys."),
                   EDITOR_ROW_WIDE, encrypt, decrypt));
}

static void
add_fact(GtkListBox *group, const char *title, const char *text, const char *style)
{
    GtkWidget *box = gtk_box_new(GTK_ORIENTATION_VERTICAL, 2);
    GtkWidget *label = editor_label(text, style);

    gtk_label_set_selectable(GTK_LABEL(label), TRUE);
    gtk_widget_add_css_class(box, "field");
    editor_append(box, editor_label(title, "caption dim-label"));
    editor_append(box, label);
    gtk_list_box_append(group, g_object_new(GTK_TYPE_LIST_BOX_ROW, "child", box, "activatable",
                                            FALSE, "focusable", FALSE, NULL));
}

static void
describe(GtkListBox *group, const OncdCertificate *certificate)
{
    g_autofree char *issuer = oncd_certificate_issuer(certificate);
    g_autoptr(GDateTime) end = g_date_time_new_from_unix_local(certificate->not_after);
    g_autofree char *date = end ? g_date_time_format(end, "%F") : NULL;
    g_autoptr(GString) fingerprint = g_string_new(NULL);

    for (const char *at = certificate->fingerprint; *at; at += 2)
        g_string_append_printf(fingerprint, "%s%.2s", fingerprint->len ? " " : "", at);
    add_fact(group, _("Issued to"), certificate->subject, NULL);
    add_fact(group, _("Issued by"), issuer, NULL);
    add_fact(group, _("Expires"), date, NULL);
    add_fact(group, _("SHA-256 fingerprint"), g_string_ascii_up(fingerprint)->str, "monospace");
}

void
editor_page_certificate(Editor *self)
{
    const OncdCertificate *certificate =
        editor_model_certificate(self->model, editor_model_get(self->model, self->place));
    g_auto(GStrv) users = editor_model_users(self->model, self->place);
    g_autofree char *all = g_strjoinv(", ", users);
    g_autofree char *names = onc_shorten(all, 400);
    GtkListBox *group = editor_group(self, NULL, NULL, NULL);

    if (certificate) {
        describe(group, certificate);
        ONC_FOREACH (const OncdCertificate, other, certificate->others)
            describe(editor_group(self, NULL, NULL, NULL), other);
    }
    add_fact(group, _("Used by"), *names ? names : _("Nothing in this file"), NULL);
}
