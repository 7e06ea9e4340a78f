/* Whether a Wi-Fi network of policy is in range. This wakes the daemon when access points come
 * and go, so it exists only while a restriction depends on it. */
#pragma once

#include "engine/engine.h"

typedef struct OncdRange OncdRange;

/* `callback` runs when the answer may have changed. */
OncdRange *oncd_range_new(OncdEngine *engine, void (*callback)(gpointer data), gpointer data);
void oncd_range_free(OncdRange *range);

/* Whether a network may be counted. */
typedef gboolean (*OncdRangeFilter)(const OncdNetwork *network, gpointer data);

/* The UUID of the best profile that fits an access point which NetworkManager sees, or NULL.
 * Blocks like oncd_bus_call_sync(). */
char *oncd_range_find(OncdRange *range, OncdRangeFilter filter, gpointer data);

/* NetworkManager all but stops scanning while it is connected. This asks it to scan every so many
 * seconds; 0 ends that. */
void oncd_range_keep_scanning(OncdRange *range, guint seconds);
