#include "login/user-bus.h"

#include <errno.h>
#include <glib/gi18n-lib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define PATH_PREFIX "unix:path="

typedef struct {
    int fd;
    uid_t uid;
    struct sockaddr_un address;
} Dial;

static gboolean
find_address(sd_bus *system, struct sockaddr_un *address, GError **error)
{
    g_autofree char *path = NULL;
    const char *text;

    if (sd_bus_get_address(system, &text) >= 0 && g_str_has_prefix(text, PATH_PREFIX))
        path = g_uri_unescape_segment(text + strlen(PATH_PREFIX), text + strcspn(text, ",;"), NULL);
    if (!path ||
        g_strlcpy(address->sun_path, path, sizeof address->sun_path) >= sizeof address->sun_path)
        return onc_fail(error, ONC_ERROR_FAILED, _("the system bus has no socket file"));
    address->sun_family = AF_UNIX;
    return TRUE;
}

/* In the child, between fork and exec. The parent sees the outcome on the socket. */
static void
dial_as_user(gpointer data)
{
    const Dial *dial = data;
    uid_t own = geteuid();

    if (seteuid(dial->uid) < 0 ||
        connect(dial->fd, (const struct sockaddr *) &dial->address, sizeof dial->address) < 0 ||
        seteuid(own) < 0)
        _exit(1);
}

static void
on_child_gone(GPid pid, int status, gpointer data)
{
    g_spawn_close_pid(pid);
}

static gboolean
connect_through_child(OncdUserBus *self, Dial *dial, GError **error)
{
    const char *const argv[] = {"cat", NULL};
    const char *const environment[] = {NULL};
    struct sockaddr_un peer;
    socklen_t size = sizeof peer;
    GPid pid;

    if (!g_spawn_async_with_pipes("/", (char **) argv, (char **) environment,
                                  G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD |
                                      G_SPAWN_STDOUT_TO_DEV_NULL,
                                  dial_as_user, dial, &pid, &self->lifeline, NULL, NULL, error))
        return FALSE;
    g_child_watch_add(pid, on_child_gone, NULL);
    if (getpeername(dial->fd, (struct sockaddr *) &peer, &size) < 0)
        return onc_fail(error, ONC_ERROR_DENIED,
                        _("cannot connect to the bus under the user's id; the daemon needs "
                          "CAP_SETUID"));
    return TRUE;
}

/* The bus takes the socket at once, so that it is closed with it. */
static int
make_bus(OncdUserBus *self, int *fd)
{
    int result = sd_bus_new(&self->bus);

    if (result < 0)
        return result;
    *fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (*fd < 0)
        return -errno;
    sd_bus_set_fd(self->bus, *fd, *fd);
    return sd_bus_set_bus_client(self->bus, TRUE);
}

static gboolean
check(int result, GError **error)
{
    errno = -result;
    return result >= 0 || onc_fail_errno(error, _("cannot connect to the bus"));
}

static gboolean
on_lost(gpointer data)
{
    OncdUserBus *self = data;

    self->source = 0;
    return G_SOURCE_REMOVE;
}

OncdUserBus *
oncd_user_bus_open(sd_bus *system, uid_t uid, GError **error)
{
    OncdUserBus *self = g_new0(OncdUserBus, 1);
    Dial dial = {.uid = uid};

    self->lifeline = -1;
    if (!find_address(system, &dial.address, error) || !check(make_bus(self, &dial.fd), error) ||
        !connect_through_child(self, &dial, error) || !check(sd_bus_start(self->bus), error)) {
        oncd_user_bus_close(self);
        return NULL;
    }
    self->source = oncd_bus_attach(self->bus, on_lost, self);
    return self;
}

void
oncd_user_bus_close(OncdUserBus *self)
{
    g_clear_handle_id(&self->source, g_source_remove);
    sd_bus_close_unref(self->bus);
    if (self->lifeline >= 0)
        close(self->lifeline);
    g_free(self);
}
