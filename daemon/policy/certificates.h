/* Which of policy's certificates are in force: for each GUID, the last file's. */
#pragma once

#include "policy/reading.h"

void oncd_certificates_settle(OncdReading *reading, const OncdState *previous, OncdState *state);
