/* One job on its way to the enroller and back: see enroller/protocol.h. */
#pragma once

#include "base/base.h"

typedef struct OncdErrand OncdErrand;

/* If the enroller gives no result, this gets one that has failed with ONCD_CAUSE_ENROLLER. */
typedef void (*OncdErrandFunc)(const json_t *result, gpointer data);
#define ONCD_CAUSE_ENROLLER "enroller"

/* With `as_child` it runs the program itself, for a purge, which has no units to rely on. The
 * callback runs once, from the main loop, and the errand is gone by then. */
OncdErrand *oncd_errand_start(const json_t *job, gboolean as_child, OncdErrandFunc callback,
                              gpointer data);

/* The callback does not run. The enroller may still finish the job. */
void oncd_errand_abandon(OncdErrand *errand);
