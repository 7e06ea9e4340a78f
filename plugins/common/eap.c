/* EAP: the methods and the client's credentials. */
#include "common/eap.h"

#include <glib/gi18n-lib.h>

#define MAX_TEXT_SIZE 255

#define AUTH NM_SETTING_802_1X_PHASE2_AUTH
#define AUTHEAP NM_SETTING_802_1X_PHASE2_AUTHEAP
#define TLS(flag) NM_SETTING_802_1X_AUTH_FLAGS_TLS_##flag

const OncdEapMethod oncd_eap_methods[] = {
    {"PEAP", "peap", ONCD_EAP_TLS | ONCD_EAP_TUNNEL | ONCD_EAP_PASSWORD | ONCD_EAP_IWD},
    {"EAP-TTLS", "ttls", ONCD_EAP_TLS | ONCD_EAP_TUNNEL | ONCD_EAP_PASSWORD | ONCD_EAP_IWD},
    {"EAP-FAST", "fast", ONCD_EAP_TLS | ONCD_EAP_TUNNEL | ONCD_EAP_PASSWORD},
    {"EAP-TLS", "tls", ONCD_EAP_TLS | ONCD_EAP_IWD},
    {"EAP-PWD", "pwd", ONCD_EAP_PASSWORD | ONCD_EAP_MUTUAL | ONCD_EAP_IWD},
    {"LEAP", "leap", ONCD_EAP_PASSWORD},
    {0},
};

const OncdEapInner oncd_eap_inners[] = {
    /* NetworkManager demands one of the two properties, and PEAP ignores this one. */
    {"peap", "Automatic", AUTHEAP, "mschapv2"},
    {"peap", "MSCHAPv2", AUTH, "mschapv2"},
    {"peap", "EAP-MSCHAPv2", AUTH, "mschapv2"},
    {"peap", "MD5", AUTH, "md5"},
    {"peap", "GTC", AUTH, "gtc"},
    {"ttls", "PAP", AUTH, "pap"},
    {"ttls", "CHAP", AUTH, "chap"},
    {"ttls", "MSCHAP", AUTH, "mschap"},
    {"ttls", "MSCHAPv2", AUTH, "mschapv2"},
    {"ttls", "EAP-MSCHAPv2", AUTHEAP, "mschapv2"},
    {"ttls", "Automatic", AUTHEAP, "mschapv2"},
    {"ttls", "MD5", AUTHEAP, "md5"},
    {"ttls", "GTC", AUTHEAP, "gtc"},
    {"fast", "Automatic", AUTH, NULL},
    {"fast", "MSCHAPv2", AUTH, "mschapv2"},
    {"fast", "EAP-MSCHAPv2", AUTH, "mschapv2"},
    {"fast", "MD5", AUTH, "md5"},
    {"fast", "GTC", AUTH, "gtc"},
    {0},
};

const OncdEapTlsLimit oncd_eap_tls_limits[] = {
    {"1.0", TLS(1_1_DISABLE) | TLS(1_2_DISABLE) | TLS(1_3_DISABLE), TLS(1_0_ENABLE)},
    {"1.1", TLS(1_2_DISABLE) | TLS(1_3_DISABLE), TLS(1_1_ENABLE)},
    {"1.2", TLS(1_3_DISABLE), 0},
    {0},
};

const OncdEapTlsLimit oncd_eap_tls_minima[] = {
    {"1.2", TLS(1_0_DISABLE) | TLS(1_1_DISABLE), 0},
    {"1.1", TLS(1_0_DISABLE), 0},
    {0},
};

gboolean
oncd_eap_set_text(OncdNode *eap, const char *key, NMSetting8021x *setting, const char *property,
                  const char *text)
{
    if (!text)
        return TRUE;
    if (strlen(text) > MAX_TEXT_SIZE)
        return oncd_node_refuse(eap, key, "too-long",
                                _("NetworkManager can use at most %d bytes here; shorten it"),
                                MAX_TEXT_SIZE);
    g_object_set(setting, property, text, NULL);
    return TRUE;
}

void
oncd_eap_set_location(NMSetting8021x *setting, const char *property, const char *location)
{
    char *uri = g_strconcat(location[0] == '/' ? NM_SETTING_802_1X_CERT_SCHEME_PREFIX_PATH : "",
                            location, NULL);
    g_autoptr(GBytes) value = g_bytes_new_take(uri, strlen(uri) + 1);

    g_object_set(setting, property, value, NULL);
}

