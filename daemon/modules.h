/* The daemon's modules, in the order in which they start and their hooks run. */
#pragma once

#include "engine/engine.h"

/* Ends with NULL. */
extern const OncdModule *const oncd_modules[];
