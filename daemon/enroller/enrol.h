/* The operation "enrol", from making the key to storing the pair. */
#pragma once

#include "enroller/folder.h"
#include "enroller/job.h"

/* Fills in `result`, but for a failure's status, cause and message. */
gboolean enroller_enrol(const EnrollerJob *job, EnrollerFolder *folder, json_t *result,
                        GError **error);

/* Whether the key of a pair or a request signs. If not, the error is ENROLLER_ERROR_KEY_LOST only
 * if it never will again. */
gboolean enroller_check_key(const json_t *record, GError **error);
