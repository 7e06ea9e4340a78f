/* The dialog's window, which leads from a file to its import. */
#pragma once

#include <glib.h>

/* Runs until the window is closed. Returns whether all of the file was imported. A thread may
 * still be at work then, so the process must end without running exit handlers. */
gboolean dialog_run(const char *path);
