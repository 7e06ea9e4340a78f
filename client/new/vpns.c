/* The kinds of VPN. */
#include <glib/gi18n-lib.h>

#include "new.h"

#define HTTPS_PORT 443
#define OPENVPN_PORT 1194
#define WIREGUARD_PORT 51820

static json_t *
begin_vpn(NewDraft *draft, const char *type)
{
    json_t *vpn = onc_json_ensure_object(draft->network, "VPN");

    new_require(draft, NEW_HOST);
    draft->default_name = new_value(NEW_HOST);
    if (g_regex_match_simple("/|^[^:]*:[0-9]+$", draft->default_name ?: "", 0, 0))
        new_lack(draft, _("--host takes only a name or an address; a port goes into --port"));
    onc_json_set_string(vpn, "Type", type);
    new_set(vpn, "Host", NEW_HOST);
    /* Nobody can be asked for a password when a VPN connects by itself. */
    json_object_set_new(
        vpn, "AutoConnect",
        json_boolean(!new_flag(NEW_NO_AUTOCONNECT) && !new_is_given(NEW_ASK_USERS)));
    if (new_is_given(NEW_DNS)) {
        onc_json_set_string(draft->network, "NameServersConfigType", "Static");
        new_set_list(onc_json_ensure_object(draft->network, "StaticIPConfig"), "NameServers",
                     NEW_DNS);
    }
    return vpn;
}

static void
set_routes(NewDraft *draft)
{
    if (new_is_given(NEW_ROUTE))
        new_set_list(onc_json_ensure_object(draft->network, "StaticIPConfig"), "IncludedRoutes",
                     NEW_ROUTE);
}

static guint
read_port(NewDraft *draft, guint usual)
{
    const char *text = new_value(NEW_PORT);
    guint64 port = usual;

    if (text && !g_ascii_string_to_unsigned(text, 10, 1, G_MAXUINT16, &port, NULL))
        new_lack(draft, _("--port takes a number from 1 to 65535"));
    return port;
}

static gboolean
has_login(void)
{
    return new_is_given(NEW_USERNAME) || new_is_given(NEW_ASK_USERS) ||
           new_is_given(NEW_PASSWORD_FILE);
}

/* oncd cannot see whether the server asks for a full tunnel, so the file must say. */
static void
set_openvpn_routes(NewDraft *draft, json_t *openvpn)
{
    const char *const *routes = new_values(NEW_ROUTE);

    set_routes(draft);
    if (routes && g_strv_contains(routes, "0.0.0.0/0"))
        return;
    if (!new_flag(NEW_SERVER_ROUTES) && !routes)
        new_lack(draft, _("the routes are missing; give --route 0.0.0.0/0 for a full tunnel, or "
                          "--server-routes for a split one"));
    json_object_set_new(openvpn, "IgnoreDefaultRoute", json_true());
}

static void
set_crypt_key(NewDraft *draft, json_t *openvpn)
{
    g_autoptr(json_t) read = json_object();

    new_set_file(draft, read, "key", NEW_TLS_CRYPT);
    const char *key = onc_json_string(read, "key");
    onc_json_set_string(openvpn,
                        key && strstr(key, "BEGIN OpenVPN tls-crypt-v2") ? "TLSCryptV2Contents"
                                                                         : "TLSCryptContents",
                        key);
}

void
new_build_openvpn(NewDraft *draft)
{
    json_t *openvpn = onc_json_ensure_object(begin_vpn(draft, "OpenVPN"), "OpenVPN");
    gboolean by_password = has_login() || !new_has_client();

    json_object_set_new(openvpn, "Port", json_integer(read_port(draft, OPENVPN_PORT)));
    onc_json_set_string(openvpn, "Proto", new_flag(NEW_TCP) ? "tcp" : "udp");
    set_openvpn_routes(draft, openvpn);
    new_set_authorities(draft, openvpn);
    new_require(draft, NEW_SERVER_NAME);
    json_object_set_new(openvpn, "VerifyX509",
                        json_pack("{ss* ss}", "Name", new_value(NEW_SERVER_NAME), "Type", "name"));
    new_set_file(draft, openvpn, "TLSAuthContents", NEW_TLS_AUTH);
    if (new_is_given(NEW_TLS_AUTH))
        new_set(openvpn, "KeyDirection", NEW_KEY_DIRECTION);
    else
        set_crypt_key(draft, openvpn);

    if (new_has_client())
        new_set_client(draft, openvpn);
    else
        onc_json_set_string(openvpn, "ClientCertType", "None");
    onc_json_set_string(openvpn, "UserAuthenticationType", by_password ? "Password" : "None");
    if (by_password)
        new_set_login(draft, openvpn, "Username");
}

