/* What policy and imports both record of a file besides its networks. */
#pragma once

#include "policy/source.h"
#include "state/state.h"

/* A record with the document's own findings. */
OncdSourceRecord *oncd_record_source(OncdState *state, const OncdSource *source);

/* Gives the record's findings their places in the source, and sets its status from them. */
void oncd_record_outcome(OncdSourceRecord *record, const OncdSource *source,
                         gboolean something_applied);

/* Says why a certificate of the source has no effect, for each of which that is so. */
void oncd_record_idle_certificates(const OncdSource *source, gboolean may_trust,
                                   GPtrArray *findings);

/* Adds a usable certificate to the state. */
void oncd_record_certificate(OncdState *state, const OncdSource *source, const OncEntry *entry,
                             gboolean may_trust);

/* Whether the entry is an authority that asks to be trusted for the Web by the whole system. */
gboolean oncd_entry_wants_web_trust(const OncEntry *entry);
