/* EAP: the checks of the server. One that cannot be expressed refuses the network. */
#include "common/eap.h"

#include <glib/gi18n-lib.h>

#define MAX_LIST_SIZE 255

/* wpa_supplicant takes a list as one text with semicolons, and has no way to escape them. */
static gboolean
append_name(OncdNode *eap, const char *key, GString *list, const char *name)
{
    if (strchr(name, ';') || oncd_text_has_control(name))
        return oncd_node_refuse(eap, key, "bad-server-name",
                                _("\"%s\" holds a semicolon or a control character; give one name "
                                  "in each item"),
                                name);
    if (list->len > 0)
        g_string_append_c(list, ';');
    g_string_append(list, name);
    if (list->len > MAX_LIST_SIZE)
        return oncd_node_refuse(eap, key, "too-long",
                                _("NetworkManager can use at most %d bytes of server names; match "
                                  "their common domain with DomainSuffixMatch"),
                                MAX_LIST_SIZE);
    return TRUE;
}

static gboolean
apply_domains(OncdNode *eap, NMSetting8021x *setting)
{
    static const char key[] = "DomainSuffixMatch";
    g_autoptr(GString) list = g_string_new(NULL);

    for (const char *const *domain = oncd_node_strings(eap, key); *domain; domain++) {
        /* Leaving out an empty item could leave no check at all. */
        if (**domain == '\0')
            return oncd_node_refuse(eap, key, "bad-server-name",
                                    _("an item is empty; give a domain or take the item out"));
        if (!append_name(eap, key, list, *domain))
            return FALSE;
        if (**domain == '.' || **domain == '*')
            oncd_node_report(eap, key, ONC_SEVERITY_WARNING, "bad-server-name",
                             _("\"%s\" is compared as it stands; to match all that lies below a "
                               "domain, write it like example.org"),
                             *domain);
    }
    if (list->len > 0)
        g_object_set(setting, NM_SETTING_802_1X_DOMAIN_SUFFIX_MATCH, list->str, NULL);
    return TRUE;
}

static gboolean
apply_alternative_names(OncdNode *eap, NMSetting8021x *setting)
{
    static const char key[] = "SubjectAlternativeNameMatch";
    g_autoptr(GString) list = g_string_new(NULL);

    for (OncdNode *const *item = oncd_node_objects(eap, key); *item; item++) {
        g_autofree char *name = g_strconcat(oncd_node_string(*item, "Type"), ":",
                                            oncd_node_string(*item, "Value"), NULL);

        if (!append_name(eap, key, list, name))
            return FALSE;
        nm_setting_802_1x_add_altsubject_match(setting, name);
    }
    return TRUE;
}

static void
check_names(OncdNode *eap, NMSetting8021x *setting, gboolean with_system)
{
    if (nm_setting_802_1x_get_domain_suffix_match(setting) ||
        nm_setting_802_1x_get_num_altsubject_matches(setting) > 0)
        return;
    if (nm_setting_802_1x_get_subject_match(setting))
        oncd_node_report(eap, "SubjectMatch", ONC_SEVERITY_WARNING, "weak-name-check",
                         _("this matches any part of the server's name, so a server whose name "
                           "merely contains it passes too; add DomainSuffixMatch"));
    else if (with_system)
        oncd_node_report(eap, NULL, ONC_SEVERITY_WARNING, "no-name-check",
                         _("anyone with a certificate from a public CA can pose as this network; "
                           "add DomainSuffixMatch, or give ServerCARefs and set UseSystemCAs to "
                           "false"));
}

/* NetworkManager may read a private profile's file itself and hand it on as data, of which
 * wpa_supplicant may read one certificate only. */
static gboolean
reads_one_authority(OncdJob *job, NMConnection *profile)
{
    return oncd_job_owner(job) && !oncd_uses_iwd(job, profile) &&
           json_is_true(oncd_job_fact(job, "supplicant.private_blobs")) &&
           !json_is_true(oncd_job_fact(job, "supplicant.wpa.blob_bundles"));
}

static gboolean
is_root(gconstpointer authority, gconstpointer unused)
{
    return ((const OncdCertificate *) authority)->self_issued;
}

