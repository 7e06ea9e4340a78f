/* Durable writing of a single file outside a commit. */
#pragma once

#include "onc/base.h"

/* Replaces `path` atomically and syncs it, making its folder if need be. Does nothing if the file
 * already holds these bytes. A `size` of -1 means a string. */
gboolean oncd_write_file(const char *path, const char *data, gssize size, mode_t mode,
                         GError **error);
