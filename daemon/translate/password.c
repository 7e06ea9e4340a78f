#include "translate/password.h"

#include <glib/gi18n-lib.h>

#include "onc/schema.h"

/* A field that may ask for the password. */
typedef struct {
    const char *path;
    const char *server; /* the object that says how the server is checked */
    gboolean (*is_verified)(const json_t *server);
    const char *remedy;
} Place;

static gboolean
has_items(const json_t *object, const char *key)
{
    return json_array_size(json_object_get(object, key)) > 0;
}

static gboolean
has_pinned_ca(const json_t *server)
{
    return has_items(server, "ServerCARefs") || has_items(server, "ServerCAPEMs");
}

/* Anybody can get a certificate from one of the system's CAs, and SubjectMatch, which looks for a
 * substring, does not tell it from the right one. */
static gboolean
eap_is_verified(const json_t *eap)
{
    const char *outer = onc_json_string(eap, "Outer");

    if (g_strcmp0(outer, "PEAP") != 0 && g_strcmp0(outer, "EAP-TTLS") != 0)
        return FALSE;
    if (json_is_false(json_object_get(eap, "UseSystemCAs")))
        return has_pinned_ca(eap);
    return has_items(eap, "DomainSuffixMatch") || has_items(eap, "SubjectAlternativeNameMatch");
}

static gboolean
ipsec_is_verified(const json_t *ipsec)
{
    const char *key = onc_json_string(ipsec, "PSK");

    /* A key that the user is asked for, or may change, says nothing about the server. */
    if (g_strcmp0(onc_json_string(ipsec, "AuthenticationType"), "PSK") == 0)
        return key && *key &&
               !onc_json_array_has_string(json_object_get(ipsec, "Recommended"), "PSK");
    return has_pinned_ca(ipsec);
}

#define EAP_REMEDY                                                                                 \
    N_("use PEAP or EAP-TTLS, with DomainSuffixMatch or with ServerCARefs and UseSystemCAs false")
#define IPSEC_REMEDY N_("give IPsec ServerCARefs, or a PSK that is not Recommended")

static const Place places[] = {
    {"WiFi.EAP.Password", "WiFi.EAP", eap_is_verified, EAP_REMEDY},
    {"Ethernet.EAP.Password", "Ethernet.EAP", eap_is_verified, EAP_REMEDY},
    {"VPN.L2TP.Password", "VPN.IPsec", ipsec_is_verified, IPSEC_REMEDY},
    {"VPN.IPsec.EAP.Password", "VPN.IPsec", ipsec_is_verified, IPSEC_REMEDY},
};

static gboolean
asks_for_password(const json_t *network, const char *path)
{
    const char *value = json_string_value(onc_json_lookup(network, path));

    return g_strcmp0(value, ONCD_PASSWORD_PLACEHOLDER) == 0;
}

static const OncType *
type_at(const char *path)
{
    g_auto(GStrv) keys = g_strsplit(path, ".", 0);
    const OncType *type = &onc_type_network;

    for (char **key = keys; *key; key++)
        type = onc_type_field(type, *key)->type;
    return type;
}

/* Besides the checks themselves, the method decides who may be the server. */
static gboolean
decides_server(const OncField *field)
{
    return (field->flags & ONC_FIELD_SERVER_CHECK) || g_str_equal(field->name, "Outer") ||
           g_str_equal(field->name, "AuthenticationType");
}

/* Else a program that runs as the user could have the password sent to a server of its own. */
static gboolean
server_is_as_written(const Place *place, const json_t *written, const json_t *effective)
{
    const json_t *ours = onc_json_lookup(written, place->server);
    const json_t *theirs = onc_json_lookup(effective, place->server);

    for (const OncField *field = type_at(place->server)->fields; field->name; field++) {
        const json_t *a = json_object_get(ours, field->name);
        const json_t *b = json_object_get(theirs, field->name);

        if (decides_server(field) && a != b && !json_equal(a, b) &&
            onc_json_array_has_string(json_object_get(theirs, "Recommended"), field->name))
            return FALSE;
    }
    return TRUE;
}

gboolean
oncd_password_is_due(const json_t *written, const json_t *effective)
{
    for (const Place *place = places; place < places + G_N_ELEMENTS(places); place++) {
        if (asks_for_password(effective, place->path))
            return asks_for_password(written, place->path) &&
                   server_is_as_written(place, written, effective) &&
                   place->is_verified(onc_json_lookup(effective, place->server));
    }
    return FALSE;
}

static char *
explain_refusal(const OncdDraft *draft, const char *path)
{
    const Place *place = NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(places); i++) {
        if (g_str_equal(places[i].path, path))
            place = &places[i];
    }
    if (!place)
        return g_strdup(_("only EAP and L2TP take the login password"));
    if (draft->origin != ONC_ORIGIN_USER_POLICY)
        return g_strdup(_("only networks of user policy get the login password"));
    if (!place->is_verified(onc_json_lookup(draft->network, place->server)))
        return g_strdup_printf(_("the login password goes only to a verified server; %s"),
                               _(place->remedy));
    if (!oncd_password_is_due(draft->entry->value, draft->network))
        return g_strdup(_("the login password goes only where user policy itself sends it"));
    return NULL;
}

void
oncd_draft_check_password(OncdDraft *draft, const char *path)
{
    g_autofree char *why = NULL;

    if (asks_for_password(draft->network, path) && (why = explain_refusal(draft, path)))
        onc_findings_add(draft->findings, ONC_SEVERITY_WARNING, "password-withheld", path,
                         draft->entry->name, _("the user will be asked for the password: %s"), why);
}

/* A secret that is only "not saved" counts as the system's. NetworkManager would take it only from
 * an agent that polkit lets modify the profile, and would rewrite the keyfile each time. */
void
oncd_password_apply(const OncdDraft *draft, NMConnection *profile)
{
    NMSetting *setting;

    if (draft->origin != ONC_ORIGIN_USER_POLICY ||
        !oncd_password_is_due(draft->entry->value, draft->network))
        return;
    setting = nm_connection_get_setting(profile, NM_TYPE_SETTING_802_1X);
    if (setting || (setting = nm_connection_get_setting(profile, NM_TYPE_SETTING_VPN)))
        nm_setting_set_secret_flags(
            setting, "password",
            NM_SETTING_SECRET_FLAG_NOT_SAVED | NM_SETTING_SECRET_FLAG_AGENT_OWNED, NULL);
}
