/* oncctl show: one network, and where each of its values comes from. */
#include <glib/gi18n-lib.h>

#include "lookup.h"
#include "oncctl.h"
#include "onc/schema.h"
#include "remote.h"

static const struct {
    const char *layer;
    const char *text;
} sources[] = {
    {"UserPolicy", N_("user policy")},
    {"DevicePolicy", N_("device policy")},
    {"UserSetting", N_("user setting")},
    {"SharedSetting", N_("shared setting")},
};

/* A certificate in one cell would push the other columns off the screen. */
#define MAX_VALUE_LENGTH 60

static char *
format_value(const json_t *value)
{
    GString *text = g_string_new(NULL);

    if (json_is_string(value)) {
        g_string_append(text, json_string_value(value));
    } else if (json_is_array(value)) {
        for (size_t i = 0; i < json_array_size(value); i++) {
            g_autofree char *item = format_value(json_array_get(value, i));

            g_string_append_printf(text, "%s%s", i > 0 ? ", " : "", item);
        }
    } else if (value) {
        g_autofree char *dumped = onc_json_dump(value, 0);

        g_string_append(text, dumped);
    }
    return g_string_free(text, FALSE);
}

static void
add_row(json_t *rows, const char *path, const json_t *value, const char *source,
        const char *editable)
{
    g_autofree char *text = format_value(value);
    gboolean too_long = g_utf8_strlen(text, -1) > MAX_VALUE_LENGTH;
    g_autofree char *cell = NULL;

    if (too_long)
        *g_utf8_offset_to_pointer(text, MAX_VALUE_LENGTH) = '\0';
    cell = g_strconcat(*text ? text : "-", too_long ? "..." : "", NULL);
    json_array_append_new(rows, json_pack("[ssss]", path, cell, source, editable));
}

static const char *
name_source(const char *layer)
{
    for (gsize i = 0; i < G_N_ELEMENTS(sources); i++) {
        if (g_strcmp0(sources[i].layer, layer) == 0)
            return _(sources[i].text);
    }
    return "-";
}

/* A policy that enforces the field has no flag, and is the effective source. */
static gboolean
is_editable(const json_t *field, const char *effective)
{
    if (g_strcmp0(effective, "UserPolicy") == 0 && !onc_json_bool(field, "UserEditable"))
        return FALSE;
    return g_strcmp0(effective, "DevicePolicy") != 0 || onc_json_bool(field, "DeviceEditable");
}

static void
add_field(json_t *rows, const char *path, const json_t *field)
{
    const char *effective = onc_json_string(field, "Effective");
    const json_t *value = json_object_get(field, "Active");

    if (!value && effective)
        value = json_object_get(field, effective);
    add_row(rows, path, value, name_source(effective),
            is_editable(field, effective) ? _("yes") : _("no"));
}

static void
add_fields(json_t *rows, const OncType *type, const char *parent, json_t *object)
{
    const char *key;
    json_t *value;

    json_object_foreach (object, key, value) {
        const OncField *field = onc_type_field(type, key);
        g_autofree char *path = onc_path_join(parent, key);

        if (!field || !json_is_object(value))
            continue;
        if (field->type && !(field->flags & ONC_FIELD_ARRAY))
            add_fields(rows, field->type, path, value);
        else
            add_field(rows, path, value);
    }
}

static void
print_line(const char *label, const json_t *value)
{
    g_autofree char *text = format_value(value);

    if (*text)
        oncctl_print("%s: %s", label, text);
}

static void
print_addresses(const json_t *configs)
{
    for (size_t i = 0; i < json_array_size(configs); i++) {
        const json_t *config = json_array_get(configs, i);

        oncctl_print("%s: %s/%d", _("Address"), onc_json_string(config, "IPAddress"),
                     (int) onc_json_int(config, "RoutingPrefix"));
        /* The rest is the same for all addresses of a family. */
        if (json_equal(json_object_get(config, "Type"),
                       json_object_get(json_array_get(configs, i + 1), "Type")))
            continue;
        print_line(_("Gateway"), json_object_get(config, "Gateway"));
        print_line(_("Name servers"), json_object_get(config, "NameServers"));
        print_line(_("Search domains"), json_object_get(config, "SearchDomains"));
    }
}

/* The status has the cause, and also knows why a network is not even tried. */
static void
print_failure(const json_t *network, const json_t *entry)
{
    const json_t *failure = onc_json_lookup(entry, "connection.failure");

    if (failure)
        oncctl_print("%s: %s [%s]", _("Last error"), onc_json_string(failure, "message"),
                     onc_json_string(failure, "cause"));
    else
        print_line(_("Last error"), json_object_get(network, "ErrorState"));
}

static void
print_network(json_t *network, const json_t *entry)
{
    static const struct {
        const char *path;
        const char *label;
    } summary[] = {
        {"GUID", N_("GUID")},
        {"Type", N_("Type")},
        {"Source", N_("Source")},
        {"ConnectionState", N_("State")},
        {"WiFi.SignalStrength", N_("Signal strength")},
        {"MacAddress", N_("MAC address")},
    };
    g_autoptr(json_t) rows =
        json_pack("[[ssss]]", _("FIELD"), _("VALUE"), _("FROM"), _("EDITABLE"));

    for (gsize i = 0; i < G_N_ELEMENTS(summary); i++)
        print_line(_(summary[i].label), onc_json_lookup(network, summary[i].path));
    print_line(_("User"), json_object_get(entry, "user"));
    print_failure(network, entry);
    print_addresses(json_object_get(network, "IPConfigs"));
    add_fields(rows, &onc_type_network, NULL, network);
    oncctl_print("%s", "");
    oncctl_print_table(rows);
}

static OncctlStatus
run(char **operands)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) entry = NULL;
    g_autoptr(json_t) network = NULL;

    if (!g_utf8_validate(operands[0], -1, NULL))
        return oncctl_usage_error(_("a GUID is UTF-8 text; \"oncctl status\" lists them"));
    if ((entry = oncctl_lookup(operands[0], ONCCTL_LOOKUP_NETWORK, &error)))
        network = oncctl_call_json("GetNetwork",
                                   g_variant_new("(s)", onc_json_string(entry, "guid")), &error);
    if (!network)
        return oncctl_fail(operands[0], error);
    if (oncctl_json)
        oncctl_print_json(network);
    else
        print_network(network, entry);
    return ONCCTL_DONE;
}

static const GOptionEntry options[] = {ONCCTL_OPTION_JSON, {0}};

static const OncctlCommand show_command = {
    .name = "show",
    .operands = N_("NAME|GUID"),
    .summary = N_("Show a network, its state, and where each value comes from"),
    .options = options,
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
ONCCTL_COMMAND(show_command);
