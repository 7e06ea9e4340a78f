#include "connect.h"

#include <NetworkManager.h>
#include <glib/gi18n-lib.h>

#include "words.h"

#define BUTTON_HEIGHT 34

typedef struct {
    DialogRow row;
    json_t *uuids;
    GtkWidget *button;
    GtkWidget *progress; /* a label that takes the place of the button */
    GtkWidget *problem;
    NMActiveConnection *active; /* the one that is followed, or NULL */
    gboolean wanted;            /* the button was pressed, and the outcome is open */
} Connector;

/* All rows share one client, which takes a moment to learn NetworkManager's state. */
static NMClient *client;
static gboolean client_ready;
static GPtrArray *connectors;

/* NULL brings the button back. */
static void
show_state(Connector *self, const char *progress)
{
    /* The button would take the keyboard's focus with it. */
    if (progress && gtk_widget_is_focus(self->button))
        gtk_widget_grab_focus(GTK_WIDGET(self->row.row));
    g_object_set(self->progress, "label", progress ? progress : "", "visible", progress != NULL,
                 NULL);
    gtk_widget_set_visible(self->button, !progress);
}

static void
show_problem(Connector *self, const char *text)
{
    if (self->problem)
        gtk_box_remove(self->row.texts, self->problem);
    self->problem = text ? dialog_add_note(self->row.texts, ONC_SEVERITY_ERROR, text) : NULL;
}

static void
give_up(Connector *self, const char *problem)
{
    self->wanted = FALSE;
    show_problem(self, problem);
    show_state(self, NULL);
    if (gtk_widget_is_focus(GTK_WIDGET(self->row.row)))
        gtk_widget_grab_focus(self->button);
}

static void
on_state_changed(Connector *self)
{
    switch (nm_active_connection_get_state(self->active)) {
    case NM_ACTIVE_CONNECTION_STATE_ACTIVATED:
        self->wanted = FALSE;
        show_problem(self, NULL);
        show_state(self, _("Connected"));
        break;
    case NM_ACTIVE_CONNECTION_STATE_DEACTIVATING:
    case NM_ACTIVE_CONNECTION_STATE_DEACTIVATED:
        if (self->wanted)
            give_up(self, _("Could not connect. If a user name or password is wrong, open the "
                            "file again or correct it in the network settings."));
        else
            show_state(self, NULL);
        break;
    default:
        show_state(self, _("Connecting…"));
    }
}

static void
follow(Connector *self, NMActiveConnection *active)
{
    if (self->active)
        g_signal_handlers_disconnect_by_data(self->active, self);
    g_set_object(&self->active, active);
    g_signal_connect_swapped(active, "notify::state", G_CALLBACK(on_state_changed), self);
    on_state_changed(self);
}

/* A network may connect by itself. */
static void
follow_if_own(Connector *self, NMActiveConnection *active)
{
    const char *uuid = nm_active_connection_get_uuid(active);

    if (uuid && onc_json_array_has_string(self->uuids, uuid))
        follow(self, active);
}

static void
on_activation_started(GObject *object, GAsyncResult *result, gpointer data)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(NMActiveConnection) active =
        nm_client_activate_connection_finish(client, result, &error);
    g_autofree char *cause = NULL;
    g_autofree char *problem = NULL;

    if (active) {
        follow(data, active);
    } else if (g_error_matches(error, NM_MANAGER_ERROR, NM_MANAGER_ERROR_UNKNOWN_DEVICE)) {
        give_up(data, _("This network is not available here. Check that it is in range or plugged "
                        "in, and that airplane mode is off."));
    } else {
        g_dbus_error_strip_remote_error(error);
        cause = dialog_sentence(error->message);
        problem = g_strdup_printf(_("%s Try connecting from the network settings."), cause);
        give_up(data, problem);
    }
}

static gboolean
is_within_reach(NMRemoteConnection *profile)
{
    ONC_FOREACH (NMDevice, device, nm_client_get_devices(client)) {
        if (g_ptr_array_find((GPtrArray *) nm_device_get_available_connections(device), profile,
                             NULL))
            return TRUE;
    }
    return FALSE;
}

/* A network may have one profile for each kind of access point. */
static NMRemoteConnection *
choose_profile(const json_t *uuids)
{
    NMRemoteConnection *first = NULL;
    json_t *uuid;
    size_t i;

    json_array_foreach (uuids, i, uuid) {
        NMRemoteConnection *profile =
            nm_client_get_connection_by_uuid(client, json_string_value(uuid));

        if (profile && is_within_reach(profile))
            return profile;
        first = first ? first : profile;
    }
    return first;
}

static void
activate(Connector *self)
{
    NMRemoteConnection *profile = NULL;

    if (!client || !nm_client_get_nm_running(client))
        give_up(self, _("NetworkManager is not running. Start it, or restart the computer."));
    else if (!(profile = choose_profile(self->uuids)))
        give_up(self, _("The network is no longer set up. Open the file again."));
    else
        nm_client_activate_connection_async(client, NM_CONNECTION(profile), NULL, NULL, NULL,
                                            on_activation_started, self);
}

static void
on_clicked(Connector *self)
{
    self->wanted = TRUE;
    show_problem(self, NULL);
    show_state(self, _("Connecting…"));
    if (client_ready)
        activate(self);
}

static void
on_client_ready(GObject *object, GAsyncResult *result, gpointer data)
{
    client = nm_client_new_finish(result, NULL);
    client_ready = TRUE;
    ONC_FOREACH (Connector, self, connectors) {
        if (client) {
            g_signal_connect_swapped(client, NM_CLIENT_ACTIVE_CONNECTION_ADDED,
                                     G_CALLBACK(follow_if_own), self);
            ONC_FOREACH (NMActiveConnection, active, nm_client_get_active_connections(client))
                follow_if_own(self, active);
        }
        if (self->wanted && !self->active)
            activate(self);
    }
}

GtkWidget *
dialog_row_add_connect(const DialogRow *row, const json_t *uuids)
{
    Connector *self = g_new0(Connector, 1);

    if (!connectors) {
        connectors = g_ptr_array_new();
        nm_client_new_async(NULL, on_client_ready, NULL);
    }
    g_ptr_array_add(connectors, self);
    self->row = *row;
    self->uuids = json_deep_copy(uuids);
    self->button = gtk_button_new_with_mnemonic(_("C_onnect"));
    gtk_widget_set_valign(self->button, GTK_ALIGN_CENTER);
    g_signal_connect_swapped(self->button, "clicked", G_CALLBACK(on_clicked), self);
    gtk_box_append(row->line, self->button);
    self->progress =
        g_object_new(GTK_TYPE_LABEL, "visible", FALSE, "height-request", BUTTON_HEIGHT, NULL);
    gtk_widget_add_css_class(self->progress, "heading");
    gtk_box_append(row->line, self->progress);
    return self->button;
}
