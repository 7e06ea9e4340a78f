/* From an OpenVPN profile back to ONC. */
#include "openvpn/openvpn.h"

#include <glib/gi18n-lib.h>

static const char *const lost_checks[] = {"crl-verify-dir", "crl-verify-file", NULL};

static const struct {
    const char *key;
    const char *field;
} plain_fields[] = {
    {"auth", "Auth"},
    {"ns-cert-type", "NsCertType"},
    {"ta-dir", "KeyDirection"},
    {"tls-remote", "TLSRemote"},
    {"tls-version-min", "TLSVersionMin"},
};

/* A file that leaves these out would look complete and never connect. */
static gboolean
check_expressible(NMConnection *profile, GError **error)
{
    const char *device = oncd_vpn_get(profile, "dev-type") ?: oncd_vpn_get(profile, "dev");
    const char *feature = NULL;

    if (oncd_vpn_is(profile, "connection-type", "static-key"))
        feature = "static-key";
    else if (oncd_vpn_is(profile, "tap-dev", "yes") || (device && g_str_has_prefix(device, "tap")))
        feature = "tap";
    return !feature ||
           onc_fail(error, ONC_ERROR_INVALID, _("ONC cannot express OpenVPN's %s mode"), feature);
}

static void
describe_channel(NMConnection *profile, json_t *openvpn)
{
    oncd_openvpn_describe_ciphers(profile, openvpn);
    for (const OncdOpenvpnCompression *row = oncd_openvpn_compressions; row->field; row++) {
        if (oncd_vpn_is(profile, row->key, row->value))
            onc_json_set_string(openvpn, row->field, row->onc);
    }
    if (oncd_vpn_is(profile, "comp-lzo", "no-by-default")) /* the same framing */
        onc_json_set_string(openvpn, "CompLZO", "adaptive");
    if (oncd_vpn_is(profile, "push-peer-info", "yes"))
        json_object_set_new(openvpn, "PushPeerInfo", json_true());
    json_object_set_new(openvpn, "RenegSec", json_integer(0));
    oncd_vpn_describe_number(profile, "reneg-seconds", openvpn, "RenegSec");
    oncd_vpn_describe_number(profile, "connect-timeout", openvpn, "ServerPollTimeout");
}

static gboolean
describe_server(OncdExport *context, NMConnection *profile, json_t *openvpn, GError **error)
{
    const char *check = oncd_vpn_get(profile, "verify-x509-name");

    for (const char *const *key = lost_checks; *key; key++) {
        if (oncd_vpn_get(profile, *key))
            oncd_export_lose_check(context, *key);
    }
    if (oncd_vpn_is(profile, "remote-cert-tls", "client"))
        oncd_export_lose_check(context, "remote-cert-tls");
    onc_json_set_string(openvpn, "RemoteCertTLS",
                        oncd_vpn_is(profile, "remote-cert-tls", "server") ? "server" : "none");
    if (check) {
        g_auto(GStrv) parts = g_strsplit(check, ":", 2);

        json_object_set_new(openvpn, "VerifyX509",
                            json_pack("{ssss}", "Name", parts[1] ?: parts[0], "Type",
                                      parts[1] ? parts[0] : "subject"));
    }
    return oncd_openvpn_describe_key(context, profile, openvpn, error) &&
           oncd_authorities_describe(context, oncd_vpn_get(profile, "ca"), openvpn, error);
}

static gboolean
describe_client(OncdExport *context, NMConnection *profile, json_t *openvpn, GError **error)
{
    gboolean has_user = !oncd_vpn_is(profile, "connection-type", "tls") &&
                        !oncd_vpn_is(profile, "username", ONCD_OPENVPN_NOBODY);

    onc_json_set_string(openvpn, "UserAuthenticationType", has_user ? "Password" : "None");
    if (has_user) {
        onc_json_set_string(openvpn, "Username", oncd_vpn_get(profile, "username"));
        oncd_password_describe(oncd_vpn_get_secret(profile, "password"), openvpn, "Password");
    }
    if (oncd_vpn_is(profile, "connection-type", "password")) {
        onc_json_set_string(openvpn, "ClientCertType", "None");
        return TRUE;
    }
    return oncd_vpn_describe_client(context, profile, "cert", "key", "cert-pass", openvpn, error);
}

/* NetworkManager gives a VPN the default route unless its profile forbids that, and ONC only if the
 * file asks for it. Leaving the route out would send past the tunnel what goes through it now. */
static void
describe_default_route(OncdExport *context, json_t *network, const char *family, const char *block)
{
    oncd_vpn_describe_route(network, "IncludedRoutes", block);
    oncd_export_warn(context,
                     _("IncludedRoutes has %s, because the profile lacks %s.never-default and "
                       "so takes the default route; for a split tunnel, remove that block and "
                       "set IgnoreDefaultRoute to true"),
                     block, family);
}

static void
describe_ip(OncdExport *context, NMConnection *profile, json_t *network, json_t *openvpn)
{
    NMSetting *user = nm_connection_get_setting(profile, NM_TYPE_SETTING_USER);
    NMSettingIPConfig *ipv4 = nm_connection_get_setting_ip4_config(profile);
    NMSettingIPConfig *ipv6 = nm_connection_get_setting_ip6_config(profile);

    oncd_vpn_describe_supplement(context, profile, network);
    oncd_ip_describe_mtu(g_ascii_strtoull(oncd_vpn_get(profile, "tunnel-mtu") ?: "0", NULL, 10),
                         network);
    if (!ipv4 || !nm_setting_ip_config_get_never_default(ipv4))
        describe_default_route(context, network, "ipv4", "0.0.0.0/0");
    else if (!user || !nm_setting_user_get_data(NM_SETTING_USER(user), ONCD_OPENVPN_FOLLOWS_SERVER))
        json_object_set_new(openvpn, "IgnoreDefaultRoute", json_true());
    if (ipv6 && !nm_setting_ip_config_get_never_default(ipv6) &&
        g_strcmp0(nm_setting_ip_config_get_method(ipv6), NM_SETTING_IP6_CONFIG_METHOD_AUTO) == 0)
        describe_default_route(context, network, "ipv6", "::/0");
}

gboolean
oncd_openvpn_describe(OncdExport *context, NMConnection *profile, json_t *network, GError **error)
{
    if (!check_expressible(profile, error))
        return FALSE;

    json_t *vpn = oncd_vpn_describe(context, profile, network, "OpenVPN");
    json_t *openvpn = onc_json_ensure_object(vpn, "OpenVPN");

    oncd_openvpn_describe_remotes(profile, vpn, openvpn);
    for (gsize i = 0; i < G_N_ELEMENTS(plain_fields); i++)
        onc_json_set_string(openvpn, plain_fields[i].field,
                            oncd_vpn_get(profile, plain_fields[i].key));
    describe_channel(profile, openvpn);
    describe_ip(context, profile, network, openvpn);
    return describe_server(context, profile, openvpn, error) &&
           describe_client(context, profile, openvpn, error);
}
