/* GetNetwork: one network in the augmented form. */
#include <glib/gi18n-lib.h>

#include "apply/netplan.h"
#include "bus/request.h"
#include "common/export.h"
#include "engine/engine.h"
#include "nm/profiles.h"
#include "service/network-state.h"
#include "translate/merge.h"
#include "translate/storage.h"

/* One call to NetworkManager is under way at a time, and answers all who asked before it. */
typedef struct {
    OncdEngine *engine;
    GPtrArray *waiting; /* of Query */
    GPtrArray *served;  /* NULL while there is no call */
} Service;

typedef struct {
    OncdEngine *engine;
    OncdRequest *request;
    const char *guid; /* belongs to the request's message */
} Query;

/* The caller's own comes first. Only root goes on to other users'. */
static const OncdNetwork *
find_network(const Query *query)
{
    const OncdState *state = oncd_engine_state(query->engine);
    const OncdNetwork *own = oncd_state_find(state, query->request->user, query->guid);
    const OncdNetwork *found = own ? own : oncd_state_find(state, NULL, query->guid);

    if (found || query->request->uid != 0)
        return found;
    ONC_FOREACH (OncdNetwork, network, state->networks) {
        if (g_strcmp0(network->guid, query->guid) == 0)
            return network;
    }
    return NULL;
}

/* A description has file names where ONC has certificates. */
static void
drop_file_names(const OncType *type, json_t *object)
{
    for (const OncField *field = type->fields; object && field->name; field++) {
        if (oncd_storage_covers(field))
            json_object_del(object, field->name);
        else if (oncd_merge_is_nested(field))
            drop_file_names(field->type, json_object_get(object, field->name));
    }
}

/* An import is its user's to edit, so only its profile knows what is in use. */
static json_t *
describe_import(const OncdMachine *machine, const OncdVersion *version)
{
    g_autoptr(NMConnection) settings =
        oncd_installed_profile(machine, oncd_version_main_uuid(version));
    json_t *description = settings ? oncd_export_network(settings, NULL) : NULL;

    drop_file_names(&onc_type_network, description);
    return description;
}

static json_t *
values_in_use(const OncdMachine *machine, const OncdNetwork *network)
{
    json_t *values = NULL;

    if (!network->version || !network->version->effective)
        return json_pack("{ss*ss*ss*}", "GUID", network->guid, "Name", network->name, "Type",
                         network->type);
    if (network->origin == ONC_ORIGIN_IMPORT && network->version->profiles->len > 0)
        values = describe_import(machine, network->version);
    return values ? values : json_deep_copy(network->version->effective);
}

static const json_t *
written_of(const OncdNetwork *network)
{
    return network && network->version ? network->version->written : NULL;
}

static OncdLayers
gather_layers(const OncdState *state, const OncdNetwork *network)
{
    const OncdNetwork *of_device = oncd_state_find(state, NULL, network->guid);
    const json_t *chosen = network->settings;
    OncdLayers layers = {0};

    if (network->origin == ONC_ORIGIN_IMPORT)
        chosen = written_of(network);
    else if (of_device && of_device->origin == ONC_ORIGIN_DEVICE_POLICY)
        layers.device_policy = written_of(of_device);
    if (network->origin == ONC_ORIGIN_USER_POLICY)
        layers.user_policy = written_of(network);
    if (network->owner)
        layers.user_settings = chosen;
    else
        layers.shared_settings = chosen;
    return layers;
}

static void
return_not_found(const Query *query)
{
    g_autoptr(GError) error = NULL;

    onc_fail(&error, ONC_ERROR_NOT_FOUND,
             _("no network has this GUID; \"oncctl status\" lists those that there are"));
    oncd_request_return_error(query->request, error);
}

static void
reply_to(const Query *query, GVariant *objects)
{
    const OncdNetwork *network = find_network(query);
    g_autoptr(json_t) active = NULL;
    g_autoptr(json_t) augmented = NULL;
    OncdLayers layers;

    if (!network) {
        return_not_found(query);
        return;
    }
    active = values_in_use(oncd_engine_machine(query->engine), network);
    oncd_network_state_add(active, network, oncd_engine_nm(query->engine), objects);
    layers = gather_layers(oncd_engine_state(query->engine), network);
    layers.active = active;
    augmented = oncd_merge_augmented(&layers);
    oncd_request_return_json(query->request, augmented);
}

static void ask_networkmanager(Service *self);

static void
on_objects(GVariant *reply, const GError *error, gpointer data)
{
    Service *self = data;
    g_autoptr(GPtrArray) served = g_steal_pointer(&self->served);
    g_autoptr(GVariant) objects = reply ? g_variant_get_child_value(reply, 0) : NULL;

    ONC_FOREACH (Query, query, served)
        reply_to(query, objects);
    ask_networkmanager(self);
}

/* One call that does not block gives addresses, devices and access points together. */
static void
ask_networkmanager(Service *self)
{
    if (self->served || self->waiting->len == 0)
        return;
    self->served = self->waiting;
    self->waiting = g_ptr_array_new_with_free_func(g_free);
    oncd_bus_call(oncd_engine_bus(self->engine), ONCD_NM_OBJECT_MANAGER, "GetManagedObjects", NULL,
                  "(a{oa{sa{sv}}})", on_objects, self);
}

static void
answer(OncdRequest *request, gpointer data)
{
    Service *self = data;
    Query query = {self->engine, request, ""};

    sd_bus_message_read(request->message, "s", &query.guid);
    if (!find_network(&query)) {
        return_not_found(&query);
        return;
    }
    g_ptr_array_add(self->waiting, g_memdup2(&query, sizeof query));
    ask_networkmanager(self);
}

static int
get_network(sd_bus_message *message, void *self, sd_bus_error *error)
{
    return oncd_request_begin(message, ONCD_ACTION_READ, answer, self);
}

static const sd_bus_vtable methods[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_NAMES("GetNetwork", "s", SD_BUS_PARAM(guid), "s", SD_BUS_PARAM(network),
                             get_network, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_VTABLE_END,
};

static gpointer
start(OncdEngine *engine)
{
    Service *self = g_new0(Service, 1);

    self->engine = engine;
    self->waiting = g_ptr_array_new_with_free_func(g_free);
    oncd_engine_add_methods(engine, methods, self);
    return self;
}

static void
stop(gpointer data)
{
    Service *self = data;

    g_ptr_array_unref(self->waiting);
    g_clear_pointer(&self->served, g_ptr_array_unref);
    g_free(self);
}

const OncdModule oncd_get_network_module = {.start = start, .stop = stop};
