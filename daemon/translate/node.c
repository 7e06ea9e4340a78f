/* A plugin's view of a network, which keeps account of the fields that it reads. */

#include <glib/gi18n-lib.h>

#include "translate/job.h"
#include "translate/merge.h"

struct OncdNode {
    OncdJob *job;
    const OncType *type;
    json_t *object;
    char *path;
    GHashTable *used;    /* of OncField */
    GHashTable *covered; /* of OncField: named in a finding, with all that is inside */
};

static OncdNode *
node_for(OncdJob *job, const OncType *type, json_t *object, char *path)
{
    OncdNode *node = g_hash_table_lookup(job->nodes, object);

    if (node) {
        g_free(path);
        return node;
    }
    node = g_new0(OncdNode, 1);
    node->job = job;
    node->type = type;
    node->object = object;
    node->path = path;
    node->used = g_hash_table_new(NULL, NULL);
    node->covered = g_hash_table_new(NULL, NULL);
    g_hash_table_insert(job->nodes, object, node);
    return node;
}

OncdNode *
oncd_node_new_root(OncdJob *job)
{
    return node_for(job, &onc_type_network, job->draft->network, g_strdup(""));
}

void
oncd_node_free(gpointer data)
{
    OncdNode *node = data;

    g_free(node->path);
    g_hash_table_unref(node->used);
    g_hash_table_unref(node->covered);
    g_free(node);
}

/* Marks a field and gives its value. A field that the type lacks is absent, so that shared code can
 * ask any object. */
static json_t *
use(OncdNode *node, const char *key, const OncField **field)
{
    *field = node ? onc_type_field(node->type, key) : NULL;
    if (!*field)
        return NULL;
    g_hash_table_add(node->used, (gpointer) *field);
    return json_object_get(node->object, key);
}

static const char *
default_of(const OncField *field)
{
    return field ? field->fallback : NULL;
}

OncdNode *
oncd_node_object(OncdNode *node, const char *key)
{
    const OncField *field;
    json_t *value = use(node, key, &field);

    if (!json_is_object(value))
        return NULL;
    return node_for(node->job, field->type, value, onc_path_join(node->path, key));
}

const char *
oncd_node_string(OncdNode *node, const char *key)
{
    const OncField *field;
    const json_t *value = use(node, key, &field);

    return value ? json_string_value(value) : default_of(field);
}

gboolean
oncd_node_bool(OncdNode *node, const char *key)
{
    const OncField *field;
    const json_t *value = use(node, key, &field);

    return value ? json_is_true(value) : g_strcmp0(default_of(field), "true") == 0;
}

gint64
oncd_node_int(OncdNode *node, const char *key)
{
    const OncField *field;
    const json_t *value = use(node, key, &field);

    if (value || !default_of(field))
        return json_integer_value(value);
    return g_ascii_strtoll(default_of(field), NULL, 10);
}

static gpointer *
allocate_array(OncdNode *node, const json_t *array)
{
    static gpointer empty[1];
    gpointer *items;

    if (json_array_size(array) == 0)
        return empty;
    items = g_new0(gpointer, json_array_size(array) + 1);
    g_ptr_array_add(node->job->allocations, items);
    return items;
}

const char *const *
oncd_node_strings(OncdNode *node, const char *key)
{
    const OncField *field;
    const json_t *array = use(node, key, &field);
    const char **strings = (const char **) allocate_array(node, array);

    for (size_t i = 0; i < json_array_size(array); i++)
        strings[i] = json_string_value(json_array_get(array, i));
    return strings;
}

OncdNode *const *
oncd_node_objects(OncdNode *node, const char *key)
{
    const OncField *field;
    const json_t *array = use(node, key, &field);
    OncdNode **nodes = (OncdNode **) allocate_array(node, array);

    for (size_t i = 0; i < json_array_size(array); i++) {
        g_autofree char *element = g_strdup_printf("%s[%zu]", key, i);

        nodes[i] = node_for(node->job, field->type, json_array_get(array, i),
                            onc_path_join(node->path, element));
    }
    return nodes;
}

gboolean
oncd_node_has(OncdNode *node, const char *key)
{
    return node && json_object_get(node->object, key);
}

gboolean
oncd_node_is_editable(OncdNode *node, const char *key)
{
    return node && (node->job->draft->origin == ONC_ORIGIN_IMPORT ||
                    oncd_merge_is_editable(node->type, node->object, key));
}

