/* Writing files so that a crash or a power cut leaves the old one or the new. */
#pragma once

#include "base/base.h"

/* Replaces `path` atomically and syncs it, making its folder if need be. Does nothing if the file
 * already holds these bytes. A `size` of -1 means a string. */
gboolean oncd_write_file(const char *path, const char *data, gssize size, mode_t mode,
                         GError **error);

/* The steps of that, for many files at once. */

/* Whether a regular file at `path` has these bytes and this mode; 0 is any that shuts others out.
 */
gboolean oncd_file_holds(const char *path, const char *data, gsize size, mode_t mode);

/* A hidden name beside `path`, which NetworkManager and the trust stores pass over. */
char *oncd_staged_path(const char *path);
gboolean oncd_is_staged_name(const char *name);

/* Writes the staged file, without syncing. `reader` is a user who may read it too, or NULL. */
gboolean oncd_stage_file(const char *path, const char *data, gsize size, mode_t mode,
                         const char *reader, GError **error);

/* Syncs one file or folder, or the whole file system that holds it. */
gboolean oncd_sync_path(const char *path, gboolean whole_file_system, GError **error);

gboolean oncd_install_staged(const char *path, GError **error);

/* A file that is not there is no error. */
gboolean oncd_remove_file(const char *path, GError **error);
