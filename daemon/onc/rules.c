/* Rules that span several fields, or depend on where the file comes from. */
#include <glib/gi18n-lib.h>

#include "onc/check.h"

#define MAX_SSID_BYTES 32
#define MAX_NOTES 1000

static gboolean
is(const json_t *object, const char *path, const char *value)
{
    return g_strcmp0(json_string_value(onc_json_lookup(object, path)), value) == 0;
}

static gboolean
has(const json_t *object, const char *path)
{
    return onc_json_lookup(object, path) != NULL;
}

static gboolean
has_or_recommends(const json_t *object, const char *key)
{
    return has(object, key) ||
           onc_json_array_has_string(json_object_get(object, "Recommended"), key);
}

static void
drop_in_favour_of(OncCheck *check, json_t *object, const char *key, const char *winner)
{
    onc_check_warn(check, key, "ignored-field", _("%s replaces this; remove one of the two"),
                   winner);
    json_object_del(object, key);
}

static void
refuse_both(OncCheck *check, const char *key, const char *other)
{
    onc_check_error(check, key, "conflict", _("this cannot be set together with %s; remove one"),
                    other);
}

static void
fold_authorities(OncCheck *check, json_t *object)
{
    json_t *single = json_object_get(object, "ServerCARef");
    json_t *recommended = json_object_get(object, "Recommended");
    json_t *name;
    size_t i;

    if (single && has(object, "ServerCARefs"))
        refuse_both(check, "ServerCARef", "ServerCARefs");
    else if (single)
        json_object_set_new(object, "ServerCARefs", json_pack("[O]", single));
    json_object_del(object, "ServerCARef");
    json_array_foreach (recommended, i, name) {
        if (g_str_equal(json_string_value(name), "ServerCARef"))
            json_string_set(name, "ServerCARefs");
    }

    if (!has(object, "ServerCAPEMs"))
        return;
    if (has(object, "ServerCARefs")) {
        drop_in_favour_of(check, object, "ServerCAPEMs", "ServerCARefs");
    } else if (json_array_size(json_object_get(object, "ServerCAPEMs")) == 0) {
        onc_check_warn(check, "ServerCAPEMs", "spec-rule",
                       _("this list is empty, so it names no CA; fill it in or remove it"));
        json_object_del(object, "ServerCAPEMs");
    }
}

/* For a field that ONC has, with a value that it lacks. */
static void
note_value_beyond_onc(OncCheck *check, const char *key, const char *value)
{
    gsize mark = onc_check_enter(check, key);

    if (check->extensions && check->extensions->len < MAX_NOTES)
        onc_findings_add(check->extensions, ONC_SEVERITY_WARNING, "not-portable", check->path->str,
                         check->subject,
                         _("\"%s\" is not in the ONC specification, so ChromeOS cannot use it"),
                         value);
    onc_check_leave(check, mark);
}

static void
check_eap(OncCheck *check, json_t *eap)
{
    if (is(eap, "Outer", "EAP-PWD"))
        note_value_beyond_onc(check, "Outer", "EAP-PWD");
    fold_authorities(check, eap);
    if (!onc_json_bool(eap, "SaveCredentials") && (has(eap, "Identity") || has(eap, "Password")))
        onc_check_warn(check, "SaveCredentials", "spec-rule",
                       _("the specification allows Identity and Password only if this is true; "
                         "set it"));
}

static void
check_8021x(OncCheck *check, json_t *link)
{
    if (is(link, "EAP.Outer", "MSCHAPv2"))
        onc_check_error(check, "EAP.Outer", "bad-value",
                        _("MSCHAPv2 by itself is for IKEv2 alone; use PEAP, with MSCHAPv2 as "
                          "Inner"));
}

static gboolean
is_hex_ssid(const char *text)
{
    size_t length = strlen(text);

    return length > 0 && length % 2 == 0 && length / 2 <= MAX_SSID_BYTES &&
           strspn(text, "0123456789abcdefABCDEF") == length;
}

static void
check_ssid(OncCheck *check, json_t *wifi)
{
    const char *ssid = onc_json_string(wifi, "SSID");
    const char *hex = onc_json_string(wifi, "HexSSID");

    if (!ssid && !hex) {
        onc_check_error(check, "SSID", "missing-field", _("add either SSID or HexSSID"));
    } else if (!hex) {
        if (!*ssid || strlen(ssid) > MAX_SSID_BYTES)
            onc_check_error(check, "SSID", "bad-value",
                            _("an SSID has 1 to 32 bytes; correct its length"));
    } else if (!is_hex_ssid(hex)) {
        onc_check_error(check, "HexSSID", "bad-value",
                        _("write 1 to 32 bytes here, each as two hexadecimal digits"));
    } else if (ssid) {
        g_autofree char *encoded = onc_hex(ssid, strnlen(ssid, MAX_SSID_BYTES + 1));

        if (g_ascii_strcasecmp(encoded, hex) != 0) {
            onc_check_warn(check, "SSID", "ssid-mismatch",
                           _("this differs from HexSSID, which is used; remove one of the two"));
            json_object_del(wifi, "SSID");
        }
    }
}

