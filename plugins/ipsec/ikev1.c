/* IKEv1 with a group secret and XAUTH, through vpnc. */
#include "ipsec/ipsec.h"

#include <glib/gi18n-lib.h>

/* vpnc reads whatever follows a line's 199th byte as a further line, that is, as an option. This
 * leaves room for the longest key, and for quotes. */
#define MAX_VALUE 180

#define HOST "IPSec gateway"
#define GROUP "IPSec ID"
#define PSK "IPSec secret"
#define USER "Xauth username"
#define PASSWORD "Xauth password"
#define IKE_GROUP "IKE DH Group"
#define ESP_GROUP "Perfect Forward Secrecy"
#define WEAK_CIPHERS "Enable Single DES" /* and 3DES */
#define WEAK_HASHES "Enable weak authentication"

static const struct {
    const char *word;
    const char *vpnc;
} groups[] = {
    {"modp768", "dh1"},   {"modp1024", "dh2"},  {"modp1536", "dh5"},  {"modp2048", "dh14"},
    {"modp3072", "dh15"}, {"modp4096", "dh16"}, {"modp6144", "dh17"}, {"modp8192", "dh18"},
};

static gboolean
is_quoted(const char *text)
{
    return text[0] == '"' && g_str_has_suffix(text + 1, "\"");
}

/* vpnc strips spaces from both ends of a value, and then one pair of quotes. */
static OncSecret *
quote(const char *text)
{
    if (text && (text[0] == ' ' || g_str_has_suffix(text, " ") || is_quoted(text)))
        return g_strconcat("\"", text, "\"", NULL);
    return g_strdup(text);
}

static OncSecret *
unquote(const char *text)
{
    return text && is_quoted(text) ? g_strndup(text + 1, strlen(text) - 2) : g_strdup(text);
}

static gboolean
set_name(OncdVpn *vpn, const char *key, OncdNode *node, const char *field, const char *name)
{
    g_autofree char *quoted = quote(name);

    oncd_vpn_set(vpn, key, quoted);
    return oncd_vpn_check_text(node, field, name, MAX_VALUE, "");
}

static gboolean
set_secret(OncdVpn *vpn, const char *key, OncdNode *node, const char *field)
{
    OncdPassword password = oncd_password_read(node, field);
    g_autoptr(OncSecret) quoted = quote(password.value);

    oncd_vpn_set_secret(vpn, key, (OncdPassword){quoted, password.flags});
    return oncd_vpn_check_text(node, field, password.value, MAX_VALUE, "");
}

static gboolean
apply_xauth(OncdVpn *vpn, OncdNode *xauth)
{
    if (xauth)
        return set_secret(vpn, PASSWORD, xauth, "Password") &&
               set_name(vpn, USER, xauth, "Username", oncd_vpn_read_username(xauth, "Username"));
    oncd_vpn_set_secret(vpn, PASSWORD,
                        (OncdPassword){.flags = NM_SETTING_SECRET_FLAG_NOT_REQUIRED});
    return TRUE;
}

/* vpnc offers all of its ciphers and hashes, and takes a weak one only if it is told to. */
static gboolean
apply_proposals(OncdVpn *vpn, OncdNode *ipsec, const char *field, const char *group_key)
{
    const char *const *proposals = oncd_ipsec_read_proposals(ipsec, field);

    if (!proposals || !*proposals)
        return proposals != NULL;
    if (oncd_ipsec_proposes(proposals, "camellia.*|chacha.*|.*gcm.*|sha[235].*|ecp.*|curve.*"))
        return oncd_node_refuse(ipsec, field, "unsupported",
                                _("vpnc has only AES, DES and 3DES, with SHA-1 or MD5 and a modp "
                                  "group; leave out the other proposals"));
    if (oncd_ipsec_proposes(proposals, "md5")) {
        if (json_is_false(oncd_vpn_service_fact(vpn, "weak_hashes")))
            return oncd_node_refuse(ipsec, field, "unsupported",
                                    _("this version of NetworkManager's vpnc plugin cannot allow "
                                      "MD5; upgrade it, or leave out those proposals"));
        oncd_vpn_set(vpn, WEAK_HASHES, "yes");
    }
    if (oncd_ipsec_proposes(proposals, "3?des"))
        oncd_vpn_set(vpn, WEAK_CIPHERS, "yes");
    for (gsize i = 0; i < G_N_ELEMENTS(groups); i++) {
        if (g_str_has_suffix(proposals[0], groups[i].word))
            oncd_vpn_set(vpn, group_key, groups[i].vpnc);
    }
    oncd_node_report(
        ipsec, field, ONC_SEVERITY_INFO, "approximated",
        _("vpnc uses the group of the first proposal, and offers its other ciphers too"));
    return TRUE;
}

