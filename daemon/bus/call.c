#include "bus/call.h"

#include <glib/gi18n-lib.h>
#include <signal.h>

#define SYNC_SECONDS 5
/* NetworkManager needs this long for ten thousand profiles on a slow machine. */
#define ASYNC_SECONDS 300
#define MESSAGES_PER_TURN 32

/* The first name of each code is the one that is sent. */
static const struct {
    OncError code;
    const char *name;
} error_names[] = {
    {ONC_ERROR_FAILED, "org.oncd.Onc1.Error.Failed"},
    {ONC_ERROR_INVALID, "org.oncd.Onc1.Error.Invalid"},
    {ONC_ERROR_LIMIT, "org.oncd.Onc1.Error.Limit"},
    {ONC_ERROR_PASSPHRASE, "org.oncd.Onc1.Error.Passphrase"},
    {ONC_ERROR_NOT_FOUND, "org.oncd.Onc1.Error.NotFound"},
    {ONC_ERROR_BUSY, "org.oncd.Onc1.Error.Busy"},
    {ONC_ERROR_DENIED, SD_BUS_ERROR_ACCESS_DENIED},
    {ONC_ERROR_DENIED, SD_BUS_ERROR_INTERACTIVE_AUTHORIZATION_REQUIRED},
    {ONC_ERROR_UNREACHABLE, "org.oncd.Onc1.Error.Unreachable"},
    {ONC_ERROR_UNREACHABLE, SD_BUS_ERROR_SERVICE_UNKNOWN},
    {ONC_ERROR_UNREACHABLE, SD_BUS_ERROR_NAME_HAS_NO_OWNER},
    {ONC_ERROR_UNREACHABLE, SD_BUS_ERROR_NO_REPLY},
    {ONC_ERROR_UNREACHABLE, SD_BUS_ERROR_TIMEOUT},
    {ONC_ERROR_UNREACHABLE, SD_BUS_ERROR_DISCONNECTED},
    {ONC_ERROR_UNREACHABLE, "org.freedesktop.DBus.Error.TimedOut"},
    {ONC_ERROR_UNREACHABLE, "org.freedesktop.DBus.Error.Spawn.*"},
    {ONC_ERROR_UNREACHABLE, "org.freedesktop.systemd1.*"},
    {ONC_ERROR_UNREACHABLE, "System.Error.*"},
};

const char *
oncd_bus_error_name(const GError *error)
{
    for (gsize i = 0; i < G_N_ELEMENTS(error_names); i++) {
        if (g_error_matches(error, ONC_ERROR, (int) error_names[i].code))
            return error_names[i].name;
    }
    return error_names[0].name;
}

void
oncd_bus_set_error(GError **error, const sd_bus_error *cause)
{
    OncError code = ONC_ERROR_FAILED;

    for (gsize i = 0; i < G_N_ELEMENTS(error_names); i++) {
        if (g_pattern_match_simple(error_names[i].name, cause->name))
            code = error_names[i].code;
    }
    onc_fail(error, code, "%s", cause->message ? cause->message : cause->name);
}

static void
set_unreachable(GError **error, int result)
{
    onc_fail(error, ONC_ERROR_UNREACHABLE, _("cannot use the system bus: %s"), g_strerror(-result));
}

sd_bus_message *
oncd_bus_new_call(sd_bus *bus, const OncdBusTarget *target, const char *method, GVariant *arguments,
                  GError **error)
{
    g_autoptr(GVariant) held = arguments ? g_variant_ref_sink(arguments) : NULL;
    g_autoptr(sd_bus_message) call = NULL;
    int result = sd_bus_message_new_method_call(bus, &call, target->name, target->path,
                                                target->interface, method);

    if (result < 0) {
        set_unreachable(error, result);
        return NULL;
    }
    sd_bus_message_sensitive(call);
    return oncd_bus_append(call, held, error) ? g_steal_pointer(&call) : NULL;
}

static GVariant *
read_reply(sd_bus_message *message, const char *type, GError **error)
{
    g_autoptr(GVariant) reply = NULL;

    if (sd_bus_message_is_method_error(message, NULL)) {
        oncd_bus_set_error(error, sd_bus_message_get_error(message));
        return NULL;
    }
    reply = oncd_bus_read(message, error);
    if (reply && type && !g_variant_is_of_type(reply, G_VARIANT_TYPE(type))) {
        onc_fail(error, ONC_ERROR_INVALID, _("a D-Bus reply has the type %s instead of %s"),
                 g_variant_get_type_string(reply), type);
        return NULL;
    }
    return g_steal_pointer(&reply);
}

