/* L2TP over IPsec, through NetworkManager-l2tp. */
#include "ipsec/ipsec.h"

#include <glib/gi18n-lib.h>

/* The service takes a key that starts with this as base64, and writes it out as it is. */
#define BASE64_PSK "0s"

/* In ipsec.conf this keeps an identity from being looked up as a host. */
#define NAME_PREFIX "@"

static gboolean
apply_psk(OncdVpn *vpn, OncdNode *ipsec)
{
    OncdPassword psk = oncd_password_read(ipsec, "PSK");
    g_autoptr(OncSecret) encoded = NULL;

    if (!oncd_vpn_check_text(ipsec, "PSK", psk.value, ONCD_IPSEC_MAX_TEXT, ""))
        return FALSE;
    if (psk.value && g_str_has_prefix(psk.value, BASE64_PSK)) {
        g_autoptr(OncSecret) base64 = g_base64_encode((guchar *) psk.value, strlen(psk.value));

        psk.value = encoded = g_strconcat(BASE64_PSK, base64, NULL);
    }
    oncd_vpn_set(vpn, "machine-auth-type", "psk");
    oncd_vpn_set_secret(vpn, "ipsec-psk", psk);
    return TRUE;
}

static gboolean
apply_certificates(OncdVpn *vpn, OncdNode *ipsec)
{
    g_autoptr(GPtrArray) authorities = oncd_authorities_new();
    OncdFileFlags folder = oncd_vpn_folder(vpn, ONCD_FILE_FOR_CHARON);

    oncd_vpn_set(vpn, "machine-auth-type", "tls");
    oncd_vpn_set_number(vpn, "machine-certpass-flags", NM_SETTING_SECRET_FLAG_NOT_REQUIRED);
    return oncd_ipsec_apply_client(vpn, ipsec, "machine-cert", "machine-key", folder) &&
           oncd_authorities_read(vpn->job, ipsec, authorities) &&
           oncd_ipsec_apply_authorities(vpn, ipsec, authorities, "machine-ca", folder);
}

static gboolean
uses_libreswan(OncdVpn *vpn)
{
    return g_strcmp0(json_string_value(oncd_job_fact(vpn->job, "vpn.ipsec.daemon")), "libreswan") ==
           0;
}

static void
check_daemon(OncdVpn *vpn, OncdNode *ipsec)
{
    const char *daemon = json_string_value(oncd_job_fact(vpn->job, "vpn.ipsec.daemon"));

    if (g_strcmp0(daemon, "none") == 0 && oncd_job_has_vpn_service(vpn->job, ONCD_L2TP_SERVICE))
        oncd_node_report(ipsec, NULL, ONC_SEVERITY_WARNING, "missing-ipsec-daemon",
                         _("this VPN cannot connect until strongSwan or Libreswan is installed, "
                           "with its ipsec command"));
    if (oncd_node_int(ipsec, "IKEVersion") != 1 ||
        !json_is_false(oncd_job_fact(vpn->job, "vpn.ipsec.ikev1")))
        return;
    oncd_node_report(ipsec, "IKEVersion", ONC_SEVERITY_WARNING, "no-ikev1", "%s",
                     uses_libreswan(vpn)
                         ? _("this VPN cannot connect while Libreswan drops IKEv1; put "
                             "ikev1-policy=accept under \"config setup\" in /etc/ipsec.conf")
                         : _("this VPN cannot connect, since this strongSwan is built without "
                             "IKEv1; install Libreswan in its place, or use IKEVersion 2"));
}

/* Both daemons read ipsec.conf, where a "!" keeps strongSwan from adding its own proposals. */
static gboolean
apply_proposals(OncdVpn *vpn, OncdNode *ipsec, const char *field, const char *key)
{
    const char *const *proposals = oncd_ipsec_read_proposals(ipsec, field);

    if (!proposals || !*proposals)
        return proposals != NULL;
    g_autofree char *joined = g_strjoinv(",", (char **) proposals);
    g_autofree char *list = g_strconcat(joined, uses_libreswan(vpn) ? "" : "!", NULL);

    if (uses_libreswan(vpn) &&
        oncd_ipsec_proposes(proposals, "des|.*gcm.*|chacha.*|modp768|modp1024"))
        oncd_node_report(
            ipsec, field, ONC_SEVERITY_WARNING, "unsupported-proposal",
            _("this VPN cannot connect, since Libreswan does not take these proposals; "
              "leave out those with des, gcm, chacha20poly1305, modp768 or modp1024, "
              "or install strongSwan in its place"));
    oncd_vpn_set(vpn, key, list);
    return TRUE;
}

