/* A connection to the system bus that counts as a user's.
 *
 * When a user starts a connection, NetworkManager asks only agents with that user's uid. Otherwise
 * it prefers agents whose user has an active session, and among those the youngest process. The
 * bus takes both uid and process from whoever connects the socket. So a child connects it under the
 * user's effective uid, and then merely stays alive; it never holds the socket or a secret. */
#pragma once

#include "bus/call.h"

typedef struct {
    sd_bus *bus; /* served from the main loop */
    guint source;
    int lifeline; /* the child ends when this is closed */
} OncdUserBus;

/* Goes to the same address as `system`. */
OncdUserBus *oncd_user_bus_open(sd_bus *system, uid_t uid, GError **error);
void oncd_user_bus_close(OncdUserBus *self);
