/* Addresses, name servers, routes and MTU, on their way into a profile. */
#include "common/common.h"

#include <glib/gi18n-lib.h>

#define MIN_MTU 68
#define MAX_MTU 65535

/* NetworkManager compares each new item of a list with all the others. */
#define MAX_LIST_LENGTH 64

static const int families[] = {AF_INET, AF_INET6};

NMSettingIPConfig *
oncd_ip_find(NMConnection *profile, int family)
{
    return family == AF_INET ? nm_connection_get_setting_ip4_config(profile)
                             : nm_connection_get_setting_ip6_config(profile);
}

NMSettingIPConfig *
oncd_ip_setting(NMConnection *profile, int family)
{
    NMSettingIPConfig *setting = oncd_profile_setting(
        profile, family == AF_INET ? NM_TYPE_SETTING_IP4_CONFIG : NM_TYPE_SETTING_IP6_CONFIG);

    if (!nm_setting_ip_config_get_method(setting))
        g_object_set(setting, NM_SETTING_IP_CONFIG_METHOD, "auto", NULL);
    return setting;
}

static gboolean
has_method(NMConnection *profile, int family, const char *method)
{
    NMSettingIPConfig *setting = oncd_ip_find(profile, family);

    return setting && g_strcmp0(nm_setting_ip_config_get_method(setting), method) == 0;
}

gboolean
oncd_ip_is_off(NMConnection *profile, int family)
{
    return has_method(profile, family, "disabled") || has_method(profile, family, "ignore");
}

/* StaticIPConfig, then the older form's IPConfigs. NULL if there are none. */
static GPtrArray *
list_configs(OncdNode *network)
{
    OncdNode *current = oncd_node_object(network, "StaticIPConfig");
    OncdNode *const *older = oncd_node_objects(network, "IPConfigs");
    GPtrArray *configs = current || *older ? g_ptr_array_new() : NULL;

    if (current)
        g_ptr_array_add(configs, current);
    for (; *older; older++)
        g_ptr_array_add(configs, *older);
    return configs;
}

static gboolean
parse_address(const char *text, OncdPrefix *address)
{
    return !strchr(text, '/') && oncd_prefix_parse(text, address);
}

static gboolean
is_unspecified(const OncdPrefix *address)
{
    static const guint8 zeros[sizeof address->address];

    return memcmp(address->address, zeros, sizeof zeros) == 0;
}

static gboolean
says(OncdNode *network, const char *key, const char *value)
{
    return oncd_node_has(network, key) && g_strcmp0(oncd_node_string(network, key), value) == 0;
}

static gboolean
apply_gateway(OncdNode *config, NMSettingIPConfig *setting, int family)
{
    const char *text = oncd_node_text(config, "Gateway");
    OncdPrefix gateway;

    if (!text)
        return TRUE;
    if (!parse_address(text, &gateway) || gateway.family != family)
        return oncd_node_refuse(config, "Gateway", "bad-address",
                                _("\"%s\" is not an address of the same kind as IPAddress"), text);
    if (nm_setting_ip_config_get_never_default(setting) ||
        nm_setting_ip_config_get_gateway(setting))
        oncd_node_report(config, "Gateway", ONC_SEVERITY_INFO, "not-applied",
                         _("the network has a gateway already, or takes no default route"));
    else if (!is_unspecified(&gateway))
        g_object_set(setting, NM_SETTING_IP_CONFIG_GATEWAY, text, NULL);
    return TRUE;
}

