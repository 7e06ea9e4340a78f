/* The methods of the Manager interface that import and forget. */

#include <glib/gi18n-lib.h>

#include "base/file.h"
#include "base/wipe.h"
#include "bus/request.h"
#include "engine/engine.h"
#include "engine/log.h"
#include "login/sessions.h"
#include "policy/import.h"
#include "state/provision.h"
#include "state/status.h"

#define MODIFY_ACTION "org.freedesktop.NetworkManager.settings.modify."

/* The strings point into the call's message. */
typedef struct {
    int system;
    int trust_web;
    int converted;
    const char *name;
    const char *username;
    const char *password;
    const char *passphrase;
} Options;

static const OncdOption option_table[] = {
    {"system", "b", offsetof(Options, system)},
    {"trust-web", "b", offsetof(Options, trust_web)},
    {"converted", "b", offsetof(Options, converted)},
    {"name", "s", offsetof(Options, name)},
    {"username", "s", offsetof(Options, username)},
    {"password", "s", offsetof(Options, password)},
    {"passphrase", "s", offsetof(Options, passphrase)},
    {NULL, NULL, 0},
};

typedef struct {
    OncdEngine *engine;
    OncdRequest *request;
    Options options;
    const char *text; /* or else */
    const char *path;
    OncdSource *source;
    gint64 now;
    json_t *result;
    gboolean has_entries;
} Import;

static void
finish_import(const GError *error, gpointer data)
{
    g_autofree Import *import = data;
    g_autoptr(json_t) result = import->result;

    if (import->has_entries && !error)
        oncd_log(G_LOG_LEVEL_MESSAGE, "import", NULL, _("%s imports %s"), import->request->user,
                 import->source->name);
    g_clear_pointer(&import->source, oncd_source_free);
    if (error)
        oncd_request_return_error(import->request, error);
    else
        oncd_request_return_json(import->request, result);
}

static void
apply_import(OncdState *desired, gpointer data)
{
    Import *import = data;
    const OncdImport what = {
        .source = import->source,
        .username = import->options.username,
        .password = import->options.password,
        .trust_web = import->options.trust_web,
        .limited = import->request->uid != 0 && !import->options.system,
    };
    g_autoptr(OncdState) outcome =
        oncd_import_apply(oncd_engine_machine(import->engine), &what, desired);

    import->result = oncd_status_new(outcome, NULL);
    oncd_status_limit(import->result);
    import->has_entries = outcome->networks->len + outcome->certificates->len > 0;
}

static gboolean
on_parsed(gpointer data)
{
    Import *import = data;
    g_autoptr(GError) error = NULL;

    if (import->source->document->needs_passphrase) {
        onc_fail(&error, ONC_ERROR_PASSPHRASE,
                 import->options.passphrase ? _("the passphrase is wrong")
                                            : _("the file is encrypted; give its passphrase"));
        finish_import(error, import);
    } else {
        oncd_engine_queue_change(import->engine, import->source->owner, apply_import, finish_import,
                                 import);
    }
    return G_SOURCE_REMOVE;
}

/* In a thread, since stretching a key can take seconds. */
static gpointer
parse(gpointer data)
{
    Import *import = data;
    OncdSource *source = import->source;
    const char *const passphrases[] = {import->options.passphrase, NULL};
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) bytes = import->path ? onc_file_read(import->path, ONC_FILE_ANY_OWNER, &error)
                                           : g_bytes_new_static(import->text, strlen(import->text));

    oncd_source_fill(source, bytes, error);
    if (bytes)
        source->document = onc_document_read(bytes, ONC_ORIGIN_IMPORT, passphrases, import->now);
    if (import->options.converted)
        onc_document_forget_places(source->document);
    g_clear_pointer(&source->bytes, g_bytes_unref);
    oncd_wipe_stack();
    g_idle_add_full(G_PRIORITY_DEFAULT, on_parsed, import, NULL);
    return NULL;
}

