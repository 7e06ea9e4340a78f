/* The methods of the Manager interface that read and reload. */

#include "bus/request.h"
#include "engine/engine.h"

static void
on_reloaded(const GError *error, gpointer request)
{
    if (error)
        oncd_request_return_error(request, error);
    else
        oncd_request_return(request, NULL);
}

static void
reload(OncdRequest *request, gpointer engine)
{
    oncd_engine_queue_full(engine, on_reloaded, request);
}

static int
handle_reload(sd_bus_message *message, void *engine, sd_bus_error *error)
{
    return oncd_request_begin(message, ONCD_ACTION_RELOAD, reload, engine);
}

static void
get_status(OncdRequest *request, gpointer engine)
{
    g_autoptr(json_t) status = oncd_engine_status(engine, request->uid ? request->user : NULL);

    oncd_request_return_json(request, status);
}

static int
handle_get_status(sd_bus_message *message, void *engine, sd_bus_error *error)
{
    return oncd_request_begin(message, ONCD_ACTION_READ, get_status, engine);
}

static void
get_summary(OncdRequest *request, gpointer engine)
{
    g_autoptr(json_t) status = oncd_engine_summary(engine, request->uid ? request->user : NULL);

    oncd_request_return_json(request, status);
}

static int
handle_get_summary(sd_bus_message *message, void *engine, sd_bus_error *error)
{
    return oncd_request_begin(message, ONCD_ACTION_READ, get_summary, engine);
}

static int
get_version(sd_bus *bus, const char *path, const char *interface, const char *property,
            sd_bus_message *reply, void *engine, sd_bus_error *error)
{
    return sd_bus_message_append(reply, "s", PACKAGE_VERSION);
}

static const sd_bus_vtable methods[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD("Reload", "", "", handle_reload, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("GetStatus", SD_BUS_NO_ARGS, SD_BUS_RESULT("s", status),
                            handle_get_status, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("GetSummary", SD_BUS_NO_ARGS, SD_BUS_RESULT("s", summary),
                            handle_get_summary, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_SIGNAL("Changed", "", 0),
    SD_BUS_PROPERTY("Version", "s", get_version, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_VTABLE_END,
};

static gpointer
start(OncdEngine *engine)
{
    oncd_engine_add_methods(engine, methods, engine);
    return engine;
}

const OncdModule oncd_manager_module = {.start = start};
