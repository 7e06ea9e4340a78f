/* What the core adds to the profiles of every plugin. */
#pragma once

#include <NetworkManager.h>

#include "translate/draft.h"

void oncd_profile_finish(const OncdDraft *draft, NMConnection *profile);
