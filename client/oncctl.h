/* What the commands of oncctl share. */
#pragma once

#include "policy/source.h"

typedef enum {
    ONCCTL_DONE = 0,
    ONCCTL_REFUSED = 1,
    ONCCTL_USAGE = 2,
    ONCCTL_UNREACHABLE = 3, /* or not authorised */
} OncctlStatus;

typedef struct {
    const char *name;
    const char *operands; /* such as "FILE...", or NULL */
    const char *summary;  /* marked with N_(), like the options' descriptions */
    const GOptionEntry *options;
    guint min_operands;
    guint max_operands; /* G_MAXUINT for any number */
    OncctlStatus (*run)(char **operands);
} OncctlCommand;

/* Makes a command part of oncctl. */
#define ONCCTL_COMMAND(command)                                                                    \
    static const OncctlCommand *const command##_entry                                              \
        __attribute__((used, section("oncctl_commands"))) = &(command)

extern char *oncctl_passphrase_file;
#define ONCCTL_OPTION_PASSPHRASE_FILE                                                              \
    {                                                                                              \
        "passphrase-file", 0, 0, G_OPTION_ARG_FILENAME, &oncctl_passphrase_file,                   \
            N_("Read the passphrase from the first line of FILE"), N_("FILE")                      \
    }

extern gboolean oncctl_json;
#define ONCCTL_OPTION_JSON                                                                         \
    {                                                                                              \
        "json", 0, 0, G_OPTION_ARG_NONE, &oncctl_json, N_("Print JSON"), NULL                      \
    }

/* Output. Each of these makes users' text printable. */

/* Prints "oncctl: subject: message" and gives the exit status that fits. `subject` may be NULL. */
OncctlStatus oncctl_fail(const char *subject, const GError *error);
OncctlStatus oncctl_usage_error(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* "oncctl: " and one line on standard error. */
void oncctl_complain(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* One line on standard output. */
void oncctl_print(const char *format, ...) G_GNUC_PRINTF(1, 2);
void oncctl_print_json(const json_t *value);
void oncctl_print_findings(FILE *stream, const char *file, const GPtrArray *findings);

/* `rows` is an array of arrays of strings, the heading first. */
void oncctl_print_table(const json_t *rows);

/* Input. */

/* "-" is standard input. */
GBytes *oncctl_read(const char *path, GError **error);

/* Asks on the terminal. NULL if there is none. */
OncSecret *oncctl_ask(const char *prompt, gboolean hidden);

/* Calls `attempt` with the empty passphrase, then that of --passphrase-file or else what the user
 * types, until it returns anything but ONC_ERROR_PASSPHRASE. */
typedef gboolean (*OncctlAttemptFunc)(const char *passphrase, gpointer data, GError **error);
gboolean oncctl_try_passphrases(const char *path, OncctlAttemptFunc attempt, gpointer data,
                                GError **error);

/* What --passphrase-file holds. Call it only if that option was given. */
const char *oncctl_given_passphrase(GError **error);

/* Reads and checks an ONC file, with those passphrases. Never NULL: what went wrong is in the
 * document's findings. The source keeps its bytes, and `path` as it was given. */
OncdSource *oncctl_open(const char *path, OncOrigin origin);

/* Reports: JSON in the form of the status. */

/* Prints the findings of at least this severity. */
void oncctl_report_findings(FILE *stream, const json_t *report, OncSeverity at_least);
void oncctl_report_sources(const json_t *report);
void oncctl_report_networks(const json_t *report);
void oncctl_report_certificates(const json_t *report);
void oncctl_report_clients(const json_t *report);

gboolean oncctl_member_is(const json_t *item, const char *key, const char *value);
gboolean oncctl_network_is_import(const json_t *network);

/* Why it is not applied, for a line that has named the network already. Never NULL. */
char *oncctl_network_reason(const json_t *network);

/* Whether there is a finding of at least this severity. */
gboolean oncctl_report_has(const json_t *report, OncSeverity at_least);
