/* A secret agent of NetworkManager that knows passwords, and nothing else. */
#pragma once

#include <NetworkManager.h>

#include "bus/call.h"

typedef struct OncdAgent OncdAgent;

/* The password for this setting of the profile, or NULL to leave it to the next agent. It is asked
 * only when NetworkManager is connecting and no password has been refused yet. */
typedef const char *(*OncdPasswordFunc)(NMConnection *profile, const char *setting, gpointer data);

/* Serves and registers an agent, of which a connection can have one. Registering makes
 * NetworkManager try again the profiles that had failed for lack of secrets. */
OncdAgent *oncd_agent_new(sd_bus *bus, OncdPasswordFunc callback, gpointer data);
void oncd_agent_free(OncdAgent *self);
