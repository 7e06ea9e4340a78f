/* Secrets that no installed profile holds are kept in the state under the machine's own key, so
 * that a copy of the state file, in a bug report say, does not give them away. */
#pragma once

#include "system/machine.h"

#define ONCD_SEAL_KEY_SIZE 32

/* Base64 text. NULL if the machine has no key. */
char *oncd_seal(const OncdMachine *machine, const json_t *value);

/* NULL if `sealed` is NULL or damaged, or was made with another key. */
json_t *oncd_unseal(const OncdMachine *machine, const char *sealed);
