/* Structured lines for the journal. Every line is made printable on its way out, those of
 * g_message() and g_warning() too. */
#pragma once

#include "state/state.h"

void oncd_log_init(gboolean debug);

/* Logs with the fields ONCD_EVENT (a stable word) and, if there is a network, ONCD_GUID,
 * ONCD_SOURCE and ONCD_USER. The message starts with the network's name. */
void oncd_log(GLogLevelFlags level, const char *event, const OncdNetwork *network,
              const char *format, ...) G_GNUC_PRINTF(4, 5);

/* The event "connection-failed", with the further field ONCD_CAUSE. */
void oncd_log_failure(const OncdNetwork *network, const char *cause, const char *message);

void oncd_log_finding(const char *source, const OncFinding *finding);

/* Logs the findings of `now` that `before`, which may be NULL, does not have. */
void oncd_log_new_findings(const char *source, const GPtrArray *before, const GPtrArray *now);

/* Logs what a pass changed. */
void oncd_log_changes(const OncdState *previous, const OncdState *state);
