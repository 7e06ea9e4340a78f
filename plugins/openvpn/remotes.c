/* The servers, and the proxy on the way to them. */
#include "openvpn/openvpn.h"

#include <glib/gi18n-lib.h>

#define MIN_FRAGMENT_SIZE 68

static gboolean
is_protocol(const char *text)
{
    return g_regex_match_simple("^(udp[46]?|tcp[46]?(-client)?)\\z", text, 0, 0);
}

/* Takes the protocol off the end of "host:port:protocol" or "host::protocol". */
static const char *
cut_protocol(char *remote)
{
    char *colon = strrchr(remote, ':');

    if (!colon || !is_protocol(colon + 1))
        return NULL;
    *colon = '\0';
    if (g_str_has_suffix(remote, ":"))
        colon[-1] = '\0';
    return colon + 1;
}

static gboolean
append_remote(GString *remotes, const char *text, const char *protocol)
{
    guint port;
    g_autofree char *host = oncd_vpn_split_host(text, &port);

    if (!host)
        return FALSE;
    g_autofree char *remote = oncd_vpn_join_host(host, port);
    g_string_append_printf(remotes, "%s%s", remotes->len ? ", " : "", remote);
    if (protocol)
        g_string_append_printf(remotes, "%s:%s", port ? "" : ":", protocol);
    return TRUE;
}

static gboolean
apply_proxy_user(OncdVpn *vpn, OncdNode *proxy)
{
    const char *name = oncd_node_text(proxy, "Username");
    OncdPassword password = {.value = oncd_node_text(proxy, "Password")};

    if (!name)
        return !password.value || oncd_node_refuse(proxy, "Username", "missing-field",
                                                   _("add the user name that Password is for"));
    if (!password.value || g_str_equal(password.value, ONCD_LOGIN_PASSWORD))
        password = (OncdPassword){.flags = NM_SETTING_SECRET_FLAG_NOT_SAVED};

    /* Both go to OpenVPN's management socket, where each line is a command. */
    if (!oncd_vpn_check_text(proxy, "Username", name, ONCD_OPENVPN_MAX_PARAMETER, "") ||
        !oncd_vpn_check_text(proxy, "Password", password.value, ONCD_OPENVPN_MAX_PARAMETER, ""))
        return FALSE;
    oncd_vpn_set(vpn, "http-proxy-username", name);
    oncd_vpn_set_secret(vpn, "http-proxy-password", password);
    return TRUE;
}

static gboolean
apply_proxy(OncdVpn *vpn, OncdNode *openvpn, gboolean has_udp)
{
    if (!oncd_node_has(openvpn, "HTTPProxy"))
        return TRUE;

    OncdNode *proxy = oncd_node_object(openvpn, "HTTPProxy");
    const char *host = oncd_node_string(proxy, "Host") ?: "";
    if (has_udp)
        return oncd_node_refuse(openvpn, "HTTPProxy", "conflict",
                                _("a web proxy carries only TCP; set Proto to \"tcp\", and give no "
                                  "other protocol in ExtraHosts"));
    if (!oncd_text_is_host(host))
        return oncd_node_refuse(proxy, "Host", "bad-value",
                                _("give only the proxy's host name or IP address here"));
    oncd_vpn_set(vpn, "proxy-type", "http");
    oncd_vpn_set(vpn, "proxy-server", host);
    if (oncd_node_has(proxy, "Port"))
        oncd_vpn_set_number(vpn, "proxy-port", oncd_node_int(proxy, "Port"));
    return apply_proxy_user(vpn, proxy);
}

static gboolean
apply_fragments(OncdVpn *vpn, OncdNode *openvpn, gboolean has_tcp)
{
    gint64 size = oncd_node_int(openvpn, "FragmentSize");

    if (!size)
        return TRUE;
    if (has_tcp)
        return oncd_node_refuse(openvpn, "FragmentSize", "conflict",
                                _("OpenVPN splits packets only over UDP; remove this field, or the "
                                  "servers that use TCP"));
    if (size < MIN_FRAGMENT_SIZE)
        return oncd_node_refuse(openvpn, "FragmentSize", "out-of-range",
                                _("out of range; use a number from %d to %d"), MIN_FRAGMENT_SIZE,
                                G_MAXUINT16);
    oncd_vpn_set_number(vpn, "fragment-size", size);
    return TRUE;
}

