/* SetCredentials: a user gives a network the name and password that its file leaves open. */

#include <glib/gi18n-lib.h>

#include "apply/netplan.h"
#include "bus/request.h"
#include "common/common.h"
#include "engine/engine.h"
#include "engine/log.h"
#include "state/status.h"
#include "translate/credentials.h"
#include "translate/translate.h"

#define MAX_LENGTH 255

/* The note of an import for all users: the "name" that an ordinary "user" gave it. */
#define NAMED_NOTE "named"

/* The strings point into the call's message. */
typedef struct {
    const char *guid;
    OncdCredentials given;
    int system;
} Arguments;

static const OncdOption option_table[] = {
    {"system", "b", offsetof(Arguments, system)},
    {"username", "s", offsetof(Arguments, given.username)},
    {"password", "s", offsetof(Arguments, given.password)},
    {NULL, NULL, 0},
};

typedef struct {
    OncdEngine *engine;
    OncdRequest *request;
    Arguments arguments;
    const char *owner; /* of the network that gets them */
    json_t *before;    /* its settings */
    json_t *after;
} Change;

static gboolean
check_text(const char **text, GError **error)
{
    if (*text && !**text)
        *text = NULL;
    if (*text && (strlen(*text) > MAX_LENGTH || oncd_text_has_control(*text)))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("a user name or password has at most %d bytes, and no line break or "
                          "other control character"),
                        MAX_LENGTH);
    return TRUE;
}

static gboolean
read_arguments(sd_bus_message *message, Arguments *arguments, GError **error)
{
    OncdCredentials *given = &arguments->given;

    if (!oncd_request_read_options(message, &arguments->guid, option_table, arguments, error) ||
        !check_text(&given->username, error) || !check_text(&given->password, error))
        return FALSE;
    if ((given->username && strstr(given->username, "${")) ||
        g_strcmp0(given->password, ONCD_LOGIN_PASSWORD) == 0)
        return onc_fail(error, ONC_ERROR_INVALID, _("only a file can use a ${...} placeholder"));
    return TRUE;
}

static OncdNetwork *
find_changed(const Change *change)
{
    return oncd_state_find(oncd_engine_state(change->engine), change->owner,
                           change->arguments.guid);
}

static void
finish(Change *change, const GError *error)
{
    g_autoptr(json_t) status =
        error ? NULL : oncd_engine_status(change->engine, change->owner ?: "");
    json_t *found = NULL;
    json_t *network;
    size_t i;

    json_array_foreach (json_object_get(status, "networks"), i, network) {
        if (g_strcmp0(onc_json_string(network, "guid"), change->arguments.guid) == 0 &&
            (!found || onc_json_string(network, "user")))
            found = network;
    }
    if (found && find_changed(change))
        json_object_set_new(
            found, "findings",
            oncd_status_own_findings(oncd_engine_state(change->engine), find_changed(change)));
    if (error)
        oncd_request_return_error(change->request, error);
    else
        oncd_request_return_json(change->request, found ? found : json_null());
    json_decref(change->before);
    json_decref(change->after);
    g_free(change);
}

/* The network of this owner, made from the device's if they have none yet. */
static OncdNetwork *
ensure_changed(const Change *change)
{
    OncdNetwork *network = find_changed(change);

    if (!network && change->owner) {
        network = oncd_network_new(ONC_ORIGIN_DEVICE_POLICY, change->owner, change->arguments.guid);
        oncd_state_add(oncd_engine_state(change->engine), network);
    }
    return network;
}

/* A pass drops the settings that the network's plugin refuses. */
static void
on_passed(const GError *error, gpointer data)
{
    Change *change = data;
    OncdNetwork *network = find_changed(change);
    g_autoptr(GError) refusal = NULL;

    if (!error && json_object_size(change->after) > 0 &&
        !(network && json_equal(network->settings, change->after)))
        onc_fail(&refusal, ONC_ERROR_INVALID,
                 _("this kind of network cannot take that user name or password"));
    if ((error || refusal) && (network = ensure_changed(change))) {
        oncd_network_set_settings(network, change->before);
        oncd_engine_queue(change->engine);
    }
    finish(change, error ? error : refusal);
}

