#include "service/network-state.h"

#include <arpa/inet.h>

#include "diagnosis/diagnosis.h"
#include "nm/profiles.h"
#include "state/link.h"

static GVariant *
find_properties(GVariant *objects, const char *path, const char *interface)
{
    g_autoptr(GVariant) interfaces =
        objects && path ? g_variant_lookup_value(objects, path, NULL) : NULL;

    return interfaces ? g_variant_lookup_value(interfaces, interface, NULL) : NULL;
}

/* A string or an object path, borrowed from `properties`; NULL if it is absent or empty. */
static const char *
text_of(GVariant *properties, const char *name)
{
    const char *text = NULL;

    if (properties && !g_variant_lookup(properties, name, "&s", &text))
        g_variant_lookup(properties, name, "&o", &text);
    return text && *text ? text : NULL;
}

static void
set_list(json_t *object, const char *key, json_t *list)
{
    if (json_array_size(list) > 0)
        json_object_set(object, key, list);
}

/* IPv4 gives them as text, IPv6 as bytes. */
static json_t *
list_name_servers(GVariant *config)
{
    json_t *servers = json_array();
    g_autoptr(GVariantIter) iter = NULL;
    GVariant *item;

    if (g_variant_lookup(config, "NameserverData", "aa{sv}", &iter)) {
        while (g_variant_iter_loop(iter, "@a{sv}", &item))
            json_array_append_new(servers, json_string(text_of(item, "address")));
    } else if (g_variant_lookup(config, "Nameservers", "aay", &iter)) {
        while (g_variant_iter_loop(iter, "@ay", &item)) {
            char text[INET6_ADDRSTRLEN];

            if (g_variant_get_size(item) == sizeof(struct in6_addr) &&
                inet_ntop(AF_INET6, g_variant_get_data(item), text, sizeof text))
                json_array_append_new(servers, json_string(text));
        }
    }
    return servers;
}

static json_t *
list_search_domains(GVariant *config)
{
    static const char *const properties[] = {"Searches", "Domains"};
    json_t *domains = json_array();

    for (gsize i = 0; i < G_N_ELEMENTS(properties); i++) {
        g_autofree const char **names = NULL;

        g_variant_lookup(config, properties[i], "^a&s", &names);
        for (const char **name = names; name && *name; name++) {
            if (!onc_json_array_has_string(domains, *name))
                json_array_append_new(domains, json_string(*name));
        }
    }
    return domains;
}

/* One IPConfig for each address, link-local ones aside. */
static void
add_ip_configs(json_t *list, const char *family, GVariant *config, guint32 mtu)
{
    g_autoptr(GVariantIter) addresses = NULL;
    g_autoptr(json_t) servers = NULL;
    g_autoptr(json_t) domains = NULL;
    GVariant *address;

    if (!config || !g_variant_lookup(config, "AddressData", "aa{sv}", &addresses))
        return;
    servers = list_name_servers(config);
    domains = list_search_domains(config);
    while (g_variant_iter_loop(addresses, "@a{sv}", &address)) {
        const char *text = text_of(address, "address");
        guint32 prefix = 0;
        json_t *entry;

        if (!text || g_str_has_prefix(text, "fe80:"))
            continue;
        g_variant_lookup(address, "prefix", "u", &prefix);
        entry = json_pack("{sssssiss*}", "Type", family, "IPAddress", text, "RoutingPrefix",
                          (int) prefix, "Gateway", text_of(config, "Gateway"));
        set_list(entry, "NameServers", servers);
        set_list(entry, "SearchDomains", domains);
        if (mtu > 0)
            json_object_set_new(entry, "MTU", json_integer(mtu));
        json_array_append_new(list, entry);
    }
}

static gboolean
is_restricted(GVariant *device)
{
    guint32 ip4 = NM_CONNECTIVITY_UNKNOWN;
    guint32 ip6 = NM_CONNECTIVITY_UNKNOWN;

    g_variant_lookup(device, "Ip4Connectivity", "u", &ip4);
    g_variant_lookup(device, "Ip6Connectivity", "u", &ip6);
    return MAX(ip4, ip6) == NM_CONNECTIVITY_PORTAL || MAX(ip4, ip6) == NM_CONNECTIVITY_LIMITED;
}