/* A service that does not know the key would refuse the profile. */
static gboolean
apply_group(OncdVpn *vpn, OncdNode *ipsec)
{
    if (!oncd_ipsec_authenticates_by(ipsec, "PSK")) {
        oncd_vpn_skip(ipsec, "Group", ONC_SEVERITY_WARNING, _("a group goes with a PSK"));
        return TRUE;
    }
    if (!json_is_true(oncd_vpn_service_fact(vpn, "group"))) {
        oncd_vpn_skip(ipsec, "Group", ONC_SEVERITY_WARNING,
                      _("NetworkManager's L2TP plugin sends a group only from version 1.52.2"));
        return TRUE;
    }
    const char *group = oncd_node_text(ipsec, "Group");
    g_autofree char *identity = group ? g_strconcat(NAME_PREFIX, group, NULL) : NULL;

    oncd_vpn_set(vpn, "ipsec-group-name", identity);
    return oncd_vpn_check_text(ipsec, "Group", group, ONCD_IPSEC_MAX_TEXT, ONCD_VPN_SEPARATORS);
}

static gboolean
apply_ike(OncdVpn *vpn, OncdNode *ipsec)
{
    const char *server = oncd_node_string(ipsec, "RemoteIdentity");
    const char *why = _("NetworkManager's L2TP plugin has no setting for it");

    if (oncd_ipsec_authenticates_by(ipsec, "EAP"))
        return oncd_node_refuse(ipsec, "AuthenticationType", "unsupported",
                                _("L2TP over IPsec takes \"PSK\" or \"Cert\"; the user's password "
                                  "goes in the L2TP object"));
    check_daemon(vpn, ipsec);
    oncd_vpn_skip(ipsec, "XAUTH", ONC_SEVERITY_WARNING, why);
    oncd_vpn_skip(ipsec, "EAP", ONC_SEVERITY_WARNING, why);
    oncd_vpn_skip(ipsec, "LocalIdentity", ONC_SEVERITY_WARNING, why);

    oncd_vpn_set(vpn, "ipsec-enabled", "yes");
    if (oncd_node_int(ipsec, "IKEVersion") == 2)
        oncd_vpn_set(vpn, "ipsec-ikev2", "yes");
    oncd_vpn_set(vpn, "ipsec-remote-id", server);
    return oncd_vpn_check_text(ipsec, "RemoteIdentity", server, ONCD_IPSEC_MAX_TEXT,
                               ONCD_VPN_SEPARATORS) &&
           apply_group(vpn, ipsec) && apply_proposals(vpn, ipsec, "IKEProposals", "ipsec-ike") &&
           apply_proposals(vpn, ipsec, "ESPProposals", "ipsec-esp");
}

/* The service joins "domain" and "user" with a backslash, which pppd's options would swallow. */
static gboolean
apply_user(OncdVpn *vpn, OncdNode *l2tp)
{
    const char *name = oncd_vpn_read_username(l2tp, "Username");
    const char *backslash = name ? strchr(name, '\\') : NULL;
    g_autofree char *domain = backslash ? g_strndup(name, backslash - name) : NULL;
    const char *user = backslash ? backslash + 1 : name;
    OncdPassword password = oncd_password_read(l2tp, "Password");

    oncd_vpn_set(vpn, "domain", domain);
    oncd_vpn_set(vpn, "user", user);
    oncd_vpn_set_secret(vpn, "password", password);
    if (user && strpbrk(user, " '#") && json_is_true(oncd_vpn_service_fact(vpn, "unquoted_user")))
        return oncd_node_refuse(
            l2tp, "Username", "unsupported",
            _("this version of NetworkManager's L2TP plugin cannot take a space, "
              "an apostrophe or a number sign in a user name; upgrade it to 1.20.12"));
    return oncd_vpn_check_text(l2tp, "Username", name, ONCD_IPSEC_MAX_TEXT, "\"") &&
           oncd_vpn_check_text(l2tp, "Username", user, ONCD_IPSEC_MAX_TEXT, "\"\\") &&
           oncd_vpn_check_text(l2tp, "Password", password.value, ONCD_IPSEC_MAX_TEXT, "");
}

