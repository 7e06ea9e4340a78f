/* Addresses, name servers, routes and MTU, on their way out of a profile. */
#include "common/common.h"

#include <glib/gi18n-lib.h>

static const int families[] = {AF_INET, AF_INET6};

/* A network in the older form must have none of the current form's fields. */
static json_t *
config_of(json_t *network)
{
    json_t *older = json_array_get(json_object_get(network, "IPConfigs"), 0);

    return older ? older : onc_json_ensure_object(network, "StaticIPConfig");
}

static void
append(json_t *network, const char *key, const char *value)
{
    json_t *config = config_of(network);

    if (!json_object_get(config, key))
        json_object_set_new(config, key, json_array());
    if (!onc_json_array_has_string(json_object_get(config, key), value))
        json_array_append_new(json_object_get(config, key), json_string(value));
}

static void
append_addresses(NMSettingIPConfig *setting, json_t *configs)
{
    for (guint i = 0; i < nm_setting_ip_config_get_num_addresses(setting); i++) {
        NMIPAddress *address = nm_setting_ip_config_get_address(setting, (int) i);
        const char *type = nm_ip_address_get_family(address) == AF_INET ? "IPv4" : "IPv6";

        json_array_append_new(configs,
                              json_pack("{ss ss si ss*}", "Type", type, "IPAddress",
                                        nm_ip_address_get_address(address), "RoutingPrefix",
                                        nm_ip_address_get_prefix(address), "Gateway",
                                        i == 0 ? nm_setting_ip_config_get_gateway(setting) : NULL));
    }
}

void
oncd_ip_describe_addresses(OncdExport *context, NMConnection *profile, json_t *network)
{
    g_autoptr(json_t) configs = json_array();

    for (guint i = 0; i < G_N_ELEMENTS(families); i++) {
        NMSettingIPConfig *setting = oncd_ip_find(profile, families[i]);

        if (!setting)
            continue;
        if (g_strcmp0(nm_setting_ip_config_get_method(setting), "manual") == 0)
            append_addresses(setting, configs);
        else if (nm_setting_ip_config_get_num_addresses(setting) > 0)
            oncd_export_warn(context, _("ONC cannot add addresses to automatic ones"));
    }

    /* StaticIPConfig holds one address. Only the older form holds more. */
    if (json_array_size(configs) > 1)
        json_object_set(network, "IPConfigs", configs);
    if (json_array_size(configs) != 1)
        return;

    json_t *config = config_of(network);
    json_object_update(config, json_array_get(configs, 0));
    onc_json_set_string(network, "IPAddressConfigType", "Static");
    if (!json_object_get(config, "Gateway"))
        onc_json_set_string(config, "Gateway",
                            g_str_equal(onc_json_string(config, "Type"), "IPv4") ? "0.0.0.0"
                                                                                 : "::");
}

/* A full tunnel, whose priority shuts other name servers out, takes them without being told. */
static gboolean
takes_all_names_by_choice(NMConnection *profile, NMSettingIPConfig *setting, const char *domain)
{
    return (g_str_equal(domain, "~") || g_str_equal(domain, "~.")) &&
           nm_connection_is_type(profile, NM_SETTING_WIREGUARD_SETTING_NAME) &&
           nm_setting_ip_config_get_num_dns(setting) > 0 &&
           nm_setting_ip_config_get_dns_priority(setting) >= 0;
}

void
oncd_ip_describe_dns(NMConnection *profile, json_t *network)
{
    for (guint i = 0; i < G_N_ELEMENTS(families); i++) {
        NMSettingIPConfig *setting = oncd_ip_find(profile, families[i]);

        if (!setting)
            continue;
        for (int j = 0; j < (int) nm_setting_ip_config_get_num_dns(setting); j++) {
            const char *server = nm_setting_ip_config_get_dns(setting, j);
            g_autofree char *address = g_strndup(server, strcspn(server, "#"));

            append(network, "NameServers", address);
            if (!json_object_get(network, "IPConfigs"))
                onc_json_set_string(network, "NameServersConfigType", "Static");
        }
        for (int j = 0; j < (int) nm_setting_ip_config_get_num_dns_searches(setting); j++) {
            const char *domain = nm_setting_ip_config_get_dns_search(setting, j);

            /* These steer queries and are never searched. */
            if (domain[0] != '~')
                append(network, "SearchDomains", domain);
            else if (takes_all_names_by_choice(profile, setting, domain))
                append(network, "SearchDomains", ONCD_ALL_NAMES);
        }
    }
}

static void
describe_route(OncdExport *context, NMIPRoute *route, const char *gateway, json_t *network)
{
    g_autofree char *block =
        g_strdup_printf("%s/%u", nm_ip_route_get_dest(route), nm_ip_route_get_prefix(route));
    g_auto(GStrv) attributes = nm_ip_route_get_attribute_names(route);

    if (g_strcmp0(nm_ip_route_get_next_hop(route), gateway) != 0 || (attributes && *attributes))
        oncd_export_warn(context, _("ONC cannot express the route to %s"), block);
    else
        append(network, "IncludedRoutes", block);
}

void
oncd_ip_describe_routes(OncdExport *context, NMConnection *profile, json_t *network)
{
    for (guint i = 0; i < G_N_ELEMENTS(families); i++) {
        NMSettingIPConfig *setting = oncd_ip_find(profile, families[i]);

        for (int j = 0; setting && j < (int) nm_setting_ip_config_get_num_routes(setting); j++)
            describe_route(context, nm_setting_ip_config_get_route(setting, j),
                           nm_setting_ip_config_get_gateway(setting), network);
    }
}

void
oncd_ip_describe_mtu(guint mtu, json_t *network)
{
    if (mtu)
        json_object_set_new(config_of(network), "MTU", json_integer(mtu));
}
