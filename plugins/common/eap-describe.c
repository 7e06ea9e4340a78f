/* EAP on its way out of a profile. */
#include "common/eap.h"

#include <glib/gi18n-lib.h>

#include "common/export.h"

static gboolean
describe_inner(NMSetting8021x *setting, const OncdEapMethod *method, json_t *eap, GError **error)
{
    const char *autheap = nm_setting_802_1x_get_phase2_autheap(setting);
    const char *property =
        autheap ? NM_SETTING_802_1X_PHASE2_AUTHEAP : NM_SETTING_802_1X_PHASE2_AUTH;
    const char *value = autheap ? autheap : nm_setting_802_1x_get_phase2_auth(setting);

    onc_json_set_string(eap, "AnonymousIdentity",
                        nm_setting_802_1x_get_anonymous_identity(setting));
    for (const OncdEapInner *row = oncd_eap_inners; row->eap; row++) {
        if (g_str_equal(row->eap, method->eap) && g_str_equal(row->property, property) &&
            g_strcmp0(row->value, value) == 0) {
            onc_json_set_string(eap, "Inner", row->inner);
            return TRUE;
        }
    }
    return onc_fail(error, ONC_ERROR_INVALID, _("ONC has no inner method for %s=%s in %s"),
                    property, value ? value : "", method->outer);
}

static void
describe_tls_limit(NMSetting8021x *setting, const OncdEapTlsLimit *row, json_t *eap,
                   const char *field)
{
    NMSetting8021xAuthFlags flags = nm_setting_802_1x_get_phase1_auth_flags(setting);

    while (row->version && (flags & row->disabled) != row->disabled)
        row++;
    onc_json_set_string(eap, field, row->version);
}

static void
add_alternative_name(json_t *names, const char *type, const char *value)
{
    json_array_append_new(names, json_pack("{ss ss}", "Type", type, "Value", value));
}

static void
describe_alternative_names(OncdExport *context, NMSetting8021x *setting, json_t *eap)
{
    static const char *const types[] = {"DNS", "EMAIL", "URI", NULL};
    guint count = nm_setting_802_1x_get_num_altsubject_matches(setting);
    const char *exact = nm_setting_802_1x_get_domain_match(setting);
    g_autoptr(json_t) names = json_array();

    for (guint i = 0; i < count; i++) {
        g_auto(GStrv) items =
            g_strsplit(nm_setting_802_1x_get_altsubject_match(setting, i), ";", 0);

        for (char **item = items; *item; item++) {
            g_auto(GStrv) parts = g_strsplit(*item, ":", 2);

            if (parts[0] && parts[1] && g_strv_contains(types, parts[0]))
                add_alternative_name(names, parts[0], parts[1]);
            else
                oncd_export_lose_check(context, NM_SETTING_802_1X_ALTSUBJECT_MATCHES);
        }
    }

    /* The list is satisfied by any one item, so it cannot take a second condition. */
    if (exact && count > 0) {
        oncd_export_lose_check(context, NM_SETTING_802_1X_DOMAIN_MATCH);
    } else if (exact) {
        g_auto(GStrv) domains = g_strsplit(exact, ";", 0);

        for (char **domain = domains; *domain; domain++)
            add_alternative_name(names, "DNS", *domain);
    }
    if (json_array_size(names) > 0)
        json_object_set(eap, "SubjectAlternativeNameMatch", names);
}

static void
describe_names(OncdExport *context, NMSetting8021x *setting, json_t *eap)
{
    const char *suffixes = nm_setting_802_1x_get_domain_suffix_match(setting);

    onc_json_set_string(eap, "SubjectMatch", nm_setting_802_1x_get_subject_match(setting));
    describe_alternative_names(context, setting, eap);
    if (!suffixes)
        return;

    g_auto(GStrv) domains = g_strsplit(suffixes, ";", 0);
    json_t *list = json_array();
    for (char **domain = domains; *domain; domain++) {
        if (**domain)
            json_array_append_new(list, json_string(*domain));
    }
    json_object_set_new(eap, "DomainSuffixMatch", list);
}

