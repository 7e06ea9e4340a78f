#include "openconnect/openconnect.h"

#include <glib/gi18n-lib.h>

#define MAX_TEXT 255

/* Before this version, nmcli gives openconnect nothing but the server's address. */
#define NM_PASSES_SETTINGS NM_ENCODE_VERSION(1, 44, 0)

/* What the agent gets from a login. */
static const char *const session_secrets[] = {"cookie", "gateway", "gwcert", "resolve"};

static gboolean
apply_gateway(OncdVpn *vpn, OncdNode *node)
{
    const char *path = oncd_node_text(node, "Path");
    guint port = oncd_node_int(node, "Port");

    if (strchr(oncd_node_text(vpn->node, "Host") ?: "", '/'))
        return oncd_node_refuse(vpn->node, "Host", "bad-value",
                                _("give only the server's name here; the other parts of its URL go "
                                  "into Port and Path of OpenConnect"));
    if (!oncd_vpn_apply_host(vpn, "gateway"))
        return FALSE;
    if (path && !g_regex_match_simple("^[A-Za-z0-9._~:/?&=+%@-]{1,255}\\z", path, 0, 0))
        return oncd_node_refuse(
            node, "Path", "bad-value",
            _("write this as in a URL, such as \"staff\", in at most 255 bytes"));

    g_autofree char *host = oncd_vpn_join_host(oncd_node_text(vpn->node, "Host"),
                                               port == ONCD_OPENCONNECT_PORT ? 0 : port);
    path = path ? path + strspn(path, "/") : "";
    g_autofree char *gateway = g_strjoin("/", host, *path ? path : NULL, NULL);
    oncd_vpn_set(vpn, "gateway", gateway);
    return TRUE;
}

static gboolean
apply_server_checks(OncdVpn *vpn, OncdNode *node)
{
    g_autoptr(GPtrArray) authorities = oncd_authorities_new();

    /* The dialog then has no button to go on with a certificate that failed the check. */
    oncd_vpn_set(vpn, "prevent_invalid_cert", "yes");
    if (!oncd_authorities_read(vpn->job, node, authorities))
        return FALSE;
    if (authorities->len > 0)
        oncd_vpn_set(vpn, "cacert",
                     oncd_authorities_add_file(vpn->job, authorities, ONCD_FILE_PUBLIC));

    if (!oncd_node_bool(node, "UseSystemCAs"))
        return oncd_vpn_drop_check(
            vpn, node, "UseSystemCAs",
            _("OpenConnect always trusts the system's CAs too, so set this to true"));
    if (authorities->len > 0 && !oncd_node_has(node, "UseSystemCAs"))
        oncd_node_report(node, NULL, ONC_SEVERITY_WARNING, "approximated",
                         _("beside the given CAs, OpenConnect trusts the system's to vouch for the "
                           "name in Host; set UseSystemCAs to true to accept that"));
    return TRUE;
}

static gboolean
apply_client(OncdVpn *vpn, OncdNode *node)
{
    const OncdCertificate *client = oncd_node_client_certificate(node);

    oncd_vpn_set(vpn, "authtype", client ? "cert" : "password");
    if (!client)
        return TRUE;

    OncdClientFiles files = oncd_client_add_files(vpn->job, client, ONCD_FILE_PUBLIC);
    if (files.on_token)
        return oncd_node_refuse(node, "ClientCertType", "unsupported",
                                _("oncd cannot give OpenConnect's login dialog a key on a PKCS#11 "
                                  "token; give the certificate as PKCS#12"));
    oncd_vpn_set(vpn, "usercert", files.certificate);
    oncd_vpn_set(vpn, "userkey", files.key);
    oncd_node_report(node, "ClientCertType", ONC_SEVERITY_INFO, "approximated",
                     _("the certificate is shown at the login, but not again when the tunnel "
                       "opens; ocserv allows that only with cisco-client-compat"));
    return TRUE;
}

static gboolean
fill_in_form(OncdVpn *vpn, OncdNode *node, const char *field, const char *secret)
{
    const char *value = oncd_node_text(node, field);

    if (!value)
        return TRUE;
    if (!secret) {
        oncd_vpn_skip(node, field, ONC_SEVERITY_WARNING,
                      _("with this Protocol, the user gives it in the login dialog"));
        return TRUE;
    }
    /* NetworkManager shows a stored secret only to a user who may change the profile. */
    if (!oncd_job_owner(vpn->job)) {
        oncd_vpn_skip(node, field, ONC_SEVERITY_WARNING,
                      _("in a VPN for all users, each gives it in the login dialog; it is filled "
                        "in only for user policy and a user's import"));
        return TRUE;
    }
    /* Agents pass each secret to the dialog as one line. */
    if (!oncd_vpn_check_text(node, field, value, MAX_TEXT, ""))
        return FALSE;
    nm_setting_vpn_add_secret(vpn->setting, secret, value);
    return TRUE;
}