static gboolean
apply_ppp(OncdVpn *vpn, OncdNode *l2tp)
{
    guint mtu;

    if (!oncd_node_bool(l2tp, "LcpEchoDisabled")) {
        oncd_vpn_set(vpn, "lcp-echo-interval", "30");
        oncd_vpn_set(vpn, "lcp-echo-failure", "4");
    }
    if (!oncd_ip_read_mtu(vpn->network, &mtu))
        return FALSE;
    if (mtu) {
        oncd_vpn_set_number(vpn, "mtu", mtu);
        oncd_vpn_set_number(vpn, "mru", mtu);
    }
    return apply_user(vpn, l2tp);
}

/* PPP pushes no routes: the tunnel takes everything that is not excluded. */
static gboolean
apply_routes(OncdVpn *vpn)
{
    g_auto(OncdVpnRoutes) routes = {0};

    if (!oncd_vpn_routes_read(vpn->network, &routes))
        return FALSE;
    oncd_vpn_routes_keep_ipv4(&routes);
    if (routes.excluded->len == 0) {
        oncd_vpn_declare(vpn->job, ONCD_ROUTING_FULL, NULL);
        return oncd_vpn_routes_supplement(vpn, &routes);
    }

    oncd_prefixes_add_all(routes.included, AF_INET);
    g_autoptr(GArray) blocks =
        oncd_vpn_routes_subtract(&routes, routes.included, ONCD_MAX_PREFIXES);
    if (!blocks)
        return FALSE;
    g_object_set(oncd_ip_setting(vpn->profile, AF_INET), NM_SETTING_IP_CONFIG_NEVER_DEFAULT, TRUE,
                 NULL);
    oncd_ip_add_routes(vpn->profile, blocks);

    OncdRouting routing = oncd_vpn_routes_routing(&routes, ONCD_ROUTING_SPLIT);
    oncd_vpn_declare(vpn->job, routing, NULL);
    if (routing == ONCD_ROUTING_FULL)
        oncd_ip_take_all_names(vpn->profile);
    return TRUE;
}

gboolean
oncd_l2tp_translate(OncdJob *job, OncdNode *network, OncdNode *ipsec)
{
    OncdVpn vpn;

    if (!oncd_vpn_begin(&vpn, job, network, ONCD_L2TP_SERVICE, "network-manager-l2tp") ||
        !oncd_vpn_apply_host(&vpn, "gateway"))
        return FALSE;
    if (strchr(oncd_node_string(vpn.node, "Host"), ':') &&
        json_is_false(oncd_vpn_service_fact(&vpn, "ipv6_server")))
        return oncd_node_refuse(
            vpn.node, "Host", "unsupported",
            _("NetworkManager's L2TP plugin reaches a server over IPv6 only from "
              "version 1.52.2, and with kl2tpd; give its IPv4 address"));
    if (!apply_ike(&vpn, ipsec) || !apply_ppp(&vpn, oncd_node_object(vpn.node, "L2TP")) ||
        !apply_routes(&vpn))
        return FALSE;
    return oncd_ipsec_authenticates_by(ipsec, "PSK") ? apply_psk(&vpn, ipsec)
                                                     : apply_certificates(&vpn, ipsec);
}

static void
describe_psk(NMConnection *profile, json_t *ipsec)
{
    OncdPassword psk = oncd_vpn_get_secret(profile, "ipsec-psk");
    g_autoptr(OncSecret) decoded = NULL;

    psk.value = psk.value ?: oncd_vpn_get(profile, "ipsec-psk"); /* where old editors put it */
    if (psk.value && g_str_has_prefix(psk.value, BASE64_PSK)) {
        gsize size;
        g_autoptr(OncSecret) bytes =
            (char *) g_base64_decode(psk.value + strlen(BASE64_PSK), &size);

        psk.value = decoded =
            g_utf8_validate_len(bytes, size, NULL) ? g_strndup(bytes, size) : NULL;
    }
    oncd_password_describe(psk, ipsec, "PSK");
}

