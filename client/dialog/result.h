/* The page that says what an import did. */
#pragma once

#include "widgets.h"

/* Also explains a file of which nothing can be imported. `first_button` is set to the first
 * Connect button, or to NULL. */
GtkWidget *dialog_result_new(const DialogSummary *summary, GtkWidget **first_button);
