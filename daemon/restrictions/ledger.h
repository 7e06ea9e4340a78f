/* What restrictions change in profiles that are not oncd's, and how it is undone. Each change is
 * on disk before it is made, so that a crash cannot make it permanent. */
#pragma once

#include "restrictions/inventory.h"
#include "restrictions/rules.h"

typedef struct OncdLedger OncdLedger;

OncdLedger *oncd_ledger_open(OncdEngine *engine);
void oncd_ledger_free(OncdLedger *ledger);

/* Whether there is nothing to undo. */
gboolean oncd_ledger_is_empty(const OncdLedger *ledger);

/* Turns autoconnect off for the Wi-Fi and cellular profiles of the inventory, in memory only. */
void oncd_ledger_hold_autoconnect(OncdLedger *ledger, OncdInventory *inventory);

/* Turns it on again. */
void oncd_ledger_release_autoconnect(OncdLedger *ledger, OncdInventory *inventory);

/* For imports whose keyfiles oncd has replaced or removed: the copy in memory would hide that.
 * `inventory` may be NULL. */
void oncd_ledger_discard(OncdLedger *ledger, OncdInventory *inventory, GHashTable *uuids);

gboolean oncd_ledger_holds(const OncdLedger *ledger, const char *uuid);
