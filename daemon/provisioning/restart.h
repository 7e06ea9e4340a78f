/* tpm2-pkcs11 reads its store once in each process, so a wpa_supplicant that has used a token never
 * finds a key that is made later. Such a key is held back while this restarts the supplicant. */
#pragma once

#include "engine/engine.h"

typedef struct OncdRestart OncdRestart;

OncdRestart *oncd_restart_new(OncdEngine *engine);
void oncd_restart_free(OncdRestart *self);

/* Marks the machine's enrolled clients that are to be held back, and queues a pass when they need
 * be no longer. */
void oncd_restart_hold_new_keys(OncdRestart *self);
