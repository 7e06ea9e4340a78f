/* IKEv1 with a group secret and XAUTH, through vpnc or Libreswan. */
#include "ipsec/ipsec.h"

#include <glib/gi18n-lib.h>

/* vpnc reads whatever follows a line's 199th byte as a further line, that is, as an option. This
 * leaves room for the longest key, and for quotes. */
#define VPNC_MAX_VALUE 180

typedef struct {
    const char *service;
    const char *package;
    const char *host;
    const char *group;
    const char *psk;
    const char *user;
    const char *password;
    gsize max_bytes;
    const char *not_in_names;
    const char *not_in_psk;
} Client;

static const Client vpnc = {
    .service = ONCD_VPNC_SERVICE,
    .package = "network-manager-vpnc",
    .host = "IPSec gateway",
    .group = "IPSec ID",
    .psk = "IPSec secret",
    .user = "Xauth username",
    .password = "Xauth password",
    .max_bytes = VPNC_MAX_VALUE,
    .not_in_names = "",
    .not_in_psk = "",
};

static const Client libreswan = {
    .service = ONCD_LIBRESWAN_SERVICE,
    .package = "NetworkManager-libreswan",
    .host = "right",
    .group = "leftid",
    .psk = "pskvalue",
    .user = "leftxauthusername",
    .password = "xauthpassword",
    .max_bytes = ONCD_IPSEC_MAX_TEXT,
    .not_in_names = ONCD_IPSEC_SEPARATORS ":=",
    .not_in_psk = "\"",
};

/* vpnc needs a group, and Libreswan's service insists on XAUTH. */
static const Client *
choose_client(OncdJob *job, gboolean has_group, gboolean has_xauth)
{
    if (!has_group)
        return has_xauth ? &libreswan : NULL;
    if (has_xauth && !oncd_job_has_vpn_service(job, vpnc.service) &&
        oncd_job_has_vpn_service(job, libreswan.service))
        return &libreswan;
    return &vpnc;
}

static gboolean
is_quoted(const char *text)
{
    return text[0] == '"' && g_str_has_suffix(text + 1, "\"");
}

/* vpnc strips spaces from both ends of a value, and then one pair of quotes. */
static OncSecret *
quote(const Client *client, const char *text)
{
    if (text && client == &vpnc &&
        (text[0] == ' ' || g_str_has_suffix(text, " ") || is_quoted(text)))
        return g_strconcat("\"", text, "\"", NULL);
    return g_strdup(text);
}

static OncSecret *
unquote(const Client *client, const char *text)
{
    if (text && client == &vpnc && is_quoted(text))
        return g_strndup(text + 1, strlen(text) - 2);
    return g_strdup(text);
}

static gboolean
set_name(OncdVpn *vpn, const Client *client, const char *key, OncdNode *node, const char *field,
         const char *name)
{
    g_autofree char *quoted = quote(client, name);

    oncd_vpn_set(vpn, key, quoted);
    return oncd_vpn_check_text(node, field, name, client->max_bytes, client->not_in_names);
}

static void
set_secret(OncdVpn *vpn, const Client *client, const char *key, OncdPassword password)
{
    g_autoptr(OncSecret) quoted = quote(client, password.value);

    oncd_vpn_set_secret(vpn, key, (OncdPassword){quoted, password.flags});
}

static gboolean
apply_xauth(OncdVpn *vpn, const Client *client, OncdNode *xauth)
{
    OncdPassword password = {.flags = NM_SETTING_SECRET_FLAG_NOT_REQUIRED};

    if (xauth)
        password = oncd_password_read(xauth, "Password");
    set_secret(vpn, client, client->password, password);
    return !xauth ||
           (oncd_vpn_check_text(xauth, "Password", password.value, client->max_bytes, "") &&
            set_name(vpn, client, client->user, xauth, "Username",
                     oncd_vpn_read_username(xauth, "Username")));
}

/* Libreswan goes by policy, not by routes, and its service takes one block. */
static gboolean
apply_subnet(OncdVpn *vpn, OncdVpnRoutes *routes)
{
    if (routes->included->len == 0)
        oncd_prefixes_add_all(routes->included, AF_INET);
    g_autoptr(GArray) blocks = oncd_prefixes_subtract(routes->included, routes->excluded);

    if (!blocks || blocks->len != 1)
        return oncd_node_refuse(routes->node, NULL, "unsupported",
                                _("with Libreswan the routes must come to one block; for more, "
                                  "give a Group and install network-manager-vpnc"));
    g_autofree char *block = oncd_prefix_to_string(&g_array_index(blocks, OncdPrefix, 0));
    if (!oncd_vpn_has_default(blocks, AF_INET))
        oncd_vpn_set(vpn, "rightsubnet", block);
    return TRUE;
}

