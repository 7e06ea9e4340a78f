/* Which provisioning profiles are in force, and what each asks for. See state/provision.h. */
#pragma once

#include "policy/reading.h"

/* Gives `state` those of policy and of earlier imports. It must have its certificates' removals. */
void oncd_provisioning_settle(const OncdMachine *machine, const GPtrArray *readings,
                              const OncdState *previous, OncdState *state);

/* Returns whether the import has changed anything. */
gboolean oncd_provisioning_import(const OncdMachine *machine, const OncdSource *source,
                                  OncdState *state, GPtrArray *findings);

/* An imported profile goes with the last network of its file, unless another network uses it.
 * `in_use` has the oncd_owner_key() of each file that is not spent, and gains those that stay. */
void oncd_provisioning_drop_spent(OncdState *state, GHashTable *in_use);
