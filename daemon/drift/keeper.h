/* Carries what users chose from their edits into the state, and through each pass. */
#pragma once

#include "state/state.h"

/* Adds the user's part of an edit to the network's settings and to its present version. Returns
 * `installed` with that part. */
NMConnection *oncd_keeper_take_edit(const json_t *global, OncdNetwork *network,
                                    NMConnection *installed, NMConnection *edited);

/* Returns whether policy lets the network stay deleted. */
gboolean oncd_keeper_take_deletion(OncdNetwork *network);

/* In the amend hook. */
void oncd_keeper_amend(OncdState *desired);

/* Goes back to policy's values and undoes a deletion. Returns whether there was anything to do. */
gboolean oncd_keeper_forget(OncdNetwork *network);