const OncdCertificate *
oncd_node_client_certificate(OncdNode *node)
{
    if (!node)
        return NULL;
    for (const OncField *field = node->type->fields; field->name; field++) {
        if (!g_str_has_prefix(field->name, "ClientCert"))
            continue;
        g_hash_table_add(node->used, (gpointer) field);
        g_hash_table_add(node->covered, (gpointer) field);
    }
    return g_hash_table_lookup(node->job->draft->clients, node->path);
}

G_GNUC_PRINTF(5, 0)
static void
report(OncdNode *node, const char *key, OncSeverity severity, const char *code, const char *format,
       va_list args)
{
    const OncdDraft *draft = node->job->draft;
    g_autofree char *path = onc_path_join(node->path, key);
    /* A finding may name an element, as in "NameServers[2]". */
    g_autofree char *name = key ? g_strndup(key, strcspn(key, "[")) : NULL;
    const OncField *field = name ? onc_type_field(node->type, name) : NULL;

    if (field) {
        g_hash_table_add(node->used, (gpointer) field);
        g_hash_table_add(node->covered, (gpointer) field);
    }
    if (severity == ONC_SEVERITY_ERROR)
        node->job->verdict = ONCD_VERDICT_REFUSED;
    onc_findings_addv(draft->findings, severity, code, path, draft->entry->name, format, args);
}

void
oncd_node_report(OncdNode *node, const char *key, OncSeverity severity, const char *code,
                 const char *format, ...)
{
    va_list args;

    g_return_if_fail(node);
    va_start(args, format);
    report(node, key, severity, code, format, args);
    va_end(args);
}

gboolean
oncd_node_refuse(OncdNode *node, const char *key, const char *code, const char *format, ...)
{
    va_list args;

    g_return_val_if_fail(node, FALSE);
    va_start(args, format);
    report(node, key, ONC_SEVERITY_ERROR, code, format, args);
    va_end(args);
    return FALSE;
}

gboolean
oncd_node_wait(OncdNode *node, const char *key, const char *code, const char *format, ...)
{
    va_list args;

    g_return_val_if_fail(node, FALSE);
    va_start(args, format);
    report(node, key, ONC_SEVERITY_WARNING, code, format, args);
    va_end(args);
    node->job->verdict = MAX(node->job->verdict, ONCD_VERDICT_WAITING);
    return FALSE;
}

static gboolean
says_nothing(const OncField *field, const json_t *value)
{
    g_autofree char *text = NULL;

    if (json_is_array(value) || json_is_object(value))
        return json_array_size(value) + json_object_size(value) == 0;
    if (!field->fallback)
        return FALSE;
    text = json_is_string(value) ? g_strdup(json_string_value(value)) : onc_json_dump(value, 0);
    return g_str_equal(text, field->fallback);
}

static void
report_unused_field(OncdNode *node, const OncField *field, const json_t *value)
{
    if (says_nothing(field, value))
        oncd_node_report(node, field->name, ONC_SEVERITY_INFO, "not-applied",
                         _("this field has no effect here; it can be left out"));
    else if (field->flags & ONC_FIELD_SERVER_CHECK)
        oncd_node_refuse(node, field->name, "server-check-not-applied",
                         _("this check of the server cannot be applied here; use another, or "
                           "remove it if the network is safe without it"));
    else
        oncd_node_report(node, field->name, ONC_SEVERITY_WARNING, "not-applied",
                         _("this field cannot be applied here; the network is set up without it"));
}

void
oncd_node_report_unused(OncdNode *node)
{
    const char *key;
    json_t *value;

    json_object_foreach (node->object, key, value) {
        const OncField *field = onc_type_field(node->type, key);

        if (!field || g_str_equal(key, "Recommended") ||
            g_hash_table_contains(node->covered, field))
            continue;
        if (!g_hash_table_contains(node->used, field)) {
            report_unused_field(node, field, value);
        } else if (json_is_object(value)) {
            oncd_node_report_unused(oncd_node_object(node, key));
        } else if (field->kind == ONC_KIND_OBJECT) {
            for (OncdNode *const *element = oncd_node_objects(node, key); *element; element++)
                oncd_node_report_unused(*element);
        }
    }
}
