/* Carries what users chose from their edits into the state, and through each pass. */
#pragma once

#include "engine/engine.h"

typedef struct OncdKeeper OncdKeeper;

OncdKeeper *oncd_keeper_new(OncdEngine *engine);
void oncd_keeper_free(OncdKeeper *keeper);

/* First, in each prepare hook. */
void oncd_keeper_begin(OncdKeeper *keeper);

/* Adds the user's part of an edit to the network's settings and to its present version. Returns
 * `installed` with that part. */
NMConnection *oncd_keeper_take_edit(OncdKeeper *keeper, OncdNetwork *network,
                                    NMConnection *installed, NMConnection *edited);

/* Returns whether policy lets the network stay deleted. */
gboolean oncd_keeper_take_deletion(OncdNetwork *network);

/* In the amend hook. */
void oncd_keeper_amend(OncdKeeper *keeper, OncdState *desired);

/* Goes back to policy's values and undoes a deletion. Returns whether there was anything to do. */
gboolean oncd_keeper_forget(OncdNetwork *network);
