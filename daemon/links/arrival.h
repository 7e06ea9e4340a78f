/* A Wi-Fi network of policy that has just got its certificate takes the radio from the network over
 * which that came. NetworkManager never leaves one network for a better one by itself. */
#pragma once

#include "engine/engine.h"

typedef struct OncdArrivals OncdArrivals;

/* `wake` is called when such a network may have come into range. */
OncdArrivals *oncd_arrivals_new(OncdEngine *engine, void (*wake)(gpointer data), gpointer data);
void oncd_arrivals_free(OncdArrivals *self);

/* For the hooks of these names. */
void oncd_arrivals_amend(OncdArrivals *self, OncdState *desired);
void oncd_arrivals_committed(OncdArrivals *self);

/* Whether the network has yet to connect, and should replace `holder`, which is NULL for a profile
 * that is not oncd's. */
gboolean oncd_arrival_outranks(const OncdNetwork *network, const OncdNetwork *holder);
