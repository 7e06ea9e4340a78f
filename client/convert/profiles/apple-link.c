/* The Wi-Fi and Ethernet payloads, with their 802.1X settings. */
#include <glib/gi18n-lib.h>

#include "convert/profiles/apple.h"

enum {
    TLS = 13,
    LEAP = 17,
    TTLS = 21,
    PEAP = 25,
    FAST = 43
};

static const struct {
    int type;
    const char *name;
} methods[] = {
    {TLS, "EAP-TLS"}, {LEAP, "LEAP"}, {TTLS, "EAP-TTLS"}, {PEAP, "PEAP"}, {FAST, "EAP-FAST"},
};

static const SourceExtra eap_extras[] = {
    /* Nobody is ever asked to trust a server, which is the stricter value. */
    HARMLESS("TLSAllowTrustExceptions"),
    HARMLESS("TLSCertificateIsRequired"),
    HARMLESS("TTLSInnerAuthentication"),
    HARMLESS("EAPSIMNumberOfRANDs"),
    HARMLESS("EAPFASTUsePAC"),
    HARMLESS("EAPFASTProvisionPAC"),
    LOST_UNLESS("EAPFASTProvisionPACAnonymously", "0"),
    LOST_UNLESS("SystemModeCredentialsSource", ""),
    LOST_UNLESS("SystemModeUseOpenDirectoryCredentials", "0"),
    {0},
};

static const SourceExtra link_extras[] = {
    LOST_UNLESS("AuthenticationMethod", ""),
    MINOR_UNLESS("CaptiveBypass", "0"),
    LOST_UNLESS("EnableIPv6", "1"),
    MINOR_UNLESS("QoSMarkingPolicy", ""),
    HARMLESS("TLSCertificateRequired"),
    LOST_UNLESS("PayloadCertificateUUID", ""),
    LOST_UNLESS("ProxyUsername", ""),
    LOST_UNLESS("ProxyPassword", ""),
    MINOR_UNLESS("ProxyPACFallbackAllowed", "1"),
    MINOR_UNLESS("IsHotspot", "0"),
    MINOR_UNLESS("ServiceProviderRoamingEnabled", "0"),
    HARMLESS("DisplayedOperatorName"),
    MINOR_UNLESS("DomainName", ""),
    MINOR_UNLESS("HESSID", ""),
    MINOR_UNLESS("RoamingConsortiumOIs", ""),
    MINOR_UNLESS("NAIRealmNames", ""),
    MINOR_UNLESS("MCCAndMNCs", ""),
    HARMLESS("_UsingHotspot20"),
    {0},
};

/* Apple's tools write these into Ethernet payloads too, where they mean nothing. */
static const SourceExtra wired_extras[] = {
    HARMLESS("EncryptionType"), HARMLESS("HIDDEN_NETWORK"),   HARMLESS("Password"),
    HARMLESS("SSID_STR"),       LOST_UNLESS("AutoJoin", "1"), {0},
};

static const char *
name_method(int type)
{
    for (gsize i = 0; i < G_N_ELEMENTS(methods); i++) {
        if (methods[i].type == type)
            return methods[i].name;
    }
    return NULL;
}

/* The first that works. One that needs a certificate which the profile lacks comes after the
 * others, and LEAP, which checks no server, comes last. */
static int
choose_method(Apple *self, Source *settings, gboolean has_client)
{
    g_autoptr(GPtrArray) types = source_get_all(settings, "AcceptEAPTypes");
    int chosen = 0, best = 0;

    ONC_FOREACH (Source, node, types) {
        int type = source_number(self->converter, node, 0);
        int rank = !name_method(type) ? 0 : type == LEAP ? 1 : type == TLS && !has_client ? 2 : 3;

        if (rank > best) {
            best = rank;
            chosen = type;
        }
    }
    if (!chosen) {
        converter_refuse(self->converter, settings->line,
                         _("AcceptEAPTypes lists no method that can be used; oncd has TLS (13), "
                           "LEAP (17), TTLS (21), PEAP (25) and FAST (43)"));
        return 0;
    }
    ONC_FOREACH (Source, node, types) {
        if (source_number(self->converter, node, 0) != chosen)
            source_remark(self->converter, node,
                          _("a network has one method, which is the first that can be used"));
    }
    return chosen;
}

static void
add_anchors(Apple *self, Source *settings, const char *key, GPtrArray *authorities)
{
    g_autoptr(GPtrArray) anchors = source_get_all(settings, key);

    if (!profile_check_count(&self->profile, anchors->len, settings->line))
        return;
    ONC_FOREACH (Source, anchor, anchors) {
        const ApplePayload *payload = anchor->kind == SOURCE_DATA ? NULL : apple_find(self, anchor);

        if (anchor->kind == SOURCE_DATA)
            g_ptr_array_add(authorities, anchor);
        else if (payload && payload->kind == APPLE_AUTHORITY)
            g_ptr_array_add(authorities, payload->content);
        else
            source_lose_check(self->converter, anchor,
                              _("it names no CA payload of this profile; add that payload"));
    }
}

