/* Follows each attempt to connect one of oncd's networks, and has its failure judged. */
#pragma once

#include "engine/engine.h"

/* Failures go to oncd_diagnosis_note(). */
void oncd_attempts_start(OncdEngine *engine);
void oncd_attempts_stop(void);

/* Whether the outcome of one is still open. */
gboolean oncd_attempts_are_open(void);
