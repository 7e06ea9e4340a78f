/* Judging a machine's health by the daemon's status. See docs/monitoring.md. */
#pragma once

#include "base/base.h"

/* Of problems, networks and certificates, a report lists this many each. */
#define HEALTH_MAX_LISTED 200

/* Every kind of problem. Ends with NULL. */
extern const char *const health_kinds[];

typedef struct {
    int days;             /* a certificate that expires within these is a problem */
    gboolean device_only; /* leave out what belongs to one user */
} HealthRules;

/* The report that "oncctl check --json" prints. */
json_t *health_judge(const json_t *status, const HealthRules *rules);

/* The report when there is no status, for this reason. */
json_t *health_unreachable(const GError *error);

/* Prints a report in Prometheus' text format. */
void health_print_metrics(const json_t *report);

/* The Unix time of a certificate's "not_after". */
gint64 health_expiry_of(const json_t *certificate);