static gboolean
apply_server(OncdVpn *vpn, const Client *client)
{
    g_auto(OncdVpnRoutes) routes = {0};

    if (!oncd_vpn_apply_host(vpn, client->host) || !oncd_vpn_routes_read(vpn->network, &routes))
        return FALSE;
    const char *host = oncd_node_string(vpn->node, "Host");
    if (!oncd_vpn_check_text(vpn->node, "Host", host, client->max_bytes, ""))
        return FALSE;
    oncd_vpn_routes_keep_ipv4(&routes);
    if (client == &libreswan)
        return apply_subnet(vpn, &routes);

    if (strchr(host, ':'))
        return oncd_node_refuse(vpn->node, "Host", "unsupported",
                                _("vpnc cannot reach a server over IPv6; give its IPv4 address"));
    oncd_vpn_set(vpn, "NAT Traversal Mode", "natt");
    return oncd_vpn_routes_supplement(vpn, &routes);
}

gboolean
oncd_ikev1_translate(OncdJob *job, OncdNode *network, OncdNode *ipsec)
{
    OncdNode *xauth = oncd_node_object(ipsec, "XAUTH");
    const char *group = oncd_node_text(ipsec, "Group");
    const Client *client = choose_client(job, group != NULL, xauth != NULL);
    OncdVpn vpn;

    if (!oncd_ipsec_authenticates_by(ipsec, "PSK"))
        return oncd_node_refuse(ipsec, "AuthenticationType", "unsupported",
                                _("NetworkManager's IKEv1 plugins take only \"PSK\"; for a "
                                  "certificate or EAP, use IKEVersion 2"));
    if (!client)
        return oncd_node_refuse(ipsec, "Group", "unsupported",
                                _("NetworkManager's IKEv1 plugins need Group or XAUTH; add the one "
                                  "that the server expects, or use IKEVersion 2"));
    if (!oncd_vpn_begin(&vpn, job, network, client->service, client->package))
        return FALSE;

    OncdPassword psk = oncd_password_read(ipsec, "PSK");
    set_secret(&vpn, client, client->psk, psk);
    return oncd_vpn_check_text(ipsec, "PSK", psk.value, client->max_bytes, client->not_in_psk) &&
           set_name(&vpn, client, client->group, ipsec, "Group", group) &&
           apply_xauth(&vpn, client, xauth) && apply_server(&vpn, client);
}

static void
describe_credentials(const Client *client, NMConnection *profile, const char *name_key,
                     const char *secret_key, json_t *object, const char *name_field,
                     const char *secret_field)
{
    OncdPassword password = oncd_vpn_get_secret(profile, secret_key);
    g_autoptr(OncSecret) secret = unquote(client, password.value);
    g_autofree char *name = unquote(client, oncd_vpn_get(profile, name_key));

    onc_json_set_string(object, name_field, name);
    oncd_password_describe((OncdPassword){secret, password.flags}, object, secret_field);
}

gboolean
oncd_ikev1_describe(OncdExport *context, NMConnection *profile, json_t *network, GError **error)
{
    const Client *client = oncd_vpn_has_service(profile, vpnc.service) ? &vpnc : &libreswan;
    const char *ikev2 = oncd_vpn_get(profile, "ikev2") ?: "no";

    if (oncd_vpn_get(profile, "leftcert") || oncd_vpn_is(profile, "IKE Authmode", "hybrid") ||
        !(g_str_equal(ikev2, "no") || g_str_equal(ikev2, "never")))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("of vpnc and Libreswan profiles, only those for IKEv1 with a shared key "
                          "can be exported"));

    json_t *ipsec = oncd_ipsec_describe(oncd_vpn_describe(context, profile, network, "IPsec"),
                                        oncd_vpn_get(profile, client->host), 1, "PSK");
    describe_credentials(client, profile, client->group, client->psk, ipsec, "Group", "PSK");
    if (!(oncd_vpn_get_secret(profile, client->password).flags &
          NM_SETTING_SECRET_FLAG_NOT_REQUIRED))
        describe_credentials(client, profile, client->user, client->password,
                             onc_json_ensure_object(ipsec, "XAUTH"), "Username", "Password");

    if (oncd_vpn_get(profile, "rightsubnet"))
        oncd_vpn_describe_route(network, "IncludedRoutes", oncd_vpn_get(profile, "rightsubnet"));
    oncd_vpn_describe_supplement(context, profile, network);
    if (oncd_vpn_get(profile, "rightid"))
        oncd_export_lose_check(context, "rightid");
    return TRUE;
}