static gboolean
apply_login(OncdVpn *vpn, OncdNode *node)
{
    const OncdOpenconnectProtocol *protocol = oncd_openconnect_protocols;
    const char *agent = oncd_node_text(node, "UserAgent");

    while (protocol[1].name && g_strcmp0(protocol->name, oncd_node_string(node, "Protocol")) != 0)
        protocol++;
    oncd_vpn_set(vpn, "protocol", protocol->value);
    oncd_vpn_set(vpn, "reported_os", oncd_node_text(node, "ReportedOS"));
    oncd_vpn_set(vpn, "enable_csd_trojan", "no"); /* it would run a program from the server */
    for (gsize i = 0; i < G_N_ELEMENTS(session_secrets); i++)
        nm_setting_set_secret_flags(NM_SETTING(vpn->setting), session_secrets[i],
                                    NM_SETTING_SECRET_FLAG_NOT_SAVED, NULL);

    if (!oncd_vpn_check_text(node, "UserAgent", agent, MAX_TEXT, ""))
        return FALSE;
    oncd_vpn_set(vpn, "useragent", agent);
    if (agent)
        oncd_node_report(node, "UserAgent", ONC_SEVERITY_INFO, "approximated",
                         _("the login dialog sends this only from version 1.2.10 of "
                           "NetworkManager's OpenConnect plugin on"));
    return fill_in_form(vpn, node, "Username", protocol->username) &&
           fill_in_form(vpn, node, "Group", protocol->group);
}

/* What follows from the login being the agent's. */
static void
report_limits(OncdVpn *vpn, OncdNode *node)
{
    if (oncd_node_text(node, "Password"))
        oncd_vpn_skip(node, "Password", ONC_SEVERITY_WARNING,
                      _("OpenConnect's login dialog asks for the password, and can keep it in the "
                        "user's keyring"));
    if (oncd_node_bool(vpn->node, "AutoConnect"))
        oncd_node_report(vpn->node, "AutoConnect", ONC_SEVERITY_WARNING, "autoconnect-needs-secret",
                         _("OpenConnect cannot connect by itself, because a user must log in each "
                           "time; remove this field"));
    if (!oncd_job_owner(vpn->job) && oncd_vpn_get(vpn->profile, "userkey"))
        oncd_node_report(node, "ClientCertType", ONC_SEVERITY_WARNING, "needs-one-user",
                         _("the login runs as the user, and only root can read the key of a VPN "
                           "for all users; make this user policy, or let each user import it"));
    oncd_node_report(node, NULL, ONC_SEVERITY_INFO, "terminal-login",
                     oncd_job_nm_version(vpn->job) < NM_PASSES_SETTINGS
                         ? _("connect it from the desktop; \"nmcli --ask\" lets the user accept an "
                             "untrusted server, and before NetworkManager 1.44 it ignores the CAs, "
                             "the client certificate and the Protocol")
                         : _("connect it from the desktop; \"nmcli --ask\" lets the user accept an "
                             "untrusted server"));
}

static gboolean
apply_ip(OncdVpn *vpn)
{
    g_auto(OncdVpnRoutes) routes = {0};
    guint mtu;

    if (!oncd_vpn_routes_read(vpn->network, &routes) || !oncd_ip_read_mtu(vpn->network, &mtu))
        return FALSE;
    if (mtu)
        oncd_vpn_set_number(vpn, "mtu", mtu);
    oncd_vpn_declare(vpn->job, oncd_vpn_routes_routing(&routes, ONCD_ROUTING_SERVER), NULL);
    return oncd_vpn_routes_supplement(vpn, &routes);
}

static gboolean
translate(OncdJob *job, OncdNode *network)
{
    OncdVpn vpn;

    if (!oncd_vpn_begin(&vpn, job, network, ONCD_OPENCONNECT_SERVICE,
                        "network-manager-openconnect-gnome"))
        return FALSE;
    OncdNode *node = oncd_node_object(vpn.node, "OpenConnect");

    if (!apply_gateway(&vpn, node) || !apply_server_checks(&vpn, node) ||
        !apply_client(&vpn, node) || !apply_login(&vpn, node) || !apply_ip(&vpn))
        return FALSE;
    report_limits(&vpn, node);
    return TRUE;
}

static gboolean
claims(NMConnection *profile)
{
    return oncd_vpn_has_service(profile, ONCD_OPENCONNECT_SERVICE);
}

static const OncdSlot slots[] = {
    {"vpn", "cacert", ONCD_SERVER_CA_FIELDS, NULL, NULL},
    {"vpn", "usercert", ONCD_CLIENT_FIELDS, NULL, NULL},
    {"vpn", "userkey", ONCD_CLIENT_FIELDS, NULL, NULL},
    {0},
};

/* Of the time after the login. What fails before that is shown by the agent. */
static const OncdLogSign log_signs[] = {
    {"(None of the \\d+ fingerprint\\(s\\) specified via --servercert match).*",
     ONCD_CAUSE_SERVER_UNTRUSTED, N_("the server has another certificate than at the login")},
    {"(Cookie (?:was rejected by server|is no longer valid)).*", ONCD_CAUSE_CREDENTIALS,
     N_("the server has ended the session, or does not know it; log in again")},
    {"(getaddrinfo failed for host .*)", ONCD_CAUSE_UNREACHABLE,
     N_("the server's name cannot be looked up")},
    {"(Failed to connect to host .*)", ONCD_CAUSE_UNREACHABLE, N_("the server cannot be reached")},
    {NULL, NULL, NULL},
};

const OncdPlugin oncd_plugin = {
    .version = ONCD_PLUGIN_VERSION,
    .name = "openconnect",
    .types = (const char *const[]){"VPN/OpenConnect", NULL},
    .translate = translate,
    .claims = claims,
    .describe = oncd_openconnect_describe,
    .schema = &oncd_openconnect_schema,
    .slots = slots,
    .log_signs = log_signs,
};