static gboolean
apply_server(OncdVpn *vpn)
{
    g_auto(OncdVpnRoutes) routes = {0};

    if (!oncd_vpn_apply_host(vpn, HOST) || !oncd_vpn_routes_read(vpn->network, &routes))
        return FALSE;
    const char *host = oncd_node_string(vpn->node, "Host");
    if (!oncd_vpn_check_text(vpn->node, "Host", host, MAX_VALUE, ""))
        return FALSE;
    if (strchr(host, ':'))
        return oncd_node_refuse(vpn->node, "Host", "unsupported",
                                _("vpnc cannot reach a server over IPv6; give its IPv4 address"));
    oncd_vpn_set(vpn, "NAT Traversal Mode", "natt");
    oncd_vpn_routes_keep_ipv4(&routes);
    oncd_vpn_declare(vpn->job, oncd_vpn_routes_routing(&routes, ONCD_ROUTING_SERVER), NULL);
    return oncd_vpn_routes_supplement(vpn, &routes);
}

gboolean
oncd_ikev1_translate(OncdJob *job, OncdNode *network, OncdNode *ipsec)
{
    const char *group = oncd_node_text(ipsec, "Group");
    OncdVpn vpn;

    if (!oncd_ipsec_authenticates_by(ipsec, "PSK"))
        return oncd_node_refuse(ipsec, "AuthenticationType", "unsupported",
                                _("vpnc, which runs IKEv1, takes only \"PSK\"; for a certificate "
                                  "or EAP, use IKEVersion 2"));
    if (!group)
        return oncd_node_refuse(ipsec, "Group", "unsupported",
                                _("vpnc, which runs IKEv1, needs a Group; add the one that the "
                                  "server expects, or use IKEVersion 2"));
    return oncd_vpn_begin(&vpn, job, network, ONCD_VPNC_SERVICE, "network-manager-vpnc") &&
           set_secret(&vpn, PSK, ipsec, "PSK") && set_name(&vpn, GROUP, ipsec, "Group", group) &&
           apply_xauth(&vpn, oncd_node_object(ipsec, "XAUTH")) &&
           apply_proposals(&vpn, ipsec, "IKEProposals", IKE_GROUP) &&
           apply_proposals(&vpn, ipsec, "ESPProposals", ESP_GROUP) && apply_server(&vpn);
}

static void
describe_credentials(NMConnection *profile, const char *name_key, const char *secret_key,
                     json_t *object, const char *name_field, const char *secret_field)
{
    OncdPassword password = oncd_vpn_get_secret(profile, secret_key);
    g_autoptr(OncSecret) secret = unquote(password.value);
    g_autofree char *name = unquote(oncd_vpn_get(profile, name_key));

    onc_json_set_string(object, name_field, name);
    oncd_password_describe((OncdPassword){secret, password.flags}, object, secret_field);
}

/* One proposal with the weakest that the profile allows, if that differs from vpnc's defaults. */
static void
describe_proposal(OncdExport *context, NMConnection *profile, json_t *ipsec, const char *field,
                  const char *group_key)
{
    gboolean weak_cipher = oncd_vpn_is(profile, WEAK_CIPHERS, "yes") ||
                           oncd_vpn_is(profile, "Enable weak encryption", "yes");
    gboolean weak_hash = oncd_vpn_is(profile, WEAK_HASHES, "yes");
    const char *group =
        (weak_cipher || weak_hash) && g_str_equal(group_key, IKE_GROUP) ? "modp1024" : NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(groups); i++) {
        if (oncd_vpn_is(profile, group_key, groups[i].vpnc))
            group = groups[i].word;
    }
    g_autofree char *proposal =
        g_strjoin("-", weak_cipher ? "3des" : "aes256", weak_hash ? "md5" : "sha1", group, NULL);
    oncd_ipsec_describe_proposals(context, group ? proposal : NULL, ipsec, field);
}

gboolean
oncd_ikev1_describe(OncdExport *context, NMConnection *profile, json_t *network, GError **error)
{
    if (oncd_vpn_is(profile, "IKE Authmode", "hybrid"))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("ONC cannot express vpnc's hybrid authentication"));

    json_t *ipsec = oncd_ipsec_describe(oncd_vpn_describe(context, profile, network, "IPsec"),
                                        oncd_vpn_get(profile, HOST), 1, "PSK");
    describe_credentials(profile, GROUP, PSK, ipsec, "Group", "PSK");
    if (!(oncd_vpn_get_secret(profile, PASSWORD).flags & NM_SETTING_SECRET_FLAG_NOT_REQUIRED))
        describe_credentials(profile, USER, PASSWORD, onc_json_ensure_object(ipsec, "XAUTH"),
                             "Username", "Password");
    describe_proposal(context, profile, ipsec, "IKEProposals", IKE_GROUP);
    describe_proposal(context, profile, ipsec, "ESPProposals", ESP_GROUP);
    oncd_vpn_describe_supplement(context, profile, network);
    return TRUE;
}
