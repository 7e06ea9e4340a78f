/* The job that leads from a file to its import. */
#pragma once

#include "window.h"

/* The window has succeeded once all that the user chose is imported. */
void dialog_import_begin(DialogWindow *window, const char *path);
