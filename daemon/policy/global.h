/* GlobalNetworkConfiguration. */
#pragma once

#include "base/finding.h"

/* Adds a finding for each field that NetworkManager cannot enforce, or only in part. Paths are
 * relative to the object, which may be NULL. */
void oncd_global_check(const json_t *global, GPtrArray *findings);
