#include "provisioning/errand.h"

#include <gio/gio.h>
#include <glib/gi18n-lib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "enroller/protocol.h"

/* A job may have to wait for one that an earlier daemon began. */
#define PATIENCE_SECONDS (2 * ENROLLER_MAX_SECONDS + 30)
#define CONNECT_SECONDS 5

struct OncdErrand {
    OncdErrandFunc callback;
    gpointer data;
    OncSecret *job;
    GSocketConnection *connection;
    GError *error;
    char result[16384];
};

/* Takes the errand. */
static void
conclude(OncdErrand *errand, gsize size)
{
    g_autoptr(json_t) result = json_loadb(errand->result, size, 0, NULL);
    g_autoptr(GError) error = errand->error;
    OncdErrandFunc callback = errand->callback;
    gpointer data = errand->data;

    g_clear_object(&errand->connection);
    onc_secret_free(errand->job);
    g_free(errand);
    if (!onc_json_string(result, "status")) {
        g_autofree char *message = g_strdup_printf(
            _("the enroller does not answer (%s); see \"journalctl -u 'oncd-enroller*'\""),
            error ? error->message : _("it ended without a result"));

        json_decref(result);
        result = json_pack("{ss ss}", "status", "failed", "cause", ONCD_CAUSE_ENROLLER);
        onc_json_set_string(result, "message", message);
    }
    if (callback)
        callback(result, data);
}

static void
on_read(GObject *stream, GAsyncResult *result, gpointer data)
{
    OncdErrand *errand = data;
    gsize size = 0;

    g_input_stream_read_all_finish(G_INPUT_STREAM(stream), result, &size, &errand->error);
    conclude(errand, size);
}

static void
on_written(GObject *stream, GAsyncResult *result, gpointer data)
{
    OncdErrand *errand = data;

    if (g_output_stream_write_all_finish(G_OUTPUT_STREAM(stream), result, NULL, &errand->error) &&
        g_socket_shutdown(g_socket_connection_get_socket(errand->connection), FALSE, TRUE,
                          &errand->error))
        g_input_stream_read_all_async(g_io_stream_get_input_stream(G_IO_STREAM(errand->connection)),
                                      errand->result, sizeof errand->result, G_PRIORITY_DEFAULT,
                                      NULL, on_read, errand);
    else
        conclude(errand, 0);
}

static GSocket *
connect_to_unit(GError **error)
{
    g_autoptr(GSocketAddress) address = g_unix_socket_address_new(ENROLLER_SOCKET);
    g_autoptr(GSocket) socket =
        g_socket_new(G_SOCKET_FAMILY_UNIX, G_SOCKET_TYPE_STREAM, G_SOCKET_PROTOCOL_DEFAULT, error);

    if (!socket)
        return NULL;
    g_socket_set_timeout(socket, CONNECT_SECONDS);
    if (g_socket_connect(socket, address, NULL, error))
        return g_steal_pointer(&socket);
    g_prefix_error(error, "%s: ", ENROLLER_SOCKET);
    return NULL;
}

static GSocket *
connect_to_child(GError **error)
{
    g_autofree char *own = g_file_read_link("/proc/self/exe", error);
    g_autofree char *folder = own ? g_path_get_dirname(own) : NULL;
    g_autofree char *program = own ? g_build_filename(folder, ENROLLER_PROGRAM, NULL) : NULL;
    g_autoptr(GSubprocessLauncher) launcher = g_subprocess_launcher_new(G_SUBPROCESS_FLAGS_NONE);
    g_autoptr(GSubprocess) child = NULL;
    g_autoptr(GSocket) socket = NULL;
    int ends[2];

    if (!program)
        return NULL;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0) {
        onc_fail_errno(error, "socketpair");
        return NULL;
    }
    g_subprocess_launcher_take_stdout_fd(launcher, dup(ends[1]));
    g_subprocess_launcher_take_stdin_fd(launcher, ends[1]);
    if ((socket = g_socket_new_from_fd(ends[0], error)))
        child = g_subprocess_launcher_spawn(launcher, error, program, NULL);
    return child ? g_steal_pointer(&socket) : NULL;
}

static gboolean
on_not_connected(gpointer errand)
{
    conclude(errand, 0);
    return G_SOURCE_REMOVE;
}

OncdErrand *
oncd_errand_start(const json_t *job, gboolean as_child, OncdErrandFunc callback, gpointer data)
{
    OncdErrand *errand = g_new0(OncdErrand, 1);
    g_autoptr(GSocket) socket =
        as_child ? connect_to_child(&errand->error) : connect_to_unit(&errand->error);

    errand->callback = callback;
    errand->data = data;
    if (!socket) {
        g_idle_add_full(G_PRIORITY_DEFAULT, on_not_connected, errand, NULL);
        return errand;
    }
    g_socket_set_timeout(socket, PATIENCE_SECONDS);
    errand->job = onc_json_dump(job, JSON_COMPACT);
    errand->connection = g_socket_connection_factory_create_connection(socket);
    g_output_stream_write_all_async(g_io_stream_get_output_stream(G_IO_STREAM(errand->connection)),
                                    errand->job, strlen(errand->job), G_PRIORITY_DEFAULT, NULL,
                                    on_written, errand);
    return errand;
}

void
oncd_errand_abandon(OncdErrand *errand)
{
    errand->callback = NULL;
}
