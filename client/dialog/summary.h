/* What a file holds and what becomes of it, sorted by entry. */
#pragma once

#include "../offered.h"

typedef struct {
    const OncEntry *entry;
    const json_t *status; /* the network in the report, or NULL */
    GPtrArray *findings;
    gboolean refused;
} DialogItem;

typedef struct {
    json_t *report;
    GPtrArray *all_findings;
    GPtrArray *findings;     /* those about no single entry */
    GPtrArray *networks;     /* of DialogItem */
    GPtrArray *certificates; /* of DialogItem */
    gboolean refused;        /* nothing can be, or was, imported */
    gboolean partial;
} DialogSummary;

/* `report` is a preview or the result of an import. The document must outlive the summary. */
DialogSummary *dialog_summary_new(const OncDocument *document, json_t *report);
void dialog_summary_free(DialogSummary *summary);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(DialogSummary, dialog_summary_free)

/* Takes out the items that the user has left out. */
void dialog_summary_drop_left_out(DialogSummary *summary, const Offered *file);

/* Whether the item is a network that the user name, or the password, would go into. */
gboolean dialog_item_needs_username(const DialogItem *item);
gboolean dialog_item_needs_password(const DialogItem *item);
