/* A command that follows the convention of certmonger's helpers. */
#include <glib/gi18n-lib.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "enroller/bundle.h"
#include "enroller/exchange.h"
#include "enroller/request.h"

#define MAX_COOKIE 16384
#define PATIENCE_MS 20

enum {
    STATUS_ISSUED,
    STATUS_WAIT,
    STATUS_REJECTED,
    STATUS_UNREACHABLE,
    STATUS_UNCONFIGURED,
    STATUS_WAIT_WITH_DELAY,
};

static const struct {
    const char *type;
    const char *variable;
} name_variables[] = {
    {"DNS", "CERTMONGER_REQ_HOSTNAME"},
    {"EMAIL", "CERTMONGER_REQ_EMAIL"},
    {"UPN", "CERTMONGER_REQ_PRINCIPAL"},
    {"IP", "CERTMONGER_REQ_IP_ADDRESS"},
};

static char *
command_path(const json_t *profile)
{
    return g_build_filename(ENROLLER_COMMAND_DIR, onc_json_string(profile, "Command"), NULL);
}

gboolean
enroller_command_check(const json_t *profile, GError **error)
{
    g_autoptr(GError) failure = NULL;
    g_autofree char *path = NULL;

    if (!enroller_is_plain_name(onc_json_string(profile, "Command")))
        return enroller_fail(error, ENROLLER_ERROR_JOB,
                             _("Command must be the name of a program in %s, and not a path"),
                             ENROLLER_COMMAND_DIR);
    path = command_path(profile);
    if (!g_file_test(path, G_FILE_TEST_IS_REGULAR) || access(path, X_OK) < 0)
        return enroller_fail(error, ENROLLER_ERROR_COMMAND,
                             _("%s is not installed, or is not executable"), path);
    if (!onc_file_check_writers(path, &failure))
        return enroller_fail(error, ENROLLER_ERROR_COMMAND, _("%s is not run: %s"), path,
                             failure->message);
    return TRUE;
}

static void
add_variable(GPtrArray *environment, const char *name, const char *value)
{
    if (value && value[0])
        g_ptr_array_add(environment, g_strconcat(name, "=", value, NULL));
}

static void
add_names(GPtrArray *environment, const json_t *profile)
{
    g_autofree char *subject = enroller_request_subject(profile);

    add_variable(environment, "CERTMONGER_REQ_SUBJECT", subject);
    for (gsize i = 0; i < G_N_ELEMENTS(name_variables); i++) {
        g_autoptr(GString) lines = g_string_new(NULL);
        json_t *name;
        gsize index;

        json_array_foreach (json_object_get(profile, "SubjectAlternativeNames"), index, name) {
            if (g_str_equal(onc_json_string(name, "Type"), name_variables[i].type))
                g_string_append_printf(lines, "%s%s", lines->len > 0 ? "\n" : "",
                                       onc_json_string(name, "Value"));
        }
        add_variable(environment, name_variables[i].variable, lines->str);
    }
}

static GPtrArray *
make_environment(const EnrollerExchange *exchange, GBytes *request)
{
    GPtrArray *environment = g_ptr_array_new_null_terminated(0, onc_secret_free, TRUE);
    const json_t *profile = exchange->job->profile;
    const char *cookie = onc_json_string(exchange->progress, "cookie");
    g_auto(GStrv) inherited = g_get_environ();

    for (char **variable = inherited; *variable; variable++)
        g_ptr_array_add(environment, g_strdup(*variable));
    add_variable(environment, "CERTMONGER_OPERATION", cookie ? "POLL" : "SUBMIT");
    add_variable(environment, "CERTMONGER_CA_COOKIE", cookie);
    add_variable(environment, "CERTMONGER_CSR", g_bytes_get_data(request, NULL));
    add_variable(environment, "CERTMONGER_KEY_TYPE",
                 enroller_key_is_rsa(exchange->key) ? "RSA" : "EC");
    add_variable(environment, "CERTMONGER_CA_NICKNAME", onc_json_string(profile, "Command"));
    add_variable(environment, "CERTMONGER_CA_PROFILE", onc_json_string(profile, "CAProfile"));
    add_variable(environment, "CERTMONGER_CERTIFICATE",
                 onc_json_string(exchange->old_pair, "certificate"));
    add_names(environment, profile);
    return environment;
}

static void
set_up_child(gpointer data)
{
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
}

/* Leaves it to be reaped, so that the id of its group stays its own. */
static gboolean
has_ended(GPid child)
{
    siginfo_t info = {0};

    return waitid(P_PID, child, &info, WEXITED | WNOHANG | WNOWAIT) < 0 || info.si_pid != 0;
}

