/* Puts the gate before each pass, and lets root change the owner over D-Bus. */
#include <glib/gi18n-lib.h>

#include "base/alarm.h"
#include "bus/request.h"
#include "engine/engine.h"
#include "engine/log.h"
#include "signed/enroll.h"
#include "signed/gate.h"

typedef struct {
    OncdEngine *engine;
    char *record_path;
    OncdAlarm *alarm;
    gboolean is_waiting; /* for something to become valid */
} Module;

typedef struct Change Change;

/* Changes `ownership`, which is saved afterwards. */
typedef gboolean (*ChangeFunc)(Change *change, OncdOwnership *ownership, GError **error);

struct Change {
    Module *module;
    OncdRequest *request;
    ChangeFunc apply;
    json_t *reply;
};

static void
change_free(Change *change)
{
    json_decref(change->reply);
    g_free(change);
}

static GBytes *
read_argument(const Change *change, GError **error)
{
    const void *data;
    size_t size;

    if (sd_bus_message_read_array(change->request->message, 'y', &data, &size) >= 0)
        return g_bytes_new(data, size);
    onc_fail(error, ONC_ERROR_INVALID, _("the call's argument cannot be read"));
    return NULL;
}

static gboolean
enroll(Change *change, OncdOwnership *ownership, GError **error)
{
    g_autoptr(GBytes) bytes = read_argument(change, error);
    g_autoptr(OncdCms) cms = bytes ? oncd_cms_parse(bytes, error) : NULL;
    g_autoptr(OncdVoucher) voucher = cms ? oncd_voucher_read(cms, error) : NULL;

    return voucher &&
           oncd_enroll(oncd_engine_machine(change->module->engine), ownership, cms, voucher, error);
}

static gboolean
pin_owner(Change *change, OncdOwnership *ownership, GError **error)
{
    gint64 now = oncd_engine_machine(change->module->engine)->now;
    g_autoptr(GBytes) bytes = read_argument(change, error);
    g_autoptr(GPtrArray) list = bytes ? oncd_certificate_list_from_bytes(bytes, error) : NULL;
    OncdCertificate *owner = list ? list->pdata[0] : NULL;

    if (!owner)
        return FALSE;
    if (list->len > 1)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the file has %u certificates; give only the owner's"), list->len);
    if (now > owner->not_after)
        return oncd_chain_check_dates(owner, now, error);
    oncd_ownership_pin(ownership, owner, now);
    return TRUE;
}

static gboolean
unenroll(Change *change, OncdOwnership *ownership, GError **error)
{
    oncd_ownership_clear(ownership);
    return TRUE;
}

static gboolean
create_nonce(Change *change, OncdOwnership *ownership, GError **error)
{
    g_autofree char *nonce = oncd_ownership_add_nonce(ownership);

    onc_json_set_string(change->reply, "nonce", nonce);
    onc_json_set_string(change->reply, "serial_number",
                        oncd_engine_machine(change->module->engine)->serial_number);
    return TRUE;
}

static gboolean
make_change(Change *change, GError **error)
{
    const char *path = change->module->record_path;
    gboolean needs_record = change->apply != unenroll;
    g_autoptr(OncdOwnership) ownership = oncd_ownership_load(path, needs_record ? error : NULL);

    /* Unenrolling is the way out of a damaged record. */
    if (!ownership && !needs_record)
        ownership = oncd_ownership_new();
    if (!ownership || !change->apply(change, ownership, error) ||
        !oncd_ownership_save(ownership, path, error))
        return FALSE;
    if (change->apply == create_nonce)
        return TRUE;
    if (ownership->owner)
        oncd_log(G_LOG_LEVEL_MESSAGE, "enrolled", NULL, _("root made \"%s\" the owner"),
                 ownership->owner->subject);
    else
        oncd_log(G_LOG_LEVEL_MESSAGE, "unenrolled", NULL, _("root removed the owner"));
    return TRUE;
}