static GPtrArray *
read_authorities(Apple *self, Source *settings)
{
    GPtrArray *authorities = g_ptr_array_new();

    add_anchors(self, settings, "PayloadCertificateAnchorUUID", authorities);
    add_anchors(self, settings, "TLSTrustedCertificates", authorities);
    if (authorities->len == 0 && !converter_has_failed(self->converter)) {
        g_ptr_array_extend_and_steal(authorities, apple_list_authorities(self));
        if (authorities->len > 0)
            converter_note(self->converter, ONC_SEVERITY_INFO, "approximated", settings->line,
                           _("the payload names no CA, so the CAs of the profile are trusted, and "
                             "no others"));
    }
    apple_use_authorities(self, authorities);
    return authorities;
}

static void
apply_versions(Apple *self, const char *eap, Source *settings)
{
    static const char *const versions[] = {"1.0", "1.1", "1.2", "1.3", NULL};
    Source *oldest = apple_get_given(self, settings, "TLSMinimumVersion");
    Source *newest = apple_get_given(self, settings, "TLSMaximumVersion");
    guint minimum = apple_choose(self, oldest, versions);
    guint maximum = newest ? apple_choose(self, newest, versions) : 3;

    if (minimum == 3)
        source_lose_check(self->converter, oldest,
                          _("no version of TLS above 1.2 can be demanded"));
    else if (minimum > 0)
        profile_set(&self->profile, eap, "TLSVersionMin", versions[minimum], oldest);
    if (maximum < 3)
        profile_set(&self->profile, eap, "TLSVersionMax", versions[maximum], newest);
}

static void
apply_inner(Apple *self, const char *eap, Source *settings)
{
    static const char *const words[] = {"MSCHAPv2", "MSCHAP", "CHAP", "PAP", "EAP", NULL};
    Source *node = source_get(settings, "TTLSInnerAuthentication");
    const char *inner = words[apple_choose(self, node, words)];

    profile_set(&self->profile, eap, "Inner", g_str_equal(inner, "EAP") ? "Automatic" : inner,
                node);
}

static void
apply_credentials(Apple *self, const char *eap, Source *settings, int type)
{
    Source *name = apple_get_given(self, settings, "UserName");
    Source *outer = apple_get_given(self, settings, "OuterIdentity");
    Source *password = source_get(settings, "UserPassword");
    gboolean may_save =
        !source_flag(self->converter, source_get(settings, "OneTimeUserPassword"), FALSE);

    if (type != TLS && type != LEAP)
        profile_set(&self->profile, eap, "AnonymousIdentity", profile_word(&self->profile, outer),
                    outer);
    else if (name || type == LEAP)
        source_remark(self->converter, outer, NULL);
    else
        name = outer;
    if (type == TLS && source_text(self->converter, password))
        source_remark(self->converter, g_steal_pointer(&password), NULL);
    apple_set_account(self, eap, "Identity", name, password, may_save);
}

static void
apply_eap(Apple *self, const char *eap, Source *payload, Source *settings)
{
    Source *client = apple_get_given(self, payload, "PayloadCertificateUUID");
    int type = choose_method(self, settings, client != NULL);
    g_autoptr(GPtrArray) authorities = NULL;

    if (!type)
        return;
    profile_set(&self->profile, eap, "Outer", name_method(type),
                source_peek(settings, "AcceptEAPTypes"));
    if (type == TTLS)
        apply_inner(self, eap, settings);
    apply_credentials(self, eap, settings, type);

    /* With LEAP, the checks stay unseen, and so refuse the network at its end. */
    if (type != LEAP) {
        g_autoptr(GPtrArray) names = source_get_all(settings, "TLSTrustedServerNames");

        authorities = read_authorities(self, settings);
        apply_versions(self, eap, settings);
        if (!converter_has_failed(self->converter))
            profile_check_server(&self->profile, eap, authorities, names, settings->line);
    }
    if (client)
        apple_set_client(self, eap, client);
    else if (type == TLS)
        profile_select_client(&self->profile, eap, authorities, settings->line);
    source_pass_over(self->converter, settings, eap_extras);
}

static void
apply_proxy(Apple *self, Source *payload)
{
    enum {
        NONE,
        MANUAL,
        AUTO
    };
    Source *node = source_get(payload, "ProxyType");
    guint type = APPLE_CHOOSE(self, node, "None", "Manual", "Auto");
    Source *host = source_get(payload, "ProxyServer");
    Source *port = source_get(payload, "ProxyServerPort");
    Source *script = apple_get_given(self, payload, "ProxyPACURL");

    if (type == MANUAL) {
        apple_set_proxy(self, "HTTPProxy", host, port);
        apple_set_proxy(self, "SecureHTTPProxy", host, port);
    } else if (type == AUTO) {
        profile_set(&self->profile, "ProxySettings", "Type", script ? "PAC" : "WPAD", node);
        profile_set(&self->profile, "ProxySettings", "PAC", profile_word(&self->profile, script),
                    script);
    }
}

