#include "overview.h"

#include <NetworkManager.h>
#include <glib/gi18n-lib.h>

#include "../remote.h"
#include "base/paths.h"
#include "import.h"
#include "network.h"
#include "removal.h"
#include "state.h"
#include "words.h"

typedef enum {
    IMPORTED,
    MANAGED,
    CERTIFICATES,
    N_SECTIONS
} Section;

static const char *const titles[N_SECTIONS] = {
    N_("Imported Networks"),
    N_("Managed Networks"),
    N_("Certificates"),
};

/* Without policy the daemon leaves when it is idle, and then tells of no connection. */
static const char *const signals[][3] = {
    {ONCD_BUS_NAME, ONCD_BUS_INTERFACE, "Changed"},
    {NM_DBUS_SERVICE, NM_DBUS_INTERFACE_ACTIVE_CONNECTION, "StateChanged"},
};

typedef struct {
    DialogWindow *window; /* NULL once another job has it */
    GtkWidget *scroller;
    GDBusConnection *bus;
    guint subscriptions[G_N_ELEMENTS(signals)];
    json_t *sections; /* what is shown: an array of rows for each section */
    gboolean is_loading;
    gboolean is_outdated;
} Overview;

static void refresh(Overview *self);

static void
append_row(json_t *sections, Section section, json_t *item, const char *icon, const char *name,
           const char *detail, const char *trouble)
{
    g_autofree char *shown = dialog_shorten(name && *name ? name : _("Unnamed"));

    json_array_append_new(json_array_get(sections, section),
                          json_pack("{sO ss ss ss* ss*}", "item", item, "icon", icon, "name", shown,
                                    "detail", detail, "trouble", trouble));
}

static void
list_networks(json_t *sections, const json_t *status)
{
    g_autoptr(json_t) networks = session_list_networks(status);
    const char *guid;
    json_t *network;

    json_object_foreach (networks, guid, network) {
        Section section = session_is_managed(network) ? MANAGED : IMPORTED;
        SessionNeed need = json_array_size(json_array_get(sections, section)) < DIALOG_MAX_ROWS
                               ? session_need_of(status, network, dialog_fetch_network, NULL)
                               : SESSION_NEED_NOTHING;
        g_autofree char *detail =
            section == IMPORTED && !session_is_own(network)
                ? g_strjoin("\n", dialog_state_of(network), _("For all users"), NULL)
                : g_strdup(dialog_state_of(network));

        append_row(sections, section, network, dialog_icon_of_network(network),
                   onc_json_string(network, "name"), detail, dialog_trouble_of(network, need));
    }
}

static gboolean
is_imported(const json_t *status, const json_t *certificate)
{
    json_t *source;
    size_t i;

    json_array_foreach (json_object_get(status, "sources"), i, source) {
        if (g_strcmp0(onc_json_string(source, "name"), onc_json_string(certificate, "file")) == 0 &&
            g_strcmp0(onc_json_string(source, "user"), onc_json_string(certificate, "user")) == 0)
            return g_strcmp0(onc_json_string(source, "kind"), "import") == 0;
    }
    return FALSE;
}

static gboolean
concerns_user(const json_t *item)
{
    return session_is_own(item) || !json_object_get(item, "user");
}

/* The daemon names one after its fingerprint if its common name is taken. */
static const char *
name_of_client(const json_t *item)
{
    const char *name = onc_json_string(item, "name");

    return name && !g_str_has_prefix(onc_json_string(item, "fingerprint"), name)
               ? name
               : onc_json_string(item, "subject");
}

static void
list_certificates(json_t *sections, const json_t *status)
{
    json_t *item;
    size_t i;

    json_array_foreach (onc_json_lookup(status, "client_store.certificates"), i, item) {
        g_autoptr(GDateTime) end =
            g_date_time_new_from_iso8601(onc_json_string(item, "not_after") ?: "", NULL);
        g_autofree char *detail = dialog_describe_client(end);

        if (onc_json_bool(item, "added") && concerns_user(item))
            append_row(sections, CERTIFICATES, item, "dialog-password-symbolic",
                       name_of_client(item), detail, NULL);
    }
    json_array_foreach (json_object_get(status, "certificates"), i, item) {
        if (onc_json_bool(item, "web_trusted") && concerns_user(item) && is_imported(status, item))
            append_row(sections, CERTIFICATES, item, "application-certificate-symbolic",
                       onc_json_string(item, "subject"), _("Trusted for all websites"), NULL);
    }
}

