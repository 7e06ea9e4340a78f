/* Where each value of a JSON text stands, so that a finding's path gives its line and column. An
 * outline holds none of the text. */
#pragma once

#include "base/finding.h"

typedef struct OncOutline OncOutline;

OncOutline *onc_outline_new(void);
void onc_outline_free(OncOutline *self);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncOutline, onc_outline_free)

/* For the parser, in the order of the text. A value begins at `at`, which for a member is its name;
 * `name` is NULL for any other. It ends after the values within it have ended. */
void onc_outline_begin(OncOutline *self, const char *text, const char *at, const char *name);
void onc_outline_end(OncOutline *self);

/* From now on, paths start inside this member of the root. */
void onc_outline_enter(OncOutline *self, const char *name);

/* Gives each finding that has no line yet the place of its path. If the text lacks that, such as a
 * missing field, it is the place of the nearest value around it. `self` may be NULL. */
void onc_outline_locate(const OncOutline *self, GPtrArray *findings);