static void
start_import(OncdRequest *request, gpointer engine)
{
    Import *import = g_new0(Import, 1);
    gboolean from_file = sd_bus_message_is_method_call(request->message, NULL, "ImportFile");
    g_autoptr(GError) error = NULL;
    g_autoptr(GThread) thread = NULL;
    g_autofree char *name = NULL;

    import->engine = engine;
    import->request = request;
    import->now = g_get_real_time() / G_USEC_PER_SEC;
    if (oncd_request_read_options(request->message, from_file ? &import->path : &import->text,
                                  option_table, &import->options, &error) &&
        from_file && !g_path_is_absolute(import->path))
        onc_fail(&error, ONC_ERROR_INVALID, _("the path must start with a slash"));
    if (!error) {
        name = import->options.name && *import->options.name
                   ? g_strdup(import->options.name)
                   : g_path_get_basename(from_file ? import->path : "import");
        import->source =
            oncd_source_new(name, ONC_ORIGIN_IMPORT, import->options.system ? NULL : request->user);
        thread = g_thread_try_new("import", parse, import, &error);
    }
    if (error)
        finish_import(error, import);
}

static void
authorize_trust(OncdRequest *request, gpointer engine)
{
    oncd_request_authorize(request, ONCD_ACTION_TRUST_WEB, start_import, engine);
}

/* An import must be no way around a rule that keeps a user from making profiles. For their own
 * profiles at the machine NetworkManager asks for no password unless a rule says so. Anywhere else
 * it does, as oncd has just done, and one password is enough. */
static void
authorize_profiles(OncdRequest *request, gpointer engine)
{
    const json_t *local = oncd_sessions_local_users(oncd_sessions_get());
    Options options = {0};
    OncdRequestFunc next;
    const char *text;

    oncd_request_read_options(request->message, &text, option_table, &options, NULL);
    next = options.trust_web ? authorize_trust : start_import;
    if (options.system)
        oncd_request_unless_denied(request, MODIFY_ACTION "system", next, engine);
    else if (json_object_get(local, request->user))
        oncd_request_authorize(request, MODIFY_ACTION "own", next, engine);
    else
        oncd_request_unless_denied(request, MODIFY_ACTION "own", next, engine);
}

/* The options say which actions to ask polkit for. The text is not looked at until it agrees. */
static int
handle_import(sd_bus_message *message, void *engine, sd_bus_error *bus_error)
{
    g_autoptr(GError) error = NULL;
    Options options = {0};
    const char *text;

    if (!oncd_request_read_options(message, &text, option_table, &options, &error))
        return sd_bus_error_set(bus_error, oncd_bus_error_name(error), error->message);
    return oncd_request_begin(message,
                              options.system ? ONCD_ACTION_IMPORT_SYSTEM : ONCD_ACTION_IMPORT_OWN,
                              authorize_profiles, engine);
}

static int
handle_import_file(sd_bus_message *message, void *engine, sd_bus_error *error)
{
    return oncd_request_begin(message, ONCD_ACTION_ROOT_ONLY, start_import, engine);
}

typedef struct {
    OncdRequest *request;
    gboolean own; /* the caller's own, or else the device's */
    GError *error;
} Forgetting;

static const char *
guid_of(const OncdRequest *request)
{
    const char *guid = "";

    sd_bus_message_rewind(request->message, TRUE);
    sd_bus_message_read(request->message, "s", &guid);
    return guid;
}

static gboolean
has_guid(const OncdState *state, const char *owner, const char *guid)
{
    return oncd_state_find(state, owner, guid) || oncd_state_find_certificate(state, owner, guid) ||
           oncd_provision_find(state, owner, guid);
}

/* Root may clear away what a user imported, if it is clear whose. */
static const char *
find_only_owner(const OncdState *state, const char *guid)
{
    const char *owner = NULL;
    guint count = 0;

    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        if (g_str_equal(network->guid, guid) && count++ == 0)
            owner = network->owner;
    }
    ONC_FOREACH (const OncdCertificateRecord, record, state->certificates) {
        if (g_str_equal(record->guid, guid) && count++ == 0)
            owner = record->owner;
    }
    return count == 1 ? owner : NULL;
}

