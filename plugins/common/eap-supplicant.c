/* EAP: fits a finished 802.1X setting to the program that will carry it out. */
#include "common/eap.h"

#include <glib/gi18n-lib.h>

gboolean
oncd_uses_iwd(OncdJob *job, NMConnection *profile)
{
    return nm_connection_get_setting_wireless(profile) &&
           json_is_true(oncd_job_fact(job, "supplicant.iwd"));
}

gboolean
oncd_wpa_lacks(OncdJob *job, const char *feature)
{
    return json_is_false(json_object_get(oncd_job_fact(job, "supplicant.wpa"), feature));
}

void
oncd_wpa_check_installed(OncdJob *job, OncdNode *node)
{
    if (oncd_wpa_lacks(job, "installed"))
        oncd_node_report(node, NULL, ONC_SEVERITY_WARNING, "supplicant-missing",
                         _("this cannot connect until wpa_supplicant is installed (the package "
                           "wpasupplicant on Debian)"));
}

static gboolean
has_key_on_token(NMSetting8021x *setting)
{
    return nm_setting_802_1x_get_private_key_scheme(setting) == NM_SETTING_802_1X_CK_SCHEME_PKCS11;
}

static gboolean
fit_to_wpa(OncdJob *job, OncdNode *eap, const OncdEapMethod *method, NMSetting8021x *setting)
{
    if (oncd_wpa_lacks(job, method->eap))
        return oncd_node_refuse(eap, "Outer", "unsupported",
                                _("this system's wpa_supplicant was built without %s"),
                                method->outer);
    if (has_key_on_token(setting) && oncd_wpa_lacks(job, "tokens"))
        oncd_node_report(eap, NULL, ONC_SEVERITY_WARNING, "supplicant-missing",
                         _("wpa_supplicant cannot use a key in a token until OpenSSL's PKCS#11 "
                           "module is installed (the package libengine-pkcs11-openssl or, for "
                           "OpenSSL 4, pkcs11-provider)"));
    return TRUE;
}

/* Whether DomainSuffixMatch, given as NetworkManager's list or as NULL, allows the name. */
static gboolean
is_in_domains(const char *name, const char *list)
{
    g_autofree char *dotted = g_strconcat(".", name, NULL);
    g_autofree char *lower = g_ascii_strdown(dotted, -1);
    g_auto(GStrv) domains = g_strsplit(list ? list : "", ";", -1);

    for (char **domain = domains; *domain; domain++) {
        g_autofree char *suffix = g_strconcat(".", *domain, NULL);
        g_autofree char *lower_suffix = g_ascii_strdown(suffix, -1);

        if (g_str_has_suffix(lower, lower_suffix))
            return TRUE;
    }
    return !list;
}

/* iwd has one list of names, of which any will do. So that both of the file's checks still hold,
 * it gets the DNS names that also lie in the domains. */
static gboolean
fit_alternative_names(OncdNode *eap, NMSetting8021x *setting)
{
    static const char key[] = "SubjectAlternativeNameMatch";
    const char *domains = nm_setting_802_1x_get_domain_suffix_match(setting);
    g_autoptr(GString) names = g_string_new(NULL);

    for (guint i = 0; i < nm_setting_802_1x_get_num_altsubject_matches(setting); i++) {
        const char *match = nm_setting_802_1x_get_altsubject_match(setting, i);
        const char *name = g_str_has_prefix(match, "DNS:") ? match + strlen("DNS:") : "";

        if (*name && !strchr(name, '*') && is_in_domains(name, domains))
            g_string_append_printf(names, "%s%s", names->len ? ";" : "", name);
    }
    if (names->len == 0)
        return oncd_node_refuse(eap, key, "unsupported-server-check",
                                _("iwd can check only DNS names, without wildcards and within "
                                  "DomainSuffixMatch; give one, or let NetworkManager use "
                                  "wpa_supplicant"));
    nm_setting_802_1x_clear_altsubject_matches(setting);
    g_object_set(setting, NM_SETTING_802_1X_DOMAIN_SUFFIX_MATCH, NULL,
                 NM_SETTING_802_1X_DOMAIN_MATCH, names->str, NULL);
    oncd_node_report(eap, key, ONC_SEVERITY_WARNING, "approximated",
                     _("iwd checks only the DNS names, and compares them with the common name of a "
                       "certificate that has none"));
    return TRUE;
}

