/* The profiles in NetworkManager that are not policy's. Imports are among them. */
#pragma once

#include "engine/engine.h"

typedef struct {
    char *path;
    char *filename; /* "" if it has none */
    NMSettingsConnectionFlags flags;
    NMConnection *settings; /* without secrets */
} OncdForeign;

typedef struct OncdInventory OncdInventory;

/* `callback`, which may be NULL, runs whenever a profile comes, changes or goes. */
OncdInventory *oncd_inventory_new(OncdEngine *engine, void (*callback)(gpointer data),
                                  gpointer data);
void oncd_inventory_free(OncdInventory *inventory);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdInventory, oncd_inventory_free)

/* Of OncdForeign, borrowed until the next call. NULL if NetworkManager does not answer. Asks only
 * for what has changed, and blocks like oncd_bus_call_sync(). */
const GPtrArray *oncd_inventory_list(OncdInventory *inventory);

/* Makes the next list ask for this profile again: for a change that the caller has just made. */
void oncd_inventory_invalidate(OncdInventory *inventory, const char *path);

const OncdForeign *oncd_inventory_find(const GPtrArray *list, const char *uuid);
