/* IKEv2, through strongSwan's charon-nm. It takes values as data, and writes no file. */
#include "ipsec/ipsec.h"

#include <glib/gi18n-lib.h>

#define MIN_PSK_BYTES 20
#define MAX_IDENTITY_BYTES 1024

/* IKEv2 counts traffic selectors in one byte, and strongSwan may add one. */
#define MAX_SELECTORS 254

static gboolean
apply_identity(OncdVpn *vpn, OncdNode *node, const char *field, const char *key)
{
    const char *identity = oncd_node_string(node, field);

    oncd_vpn_set(vpn, key, identity);
    return oncd_vpn_check_text(node, field, identity, MAX_IDENTITY_BYTES, "");
}

static gboolean
apply_psk(OncdVpn *vpn, OncdNode *ipsec)
{
    const char *given = oncd_node_text(ipsec, "PSK");

    if (given && strlen(given) < MIN_PSK_BYTES)
        return oncd_node_refuse(ipsec, "PSK", "psk-too-short",
                                _("strongSwan's plugin does not connect with a key of under %d "
                                  "bytes; use a longer one on the server and here"),
                                MIN_PSK_BYTES);
    oncd_vpn_set(vpn, "method", "psk");
    oncd_vpn_set_secret(vpn, "password", oncd_password_read(ipsec, "PSK"));
    return TRUE;
}

static gboolean
apply_certificate(OncdVpn *vpn, OncdNode *node, const char *method)
{
    oncd_vpn_set(vpn, "method", method);
    oncd_vpn_set(vpn, "cert-source", "file");
    oncd_vpn_set_secret(vpn, "password",
                        (OncdPassword){.flags = NM_SETTING_SECRET_FLAG_NOT_REQUIRED});
    oncd_node_bool(node, "SaveCredentials"); /* holds trivially: there is no password */
    return oncd_ipsec_apply_client(vpn, node, "usercert", "userkey", ONCD_FILE_PUBLIC);
}

static gboolean
apply_eap(OncdVpn *vpn, OncdNode *ipsec, OncdNode *eap)
{
    static const char *const checks[] = {"SubjectMatch", "SubjectAlternativeNameMatch",
                                         "DomainSuffixMatch"};
    const char *outer = oncd_node_string(eap, "Outer");

    if (!outer)
        return oncd_node_refuse(ipsec, "EAP", "missing-field",
                                _("add an EAP object, with \"MSCHAPv2\" as its Outer"));
    for (gsize i = 0; i < G_N_ELEMENTS(checks); i++) {
        if (oncd_node_has(eap, checks[i]) &&
            !oncd_vpn_drop_check(vpn, eap, checks[i], _("name the server in RemoteIdentity")))
            return FALSE;
    }
    if (g_str_equal(outer, "MSCHAPv2"))
        oncd_ipsec_need_plugin(vpn, eap, "Outer", "eap-mschapv2", "libcharon-extauth-plugins");
    if (g_str_equal(outer, "EAP-TLS"))
        oncd_ipsec_need_plugin(vpn, eap, "Outer", "eap-tls", "libcharon-extra-plugins");
    if (g_str_equal(outer, "EAP-TLS"))
        return apply_certificate(vpn, eap, "eap-tls") &&
               (oncd_node_has(ipsec, "LocalIdentity") ||
                apply_identity(vpn, eap, "Identity", "local-identity"));
    if (!g_str_equal(outer, "MSCHAPv2"))
        oncd_node_report(eap, "Outer", ONC_SEVERITY_WARNING, "approximated",
                         _("the server chooses the EAP method, and strongSwan needs its own plugin "
                           "for %s, which Debian has in libcharon-extra-plugins"),
                         outer);

    oncd_vpn_set(vpn, "method", "eap");
    oncd_vpn_set_secret(vpn, "password", oncd_password_read(eap, "Password"));
    return !oncd_vpn_read_username(eap, "Identity") || apply_identity(vpn, eap, "Identity", "user");
}