static void
check_wifi(OncCheck *check, json_t *wifi)
{
    check_ssid(check, wifi);
    check_8021x(check, wifi);
    if (g_str_has_prefix(onc_json_string(wifi, "Security"), "WEP"))
        onc_check_warn(check, "Security", "wep",
                       _("anyone in range can break WEP; move the network to WPA2 or WPA3"));
}

static void
check_pattern(OncCheck *check, json_t *pattern)
{
    if (!has(pattern, "Subject") && !has(pattern, "Issuer") &&
        json_array_size(json_object_get(pattern, "IssuerCARef")) == 0)
        onc_check_error(check, NULL, "missing-field", _("add Subject, Issuer or IssuerCARef"));
}

static void
check_ipsec(OncCheck *check, json_t *ipsec)
{
    gboolean has_authority;

    fold_authorities(check, ipsec);
    has_authority = has(ipsec, "ServerCARefs") || has(ipsec, "ServerCAPEMs");
    if (is(ipsec, "AuthenticationType", "PSK") && has_authority)
        onc_check_error(check, "AuthenticationType", "conflict",
                        _("with PSK the server shows no certificate to check against the CA; "
                          "remove the CA, or use Cert"));
    if (is(ipsec, "AuthenticationType", "Cert") && !has_authority &&
        !has_or_recommends(ipsec, "ServerCARefs"))
        onc_check_error(check, "ServerCARefs", "missing-field",
                        _("this field is required; add it"));
    if (is(ipsec, "AuthenticationType", "EAP") && onc_json_int(ipsec, "IKEVersion") != 2)
        onc_check_warn(check, "IKEVersion", "spec-rule",
                       _("EAP exists only in IKEv2; set this to 2"));
}

static void
check_openvpn(OncCheck *check, json_t *openvpn)
{
    static const char *const keys[] = {"TLSAuthContents", "TLSCryptContents", "TLSCryptV2Contents"};
    const char *first = NULL;
    json_t *host;
    size_t position;

    fold_authorities(check, openvpn);
    json_array_foreach (json_object_get(openvpn, "ExtraHosts"), position, host) {
        const char *text = json_string_value(host);

        if (strstr(text, ":udp") || strstr(text, ":tcp"))
            note_value_beyond_onc(check, "ExtraHosts", text);
    }
    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++) {
        if (json_string_length(json_object_get(openvpn, keys[i])) == 0)
            continue;
        if (first)
            refuse_both(check, keys[i], first);
        first = first ?: keys[i];
    }
}

static void
check_vpn(OncCheck *check, json_t *vpn)
{
    gboolean is_l2tp = is(vpn, "Type", "L2TP-IPsec");

    if ((is(vpn, "Type", "ARCVPN") || is(vpn, "Type", "ThirdPartyVPN")) &&
        check->origin != ONC_ORIGIN_IMPORT)
        onc_check_error(check, "Type", "wrong-origin",
                        _("policy cannot set up a VPN that belongs to an app; remove the network"));
    if ((is_l2tp || is(vpn, "Type", "OpenVPN")) && !has_or_recommends(vpn, "Host"))
        onc_check_warn(check, "Host", "spec-rule",
                       _("the specification requires this field; add it"));
    if (is_l2tp && is(vpn, "IPsec.AuthenticationType", "PSK") &&
        (has(vpn, "IPsec.XAUTH") || onc_json_int(json_object_get(vpn, "IPsec"), "IKEVersion") != 1))
        onc_check_warn(check, "IPsec", "spec-rule",
                       _("for L2TP with a shared key, the specification asks for IKEVersion 1 and "
                         "no XAUTH; check what the server needs"));
}

static void
check_apn(OncCheck *check, json_t *apn)
{
    if (has(apn, "LocalizedName") && !has(apn, "Language"))
        onc_check_warn(check, "Language", "spec-rule",
                       _("the specification requires this field; add it"));
}

static void
check_cellular(OncCheck *check, json_t *cellular)
{
    if (has(cellular, "SMDPAddress") && has(cellular, "SMDSAddress"))
        refuse_both(check, "SMDSAddress", "SMDPAddress");
    onc_check_resolve_apns(check, cellular, "AdminAssignedAPNIds", "CustomAPNList");
}

static void
check_address(OncCheck *check, json_t *config)
{
    const char *address = onc_json_string(config, "IPAddress");

    if (!has(config, "Type") && address && strchr(address, ':')) {
        onc_check_warn(check, "Type", "spec-rule",
                       _("the address is IPv6, which is not the default; set this to IPv6"));
        onc_json_set_string(config, "Type", "IPv6");
    }
    if (!is(config, "Type", "IPv6") && onc_json_int(config, "RoutingPrefix") > 32)
        onc_check_error(check, "RoutingPrefix", "out-of-range",
                        _("out of range; use a number from %d to %d"), 1, 32);
}