static void
describe_ppp(NMConnection *profile, json_t *l2tp)
{
    const char *domain = oncd_vpn_get(profile, "domain");
    const char *user = oncd_vpn_get(profile, "user");
    g_autofree char *name = domain && user ? g_strconcat(domain, "\\", user, NULL) : g_strdup(user);

    onc_json_set_string(l2tp, "Username", name);
    oncd_password_describe(oncd_vpn_get_secret(profile, "password"), l2tp, "Password");
    if (!oncd_vpn_get(profile, "lcp-echo-interval") ||
        oncd_vpn_is(profile, "lcp-echo-interval", "0"))
        json_object_set_new(l2tp, "LcpEchoDisabled", json_true());
}

/* ONC says "only these routes" by excluding all others. */
static void
describe_routes(OncdExport *context, NMConnection *profile, json_t *network)
{
    NMSettingIPConfig *ipv4 = nm_connection_get_setting_ip4_config(profile);
    g_autoptr(GArray) everything = oncd_prefixes_new();
    g_autoptr(GArray) routed = oncd_prefixes_new();

    if (!ipv4 || !nm_setting_ip_config_get_never_default(ipv4)) {
        oncd_ip_describe_routes(context, profile, network);
        return;
    }
    for (guint i = 0; i < nm_setting_ip_config_get_num_routes(ipv4); i++) {
        NMIPRoute *route = nm_setting_ip_config_get_route(ipv4, (int) i);
        OncdPrefix prefix = {.family = AF_INET, .length = nm_ip_route_get_prefix(route)};

        nm_ip_route_get_dest_binary(route, prefix.address);
        g_array_append_val(routed, prefix);
    }
    oncd_prefixes_add_all(everything, AF_INET);
    g_autoptr(GArray) rest = oncd_prefixes_subtract(everything, routed);
    if (!rest)
        oncd_export_warn(context, _("there are too many routes to express"));
    for (guint i = 0; rest && i < rest->len; i++) {
        g_autofree char *block = oncd_prefix_to_string(&g_array_index(rest, OncdPrefix, i));

        oncd_vpn_describe_route(network, "ExcludedRoutes", block);
    }
}

gboolean
oncd_l2tp_describe(OncdExport *context, NMConnection *profile, json_t *network, GError **error)
{
    gboolean by_certificate = oncd_vpn_is(profile, "machine-auth-type", "tls");
    int version = oncd_vpn_is(profile, "ipsec-ikev2", "yes") ? 2 : 1;
    const char *group = oncd_vpn_get(profile, "ipsec-group-name");
    const char *server =
        oncd_vpn_get(profile, "ipsec-remote-id") ?: oncd_vpn_get(profile, "ipsec-gateway-id");

    if (!oncd_vpn_is(profile, "ipsec-enabled", "yes") ||
        oncd_vpn_is(profile, "user-auth-type", "tls"))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("ONC can express L2TP only over IPsec and with a user's password"));

    json_t *vpn = oncd_vpn_describe(context, profile, network, "L2TP-IPsec");
    json_t *ipsec = oncd_ipsec_describe(vpn, oncd_vpn_get(profile, "gateway"), version,
                                        by_certificate ? "Cert" : "PSK");
    describe_ppp(profile, onc_json_ensure_object(vpn, "L2TP"));
    describe_routes(context, profile, network);
    oncd_ip_describe_mtu(g_ascii_strtoull(oncd_vpn_get(profile, "mtu") ?: "0", NULL, 10), network);
    oncd_ipsec_describe_proposals(context, oncd_vpn_get(profile, "ipsec-ike"), ipsec,
                                  "IKEProposals");
    oncd_ipsec_describe_proposals(context, oncd_vpn_get(profile, "ipsec-esp"), ipsec,
                                  "ESPProposals");
    if (group && version == 1)
        onc_json_set_string(ipsec, "Group", group + g_str_has_prefix(group, NAME_PREFIX));
    if (version == 2)
        onc_json_set_string(ipsec, "RemoteIdentity", server);
    else if (server)
        oncd_export_lose_check(context, "ipsec-remote-id");

    if (!by_certificate) {
        describe_psk(profile, ipsec);
        return TRUE;
    }
    return oncd_authorities_describe(context, oncd_vpn_get(profile, "machine-ca"), ipsec, error) &&
           oncd_vpn_describe_client(context, profile, "machine-cert", "machine-key",
                                    "machine-certpass", ipsec, error);
}