static gboolean
apply_address(OncdNode *config, NMConnection *profile)
{
    const char *text = oncd_node_text(config, "IPAddress");
    gint64 length = oncd_node_int(config, "RoutingPrefix");
    OncdPrefix parsed;

    if (!text)
        return TRUE;
    if (!parse_address(text, &parsed) || is_unspecified(&parsed))
        return oncd_node_refuse(config, "IPAddress", "bad-address",
                                _("\"%s\" is not an IP address; write it like 192.0.2.7, with the "
                                  "length of the prefix in RoutingPrefix"),
                                text);
    if (says(config, "Type", parsed.family == AF_INET ? "IPv6" : "IPv4"))
        return oncd_node_refuse(config, "IPAddress", "bad-address",
                                _("\"%s\" is not of the kind that Type names; correct one of them"),
                                text);
    if (length < 1 || length > parsed.length)
        return oncd_node_refuse(config, "RoutingPrefix", "bad-address",
                                _("this address needs a RoutingPrefix from 1 to %u"),
                                parsed.length);

    NMSettingIPConfig *setting = oncd_ip_setting(profile, parsed.family);
    NMIPAddress *address = nm_ip_address_new_binary(parsed.family, parsed.address, length, NULL);
    nm_setting_ip_config_add_address(setting, address);
    nm_ip_address_unref(address);
    g_object_set(setting, NM_SETTING_IP_CONFIG_METHOD, "manual", NULL);
    return apply_gateway(config, setting, parsed.family);
}

static gboolean
refuse_long_list(OncdNode *node, const char *key)
{
    return oncd_node_refuse(node, key, "too-many", _("list at most %d of these"), MAX_LIST_LENGTH);
}

gboolean
oncd_ip_apply_addresses(OncdNode *network, NMConnection *profile)
{
    /* Naming one ConfigType makes the other default to DHCP. */
    gboolean automatic = oncd_node_has(network, "IPAddressConfigType")
                             ? says(network, "IPAddressConfigType", "DHCP")
                             : oncd_node_has(network, "NameServersConfigType");
    g_autoptr(GPtrArray) configs = list_configs(network);

    if (configs && configs->len > MAX_LIST_LENGTH)
        return refuse_long_list(network, "IPConfigs");
    ONC_FOREACH (OncdNode, config, configs) {
        oncd_node_string(config, "Type");
        if (!automatic) {
            if (!apply_address(config, profile))
                return FALSE;
        } else if (oncd_node_text(config, "IPAddress")) {
            oncd_node_int(config, "RoutingPrefix");
            oncd_node_string(config, "Gateway");
            oncd_node_report(config, "IPAddress", ONC_SEVERITY_WARNING, "not-applied",
                             _("the address comes from DHCP; to use this one with its "
                               "RoutingPrefix and Gateway, set IPAddressConfigType to \"Static\""));
        }
    }
    return TRUE;
}

static gboolean
add_name_server(OncdNode *node, const char *text, NMConnection *profile)
{
    OncdPrefix address;

    if (!parse_address(text, &address))
        return oncd_node_refuse(node, "NameServers", "bad-address",
                                _("\"%s\" is not an IP address; give name servers by address"),
                                text);
    /* ChromeOS pads the list with 0.0.0.0. */
    if (is_unspecified(&address))
        return TRUE;
    if (oncd_ip_is_off(profile, address.family)) {
        oncd_node_report(node, "NameServers", ONC_SEVERITY_WARNING, "not-applied",
                         _("%s is left out, since the network has no address of that kind"), text);
        return TRUE;
    }

    nm_setting_ip_config_add_dns(oncd_ip_setting(profile, address.family), text);
    for (guint i = 0; i < G_N_ELEMENTS(families); i++) {
        if (!oncd_ip_is_off(profile, families[i]))
            g_object_set(oncd_ip_setting(profile, families[i]),
                         NM_SETTING_IP_CONFIG_IGNORE_AUTO_DNS, TRUE, NULL);
    }
    return TRUE;
}

void
oncd_ip_take_all_names(NMConnection *profile)
{
    for (int i = 0; i < 2; i++) {
        NMSettingIPConfig *ip = oncd_ip_setting(profile, i ? AF_INET6 : AF_INET);

        if (g_str_equal(nm_setting_ip_config_get_method(ip), "auto") ||
            nm_setting_ip_config_get_num_dns(ip))
            nm_setting_ip_config_add_dns_search(ip, "~");
    }
}