static gboolean
apply_inner(OncdNode *eap, const OncdEapMethod *method, NMSetting8021x *setting)
{
    const char *inner = oncd_node_string(eap, "Inner");
    gboolean automatic = !inner || g_str_equal(inner, "Automatic");
    const OncdEapInner *row = oncd_eap_inners;

    while (row->eap && !(g_str_equal(row->eap, method->eap) &&
                         g_str_equal(row->inner, automatic ? "Automatic" : inner)))
        row++;
    if (!row->eap)
        return oncd_node_refuse(eap, "Inner", "unsupported",
                                _("%s works only inside EAP-TTLS; with %s use \"MSCHAPv2\", "
                                  "\"GTC\" or \"Automatic\""),
                                inner, method->outer);
    g_object_set(setting, row->property, row->value, NULL);

    if (automatic && g_str_equal(method->eap, "ttls"))
        oncd_node_report(eap, "Inner", ONC_SEVERITY_WARNING, "approximated",
                         _("NetworkManager cannot let the server choose inside EAP-TTLS, so "
                           "EAP-MSCHAPv2 is used; name the method if the server needs another"));
    if (g_str_equal(method->eap, "fast")) {
        /* Only the authenticated way of getting a PAC checks the server. */
        g_object_set(setting, NM_SETTING_802_1X_PHASE1_FAST_PROVISIONING, "2", NULL);
        if (!automatic)
            oncd_node_report(eap, "Inner", ONC_SEVERITY_WARNING, "approximated",
                             _("with EAP-FAST, NetworkManager lets the server choose the method"));
    }
    return oncd_eap_set_text(eap, "AnonymousIdentity", setting,
                             NM_SETTING_802_1X_ANONYMOUS_IDENTITY,
                             oncd_node_text(eap, "AnonymousIdentity"));
}

static void
apply_tls_limit(OncdNode *eap, NMSetting8021x *setting)
{
    const char *version = oncd_node_string(eap, "TLSVersionMax");

    for (const OncdEapTlsLimit *row = oncd_eap_tls_limits; version && row->version; row++) {
        if (!g_str_equal(row->version, version))
            continue;
        g_object_set(setting, NM_SETTING_802_1X_PHASE1_AUTH_FLAGS, row->disabled | row->enabled,
                     NULL);
        if (row->enabled)
            oncd_node_report(eap, "TLSVersionMax", ONC_SEVERITY_WARNING, "obsolete-tls",
                             _("TLS %s is unsafe, and some systems refuse it; update the server"),
                             version);
    }
}

static gboolean
apply_tls_minimum(OncdJob *job, OncdNode *eap, NMConnection *profile)
{
    NMSetting8021x *setting = nm_connection_get_setting_802_1x(profile);
    const char *version = oncd_node_string(eap, "TLSVersionMin");
    const char *newest = oncd_node_string(eap, "TLSVersionMax");
    const OncdEapTlsLimit *row = oncd_eap_tls_minima;

    while (row->version && g_strcmp0(row->version, version) != 0)
        row++;
    if (!row->version)
        return TRUE;
    if (newest && strcmp(newest, version) < 0)
        return oncd_node_refuse(eap, "TLSVersionMin", "conflict",
                                _("this is newer than TLSVersionMax; correct one of the two"));
    if (oncd_uses_iwd(job, profile))
        return oncd_node_refuse(eap, "TLSVersionMin", "unsupported-server-check",
                                _("iwd cannot do this; let NetworkManager use wpa_supplicant"));
    g_object_set(setting, NM_SETTING_802_1X_PHASE1_AUTH_FLAGS,
                 nm_setting_802_1x_get_phase1_auth_flags(setting) | row->disabled, NULL);
    return TRUE;
}

static void
apply_client(OncdJob *job, const OncdCertificate *client, NMSetting8021x *setting)
{
    OncdClientFiles files = oncd_client_add_files(job, client, ONCD_FILE_PUBLIC);
    OncdPassword pin = {NULL, NM_SETTING_SECRET_FLAG_NOT_REQUIRED};

    if (files.on_token && !client->pin)
        pin.flags = NM_SETTING_SECRET_FLAG_NOT_SAVED;
    else if (files.on_token && *client->pin)
        pin = (OncdPassword){client->pin, NM_SETTING_SECRET_FLAG_NONE};

    oncd_eap_set_location(setting, NM_SETTING_802_1X_CLIENT_CERT, files.certificate);
    oncd_eap_set_location(setting, NM_SETTING_802_1X_PRIVATE_KEY, files.key);
    g_object_set(setting, NM_SETTING_802_1X_PRIVATE_KEY_PASSWORD, pin.value,
                 NM_SETTING_802_1X_PRIVATE_KEY_PASSWORD_FLAGS, pin.flags, NULL);
}

