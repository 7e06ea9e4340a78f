/* The routes and name servers of OpenVPN's files. */
#include <arpa/inet.h>
#include <glib/gi18n-lib.h>

#include "convert/ovpn.h"

#define INCLUDED "StaticIPConfig.IncludedRoutes"
#define EXCLUDED "StaticIPConfig.ExcludedRoutes"

static gboolean
is_default(const OvpnOption *option, guint index)
{
    return !option->arguments[index] || ovpn_argument_is(option, index, "default");
}

/* `at` is the place of the gateway among the arguments. The metric follows it. */
static void
add_route(Ovpn *self, const OvpnOption *option, json_t *block, guint at)
{
    gboolean is_past = ovpn_argument_is(option, at, "net_gateway") ||
                       ovpn_argument_is(option, at, "net_gateway_ipv6");

    converter_append(self->converter, is_past ? EXCLUDED : INCLUDED, block, option->line);
    if (!is_past && !is_default(option, at) && !ovpn_argument_is(option, at, "vpn_gateway"))
        converter_drop(self->converter, option->line, _("the route's gateway"),
                       _("the route goes through the tunnel"));
    if (!is_default(option, at + 1))
        converter_drop(self->converter, option->line, _("the route's metric"),
                       _("all routes of the tunnel have the same"));
}

/* The length of the prefix, or -1 if the text is no netmask. */
static int
read_netmask(const char *text)
{
    struct in_addr mask;
    guint32 hosts;

    if (inet_pton(AF_INET, text, &mask) != 1)
        return -1;
    hosts = ~ntohl(mask.s_addr);
    return hosts & (hosts + 1) ? -1 : 32 - __builtin_popcount(hosts);
}

static void
apply_route(Ovpn *self, const OvpnOption *option)
{
    const char *address = option->arguments[0];
    int length = is_default(option, 1) ? 32 : read_netmask(option->arguments[1]);

    /* NetworkManager keeps the way to the server itself. */
    if (ovpn_argument_is(option, 0, "remote_host") && ovpn_argument_is(option, 2, "net_gateway"))
        return;
    if (length < 0)
        converter_broken(self->converter, option->line,
                         _("\"%s\" is not a netmask such as 255.255.255.0"), option->arguments[1]);
    else if (!address[strspn(address, "0123456789.")])
        add_route(self, option, json_sprintf("%s/%d", address, length), 2);
    else if (strchr(address, '/'))
        converter_broken(self->converter, option->line,
                         _("route takes an address and a netmask, as in 10.0.0.0 255.0.0.0"));
    else
        converter_drop(self->converter, option->line, option->name,
                       _("a route to a name is not possible, so that traffic may not go where the "
                         "file sends it; give the address"));
}

static void
apply_route_ipv6(Ovpn *self, const OvpnOption *option)
{
    const char *block = option->arguments[0];

    add_route(self, option, json_sprintf("%s%s", block, strchr(block, '/') ? "" : "/64"), 1);
}

static gboolean
has_flag(const OvpnOption *option, const char *flag)
{
    for (guint i = 0; option->arguments[i]; i++) {
        if (ovpn_argument_is(option, i, flag))
            return TRUE;
    }
    return FALSE;
}

static void
apply_redirect(Ovpn *self, const OvpnOption *option)
{
    if (!has_flag(option, "!ipv4"))
        converter_append(self->converter, INCLUDED, json_string("0.0.0.0/0"), option->line);
    if (has_flag(option, "ipv6"))
        converter_append(self->converter, INCLUDED, json_string("::/0"), option->line);
    if (has_flag(option, "block-local"))
        converter_drop(self->converter, option->line, "block-local",
                       _("the local network stays reachable past the tunnel"));
}

static void
ignore_default_route(Ovpn *self, const OvpnOption *option)
{
    converter_set(self->converter, OVPN "IgnoreDefaultRoute", json_true(), option->line);
}

static void
apply_nopull(Ovpn *self, const OvpnOption *option)
{
    ignore_default_route(self, option);
    converter_drop(self->converter, option->line, option->name,
                   _("the server's default route is ignored, but its other routes and its name "
                     "servers apply"));
}

