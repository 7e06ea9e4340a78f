/* The one way to start, end or change a connection. Features say what they want, and the gate
 * decides whether it may happen. It works from the start() of each module that comes after it. */
#pragma once

#include "nm/nm.h"
#include "state/link.h"

/* A profile that a feature wants connected. */
typedef struct {
    const char *uuid;
    const char *device; /* an object path, or NULL for any */
    /* It replaces a connection that has to end, so it may be one that somebody had left. */
    gboolean is_substitute;
} OncdIntent;

typedef enum {
    ONCD_GATE_OPEN,
    ONCD_GATE_OWNER_ABSENT,
    ONCD_GATE_FORBIDDEN,
    ONCD_GATE_LEFT_BY_HAND, /* somebody disconnected the network or the device */
} OncdGateVerdict;

OncdGateVerdict oncd_gate_weigh(const OncdIntent *intent);

/* Returns whether NetworkManager begins to connect, and blocks until it has said so. The error is
 * ONC_ERROR_DENIED if it was the gate that refused. */
gboolean oncd_gate_up(const OncdIntent *intent, GError **error);

void oncd_gate_down(const OncdActive *active);

/* These bring a live connection to the settings that its profile has now. */

/* In place where NetworkManager can, else by reconnecting. */
void oncd_gate_refresh(const OncdActive *active);

/* A change of secrets needs this: NetworkManager reapplies without them. */
void oncd_gate_reconnect(const OncdActive *active);

/* Only tries in place. The connection must have a device of its own. */
void oncd_gate_reapply(const OncdActive *active, OncdReplyFunc callback, gpointer data);

/* Has the gate ask `forbids`, which may be NULL, before each start. */
typedef gboolean (*OncdRuleFunc)(OncdLink link, const char *uuid, gpointer data);
void oncd_gate_set_rule(OncdRuleFunc forbids, gpointer data);