static void
check_static_ip(OncCheck *check, json_t *network)
{
    static const struct {
        const char *field;
        const char *decided_by;
    } needs[] = {
        {"IPAddress", "IPAddressConfigType"},
        {"RoutingPrefix", "IPAddressConfigType"},
        {"Gateway", "IPAddressConfigType"},
        {"NameServers", "NameServersConfigType"},
    };
    json_t *config = json_object_get(network, "StaticIPConfig");
    gsize mark = onc_check_enter(check, "StaticIPConfig");

    for (gsize i = 0; i < G_N_ELEMENTS(needs); i++) {
        if (is(network, needs[i].decided_by, "Static") &&
            !has_or_recommends(config, needs[i].field))
            onc_check_error(check, needs[i].field, "missing-field",
                            _("this field is required when %s is Static; add it"),
                            needs[i].decided_by);
    }
    if (config && is(network, "IPAddressConfigType", "Static"))
        check_address(check, config);
    onc_check_leave(check, mark);
}

static void
check_network(OncCheck *check, json_t *network)
{
    check_static_ip(check, network);
    if (is(network, "Type", "Tether") && check->origin == ONC_ORIGIN_DEVICE_POLICY)
        onc_check_error(check, "Type", "wrong-origin",
                        _("device policy cannot set up a phone's hotspot; describe it as WiFi"));
}

static void
check_scope(OncCheck *check, json_t *scope)
{
    const char *id = onc_json_string(scope, "Id");

    if (id && (strlen(id) != 32 || strspn(id, "abcdefghijklmnopABCDEFGHIJKLMNOP") != 32))
        onc_check_error(check, "Id", "bad-value",
                        _("write the extension's ID here: 32 letters from a to p"));
}

static void
check_blocked_ssids(OncCheck *check, json_t *global)
{
    const char *key = has(global, "BlockedHexSSIDs") ? "BlockedHexSSIDs" : "BlacklistedHexSSIDs";
    json_t *list = json_object_get(global, key);
    json_t *kept, *item;
    gsize field_mark;
    size_t i;

    if (!list)
        return;
    if (has(global, "BlockedHexSSIDs") && has(global, "BlacklistedHexSSIDs"))
        drop_in_favour_of(check, global, "BlacklistedHexSSIDs", "BlockedHexSSIDs");
    kept = json_array();
    field_mark = onc_check_enter(check, key);
    json_array_foreach (list, i, item) {
        gsize mark = onc_check_enter_item(check, i);

        if (is_hex_ssid(json_string_value(item)))
            json_array_append(kept, item);
        else
            onc_check_warn(check, NULL, "bad-value",
                           _("this blocks nothing; write 1 to 32 bytes, each as two hexadecimal "
                             "digits"));
        onc_check_leave(check, mark);
    }
    onc_check_leave(check, field_mark);
    json_object_del(global, key);
    json_object_set_new(global, "BlockedHexSSIDs", kept);
}

static void
check_global(OncCheck *check, json_t *global)
{
    check_blocked_ssids(check, global);
    onc_check_resolve_apns(check, global, "PSIMAdminAssignedAPNIds", "PSIMAdminAssignedAPNs");
}

/* Android's files never set SaveCredentials, and whoever gives a secret means it to be used. */
static void
save_given_secret(json_t *object)
{
    static const char *const secrets[] = {"Password", "PSK"};

    for (gsize i = 0; i < G_N_ELEMENTS(secrets) && !has(object, "SaveCredentials"); i++) {
        const char *secret = onc_json_string(object, secrets[i]);

        if (secret && *secret && !g_str_equal(secret, "${PASSWORD}"))
            json_object_set_new(object, "SaveCredentials", json_true());
    }
}

void
onc_check_rules(OncCheck *check, const OncType *type, json_t *object)
{
    static const struct {
        const OncType *type;
        void (*apply)(OncCheck *check, json_t *object);
    } rules[] = {
        {&onc_type_apn, check_apn},         {&onc_type_cellular, check_cellular},
        {&onc_type_eap, check_eap},         {&onc_type_ethernet, check_8021x},
        {&onc_type_global, check_global},   {&onc_type_ipsec, check_ipsec},
        {&onc_type_network, check_network}, {&onc_type_older_ip, check_address},
        {&onc_type_openvpn, check_openvpn}, {&onc_type_pattern, check_pattern},
        {&onc_type_scope, check_scope},     {&onc_type_vpn, check_vpn},
        {&onc_type_wifi, check_wifi},
    };

    if (onc_type_field(type, "SaveCredentials"))
        save_given_secret(object);
    for (gsize i = 0; i < G_N_ELEMENTS(rules); i++) {
        if (rules[i].type == type)
            rules[i].apply(check, object);
    }
}