static gboolean
fit_server_to_iwd(OncdJob *job, OncdNode *eap, NMSetting8021x *setting)
{
    const char *domains = nm_setting_802_1x_get_domain_suffix_match(setting);
    gboolean has_names = nm_setting_802_1x_get_num_altsubject_matches(setting) > 0;

    if (nm_setting_802_1x_get_subject_match(setting))
        return oncd_node_refuse(eap, "SubjectMatch", "unsupported-server-check",
                                _("iwd cannot check this; use DomainSuffixMatch in its place, or "
                                  "let NetworkManager use wpa_supplicant"));
    if (nm_setting_802_1x_get_system_ca_certs(setting)) {
        g_object_set(setting, NM_SETTING_802_1X_SYSTEM_CA_CERTS, FALSE, NULL);
        oncd_eap_set_location(setting, NM_SETTING_802_1X_CA_CERT,
                              oncd_job_add_file(job, "", ONCD_FILE_WITH_SYSTEM_CAS));
    }
    if ((domains || has_names) &&
        nm_setting_802_1x_get_ca_cert_scheme(setting) == NM_SETTING_802_1X_CK_SCHEME_UNKNOWN)
        return oncd_node_refuse(eap, "UseSystemCAs", "unsupported-server-check",
                                _("iwd checks the server's name only together with a CA; name one "
                                  "in ServerCARefs"));
    if (has_names)
        return fit_alternative_names(eap, setting);
    /* A domain reaches iwd as "*.domain", which leaves out a server of just that name. */
    g_object_set(setting, NM_SETTING_802_1X_DOMAIN_MATCH, domains, NULL);
    return TRUE;
}

static gboolean
fit_to_iwd(OncdJob *job, OncdNode *eap, const OncdEapMethod *method, NMSetting8021x *setting)
{
    const OncdCertificate *client;

    if (!(method->traits & ONCD_EAP_IWD))
        return oncd_node_refuse(eap, "Outer", "unsupported",
                                _("iwd lacks %s; let NetworkManager use wpa_supplicant"),
                                method->outer);
    client = oncd_node_client_certificate(eap);
    if (client && client != oncd_certificate_stand_in() &&
        (has_key_on_token(setting) || !oncd_certificate_is_rsa(client)))
        return oncd_node_refuse(eap, "ClientCertType", "unsupported",
                                _("iwd can use only an RSA key in a file; get such a certificate, "
                                  "or let NetworkManager use wpa_supplicant"));
    if (g_str_equal(method->eap, "peap") && !nm_setting_802_1x_get_phase2_auth(setting)) {
        g_object_set(setting, NM_SETTING_802_1X_PHASE2_AUTH, "mschapv2",
                     NM_SETTING_802_1X_PHASE2_AUTHEAP, NULL, NULL);
        oncd_node_report(eap, "Inner", ONC_SEVERITY_WARNING, "approximated",
                         _("iwd cannot let the server choose inside PEAP, so MSCHAPv2 is used; "
                           "name the method if the server needs another"));
    }
    if (nm_setting_802_1x_get_phase1_auth_flags(setting))
        oncd_node_report(eap, "TLSVersionMax", ONC_SEVERITY_WARNING, "not-applied",
                         _("iwd offers every version up to TLS 1.2, whatever this says"));
    if (oncd_job_owner(job))
        oncd_node_report(eap, NULL, ONC_SEVERITY_WARNING, "needs-all-users",
                         _("with iwd, one user's own 802.1X network cannot connect; install it for "
                           "all users, with \"oncctl import --system\" or as device policy"));
    return fit_server_to_iwd(job, eap, setting);
}

gboolean
oncd_eap_fit_to_supplicant(OncdJob *job, OncdNode *eap, const OncdEapMethod *method,
                           NMConnection *profile)
{
    NMSetting8021x *setting = nm_connection_get_setting_802_1x(profile);

    if (oncd_uses_iwd(job, profile))
        return fit_to_iwd(job, eap, method, setting);
    /* Wi-Fi says this itself, for every kind of security. */
    if (!nm_connection_get_setting_wireless(profile))
        oncd_wpa_check_installed(job, eap);
    return fit_to_wpa(job, eap, method, setting);
}
