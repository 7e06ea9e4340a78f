/* Wi-Fi and Ethernet, with or without 802.1X. */
#include <glib/gi18n-lib.h>

#include "new.h"

static const char *
outer_method(const char *name)
{
    static const char *const methods[][2] = {
        {"peap", "PEAP"}, {"ttls", "EAP-TTLS"}, {"tls", "EAP-TLS"}, {"pwd", "EAP-PWD"}};

    for (gsize i = 0; i < G_N_ELEMENTS(methods); i++) {
        if (g_ascii_strcasecmp(name, methods[i][0]) == 0 ||
            g_ascii_strcasecmp(name, methods[i][1]) == 0)
            return methods[i][1];
    }
    return NULL;
}

/* A name also stands for all that lies below it, so "org" would let nearly any server in. */
static void
check_server_names(NewDraft *draft)
{
    for (const char *const *name = new_values(NEW_SERVER_NAME); name && *name; name++) {
        if (strpbrk(*name, "/:*"))
            new_lack(draft, _("--server-name takes a name such as radius.example.org"));
        else if (new_flag(NEW_SYSTEM_CAS) && !strchr(*name, '.'))
            new_lack(draft, _("with --system-cas, --server-name needs a domain that you own"));
    }
}

static void
set_eap(NewDraft *draft, json_t *link)
{
    const char *outer = outer_method(new_value(NEW_EAP));
    json_t *eap = onc_json_ensure_object(link, "EAP");

    if (!outer) {
        new_lack(draft, _("--eap takes peap, ttls, tls or pwd"));
        return;
    }
    onc_json_set_string(eap, "Outer", outer);
    if (g_str_equal(outer, "EAP-PWD")) { /* its server has no certificate */
        new_set_login(draft, eap, "Identity");
        return;
    }
    if (!new_flag(NEW_SYSTEM_CAS) || new_is_given(NEW_CA))
        new_set_authorities(draft, eap);
    json_object_set_new(eap, "UseSystemCAs", json_boolean(new_flag(NEW_SYSTEM_CAS)));
    new_require(draft, NEW_SERVER_NAME);
    check_server_names(draft);
    new_set_list(eap, "DomainSuffixMatch", NEW_SERVER_NAME);

    if (g_str_equal(outer, "EAP-TLS")) {
        new_set(eap, "Identity", NEW_USERNAME);
        new_set_client(draft, eap);
        json_object_set_new(eap, "SaveCredentials", json_true());
        return;
    }
    onc_json_set_string(eap, "Inner", new_value(NEW_INNER) ?: "MSCHAPv2");
    new_set(eap, "AnonymousIdentity", NEW_ANONYMOUS_IDENTITY);
    new_set_login(draft, eap, "Identity");
}

void
new_build_wifi(NewDraft *draft)
{
    gboolean has_login = new_is_given(NEW_EAP);
    const char *security =
        new_value(NEW_SECURITY) ?: (has_login ? "WPA2-WPA3-Enterprise" : "WPA2-WPA3");
    json_t *wifi = onc_json_ensure_object(draft->network, "WiFi");

    new_require(draft, NEW_SSID);
    draft->default_name = new_value(NEW_SSID);
    new_set(wifi, "SSID", NEW_SSID);
    if (new_flag(NEW_HIDDEN))
        json_object_set_new(wifi, "HiddenSSID", json_true());
    onc_json_set_string(wifi, "Security", security);
    json_object_set_new(wifi, "AutoConnect", json_boolean(!new_flag(NEW_NO_AUTOCONNECT)));

    /* An open network takes neither, so that such options are reported as unused. */
    if (g_ascii_strcasecmp(security, "None") == 0)
        return;
    if (has_login && !g_regex_match_simple("Enterprise|EAP|8021X", security, G_REGEX_CASELESS, 0))
        new_lack(draft, _("--eap needs a Security with a login, such as WPA3-Enterprise"));
    if (has_login)
        set_eap(draft, wifi);
    else if (new_flag(NEW_ASK_USERS))
        json_object_set_new(wifi, "Recommended", json_pack("[s]", "Passphrase"));
    else
        new_set_secret(draft, wifi, "Passphrase", NEW_PASSWORD_FILE, _("Wi-Fi passphrase: "));
}

void
new_build_ethernet(NewDraft *draft)
{
    json_t *ethernet = onc_json_ensure_object(draft->network, "Ethernet");

    draft->default_name = "Ethernet";
    onc_json_set_string(ethernet, "Authentication", new_is_given(NEW_EAP) ? "8021X" : "None");
    if (new_is_given(NEW_EAP))
        set_eap(draft, ethernet);
}
