#include "summary.h"

static void
item_free(gpointer data)
{
    DialogItem *item = data;

    g_ptr_array_unref(item->findings);
    g_free(item);
}

static GPtrArray *
list_items(const GPtrArray *entries, GHashTable *by_path)
{
    GPtrArray *items = g_ptr_array_new_with_free_func(item_free);

    ONC_FOREACH (const OncEntry, entry, entries) {
        DialogItem *item = g_new0(DialogItem, 1);

        item->entry = entry;
        item->findings = g_ptr_array_new();
        item->refused = entry->refused;
        g_ptr_array_add(items, item);
        g_hash_table_insert(by_path, entry->path, item);
    }
    return items;
}

static void
sort_findings(DialogSummary *summary, GHashTable *by_path)
{
    ONC_FOREACH (OncFinding, finding, summary->all_findings) {
        g_autofree char *entry_path = g_strndup(finding->path, strcspn(finding->path, "."));
        DialogItem *item = g_hash_table_lookup(by_path, entry_path);

        g_ptr_array_add(item ? item->findings : summary->findings, finding);
        if (item && finding->severity == ONC_SEVERITY_ERROR)
            item->refused = TRUE;
    }
}

static void
match_networks(DialogSummary *summary)
{
    g_autoptr(GHashTable) by_guid = g_hash_table_new(g_str_hash, g_str_equal);
    json_t *network;
    size_t i;

    json_array_foreach (json_object_get(summary->report, "networks"), i, network)
        g_hash_table_insert(by_guid, (gpointer) onc_json_string(network, "guid"), network);
    ONC_FOREACH (DialogItem, item, summary->networks) {
        const char *state;

        item->status = item->entry->guid ? g_hash_table_lookup(by_guid, item->entry->guid) : NULL;
        state = onc_json_string(item->status, "state");
        item->refused |= g_strcmp0(state, "refused") == 0 || g_strcmp0(state, "stale") == 0;
    }
}

DialogSummary *
dialog_summary_new(const OncDocument *document, json_t *report)
{
    const json_t *source = json_array_get(json_object_get(report, "sources"), 0);
    g_autoptr(GHashTable) by_path = g_hash_table_new(g_str_hash, g_str_equal);
    DialogSummary *summary = g_new0(DialogSummary, 1);

    summary->report = json_incref(report);
    summary->all_findings = onc_findings_from_json(json_object_get(source, "findings"));
    summary->findings = g_ptr_array_new();
    summary->networks = list_items(document->networks, by_path);
    summary->certificates = list_items(document->certificates, by_path);
    summary->refused = g_strcmp0(onc_json_string(source, "state"), "refused") == 0;
    summary->partial = g_strcmp0(onc_json_string(source, "state"), "partial") == 0;
    sort_findings(summary, by_path);
    match_networks(summary);
    return summary;
}

void
dialog_summary_free(DialogSummary *summary)
{
    g_ptr_array_unref(summary->certificates);
    g_ptr_array_unref(summary->networks);
    g_ptr_array_unref(summary->findings);
    g_ptr_array_unref(summary->all_findings);
    json_decref(summary->report);
    g_free(summary);
}

static void
drop_items(GPtrArray *items, GHashTable *entries)
{
    for (guint i = items->len; i-- > 0;) {
        if (g_hash_table_contains(entries, ((DialogItem *) items->pdata[i])->entry))
            g_ptr_array_remove_index(items, i);
    }
}

void
dialog_summary_drop_left_out(DialogSummary *summary, const Offered *file)
{
    g_autoptr(GHashTable) left_out = offered_list_left_out(file);

    drop_items(summary->networks, left_out);
    drop_items(summary->certificates, left_out);
}

gboolean
dialog_item_needs_username(const DialogItem *item)
{
    return !item->refused && onc_findings_find(item->findings, "identity-needed");
}

gboolean
dialog_item_needs_password(const DialogItem *item)
{
    /* A key that all users of a network share is not the password of an account. */
    ONC_FOREACH (const OncFinding, finding, item->findings) {
        if (g_str_equal(finding->code, "password-needed") &&
            g_str_has_suffix(finding->path, ".Password"))
            return !item->refused;
    }
    return FALSE;
}