/* strongSwan routes what the traffic selectors cover, in a table of its own. */
static gboolean
apply_selectors(OncdVpn *vpn)
{
    g_auto(OncdVpnRoutes) routes = {0};
    g_autoptr(GString) list = g_string_new(NULL);

    if (!oncd_vpn_routes_read(vpn->network, &routes))
        return FALSE;
    OncdRouting routing = oncd_vpn_routes_routing(&routes, ONCD_ROUTING_SERVER);
    oncd_vpn_declare(vpn->job, routing, NULL);
    if (routing == ONCD_ROUTING_FULL)
        oncd_ip_take_all_names(vpn->profile);
    if (routes.included->len == 0 && routes.excluded->len == 0)
        return TRUE;
    if (routes.included->len == 0) {
        oncd_prefixes_add_all(routes.included, AF_INET);
        oncd_prefixes_add_all(routes.included, AF_INET6);
    }

    g_autoptr(GArray) blocks = oncd_vpn_routes_subtract(&routes, routes.included, MAX_SELECTORS);
    if (!blocks)
        return FALSE;
    if (blocks->len == 0)
        return oncd_node_refuse(routes.node, "ExcludedRoutes", "bad-value",
                                _("this leaves no traffic for the tunnel; exclude less"));
    for (guint i = 0; i < blocks->len; i++) {
        g_autofree char *block = oncd_prefix_to_string(&g_array_index(blocks, OncdPrefix, i));

        g_string_append_printf(list, i ? ";%s" : "%s", block);
    }
    oncd_vpn_set(vpn, "remote-ts", list->str);
    return TRUE;
}

static gboolean
apply_proposals(OncdVpn *vpn, OncdNode *ipsec, const char *field, const char *key)
{
    const char *const *proposals = oncd_ipsec_read_proposals(ipsec, field);

    if (proposals && *proposals) {
        g_autofree char *list = g_strjoinv(";", (char **) proposals);

        oncd_vpn_set(vpn, "proposal", "yes");
        oncd_vpn_set(vpn, key, list);
    }
    return proposals != NULL;
}

static gboolean
apply_trust(OncdVpn *vpn, OncdNode *ipsec, OncdNode *eap)
{
    g_autoptr(GPtrArray) authorities = oncd_authorities_new();
    gboolean system_cas = !eap || oncd_node_bool(eap, "UseSystemCAs");

    if (!oncd_authorities_read(vpn->job, ipsec, authorities) ||
        (eap && !oncd_authorities_read(vpn->job, eap, authorities)))
        return FALSE;
    if (authorities->len == 0 && system_cas && oncd_ipsec_authenticates_by(ipsec, "EAP")) {
        oncd_node_report(ipsec, NULL, ONC_SEVERITY_INFO, "system-cas",
                         _("any of the system's CAs may vouch for the server's name; list its CA "
                           "in ServerCARefs to trust that one alone"));
        return TRUE;
    }
    if (system_cas)
        oncd_vpn_skip(eap, "UseSystemCAs", ONC_SEVERITY_INFO, _("only the listed CAs are trusted"));
    return oncd_ipsec_apply_authorities(vpn, ipsec, authorities, "certificate", ONCD_FILE_PUBLIC);
}

