/* Reading input that may be large, secret or not a file at all. */
#pragma once

#include "base/base.h"

#define ONC_MAX_FILE_SIZE ((gsize) 16 * 1024 * 1024)

typedef enum {
    ONC_FILE_ANY_OWNER,
    /* Nobody but root (or the user running this program) can change the file or any folder or
     * link on the way to it. */
    ONC_FILE_ROOT_WRITES,
    /* The same, and nobody else can read the file. */
    ONC_FILE_ROOT_READS,
} OncFileTrust;

/* Reads a regular file of at most ONC_MAX_FILE_SIZE without ever blocking on a pipe or a device.
 * The bytes are followed by a NUL and are wiped when freed. System errors are G_FILE_ERROR. */
GBytes *onc_file_read(const char *path, OncFileTrust trust, GError **error);

/* The same for any open descriptor, such as standard input. */
GBytes *onc_file_read_fd(int fd, GError **error);

/* Applies the ONC_FILE_ROOT_WRITES rule to a file or a folder. */
gboolean onc_file_check_writers(const char *path, GError **error);

/* Whether a user outside root's group can reach the file and read it. */
gboolean onc_file_is_exposed(const char *path);

/* The names in a folder in byte order, without dot files and editors' or package managers'
 * leftovers. `suffix` may be NULL. A missing folder is empty. */
GStrv onc_file_list(const char *folder, const char *suffix, GError **error);
gboolean onc_file_is_leftover(const char *name);
