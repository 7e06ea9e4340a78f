/* oncctl login: hands the daemon a login password, or a token from a single sign-on. */
#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <unistd.h>

#include "base/file.h"
#include "oncctl.h"
#include "remote.h"

#define BACKGROUND_SECONDS 120

static char *token_file;

/* pam_exec ends the password with a NUL or with nothing, and people end it with a line feed. */
static OncSecret *
read_password(GError **error)
{
    g_autoptr(GBytes) input = NULL;
    const char *text;

    if (isatty(STDIN_FILENO)) {
        OncSecret *typed = oncctl_ask(_("Login password: "), TRUE);

        if (!typed)
            onc_fail(error, ONC_ERROR_INVALID, _("no password was given"));
        return typed;
    }
    input = onc_file_read_fd(STDIN_FILENO, error);
    if (!input)
        return NULL;
    text = g_bytes_get_size(input) > 0 ? g_bytes_get_data(input, NULL) : "";
    return g_strndup(text, strcspn(text, "\n"));
}

/* `user` is "" for the caller. */
static gboolean
send_password(const char *user, GError **error)
{
    g_autoptr(OncSecret) password = read_password(error);
    g_autoptr(GVariant) reply = NULL;

    if (!password)
        return FALSE;
    if (!g_utf8_validate(password, -1, NULL) || !g_utf8_validate(user, -1, NULL))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("NetworkManager takes only names and passwords in UTF-8"));
    reply = oncctl_call("SetLoginPassword", g_variant_new("(ss)", user, password), error);
    return reply != NULL;
}

/* PAM waits for the command, and for the end of its output. A child does the work instead, so that
 * the login neither waits nor fails, whatever the state of the bus and the daemon. */
static OncctlStatus
run_for_pam(const char *user)
{
    int null;

    if (!user || !*user || fork() != 0)
        return ONCCTL_DONE;
    null = open("/dev/null", O_WRONLY | O_CLOEXEC);
    if (setsid() < 0 || dup2(null, STDOUT_FILENO) < 0 || dup2(null, STDERR_FILENO) < 0)
        _exit(1);

    /* Under su and sudo, the real user and the environment are the caller's. */
    if (geteuid() == 0 && setuid(0) < 0)
        _exit(1);
    g_unsetenv("DBUS_SYSTEM_BUS_ADDRESS");
    alarm(BACKGROUND_SECONDS);
    _exit(!send_password(user, NULL));
}

static json_t *
send_token(GError **error)
{
    g_autoptr(GBytes) token = oncctl_read(token_file, error);
    const char *text;

    if (!token)
        return NULL;
    text = g_bytes_get_size(token) > 0 ? g_bytes_get_data(token, NULL) : "";
    if (!*text || !g_utf8_validate_len(text, g_bytes_get_size(token), NULL)) {
        onc_fail(error, ONC_ERROR_INVALID, _("this is no token: a token is one line of text"));
        return NULL;
    }
    return oncctl_call_json("LoginWithToken", g_variant_new("(s)", text), error);
}

static OncctlStatus
run_with_token(void)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) reply = send_token(&error);
    const char *name;

    if (!reply)
        return oncctl_fail(token_file, error);
    name = onc_json_string(reply, "login_email");
    oncctl_print(_("Signed on as %s until %s"), name ? name : onc_json_string(reply, "login_id"),
                 onc_json_string(reply, "until"));
    return ONCCTL_DONE;
}

static OncctlStatus
run(char **operands)
{
    const char *stage = g_getenv("PAM_TYPE");
    g_autoptr(GError) error = NULL;

    if (token_file)
        return run_with_token();
    if (stage) /* from pam_oncd, or from pam_exec, which has the password only to authenticate */
        return g_str_equal(stage, "auth") ? run_for_pam(g_getenv("PAM_USER")) : ONCCTL_DONE;
    if (!send_password(g_getenv("PAM_USER") ? g_getenv("PAM_USER") : "", &error))
        return oncctl_fail(NULL, error);
    return ONCCTL_DONE;
}

static const GOptionEntry options[] = {
    {"token", 0, 0, G_OPTION_ARG_FILENAME, &token_file,
     N_("Sign on with the OpenToken in FILE, instead of giving a password"), N_("FILE")},
    G_OPTION_ENTRY_NULL,
};

static const OncctlCommand login_command = {
    .name = "login",
    .summary = N_("Give the daemon your login password, or a sign-on token"),
    .options = options,
    .run = run,
};
ONCCTL_COMMAND(login_command);
