/* Sends all name lookups to a full tunnel's name servers. NetworkManager puts those first in
 * resolv.conf, but gives systemd-resolved and dnsmasq only the tunnel's own domains unless it made
 * the default route itself. */
#include <glib/gi18n-lib.h>
#include <ifaddrs.h>
#include <netdb.h>
#include <unistd.h>

#include "engine/log.h"
#include "tunnels/tunnel.h"

static const OncdBusTarget resolved = {ONCD_RESOLVED_NAME, "/org/freedesktop/resolve1",
                                       ONCD_RESOLVED_NAME ".Manager"};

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

/* The address that the kernel would send from. Connecting a datagram socket sends nothing. */
static gboolean
find_source(const char *server, char source[NI_MAXHOST])
{
    const struct addrinfo hints = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_DGRAM};
    struct addrinfo *found;
    struct sockaddr_storage own;
    socklen_t size = sizeof own;

    if (getaddrinfo(server, "53", &hints, &found) != 0)
        return FALSE;
    int fd = socket(found->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    gboolean known = fd >= 0 && connect(fd, found->ai_addr, found->ai_addrlen) == 0 &&
                     getsockname(fd, (struct sockaddr *) &own, &size) == 0 &&
                     getnameinfo((struct sockaddr *) &own, size, source, NI_MAXHOST, NULL, 0,
                                 NI_NUMERICHOST) == 0;
    if (fd >= 0)
        close(fd);
    freeaddrinfo(found);
    return known;
}

/* Whether packets to the name server would have a source that is not the tunnel's. */
static gboolean
is_outside(const OncdTunnel *tunnel, const char *server)
{
    char source[NI_MAXHOST];
    char text[NI_MAXHOST];
    struct ifaddrs *list;
    gboolean outside = TRUE;

    if (!find_source(server, source) || getifaddrs(&list) != 0)
        return FALSE;
    for (const struct ifaddrs *item = list; item; item = item->ifa_next) {
        if (item->ifa_addr && g_str_equal(item->ifa_name, tunnel->name) &&
            getnameinfo(item->ifa_addr, sizeof(struct sockaddr_in6), text, sizeof text, NULL, 0,
                        NI_NUMERICHOST) == 0 &&
            g_str_equal(text, source))
            outside = FALSE;
    }
    freeifaddrs(list);
    return outside;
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
    const char *writer = "";
    gboolean has_resolved = oncd_bus_has_owner(bus, ONCD_RESOLVED_NAME);

    if (!properties)
        return;
    read_configuration(tunnel, properties);
    g_variant_lookup(properties, "Mode", "&s", &mode);
    g_variant_lookup(properties, "RcManager", "&s", &writer);

    if (tunnel->servers->len == 0) {
        /* Without a note the plugin knew, and has said so. As the link below goes, NetworkManager
         * drops the servers before it tells of the tunnel's end. */
        if (tunnel->note && !onc_json_bool(tunnel->note, "named"))
            onc_findings_add(tunnel->findings, ONC_SEVERITY_WARNING, "no-name-servers", NULL,
                             tunnel->network->name, "%s", oncd_vpn_explain_no_name_servers());
        return;
    }
    json_object_set_new(tunnel->note, "named", json_true());
    if (g_str_equal(mode, "dnsmasq") && !gets_all_names(tunnel))
        onc_findings_add(tunnel->findings, ONC_SEVERITY_WARNING, "name-servers-unused", NULL,
                         tunnel->network->name,
                         _("NetworkManager's dnsmasq does not ask this full tunnel's name servers, "
                           "so lookups fail; add \"0.0.0.0/0\" to StaticIPConfig.IncludedRoutes"));
    else if (!has_resolved &&
             (g_str_equal(writer, "unmanaged") || g_str_equal(writer, "immutable")))
        onc_findings_add(tunnel->findings, ONC_SEVERITY_WARNING, "name-servers-unused", NULL,
                         tunnel->network->name,
                         _("NetworkManager does not manage resolv.conf here, and lookups may not "
                           "go past this full tunnel; have the machine ask %s"),
                         (char *) tunnel->servers->pdata[0]);
    ONC_FOREACH (char, server, tunnel->servers) {
        if (is_outside(tunnel, server))
            onc_findings_add(tunnel->findings, ONC_SEVERITY_WARNING, "name-server-outside", NULL,
                             tunnel->network->name,
                             _("lookups go past this full tunnel, since its name server %s is "
                               "excluded or on the local network; list another in NameServers"),
                             server);
    }

    /* What is set here ends with the interface. */
    if (has_resolved) {
        oncd_bus_call(bus, &resolved, "SetLinkDNS", servers_to_variant(tunnel), NULL, on_reply,
                      NULL);
        oncd_bus_call(bus, &resolved, "SetLinkDomains", domains_to_variant(tunnel), NULL, on_reply,
                      NULL);
    }
}
