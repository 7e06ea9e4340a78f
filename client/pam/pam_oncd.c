/* Gives `oncctl login` the password that an earlier PAM module has read. pam_exec would do, but it
 * asks for a password if there is none, as after a fingerprint.
 *
 * This runs inside every program that authenticates. So it uses libc alone, never talks to the
 * user, and has no say in the outcome. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <security/pam_ext.h>
#include <security/pam_modules.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

/* The makefile gives the real one. */
#ifndef ONCCTL_PATH
#define ONCCTL_PATH "/usr/bin/oncctl"
#endif

/* Like posix_spawn(), this gives 0 or an error number. */
static int
spawn_oncctl(pid_t *child, int input, char *const environment[])
{
    char *const argv[] = {(char *) ONCCTL_PATH, (char *) "login", NULL};
    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;
    sigset_t all, none;
    int result;

    sigfillset(&all);
    sigemptyset(&none);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK);
    posix_spawn_file_actions_init(&files);
    if (posix_spawn_file_actions_adddup2(&files, input, STDIN_FILENO) ||
        posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0) ||
        posix_spawn_file_actions_adddup2(&files, STDOUT_FILENO, STDERR_FILENO) ||
        posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1))
        result = ENOMEM;
    else
        result = posix_spawn(child, argv[0], &files, &attributes, argv, environment);
    posix_spawn_file_actions_destroy(&files);
    posix_spawnattr_destroy(&attributes);
    return result;
}

/* oncctl returns at once, and leaves the work to a child of its own. */
static int
hand_over(const char *user, const char *password)
{
    char user_variable[sizeof "PAM_USER=" + LOGIN_NAME_MAX];
    char *const environment[] = {(char *) "PAM_TYPE=auth", user_variable, NULL};
    pid_t child = 0;
    int ends[2];
    int result;

    /* What fits a pipe can be written before anybody reads. */
    if (strlen(user) > LOGIN_NAME_MAX || strlen(password) > PIPE_BUF)
        return E2BIG;
    snprintf(user_variable, sizeof user_variable, "PAM_USER=%s", user);
    if (pipe2(ends, O_CLOEXEC) < 0)
        return errno;
    result = write(ends[1], password, strlen(password)) < 0 ? errno : 0;
    close(ends[1]);
    if (result == 0)
        result = spawn_oncctl(&child, ends[0], environment);
    close(ends[0]);
    if (result == 0)
        TEMP_FAILURE_RETRY(waitpid(child, NULL, 0));
    return result;
}

int
pam_sm_authenticate(pam_handle_t *pam, int flags, int argc, const char **argv)
{
    const void *user = NULL;
    const void *password = NULL;

    if (pam_get_item(pam, PAM_USER, &user) != PAM_SUCCESS || !user ||
        pam_get_item(pam, PAM_AUTHTOK, &password) != PAM_SUCCESS || !password ||
        !*(const char *) password)
        return PAM_IGNORE;
    if ((errno = hand_over(user, password)) != 0)
        pam_syslog(pam, LOG_WARNING, "cannot give the password to %s: %m", ONCCTL_PATH);
    return PAM_IGNORE;
}

int
pam_sm_setcred(pam_handle_t *pam, int flags, int argc, const char **argv)
{
    return PAM_IGNORE;
}
