/* From checked documents to the desired state, without side effects. */
#pragma once

#include "policy/source.h"
#include "state/state.h"

/* The state that policy asks for. `sources` are parsed. Imports, earlier inputs and what users
 * chose come from `previous`, which is left as it is. */
OncdState *oncd_desire(const OncdMachine *machine, const GPtrArray *sources,
                       const OncdState *previous);

/* What one document gives on a machine that has nothing installed. */
OncdState *oncd_desire_preview(const OncdMachine *machine, OncDocument *document, OncOrigin origin,
                               const char *name);
