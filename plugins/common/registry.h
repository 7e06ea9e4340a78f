/* The plugins, loaded on first use from the folder that holds the core library. */
#pragma once

#include "oncd-plugin.h"

/* Ends with NULL. Plugins can add to the schema, so a program calls this before it reads that. */
const OncdPlugin *const *oncd_plugins_list(void);

/* These give NULL if there is none. `vpn_type` is NULL unless `type` is "VPN". */
const OncdPlugin *oncd_plugins_find(const char *type, const char *vpn_type);
const OncdPlugin *oncd_plugins_find_claimant(NMConnection *profile);