static void
apply_security(Apple *self, Source *payload, Source *settings)
{
    static const char *const words[] = {"Any", "WPA", "WPA2", "WPA3", "WEP", "None", NULL};
    static const char *const values[][2] = {
        {"WPA-PSK", "WPA-EAP"},
        {"WPA-PSK", "WPA-EAP"},
        {"WPA2-WPA3", "WPA2-WPA3-Enterprise"},
        {"WPA3", "WPA3-Enterprise"},
        {"WEP-PSK", "WEP-8021X"},
        {"None", NULL},
    };
    Source *node = source_get(payload, "EncryptionType");
    const char *security = values[apple_choose(self, node, words)][settings != NULL];
    const char *passphrase;

    profile_set(&self->profile, "WiFi", "Security", security, node);
    if (!security) {
        converter_broken(self->converter, node->line,
                         _("a network without encryption cannot have EAPClientConfiguration"));
    } else if (settings) {
        apply_eap(self, "WiFi.EAP", payload, settings);
    } else if (!g_str_equal(security, "None")) {
        node = source_get(payload, "Password");
        if (!(passphrase = profile_literal(&self->profile, node)))
            converter_refuse(self->converter, source_line(node ?: payload),
                             _("the network needs a passphrase; add it as Password, or set "
                               "EncryptionType to \"None\" if the network is open"));
        profile_set(&self->profile, "WiFi", "Passphrase", passphrase, node);
    }
    if (settings || g_strcmp0(security, "None") == 0)
        source_pass_over(self->converter, payload,
                         (const SourceExtra[]){MINOR_UNLESS("Password", ""), {0}});
}

static gboolean
begin_wifi(Apple *self, const ApplePayload *payload)
{
    Converter *converter = self->converter;
    Source *node = payload->node, *name = source_get(node, "SSID_STR");
    Source *join = source_get(node, "AutoJoin"), *hidden = source_get(node, "HIDDEN_NETWORK");
    Source *own_address = source_get(node, "DisableAssociationMACRandomization");
    const char *ssid = profile_literal(&self->profile, name);

    if (!source_text(converter, name) && source_peek(node, "DomainName")) {
        source_remark(converter, node, _("it is for Passpoint, which NetworkManager cannot use"));
        return FALSE;
    }
    if (!apple_begin_network(self, payload, ssid ?: payload->name ?: payload->type, "WiFi"))
        return FALSE;
    if (!ssid)
        converter_broken(converter, source_line(name ?: node), _("%s is missing"), "SSID_STR");
    profile_set(&self->profile, "WiFi", "SSID", ssid, name);
    profile_set_flag(&self->profile, "WiFi", "AutoConnect", source_flag(converter, join, TRUE),
                     join);
    if (source_flag(converter, hidden, FALSE))
        profile_set_flag(&self->profile, "WiFi", "HiddenSSID", TRUE, hidden);
    if (source_flag(converter, own_address, FALSE))
        profile_set(&self->profile, "WiFi", "MACAddressRandomizationMode", "Hardware", own_address);
    apply_security(self, node,
                   source_get_kind(converter, node, "EAPClientConfiguration", SOURCE_DICT));
    return TRUE;
}

static gboolean
begin_ethernet(Apple *self, const ApplePayload *payload)
{
    Source *node = payload->node, *settings;

    if (!apple_begin_network(self, payload, payload->name ?: converter_file_name(self->converter),
                             "Ethernet"))
        return FALSE;
    settings = source_get_kind(self->converter, node, "EAPClientConfiguration", SOURCE_DICT);
    if (!strstr(payload->type, ".global") && !strstr(payload->type, ".firstactive"))
        converter_note(self->converter, ONC_SEVERITY_WARNING, "approximated", node->line,
                       _("%s is meant for one port, but the network is tried on any"),
                       payload->type);
    profile_set(&self->profile, "Ethernet", "Authentication", settings ? "8021X" : "None", node);
    if (settings)
        apply_eap(self, "Ethernet.EAP", node, settings);
    source_pass_over(self->converter, node, wired_extras);
    return TRUE;
}

void
apple_convert_link(Apple *self, const ApplePayload *payload)
{
    if (!(payload->kind == APPLE_WIFI ? begin_wifi(self, payload) : begin_ethernet(self, payload)))
        return;

    g_autoptr(GPtrArray) modes = source_get_all(payload->node, "SetupModes");
    ONC_FOREACH (Source, mode, modes) {
        if (g_ascii_strcasecmp(source_word(self->converter, mode) ?: "", "Loginwindow") == 0)
            source_drop(self->converter, mode,
                        _("to use the login's name and password, convert the file and set Identity "
                          "to ${LOGIN_ID} and Password to ${PASSWORD}"));
    }
    /* It repeats the payload's type. */
    source_finish(source_get(payload->node, "Interface"));
    apply_proxy(self, payload->node);
    source_pass_over(self->converter, payload->node, link_extras);
    apple_end_network(self, payload);
}
