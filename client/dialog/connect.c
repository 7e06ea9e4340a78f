#include "connect.h"

#include <NetworkManager.h>
#include <glib/gi18n-lib.h>

#include "../remote.h"
#include "oncd-plugin.h"
#include "words.h"

#define BUTTON_HEIGHT 34

/* The client may hear of a profile later than the daemon's reply says that it is there. */
#define PROFILE_WAIT_MSEC 1000

/* The daemon learns the cause of a failure a moment after NetworkManager has given up. */
#define CAUSE_TRIES 8
#define CAUSE_PAUSE (G_USEC_PER_SEC / 2)

typedef struct {
    DialogRow row;
    json_t *uuids;
    GtkWidget *button;
    GtkWidget *progress; /* a label that takes the place of the button */
    GtkWidget *problem;
    NMActiveConnection *active; /* the one that is followed, or NULL */
    gboolean wanted;            /* the button was pressed, and the outcome is open */
    char *asked_at;             /* when it was last pressed */
    gboolean gone;              /* the row is, while a call is still under way */
    guint patience;             /* the timer while a new profile is awaited */
} Connector;

/* All rows share one client, which takes a moment to learn NetworkManager's state. */
static NMClient *client;
static gboolean client_ready;
static GPtrArray *connectors;

static void
connector_clear(gpointer data)
{
    Connector *self = data;

    json_decref(self->uuids);
    g_clear_object(&self->active);
    g_free(self->asked_at);
}