static gboolean
is_administrator(const Change *change)
{
    return change->arguments.system || change->request->uid == 0;
}

static void
find_password(const OncField *field, json_t *value, gpointer found)
{
    *(gboolean *) found |= g_str_equal(field->name, "Password") && json_is_string(value);
}

/* What all users share, one of them may not use to have the others connect with their password,
 * nor to spoil credentials that work. */
static gboolean
check_sharing(const Change *change, gboolean is_stored, GError **error)
{
    if (change->owner || is_administrator(change))
        return TRUE;
    if (is_stored)
        return onc_fail(error, ONC_ERROR_DENIED,
                        _("this network already has credentials for all users, which only an "
                          "administrator can replace"));
    return !change->arguments.given.password ||
           onc_fail(error, ONC_ERROR_DENIED,
                    _("all users share this network's profile, so give only the user name; you are "
                      "asked for the password when you connect"));
}

static gboolean
change_policy_network(Change *change, const OncdNetwork *network, GError **error)
{
    g_autoptr(json_t) chosen =
        oncd_credentials_choose(&change->arguments.given, network->version->effective, error);
    gboolean is_stored = FALSE;
    OncdNetwork *changed;

    if (!network->owner && !is_administrator(change) &&
        oncd_credentials_can_be_own(network->version->written))
        change->owner = change->request->user;
    oncd_visit_fields(&onc_type_network, network->settings, find_password, &is_stored);
    oncd_visit_fields(&onc_type_network, network->version->written, find_password, &is_stored);
    if (!chosen || !check_sharing(change, is_stored, error))
        return FALSE;

    changed = ensure_changed(change);
    change->before = json_deep_copy(changed->settings);
    /* A new password is for the name that is there, but a new name has another password. */
    if (change->arguments.given.username || !change->arguments.given.password)
        oncd_credentials_remove(changed->settings);
    /* A copy is there only for its credentials. */
    if (oncd_network_is_own_copy(changed) && json_object_size(chosen) == 0)
        json_object_clear(changed->settings);
    json_object_update_recursive(changed->settings, chosen);
    change->after = json_deep_copy(changed->settings);
    oncd_engine_queue_change(change->engine, change->owner, NULL, on_passed, change);
    return TRUE;
}

/* Whoever gave the name may correct it. */
static gboolean
has_name_of_others(const Change *change, NMConnection *profile)
{
    NMSetting8021x *eap = nm_connection_get_setting_802_1x(profile);
    const json_t *note = json_object_get(find_changed(change)->notes, NAMED_NOTE);

    return !oncd_profile_lacks_identity(profile) &&
           (g_strcmp0(onc_json_string(note, "user"), change->request->user) != 0 ||
            g_strcmp0(onc_json_string(note, "name"), nm_setting_802_1x_get_identity(eap)) != 0 ||
            nm_setting_802_1x_get_password(eap));
}

/* An import has no file to translate again, so its profile is edited as its user would. */
static gboolean
change_imported_profile(Change *change, const char *uuid, GError **error)
{
    const OncdCredentials *given = &change->arguments.given;
    g_autoptr(NMConnection) profile =
        oncd_installed_profile(oncd_engine_machine(change->engine), uuid);
    NMSetting8021x *eap = profile ? nm_connection_get_setting_802_1x(profile) : NULL;
    g_autofree char *path = oncd_nm_find_profile(oncd_engine_nm(change->engine), uuid);
    g_autoptr(GVariant) reply = NULL;

    if (!eap || !given->username)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("for an import, this gives only an 802.1X network its user name; change "
                          "the rest in the network's settings, or import the file again"));
    if (!path)
        return onc_fail(error, ONC_ERROR_UNREACHABLE, _("NetworkManager is not running"));
    if (!check_sharing(change, has_name_of_others(change, profile), error))
        return FALSE;
    if (given->password &&
        nm_setting_802_1x_get_password_flags(eap) & NM_SETTING_SECRET_FLAG_NOT_SAVED)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("this network asks for its password each time, and stores none"));
    g_object_set(eap, NM_SETTING_802_1X_IDENTITY, given->username, NULL);
    if (given->password)
        g_object_set(eap, NM_SETTING_802_1X_PASSWORD, given->password,
                     NM_SETTING_802_1X_PASSWORD_FLAGS, NM_SETTING_SECRET_FLAG_NONE, NULL);
    reply = oncd_bus_call_sync(
        oncd_engine_bus(change->engine),
        ONCD_NM_OBJECT(path, NM_DBUS_INTERFACE_SETTINGS_CONNECTION), "Update",
        g_variant_new("(@a{sa{sv}})", nm_connection_to_dbus(profile, NM_CONNECTION_SERIALIZE_ALL)),
        "()", error);
    return reply != NULL;
}