typedef struct {
    const char *reply_type;
    OncdReplyFunc callback;
    gpointer data;
    GError *error;
} PendingCall;

static int
on_reply(sd_bus_message *message, void *data, sd_bus_error *unused)
{
    const PendingCall *pending = data;
    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) reply = read_reply(message, pending->reply_type, &error);

    if (pending->callback)
        pending->callback(reply, error, pending->data);
    return 1;
}

static void
report_failure(gpointer data)
{
    g_autofree PendingCall *pending = data;
    g_autoptr(GError) error = pending->error;

    if (pending->callback)
        pending->callback(NULL, error, pending->data);
}

static void
fail_later(GError *error, OncdReplyFunc callback, gpointer data)
{
    const PendingCall pending = {NULL, callback, data, error};

    g_idle_add_once(report_failure, g_memdup2(&pending, sizeof pending));
}

void
oncd_bus_send(sd_bus_message *call, guint seconds, const char *reply_type, OncdReplyFunc callback,
              gpointer data)
{
    const PendingCall wanted = {g_intern_string(reply_type), callback, data, NULL};
    PendingCall *pending = g_memdup2(&wanted, sizeof wanted);
    GError *error = NULL;
    sd_bus_slot *slot;
    int result =
        sd_bus_call_async(NULL, &slot, call, on_reply, pending, (guint64) seconds * G_USEC_PER_SEC);

    if (result < 0) {
        g_free(pending);
        set_unreachable(&error, result);
        fail_later(error, callback, data);
        return;
    }
    sd_bus_slot_set_destroy_callback(slot, g_free);
    sd_bus_slot_set_floating(slot, TRUE);
    sd_bus_slot_unref(slot);
}

/* A signal's handler would make sd-bus give up the call, as if its object were gone. */
static void
hold_handled_signals(sigset_t *before)
{
    static const int numbers[] = {SIGTERM, SIGINT, SIGHUP, SIGCHLD};
    struct sigaction action;
    sigset_t held;

    sigemptyset(&held);
    for (gsize i = 0; i < G_N_ELEMENTS(numbers); i++) {
        if (sigaction(numbers[i], NULL, &action) == 0 && action.sa_handler != SIG_DFL)
            sigaddset(&held, numbers[i]);
    }
    pthread_sigmask(SIG_BLOCK, &held, before);
}

GVariant *
oncd_bus_send_sync(sd_bus_message *call, guint seconds, const char *reply_type, GError **error)
{
    sd_bus_error cause = SD_BUS_ERROR_NULL;
    g_autoptr(sd_bus_message) reply = NULL;
    sigset_t mask;
    int result;

    hold_handled_signals(&mask);
    result = sd_bus_call(NULL, call, (guint64) seconds * G_USEC_PER_SEC, &cause, &reply);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    if (result >= 0)
        return read_reply(reply, reply_type, error);
    oncd_bus_set_error(error, &cause);
    sd_bus_error_free(&cause);
    return NULL;
}

void
oncd_bus_call(sd_bus *bus, const OncdBusTarget *target, const char *method, GVariant *arguments,
              const char *reply_type, OncdReplyFunc callback, gpointer data)
{
    GError *error = NULL;
    g_autoptr(sd_bus_message) call = oncd_bus_new_call(bus, target, method, arguments, &error);

    if (!call) {
        fail_later(error, callback, data);
        return;
    }
    sd_bus_message_set_auto_start(call, FALSE);
    oncd_bus_send(call, ASYNC_SECONDS, reply_type, callback, data);
}

GVariant *
oncd_bus_call_sync(sd_bus *bus, const OncdBusTarget *target, const char *method,
                   GVariant *arguments, const char *reply_type, GError **error)
{
    g_autoptr(sd_bus_message) call = oncd_bus_new_call(bus, target, method, arguments, error);

    if (!call)
        return NULL;
    sd_bus_message_set_auto_start(call, FALSE);
    return oncd_bus_send_sync(call, SYNC_SECONDS, reply_type, error);
}

