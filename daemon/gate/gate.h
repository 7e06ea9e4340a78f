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

/* NetworkManager takes this as a wish not to start the profile by itself again. So if it has
 * autoconnect, the gate starts it once that is allowed and its device is free. */
void oncd_gate_down(const OncdActive *active);

/* Takes over such connections from the first release's record: see gate/resume.h. */
void oncd_gate_note_ended(json_t *ended);

/* Looks at them now, after a change of the rules. */
void oncd_gate_resume(void);

/* These bring a live connection to the settings that its profile has now. */

/* In place where NetworkManager can, else by reconnecting. */
void oncd_gate_refresh(const OncdActive *active);

/* A change of secrets needs this: NetworkManager reapplies without them. */
void oncd_gate_reconnect(const OncdActive *active);

/* Only tries in place. The connection must have a device of its own. */
void oncd_gate_reapply(const OncdActive *active, OncdReplyFunc callback, gpointer data);

/* Either function may be NULL. */
typedef struct {
    gboolean (*forbids)(OncdLink link, const char *uuid, gpointer data); /* before each start */
    gboolean (*holds_back)(const char *uuid,
                           gpointer data); /* from connecting by itself, for now */
    gpointer data;
} OncdGateRules;

void oncd_gate_set_rules(const OncdGateRules *rules);
