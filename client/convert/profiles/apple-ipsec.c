/* The VPN types IKEv2, IPSec and L2TP. */
#include <gio/gio.h>
#include <glib/gi18n-lib.h>

#include "convert/profiles/apple.h"

#define IPSEC "VPN.IPsec"
#define EAP "VPN.IPsec.EAP"

static const SourceExtra ikev2_extras[] = {
    HARMLESS("CertificateType"),
    MINOR_UNLESS("DeadPeerDetectionRate", "Medium"),
    MINOR_UNLESS("DisableMOBIKE", "0"),
    MINOR_UNLESS("DisableRedirect", "0"),
    HARMLESS("EnableFallback"),
    MINOR_UNLESS("MTU", "1280"),
    MINOR_UNLESS("NATKeepAliveInterval", "20"),
    HARMLESS("NATKeepAliveOffloadEnable"),
    LOST_UNLESS("UseConfigurationAttributeInternalIPSubnet", "0"),
    HARMLESS("PPKIdentifier"),
    LOST_UNLESS("AuthName", ""),
    LOST_UNLESS("AuthPassword", ""),
    LOST_UNLESS("SharedSecret", ""),
    LOST_UNLESS("PayloadCertificateUUID", ""),
    MINOR_UNLESS("TLSMaximumVersion", "1.2"),
    {0},
};

static const SourceExtra ikev1_extras[] = {LOST_UNLESS("LocalIdentifierType", "KeyID"),
                                           LOST_UNLESS("PromptForVPNPIN", "0"),
                                           LOST_UNLESS("XAuthEnabled", "0"),
                                           {0}};

static const SourceExtra ppp_extras[] = {MINOR_UNLESS("CCPEnabled", "0"),
                                         HARMLESS("CCPMPPE40Enabled"),
                                         HARMLESS("CCPMPPE128Enabled"),
                                         {0}};

Source *
apple_get_settings(Apple *self, Source *payload, const char *key)
{
    if (!source_peek(payload, key))
        converter_broken(self->converter, payload->line, _("%s is missing"), key);
    return source_get_kind(self->converter, payload, key, SOURCE_DICT);
}

static void
begin_ipsec(Apple *self, const char *type, int version, const Source *settings)
{
    profile_set(&self->profile, "VPN", "Type", type, settings);
    converter_set(self->converter, IPSEC ".IKEVersion", json_integer(version), settings->line);
}

static void
apply_shared_secret(Apple *self, Source *settings)
{
    Source *node = source_get(settings, "SharedSecret");

    if (node && node->kind == SOURCE_DATA) {
        gsize size;
        const char *data = g_bytes_get_data(node->data, &size);

        if (size > 0 && !g_utf8_validate_len(data, size, NULL)) {
            converter_refuse(self->converter, node->line,
                             _("the shared secret is not text, which NetworkManager needs"));
            return;
        }
        node->kind = SOURCE_TEXT;
        node->text = node->text ? g_string_truncate(node->text, 0) : g_string_new(NULL);
        g_string_append_len(node->text, data, size);
    }
    profile_set(&self->profile, IPSEC, "AuthenticationType", "PSK", node);
    profile_set(&self->profile, IPSEC, "PSK", profile_literal(&self->profile, node), node);
    profile_set_flag(&self->profile, IPSEC, "SaveCredentials", TRUE, node);
}

/* Trusting the root above an intermediate CA would admit its other CAs too. */
static void
trust_issuer(Apple *self, Source *issuer, const GPtrArray *nodes)
{
    const char *wanted = source_word(self->converter, issuer);

    ONC_FOREACH (Source, node, nodes) {
        g_autoptr(GPtrArray) certificates = profile_read_certificates(&self->profile, node);
        const OncdCertificate *first = certificates ? certificates->pdata[0] : NULL;
        g_autofree char *name = first ? oncd_certificate_common_name(first) : NULL;
        g_autoptr(GPtrArray) one = g_ptr_array_new();

        if (!first)
            return;
        if (certificates->len == 1 && first->self_issued && g_strcmp0(name, wanted) == 0) {
            g_ptr_array_add(one, node);
            apple_use_authorities(self, one);
            profile_trust(&self->profile, IPSEC, one);
            return;
        }
    }
    source_lose_check(self->converter, issuer,
                      _("strongSwan can be held to a root CA only, and no root CA in the profile "
                        "has this name; add that CA as a payload"));
}

