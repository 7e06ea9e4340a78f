/* The read-only fields of a network, from what NetworkManager knows. */
#pragma once

#include "bus/nm.h"
#include "policy/state.h"

/* Adds them to `fields`. `objects` is NetworkManager's answer to GetManagedObjects, or NULL. */
void oncd_network_state_add(json_t *fields, const OncdNetwork *network, OncdNm *nm,
                            GVariant *objects);
