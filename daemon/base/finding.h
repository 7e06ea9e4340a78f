/* A finding is one thing that the author of a file should know. */
#pragma once

#include "base/base.h"

typedef enum {
    ONC_SEVERITY_INFO,
    ONC_SEVERITY_WARNING,
    ONC_SEVERITY_ERROR,
} OncSeverity;

typedef struct {
    OncSeverity severity;
    char *code;    /* stable, such as "dangling-ref" */
    char *path;    /* such as "NetworkConfigurations[2].WiFi.SSID"; "" for the whole file */
    char *message; /* printable, translated, and never holding a secret */
    guint line;    /* with column: its place in the file's text, or 0 if it has none */
    guint column;
} OncFinding;

/* A list of findings is a GPtrArray of OncFinding. */
GPtrArray *onc_findings_new(void);

/* How the message of a finding about this network or certificate begins. */
char *onc_finding_subject(const char *subject);

/* `subject` is the name of the network or certificate, and may be NULL; so may `path`. The message
 * is made printable and short here, so users' text can go into it as it is. */
OncFinding *onc_findings_add(GPtrArray *findings, OncSeverity severity, const char *code,
                             const char *path, const char *subject, const char *format, ...)
    G_GNUC_PRINTF(6, 7);
OncFinding *onc_findings_addv(GPtrArray *findings, OncSeverity severity, const char *code,
                              const char *path, const char *subject, const char *format,
                              va_list args) G_GNUC_PRINTF(6, 0);

/* Appends copies, their paths taken as relative to `parent` (which may be NULL). */
void onc_findings_add_copy(GPtrArray *findings, const OncFinding *finding, const char *parent);
void onc_findings_extend(GPtrArray *findings, const GPtrArray *more, const char *parent);

const OncFinding *onc_findings_first(const GPtrArray *findings, OncSeverity at_least);
const OncFinding *onc_findings_find(const GPtrArray *findings, const char *code);

json_t *onc_findings_to_json(const GPtrArray *findings);
GPtrArray *onc_findings_from_json(const json_t *array);

/* One line in the manner of a compiler, without a line end. */
char *onc_finding_format(const OncFinding *finding, const char *file, gboolean colour);

/* "WiFi" and "EAP" give "WiFi.EAP"; either may be NULL or empty. */
char *onc_path_join(const char *parent, const char *child);