/* A retired import stands where the user's copy of policy's network would go. */
static gboolean
hides_policy(const Change *change, const OncdNetwork *network)
{
    return network->origin == ONC_ORIGIN_IMPORT && network->owner &&
           json_object_get(network->notes, ONCD_RETIRED_NOTE) &&
           oncd_state_find(oncd_engine_state(change->engine), NULL, network->guid);
}

/* Returns whether it has answered the call, or will. */
static gboolean
begin(Change *change, GError **error)
{
    const OncdNetwork *network = NULL;

    if (!read_arguments(change->request->message, &change->arguments, error))
        return FALSE;
    change->owner = change->arguments.system ? NULL : change->request->user;
    if (!(network = find_changed(change))) {
        change->owner = NULL;
        network = find_changed(change);
    }
    /* A copy that is set aside has no version, and can only be cleared. */
    if (network && !network->version && oncd_network_is_own_copy(network) &&
        !change->arguments.given.username && !change->arguments.given.password)
        network = oncd_state_find(oncd_engine_state(change->engine), NULL, network->guid);
    if (!network || !network->version)
        return onc_fail(error, ONC_ERROR_NOT_FOUND,
                        _("no installed network has this GUID; see \"oncctl status\""));
    if (hides_policy(change, network))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("policy now sets up this network, and your import of it is still "
                          "installed; remove that with \"oncctl forget\" and try again"));
    oncd_log(G_LOG_LEVEL_MESSAGE, "credentials", network,
             _("%s sets the credentials of this network"), change->request->user);
    if (network->origin != ONC_ORIGIN_IMPORT)
        return change_policy_network(change, network, error);
    ONC_FOREACH (const OncdProfile, profile, network->version->profiles) {
        if (!change_imported_profile(change, profile->uuid, error))
            return FALSE;
    }
    json_object_set_new(network->notes, NAMED_NOTE,
                        json_pack("{ss ss*}", "user", change->request->user, "name",
                                  change->arguments.given.username));
    oncd_engine_queue(change->engine);
    finish(change, NULL);
    return TRUE;
}

static void
set_credentials(OncdRequest *request, gpointer engine)
{
    Change *change = g_new0(Change, 1);
    g_autoptr(GError) error = NULL;

    change->engine = engine;
    change->request = request;
    if (!begin(change, &error))
        finish(change, error);
}

static int
handle_set_credentials(sd_bus_message *message, void *engine, sd_bus_error *bus_error)
{
    g_autoptr(GError) error = NULL;
    Arguments arguments = {0};

    if (!read_arguments(message, &arguments, &error))
        return sd_bus_error_set(bus_error, oncd_bus_error_name(error), error->message);
    return oncd_request_begin(
        message, arguments.system ? ONCD_ACTION_CREDENTIALS_SYSTEM : ONCD_ACTION_CREDENTIALS_OWN,
        set_credentials, engine);
}

static const sd_bus_vtable methods[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("SetCredentials", SD_BUS_ARGS("s", guid, "a{sv}", options),
                            SD_BUS_RESULT("s", network), handle_set_credentials,
                            SD_BUS_VTABLE_UNPRIVILEGED | SD_BUS_VTABLE_SENSITIVE),
    SD_BUS_VTABLE_END,
};

static gpointer
start(OncdEngine *engine)
{
    oncd_engine_add_methods(engine, methods, engine);
    return engine;
}

const OncdModule oncd_credentials_module = {.start = start};
