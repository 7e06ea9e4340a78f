/* Keeping secrets out of the daemon's spent memory. */
#pragma once

void oncd_wipe_init(void);

/* Wipes the stack below the caller. */
void oncd_wipe_stack(void);

/* Gives free memory back to the system. */
void oncd_wipe_return_memory(void);
