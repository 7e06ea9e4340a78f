/* Carrying out a plan. Whenever this is cut short, each profile is its old or its new version, and
 * has the files that it names. */
#pragma once

#include "apply/plan.h"

/* Writes and syncs everything under hidden names, so that a full or read-only disk changes nothing;
 * then puts the credentials in place, and after them the profiles. */
gboolean oncd_commit_install(const OncdPlan *plan, GError **error);

/* Makes that durable and puts the state in place. NetworkManager can be loading meanwhile. */
gboolean oncd_commit_finish(const OncdPlan *plan, GError **error);

/* Removes the credentials that nothing uses any longer, and what earlier commits left staged. */
void oncd_commit_sweep(const OncdMachine *machine, const OncdState *state);

/* Whether a commit was cut short before its state was in place. */
gboolean oncd_commit_was_interrupted(const OncdMachine *machine);