static void
apply_filter(Ovpn *self, const OvpnOption *option)
{
    if (ovpn_argument_is(option, 0, "accept") || ovpn_argument_is(option, 1, "block-outside-dns"))
        return;
    if (ovpn_argument_is(option, 0, "ignore") && ovpn_argument_is(option, 1, "redirect-gateway"))
        ignore_default_route(self, option);
    else
        converter_drop(self->converter, option->line, option->name,
                       _("whatever the server pushes is accepted"));
}

static void
add_name_server(Ovpn *self, const OvpnOption *option, const char *address)
{
    converter_append(self->converter, "StaticIPConfig.NameServers", json_string(address),
                     option->line);
    converter_set(self->converter, "NameServersConfigType", json_string("Static"), option->line);
}

static void
add_domain(Ovpn *self, const OvpnOption *option, const char *domain)
{
    converter_append(self->converter, "StaticIPConfig.SearchDomains", json_string(domain),
                     option->line);
}

static void
apply_dhcp_option(Ovpn *self, const OvpnOption *option)
{
    gboolean is_server = ovpn_argument_is(option, 0, "DNS") || ovpn_argument_is(option, 0, "DNS6");

    if (!is_server && !ovpn_argument_is(option, 0, "DOMAIN") &&
        !ovpn_argument_is(option, 0, "DOMAIN-SEARCH") &&
        !ovpn_argument_is(option, 0, "DOMAIN-ROUTE") &&
        !ovpn_argument_is(option, 0, "ADAPTER_DOMAIN_SUFFIX"))
        converter_drop(self->converter, option->line, option->name,
                       _("only name servers and search domains are taken"));
    else if (ovpn_check_count(self, option, 2))
        (is_server ? add_name_server : add_domain)(self, option, option->arguments[1]);
}

/* "dns search-domains NAME...", or "dns server NUMBER SETTING VALUE...". */
static void
apply_dns(Ovpn *self, const OvpnOption *option)
{
    guint at = ovpn_argument_is(option, 0, "server") ? 2 : 0;
    gboolean is_address = ovpn_argument_is(option, at, "address");

    if (!ovpn_check_count(self, option, at + 2) || ovpn_argument_is(option, at + 1, "plain") ||
        ovpn_argument_is(option, at + 1, "no"))
        return;
    if (ovpn_argument_is(option, at, "transport") || ovpn_argument_is(option, at + 1, "yes")) {
        converter_lose_check(self->converter, option->line, option->name,
                             _("lookups cannot be encrypted, nor their server verified"));
        return;
    }
    for (const char *const *value = option->arguments + at + 1; *value; value++) {
        if (is_address && g_hostname_is_ip_address(*value))
            add_name_server(self, option, *value);
        else if (ovpn_argument_is(option, at, at ? "resolve-domains" : "search-domains"))
            add_domain(self, option, *value);
        else
            converter_drop(self->converter, option->line, option->name,
                           _("only name servers and search domains are taken"));
    }
}

/* Each of these may be given many times. */
static const struct {
    const char *name;
    guint arguments;
    void (*apply)(Ovpn *self, const OvpnOption *option);
} rows[] = {
    {"redirect-gateway", 0, apply_redirect},
    {"route", 1, apply_route},
    {"route-ipv6", 1, apply_route_ipv6},
    {"route-nopull", 0, apply_nopull},
    {"pull-filter", 2, apply_filter},
    {"dhcp-option", 1, apply_dhcp_option},
    {"dns", 1, apply_dns},
};

void
ovpn_apply_routes(Ovpn *self)
{
    /* An OpenVPN file leaves the default route to its server on purpose. */
    converter_set(self->converter, OVPN "IgnoreDefaultRoute", json_false(), 0);
    for (gsize i = 0; i < G_N_ELEMENTS(rows); i++) {
        const GPtrArray *options = ovpn_take_all(self, rows[i].name);

        ONC_FOREACH (const OvpnOption, option, options) {
            if (ovpn_check_count(self, option, rows[i].arguments))
                rows[i].apply(self, option);
        }
    }
}
