#include "remote.h"

#include <glib/gi18n-lib.h>

#include "base/paths.h"
#include "bus/call.h"

/* A person may be typing a password for polkit. */
#define CALL_SECONDS 900
#define BUSY_TRIES 20
#define BUSY_PAUSE_USEC 100000

static guint call_seconds = CALL_SECONDS;

void
oncctl_set_timeout(guint seconds)
{
    call_seconds = seconds;
}

static GVariant *
try_call(sd_bus *bus, const char *method, GVariant *arguments, GError **error)
{
    static const OncdBusTarget daemon = {ONCD_BUS_NAME, ONCD_BUS_PATH, ONCD_BUS_INTERFACE};
    g_autoptr(sd_bus_message) call = oncd_bus_new_call(bus, &daemon, method, arguments, error);

    if (!call)
        return NULL;
    sd_bus_message_set_allow_interactive_authorization(call, TRUE);
    return oncd_bus_send_sync(call, call_seconds, NULL, error);
}

GVariant *
oncctl_call(const char *method, GVariant *arguments, GError **error)
{
    g_autoptr(GVariant) held = arguments ? g_variant_ref_sink(arguments) : NULL;
    g_autoptr(GError) cause = NULL;
    GVariant *reply = NULL;
    sd_bus *bus = NULL;
    int result = sd_bus_open_system(&bus);

    if (result < 0)
        onc_fail(&cause, ONC_ERROR_UNREACHABLE, _("cannot use the system bus: %s"),
                 g_strerror(-result));
    for (guint tries = 1; bus; tries++) {
        reply = try_call(bus, method, held, &cause);
        if (tries == BUSY_TRIES || !g_error_matches(cause, ONC_ERROR, ONC_ERROR_BUSY))
            break;
        g_clear_error(&cause);
        g_usleep(BUSY_PAUSE_USEC);
    }
    sd_bus_flush_close_unref(bus);
    if (g_error_matches(cause, ONC_ERROR, ONC_ERROR_UNREACHABLE))
        g_prefix_error(&cause, "%s: ", _("the daemon cannot be reached"));
    if (cause)
        g_propagate_error(error, g_steal_pointer(&cause));
    return reply;
}

json_t *
oncctl_call_json(const char *method, GVariant *arguments, GError **error)
{
    g_autoptr(GVariant) reply = oncctl_call(method, arguments, error);
    const char *text = "";
    json_t *value;

    if (!reply)
        return NULL;
    if (g_variant_is_of_type(reply, G_VARIANT_TYPE("(s)")))
        g_variant_get(reply, "(&s)", &text);
    if (!(value = json_loads(text, 0, NULL)))
        onc_fail(error, ONC_ERROR_FAILED, _("the daemon's reply is not JSON"));
    return value;
}