static gboolean
add_search_domain(OncdNode *node, const char *text, NMConnection *profile)
{
    int family = oncd_ip_is_off(profile, AF_INET) ? AF_INET6 : AF_INET;
    g_autofree char *domain = g_hostname_to_ascii(text[0] == '.' ? text + 1 : text);

    if (g_str_equal(text, ONCD_ALL_NAMES)) {
        oncd_ip_take_all_names(profile);
        return TRUE;
    }
    if (!domain || !oncd_text_is_host(domain) || strchr(domain, ':'))
        return oncd_node_refuse(node, "SearchDomains", "bad-domain",
                                _("\"%s\" is not a domain name; give one name in each item"), text);
    nm_setting_ip_config_add_dns_search(oncd_ip_setting(profile, family), domain);
    return TRUE;
}

typedef gboolean (*AddFunc)(OncdNode *node, const char *text, NMConnection *profile);

static gboolean
add_each(OncdNode *node, const char *key, AddFunc add, NMConnection *profile)
{
    const char *const *items = oncd_node_strings(node, key);

    for (guint i = 0; items[i]; i++) {
        if (i == MAX_LIST_LENGTH)
            return refuse_long_list(node, key);
        if (*items[i] && !add(node, items[i], profile))
            return FALSE;
    }
    return TRUE;
}

/* The older form also has each list on the network, for the IPConfigs that lack their own. */
static gboolean
apply_list(OncdNode *network, const char *key, AddFunc add, NMConnection *profile)
{
    gboolean some_have = FALSE;
    gboolean some_lack = FALSE;
    g_autoptr(GPtrArray) configs = list_configs(network);

    ONC_FOREACH (OncdNode, config, configs) {
        some_have |= oncd_node_has(config, key);
        some_lack |= !oncd_node_has(config, key);
        if (!add_each(config, key, add, profile))
            return FALSE;
    }
    if (!oncd_node_has(network, key))
        return TRUE;
    if (some_lack || !some_have)
        return add_each(network, key, add, profile);
    oncd_node_report(network, key, ONC_SEVERITY_INFO, "not-applied",
                     _("each IP configuration has its own list, which overrides this one"));
    return TRUE;
}

static gboolean
report_unused_name_server(OncdNode *node, const char *text, NMConnection *profile)
{
    if (!g_str_equal(text, "0.0.0.0"))
        oncd_node_report(node, "NameServers", ONC_SEVERITY_WARNING, "not-applied",
                         _("name servers come from DHCP; to use %s, set NameServersConfigType to "
                           "\"Static\""),
                         text);
    return TRUE;
}

static gboolean
has_name_servers(NMConnection *profile, int family)
{
    NMSettingIPConfig *setting = oncd_ip_find(profile, family);

    return setting && nm_setting_ip_config_get_num_dns(setting) > 0;
}

gboolean
oncd_ip_apply_dns(OncdNode *network, NMConnection *profile)
{
    /* Beside a static address there is no DHCP to ask, so the list counts unless it is turned off.
     */
    const char *deciding = oncd_node_has(network, "NameServersConfigType") ? "NameServersConfigType"
                                                                           : "IPAddressConfigType";
    AddFunc add = says(network, deciding, "DHCP") ? report_unused_name_server : add_name_server;

    if (!apply_list(network, "NameServers", add, profile) ||
        !apply_list(network, "SearchDomains", add_search_domain, profile))
        return FALSE;

    if (has_method(profile, AF_INET, "manual") && !has_name_servers(profile, AF_INET) &&
        !has_name_servers(profile, AF_INET6) && !oncd_node_has(network, "VPN"))
        oncd_node_report(network, "NameServersConfigType", ONC_SEVERITY_WARNING, "no-name-servers",
                         _("a static address turns DHCP off, so no name servers come from it; list "
                           "NameServers and set NameServersConfigType to \"Static\""));
    return TRUE;
}

static gboolean
read_prefixes(OncdNode *config, const char *key, GArray *prefixes)
{
    for (const char *const *text = oncd_node_strings(config, key); *text; text++) {
        OncdPrefix prefix;

        if (!oncd_prefix_parse(*text, &prefix))
            return oncd_node_refuse(config, key, "bad-address",
                                    _("\"%s\" is not a block of addresses like 10.0.0.0/8"), *text);
        if (prefixes->len >= ONCD_MAX_PREFIXES)
            return oncd_node_refuse(config, key, "too-many", _("list at most %d of these"),
                                    ONCD_MAX_PREFIXES);
        oncd_prefix_mask(&prefix);
        g_array_append_val(prefixes, prefix);
    }
    return TRUE;
}