static void
add_connection(json_t *fields, const OncdActive *active, GVariant *objects)
{
    g_autoptr(GVariant) properties =
        find_properties(objects, active->path, NM_DBUS_INTERFACE_ACTIVE_CONNECTION);
    g_autoptr(GVariant) device =
        active->vpn ? NULL : find_properties(objects, active->device, NM_DBUS_INTERFACE_DEVICE);
    g_autoptr(GVariant) ip4 =
        find_properties(objects, text_of(properties, "Ip4Config"), NM_DBUS_INTERFACE_IP4_CONFIG);
    g_autoptr(GVariant) ip6 =
        find_properties(objects, text_of(properties, "Ip6Config"), NM_DBUS_INTERFACE_IP6_CONFIG);
    g_autoptr(json_t) configs = json_array();
    guint32 mtu = 0;

    if (device) {
        g_variant_lookup(device, "Mtu", "u", &mtu);
        onc_json_set_string(fields, "MacAddress", text_of(device, "HwAddress"));
        json_object_set_new(fields, "RestrictedConnectivity", json_boolean(is_restricted(device)));
    }
    add_ip_configs(configs, "IPv4", ip4, mtu);
    add_ip_configs(configs, "IPv6", ip6, mtu);
    set_list(fields, "IPConfigs", configs);
}

static gboolean
has_ssid(GVariant *access_point, const char *hex_ssid)
{
    g_autoptr(GVariant) ssid = g_variant_lookup_value(access_point, "Ssid", NULL);
    g_autofree char *hex =
        ssid ? onc_hex(g_variant_get_data(ssid), g_variant_get_size(ssid)) : NULL;

    return g_strcmp0(hex, hex_ssid) == 0;
}

/* Of the access point in use, or else of the strongest one with the SSID. */
static guint8
find_signal_strength(const char *hex_ssid, const OncdActive *active, GVariant *objects)
{
    g_autoptr(GVariant) radio =
        find_properties(objects, active ? active->device : NULL, NM_DBUS_INTERFACE_DEVICE_WIRELESS);
    const char *in_use = text_of(radio, "ActiveAccessPoint");
    guint8 strongest = 0;
    GVariant *interfaces;
    GVariantIter iter;
    const char *path;

    if (g_strcmp0(in_use, "/") == 0)
        in_use = NULL;
    g_variant_iter_init(&iter, objects);
    while (g_variant_iter_loop(&iter, "{&o@a{sa{sv}}}", &path, &interfaces)) {
        g_autoptr(GVariant) access_point =
            g_variant_lookup_value(interfaces, NM_DBUS_INTERFACE_ACCESS_POINT, NULL);
        guint8 strength = 0;

        if (access_point && (in_use ? g_str_equal(path, in_use) : has_ssid(access_point, hex_ssid)))
            g_variant_lookup(access_point, "Strength", "y", &strength);
        strongest = MAX(strongest, strength);
    }
    return strongest;
}

void
oncd_network_state_add(json_t *fields, const OncdNetwork *network, OncdNm *nm, GVariant *objects)
{
    const OncdActive *active = oncd_network_find_active(nm, network);
    gboolean connected = oncd_active_is_up(active);
    const char *failure = connected ? NULL : oncd_diagnosis_last_failure(network);
    g_autofree char *hex_ssid = network->version ? oncd_network_hex_ssid(network) : NULL;

    onc_json_set_string(fields, "Source", oncd_network_source_name(network));
    onc_json_set_string(fields, "ConnectionState",
                        connected ? "Connected"
                        : active  ? "Connecting"
                                  : "NotConnected");
    onc_json_set_string(fields, "ErrorState", failure ? failure : network->reason);
    json_object_del(fields, "IPConfigs");
    if (connected)
        add_connection(fields, active, objects);
    if (hex_ssid && objects)
        json_object_set_new(onc_json_ensure_object(fields, "WiFi"), "SignalStrength",
                            json_integer(find_signal_strength(hex_ssid, active, objects)));
}