/* Reads until the command has ended, even if something that it started keeps the pipe open. */
static gboolean
collect(const char *path, GPid child, int fd, guint timeout, GByteArray *output, GError **error)
{
    gint64 deadline = g_get_monotonic_time() + (gint64) timeout * G_USEC_PER_SEC;
    struct pollfd source = {.fd = fd, .events = POLLIN};

    while (g_get_monotonic_time() < deadline) {
        gboolean ended = has_ended(child);
        guint8 block[4096];
        gssize count = 0;

        if (poll(&source, 1, ended ? 0 : PATIENCE_MS) > 0 &&
            (count = read(fd, block, sizeof block)) <= 0)
            source.fd = -1;
        if (count <= 0 && ended)
            return TRUE;
        g_byte_array_append(output, block, MAX(count, 0));
        if (output->len > ENROLLER_MAX_REPLY)
            return enroller_fail(error, ENROLLER_ERROR_OVERSIZED, _("the reply of %s is too large"),
                                 path);
    }
    return enroller_fail(error, ENROLLER_ERROR_TIMEOUT, _("%s gave no complete reply within %u s"),
                         path, timeout);
}

/* Its standard error goes nowhere, since it might bring the challenge into the log. */
static GBytes *
run(const EnrollerJob *job, GPtrArray *environment, int *status, GError **error)
{
    g_autofree char *path = command_path(job->profile);
    g_autoptr(GByteArray) output = g_byte_array_new();
    g_autoptr(GError) failure = NULL;
    char *argv[] = {path, NULL};
    gboolean complete;
    GPid child;
    int fd;

    if (!g_spawn_async_with_pipes("/", argv, (char **) environment->pdata,
                                  G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_STDERR_TO_DEV_NULL,
                                  set_up_child, NULL, &child, NULL, &fd, NULL, &failure)) {
        enroller_fail(error, ENROLLER_ERROR_COMMAND, "%s", failure->message);
        return NULL;
    }
    complete = collect(path, child, fd, job->timeout, output, error);
    kill(-child, SIGKILL);
    kill(child, SIGKILL);
    waitpid(child, status, 0);
    close(fd);
    if (complete && !WIFEXITED(*status))
        complete = enroller_fail(error, ENROLLER_ERROR_COMMAND, _("%s was ended by signal %d"),
                                 path, WTERMSIG(*status));
    *status = WEXITSTATUS(*status);
    return complete ? g_bytes_new(output->data, output->len) : NULL;
}

static gboolean
read_cookie(EnrollerExchange *exchange, gboolean has_delay, char *text, GError **error)
{
    char *cookie = text;

    if (has_delay)
        exchange->retry_after = g_ascii_strtoll(text, &cookie, 10);
    if ((has_delay && cookie == text) || !g_strstrip(cookie)[0] || strlen(cookie) > MAX_COOKIE ||
        !g_utf8_validate(cookie, -1, NULL))
        return enroller_fail(error, ENROLLER_ERROR_MALFORMED,
                             _("the command says to wait, but gives no usable cookie or delay"));
    onc_json_set_string(exchange->progress, "cookie", cookie);
    return TRUE;
}

gboolean
enroller_command_read(EnrollerExchange *exchange, int status, GBytes *output, GError **error)
{
    gsize size;
    const char *data = g_bytes_get_data(output, &size);
    g_autofree char *text = g_strndup(size > 0 ? data : "", size);
    g_autofree char *quoted = enroller_quote(data, (gssize) size);
    const char *reason = quoted[0] ? quoted : _("it gave no reason");

    switch (status) {
    case STATUS_ISSUED:
        exchange->certificates = enroller_bundle_read(output, error);
        return exchange->certificates != NULL;
    case STATUS_WAIT:
    case STATUS_WAIT_WITH_DELAY:
        return read_cookie(exchange, status == STATUS_WAIT_WITH_DELAY, text, error);
    case STATUS_REJECTED:
        return enroller_fail(error, ENROLLER_ERROR_REFUSED,
                             _("the authority refused the request: %s"), reason);
    case STATUS_UNREACHABLE:
        return enroller_fail(error, ENROLLER_ERROR_UNREACHABLE,
                             _("the command cannot reach the authority: %s"), reason);
    case STATUS_UNCONFIGURED:
        return enroller_fail(error, ENROLLER_ERROR_COMMAND, _("the command is not set up: %s"),
                             reason);
    default:
        return enroller_fail(error, ENROLLER_ERROR_COMMAND,
                             _("the command failed with status %d: %s"), status, reason);
    }
}

gboolean
enroller_command_ask(EnrollerExchange *exchange, GError **error)
{
    const EnrollerJob *job = exchange->job;
    g_autoptr(GBytes) request =
        enroller_request_make(job, exchange->key, job->challenge, GNUTLS_X509_FMT_PEM, error);
    g_autoptr(GPtrArray) environment = request ? make_environment(exchange, request) : NULL;
    int status = 0;
    g_autoptr(GBytes) output = request ? run(job, environment, &status, error) : NULL;

    return output && enroller_command_read(exchange, status, output, error);
}