/* These payloads name no anchors: Apple trusts the CAs that the profile installs. */
static void
apply_trust(Apple *self, Source *settings, gboolean by_eap)
{
    Source *issuer = apple_get_given(self, settings, "ServerCertificateIssuerCommonName");
    g_autoptr(GPtrArray) authorities = apple_list_authorities(self);

    if (issuer) {
        trust_issuer(self, issuer, authorities);
    } else if (authorities->len > 0) {
        apple_use_authorities(self, authorities);
        profile_trust(&self->profile, IPSEC, authorities);
    } else if (!by_eap) {
        converter_refuse(self->converter, settings->line,
                         _("a VPN with a client certificate needs the server's CA; add it to the "
                           "profile as a payload"));
    }
    if (by_eap && authorities->len > 0)
        profile_set_flag(&self->profile, EAP, "UseSystemCAs", FALSE, settings);
}

static void
apply_certificate(Apple *self, Source *settings)
{
    Source *client = apple_get_given(self, settings, "PayloadCertificateUUID");

    profile_set(&self->profile, IPSEC, "AuthenticationType", "Cert", settings);
    if (client)
        apple_set_client(self, IPSEC, client);
    else
        converter_broken(self->converter, settings->line, _("%s is missing"),
                         "PayloadCertificateUUID");
    apply_trust(self, settings, FALSE);
}

static void
apply_eap(Apple *self, Source *settings)
{
    Source *client = apple_get_given(self, settings, "PayloadCertificateUUID");

    profile_set(&self->profile, IPSEC, "AuthenticationType", "EAP", settings);
    profile_set(&self->profile, EAP, "Outer", client ? "EAP-TLS" : "MSCHAPv2", settings);
    apple_set_account(self, EAP, "Identity", source_get(settings, "AuthName"),
                      client ? NULL : source_get(settings, "AuthPassword"), TRUE);
    if (client)
        apple_set_client(self, EAP, client);
    apply_trust(self, settings, TRUE);
}

/* To strongSwan, wildcards, ranges and the address of nothing each match many servers. */
static gboolean
is_one_identity(const char *identity)
{
    g_auto(GStrv) parts = g_strsplit_set(identity, "/-", 2);
    g_autoptr(GInetAddress) address = g_inet_address_new_from_string(parts[0]);

    return !strpbrk(identity, "*%") &&
           !g_regex_match_simple("^(ipv[46](net|range):|\\{|@*$)", identity, G_REGEX_CASELESS, 0) &&
           !(address && (parts[1] || g_inet_address_get_is_any(address)));
}

static void
apply_identities(Apple *self, Source *settings, const char *host, gboolean by_secret)
{
    Converter *converter = self->converter;
    Source *local = source_get(settings, "LocalIdentifier");
    Source *remote = apple_get_given(self, settings, "RemoteIdentifier");
    Source *name = apple_get_given(self, settings, "ServerCertificateCommonName");
    Source *revocation = source_get(settings, "EnableCertificateRevocationCheck");
    const char *identity = remote ? profile_word(&self->profile, remote) : host;

    profile_set(&self->profile, IPSEC, "LocalIdentity", profile_word(&self->profile, local), local);
    if (!identity || !is_one_identity(identity)) {
        source_lose_check(converter, remote ?: source_peek(settings, "RemoteAddress"),
                          _("it must be the name or address of one server"));
        return;
    }
    profile_set(&self->profile, IPSEC, "RemoteIdentity", identity, remote);
    if (by_secret) {
        const char *why = _("a server with a shared secret shows no certificate");

        source_remark(converter, name, why);
        source_remark(converter,
                      apple_get_given(self, settings, "ServerCertificateIssuerCommonName"), why);
        return;
    }
    if (name && g_ascii_strcasecmp(source_word(converter, name), identity) != 0)
        source_lose_check(converter, name,
                          _("strongSwan checks the certificate against RemoteIdentifier, and "
                            "against no second name"));
    if (source_flag(converter, revocation, FALSE))
        source_lose_check(converter, revocation,
                          _("a check for revocation cannot be demanded of strongSwan's plugin"));
}

