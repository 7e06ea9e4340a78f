/* The plugins, loaded on first use from the folder that holds the core library. */
#pragma once

#include "oncd-plugin.h"

/* Ends with NULL. */
const OncdPlugin *const *oncd_plugins_list(void);

/* `type` is as in OncdPlugin.types. NULL if no plugin has it. */
const OncdPlugin *oncd_plugins_find(const char *type);
