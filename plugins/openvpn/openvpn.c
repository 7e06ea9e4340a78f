#include "openvpn/openvpn.h"

#include <glib/gi18n-lib.h>

/* The service gives up after a minute, so the last host must get its turn within this time. */
#define FAILOVER_SECONDS 45
#define DEFAULT_POLL_SECONDS 20
#define MIN_POLL_SECONDS 3

const OncdOpenvpnCompression oncd_openvpn_compressions[] = {
    {"CompressionAlgorithm", "FramingOnly", "compress", "yes"},
    {"CompressionAlgorithm", "LZ4", "compress", "lz4"},
    {"CompressionAlgorithm", "LZ4-V2", "compress", "lz4-v2"},
    {"CompressionAlgorithm", "LZO", "compress", "lzo"},
    {"CompLZO", "true", "comp-lzo", "yes"},
    {"CompLZO", "adaptive", "comp-lzo", "adaptive"},
    {NULL, NULL, NULL, NULL},
};

const char *
oncd_openvpn_given(OncdNode *node, const char *key)
{
    return oncd_node_has(node, key) ? oncd_node_text(node, key) : NULL;
}

static void
apply_timers(OncdVpn *vpn, OncdNode *openvpn)
{
    gint64 extra_hosts = g_strv_length((char **) oncd_node_strings(openvpn, "ExtraHosts"));
    gint64 poll = oncd_node_int(openvpn, "ServerPollTimeout");

    oncd_vpn_set_number(vpn, "reneg-seconds", oncd_node_int(openvpn, "RenegSec"));

    if ((poll ?: DEFAULT_POLL_SECONDS) * extra_hosts > FAILOVER_SECONDS) {
        gint64 share = MAX(FAILOVER_SECONDS / extra_hosts, MIN_POLL_SECONDS);

        if (poll > share)
            oncd_node_report(openvpn, "ServerPollTimeout", ONC_SEVERITY_INFO, "approximated",
                             _("each host gets %d seconds, because NetworkManager gives up on all "
                               "of them after a minute"),
                             (int) share);
        poll = MIN(poll ?: share, share);
    }
    if (poll)
        oncd_vpn_set_number(vpn, "connect-timeout", poll);
}

static gboolean
apply_compression(OncdVpn *vpn, OncdNode *openvpn)
{
    const char *field = "CompressionAlgorithm";
    const char *value = oncd_openvpn_given(openvpn, field);

    if (value && !g_str_equal(value, "None")) {
        oncd_vpn_skip(openvpn, "CompLZO", ONC_SEVERITY_INFO, _("CompressionAlgorithm replaces it"));
    } else {
        field = "CompLZO";
        value = oncd_openvpn_given(openvpn, field);
    }
    if (oncd_node_bool(openvpn, "CompNoAdapt") && g_strcmp0(value, "adaptive") == 0)
        value = "true";
    if (!value)
        return TRUE;

    /* OpenVPN's "comp-lzo no" still frames each packet, which a server without the option drops. */
    if (g_ascii_strcasecmp(value, "false") == 0) {
        oncd_node_report(openvpn, field, ONC_SEVERITY_WARNING, "compression-framing",
                         _("this is taken to mean a server without any compression option, so it "
                           "can be left out; if the server has \"comp-lzo no\" and does not push "
                           "it, no packets flow unless this is \"adaptive\""));
        return TRUE;
    }
    for (const OncdOpenvpnCompression *row = oncd_openvpn_compressions; row->field; row++) {
        if (g_str_equal(row->field, field) && g_ascii_strcasecmp(row->onc, value) == 0) {
            oncd_vpn_set(vpn, row->key, row->value);
            return TRUE;
        }
    }
    return oncd_node_refuse(openvpn, field, "bad-value",
                            _("use \"true\", \"false\" or \"adaptive\""));
}

/* What the user must give: "None", "Password", "PasswordAndOTP" or "OTP". */
static const char *
user_authentication(OncdNode *openvpn, gboolean has_certificate)
{
    const char *type = oncd_openvpn_given(openvpn, "UserAuthenticationType");

    if (type)
        return type;
    /* The older form sends a password if the server wants one, which the service cannot do. */
    if (!has_certificate || oncd_openvpn_given(openvpn, "Username") ||
        oncd_openvpn_given(openvpn, "Password"))
        return "Password";
    return "None";
}

