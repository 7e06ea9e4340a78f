/* What each policy file says in this pass: its present content or, where that cannot be read, the
 * last content that could. */
#pragma once

#include "policy/source.h"

/* The members of a source record's removals. A GUID is false there if it was another file's. */
#define ONCD_REMOVED_NETWORKS "networks"
#define ONCD_REMOVED_CERTIFICATES "certificates"

typedef struct {
    const OncdSource *source;
    OncdSourceRecord *record;
    const OncdState *previous;
    const OncdSourceRecord *before; /* its record there, or NULL */
    OncdInput *baseline;            /* what it says beyond this is new; may be NULL */
    const GPtrArray *all;           /* the readings of this pass */
    const OncDocument *document; /* refused only if there is no earlier content to go by either */
    OncdSource *vanished;        /* the source, if it stands for a file that is gone */
    gboolean something_applied;
} OncdReading;

/* In the order of precedence. Gives `state` its source records and its restrictions. */
GPtrArray *oncd_readings_new(const GPtrArray *sources, const OncdState *previous, OncdState *state);

/* Whether the entries are those of earlier content. */
gboolean oncd_reading_is_held(const OncdReading *reading);

/* Whether something may be missing from these entries of the document only through a fault: the
 * file cannot be read, or an entry has lost its GUID. */
gboolean oncd_entries_are_incomplete(const OncDocument *document, const GPtrArray *entries);