/* A certificate or key property as a path or a pkcs11: URI, or NULL if it is not set. */
static const char *
location_of(OncdExport *context, NMSetting8021x *setting, const char *property)
{
    g_autoptr(GBytes) value = NULL; /* the setting keeps a reference of its own */
    gsize size;

    g_object_get(setting, property, &value, NULL);
    if (!value)
        return NULL;

    const char *data = g_bytes_get_data(value, &size);
    switch (nm_setting_802_1x_check_cert_scheme(data, size, NULL)) {
    case NM_SETTING_802_1X_CK_SCHEME_PATH:
        return data + strlen(NM_SETTING_802_1X_CERT_SCHEME_PREFIX_PATH);
    case NM_SETTING_802_1X_CK_SCHEME_PKCS11:
        return data;
    default:
        return oncd_export_name_blob(context, value);
    }
}

static gboolean
describe_authorities(OncdExport *context, NMSetting8021x *setting, json_t *eap, GError **error)
{
    const char *location = location_of(context, setting, NM_SETTING_802_1X_CA_CERT);
    gboolean with_system = nm_setting_802_1x_get_system_ca_certs(setting);

    if (nm_setting_802_1x_get_ca_path(setting) && !with_system)
        oncd_export_lose_check(context, NM_SETTING_802_1X_CA_PATH);
    if (location && g_str_has_prefix(location, "pkcs11:")) {
        oncd_export_lose_check(context, NM_SETTING_802_1X_CA_CERT);
    } else if (location) {
        g_autoptr(json_t) guids =
            oncd_export_own_authorities(context, location, &with_system, error);

        if (!guids)
            return FALSE;
        if (json_array_size(guids) > 0)
            json_object_set(eap, "ServerCARefs", guids);
    }
    json_object_set_new(eap, "UseSystemCAs", json_boolean(with_system));
    return TRUE;
}

static gboolean
describe_tls(OncdExport *context, NMSetting8021x *setting, json_t *eap, GError **error)
{
    const char *certificate = location_of(context, setting, NM_SETTING_802_1X_CLIENT_CERT);
    const char *key = location_of(context, setting, NM_SETTING_802_1X_PRIVATE_KEY);

    describe_tls_limit(setting, oncd_eap_tls_minima, eap, "TLSVersionMin");
    describe_tls_limit(setting, oncd_eap_tls_limits, eap, "TLSVersionMax");
    describe_names(context, setting, eap);
    if (!describe_authorities(context, setting, eap, error))
        return FALSE;
    return !certificate || !key ||
           oncd_export_client(context, eap, certificate, key,
                              nm_setting_802_1x_get_private_key_password(setting), error);
}

gboolean
oncd_eap_describe(OncdExport *context, NMConnection *profile, json_t *parent, GError **error)
{
    NMSetting8021x *setting = nm_connection_get_setting_802_1x(profile);
    const char *name = setting && nm_setting_802_1x_get_num_eap_methods(setting) > 0
                           ? nm_setting_802_1x_get_eap_method(setting, 0)
                           : "";
    const OncdEapMethod *method = oncd_eap_methods;

    while (method->outer && !g_str_equal(method->eap, name))
        method++;
    if (!method->outer)
        return onc_fail(error, ONC_ERROR_INVALID, _("ONC has no EAP method \"%s\""), name);

    json_t *eap = onc_json_ensure_object(parent, "EAP");
    const char *identity = nm_setting_802_1x_get_identity(setting);
    onc_json_set_string(eap, "Outer", method->outer);
    if ((method->traits & ONCD_EAP_TUNNEL) && !describe_inner(setting, method, eap, error))
        return FALSE;
    if (g_strcmp0(identity, ONCD_IDENTITY_PLACEHOLDER) != 0)
        onc_json_set_string(eap, "Identity", identity);

    /* Without a password, SaveCredentials allows the Identity. */
    OncdPassword password = {NULL, NM_SETTING_SECRET_FLAG_NONE};
    if (method->traits & ONCD_EAP_PASSWORD)
        password = (OncdPassword){nm_setting_802_1x_get_password(setting),
                                  nm_setting_802_1x_get_password_flags(setting)};
    oncd_password_describe(password, eap, "Password");
    return !(method->traits & ONCD_EAP_TLS) || describe_tls(context, setting, eap, error);
}
