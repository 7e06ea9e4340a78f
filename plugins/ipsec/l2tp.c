/* L2TP over IPsec, through NetworkManager-l2tp. */
#include "ipsec/ipsec.h"

#include <glib/gi18n-lib.h>

/* The service takes a key that starts with this as base64, and writes it out as it is. */
#define BASE64_PSK "0s"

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

    oncd_vpn_set(vpn, "machine-auth-type", "tls");
    oncd_vpn_set_number(vpn, "machine-certpass-flags", NM_SETTING_SECRET_FLAG_NOT_REQUIRED);
    return oncd_ipsec_apply_client(vpn, ipsec, "machine-cert", "machine-key",
                                   ONCD_FILE_FOR_CHARON) &&
           oncd_authorities_read(vpn->job, ipsec, authorities) &&
           oncd_ipsec_apply_authorities(vpn, ipsec, authorities, "machine-ca",
                                        ONCD_FILE_FOR_CHARON);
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
    oncd_vpn_skip(ipsec, "Group", ONC_SEVERITY_WARNING, why);
    oncd_vpn_skip(ipsec, "XAUTH", ONC_SEVERITY_WARNING, why);
    oncd_vpn_skip(ipsec, "EAP", ONC_SEVERITY_WARNING, why);
    oncd_vpn_skip(ipsec, "LocalIdentity", ONC_SEVERITY_WARNING, why);

    oncd_vpn_set(vpn, "ipsec-enabled", "yes");
    if (oncd_node_int(ipsec, "IKEVersion") == 2)
        oncd_vpn_set(vpn, "ipsec-ikev2", "yes");
    oncd_vpn_set(vpn, "ipsec-remote-id", server);
    return oncd_vpn_check_text(ipsec, "RemoteIdentity", server, ONCD_IPSEC_MAX_TEXT,
                               ONCD_IPSEC_SEPARATORS);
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
    return oncd_vpn_check_text(l2tp, "Username", domain, ONCD_IPSEC_MAX_TEXT,
                               ONCD_IPSEC_SEPARATORS) &&
           oncd_vpn_check_text(l2tp, "Username", user, ONCD_IPSEC_MAX_TEXT,
                               ONCD_IPSEC_SEPARATORS) &&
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

static gboolean
covers_most_of_ipv4(const GArray *blocks)
{
    guint64 addresses = 0;

    for (guint i = 0; i < blocks->len; i++)
        addresses += G_GUINT64_CONSTANT(1) << (32 - g_array_index(blocks, OncdPrefix, i).length);
    return addresses > G_GUINT64_CONSTANT(1) << 31;
}

/* PPP pushes no routes: the tunnel takes everything that is not excluded. */
static gboolean
apply_routes(OncdVpn *vpn)
{
    g_auto(OncdVpnRoutes) routes = {0};

    if (!oncd_vpn_routes_read(vpn->network, &routes))
        return FALSE;
    oncd_vpn_routes_keep_ipv4(&routes);
    if (routes.excluded->len == 0)
        return oncd_vpn_routes_supplement(vpn, &routes);

    oncd_prefixes_add_all(routes.included, AF_INET);
    g_autoptr(GArray) blocks =
        oncd_vpn_routes_subtract(&routes, routes.included, ONCD_MAX_PREFIXES);
    if (!blocks)
        return FALSE;
    g_object_set(oncd_ip_setting(vpn->profile, AF_INET), NM_SETTING_IP_CONFIG_NEVER_DEFAULT, TRUE,
                 NULL);
    oncd_ip_add_routes(vpn->profile, blocks);
    if (covers_most_of_ipv4(blocks))
        oncd_vpn_take_all_names(vpn->profile);
    return TRUE;
}

gboolean
oncd_l2tp_translate(OncdJob *job, OncdNode *network, OncdNode *ipsec)
{
    OncdVpn vpn;

    if (!oncd_vpn_begin(&vpn, job, network, ONCD_L2TP_SERVICE, "network-manager-l2tp") ||
        !oncd_vpn_apply_host(&vpn, "gateway"))
        return FALSE;
    if (strchr(oncd_node_string(vpn.node, "Host"), ':'))
        return oncd_node_refuse(vpn.node, "Host", "unsupported",
                                _("NetworkManager's L2TP plugin cannot reach a server over IPv6; "
                                  "give its IPv4 address"));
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
