/* Wi-Fi and Ethernet, with or without 802.1X. */
#include <glib/gi18n-lib.h>

#include "new.h"

static const char *
outer_method(const char *name)
{
    static const char *const methods[][2] = {
        {"peap", "PEAP"}, {"ttls", "EAP-TTLS"}, {"tls", "EAP-TLS"}};

    for (gsize i = 0; i < G_N_ELEMENTS(methods); i++) {
        if (g_ascii_strcasecmp(name, methods[i][0]) == 0 ||
            g_ascii_strcasecmp(name, methods[i][1]) == 0)
            return methods[i][1];
    }
    return NULL;
}

static void
set_eap(NewDraft *draft, json_t *link)
{
    const char *outer = outer_method(new_value(NEW_EAP));
    json_t *eap = onc_json_ensure_object(link, "EAP");

    if (!outer) {
        new_lack(draft, _("--eap takes peap, ttls or tls"));
        return;
    }
    onc_json_set_string(eap, "Outer", outer);
    if (!new_flag(NEW_SYSTEM_CAS) || new_is_given(NEW_CA))
        new_set_authorities(draft, eap);
    json_object_set_new(eap, "UseSystemCAs", json_boolean(new_flag(NEW_SYSTEM_CAS)));
    new_require(draft, NEW_SERVER_NAME);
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