static void
connector_unref(Connector *self)
{
    g_rc_box_release_full(self, connector_clear);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(Connector, connector_unref)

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
        gtk_box_remove(self->row.whole, self->problem);
    self->problem = text ? dialog_add_note(self->row.whole, ONC_SEVERITY_ERROR, text) : NULL;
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

typedef struct {
    json_t *uuids;
    char *since;
} Inquiry;

static void
inquiry_free(gpointer data)
{
    Inquiry *inquiry = data;

    json_decref(inquiry->uuids);
    g_free(inquiry->since);
    g_free(inquiry);
}

static json_t *
fetch_failure(const Inquiry *inquiry)
{
    g_autoptr(json_t) status = oncctl_call_json("GetStatus", NULL, NULL);
    json_t *network;
    size_t i;

    json_array_foreach (json_object_get(status, "networks"), i, network) {
        json_t *failure = onc_json_lookup(network, "connection.failure");

        if (json_equal(json_object_get(network, "uuids"), inquiry->uuids) &&
            g_strcmp0(onc_json_string(failure, "time"), inquiry->since) >= 0)
            return json_incref(failure);
    }
    return NULL;
}

static void
inquire_in_thread(GTask *task, gpointer object, gpointer inquiry, GCancellable *cancellable)
{
    char *message = NULL;

    for (guint i = 0; i < CAUSE_TRIES; i++) {
        g_autoptr(json_t) failure = fetch_failure(inquiry);

        onc_set_string(&message, onc_json_string(failure, "message"));
        if (failure && g_strcmp0(onc_json_string(failure, "cause"), ONCD_CAUSE_UNKNOWN) != 0)
            break;
        g_usleep(CAUSE_PAUSE);
    }
    g_task_return_pointer(task, message, g_free);
}

static void
on_cause_known(GObject *object, GAsyncResult *result, gpointer data)
{
    g_autoptr(Connector) self = data;
    const Inquiry *inquiry = g_task_get_task_data(G_TASK(result));
    g_autofree char *message = g_task_propagate_pointer(G_TASK(result), NULL);
    g_autofree char *cause = message ? dialog_sentence(message) : NULL;
    g_autofree char *problem = cause ? g_strdup_printf(_("Could not connect. %s"), cause) : NULL;

    if (!self->gone && problem && self->problem && g_str_equal(inquiry->since, self->asked_at))
        show_problem(self, problem);
}

static void
give_up_and_ask_why(Connector *self)
{
    g_autoptr(GTask) task = g_task_new(NULL, NULL, on_cause_known, g_rc_box_acquire(self));
    Inquiry *inquiry = g_new(Inquiry, 1);

    give_up(self, _("Could not connect."));
    *inquiry = (Inquiry){json_deep_copy(self->uuids), g_strdup(self->asked_at)};
    g_task_set_task_data(task, inquiry, inquiry_free);
    g_task_run_in_thread(task, inquire_in_thread);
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
            give_up_and_ask_why(self);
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
    g_autoptr(Connector) self = data;
    g_autoptr(GError) error = NULL;
    g_autoptr(NMActiveConnection) active =
        nm_client_activate_connection_finish(client, result, &error);
    g_autofree char *cause = NULL;
    g_autofree char *problem = NULL;

    if (self->gone)
        return;
    if (active) {
        follow(self, active);
    } else if (g_error_matches(error, NM_MANAGER_ERROR, NM_MANAGER_ERROR_UNKNOWN_DEVICE)) {
        give_up(self, _("This network is not available here. Check that it is in range or plugged "
                        "in, and that airplane mode is off."));
    } else {
        g_dbus_error_strip_remote_error(error);
        cause = dialog_sentence(error->message);
        problem = g_strdup_printf(_("%s Try connecting from the network settings."), cause);
        give_up(self, problem);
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

    /* The end of an earlier attempt is no failure of this one. */
    if (self->active)
        g_signal_handlers_disconnect_by_data(self->active, self);
    self->wanted = TRUE;
    show_problem(self, NULL);
    if (!client || !nm_client_get_nm_running(client))
        give_up(self, _("NetworkManager is not running. Start it, or restart the computer."));
    else if (!(profile = choose_profile(self->uuids)))
        give_up(self, _("The network is no longer set up. Open the file again."));
    else
        nm_client_activate_connection_async(client, NM_CONNECTION(profile), NULL, NULL, NULL,
                                            on_activation_started, g_rc_box_acquire(self));
}

static void
wake_in_thread(GTask *task, gpointer object, gpointer data, GCancellable *cancellable)
{
    json_decref(oncctl_call_json("GetStatus", NULL, NULL));
    g_task_return_boolean(task, TRUE);
}

static void
on_patience_spent(gpointer data)
{
    Connector *self = data;

    self->patience = 0;
    activate(self);
}

static void
on_daemon_awake(GObject *object, GAsyncResult *result, gpointer data)
{
    g_autoptr(Connector) self = data;

    if (self->gone || self->patience)
        return;
    if (client && !choose_profile(self->uuids))
        self->patience = g_timeout_add_once(PROFILE_WAIT_MSEC, on_patience_spent, self);
    else
        activate(self);
}

/* Without policy the daemon leaves when it is idle, and would not see why this fails. */
static void
wake_and_activate(Connector *self)
{
    g_autoptr(GTask) task = g_task_new(NULL, NULL, on_daemon_awake, g_rc_box_acquire(self));

    g_task_run_in_thread(task, wake_in_thread);
}

static void
on_clicked(Connector *self)
{
    if (self->active &&
        nm_active_connection_get_state(self->active) == NM_ACTIVE_CONNECTION_STATE_ACTIVATED)
        return;
    self->wanted = TRUE;
    g_free(self->asked_at);
    self->asked_at = onc_format_time(g_get_real_time() / G_USEC_PER_SEC);
    show_problem(self, NULL);
    show_state(self, _("Connecting…"));
    if (client_ready)
        wake_and_activate(self);
}

static void
watch(Connector *self)
{
    if (!client)
        return;
    g_signal_connect_swapped(client, NM_CLIENT_ACTIVE_CONNECTION_ADDED, G_CALLBACK(follow_if_own),
                             self);
    ONC_FOREACH (NMActiveConnection, active, nm_client_get_active_connections(client))
        follow_if_own(self, active);
}

static void
on_client_ready(GObject *object, GAsyncResult *result, gpointer data)
{
    client = nm_client_new_finish(result, NULL);
    client_ready = TRUE;
    ONC_FOREACH (Connector, self, connectors) {
        gboolean wanted = self->wanted;

        watch(self);
        /* An attempt that is under way may still have the credentials from before. */
        if (wanted && self->wanted)
            wake_and_activate(self);
    }
}

static void
on_destroyed(Connector *self)
{
    self->gone = TRUE;
    if (client)
        g_signal_handlers_disconnect_by_data(client, self);
    if (self->active)
        g_signal_handlers_disconnect_by_data(self->active, self);
    g_clear_handle_id(&self->patience, g_source_remove);
    g_ptr_array_remove(connectors, self);
    connector_unref(self);
}

GtkWidget *
dialog_row_add_connect(const DialogRow *row, const json_t *uuids)
{
    Connector *self = g_rc_box_new0(Connector);

    if (!connectors) {
        connectors = g_ptr_array_new();
        nm_client_new_async(NULL, on_client_ready, NULL);
    }
    g_ptr_array_add(connectors, self);
    self->row = *row;
    self->uuids = json_deep_copy(uuids);
    self->button = dialog_row_add_button(row, _("C_onnect"), NULL);
    g_signal_connect_swapped(self->button, "clicked", G_CALLBACK(on_clicked), self);
    g_signal_connect_swapped(self->button, "destroy", G_CALLBACK(on_destroyed), self);
    self->progress =
        g_object_new(GTK_TYPE_LABEL, "visible", FALSE, "height-request", BUTTON_HEIGHT, NULL);
    gtk_widget_add_css_class(self->progress, "heading");
    gtk_box_append(row->line, self->progress);
    watch(self);
    return self->button;
}
