/* The profiles that the machine has besides oncd's. They are read from NetworkManager's files,
 * which works while it is stopped and on an image. */
#pragma once

#include "state/state.h"
#include "translate/draft.h"

/* Brings the machine's knowledge of them up to date, reading only files that have changed. `state`
 * tells which profiles are oncd's. Returns whether policy must be ranked anew. */
gboolean oncd_others_refresh(OncdMachine *machine, const OncdState *state);

/* The wired ones, as NMConnection without secrets. */
GPtrArray *oncd_others_list_wired(const OncdMachine *machine);
