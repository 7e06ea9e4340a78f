/* The methods that add and remove a client certificate of the caller's own, or of the device. */
#include "pki/added.h"

#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "base/wipe.h"
#include "bus/request.h"
#include "engine/log.h"
#include "login/sessions.h"
#include "state/status.h"

#define MAX_FOR_USER 32
#define MAX_TEXT_SIZE ((gsize) 64 * 1024)
#define MIN_FINGERPRINT_DIGITS 8

/* The strings point into the call's message. */
typedef struct {
    int system;
    const char *name;
} Wishes;

static const OncdOption add_options[] = {
    {"system", "b", offsetof(Wishes, system)},
    {"name", "s", offsetof(Wishes, name)},
    {NULL, NULL, 0},
};

static const OncdOption remove_options[] = {
    {"system", "b", offsetof(Wishes, system)},
    {NULL, NULL, 0},
};

typedef struct {
    OncdEngine *engine;
    OncdRequest *request;
    Wishes wishes;
    const char *argument;
    const char *owner;
    OncdCertificate *certificate;
    json_t *result;
    GError *error;
} Call;

static gboolean
is_adding(sd_bus_message *message)
{
    return sd_bus_message_is_method_call(message, NULL, "AddCertificate") > 0;
}

static json_t *
list_dependants(const Call *call, const char *fingerprint)
{
    const OncdState *state = oncd_engine_state(call->engine);
    g_autoptr(json_t) status = oncd_status_new(state, call->owner);
    json_t *list = json_array();
    json_t *item;
    size_t i;

    json_array_foreach (json_object_get(status, "networks"), i, item) {
        const OncdNetwork *network =
            oncd_state_find(state, call->owner, onc_json_string(item, "guid"));

        if (g_strcmp0(onc_json_string(item, "user"), call->owner) == 0 && network &&
            network->version && json_object_get(network->version->clients, fingerprint))
            json_array_append(list, item);
    }
    return list;
}

static void
finish(const GError *error, gpointer data)
{
    g_autofree Call *call = data;
    g_autoptr(OncdCertificate) certificate = call->certificate;
    g_autoptr(GError) own_error = call->error;
    g_autoptr(json_t) result = call->result;

    if (error || own_error) {
        oncd_request_return_error(call->request, error ?: own_error);
        return;
    }
    if (certificate)
        json_object_set_new(result, "networks", list_dependants(call, certificate->fingerprint));
    /* The pass says so only if a network has changed. */
    oncd_engine_changed(call->engine);
    oncd_request_return_json(call->request, result);
}

static GPtrArray *
clients_of(const Call *call)
{
    return oncd_engine_machine(call->engine)->added_clients;
}

/* The name of the certificate that this one renews, or NULL. */
static const char *
find_predecessor(const Call *call)
{
    g_autofree char *issuer = oncd_certificate_issuer(call->certificate);

    ONC_FOREACH (const OncdStoredClient, client, clients_of(call)) {
        g_autofree char *other = oncd_certificate_issuer(client->certificate);

        if (g_strcmp0(client->owner, call->owner) == 0 && g_strcmp0(issuer, other) == 0 &&
            g_str_equal(client->certificate->subject, call->certificate->subject))
            return client->name;
    }
    return NULL;
}

/* NULL unless all of the owner's networks that lack a certificate ask for the same name. */
static const char *
find_awaited_name(const Call *call)
{
    const char *found = NULL;

    ONC_FOREACH (const OncdNetwork, network, oncd_engine_state(call->engine)->networks) {
        const json_t *awaited = onc_json_lookup(network->notes, "status.waiting_for");
        const char *name = onc_json_string(awaited, "name");

        if (g_strcmp0(network->owner, call->owner) != 0 ||
            g_strcmp0(onc_json_string(awaited, "kind"), "certificate") != 0)
            continue;
        if (!name || (found && !g_str_equal(found, name)))
            return NULL;
        found = name;
    }
    return found;
}