static void
apply_forget(OncdState *desired, gpointer data)
{
    Forgetting *forgetting = data;
    const char *guid = guid_of(forgetting->request);
    const char *owner = forgetting->own ? forgetting->request->user : NULL;

    if (forgetting->request->uid == 0 && !has_guid(desired, owner, guid))
        owner = find_only_owner(desired, guid);
    oncd_import_forget(desired, owner, guid, &forgetting->error);
}

static void
finish_forget(const GError *error, gpointer data)
{
    g_autofree Forgetting *forgetting = data;
    g_autoptr(GError) own_error = forgetting->error;

    if (error || own_error)
        oncd_request_return_error(forgetting->request, error ? error : own_error);
    else
        oncd_request_return(forgetting->request, NULL);
}

static void
forget(OncdRequest *request, OncdEngine *engine, gboolean own)
{
    const Forgetting forgetting = {request, own, NULL};

    oncd_engine_queue_change(engine, NULL, apply_forget, finish_forget,
                             g_memdup2(&forgetting, sizeof forgetting));
}

static void
forget_own(OncdRequest *request, gpointer engine)
{
    forget(request, engine, TRUE);
}

static void
forget_shared(OncdRequest *request, gpointer engine)
{
    forget(request, engine, FALSE);
}

static void
authorize_forget(OncdRequest *request, gpointer engine)
{
    const OncdState *state = oncd_engine_state(engine);
    const char *guid = guid_of(request);

    if (has_guid(state, NULL, guid) && !has_guid(state, request->user, guid))
        oncd_request_authorize(request, ONCD_ACTION_IMPORT_SYSTEM, forget_shared, engine);
    else
        oncd_request_authorize(request, ONCD_ACTION_IMPORT_OWN, forget_own, engine);
}

static int
handle_forget(sd_bus_message *message, void *engine, sd_bus_error *error)
{
    return oncd_request_begin(message, ONCD_ACTION_READ, authorize_forget, engine);
}

static const sd_bus_vtable methods[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("Import", SD_BUS_ARGS("s", onc, "a{sv}", options),
                            SD_BUS_RESULT("s", result), handle_import,
                            SD_BUS_VTABLE_UNPRIVILEGED | SD_BUS_VTABLE_SENSITIVE),
    SD_BUS_METHOD_WITH_ARGS("ImportFile", SD_BUS_ARGS("s", path, "a{sv}", options),
                            SD_BUS_RESULT("s", result), handle_import_file,
                            SD_BUS_VTABLE_UNPRIVILEGED | SD_BUS_VTABLE_SENSITIVE),
    SD_BUS_METHOD_WITH_ARGS("Forget", SD_BUS_ARGS("s", guid), SD_BUS_NO_RESULT, handle_forget,
                            SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_VTABLE_END,
};

/* An import ends when its user deletes the profile, which a pass finds out. */
static void
on_profile_removed(const char *path, GVariant *arguments, gpointer engine)
{
    const OncdState *state = oncd_engine_state(engine);

    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        if (network->origin == ONC_ORIGIN_IMPORT) {
            oncd_engine_queue(engine);
            return;
        }
    }
}

static gpointer
start(OncdEngine *engine)
{
    oncd_engine_add_methods(engine, methods, engine);
    return oncd_bus_subscribe(oncd_engine_bus(engine),
                              ONCD_NM_OBJECT(NM_DBUS_PATH_SETTINGS, NM_DBUS_INTERFACE_SETTINGS),
                              "ConnectionRemoved", NULL, "(o)", on_profile_removed, engine);
}

static void
stop(gpointer slot)
{
    sd_bus_slot_unref(slot);
}

const OncdModule oncd_imports_module = {.start = start, .stop = stop};
