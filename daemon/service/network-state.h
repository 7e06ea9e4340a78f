/* The read-only fields of a network, from what NetworkManager knows. */
#pragma once

#include "nm/nm.h"
#include "state/state.h"

/* Adds them to `fields`. `objects` is NetworkManager's answer to GetManagedObjects, or NULL. */
void oncd_network_state_add(json_t *fields, const OncdNetwork *network, OncdNm *nm,
                            GVariant *objects);
