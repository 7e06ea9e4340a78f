/* The state on disk. */
#pragma once

#include "state/state.h"
#include "system/machine.h"

#define ONCD_STATE_FORMAT 1

OncSecret *oncd_store_dump(const OncdState *state);

/* A missing file is an empty state. A damaged one is ONC_ERROR_INVALID, and one from a later
 * release ONC_ERROR_LIMIT. */
OncdState *oncd_store_load(const OncdMachine *machine, GError **error);

/* A version on its own, with the texts of its files. NULL if `value` is none. */
json_t *oncd_version_to_json(const OncdVersion *version);
OncdVersion *oncd_version_from_json(const json_t *value);

/* Reads the machine's key for state/seal.h. The second makes one if there is none. */
gboolean oncd_store_load_seal_key(OncdMachine *machine);
gboolean oncd_store_ensure_seal_key(OncdMachine *machine, GError **error);
