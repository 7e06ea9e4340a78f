/* What the installed programs can do. It is read from files before each pass, so it must be cheap,
 * and it starts no program. `root` is "" for the running system. */
#pragma once

#include "base/base.h"

/* An object with the members "vpn" and "supplicant". */
json_t *oncd_facts_gather(const char *root);

/* Each of these says which members it adds. One that cannot be known is left out. */
void oncd_facts_add_vpn(json_t *facts, const char *root);
void oncd_facts_add_supplicant(json_t *facts, const char *root);