GVariant *
oncd_bus_get_properties(sd_bus *bus, const OncdBusTarget *target)
{
    const OncdBusTarget object = {target->name, target->path, "org.freedesktop.DBus.Properties"};
    g_autoptr(GVariant) reply = oncd_bus_call_sync(
        bus, &object, "GetAll", g_variant_new("(s)", target->interface), "(a{sv})", NULL);

    return reply ? g_variant_get_child_value(reply, 0) : NULL;
}

gboolean
oncd_bus_has_owner(sd_bus *bus, const char *name)
{
    g_autoptr(GVariant) reply = oncd_bus_call_sync(bus, ONCD_BUS_DAEMON, "GetNameOwner",
                                                   g_variant_new("(s)", name), "(s)", NULL);

    return reply != NULL;
}

typedef struct {
    const char *type;
    OncdSignalFunc callback;
    gpointer data;
} Subscription;

static int
on_signal(sd_bus_message *message, void *data, sd_bus_error *unused)
{
    const Subscription *subscription = data;
    g_autoptr(GVariant) arguments = NULL;

    /* The bus checks the sender of a broadcast against the match; anybody can address a signal. */
    if (sd_bus_message_get_destination(message))
        return 0;
    arguments = oncd_bus_read(message, NULL);
    if (arguments && g_variant_is_of_type(arguments, G_VARIANT_TYPE(subscription->type)))
        subscription->callback(sd_bus_message_get_path(message), arguments, subscription->data);
    return 0;
}

sd_bus_slot *
oncd_bus_subscribe(sd_bus *bus, const OncdBusTarget *target, const char *member, const char *arg0,
                   const char *type, OncdSignalFunc callback, gpointer data)
{
    const Subscription wanted = {g_intern_string(type ? type : "r"), callback, data};
    Subscription *subscription = g_memdup2(&wanted, sizeof wanted);
    const char *const terms[][2] = {{"sender", target->name},
                                    {"path", target->path},
                                    {"interface", target->interface},
                                    {"member", member},
                                    {arg0 && *arg0 == '/' ? "arg0path" : "arg0", arg0}};
    g_autoptr(GString) match = g_string_new("type='signal'");
    sd_bus_slot *slot = NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(terms); i++) {
        if (terms[i][1])
            g_string_append_printf(match, ",%s='%s'", terms[i][0], terms[i][1]);
    }
    if (sd_bus_add_match_async(bus, &slot, match->str, on_signal, NULL, subscription) < 0) {
        g_free(subscription);
        return NULL;
    }
    sd_bus_slot_set_destroy_callback(slot, g_free);
    return slot;
}

typedef struct {
    GSource source;
    sd_bus *bus;
    gpointer fd_tag;
    int events;
} BusSource;

static gboolean
bus_prepare(GSource *source, gint *timeout)
{
    BusSource *self = (BusSource *) source;
    int events = sd_bus_get_events(self->bus);
    guint64 deadline = 0;
    gint64 left;

    /* Each such call wakes the loop. */
    if (events != self->events)
        g_source_modify_unix_fd(source, self->fd_tag, MAX(events, 0));
    self->events = events;
    sd_bus_get_timeout(self->bus, &deadline);
    *timeout = -1;
    if (deadline == G_MAXUINT64)
        return FALSE;
    left = (gint64) deadline - g_get_monotonic_time();
    *timeout = (gint) CLAMP((left + 999) / 1000, 0, G_MAXINT);
    return left <= 0;
}

static gboolean
bus_dispatch(GSource *source, GSourceFunc on_lost, gpointer data)
{
    const BusSource *self = (BusSource *) source;
    int result = 1;

    /* A bounded turn keeps a flood of calls from starving timers and the watch on the policy. */
    for (guint i = 0; i < MESSAGES_PER_TURN && result > 0; i++)
        result = sd_bus_process(self->bus, NULL);
    if (sd_bus_is_open(self->bus) > 0)
        return G_SOURCE_CONTINUE;
    on_lost(data);
    return G_SOURCE_REMOVE;
}

guint
oncd_bus_attach(sd_bus *bus, GSourceFunc on_lost, gpointer data)
{
    static GSourceFuncs functions = {.prepare = bus_prepare, .dispatch = bus_dispatch};
    g_autoptr(GSource) source = g_source_new(&functions, sizeof(BusSource));
    BusSource *self = (BusSource *) source;

    self->bus = bus;
    self->fd_tag = g_source_add_unix_fd(source, sd_bus_get_fd(bus), G_IO_IN);
    g_source_set_callback(source, on_lost, data, NULL);
    return g_source_attach(source, NULL);
}
