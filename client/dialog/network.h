/* The job that shows one installed network, asks for what it lacks, and connects it. */
#pragma once

#include "window.h"

void dialog_network_begin(DialogWindow *window, const char *guid);
