/* What render and plan share: files taken as a machine's device policy. */
#pragma once

#include "oncctl.h"
#include "state/state.h"

/* Opens the files in the order in which the daemon would read them. */
GPtrArray *oncctl_open_policy(char **files, GError **error);

/* Sorts sources by name. */
void oncctl_sort_policy(GPtrArray *sources);

/* The state that the daemon would want with this device policy. User policy stays as it is. */
OncdState *oncctl_desire(OncdMachine *machine, const GPtrArray *sources, const OncdState *previous);

/* Prints the findings of device policy on standard error; returns whether one is an error. */
gboolean oncctl_complain_of_policy(const OncdState *state);
