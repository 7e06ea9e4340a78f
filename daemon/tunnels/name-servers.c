/* Sends all name lookups to a full tunnel's name servers. NetworkManager puts those first in
 * resolv.conf, but gives systemd-resolved and dnsmasq only the tunnel's own domains unless it made
 * the default route itself. */
#include <glib/gi18n-lib.h>

#include "log.h"
#include "tunnels/tunnel.h"

#define RESOLVED_NAME "org.freedesktop.resolve1"

static const OncdBusTarget resolved = {RESOLVED_NAME, "/org/freedesktop/resolve1",
                                       RESOLVED_NAME ".Manager"};

static void
append_strings(GPtrArray *list, GVariant *entry, const char *key)
{
    g_autofree const char **strings = NULL;

    g_variant_lookup(entry, key, "^a&s", &strings);
    for (gsize i = 0; strings && strings[i]; i++) {
        if (!g_ptr_array_find_with_equal_func(list, strings[i], g_str_equal, NULL))
            g_ptr_array_add(list, g_strdup(strings[i]));
    }
}

/* These are the file's name servers, or else the server's. */
static void
read_configuration(OncdTunnel *tunnel, GVariant *properties)
{
    g_autoptr(GVariant) entries =
        g_variant_lookup_value(properties, "Configuration", G_VARIANT_TYPE("aa{sv}"));

    for (gsize i = 0; entries && i < g_variant_n_children(entries); i++) {
        g_autoptr(GVariant) entry = g_variant_get_child_value(entries, i);
        const char *interface;

        if (g_variant_lookup(entry, "interface", "&s", &interface) &&
            g_str_equal(interface, tunnel->name)) {
            append_strings(tunnel->servers, entry, "nameservers");
            append_strings(tunnel->domains, entry, "domains");
        }
    }
}

static GVariant *
servers_to_variant(const OncdTunnel *tunnel)
{
    GVariantBuilder list = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a(iay)"));

    ONC_FOREACH (char, text, tunnel->servers) {
        OncdPrefix server;

        if (oncd_prefix_parse(text, &server))
            g_variant_builder_add(&list, "(i@ay)", server.family,
                                  g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, server.address,
                                                            server.length / 8, 1));
    }
    return g_variant_new("(ia(iay))", tunnel->interface, &list);
}

/* A tilde marks a domain that is not searched, and the root takes every name. */
static GVariant *
domains_to_variant(const OncdTunnel *tunnel)
{
    GVariantBuilder list = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a(sb)"));

    g_variant_builder_add(&list, "(sb)", ".", TRUE);
    ONC_FOREACH (char, domain, tunnel->domains) {
        const char *name = domain + (domain[0] == '~');

        if (*name && !g_str_equal(name, "."))
            g_variant_builder_add(&list, "(sb)", name, name != domain);
    }
    return g_variant_new("(ia(sb))", tunnel->interface, &list);
}

/* Whether NetworkManager itself sends it all names, as it does to IKEv2 without domains. */
static gboolean
gets_all_names(const OncdTunnel *tunnel)
{
    return tunnel->has_default || tunnel->routing == ONCD_ROUTING_FULL ||
           (tunnel->has_selectors && tunnel->domains->len == 0);
}

static void
on_reply(GVariant *reply, const GError *error, gpointer unused)
{
    if (error)
        oncd_log(G_LOG_LEVEL_WARNING, "vpn-names-failed", NULL,
                 _("systemd-resolved does not take the VPN's name servers: %s"), error->message);
}

void
oncd_tunnel_take_names(OncdTunnel *tunnel, sd_bus *bus)
{
    g_autoptr(GVariant) properties = oncd_bus_get_properties(bus, ONCD_NM_DNS_MANAGER);
    const char *mode = "";

    if (!properties)
        return;
    read_configuration(tunnel, properties);
    g_variant_lookup(properties, "Mode", "&s", &mode);

    if (tunnel->servers->len == 0) {
        if (tunnel->note) /* otherwise the plugin knew, and has said so */
            onc_findings_add(tunnel->findings, ONC_SEVERITY_WARNING, "no-name-servers", NULL,
                             tunnel->network->name, "%s", oncd_vpn_explain_no_name_servers());
        return;
    }
    if (g_str_equal(mode, "dnsmasq") && !gets_all_names(tunnel))
        onc_findings_add(tunnel->findings, ONC_SEVERITY_WARNING, "name-servers-unused", NULL,
                         tunnel->network->name,
                         _("NetworkManager's dnsmasq does not ask this full tunnel's name servers, "
                           "so lookups fail; add \"0.0.0.0/0\" to StaticIPConfig.IncludedRoutes"));

    /* What is set here ends with the interface. */
    if (oncd_bus_has_owner(bus, RESOLVED_NAME)) {
        oncd_bus_call(bus, &resolved, "SetLinkDNS", servers_to_variant(tunnel), NULL, on_reply,
                      NULL);
        oncd_bus_call(bus, &resolved, "SetLinkDomains", domains_to_variant(tunnel), NULL, on_reply,
                      NULL);
    }
}