static char *
choose_name(const Call *call)
{
    const char *name = call->wishes.name && *call->wishes.name ? call->wishes.name : NULL;
    g_autofree char *common = NULL;

    if (name || (name = find_awaited_name(call)) || (name = find_predecessor(call)))
        return g_strdup(name);
    common = oncd_certificate_common_name(call->certificate);
    if (common && *common && strlen(common) <= ONC_MAX_NAME_SIZE &&
        g_utf8_validate(common, -1, NULL) &&
        !oncd_added_find(clients_of(call), call->owner, common))
        return g_steal_pointer(&common);
    return g_strndup(call->certificate->fingerprint, 16);
}

static gboolean
check_quota(const Call *call, const char *name, GError **error)
{
    guint count = 0;

    ONC_FOREACH (const OncdStoredClient, client, clients_of(call))
        count += g_strcmp0(client->owner, call->owner) == 0 && !g_str_equal(client->name, name);
    return !call->owner || count < MAX_FOR_USER ||
           onc_fail(error, ONC_ERROR_LIMIT,
                    _("one user may add %d certificates; remove some with \"oncctl certificate "
                      "remove\""),
                    MAX_FOR_USER);
}

static gboolean
store(Call *call, GError **error)
{
    g_autofree char *name = choose_name(call);
    g_autofree char *end = onc_format_time(call->certificate->not_after);

    if (call->certificate->not_after < g_get_real_time() / G_USEC_PER_SEC)
        return onc_fail(error, ONC_ERROR_INVALID, _("\"%s\" expired on %s"),
                        call->certificate->subject, end);
    if (!check_quota(call, name, error) ||
        !oncd_added_put(clients_of(call), call->owner, name, call->certificate, error))
        return FALSE;
    call->result = oncd_stored_client_to_json(oncd_added_find(clients_of(call), call->owner, name));
    oncd_log(G_LOG_LEVEL_MESSAGE, "certificate-added", NULL, _("%s adds the certificate \"%s\""),
             call->request->user, name);
    return TRUE;
}

static void
apply(Call *call)
{
    if (call->error)
        finish(NULL, call);
    else
        oncd_engine_queue_for(call->engine, call->owner, finish, call);
}

static gboolean
on_opened(gpointer data)
{
    Call *call = data;

    if (call->certificate)
        store(call, &call->error);
    apply(call);
    return G_SOURCE_REMOVE;
}

/* In a thread, since stretching a key can take seconds. */
static gpointer
open_client(gpointer data)
{
    Call *call = data;
    g_autoptr(GBytes) der = onc_base64_decode(call->argument);

    if (der)
        call->certificate = oncd_certificate_from_pkcs12(der, NULL, &call->error);
    else
        onc_fail(&call->error, ONC_ERROR_INVALID,
                 _("this is not base64; encode a PKCS#12 file that has the empty password"));
    oncd_wipe_stack();
    g_idle_add_full(G_PRIORITY_DEFAULT, on_opened, call, NULL);
    return NULL;
}

static void
add_client(Call *call)
{
    g_autoptr(GThread) thread = NULL;
    GError *error = NULL;

    if (strlen(call->argument) > MAX_TEXT_SIZE)
        onc_fail(&error, ONC_ERROR_LIMIT, _("this is longer than the limit of %d bytes"),
                 (int) MAX_TEXT_SIZE);
    else if ((thread = g_thread_try_new("certificate", open_client, call, &error)))
        return;
    call->error = error;
    apply(call);
}