static void
load_in_thread(GTask *task, gpointer object, gpointer data, GCancellable *cancellable)
{
    GError *error = NULL;
    json_t *status = oncctl_call_json("GetStatus", NULL, &error);
    json_t *sections;

    if (!status) {
        g_task_return_error(task, error);
        return;
    }
    sections = json_pack("[[][][]]");
    list_networks(sections, status);
    list_certificates(sections, status);
    json_decref(status);
    g_task_return_pointer(task, sections, (GDestroyNotify) json_decref);
}

/* The row that this widget is, or is in; or NULL. */
static json_t *
row_of(GtkWidget *widget)
{
    GtkWidget *row = widget ? gtk_widget_get_ancestor(widget, GTK_TYPE_LIST_BOX_ROW) : NULL;

    return row ? g_object_get_data(G_OBJECT(row), "row") : NULL;
}

static const char *
key_of(const json_t *row)
{
    const json_t *item = json_object_get(row, "item");

    return onc_json_string(item, "guid") ?: onc_json_string(item, "fingerprint");
}

static void
on_row_activated(GtkListBox *list, GtkWidget *row, DialogWindow *window)
{
    dialog_network_begin(window, key_of(row_of(row)));
}

static void
on_remove_clicked(GtkWidget *button, DialogWindow *window)
{
    const json_t *row = row_of(button);

    dialog_removal_begin(window, json_object_get(row, "item"), onc_json_string(row, "name"));
}

static GtkWidget *
add_row(Overview *self, GtkListBox *list, Section section, json_t *model)
{
    const char *name = onc_json_string(model, "name");
    const char *trouble = onc_json_string(model, "trouble");
    g_autofree char *label = g_strdup_printf(_("Remove “%s”"), name);
    DialogRow row = dialog_list_add_row(list, onc_json_string(model, "icon"), name,
                                        onc_json_string(model, "detail"));

    g_object_set_data_full(G_OBJECT(row.row), "row", json_incref(model),
                           (GDestroyNotify) json_decref);
    gtk_accessible_update_property(GTK_ACCESSIBLE(row.row), GTK_ACCESSIBLE_PROPERTY_LABEL, name,
                                   -1);
    if (trouble)
        dialog_add_note(row.texts, ONC_SEVERITY_WARNING, trouble);
    if (section != MANAGED)
        g_signal_connect(dialog_row_add_button(&row, label, "user-trash-symbolic"), "clicked",
                         G_CALLBACK(on_remove_clicked), self->window);
    if (section != CERTIFICATES) {
        /* Enter would otherwise press the window's default button. */
        g_object_set(row.row, "activatable", TRUE, "receives-default", TRUE, NULL);
        gtk_box_append(row.line,
                       g_object_new(GTK_TYPE_IMAGE, "icon-name", "go-next-symbolic",
                                    "accessible-role", GTK_ACCESSIBLE_ROLE_PRESENTATION, NULL));
    }
    return GTK_WIDGET(row.row);
}

/* The scroller stays, and so does the place in it. */
static void
set_page(Overview *self, GtkBox *page)
{
    GtkWidget *viewport = gtk_scrolled_window_get_child(GTK_SCROLLED_WINDOW(self->scroller));

    if (row_of(gtk_window_get_focus(self->window->window)))
        gtk_widget_grab_focus(self->window->confirm);
    gtk_viewport_set_child(GTK_VIEWPORT(viewport), dialog_clamp_new(page));
}

