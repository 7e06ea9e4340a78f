/* What a program can do, read from telling texts in its file. Distributions choose build options
 * and carry patches back, so a version says little. Safe to call from any thread. */
#pragma once

#include "base/base.h"

typedef struct {
    const char *fact; /* is true if the file holds `text` */
    const char *text;
    const char *witness; /* without this text, as in a build without messages, nothing is known */
} OncdSign;

/* Sets a boolean for each fact that can be known. `signs` is static and ends with {0}, and a
 * witness may be NULL. FALSE if there is no such file, or `path` is NULL. */
gboolean oncd_signs_add(json_t *facts, const char *path, const OncdSign *signs);

/* The path of an installed program, with `root` before it, or NULL. */
char *oncd_find_program(const char *root, const char *name);