static void
describe(gpointer self, json_t *status, const char *user)
{
    const Module *module = self;
    g_autoptr(OncdOwnership) ownership = oncd_ownership_load(module->record_path, NULL);

    if (ownership)
        oncd_ownership_describe(ownership, g_get_real_time() / G_USEC_PER_SEC, status);
}

/* The change stands whatever became of policy, which the status tells. */
static void
on_pass_after(const GError *pass_error, gpointer data)
{
    Change *change = data;

    describe(change->module, change->reply, NULL);
    oncd_request_return_json(change->request, change->reply);
    change_free(change);
}

static void
on_pass_before(const GError *pass_error, gpointer data)
{
    Change *change = data;
    g_autoptr(GError) error = NULL;

    if (make_change(change, &error)) {
        oncd_engine_changed(change->module->engine);
        oncd_engine_queue_full(change->module->engine, on_pass_after, change);
        return;
    }
    oncd_request_return_error(change->request, error);
    change_free(change);
}

static void
on_authorized(OncdRequest *request, gpointer data)
{
    static const struct {
        const char *method;
        ChangeFunc apply;
    } changes[] = {
        {"Enroll", enroll},
        {"PinOwner", pin_owner},
        {"Unenroll", unenroll},
        {"CreateNonce", create_nonce},
    };
    Change *change = g_new(Change, 1);

    *change = (Change){.module = data, .request = request, .reply = json_object()};
    for (gsize i = 0; i < G_N_ELEMENTS(changes); i++) {
        if (sd_bus_message_is_method_call(request->message, NULL, changes[i].method) > 0)
            change->apply = changes[i].apply;
    }
    /* A pass brings the clock, oncd.conf and the serial number up to date. */
    oncd_engine_queue_full(change->module->engine, on_pass_before, change);
}

static int
on_call(sd_bus_message *message, void *data, sd_bus_error *error)
{
    return oncd_request_begin(message, ONCD_ACTION_ROOT_ONLY, on_authorized, data);
}

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("Enroll", SD_BUS_ARGS("ay", voucher), SD_BUS_RESULT("s", result),
                            on_call, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("PinOwner", SD_BUS_ARGS("ay", certificate), SD_BUS_RESULT("s", result),
                            on_call, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("Unenroll", SD_BUS_NO_ARGS, SD_BUS_RESULT("s", result), on_call,
                            SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("CreateNonce", SD_BUS_NO_ARGS, SD_BUS_RESULT("s", result), on_call,
                            SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_VTABLE_END,
};

static gboolean
admit(gpointer self, const GPtrArray *sources, GPtrArray *findings)
{
    Module *module = self;
    gint64 retry_at;
    gboolean admitted =
        oncd_gate_admit(oncd_engine_machine(module->engine), sources, findings, &retry_at);

    module->is_waiting = retry_at != ONCD_NEVER;

    /* A refusal may be due to a wrong clock, and any alarm rings when the clock is set. */
    if (!admitted || onc_findings_find(findings, "voucher-refused"))
        retry_at = MIN(retry_at, ONCD_NEVER - 1);
    oncd_alarm_set(module->alarm, retry_at);
    return admitted;
}

static gboolean
is_busy(gpointer self)
{
    return ((const Module *) self)->is_waiting;
}

static void
on_alarm(gpointer engine)
{
    oncd_engine_queue(engine);
}

static gpointer
start(OncdEngine *engine)
{
    Module *module = g_new0(Module, 1);

    module->engine = engine;
    module->record_path = oncd_machine_path(oncd_engine_machine(engine), ONCD_OWNERSHIP_FILE);
    module->alarm = oncd_alarm_new(on_alarm, engine);
    oncd_engine_add_methods(engine, vtable, module);
    return module;
}

static void
stop(gpointer self)
{
    Module *module = self;

    oncd_alarm_free(module->alarm);
    g_free(module->record_path);
    g_free(module);
}

const OncdModule oncd_owner_module = {
    .start = start,
    .stop = stop,
    .admit = admit,
    .is_busy = is_busy,
    .describe = describe,
};
