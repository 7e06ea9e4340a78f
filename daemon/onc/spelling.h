/* Telling what was meant by a name that is nearly right. */
#pragma once

#include <glib.h>

/* Finds the nearest of some names: start with {typed}, then offer each. */
typedef struct {
    const char *typed;
    const char *best; /* NULL while nothing is near */
    guint distance;
} OncSpelling;

/* Case and punctuation do not count. Returns whether `name` is near, be it the best or not. */
gboolean onc_spelling_offer(OncSpelling *spelling, const char *name);

/* Whether a name holds the telling part of the name of some server check. */
gboolean onc_spelling_hints_at_server_check(const char *typed);
