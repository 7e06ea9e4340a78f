/* Brings back connections that run on other settings than their enforced profile has. */
#pragma once

#include "engine/engine.h"

typedef struct OncdLive OncdLive;

/* `is_settled` tells whether the profile with this UUID is right, so that it is of any use to
 * refresh a connection from it. */
typedef gboolean (*OncdSettledFunc)(const char *uuid, gpointer data);

OncdLive *oncd_live_new(OncdEngine *engine, OncdSettledFunc is_settled, gpointer data);
void oncd_live_free(OncdLive *live);

/* Takes note of the connections that are up. Call it before their profiles are replaced. */
void oncd_live_observe(OncdLive *live);

/* Looks at every connection of policy soon. */
void oncd_live_check(OncdLive *live);
