/* What the status says of a network that waits. */
#pragma once

#include "base/base.h"

gboolean session_waits_for_certificate(const json_t *network);

/* Where the user can get that certificate. NULL unless it is a web page, since a file must not
 * choose which program is started. */
const char *session_enrollment_uri(const json_t *network);
