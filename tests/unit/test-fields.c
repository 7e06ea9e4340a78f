/* Holds docs/fields.md against the schema. */
#include "onc/schema.h"

static char beyond_onc[] = "**Beyond ONC**";

/* Both tables lead from a field's name to that mark, or to NULL. */
static void
collect_fields(const OncType *type, GHashTable *names)
{
    for (const OncField *field = type->fields; field->name; field++) {
        /* One row covers Recommended wherever it occurs. */
        gboolean everywhere = g_str_equal(field->name, "Recommended");

        g_hash_table_insert(names,
                            g_strdup_printf("%s.%s", everywhere ? "*" : type->name, field->name),
                            field->flags & ONC_FIELD_EXTENSION ? beyond_onc : NULL);
        if (field->type)
            collect_fields(field->type, names);
    }
}

/* A row's first cell is like "`Type.First`, `.Second`". */
static void
collect_row(const char *line, GHashTable *names)
{
    static const char *const fits[] = {"exact", "approximate", "no", "state", NULL};
    g_auto(GStrv) cells = g_strsplit(line, "|", 0);
    g_auto(GStrv) parts = g_strsplit(cells[1], "`", 0);
    const char *full = "";

    g_assert_cmpuint(g_strv_length(cells), ==, 5);
    g_assert_true(g_strv_contains(fits, g_strstrip(cells[2])));
    g_assert_cmpstr(g_strstrip(cells[3]), !=, "");
    for (guint i = 1; i < g_strv_length(parts); i += 2) {
        const char *field = strchr(parts[i], '.');

        g_assert_nonnull(field);
        full = field == parts[i] ? full : parts[i];
        if (!g_hash_table_insert(names,
                                 g_strdup_printf("%.*s%s", (int) strcspn(full, "."), full, field),
                                 g_str_has_prefix(cells[3], beyond_onc) ? beyond_onc : NULL))
            g_test_fail_printf("%s has two rows", parts[i]);
    }
}

static void
report_missing(GHashTable *wanted, GHashTable *present, const char *place)
{
    GHashTableIter iter;
    gpointer name, mark;

    g_hash_table_iter_init(&iter, wanted);
    while (g_hash_table_iter_next(&iter, &name, &mark)) {
        if (!g_hash_table_contains(present, name)) {
            g_test_message("%s is missing from %s", (char *) name, place);
            g_test_fail();
        } else if (mark != g_hash_table_lookup(present, name)) {
            g_test_fail_printf("%s is beyond ONC in only one of the two", (char *) name);
        }
    }
}

static void
test_table_has_every_field(void)
{
    g_autoptr(GHashTable) schema = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GHashTable) table = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autofree char *path = g_test_build_filename(G_TEST_DIST, "docs", "fields.md", NULL);
    g_autofree char *text = NULL;

    g_assert_true(g_file_get_contents(path, &text, NULL, NULL));
    g_auto(GStrv) lines = g_strsplit(text, "\n", 0);
    for (char **line = lines; *line && !g_str_has_prefix(*line, "## "); line++) {
        if (g_str_has_prefix(*line, "| `"))
            collect_row(*line, table);
    }
    collect_fields(&onc_type_document, schema);
    collect_fields(&onc_type_envelope, schema);
    report_missing(schema, table, "docs/fields.md");
    report_missing(table, schema, "the schema");
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/fields/table-has-every-field", test_table_has_every_field);
    return g_test_run();
}
