/* Connecting to what was imported. */
#pragma once

#include "widgets.h"

/* Gives the row a Connect button, which is returned, and keeps it up to date. `uuids` are the
 * network's profiles. */
GtkWidget *dialog_row_add_connect(const DialogRow *row, const json_t *uuids);