static gboolean
apply_user(OncdVpn *vpn, OncdNode *openvpn, const char *type)
{
    const char *name = oncd_vpn_read_username(openvpn, "Username");
    OncdPassword password = {.flags = NM_SETTING_SECRET_FLAG_NOT_SAVED};

    if (!g_str_equal(type, "OTP"))
        password = oncd_password_read(openvpn, "Password");
    if (g_str_equal(type, "PasswordAndOTP"))
        oncd_node_report(openvpn, "UserAuthenticationType", ONC_SEVERITY_WARNING, "approximated",
                         _("NetworkManager sends the password alone, and asks for the code only if "
                           "the server then sends a dynamic challenge"));

    /* Both go to OpenVPN's management socket, where each line is a command. */
    if (!oncd_vpn_check_text(openvpn, "Username", name, ONCD_OPENVPN_MAX_PARAMETER, "") ||
        !oncd_vpn_check_text(openvpn, "Password", password.value, ONCD_OPENVPN_MAX_PARAMETER, ""))
        return FALSE;
    oncd_vpn_set(vpn, "username", name);
    oncd_vpn_set_secret(vpn, "password", password);
    return TRUE;
}

static gboolean
apply_client(OncdVpn *vpn, OncdNode *openvpn)
{
    const OncdCertificate *client = oncd_node_client_certificate(openvpn);
    const char *type = user_authentication(openvpn, client != NULL);
    gboolean has_user = !g_str_equal(type, "None");

    if (client) {
        OncdClientFiles files =
            oncd_client_add_files(vpn->job, client, oncd_vpn_folder(vpn, ONCD_FILE_FOR_OPENVPN));

        if (files.on_token)
            return oncd_node_refuse(openvpn, "ClientCertType", "unsupported",
                                    _("NetworkManager's OpenVPN plugin cannot use a key on a "
                                      "PKCS#11 token; give the certificate as PKCS#12"));
        oncd_vpn_set(vpn, "cert", files.certificate);
        oncd_vpn_set(vpn, "key", files.key);
        oncd_vpn_set_number(vpn, "cert-pass-flags", NM_SETTING_SECRET_FLAG_NOT_REQUIRED);
    }
    oncd_vpn_set(vpn, "connection-type", !client ? "password" : has_user ? "password-tls" : "tls");

    oncd_node_bool(openvpn, "SaveCredentials"); /* holds trivially where no password is stored */
    if (has_user)
        return apply_user(vpn, openvpn, type);
    if (!client) {
        oncd_vpn_set(vpn, "username", ONCD_OPENVPN_NOBODY);
        oncd_vpn_set_secret(vpn, "password", (OncdPassword){.value = ONCD_OPENVPN_NOBODY});
    }
    return TRUE;
}

static gboolean
apply_ip(OncdVpn *vpn, OncdNode *openvpn)
{
    g_auto(OncdVpnRoutes) routes = {0};
    guint mtu;

    if (!oncd_vpn_routes_read(vpn->network, &routes) || !oncd_ip_read_mtu(vpn->network, &mtu))
        return FALSE;
    if (mtu)
        oncd_vpn_set_number(vpn, "tunnel-mtu", mtu);

    /* The service does not pass on redirect-gateway, and NetworkManager would take every tunnel
     * for a full one. The daemon adds the default route where it can tell that it was pushed. */
    g_object_set(oncd_ip_setting(vpn->profile, AF_INET), NM_SETTING_IP_CONFIG_NEVER_DEFAULT, TRUE,
                 NULL);
    g_object_set(oncd_ip_setting(vpn->profile, AF_INET6), NM_SETTING_IP_CONFIG_NEVER_DEFAULT, TRUE,
                 NULL);
    gboolean follows_server = !oncd_node_bool(openvpn, "IgnoreDefaultRoute") &&
                              !oncd_vpn_has_default(routes.included, AF_INET);
    OncdRouting routing = oncd_vpn_routes_routing(&routes, ONCD_ROUTING_SERVER);

    oncd_vpn_declare(vpn->job, follows_server ? ONCD_ROUTING_INFERRED : routing, NULL);
    if (follows_server)
        nm_setting_user_set_data(oncd_profile_setting(vpn->profile, NM_TYPE_SETTING_USER),
                                 ONCD_OPENVPN_FOLLOWS_SERVER, "yes", NULL);
    if (follows_server && routing != ONCD_ROUTING_FULL)
        oncd_node_report(
            openvpn, NULL,
            oncd_node_has(openvpn, "IgnoreDefaultRoute") ? ONC_SEVERITY_INFO : ONC_SEVERITY_WARNING,
            "default-route",
            _("there is no default route through this VPN if its server pushes routes, "
              "because NetworkManager does not tell whether it also pushes "
              "redirect-gateway; add \"0.0.0.0/0\" to StaticIPConfig.IncludedRoutes "
              "for a full tunnel, or set IgnoreDefaultRoute for a split one"));
    return oncd_vpn_routes_supplement(vpn, &routes);
}

