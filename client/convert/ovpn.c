/* OpenVPN's files: what kind of tunnel they describe, and where its servers are. */
#include "convert/ovpn.h"

#include <glib/gi18n-lib.h>

#define MAX_SERVERS 64 /* as in OpenVPN */

typedef struct {
    char *host;
    const char *port;
    char *protocol;
    guint line;
} Server;

static const struct {
    const char *name;
    const char *why;
} refusals[] = {
    {"secret", N_("a static key in place of TLS is not supported; ask for a file with a CA")},
    {"server", N_("this is a server's file, and oncd sets up only clients")},
    {"server-bridge", N_("this is a server's file, and oncd sets up only clients")},
    {"tls-server", N_("this is a server's file, and oncd sets up only clients")},
    {"config", N_("the other file may check the server; put its lines in place of this one")},
    {"socks-proxy", N_("oncd cannot reach the server through a SOCKS proxy")},
    {"pkcs11-id", N_("NetworkManager's OpenVPN plugin cannot use a key on a token")},
};

static gboolean
check_kind(Ovpn *self)
{
    const OvpnOption *device = ovpn_take(self, "dev", 1);
    const OvpnOption *type = ovpn_take(self, "dev-type", 1) ?: device;

    for (gsize i = 0; i < G_N_ELEMENTS(refusals); i++) {
        const OvpnOption *option = ovpn_take(self, refusals[i].name, 0);

        if (option)
            converter_refuse(self->converter, option->line, "%s: %s", option->name,
                             _(refusals[i].why));
    }
    if (type && g_ascii_strncasecmp(type->arguments[0], "tap", 3) == 0)
        converter_refuse(self->converter, type->line, "%s: %s", type->name,
                         _("oncd sets up only routed tunnels (tun), and no bridged ones (tap)"));
    else if (device && !ovpn_argument_is(device, 0, "tun"))
        converter_mention(self->converter, device->line, device->name,
                          _("the system names the device"));
    return !converter_has_failed(self->converter);
}

/* What the last of these options says in the server's <connection> block, or else outside all. */
static const char *
find_setting(Ovpn *self, const char *const *names, guint block)
{
    const OvpnOption *best = NULL;

    for (; *names; names++) {
        const GPtrArray *options = ovpn_take_all(self, *names);

        ONC_FOREACH (const OvpnOption, option, options) {
            if (option->block != 0 && option->block != block)
                continue;
            if (!best || option->block > best->block ||
                (option->block == best->block && option->line > best->line))
                best = option;
        }
    }
    return best && ovpn_check_count(self, best, 1) ? best->arguments[0] : NULL;
}

/* With remote-random-hostname, only the names below the server's need exist, as at AWS. */
static char *
name_host(Ovpn *self, const char *host)
{
    if (ovpn_take(self, "remote-random-hostname", 0) && !g_hostname_is_ip_address(host))
        return g_strconcat("oncd.", host, NULL);
    return g_strdup(host);
}

static gboolean
read_server(Ovpn *self, const OvpnOption *remote, Server *server)
{
    static const char *const ports[] = {"port", "rport", NULL};
    static const char *const protocols[] = {"proto", NULL};
    const char *port = find_setting(self, ports, remote->block) ?: "1194";
    const char *protocol = find_setting(self, protocols, remote->block) ?: "udp";

    if (!ovpn_check_count(self, remote, 1))
        return FALSE;
    server->host = name_host(self, remote->arguments[0]);
    server->port = remote->arguments[1] ?: port;
    server->protocol = g_ascii_strdown(remote->arguments[2] ?: protocol, -1);
    server->line = remote->line;
    if (g_str_has_suffix(server->protocol, "-client"))
        *strrchr(server->protocol, '-') = '\0';
    if (!g_regex_match_simple("^(udp|tcp)[46]?\\z", server->protocol, 0, 0))
        converter_broken(self->converter, remote->line,
                         _("the protocol of a client is udp or tcp, not \"%s\""), server->protocol);
    else if (!g_ascii_string_to_unsigned(server->port, 10, 1, G_MAXUINT16, NULL, NULL))
        converter_broken(self->converter, remote->line,
                         _("a port is a number from 1 to 65535, not \"%s\""), server->port);
    return !converter_has_failed(self->converter);
}