/* In strongSwan's words, or NULL if it has no such algorithm. */
static char *
make_proposal(Apple *self, Source *parameters, gboolean for_ike, gboolean with_group)
{
    static const char *const ciphers[] = {"aes256", "aes128", "aes256gcm16",     "aes128gcm16",
                                          "3des",   "des",    "chacha20poly1305"};
    static const char *const hashes[] = {"sha256", "sha384", "sha512", "sha1", NULL};
    static const char *const groups[] = {
        [1] = "modp768",   [2] = "modp1024",  [5] = "modp1536",  [14] = "modp2048",
        [15] = "modp3072", [16] = "modp4096", [17] = "modp6144", [18] = "modp8192",
        [19] = "ecp256",   [20] = "ecp384",   [21] = "ecp521",   [31] = "curve25519"};
    const char *cipher = ciphers[APPLE_CHOOSE(self, source_get(parameters, "EncryptionAlgorithm"),
                                              "AES-256", "AES-128", "AES-256-GCM", "AES-128-GCM",
                                              "3DES", "DES", "ChaCha20Poly1305")];
    const char *hash =
        hashes[APPLE_CHOOSE(self, source_get(parameters, "IntegrityAlgorithm"), "SHA2-256",
                            "SHA2-384", "SHA2-512", "SHA1-96", "SHA1-160")];
    guint64 number =
        source_number(self->converter, source_get(parameters, "DiffieHellmanGroup"), 14);
    const char *group = number < G_N_ELEMENTS(groups) ? groups[number] : NULL;
    gboolean is_combined = strstr(cipher, "gcm") || strstr(cipher, "poly");
    GString *text;

    source_pass_over(self->converter, parameters,
                     (const SourceExtra[]){MINOR_UNLESS("LifeTimeInMinutes", "1440"), {0}});
    if ((with_group && !group) || (!hash && (for_ike || !is_combined))) {
        source_drop(self->converter, parameters,
                    _("one of its algorithms cannot be offered, so strongSwan's own are used"));
        return NULL;
    }
    text = g_string_new(cipher);
    if (for_ike || !is_combined)
        g_string_append_printf(text, is_combined ? "-prf%s" : "-%s", hash);
    if (with_group)
        g_string_append_printf(text, "-%s", group);
    return g_string_free(text, FALSE);
}

static void
apply_proposals(Apple *self, Source *settings)
{
    Converter *converter = self->converter;
    Source *ike =
        source_get_kind(converter, settings, "IKESecurityAssociationParameters", SOURCE_DICT);
    Source *child =
        source_get_kind(converter, settings, "ChildSecurityAssociationParameters", SOURCE_DICT)
            ?: ike;
    gboolean wants_pfs = source_flag(converter, source_get(settings, "EnablePFS"), FALSE);
    g_autofree char *exchange = ike ? make_proposal(self, ike, TRUE, TRUE) : NULL;
    g_autofree char *data = NULL;

    if ((child || wants_pfs) && (exchange || !ike || child != ike))
        data = make_proposal(self, child, FALSE, wants_pfs);
    if (exchange)
        converter_append(converter, IPSEC ".IKEProposals", json_string(exchange), ike->line);
    if (data)
        converter_append(converter, IPSEC ".ESPProposals", json_string(data), source_line(child));
}

static void
check_demands(Apple *self, Source *settings)
{
    Source *key = source_get(settings, "PPK");
    gboolean is_mandatory =
        source_flag(self->converter, source_get(settings, "PPKMandatory"), TRUE);

    if (key && is_mandatory)
        source_lose_check(self->converter, key, _("strongSwan's plugin takes no post-quantum key"));
    else
        source_drop(self->converter, key, _("strongSwan's plugin takes no post-quantum key"));

    /* strongSwan's EAP-TLS takes no version below the highest of these. */
    APPLE_CHOOSE(self, source_get(settings, "TLSMinimumVersion"), "1.0", "1.1", "1.2");
}