/* EAP-TLS stalls without an identity, though servers go by the certificate. */
static char *
name_from_certificate(const OncdCertificate *client)
{
    char *name = oncd_certificate_upn(client);

    if (!name)
        name = oncd_certificate_common_name(client);
    if (!name)
        name = oncd_certificate_email(client);
    return name ? name : g_strdup("anonymous");
}

static gboolean
apply_identity(OncdNode *eap, const OncdEapMethod *method, const OncdCertificate *client,
               NMSetting8021x *setting)
{
    const char *identity = oncd_node_text(eap, "Identity");
    g_autofree char *derived = NULL;

    if (!identity && (method->traits & ONCD_EAP_PASSWORD)) {
        identity = ONCD_IDENTITY_PLACEHOLDER;
        oncd_node_report(eap, "Identity", ONC_SEVERITY_INFO, "identity-needed",
                         _("no user name is given; each user gives theirs when importing, or with "
                           "\"oncctl credentials\""));
    } else if (!identity) {
        identity = derived = name_from_certificate(client);
        oncd_node_report(eap, "Identity", ONC_SEVERITY_INFO, "identity-from-certificate",
                         _("no user name is given, so the name in the client certificate is used"));
    }
    return oncd_eap_set_text(eap, "Identity", setting, NM_SETTING_802_1X_IDENTITY, identity);
}

static gboolean
apply_credentials(OncdJob *job, OncdNode *eap, const OncdEapMethod *method, NMSetting8021x *setting)
{
    const OncdCertificate *client =
        method->traits & ONCD_EAP_TLS ? oncd_node_client_certificate(eap) : NULL;

    if (client)
        apply_client(job, client, setting);
    else if (!(method->traits & ONCD_EAP_PASSWORD))
        return oncd_node_refuse(eap, "ClientCertType", "client-certificate-needed",
                                _("EAP-TLS needs a client certificate; set ClientCertType to "
                                  "\"Ref\" or \"Pattern\" and say which"));
    if (!apply_identity(eap, method, client, setting))
        return FALSE;
    if (!(method->traits & ONCD_EAP_PASSWORD)) {
        oncd_node_bool(eap, "SaveCredentials");
        return TRUE;
    }

    OncdPassword password = oncd_password_read(eap, "Password");
    g_object_set(setting, NM_SETTING_802_1X_PASSWORD_FLAGS, password.flags, NULL);
    return oncd_eap_set_text(eap, "Password", setting, NM_SETTING_802_1X_PASSWORD, password.value);
}

gboolean
oncd_eap_apply(OncdJob *job, OncdNode *eap, NMConnection *profile)
{
    const char *outer = oncd_node_string(eap, "Outer");
    const OncdEapMethod *method = oncd_eap_methods;

    while (method->outer && g_strcmp0(method->outer, outer) != 0)
        method++;
    if (!method->outer)
        return oncd_node_refuse(eap, "Outer", "unsupported",
                                _("NetworkManager cannot authenticate with a SIM card; use another "
                                  "method"));

    NMSetting8021x *setting = oncd_profile_setting(profile, NM_TYPE_SETTING_802_1X);
    nm_setting_802_1x_add_eap_method(setting, method->eap);
    if ((method->traits & ONCD_EAP_TUNNEL) && !apply_inner(eap, method, setting))
        return FALSE;
    if (!apply_credentials(job, eap, method, setting))
        return FALSE;

    if (oncd_node_has(eap, "UseProactiveKeyCaching") &&
        !oncd_node_bool(eap, "UseProactiveKeyCaching") &&
        nm_connection_get_setting_wireless(profile))
        oncd_node_report(eap, "UseProactiveKeyCaching", ONC_SEVERITY_INFO, "not-applied",
                         _("NetworkManager always caches keys on WPA networks"));

    if (method->traits & ONCD_EAP_TLS)
        apply_tls_limit(eap, setting);
    return (method->traits & ONCD_EAP_TLS
                ? apply_tls_minimum(job, eap, profile) && oncd_eap_apply_server(job, eap, profile)
                : oncd_eap_apply_no_server(eap, method)) &&
           oncd_eap_fit_to_supplicant(job, eap, method, profile);
}
