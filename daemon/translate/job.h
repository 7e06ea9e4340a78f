/* The core's side of the plugin interface. */
#pragma once

#include "onc/schema.h"
#include "state/state.h"
#include "translate/draft.h"

struct OncdJob {
    OncdDraft *draft;
    const json_t *kept; /* by the version before */
    OncdVersion *version;
    OncdVerdict verdict;
    GPtrArray *profiles;    /* of NMConnection */
    GHashTable *nodes;      /* by their JSON objects */
    GPtrArray *allocations; /* the arrays handed to the plugin */
    const json_t *global;
};

/* Has the network's plugin translate a draft, adding to the draft's findings. Only a verdict of
 * READY fills `version`. */
OncdVerdict oncd_job_run(OncdDraft *draft, const json_t *kept, OncdVersion *version);

/* The certificate that a reference of the draft names, or NULL. */
const OncEntry *oncd_draft_certificate(const OncdDraft *draft, const char *guid);

OncdNode *oncd_node_new_root(OncdJob *job);
void oncd_node_free(gpointer data);
void oncd_node_report_unused(OncdNode *node);
