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

/* Ends a connection. NetworkManager takes that as a wish never to start it by itself again, so one
 * that used to is noted for oncd_ledger_resume(). `profile` may be NULL. */
void oncd_ledger_drop(OncdLedger *ledger, const OncdActive *active, NMConnection *profile);

/* Starts the dropped connections that are allowed again and whose device is free. */
void oncd_ledger_resume(OncdLedger *ledger);

/* For when NetworkManager has gone, and its memory of dropped connections with it. */
void oncd_ledger_forget_dropped(OncdLedger *ledger);
