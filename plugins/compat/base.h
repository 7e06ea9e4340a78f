/* Plugins may include this header as onc/base.h too. */
#pragma once

#include "base/base.h"
