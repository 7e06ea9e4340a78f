/* Printing what has the form of the status. */
#include "report.h"

#include <glib/gi18n-lib.h>

#include "oncctl.h"

typedef struct {
    const char *heading;
    const char *key;   /* a dotted path */
    gboolean optional; /* shown only if some row has it */
} Column;

gboolean
oncctl_member_is(const json_t *item, const char *key, const char *value)
{
    return g_strcmp0(onc_json_string(item, key), value) == 0;
}

gboolean
oncctl_network_is_import(const json_t *network)
{
    return oncctl_member_is(network, "source", "User") ||
           oncctl_member_is(network, "source", "Device");
}

char *
oncctl_network_reason(const json_t *network)
{
    g_autofree char *subject = onc_finding_subject(onc_json_string(network, "name") ?: "");
    g_autofree char *printed = onc_printable(subject);
    GString *reason = g_string_new(onc_json_string(network, "reason"));

    g_string_replace(reason, printed, "", 0);
    return g_string_free(reason, FALSE);
}

static GPtrArray *
select_findings(const json_t *source, OncSeverity at_least)
{
    g_autoptr(GPtrArray) all = onc_findings_from_json(json_object_get(source, "findings"));
    GPtrArray *selected = onc_findings_new();

    ONC_FOREACH (const OncFinding, finding, all) {
        if (finding->severity >= at_least)
            onc_findings_add_copy(selected, finding, NULL);
    }
    return selected;
}

void
oncctl_report_findings(FILE *stream, const json_t *report, OncSeverity at_least)
{
    json_t *source;
    size_t i;

    json_array_foreach (json_object_get(report, "sources"), i, source) {
        g_autoptr(GPtrArray) findings = select_findings(source, at_least);

        oncctl_print_findings(stream, onc_json_string(source, "name"), findings);
    }
}

gboolean
oncctl_report_has(const json_t *report, OncSeverity at_least)
{
    json_t *source;
    size_t i;

    json_array_foreach (json_object_get(report, "sources"), i, source) {
        g_autoptr(GPtrArray) findings = select_findings(source, at_least);

        if (findings->len > 0)
            return TRUE;
    }
    return FALSE;
}

static gboolean
any_has(const json_t *items, const char *key)
{
    for (size_t i = 0; i < json_array_size(items); i++) {
        if (onc_json_lookup(json_array_get(items, i), key))
            return TRUE;
    }
    return FALSE;
}

static json_t *
make_cell(const json_t *value)
{
    if (json_is_boolean(value))
        return json_string(json_is_true(value) ? _("yes") : _("no"));
    return json_string(json_string_length(value) > 0 ? json_string_value(value) : "-");
}

static void
print_items(const json_t *items, const Column *columns)
{
    g_autoptr(json_t) rows = json_array();

    for (size_t i = 0; i <= json_array_size(items); i++)
        json_array_append_new(rows, json_array());
    for (const Column *column = columns; column->key; column++) {
        if (column->optional && !any_has(items, column->key))
            continue;
        json_array_append_new(json_array_get(rows, 0), json_string(_(column->heading)));
        for (size_t i = 0; i < json_array_size(items); i++)
            json_array_append_new(
                json_array_get(rows, i + 1),
                make_cell(onc_json_lookup(json_array_get(items, i), column->key)));
    }
    if (json_array_size(items) > 0)
        oncctl_print_table(rows);
}

void
oncctl_report_networks(const json_t *report)
{
    static const Column columns[] = {
        {N_("NETWORK"), "name", FALSE},
        {N_("TYPE"), "type", FALSE},
        {N_("STATE"), "state", FALSE},
        {N_("CONNECTION"), "connection.state", TRUE},
        {N_("SOURCE"), "source", FALSE},
        {N_("USER"), "user", TRUE},
        {N_("GUID"), "guid", FALSE},
        {N_("PUBLIC KEY"), "public_key", TRUE},
        {NULL, NULL, FALSE},
    };

    print_items(json_object_get(report, "networks"), columns);
}

void
oncctl_report_certificates(const json_t *report)
{
    static const Column columns[] = {
        {N_("CERTIFICATE"), "subject", FALSE},
        {N_("TYPE"), "type", FALSE},
        {N_("EXPIRES"), "not_after", FALSE},
        {N_("WEB TRUST"), "web_trusted", FALSE},
        {N_("USER"), "user", TRUE},
        {N_("GUID"), "guid", FALSE},
        {NULL, NULL, FALSE},
    };

    print_items(json_object_get(report, "certificates"), columns);
}

void
oncctl_report_clients(const json_t *report)
{
    static const Column columns[] = {
        {N_("NAME"), "name", FALSE},         {N_("CLIENT CERTIFICATE"), "subject", FALSE},
        {N_("EXPIRES"), "not_after", FALSE}, {N_("USER"), "user", TRUE},
        {N_("LOCATION"), "location", FALSE}, {NULL, NULL, FALSE},
    };
    const json_t *clients = onc_json_lookup(report, "client_store.certificates");

    /* The others have their names in their locations. */
    print_items(clients, any_has(clients, "added") ? columns : columns + 1);
}

void
oncctl_report_provisioning(const json_t *report)
{
    static const Column columns[] = {
        {N_("PROVISIONING PROFILE"), "id", FALSE}, {N_("STATE"), "state", FALSE},
        {N_("KEY STORE"), "key_store", FALSE},     {N_("EXPIRES"), "not_after", FALSE},
        {N_("RENEWAL"), "renew_at", FALSE},        {N_("USER"), "user", TRUE},
        {N_("SUBJECT"), "subject", FALSE},         {NULL, NULL, FALSE},
    };

    print_items(json_object_get(report, "provisioning"), columns);
}

void
oncctl_report_enrolment_troubles(const json_t *report)
{
    json_t *profile;
    size_t i;

    json_array_foreach (json_object_get(report, "provisioning"), i, profile) {
        const char *id = onc_json_string(profile, "id");
        const char *user = onc_json_string(profile, "user");
        g_autofree char *label = user ? g_strdup_printf("%s (%s)", id, user) : g_strdup(id);

        if (json_object_get(profile, "reason"))
            oncctl_print("%s: %s: %s [%s]", label, onc_json_string(profile, "state"),
                         onc_json_string(profile, "reason"), onc_json_string(profile, "cause"));
    }
}

void
oncctl_report_sources(const json_t *report)
{
    static const Column columns[] = {
        {N_("FILE"), "name", FALSE}, {N_("KIND"), "kind", FALSE}, {N_("STATE"), "state", FALSE},
        {N_("USER"), "user", TRUE},  {NULL, NULL, FALSE},
    };

    print_items(json_object_get(report, "sources"), columns);
}
