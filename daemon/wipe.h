/* Keeping secrets out of the daemon's spent memory. */
#pragma once

void oncd_wipe_init(void);

/* Wipes the stack below the caller, and gives free memory back to the system. */
void oncd_wipe_leftovers(void);
