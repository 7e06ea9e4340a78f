/* Starts connections again that ended through the gate's doing, since NetworkManager will not.
 * Private to daemon/gate. */
#pragma once

#include "engine/engine.h"
#include "gate/gate.h"

typedef struct OncdResumer OncdResumer;

/* `rules` is the gate's, and may change. */
OncdResumer *oncd_resumer_new(OncdEngine *engine, const OncdGateRules *rules);
void oncd_resumer_free(OncdResumer *self);

/* The connection of this device is being replaced, and the VPNs over it will end. */
void oncd_resumer_note_cut(OncdResumer *self, const char *device);

/* `ended` has a member for each UUID, with the connection's "device" and "type". */
void oncd_resumer_note_ended(OncdResumer *self, json_t *ended);

/* Starts those that may start now. */
void oncd_resumer_run(OncdResumer *self);

gboolean oncd_resumer_is_waiting(const OncdResumer *self);