gboolean
oncd_ikev2_translate(OncdJob *job, OncdNode *network, OncdNode *ipsec)
{
    OncdVpn vpn;

    if (!oncd_vpn_begin(&vpn, job, network, ONCD_STRONGSWAN_SERVICE,
                        "network-manager-strongswan") ||
        !oncd_vpn_apply_host(&vpn, "address") || !apply_selectors(&vpn) ||
        !apply_proposals(&vpn, ipsec, "IKEProposals", "ike") ||
        !apply_proposals(&vpn, ipsec, "ESPProposals", "esp") ||
        !apply_identity(&vpn, ipsec, "LocalIdentity", "local-identity") ||
        !apply_identity(&vpn, ipsec, "RemoteIdentity", "remote-identity"))
        return FALSE;
    oncd_vpn_set(&vpn, "virtual", "yes");

    if (oncd_ipsec_authenticates_by(ipsec, "EAP")) {
        OncdNode *eap = oncd_node_object(ipsec, "EAP");

        return apply_eap(&vpn, ipsec, eap) && apply_trust(&vpn, ipsec, eap);
    }
    oncd_vpn_skip(ipsec, "EAP", ONC_SEVERITY_WARNING,
                  _("strongSwan's plugin authenticates once; if the server wants EAP, set "
                    "AuthenticationType to \"EAP\""));
    if (oncd_ipsec_authenticates_by(ipsec, "PSK"))
        return apply_psk(&vpn, ipsec);
    return apply_certificate(&vpn, ipsec, "cert") && apply_trust(&vpn, ipsec, NULL);
}

static gboolean
describe_client(OncdExport *context, NMConnection *profile, json_t *object, GError **error)
{
    const char *source = oncd_vpn_get(profile, "cert-source") ?: oncd_vpn_get(profile, "method");

    if (g_strcmp0(source, "agent") == 0 || g_strcmp0(source, "smartcard") == 0)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("ONC cannot name a key in an SSH agent or on any smart card"));
    return oncd_vpn_describe_client(context, profile, "usercert", "userkey", "password", object,
                                    error);
}

gboolean
oncd_ikev2_describe(OncdExport *context, NMConnection *profile, json_t *network, GError **error)
{
    gboolean by_psk = oncd_vpn_is(profile, "method", "psk");
    gboolean by_tls = oncd_vpn_is(profile, "method", "eap-tls");
    gboolean by_eap = by_tls || oncd_vpn_is(profile, "method", "eap");
    json_t *ipsec = oncd_ipsec_describe(oncd_vpn_describe(context, profile, network, "IPsec"),
                                        oncd_vpn_get(profile, "address"), 2,
                                        by_psk   ? "PSK"
                                        : by_eap ? "EAP"
                                                 : "Cert");
    g_auto(GStrv) selectors = g_strsplit(oncd_vpn_get(profile, "remote-ts") ?: "", ";", -1);

    for (char **selector = selectors; *selector; selector++) {
        if (*g_strstrip(*selector))
            oncd_vpn_describe_route(network, "IncludedRoutes", *selector);
    }
    if (oncd_vpn_is(profile, "proposal", "yes")) {
        oncd_ipsec_describe_proposals(context, oncd_vpn_get(profile, "ike"), ipsec, "IKEProposals");
        oncd_ipsec_describe_proposals(context, oncd_vpn_get(profile, "esp"), ipsec, "ESPProposals");
    }
    onc_json_set_string(ipsec, "RemoteIdentity", oncd_vpn_get(profile, "remote-identity"));
    onc_json_set_string(ipsec, "LocalIdentity",
                        oncd_vpn_get(profile, "local-identity")
                            ?: (by_psk ? oncd_vpn_get(profile, "user") : NULL));
    if (by_psk) {
        oncd_password_describe(oncd_vpn_get_secret(profile, "password"), ipsec, "PSK");
        return TRUE;
    }
    if (!oncd_authorities_describe(context, oncd_vpn_get(profile, "certificate"), ipsec, error))
        return FALSE;
    if (!by_eap)
        return describe_client(context, profile, ipsec, error);

    json_t *eap = onc_json_ensure_object(ipsec, "EAP");
    onc_json_set_string(eap, "Outer", by_tls ? "EAP-TLS" : "MSCHAPv2");
    if (by_tls)
        return describe_client(context, profile, eap, error);
    onc_json_set_string(eap, "Identity", oncd_vpn_get(profile, "user"));
    oncd_password_describe(oncd_vpn_get_secret(profile, "password"), eap, "Password");
    return TRUE;
}
