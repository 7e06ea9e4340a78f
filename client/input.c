#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <signal.h>
#include <termios.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "input.h"
#include "oncctl.h"

#define MAX_ANSWER 1024
#define PASSPHRASE_TRIES 3

GBytes *
oncctl_read(const char *path, GError **error)
{
    if (g_str_equal(path, "-"))
        return onc_file_read_fd(STDIN_FILENO, error);
    return onc_file_read(path, ONC_FILE_ANY_OWNER, error);
}

static int terminal = -1;
static struct termios terminal_before;

static void
restore_echo_and_die(int number)
{
    tcsetattr(terminal, TCSANOW, &terminal_before);
    signal(number, SIG_DFL);
    raise(number);
}

static OncSecret *
read_answer(void)
{
    g_autoptr(OncSecret) answer = g_malloc0(MAX_ANSWER + 1);
    gsize length = 0;
    char c = '\0';

    while (read(terminal, &c, 1) == 1 && c != '\n') {
        if (length < MAX_ANSWER)
            answer[length++] = c;
    }
    return length > 0 || c == '\n' ? g_steal_pointer(&answer) : NULL;
}

/* A script that has redirected everything must not be stopped by a question. */
static int
open_terminal(void)
{
    if (!isatty(STDIN_FILENO) && !isatty(STDERR_FILENO))
        return -1;
    terminal = open("/dev/tty", O_RDWR | O_CLOEXEC | O_NOCTTY);
    return terminal < 0 && isatty(STDIN_FILENO) ? dup(STDIN_FILENO) : terminal;
}

OncSecret *
oncctl_ask(const char *prompt, gboolean hidden)
{
    g_autofree char *printable = onc_printable(prompt);
    struct termios quiet;
    OncSecret *answer;

    if ((terminal = open_terminal()) < 0)
        return NULL;
    fflush(stdout);
    hidden = hidden && tcgetattr(terminal, &terminal_before) == 0;
    if (hidden) {
        quiet = terminal_before;
        quiet.c_lflag = (quiet.c_lflag & ~ECHO) | ECHONL;
        signal(SIGINT, restore_echo_and_die);
        tcsetattr(terminal, TCSANOW, &quiet);
    }
    dprintf(terminal, "%s", printable);
    answer = read_answer();
    if (hidden) {
        tcsetattr(terminal, TCSANOW, &terminal_before);
        signal(SIGINT, SIG_DFL);
    }
    close(terminal);
    return answer;
}

/* Unlike other input, a secret may well come from a pipe. */
static GBytes *
read_secret(const char *path, GError **error)
{
    gboolean is_stdin = g_str_equal(path, "-");
    int fd = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    GBytes *bytes;

    if (fd < 0) {
        onc_fail_errno(error, _("cannot open %s"), path);
        return NULL;
    }
    bytes = onc_file_read_fd(fd, error);
    if (!is_stdin)
        close(fd);
    return bytes;
}

/* It is read once for all files. */
const char *
oncctl_given_passphrase(GError **error)
{
    static OncSecret *passphrase;
    g_autoptr(GBytes) bytes = passphrase ? NULL : read_secret(oncctl_passphrase_file, error);

    if (bytes && !(passphrase = onc_first_line(bytes, error)))
        g_prefix_error(error, "%s: ", oncctl_passphrase_file);
    return passphrase;
}

typedef struct {
    const char *prompt;
    const char *wrong;
    const char *no_terminal;
} Wording;

static gboolean
try_typed(const Wording *wording, OncctlAttemptFunc attempt, gpointer data, GError **error)
{
    g_autoptr(GError) cause = NULL;

    for (guint tries = 0; tries < PASSPHRASE_TRIES; tries++) {
        g_autoptr(OncSecret) typed = oncctl_ask(wording->prompt, TRUE);

        if (!typed)
            break;
        g_clear_error(&cause);
        if (attempt(typed, data, &cause))
            return TRUE;
        if (!g_error_matches(cause, ONC_ERROR, ONC_ERROR_PASSPHRASE))
            break;
        if (tries + 1 < PASSPHRASE_TRIES)
            oncctl_complain("%s", wording->wrong);
    }
    if (!cause)
        return onc_fail(error, ONC_ERROR_PASSPHRASE, "%s", wording->no_terminal);
    g_propagate_error(error, g_steal_pointer(&cause));
    return FALSE;
}