gboolean
oncd_openvpn_apply_remotes(OncdVpn *vpn, OncdNode *openvpn)
{
    const char *host = oncd_node_string(vpn->node, "Host");
    g_autofree char *protocol = g_ascii_strdown(oncd_openvpn_given(openvpn, "Proto") ?: "udp", -1);
    g_autoptr(GString) remotes = g_string_new(NULL);
    gboolean has_udp = g_str_has_prefix(protocol, "udp");
    gboolean has_tcp = !has_udp;

    if (!is_protocol(protocol))
        return oncd_node_refuse(openvpn, "Proto", "bad-value", _("use \"udp\" or \"tcp\""));
    oncd_vpn_set_number(vpn, "port", oncd_node_int(openvpn, "Port"));
    if (has_tcp)
        oncd_vpn_set(vpn, "proto-tcp", "yes");

    /* Only a remote's own protocol can name an address family. */
    const char *with_family = strpbrk(protocol, "46") ? protocol : NULL;
    if (!host || !append_remote(remotes, host, with_family))
        return oncd_vpn_apply_host(vpn, "remote");
    for (const char *const *extra = oncd_node_strings(openvpn, "ExtraHosts"); *extra; extra++) {
        g_autofree char *remote = g_strdup(*extra);
        const char *own = cut_protocol(remote);

        if (!append_remote(remotes, remote, own ?: with_family))
            return oncd_node_refuse(openvpn, "ExtraHosts", "bad-value",
                                    _("\"%s\" is not a host, host:port or host:port:protocol, "
                                      "such as \"vpn.example.org:443:tcp\""),
                                    *extra);
        has_udp |= own && g_str_has_prefix(own, "udp");
        has_tcp |= own && g_str_has_prefix(own, "tcp");
    }
    oncd_vpn_set(vpn, "remote", remotes->str);
    return apply_fragments(vpn, openvpn, has_tcp) && apply_proxy(vpn, openvpn, has_udp);
}

static void
describe_proxy(NMConnection *profile, json_t *openvpn)
{
    if (!oncd_vpn_is(profile, "proxy-type", "http") || !oncd_vpn_get(profile, "proxy-server"))
        return;

    json_t *proxy = onc_json_ensure_object(openvpn, "HTTPProxy");
    const char *name = oncd_vpn_get(profile, "http-proxy-username");
    onc_json_set_string(proxy, "Host", oncd_vpn_get(profile, "proxy-server"));
    json_object_set_new(proxy, "Port", json_integer(8080)); /* the service's default */
    oncd_vpn_describe_number(profile, "proxy-port", proxy, "Port");
    onc_json_set_string(proxy, "Username", name);
    if (name)
        onc_json_set_string(proxy, "Password",
                            oncd_vpn_get_secret(profile, "http-proxy-password").value);
}

void
oncd_openvpn_describe_remotes(NMConnection *profile, json_t *vpn, json_t *openvpn)
{
    g_auto(GStrv) remotes = g_strsplit_set(oncd_vpn_get(profile, "remote") ?: "", ", \t", -1);
    const char *common = oncd_vpn_is(profile, "proto-tcp", "yes") ? "tcp" : "udp";
    g_autoptr(json_t) extra = json_array();
    const char *first = NULL;

    oncd_vpn_describe_number(profile, "port", openvpn, "Port");
    oncd_vpn_describe_number(profile, "fragment-size", openvpn, "FragmentSize");
    for (char **remote = remotes; *remote; remote++) {
        if (!**remote)
            continue;
        const char *protocol = cut_protocol(*remote) ?: common;

        if (!first) {
            first = protocol;
            onc_json_set_string(vpn, "Host", *remote);
            onc_json_set_string(openvpn, "Proto", protocol);
            continue;
        }
        g_autoptr(GString) item = g_string_new(NULL);
        if (g_str_equal(protocol, first) || !append_remote(item, *remote, protocol))
            g_string_assign(item, *remote);
        json_array_append_new(extra, json_string(item->str));
    }
    if (json_array_size(extra))
        json_object_set(openvpn, "ExtraHosts", extra);
    describe_proxy(profile, openvpn);
}
