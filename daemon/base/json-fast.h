/* Like json_deep_copy() and a compact json_dumps(), but without their costly search for cycles,
 * which parsed text cannot have. They are for what is done to each network in each pass. */
#pragma once

#include "base/base.h"

json_t *onc_json_copy(const json_t *value);
OncSecret *onc_json_compact(const json_t *value);

/* A member whose key starts with this holds JSON text, which onc_json_compact() takes as it is. No
 * parsed key can: this is not UTF-8. */
#define ONC_JSON_VERBATIM "\xff"
