/* Preloaded into the daemon, this strikes at its Nth write, rename, removal or sync.
 *
 *   FAULT_AT      N, from 1
 *   FAULT         "kill" (the default), "power" (resets a virtual machine), "stop" or "EIO"
 *   FAULT_CALL    if set, only calls of this function count
 *
 * With FAULT_AFTER, it strikes at the reply to the first blocking call of that D-Bus method.
 * With FAULT_AT_EXIT, which is "abort", "status" or "critical", it spoils the daemon's exit.
 */

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-bus.h>
#include <unistd.h>

#define REAL(function) ((__typeof__(function) *) dlsym(RTLD_NEXT, #function))

/* The trust store's command is not the one under test. */
__attribute__((constructor)) static void
spare_children(void)
{
    unsetenv("LD_PRELOAD");
}

static bool
is_set_to(const char *variable, const char *value)
{
    const char *actual = getenv(variable);

    return actual && strcmp(actual, value) == 0;
}

__attribute__((destructor)) static void
spoil_exit(void)
{
    if (is_set_to("FAULT_AT_EXIT", "abort"))
        abort();
    if (is_set_to("FAULT_AT_EXIT", "status"))
        _exit(3);
    g_return_if_fail(!is_set_to("FAULT_AT_EXIT", "critical"));
}

static bool
is_due(const char *call, const char *path)
{
    static long count;
    const char *at = getenv("FAULT_AT");

    if (!at || (getenv("FAULT_CALL") && !is_set_to("FAULT_CALL", call)) ||
        (strncmp(path, "/etc/", 5) != 0 && strncmp(path, "/var/lib/", 9) != 0 &&
         strncmp(path, "/usr/", 5) != 0) ||
        ++count != strtol(at, NULL, 10))
        return false;
    fprintf(stderr, "fault: %s %s\n", call, path);
    return true;
}

static bool
is_due_for(const char *call, int fd)
{
    char link[32];
    char path[512] = "";

    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    return readlink(link, path, sizeof path - 1) > 0 && is_due(call, path);
}

/* Returns whether the call fails. */
static bool
strike(void)
{
    if (is_set_to("FAULT", "EIO")) {
        errno = EIO;
        return true;
    }
    if (is_set_to("FAULT", "power"))
        REAL(write)(open("/proc/sysrq-trigger", O_WRONLY), "b", 1);
    raise(is_set_to("FAULT", "stop") ? SIGSTOP : SIGKILL);
    return false;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

ssize_t
write(int fd, const void *data, size_t size)
{
    ssize_t half;

    if (!is_due_for("write", fd))
        return REAL(write)(fd, data, size);
    half = REAL(write)(fd, data, size / 2);
    return strike() ? -1 : half;
}

int
rename(const char *from, const char *to)
{
    return is_due("rename", to) && strike() ? -1 : REAL(rename)(from, to);
}

int
unlink(const char *path)
{
    return access(path, F_OK) == 0 && is_due("unlink", path) && strike() ? -1 : REAL(unlink)(path);
}

int
fsync(int fd)
{
    return is_due_for("fsync", fd) && strike() ? -1 : REAL(fsync)(fd);
}

int
syncfs(int fd)
{
    return is_due_for("syncfs", fd) && strike() ? -1 : REAL(syncfs)(fd);
}

int
sd_bus_call(sd_bus *bus, sd_bus_message *call, uint64_t usec, sd_bus_error *error,
            sd_bus_message **reply)
{
    static int count;
    int result = REAL(sd_bus_call)(bus, call, usec, error, reply);
    /* Not before: sending moves the message's header. */
    const char *method = sd_bus_message_get_member(call);

    if (is_set_to("FAULT_AFTER", method) && count++ == 0) {
        fprintf(stderr, "fault: %s\n", method);
        strike();
    }
    return result;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
