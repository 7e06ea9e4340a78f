#include "offline.h"

#include <glib/gi18n-lib.h>

#include "policy/desire.h"
#include "system/identify.h"
#include "translate/others.h"

static int
compare_sources(gconstpointer a, gconstpointer b)
{
    return strcmp((*(OncdSource *const *) a)->name, (*(OncdSource *const *) b)->name);
}

void
oncctl_sort_policy(GPtrArray *sources)
{
    g_ptr_array_sort(sources, compare_sources);
}

GPtrArray *
oncctl_open_policy(char **files, GError **error)
{
    g_autoptr(GPtrArray) sources =
        g_ptr_array_new_with_free_func((GDestroyNotify) oncd_source_free);
    g_autoptr(GHashTable) names = g_hash_table_new(g_str_hash, g_str_equal);

    for (gsize i = 0; files[i]; i++) {
        OncdSource *source = oncctl_open(files[i], ONC_ORIGIN_DEVICE_POLICY);

        g_ptr_array_add(sources, source);
        g_clear_pointer(&source->bytes, g_bytes_unref);
        if (!g_hash_table_add(names, source->name)) {
            onc_fail(error, ONC_ERROR_INVALID,
                     _("two files are named %s, which one policy folder cannot hold"),
                     source->name);
            return NULL;
        }
    }
    oncctl_sort_policy(sources);
    return g_steal_pointer(&sources);
}

OncdState *
oncctl_desire(OncdMachine *machine, const GPtrArray *sources, const OncdState *previous)
{
    OncdState *desired;

    oncd_machine_identify(machine);
    oncd_others_refresh(machine, previous);
    desired = oncd_desire(machine, sources, previous);
    ONC_FOREACH (const OncdNetwork, network, previous->networks) {
        if (network->origin == ONC_ORIGIN_USER_POLICY)
            oncd_state_add(desired, oncd_network_copy(network));
    }
    return desired;
}

gboolean
oncctl_complain_of_policy(const OncdState *state)
{
    gboolean refused = FALSE;

    ONC_FOREACH (const OncdSourceRecord, record, state->sources) {
        if (record->origin != ONC_ORIGIN_DEVICE_POLICY)
            continue;
        oncctl_print_findings(stderr, record->name, record->findings);
        refused |= record->status != ONCD_SOURCE_APPLIED;
    }
    return refused;
}
