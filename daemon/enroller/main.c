/* oncd-enroller: carries out one job. See protocol.h. */
#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "enroller/enrol.h"
#include "enroller/token.h"
#include "enroller/tpm.h"

static int output = -1;
static char *last_words;

static void
set_failure(json_t *result, const GError *error)
{
    g_autofree char *message = onc_printable(error->message);

    onc_json_set_string(result, "status", "failed");
    onc_json_set_string(result, "cause", enroller_cause_code(error));
    onc_json_set_string(result, "message", message);
}

static void
give_up(int signal_number)
{
    _exit(write(output, last_words, strlen(last_words)) < 0);
}

/* Exchanges have limits of their own, but a TPM may hang too. */
static void
limit_time(void)
{
    g_autoptr(json_t) result = json_object();
    g_autoptr(GError) error = NULL;

    enroller_fail(&error, ENROLLER_ERROR_TIMEOUT,
                  _("the TPM or the authority did not finish within %d s"), ENROLLER_MAX_SECONDS);
    set_failure(result, error);
    last_words = onc_json_dump(result, JSON_COMPACT);
    signal(SIGALRM, give_up);
    alarm(ENROLLER_MAX_SECONDS);
}

/* Keys in a TPM that the machine no longer has, or that was cleared, are out of everybody's reach.
 */
static gboolean
sweep(const EnrollerFolder *folder, GError **error)
{
    g_autoptr(GError) failure = NULL;

    if (enroller_token_sweep(folder, &failure) ||
        enroller_cause(failure) == ENROLLER_ERROR_NO_TPM ||
        enroller_cause(failure) == ENROLLER_ERROR_KEY_LOST)
        return TRUE;
    g_propagate_error(error, g_steal_pointer(&failure));
    return FALSE;
}

/* What is said is about the newest pair, since nobody needs an older one that fails. */
static gboolean
check_pairs(const EnrollerJob *job, EnrollerFolder *folder, json_t *result, GError **error)
{
    g_autoptr(GError) failure = NULL;

    onc_json_set_string(result, "key_store",
                        onc_json_string(enroller_folder_newest(folder), "key_store"));
    for (gsize i = 0; i < json_array_size(folder->pairs);) {
        g_clear_error(&failure);
        if (enroller_check_key(json_array_get(folder->pairs, i), &failure) ||
            enroller_cause(failure) != ENROLLER_ERROR_KEY_LOST)
            i++;
        else if (!enroller_folder_drop_pair(folder, i, error))
            return FALSE;
    }
    if (!failure)
        return TRUE;
    g_propagate_error(error, g_steal_pointer(&failure));
    return FALSE;
}

static gboolean
retire_pairs(const EnrollerJob *job, EnrollerFolder *folder, json_t *result, GError **error)
{
    gint64 kept = onc_json_int(job->json, "generation");

    /* The newest stays whatever the job says. */
    while (json_array_size(folder->pairs) > 1 &&
           onc_json_int(json_array_get(folder->pairs, 0), "generation") < kept) {
        if (!enroller_folder_drop_pair(folder, 0, error))
            return FALSE;
    }
    return sweep(folder, error);
}

/* The notes go last, since they lead the next try to the token. */
static gboolean
remove_all(const EnrollerJob *job, EnrollerFolder *folder, json_t *result, GError **error)
{
    return enroller_folder_empty(folder, TRUE, error) && sweep(folder, error) &&
           enroller_folder_empty(folder, FALSE, error);
}

static const struct {
    const char *name;
    gboolean (*run)(const EnrollerJob *job, EnrollerFolder *folder, json_t *result, GError **error);
} operations[] = {
    {"enrol", enroller_enrol},
    {"check", check_pairs},
    {"retire", retire_pairs},
    {"remove", remove_all},
};

static gboolean
run_job(json_t *result, GError **error)
{
    g_autoptr(GError) failure = NULL;
    g_autoptr(GBytes) text = onc_file_read_fd(STDIN_FILENO, &failure);
    g_autoptr(EnrollerJob) job = text ? enroller_job_parse(text, error) : NULL;
    g_autoptr(EnrollerFolder) folder = job ? enroller_folder_open(job->folder, error) : NULL;

    if (!text)
        return enroller_fail(error, ENROLLER_ERROR_JOB, "%s", failure->message);
    if (!folder)
        return FALSE;
    enroller_guard_secret(job->challenge);
    limit_time();
    for (gsize i = 0; i < G_N_ELEMENTS(operations); i++) {
        if (g_str_equal(job->operation, operations[i].name))
            return operations[i].run(job, folder, result, error);
    }
    g_assert_not_reached();
}

int
main(int argc, char **argv)
{
    g_autoptr(json_t) result = NULL;
    g_autoptr(GError) error = NULL;

    onc_init();
    if (argc > 1) {
        g_printerr(_("%s is started by oncd, and takes no arguments\n"), ENROLLER_PROGRAM);
        return 2;
    }

    /* PKCS#11 modules may print. */
    output = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (output < 0 || dup2(STDERR_FILENO, STDOUT_FILENO) < 0)
        return 1;
    signal(SIGPIPE, SIG_IGN);
    umask(0077);

    result = json_pack("{ss}", "status", "done");
    if (!run_job(result, &error))
        set_failure(result, error);
    enroller_tpm_unload();
    enroller_guard_secret(NULL);
    alarm(0);
    return json_dumpfd(result, output, JSON_COMPACT) < 0;
}