gboolean
oncd_ip_read_routes(OncdNode *network, GArray *included, GArray *excluded)
{
    g_autoptr(GPtrArray) configs = list_configs(network);

    ONC_FOREACH (OncdNode, config, configs) {
        if (!read_prefixes(config, "IncludedRoutes", included) ||
            !read_prefixes(config, "ExcludedRoutes", excluded))
            return FALSE;
    }
    return TRUE;
}

static void
add_route(NMConnection *profile, const OncdPrefix *prefix, const char *next_hop)
{
    NMIPRoute *route =
        nm_ip_route_new_binary(prefix->family, prefix->address, prefix->length, NULL, -1, NULL);

    nm_ip_route_set_next_hop(route, next_hop);
    nm_setting_ip_config_add_route(oncd_ip_setting(profile, prefix->family), route);
    nm_ip_route_unref(route);
}

void
oncd_ip_add_routes(NMConnection *profile, const GArray *prefixes)
{
    for (guint i = 0; i < prefixes->len; i++)
        add_route(profile, &g_array_index(prefixes, OncdPrefix, i), NULL);
}

/* Returns FALSE if a family had no gateway, so that its routes were left out. */
static gboolean
add_gateway_routes(NMConnection *profile, const GArray *prefixes)
{
    gboolean complete = TRUE;

    for (guint i = 0; i < prefixes->len; i++) {
        const OncdPrefix *prefix = &g_array_index(prefixes, OncdPrefix, i);
        NMSettingIPConfig *setting = oncd_ip_find(profile, prefix->family);
        const char *gateway = setting ? nm_setting_ip_config_get_gateway(setting) : NULL;

        if (gateway)
            add_route(profile, prefix, gateway);
        else
            complete = FALSE;
    }
    return complete;
}

gboolean
oncd_ip_apply_link_routes(OncdNode *network, NMConnection *profile)
{
    g_autoptr(GPtrArray) configs = list_configs(network);

    if (!configs)
        return TRUE;

    OncdNode *config = configs->pdata[0];
    g_autoptr(GArray) included = oncd_prefixes_new();
    g_autoptr(GArray) excluded = oncd_prefixes_new();
    if (!oncd_ip_read_routes(network, included, excluded))
        return FALSE;

    g_autoptr(GArray) routes = oncd_prefixes_subtract(included, excluded);
    if (!routes)
        return oncd_node_refuse(config, "ExcludedRoutes", "too-many",
                                _("what remains takes more than %d routes; exclude fewer blocks"),
                                ONCD_MAX_PREFIXES);

    /* Without a next hop a route would be on-link, which cuts its addresses off. */
    if (!add_gateway_routes(profile, routes))
        oncd_node_report(config, "IncludedRoutes", ONC_SEVERITY_WARNING, "not-applied",
                         _("a route needs a static Gateway of its own kind, IPv4 or IPv6; without "
                           "one, these addresses follow the default route"));

    /* Splitting the default route would make it win over that of a VPN. */
    if (excluded->len > 0)
        oncd_node_report(config, "ExcludedRoutes", ONC_SEVERITY_WARNING, "approximated",
                         _("these addresses are taken out of IncludedRoutes, but still use this "
                           "network while it has the default route; to steer them away, put them "
                           "in the IncludedRoutes of another network"));
    return TRUE;
}

gboolean
oncd_ip_read_mtu(OncdNode *network, guint *mtu)
{
    g_autoptr(GPtrArray) configs = list_configs(network);

    *mtu = 0;
    ONC_FOREACH (OncdNode, config, configs) {
        gint64 value = oncd_node_int(config, "MTU");

        if (value == 0)
            continue;
        if (value < MIN_MTU || value > MAX_MTU)
            return oncd_node_refuse(config, "MTU", "bad-mtu",
                                    _("give an MTU from %d to %d, or 0 for automatic"), MIN_MTU,
                                    MAX_MTU);
        *mtu = *mtu ? MIN(*mtu, value) : value;
    }
    return TRUE;
}
