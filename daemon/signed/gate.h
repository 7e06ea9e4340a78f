/* Deciding whether the files in the policy folders are the owner's current policy. */
#pragma once

#include "system/machine.h"

/* Enrolls by the vouchers in the policy folder, then judges `sources`, a list of OncdSource.
 * `retry_at` is the next time at which something that was refused may become valid, or G_MAXINT64
 * if there is none. */
gboolean oncd_gate_admit(const OncdMachine *machine, const GPtrArray *sources, GPtrArray *findings,
                         gint64 *retry_at);
