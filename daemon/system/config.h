/* oncd.conf. */
#pragma once

#include "base/finding.h"

/* The valid settings of the file, which need not exist; the others each get a finding. NULL if the
 * file cannot be read at all. */
GKeyFile *oncd_config_read(const char *path, GPtrArray *findings);
