/* The system's trust store. */
#pragma once

#include "state/state.h"
#include "system/machine.h"

typedef struct {
    const char *anchors; /* the folder for local authorities */
    const char *bundle;  /* what the command makes of all authorities */
    const char *command;
    const char *after_removal; /* an argument that a removal needs, or NULL */
} OncdTrustLayout;

/* NULL if the machine has no store of a known kind. */
const OncdTrustLayout *oncd_trust_layout(const OncdMachine *machine);

/* The system's authorities as PEM; empty if there are none. */
char *oncd_trust_read_system_cas(const OncdMachine *machine);

/* Makes the anchors those of the state. Before it changes one, it records that the store's command
 * is due, so that a crash cannot lose that. */
gboolean oncd_trust_install(const OncdMachine *machine, const OncdState *state, gboolean *changed,
                            GError **error);

/* The command that is due, or NULL. */
GStrv oncd_trust_due_command(const OncdMachine *machine);
void oncd_trust_mark_done(const OncdMachine *machine);
