/* What one ordinary user's imports may hold. */
#pragma once

#include "state/state.h"

#define ONCD_QUOTA_ENTRIES 200

/* Notes the size of a network that is being imported, while its keyfiles and keys are at hand. */
void oncd_quota_weigh(OncdNetwork *network);

/* Whether the owner's imports are within the quota, once this has replaced any with its GUID. */
gboolean oncd_quota_admits_network(const OncdState *state, const OncdNetwork *network);
gboolean oncd_quota_admits_certificate(const OncdState *state, const char *owner,
                                       const OncEntry *entry);
