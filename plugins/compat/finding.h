/* Plugins may include this header as onc/finding.h too. */
#pragma once

#include "base/finding.h"