/* Whether the empty secret settles it, in which case `opened` says how. */
static gboolean
try_empty(OncctlAttemptFunc attempt, gpointer data, gboolean *opened, GError **error)
{
    g_autoptr(GError) cause = NULL;

    *opened = attempt("", data, &cause);
    if (g_error_matches(cause, ONC_ERROR, ONC_ERROR_PASSPHRASE))
        return FALSE;
    if (cause)
        g_propagate_error(error, g_steal_pointer(&cause));
    return TRUE;
}

gboolean
oncctl_try_passphrases(const char *path, OncctlAttemptFunc attempt, gpointer data, GError **error)
{
    g_autofree char *prompt = g_strdup_printf(_("Passphrase of %s: "), path);
    const Wording wording = {
        prompt, _("that passphrase is wrong"),
        _("the file is encrypted; give its passphrase with --passphrase-file")};
    const char *given;
    gboolean opened;

    if (try_empty(attempt, data, &opened, error))
        return opened;
    if (!oncctl_passphrase_file)
        return try_typed(&wording, attempt, data, error);
    given = oncctl_given_passphrase(error);
    return given && attempt(given, data, error);
}

typedef struct {
    GBytes *bytes;
    OncdCertificate *client;
} Unlocking;

static gboolean
unlock_client(const char *password, gpointer data, GError **error)
{
    Unlocking *unlocking = data;

    unlocking->client = oncd_certificate_from_files(unlocking->bytes, NULL, password, error);
    return unlocking->client != NULL;
}

/* A PKCS#12 password is text, and not bytes, so it may come as UTF-16 too. */
static OncSecret *
read_key_password(const char *path, GError **error)
{
    g_autoptr(GBytes) bytes = read_secret(path, error);
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(OncSecret) text = bytes ? onc_text_decode(bytes, findings) : NULL;
    gsize length = text ? strcspn(text, "\r\n") : 0;

    if (bytes && length == 0)
        onc_fail(error, ONC_ERROR_INVALID,
                 _("%s does not start with a password in UTF-8 or UTF-16"), path);
    return length > 0 ? g_strndup(text, length) : NULL;
}

OncdCertificate *
oncctl_open_client(const char *path, const char *password_file, GError **error)
{
    g_autofree char *prompt = g_strdup_printf(_("Password of %s: "), path);
    const Wording wording = {
        prompt, _("that password is wrong"),
        _("the key is protected by a password; give it with --certificate-password-file, or "
          "with --password-file for \"oncctl certificate\"")};
    g_autoptr(GBytes) bytes = oncctl_read(path, error);
    g_autoptr(OncSecret) given = NULL;
    Unlocking unlocking = {bytes, NULL};
    gboolean opened;

    if (!bytes || try_empty(unlock_client, &unlocking, &opened, error))
        return unlocking.client;
    if (!password_file)
        try_typed(&wording, unlock_client, &unlocking, error);
    else if ((given = read_key_password(password_file, error)))
        unlock_client(given, &unlocking, error);
    return unlocking.client;
}

static gboolean
open_document(const char *passphrase, gpointer data, GError **error)
{
    Offered *offered = data;

    onc_secret_free(offered->passphrase);
    offered->passphrase = *passphrase ? g_strdup(passphrase) : NULL;
    offered_read(offered);
    return !offered->source->document->needs_passphrase ||
           onc_fail(error, ONC_ERROR_PASSPHRASE, _("the passphrase is wrong"));
}

void
oncctl_open_offered(Offered *offered, const char *path, OncOrigin origin)
{
    g_autofree char *name = g_path_get_basename(path);
    OncdSource *source = offered->source = oncd_source_new(name, origin, NULL);
    g_autoptr(GError) error = NULL;

    source->path = g_strdup(path);
    offered->original = oncctl_read(path, &error);
    oncd_source_fill(source, offered->original, error);
    /* The document's findings tell of a passphrase that is missing or wrong. */
    if (offered->original && !oncctl_try_passphrases(path, open_document, offered, &error) &&
        !g_error_matches(error, ONC_ERROR, ONC_ERROR_PASSPHRASE)) {
        onc_document_unref(source->document);
        source->document = onc_document_new_refused(error);
    }
}

OncdSource *
oncctl_open(const char *path, OncOrigin origin)
{
    g_auto(Offered) offered = {.only_onc = TRUE};

    oncctl_open_offered(&offered, path, origin);
    return g_steal_pointer(&offered.source);
}