static json_t *
describe_further(const Server *server, const Server *first)
{
    gboolean is_ipv6 = strchr(server->host, ':') != NULL;
    gboolean own_protocol = !g_str_equal(server->protocol, first->protocol);

    if (!own_protocol && g_str_equal(server->port, first->port))
        return json_string(server->host);
    return json_sprintf("%s%s%s:%s%s%s", is_ipv6 ? "[" : "", server->host, is_ipv6 ? "]" : "",
                        server->port, own_protocol ? ":" : "",
                        own_protocol ? server->protocol : "");
}

static void
apply_servers(Ovpn *self, const GPtrArray *remotes)
{
    const OvpnOption *random = ovpn_take(self, "remote-random", 0);
    Converter *converter = self->converter;
    Server first = {0};

    self->is_tcp = self->is_udp = TRUE;
    for (guint i = 0; i < remotes->len && !converter_has_failed(converter); i++) {
        Server further = {0}, *server = i == 0 ? &first : &further;

        if (read_server(self, remotes->pdata[i], server)) {
            self->is_tcp &= g_str_has_prefix(server->protocol, "tcp");
            self->is_udp &= g_str_has_prefix(server->protocol, "udp");
            if (i > 0)
                converter_append(converter, OVPN "ExtraHosts", describe_further(server, &first),
                                 server->line);
        }
        g_free(further.host);
        g_free(further.protocol);
        if (i > 0 || converter_has_failed(converter))
            continue;
        converter_set(converter, "VPN.Host", json_string(first.host), first.line);
        converter_set(converter, OVPN "Port",
                      convert_number(converter, first.port, "remote", first.line), first.line);
        converter_set(converter, OVPN "Proto", json_string(first.protocol), first.line);
    }
    g_free(first.host);
    g_free(first.protocol);
    if (random && remotes->len > 1)
        converter_mention(converter, random->line, random->name,
                          _("the servers are tried in the order of the file"));
}

/* OpenVPN's own clients show this name, if a file has one. */
static const char *
find_name(Ovpn *self, const char *host)
{
    const GPtrArray *variables = g_hash_table_lookup(self->by_name, "setenv");
    const char *name = converter_file_name(self->converter);

    ONC_FOREACH (const OvpnOption, option, variables) {
        if (ovpn_argument_is(option, 0, "FRIENDLY_NAME") && option->arguments[1] &&
            *option->arguments[1])
            return option->arguments[1];
    }
    return *name ? name : host;
}

void
convert_ovpn(Converter *converter, const char *text)
{
    g_auto(Ovpn) self = {0};
    const GPtrArray *remotes;
    const OvpnOption *first;
    g_autofree char *host = NULL;
    g_autofree char *identity = NULL;

    ovpn_parse(&self, converter, text);
    if (converter_has_failed(converter) || !check_kind(&self))
        return;
    if (!(remotes = ovpn_take_all(&self, "remote"))) {
        converter_broken(converter, 0, _("the file names no server: it needs a line \"remote\""));
        return;
    }
    first = remotes->pdata[0];
    if (remotes->len > MAX_SERVERS) {
        converter_note(converter, ONC_SEVERITY_ERROR, "limit", first->line,
                       _("the file names more than %d servers"), MAX_SERVERS);
        return;
    }

    /* Many companies call their file client.ovpn, and one server may have several files. */
    host = g_ascii_strdown(first->arguments[0] ?: "", -1);
    identity = g_strconcat(converter_file_name(converter), "\n", host, NULL);
    converter_begin_network(converter, identity, find_name(&self, host), "VPN", first->line);
    converter_set(converter, "VPN.Type", json_string("OpenVPN"), first->line);
    apply_servers(&self, remotes);
    ovpn_apply_credentials(&self);
    ovpn_apply_routes(&self);
    ovpn_apply_rest(&self);
    converter_end_network(converter);
}
