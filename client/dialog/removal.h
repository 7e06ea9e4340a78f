/* The job that asks before it removes an import or an added certificate. */
#pragma once

#include "window.h"

/* `item` is a network, a certificate or a client certificate of the status. */
void dialog_removal_begin(DialogWindow *window, json_t *item, const char *name);
