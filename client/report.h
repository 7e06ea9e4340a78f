/* The rest of report.c is declared in oncctl.h. */
#pragma once

#include "base/base.h"

void oncctl_report_provisioning(const json_t *report);

/* A line for each provisioning profile that cannot get its certificate. */
void oncctl_report_enrolment_troubles(const json_t *report);
