#include "translate/credentials.h"

#include <glib/gi18n-lib.h>

#include "common/common.h"
#include "translate/merge.h"
#include "translate/translate.h"

static gboolean
takes_password(const OncType *type, const json_t *object)
{
    static const char *const without[] = {"EAP-TLS", "EAP-SIM", "EAP-AKA", "None", NULL};
    const char *method = onc_json_string(object, "Outer");

    if (!json_is_object(object) || !onc_type_field(type, "SaveCredentials") ||
        !onc_type_field(type, "Password"))
        return FALSE;
    if (!method)
        method = onc_json_string(object, "UserAuthenticationType");
    if (method)
        return !g_strv_contains(without, method);
    /* OpenVPN that names no method may need nothing but its certificate. */
    return !onc_type_field(type, "UserAuthenticationType") || json_object_get(object, "Username") ||
           g_strcmp0(onc_json_string(object, "ClientCertType"), "None") == 0;
}

static const char *
username_field(const OncType *type)
{
    return onc_type_field(type, "Identity") ? "Identity" : "Username";
}

static gboolean
stores_password(const json_t *object)
{
    return onc_json_bool(object, "SaveCredentials") &&
           g_strcmp0(onc_json_string(object, "UserAuthenticationType"), "OTP") != 0;
}

static void
fill_if_empty(json_t *object, const char *key, const char *value)
{
    const char *present = onc_json_string(object, key);

    if (value && *value && !(present && *present))
        onc_json_set_string(object, key, value);
}

static void
fill_object(const OncField *field, json_t *object, gpointer data)
{
    const OncdCredentials *given = data;

    if (!takes_password(field->type, object))
        return;
    fill_if_empty(object, username_field(field->type), given->username);
    if (stores_password(object))
        fill_if_empty(object, "Password", given->password);
}

void
oncd_credentials_fill(const OncdCredentials *given, json_t *network)
{
    oncd_visit_fields(&onc_type_network, network, fill_object, (gpointer) given);
}

/* Sets `*value` to NULL once it has found its place. */
static void
choose_field(const OncType *type, const json_t *object, const char *key, const char **value,
             json_t *chosen)
{
    if (!*value || !oncd_merge_is_editable(type, object, key))
        return;
    onc_json_set_string(chosen, key, *value);
    *value = NULL;
}

static json_t *
choose(const OncType *type, const json_t *object, OncdCredentials *left)
{
    json_t *chosen = json_object();

    if (takes_password(type, object)) {
        choose_field(type, object, username_field(type), &left->username, chosen);
        if (stores_password(object))
            choose_field(type, object, "Password", &left->password, chosen);
    }
    choose_field(type, object, "Passphrase", &left->password, chosen);
    for (const OncField *field = type->fields; field->name; field++) {
        const json_t *inner = json_object_get(object, field->name);
        g_autoptr(json_t) part =
            inner && oncd_merge_is_nested(field) ? choose(field->type, inner, left) : NULL;

        if (json_object_size(part) > 0)
            json_object_set(chosen, field->name, part);
    }
    return chosen;
}

json_t *
oncd_credentials_choose(const OncdCredentials *given, json_t *network, GError **error)
{
    OncdCredentials left = *given;
    g_autoptr(json_t) chosen = choose(&onc_type_network, network, &left);

    if (left.username)
        onc_fail(error, ONC_ERROR_INVALID,
                 _("this network takes no user name, or policy gives it one"));
    else if (left.password)
        onc_fail(
            error, ONC_ERROR_INVALID,
            _("this network takes no password, or policy gives it one or lets none be stored"));
    return left.username || left.password ? NULL : g_steal_pointer(&chosen);
}

void
oncd_credentials_remove(json_t *settings)
{
    const char *key;
    json_t *value;
    void *next;

    json_object_foreach_safe (settings, next, key, value) {
        oncd_credentials_remove(value);
        /* A pre-shared key is not one person's. */
        if (json_is_object(value) ? json_object_size(value) == 0
                                  : oncd_merge_is_credential(key) && !g_str_equal(key, "PSK"))
            json_object_del(settings, key);
    }
}

static void
find_secret(const OncField *field, json_t *value, gpointer found)
{
    if (field->flags & ONC_FIELD_SECRET || (g_str_equal(field->name, "ClientCertType") &&
                                            g_strcmp0(json_string_value(value), "None") != 0))
        *(gboolean *) found = TRUE;
}

gboolean
oncd_credentials_can_be_own(json_t *network)
{
    gboolean found = FALSE;

    oncd_visit_fields(&onc_type_network, network, find_secret, &found);
    return network && !found;
}

gboolean
oncd_profile_lacks_identity(NMConnection *profile)
{
    NMSetting8021x *eap = nm_connection_get_setting_802_1x(profile);

    return eap && g_strcmp0(nm_setting_802_1x_get_identity(eap), ONCD_IDENTITY_PLACEHOLDER) == 0;
}
