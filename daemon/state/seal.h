/* Secrets that no installed profile holds are kept in the state under the machine's own key, so
 * that a copy of the state file, in a bug report say, does not give them away. */
#pragma once

#include "system/machine.h"

#define ONCD_SEAL_KEY_SIZE 32

/* NULL if the machine has no key. The same bytes always give the same result. */
GBytes *oncd_seal_bytes(const OncdMachine *machine, GBytes *clear);

/* NULL if `sealed` is damaged, or was made with another key. */
GBytes *oncd_unseal_bytes(const OncdMachine *machine, const void *sealed, gsize length);

/* The same between JSON and base64 text, which may be NULL. */
char *oncd_seal(const OncdMachine *machine, const json_t *value);
json_t *oncd_unseal(const OncdMachine *machine, const char *sealed);
