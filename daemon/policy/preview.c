/* What a document would give, for checks that need no daemon. */

#include "policy/desire.h"
#include "policy/import.h"

/* Stands in where the machine knows no user. */
#define SOME_USER "user"

static const char *
first_user(const OncdMachine *machine)
{
    GHashTableIter iter;
    gpointer name = NULL;

    g_hash_table_iter_init(&iter, machine->users);
    return g_hash_table_iter_next(&iter, &name, NULL) ? name : NULL;
}

OncdState *
oncd_desire_preview(const OncdMachine *machine, OncDocument *document, OncOrigin origin,
                    const char *name)
{
    g_autoptr(OncdState) empty = oncd_state_new();
    g_autoptr(GPtrArray) sources = g_ptr_array_new();
    g_autoptr(GHashTable) users = g_hash_table_new(g_str_hash, g_str_equal);
    OncdUser stand_in = {.name = (char *) SOME_USER, .gets_policy = TRUE};
    OncdMachine with_user = *machine;
    g_autoptr(OncdSource) source = NULL;

    if (!first_user(machine)) {
        g_hash_table_insert(users, stand_in.name, &stand_in);
        with_user.users = users;
    }
    source =
        oncd_source_new(name, origin, origin == ONC_ORIGIN_IMPORT ? first_user(&with_user) : NULL);
    source->document = onc_document_ref(document);

    if (origin == ONC_ORIGIN_IMPORT) {
        const OncdImport import = {.source = source};

        return oncd_import_apply(&with_user, &import, empty);
    }
    g_ptr_array_add(sources, source);
    return oncd_desire(&with_user, sources, empty);
}
