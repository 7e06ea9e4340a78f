/* The job that leads from a file to its import. */
#pragma once

#include "window.h"

/* The window has succeeded once all that the user chose is imported. `waiting` is the GUID of the
 * network for which the file was chosen as its certificate, or NULL. */
void dialog_import_begin(DialogWindow *window, const char *path, const char *waiting);