static void
apply_bundle(OncdJob *job, OncdNode *eap, GPtrArray *authorities, gboolean with_system,
             NMConnection *profile)
{
    /* On some distributions system-ca-certs replaces ca-cert, so the union is a file. */
    OncdFileFlags flags = with_system ? ONCD_FILE_WITH_SYSTEM_CAS : ONCD_FILE_PUBLIC;
    guint root = 0;

    if (!g_ptr_array_find_with_equal_func(authorities, NULL, is_root, &root) && !with_system &&
        !oncd_uses_iwd(job, profile))
        oncd_node_report(
            eap, NULL, ONC_SEVERITY_WARNING, "no-root-ca",
            _("wpa_supplicant accepts only a chain that ends in a root CA, and none of "
              "the given certificates is one; add the root to ServerCARefs"));
    if ((with_system || authorities->len > 1) && reads_one_authority(job, profile)) {
        /* An intermediate CA alone would verify no server at all. */
        g_ptr_array_insert(authorities, 0, g_ptr_array_steal_index(authorities, root));
        oncd_node_report(
            eap, NULL, ONC_SEVERITY_WARNING, "first-ca-only",
            _("in one user's own network this system trusts only one of the CAs, "
              "\"%s\"; if the server needs another, install the network for all users, "
              "with \"oncctl import --system\" or as device policy"),
            ((const OncdCertificate *) authorities->pdata[0])->subject);
    }
    oncd_eap_set_location(nm_connection_get_setting_802_1x(profile), NM_SETTING_802_1X_CA_CERT,
                          oncd_authorities_add_file(job, authorities, flags));
}

gboolean
oncd_eap_apply_server(OncdJob *job, OncdNode *eap, NMConnection *profile)
{
    NMSetting8021x *setting = nm_connection_get_setting_802_1x(profile);
    g_autoptr(GPtrArray) authorities = oncd_authorities_new();
    gboolean with_system = oncd_node_bool(eap, "UseSystemCAs");

    if (!oncd_authorities_read(job, eap, authorities) || !apply_domains(eap, setting) ||
        !apply_alternative_names(eap, setting) ||
        !oncd_eap_set_text(eap, "SubjectMatch", setting, NM_SETTING_802_1X_SUBJECT_MATCH,
                           oncd_node_text(eap, "SubjectMatch")))
        return FALSE;

    if (authorities->len > 0)
        apply_bundle(job, eap, authorities, with_system, profile);
    else if (with_system)
        g_object_set(setting, NM_SETTING_802_1X_SYSTEM_CA_CERTS, TRUE, NULL);
    else
        oncd_node_report(eap, NULL, ONC_SEVERITY_WARNING, "no-server-check",
                         _("no CA is trusted, so anyone can pose as this network and collect "
                           "credentials; name the server's CA in ServerCARefs"));

    if (with_system || authorities->len > 0)
        check_names(eap, setting, with_system);
    return TRUE;
}

gboolean
oncd_eap_apply_no_server(OncdNode *eap, const OncdEapMethod *method)
{
    const char *check = *oncd_node_strings(eap, "ServerCARefs")        ? "ServerCARefs"
                        : *oncd_node_strings(eap, "ServerCAPEMs")      ? "ServerCAPEMs"
                        : *oncd_node_strings(eap, "DomainSuffixMatch") ? "DomainSuffixMatch"
                        : oncd_node_text(eap, "SubjectMatch")          ? "SubjectMatch"
                        : *oncd_node_objects(eap, "SubjectAlternativeNameMatch")
                            ? "SubjectAlternativeNameMatch"
                            : NULL;

    if (check)
        return oncd_node_refuse(
            eap, check, "unsupported-server-check",
            _("%s has no server certificate to check; remove this field, or use PEAP"),
            method->outer);
    oncd_node_bool(eap, "UseSystemCAs");
    if (!(method->traits & ONCD_EAP_MUTUAL))
        oncd_node_report(eap, NULL, ONC_SEVERITY_WARNING, "no-server-check",
                         _("LEAP has no server certificate, and anyone in range can crack its "
                           "passwords; use PEAP"));
    return TRUE;
}
