/* The list of the user's imports, the managed networks and the added certificates. */
#pragma once

#include "window.h"

void dialog_overview_begin(DialogWindow *window);
