/* The list of commands. */
#pragma once

#include "oncctl.h"

/* NULL if there is none of this name. */
const OncctlCommand *oncctl_find_command(const char *name);

void oncctl_print_commands(FILE *stream);
