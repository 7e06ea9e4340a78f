#include "account.h"

#include "common/common.h"
#include "translate/credentials.h"
#include "translate/merge.h"
#include "translate/translate.h"
#include "waiting.h"

static gboolean
has(const json_t *object, const char *path, const char *value)
{
    return g_strcmp0(json_string_value(onc_json_lookup(object, path)), value) == 0;
}

gboolean
session_is_own(const json_t *item)
{
    return has(item, "user", g_get_user_name());
}

gboolean
session_is_managed(const json_t *network)
{
    return has(network, "source", "DevicePolicy") || has(network, "source", "UserPolicy");
}

json_t *
session_list_networks(const json_t *status)
{
    json_t *networks = json_object();
    json_t *network;
    size_t i;

    json_array_foreach (json_object_get(status, "networks"), i, network) {
        const char *guid = onc_json_string(network, "guid");

        if (session_is_own(network) ||
            (!json_object_get(network, "user") && !json_object_get(networks, guid)))
            json_object_set(networks, guid, network);
    }
    return networks;
}

/* `layer` is NULL for the one that wins. */
static json_t *
flatten(const OncType *type, const json_t *augmented, const char *layer)
{
    json_t *object = json_object();
    g_autoptr(json_t) recommended = json_array();

    for (const OncField *field = type->fields; field->name; field++) {
        json_t *member = json_object_get(augmented, field->name);
        const char *winner = layer ?: onc_json_string(member, "Effective") ?: "Active";

        if (!member || field->flags & ONC_FIELD_READ_ONLY)
            continue;
        if (oncd_merge_is_nested(field))
            json_object_set_new(object, field->name, flatten(field->type, member, layer));
        else
            json_object_set(object, field->name,
                            json_is_object(member) ? json_object_get(member, winner) : member);
        if (onc_json_bool(member, "UserEditable") || onc_json_bool(member, "DeviceEditable"))
            json_array_append_new(recommended, json_string(field->name));
    }
    json_object_set(object, "Recommended", recommended);
    return object;
}

json_t *
session_effective_network(const json_t *augmented)
{
    return flatten(&onc_type_network, augmented, NULL);
}

static void
find_realm(const OncField *field, json_t *value, gpointer realm)
{
    const char *at = g_str_equal(field->name, "AnonymousIdentity") && json_is_string(value)
                         ? strrchr(json_string_value(value), '@')
                         : NULL;

    if (at && at[1] && !strstr(at, "${"))
        *(const char **) realm = at + 1;
}

const char *
session_guess_realm(json_t *value)
{
    const char *realm = NULL;

    oncd_visit_fields(&onc_type_network, value, find_realm, &realm);
    return realm;
}

/* What `value` has at the one place that `chosen` sets. */
static const char *
find_counterpart(json_t *chosen, const json_t *value)
{
    while (json_is_object(chosen)) {
        void *member = json_object_iter(chosen);

        value = member ? json_object_get(value, json_object_iter_key(member)) : NULL;
        chosen = json_object_iter_value(member);
    }
    return json_string_value(value);
}

/* All of an import is its user's, but SetCredentials reaches only its 802.1X login. */
static void
open_import(json_t *value)
{
    json_t *eap = onc_json_lookup(value, "WiFi.EAP") ?: onc_json_lookup(value, "Ethernet.EAP");

    json_object_set_new(eap, "Recommended", json_pack("[ss]", "Identity", "Password"));
    if (!eap)
        json_object_clear(value);
}

void
session_account_read(SessionAccount *account, const json_t *network, const json_t *augmented)
{
    g_autoptr(json_t) value = session_effective_network(augmented);
    g_autoptr(json_t) policy = flatten(&onc_type_network, augmented, "DevicePolicy");
    g_autoptr(json_t) active = flatten(&onc_type_network, augmented, "Active");
    g_autoptr(json_t) name = NULL;
    g_autoptr(json_t) password = NULL;
    gboolean managed = session_is_managed(network);
    const char *username;

    if (!managed)
        open_import(value);
    name = oncd_credentials_choose(&(OncdCredentials){.username = "?"}, value, NULL);
    password = oncd_credentials_choose(&(OncdCredentials){.password = "?"}, value, NULL);
    username = name ? find_counterpart(name, active) ?: find_counterpart(name, value) : NULL;
    if (username && *username && !g_str_equal(username, ONCD_IDENTITY_PLACEHOLDER))
        account->username = g_strdup(username);
    account->realm = g_strdup(session_guess_realm(value));
    account->takes_username = name != NULL;
    account->lacks_username = managed && name && !account->username;
    /* Only an administrator may put a password into a profile that all users share. */
    account->takes_password =
        password && (session_is_own(network) || (managed && oncd_credentials_can_be_own(policy)));
}

void
session_account_clear(SessionAccount *account)
{
    g_clear_pointer(&account->username, g_free);
    g_clear_pointer(&account->realm, g_free);
}

/* Users do not get the findings of user policy. Those of device policy spare a call for each of its
 * many networks. */
static gboolean
may_lack_username(const json_t *status, const json_t *network)
{
    g_autofree char *subject = onc_finding_subject(onc_json_string(network, "name"));
    json_t *source, *finding;
    size_t i, k;

    if (json_object_get(network, "user"))
        return session_is_managed(network);
    json_array_foreach (json_object_get(status, "sources"), i, source) {
        if (!has(source, "name", onc_json_string(network, "file")))
            continue;
        json_array_foreach (json_object_get(source, "findings"), k, finding) {
            if (has(finding, "code", "identity-needed") &&
                g_str_has_prefix(onc_json_string(finding, "message"), subject))
                return TRUE;
        }
    }
    return FALSE;
}

SessionNeed
session_need_of(const json_t *status, const json_t *network, SessionFetchFunc fetch, gpointer data)
{
    gboolean refused = has(network, "connection.failure.cause", ONCD_CAUSE_CREDENTIALS);
    gboolean unasked = has(network, "connection.failure.cause", ONCD_CAUSE_SECRET_NEEDED);
    g_auto(SessionAccount) account = {0};
    g_autoptr(json_t) augmented = NULL;

    if (session_waits_for_certificate(network))
        return SESSION_NEED_CERTIFICATE;
    if (json_array_size(json_object_get(network, "uuids")) == 0 ||
        has(network, "connection.state", "connected") ||
        !(refused || unasked || may_lack_username(status, network)) ||
        !(augmented = fetch(onc_json_string(network, "guid"), data)))
        return SESSION_NEED_NOTHING;
    session_account_read(&account, network, augmented);
    if (account.lacks_username)
        return SESSION_NEED_USERNAME;
    if (unasked && account.takes_password)
        return SESSION_NEED_PASSWORD;
    return refused && (account.takes_username || account.takes_password) ? SESSION_NEED_CORRECTION
                                                                         : SESSION_NEED_NOTHING;
}