static void
show_sections(Overview *self)
{
    g_autofree char *focused = g_strdup(key_of(row_of(gtk_window_get_focus(self->window->window))));
    GtkBox *page = dialog_page_new();
    GtkWidget *focus = NULL;

    for (Section section = 0; section < N_SECTIONS; section++) {
        const json_t *rows = json_array_get(self->sections, section);
        guint count = json_array_size(rows);
        GtkListBox *list;

        if (count == 0)
            continue;
        list = dialog_page_add_list(page, _(titles[section]), NULL);
        g_signal_connect(list, "row-activated", G_CALLBACK(on_row_activated), self->window);
        for (guint i = 0; i < MIN(count, DIALOG_MAX_ROWS); i++) {
            GtkWidget *row = add_row(self, list, section, json_array_get(rows, i));

            if (g_strcmp0(focused, key_of(row_of(row))) == 0)
                focus = row;
        }
        dialog_list_add_rest(list, count);
    }
    if (!gtk_widget_get_first_child(GTK_WIDGET(page)))
        dialog_page_add_banner(page, "network-workgroup-symbolic", _("No Networks Yet"),
                               _("Open the file that you got from your school, your employer or "
                                 "your VPN provider."));
    set_page(self, page);
    if (focus)
        gtk_widget_grab_focus(focus);
}

static void
show_error(Overview *self, const GError *error)
{
    g_autofree char *cause = dialog_sentence(error->message);
    GtkBox *page = dialog_page_new();

    dialog_page_add_banner(page, "dialog-error-symbolic", _("Service Not Available"), NULL);
    dialog_add_note(dialog_page_add_card(page), ONC_SEVERITY_ERROR, cause);
    set_page(self, page);
}

static void
on_loaded(GObject *object, GAsyncResult *result, gpointer data)
{
    Overview *self = data;
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) sections = g_task_propagate_pointer(G_TASK(result), &error);

    self->is_loading = FALSE;
    if (!self->window) {
        g_free(self);
        return;
    }
    if (!json_equal(sections, self->sections)) {
        json_decref(self->sections);
        self->sections = g_steal_pointer(&sections);
        if (error)
            show_error(self, error);
        else
            show_sections(self);
    }
    if (self->is_outdated)
        refresh(self);
}

static void
refresh(Overview *self)
{
    g_autoptr(GTask) task = NULL;

    self->is_outdated = self->is_loading;
    if (self->is_loading)
        return;
    self->is_loading = TRUE;
    task = g_task_new(NULL, NULL, on_loaded, self);
    g_task_run_in_thread(task, load_in_thread);
}

static void
on_signal(GDBusConnection *bus, const char *sender, const char *path, const char *interface,
          const char *signal, GVariant *arguments, gpointer self)
{
    refresh(self);
}

static void
on_file_chosen(gpointer job, const char *path)
{
    dialog_import_begin(((Overview *) job)->window, path, NULL);
}

static void
choose_file(gpointer job)
{
    dialog_window_choose_file(((Overview *) job)->window, _("Choose a Network File"), NULL,
                              on_file_chosen);
}

/* A load that is under way frees the rest. */
static void
overview_free(gpointer job)
{
    Overview *self = job;

    for (gsize i = 0; self->bus && i < G_N_ELEMENTS(signals); i++)
        g_dbus_connection_signal_unsubscribe(self->bus, self->subscriptions[i]);
    g_clear_object(&self->bus);
    json_decref(self->sections);
    self->window = NULL;
    if (!self->is_loading)
        g_free(self);
}

void
dialog_overview_begin(DialogWindow *window)
{
    Overview *self = g_new0(Overview, 1);
    GtkBox *page = dialog_page_new();

    dialog_page_add_banner(page, NULL, _("Loading…"), NULL);
    self->window = window;
    self->scroller = dialog_scroller_new(page);
    if ((self->bus = g_bus_get_sync(G_BUS_TYPE_SYSTEM, NULL, NULL)))
        g_dbus_connection_set_exit_on_close(self->bus, FALSE);
    for (gsize i = 0; self->bus && i < G_N_ELEMENTS(signals); i++)
        self->subscriptions[i] = g_dbus_connection_signal_subscribe(
            self->bus, signals[i][0], signals[i][1], signals[i][2], NULL, NULL,
            G_DBUS_SIGNAL_FLAGS_NONE, on_signal, self, NULL);
    dialog_window_begin(window, _("Networks"), NULL, self, overview_free);
    dialog_window_show_home(window, self->scroller, _("_Open File…"), choose_file);
    refresh(self);
}