static OncdStoredClient *
find_client(const Call *call, GError **error)
{
    OncdStoredClient *found = oncd_added_find(clients_of(call), call->owner, call->argument);
    g_autofree char *digits = g_ascii_strdown(call->argument, -1);

    if (found)
        return found;
    ONC_FOREACH (OncdStoredClient, client, clients_of(call)) {
        if (g_strcmp0(client->owner, call->owner) != 0 || strlen(digits) < MIN_FINGERPRINT_DIGITS ||
            !g_str_has_prefix(client->certificate->fingerprint, digits))
            continue;
        if (found) {
            onc_fail(error, ONC_ERROR_INVALID,
                     _("several certificates have this fingerprint; give the name of one"));
            return NULL;
        }
        found = client;
    }
    if (!found)
        onc_fail(error, ONC_ERROR_NOT_FOUND,
                 _("no certificate with this name or fingerprint was added; see \"oncctl "
                   "certificate list\""));
    return found;
}

static void
remove_client(Call *call)
{
    OncdStoredClient *client = find_client(call, &call->error);

    if (client) {
        call->result = oncd_stored_client_to_json(client);
        json_object_set_new(call->result, "networks",
                            list_dependants(call, client->certificate->fingerprint));
    }
    if (client && oncd_added_remove(clients_of(call), client, &call->error))
        oncd_log(G_LOG_LEVEL_MESSAGE, "certificate-removed", NULL,
                 _("%s removes the certificate \"%s\""), call->request->user,
                 onc_json_string(call->result, "name"));
    apply(call);
}

static gboolean
read_call(sd_bus_message *message, Call *call, GError **error)
{
    return oncd_request_read_options(message, &call->argument,
                                     is_adding(message) ? add_options : remove_options,
                                     &call->wishes, error);
}

static void
begin(OncdRequest *request, gpointer engine)
{
    Call *call = g_new0(Call, 1);

    call->engine = engine;
    call->request = request;
    read_call(request->message, call, NULL);
    call->owner = call->wishes.system ? NULL : request->user;
    if (is_adding(request->message))
        add_client(call);
    else
        remove_client(call);
}

static int
handle(sd_bus_message *message, void *engine, sd_bus_error *bus_error)
{
    g_autoptr(GError) error = NULL;
    Call call = {0};

    if (!read_call(message, &call, &error))
        return sd_bus_error_set(bus_error, oncd_bus_error_name(error), error->message);
    return oncd_request_begin(
        message, call.wishes.system ? ONCD_ACTION_IMPORT_SYSTEM : ONCD_ACTION_IMPORT_OWN, begin,
        engine);
}

static const sd_bus_vtable methods[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("AddCertificate", SD_BUS_ARGS("s", pkcs12, "a{sv}", options),
                            SD_BUS_RESULT("s", certificate), handle,
                            SD_BUS_VTABLE_UNPRIVILEGED | SD_BUS_VTABLE_SENSITIVE),
    SD_BUS_METHOD_WITH_ARGS("RemoveCertificate", SD_BUS_ARGS("s", name, "a{sv}", options),
                            SD_BUS_RESULT("s", certificate), handle, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_VTABLE_END,
};

/* A key must not pass to the next account of the same name, even if the commit then fails. */
static void
prepare(gpointer engine)
{
    GPtrArray *added = oncd_engine_machine(engine)->added_clients;

    for (guint i = added->len; i-- > 0;) {
        OncdStoredClient *client = added->pdata[i];
        g_autoptr(GError) error = NULL;

        if ((oncd_engine_is_purging(engine) || oncd_users_is_gone(client->owner)) &&
            !oncd_added_remove(added, client, &error))
            g_warning("%s", error->message);
    }
}

static gpointer
start(OncdEngine *engine)
{
    OncdMachine *machine = oncd_engine_machine(engine);
    g_autoptr(GPtrArray) findings = onc_findings_new();

    machine->added_clients = oncd_added_read(findings);
    ONC_FOREACH (const OncFinding, finding, findings)
        oncd_log_finding("oncd", finding);
    ONC_FOREACH (const OncdStoredClient, client, machine->added_clients) {
        if (client->owner)
            oncd_machine_ensure_user(machine, client->owner);
    }
    oncd_engine_add_methods(engine, methods, engine);
    return engine;
}

const OncdModule oncd_added_module = {.start = start, .prepare = prepare};