static void
report_fixed_behaviour(OncdNode *openvpn)
{
    if (g_strcmp0(oncd_node_string(openvpn, "AuthRetry"), "interact") != 0)
        oncd_vpn_skip(openvpn, "AuthRetry", ONC_SEVERITY_INFO,
                      _("NetworkManager always asks again after a wrong password"));
    if (!oncd_node_bool(openvpn, "AuthNoCache"))
        oncd_vpn_skip(openvpn, "AuthNoCache", ONC_SEVERITY_INFO,
                      _("NetworkManager never lets OpenVPN cache credentials"));
    if (oncd_openvpn_given(openvpn, "OTP"))
        oncd_vpn_skip(openvpn, "OTP", ONC_SEVERITY_WARNING,
                      _("a one-time code is never stored, so the user is asked for it"));
    oncd_vpn_skip(openvpn, "StaticChallenge", ONC_SEVERITY_WARNING,
                  _("NetworkManager answers only dynamic challenges; have the server send one"));
    oncd_vpn_skip(openvpn, "Shaper", ONC_SEVERITY_WARNING,
                  _("NetworkManager cannot limit the bandwidth of a tunnel"));
    oncd_vpn_skip(openvpn, "Verb", ONC_SEVERITY_INFO,
                  _("OpenVPN logs at the level of NetworkManager's VPN_PLUGIN domain"));
}

static gboolean
translate(OncdJob *job, OncdNode *network)
{
    OncdVpn vpn;

    if (!oncd_vpn_begin(&vpn, job, network, ONCD_OPENVPN_SERVICE, "network-manager-openvpn"))
        return FALSE;
    OncdNode *openvpn = oncd_node_object(vpn.node, "OpenVPN");

    if (oncd_node_bool(openvpn, "PushPeerInfo"))
        oncd_vpn_set(&vpn, "push-peer-info", "yes");
    apply_timers(&vpn, openvpn);
    report_fixed_behaviour(openvpn);
    return oncd_openvpn_apply_remotes(&vpn, openvpn) &&
           oncd_openvpn_apply_algorithms(&vpn, openvpn) && apply_compression(&vpn, openvpn) &&
           oncd_openvpn_apply_key(&vpn, openvpn) && oncd_openvpn_apply_checks(&vpn, openvpn) &&
           apply_client(&vpn, openvpn) && apply_ip(&vpn, openvpn);
}

static gboolean
claims(NMConnection *profile)
{
    return oncd_vpn_has_service(profile, ONCD_OPENVPN_SERVICE);
}

static const OncdSlot slots[] = {
    {"vpn", "ca", ONCD_SERVER_CA_FIELDS, NULL, NULL},
    {"vpn", "cert", ONCD_CLIENT_FIELDS, NULL, NULL},
    {"vpn", "key", ONCD_CLIENT_FIELDS, NULL, NULL},
    {"vpn", "cert-pass-flags", ONCD_CLIENT_FIELDS, NULL, NULL},
    {"vpn-secrets", "cert-pass", ONCD_CLIENT_FIELDS, NULL, NULL},
    {"vpn", "ta", ONCD_LIST("TLSAuthContents"), NULL, NULL},
    {"vpn", "tls-crypt", ONCD_LIST("TLSCryptContents"), NULL, NULL},
    {"vpn", "tls-crypt-v2", ONCD_LIST("TLSCryptV2Contents"), NULL, NULL},
    {0},
};

const OncdPlugin oncd_plugin = {
    .version = ONCD_PLUGIN_VERSION,
    .name = "openvpn",
    .types = (const char *const[]){"VPN/OpenVPN", NULL},
    .translate = translate,
    .claims = claims,
    .describe = oncd_openvpn_describe,
    .slots = slots,
    .log_signs = oncd_openvpn_log_signs,
};
