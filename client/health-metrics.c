/* A report of health in Prometheus' text format, which is never translated. */
#include <stdio.h>

#include "health.h"

#define MAX_LABEL_SIZE 128

/* A gauge with a series for each item of one of the report's lists. */
typedef struct {
    const char *name;
    const char *help;
    const char *list;
    const char *labels[9]; /* members of an item */
    gint64 (*value)(const json_t *item);
} Gauge;

static gint64
one(const json_t *problem)
{
    return 1;
}

static gint64
is_connected(const json_t *network)
{
    return onc_json_bool(network, "connected");
}

static const Gauge gauges[] = {
    {"oncd_problem_info",
     "A problem, by what it concerns.",
     "problems",
     {"kind", "cause", "name", "guid", "file", "subject", "fingerprint", "user"},
     one},
    {"oncd_network_connected",
     "Whether the network is connected.",
     "networks",
     {"name", "guid", "user"},
     is_connected},
    {"oncd_certificate_expiry_timestamp_seconds",
     "When a certificate in use expires, as a Unix time.",
     "certificates",
     {"subject", "fingerprint", "role", "user"},
     health_expiry_of},
};

/* A long value is cut, and its hash keeps it apart from others that begin and end alike. */
static char *
bound_value(const char *value)
{
    g_autofree char *printable = onc_printable(value);
    g_autofree char *shortened = NULL;
    g_autofree char *hash = NULL;

    if (strlen(printable) <= MAX_LABEL_SIZE)
        return g_steal_pointer(&printable);
    shortened = onc_shorten(printable, MAX_LABEL_SIZE - 9);
    hash = onc_sha256_hex(value, strlen(value));
    return g_strdup_printf("%s~%.8s", shortened, hash);
}

static char *
format_labels(const Gauge *gauge, const json_t *item)
{
    GString *labels = g_string_new(NULL);

    for (const char *const *key = gauge->labels; *key; key++) {
        const char *value = onc_json_string(item, *key);
        g_autofree char *bounded = value && *value ? bound_value(value) : NULL;

        if (!bounded)
            continue;
        g_string_append_printf(labels, "%s%s=\"", labels->len > 0 ? "," : "", *key);
        /* Printable text has no line break, the third character that needs an escape. */
        for (const char *c = bounded; *c; c++) {
            if (*c == '"' || *c == '\\')
                g_string_append_c(labels, '\\');
            g_string_append_c(labels, *c);
        }
        g_string_append_c(labels, '"');
    }
    return g_string_free(labels, FALSE);
}

static void
print_heading(const char *name, const char *help)
{
    printf("# HELP %s %s\n# TYPE %s gauge\n", name, help, name);
}

static void
print_gauge(const Gauge *gauge, const json_t *items)
{
    g_autoptr(GHashTable) seen = onc_string_set_new();
    json_t *item;
    size_t i;

    if (json_array_size(items) > 0)
        print_heading(gauge->name, gauge->help);
    json_array_foreach (items, i, item) {
        g_autofree char *labels = format_labels(gauge, item);

        /* A series must not occur twice, as it would for two errors of one code in a file. */
        if (g_hash_table_add(seen, g_strdup(labels)))
            printf("%s{%s} %" G_GINT64_FORMAT "\n", gauge->name, labels, gauge->value(item));
    }
}

void
health_print_metrics(const json_t *report)
{
    print_heading("oncd_up", "Whether the daemon gave its status.");
    printf("oncd_up %d\n", onc_json_bool(report, "reachable"));
    print_heading("oncd_healthy", "Whether the machine has no problem.");
    printf("oncd_healthy %d\n", onc_json_bool(report, "healthy"));
    print_heading("oncd_problems", "How many problems of this kind there are.");
    for (const char *const *kind = health_kinds; *kind; kind++)
        printf("oncd_problems{kind=\"%s\"} %" G_GINT64_FORMAT "\n", *kind,
               onc_json_int(json_object_get(report, "counts"), *kind));
    for (gsize i = 0; i < G_N_ELEMENTS(gauges); i++)
        print_gauge(&gauges[i], json_object_get(report, gauges[i].list));
}