Source *
apple_convert_ikev2(Apple *self, Source *payload)
{
    enum {
        NONE,
        SECRET,
        CERTIFICATE
    };
    Source *settings = apple_get_settings(self, payload, "IKEv2");
    const char *host =
        settings ? apple_set_host(self, settings, "RemoteAddress", settings->line) : NULL;
    Source *extended = source_get(settings, "ExtendedAuthEnabled");
    gboolean by_eap = source_flag(self->converter, extended, FALSE);
    guint method = APPLE_CHOOSE(self, source_get(settings, "AuthenticationMethod"), "None",
                                "SharedSecret", "Certificate");

    if (!host)
        return NULL;
    begin_ipsec(self, "IPsec", 2, settings);
    apply_identities(self, settings, host, !by_eap && method != CERTIFICATE);
    if (by_eap && method == SECRET)
        converter_refuse(self->converter, extended->line,
                         _("strongSwan's plugin cannot check the server by a shared secret and "
                           "then log in with EAP"));
    else if (by_eap)
        apply_eap(self, settings);
    else if (method == CERTIFICATE)
        apply_certificate(self, settings);
    else
        apply_shared_secret(self, settings);
    apply_proposals(self, settings);
    check_demands(self, settings);
    source_pass_over(self->converter, settings, ikev2_extras);
    return settings;
}

static gboolean
is_by_certificate(Apple *self, Source *settings)
{
    return APPLE_CHOOSE(self, source_get(settings, "AuthenticationMethod"), "SharedSecret",
                        "Certificate");
}

static void
apply_group(Apple *self, Source *settings)
{
    Source *node = source_get(settings, "LocalIdentifier");
    const char *group = profile_word(&self->profile, node);

    if (group && g_str_has_suffix(group, "[hybrid]"))
        source_lose_check(self->converter, node,
                          _("hybrid authentication, in which only the server has a certificate, "
                            "cannot be set up"));
    profile_set(&self->profile, IPSEC, "Group", group, node);
    apply_shared_secret(self, settings);
}

Source *
apple_convert_ikev1(Apple *self, Source *payload)
{
    Source *settings = apple_get_settings(self, payload, "IPSec");
    Source *name = apple_get_given(self, settings, "XAuthName");
    Source *prompt = apple_get_given(self, settings, "XAuthPasswordEncryption");

    if (!settings || !apple_set_host(self, settings, "RemoteAddress", settings->line))
        return NULL;
    begin_ipsec(self, "IPsec", 1, settings);
    if (is_by_certificate(self, settings) || !apple_get_given(self, settings, "LocalIdentifier"))
        converter_refuse(self->converter, settings->line,
                         _("vpnc, which runs this kind of VPN, needs a shared secret, and a group "
                           "name as LocalIdentifier"));
    else
        apply_group(self, settings);
    if (source_flag(self->converter, source_get(settings, "XAuthEnabled"), name != NULL))
        apple_set_account(self, IPSEC ".XAUTH", "Username", name,
                          source_get(settings, "XAuthPassword"), prompt == NULL);
    source_pass_over(self->converter, settings, ikev1_extras);
    return settings;
}

Source *
apple_convert_l2tp(Apple *self, Source *payload)
{
    Converter *converter = self->converter;
    Source *ppp = apple_get_settings(self, payload, "PPP");
    Source *ipsec = source_get_kind(converter, payload, "IPSec", SOURCE_DICT);
    g_autoptr(GPtrArray) plugins = source_get_all(ppp, "AuthEAPPlugins");
    g_autoptr(GPtrArray) protocols = source_get_all(ppp, "AuthProtocol");

    if (!ppp || !apple_set_host(self, ppp, "CommRemoteAddress", ppp->line))
        return NULL;
    begin_ipsec(self, "L2TP-IPsec", 1, ppp);
    if (is_by_certificate(self, ipsec))
        apply_certificate(self, ipsec);
    else
        apply_group(self, ipsec);
    if (plugins->len > 0)
        converter_refuse(converter, source_line(plugins->pdata[0]),
                         _("L2TP can log in with a password only, and not with EAP"));
    ONC_FOREACH (Source, protocol, protocols)
        source_drop(converter, protocol, _("the server chooses how the password is checked"));
    apple_set_account(self, "VPN.L2TP", "Username", source_get(ppp, "AuthName"),
                      source_get(ppp, "AuthPassword"),
                      !source_flag(converter, source_get(ppp, "TokenCard"), FALSE));
    apple_apply_on_demand(self, ipsec);
    source_pass_over(converter, ppp, ppp_extras);
    source_pass_over(converter, ipsec, ikev1_extras);
    return ppp;
}