/* Each user logs in, so there is neither a password nor AutoConnect. */
void
new_build_openconnect(NewDraft *draft)
{
    json_t *vpn = begin_vpn(draft, "OpenConnect");
    json_t *object = onc_json_ensure_object(vpn, "OpenConnect");

    json_object_del(vpn, "AutoConnect");
    onc_json_set_string(object, "Protocol", new_value(NEW_PROTOCOL) ?: "AnyConnect");
    json_object_set_new(object, "Port", json_integer(read_port(draft, HTTPS_PORT)));
    if (new_is_given(NEW_CA))
        new_set_authorities(draft, object);
    if (new_flag(NEW_SYSTEM_CAS))
        json_object_set_new(object, "UseSystemCAs", json_true());
    if (new_has_client())
        new_set_client(draft, object);
    new_set(object, "Username", NEW_USERNAME);
    new_set(object, "Group", NEW_GROUP);
    /* What the login dialog remembers must not count as tampering. */
    if (new_flag(NEW_ASK_USERS) || !new_is_given(NEW_USERNAME))
        json_object_set_new(object, "Recommended",
                            new_is_given(NEW_GROUP) ? json_pack("[s]", "Username")
                                                    : json_pack("[ss]", "Username", "Group"));
    set_routes(draft);
}

static json_t *
begin_ipsec(json_t *vpn, int version, const char *authentication)
{
    json_t *ipsec = onc_json_ensure_object(vpn, "IPsec");

    json_object_set_new(ipsec, "IKEVersion", json_integer(version));
    onc_json_set_string(ipsec, "AuthenticationType", authentication);
    return ipsec;
}

static json_t *
set_ipsec_by_key(NewDraft *draft, json_t *vpn, int version)
{
    json_t *ipsec = begin_ipsec(vpn, version, "PSK");

    new_set_secret(draft, ipsec, "PSK", NEW_PSK_FILE, _("Pre-shared key: "));
    json_object_set_new(ipsec, "SaveCredentials", json_true());
    return ipsec;
}

static json_t *
set_ipsec_by_certificate(NewDraft *draft, json_t *vpn, int version)
{
    json_t *ipsec = begin_ipsec(vpn, version, "Cert");

    new_set_authorities(draft, ipsec);
    new_set_client(draft, ipsec);
    return ipsec;
}

static json_t *
set_ipsec_by_password(NewDraft *draft, json_t *vpn)
{
    json_t *ipsec = begin_ipsec(vpn, 2, "EAP");
    json_t *eap = onc_json_ensure_object(ipsec, "EAP");

    new_set_authorities(draft, ipsec);
    onc_json_set_string(eap, "Outer", "MSCHAPv2");
    new_set_login(draft, eap, "Identity");
    return ipsec;
}

void
new_build_ikev2(NewDraft *draft)
{
    json_t *vpn = begin_vpn(draft, "IPsec");
    json_t *ipsec;

    if (new_has_client())
        ipsec = set_ipsec_by_certificate(draft, vpn, 2);
    else if (has_login() || new_is_given(NEW_CA))
        ipsec = set_ipsec_by_password(draft, vpn);
    else
        ipsec = set_ipsec_by_key(draft, vpn, 2);
    onc_json_set_string(ipsec, "RemoteIdentity", new_value(NEW_SERVER_NAME) ?: new_value(NEW_HOST));
    set_routes(draft);
}

void
new_build_ikev1(NewDraft *draft)
{
    json_t *ipsec = set_ipsec_by_key(draft, begin_vpn(draft, "IPsec"), 1);

    new_require(draft, NEW_GROUP);
    new_set(ipsec, "Group", NEW_GROUP);
    if (has_login())
        new_set_login(draft, onc_json_ensure_object(ipsec, "XAUTH"), "Username");
    set_routes(draft);
}

void
new_build_l2tp(NewDraft *draft)
{
    json_t *vpn = begin_vpn(draft, "L2TP-IPsec");

    if (new_has_client())
        set_ipsec_by_certificate(draft, vpn, 1);
    else
        set_ipsec_by_key(draft, vpn, 1);
    new_set_login(draft, onc_json_ensure_object(vpn, "L2TP"), "Username");
}

static json_t *
make_peer(NewDraft *draft)
{
    const char *host = new_value(NEW_HOST) ?: "";
    guint port = read_port(draft, WIREGUARD_PORT);
    const char *const *routes = new_values(NEW_ROUTE);
    g_autofree char *allowed = routes ? g_strjoinv(",", (char **) routes) : NULL;
    json_t *peer = json_object();

    new_require(draft, NEW_PEER_KEY);
    new_require(draft, NEW_ROUTE);
    new_set(peer, "PublicKey", NEW_PEER_KEY);
    json_object_set_new(peer, "Endpoint",
                        strchr(host, ':') && g_hostname_is_ip_address(host)
                            ? json_sprintf("[%s]:%u", host, port)
                            : json_sprintf("%s:%u", host, port));
    onc_json_set_string(peer, "AllowedIPs", allowed);
    new_set_secret(draft, peer, "PresharedKey", NEW_PSK_FILE, NULL);
    return peer;
}

void
new_build_wireguard(NewDraft *draft)
{
    json_t *vpn = begin_vpn(draft, "WireGuard");
    json_t *wireguard = onc_json_ensure_object(vpn, "WireGuard");

    json_object_del(vpn, "Host"); /* it is the peer's Endpoint */
    new_require(draft, NEW_ADDRESS);
    new_set_list(wireguard, "IPAddresses", NEW_ADDRESS);
    new_set_secret(draft, wireguard, "PrivateKey", NEW_PRIVATE_KEY_FILE, NULL);
    json_object_set_new(wireguard, "Peers", json_pack("[o]", make_peer(draft)));
}
