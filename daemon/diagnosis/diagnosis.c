/* Keeps each network's connection state and last failure, and shows them in the status. */
#include "diagnosis/diagnosis.h"

#include <glib/gi18n-lib.h>

#include "apply/netplan.h"
#include "base/paths.h"
#include "base/write.h"
#include "diagnosis/attempts.h"
#include "diagnosis/interface.h"
#include "engine/log.h"
#include "nm/air.h"
#include "nm/device.h"
#include "nm/profiles.h"
#include "state/link.h"

/* NetworkManager does not try a network again just because this daemon has restarted. */
#define RECORDS_FILE ONCD_RUNTIME_DIR "/connections.json"

#define MAX_MESSAGE_SIZE 1024

/* WireGuard repeats its greeting every five seconds. */
#define UNANSWERED_PACKETS 3

/* Anybody may ask for the status, and this often at most NetworkManager is asked in turn. */
#define AIR_TIME G_TIME_SPAN_SECOND

typedef struct {
    OncdEngine *engine;
    OncdNm *nm;
    /* By a network's key: its "connection" of the status, and that connection's "path"; the
     * "checksum" of the version that failed; and the "link" on which a switch last asked it. */
    json_t *records;
    OncdAir *air;
    gint64 surveyed;
} Diagnosis;

static Diagnosis *diagnosis;

static json_t *
find_record(const OncdNetwork *network)
{
    g_autofree char *key = oncd_owner_key(network->owner, network->guid);

    return json_object_get(diagnosis->records, key);
}

static json_t *
ensure_record(const OncdNetwork *network)
{
    g_autofree char *key = oncd_owner_key(network->owner, network->guid);

    return onc_json_ensure_object(diagnosis->records, key);
}

static void
save_records(void)
{
    g_autofree char *text = onc_json_dump(diagnosis->records, JSON_COMPACT);
    g_autoptr(GError) error = NULL;

    if (json_object_size(diagnosis->records) == 0)
        oncd_remove_file(RECORDS_FILE, NULL);
    else if (!oncd_write_file(RECORDS_FILE, text, -1, 0600, &error))
        g_warning(_("Cannot record the state of the connections: %s"), error->message);
}

static json_t *
format_now(void)
{
    g_autofree char *now = onc_format_time(g_get_real_time() / G_USEC_PER_SEC);

    return json_string(now);
}

static json_t *
make_failure(const char *cause, const char *message)
{
    g_autofree char *printable = onc_printable(message);
    g_autofree char *bounded = onc_shorten(printable, MAX_MESSAGE_SIZE);

    return json_pack("{ss ss so}", "cause", cause, "message", bounded, "time", format_now());
}

/* That of an earlier version says nothing of this one. */
static json_t *
find_failure(const OncdNetwork *network)
{
    const json_t *record = network && network->version ? find_record(network) : NULL;

    return record && g_strcmp0(onc_json_string(record, "checksum"), network->version->checksum) == 0
               ? json_object_get(record, "failure")
               : NULL;
}

const char *
oncd_diagnosis_last_failure(const OncdNetwork *network)
{
    return onc_json_string(find_failure(network), "message");
}

gboolean
oncd_diagnosis_has_failed(const OncdNetwork *network)
{
    return json_object_get(find_record(network), "failure") != NULL;
}

void
oncd_diagnosis_note(const OncdNetwork *network, const char *cause, const char *message)
{
    json_t *failure = make_failure(cause, message);
    const char *text = onc_json_string(failure, "message");

    if (g_strcmp0(oncd_diagnosis_last_failure(network), text) != 0)
        oncd_log_failure(network, cause, text);
    json_object_set_new(ensure_record(network), "failure", failure);
    if (network->version)
        onc_json_set_string(ensure_record(network), "checksum", network->version->checksum);
    save_records();
    oncd_engine_changed(diagnosis->engine);
}

void
oncd_diagnosis_clear(const OncdNetwork *network)
{
    if (json_object_del(find_record(network), "failure") < 0)
        return;
    save_records();
    oncd_engine_changed(diagnosis->engine);
}

void
oncd_diagnosis_note_switch(const OncdNetwork *network, const char *interface)
{
    g_autofree char *link = oncd_interface_name_link(interface);

    if (g_strcmp0(onc_json_string(find_record(network), "link"), link) == 0)
        return;
    onc_json_set_string(ensure_record(network), "link", link);
    save_records();
}

gboolean
oncd_diagnosis_knows_switch(const char *interface)
{
    g_autofree char *link = oncd_interface_name_link(interface);
    const char *key;
    json_t *record;

    json_object_foreach (diagnosis->records, key, record) {
        if (g_strcmp0(onc_json_string(record, "link"), link) == 0)
            return TRUE;
    }
    return FALSE;
}

static const char *
name_state(const OncdActive *active)
{
    if (!active)
        return "disconnected";
    return oncd_active_is_up(active) ? "connected" : "connecting";
}

/* The device's network itself never gets the secret that a user has given to their copy of it. */
static void
forget_failure(const OncdNetwork *network)
{
    const OncdNetwork *shared =
        oncd_state_find(oncd_engine_state(diagnosis->engine), NULL, network->guid);

    json_object_del(find_record(network), "failure");
    if (network->origin == ONC_ORIGIN_DEVICE_POLICY &&
        g_strcmp0(onc_json_string(find_failure(shared), "cause"), ONCD_CAUSE_SECRET_NEEDED) == 0)
        json_object_del(find_record(shared), "failure");
}

/* Returns whether anything has changed. `is_now` says that it did so at this moment. */
static gboolean
update_record(const OncdNetwork *network, gboolean is_now)
{
    const OncdActive *active = oncd_network_find_active(diagnosis->nm, network);
    json_t *record = active ? ensure_record(network) : find_record(network);
    g_autoptr(OncdDevice) device = NULL;

    if (!record || (g_strcmp0(onc_json_string(record, "state"), name_state(active)) == 0 &&
                    g_strcmp0(onc_json_string(record, "path"), active ? active->path : NULL) == 0))
        return FALSE;
    device = active && active->device ? oncd_device_read(diagnosis->nm, active->device) : NULL;
    json_object_del(record, "path");
    json_object_del(record, "device");
    json_object_del(record, "since");
    onc_json_set_string(record, "state", name_state(active));
    onc_json_set_string(record, "path", active ? active->path : NULL);
    onc_json_set_string(record, "device", device ? device->interface : NULL);
    if (is_now)
        json_object_set_new(record, "since", format_now());
    if (oncd_active_is_up(active))
        forget_failure(network);
    return TRUE;
}

static void
on_active_changed(OncdNm *nm, const OncdActive *active, gpointer data)
{
    const OncdNetwork *network =
        oncd_state_find_uuid(oncd_engine_state(diagnosis->engine), active->uuid);

    if (!network || !update_record(network, TRUE))
        return;
    if (oncd_active_is_up(active))
        oncd_log(G_LOG_LEVEL_MESSAGE, "connected", network, _("connected"));
    save_records();
    oncd_engine_changed(diagnosis->engine);
}

/* Drops the records of networks that have gone, and adds what has happened unseen. */
static void
catch_up(void)
{
    const OncdState *state = oncd_engine_state(diagnosis->engine);
    gboolean changed = FALSE;
    const char *key;
    json_t *record;
    void *next;

    json_object_foreach_safe (diagnosis->records, next, key, record) {
        const OncdNetwork *network = oncd_state_find_key(state, key);

        if (network && network->version)
            changed |= update_record(network, FALSE);
        else
            changed |= json_object_del(diagnosis->records, key) == 0;
    }
    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(diagnosis->nm)) {
        const OncdNetwork *network = oncd_state_find_uuid(state, active->uuid);

        changed |= network && update_record(network, FALSE);
    }
    if (changed)
        save_records();
}

static json_t *
find_missing_program(const OncdNetwork *network)
{
    static const char *const codes[] = {"missing-vpn-plugin", "missing-ipsec-plugin",
                                        "missing-ipsec-daemon", "no-ikev1", "supplicant-missing"};
    g_autofree char *subject = onc_finding_subject(network->name ?: network->guid);

    for (gsize i = 0; i < G_N_ELEMENTS(codes); i++) {
        const OncFinding *finding = onc_findings_find(network->version->findings, codes[i]);

        if (finding)
            return make_failure(ONCD_CAUSE_PLUGIN_MISSING,
                                finding->message + (g_str_has_prefix(finding->message, subject)
                                                        ? strlen(subject)
                                                        : 0));
    }
    return NULL;
}

static const OncdAir *
survey_air(void)
{
    if (!diagnosis->air || g_get_monotonic_time() - diagnosis->surveyed > AIR_TIME) {
        g_clear_pointer(&diagnosis->air, oncd_air_free);
        diagnosis->air = oncd_air_new(diagnosis->nm);
        oncd_air_survey(diagnosis->air);
        diagnosis->surveyed = g_get_monotonic_time();
    }
    return diagnosis->air;
}

gboolean
oncd_diagnosis_is_in_sight(NMConnection *profile)
{
    return oncd_air_fits(survey_air(), profile);
}

/* NetworkManager does not try a Wi-Fi network that it does not see, so that never fails. */
static json_t *
explain_absence(const OncdNetwork *network)
{
    g_autofree char *ssid = oncd_network_hex_ssid(network);
    GVariant *is_on = oncd_nm_property(diagnosis->nm, "WirelessEnabled");
    const OncdAir *air = ssid && is_on ? survey_air() : NULL;

    if (!air || oncd_air_radios(air)->len == 0)
        return NULL;
    if (!g_variant_get_boolean(is_on))
        return make_failure(ONCD_CAUSE_NOT_IN_RANGE, _("Wi-Fi is turned off"));
    if (!oncd_air_has_ssid(air, ssid))
        return json_is_true(onc_json_lookup(network->version->effective, "WiFi.HiddenSSID"))
                   ? NULL
                   : make_failure(ONCD_CAUSE_NOT_IN_RANGE,
                                  _("no access point with its SSID is in sight"));
    ONC_FOREACH (const OncdProfile, profile, network->version->profiles) {
        g_autoptr(NMConnection) settings =
            oncd_installed_profile(oncd_engine_machine(diagnosis->engine), profile->uuid);

        if (!settings || oncd_air_fits(air, settings))
            return NULL;
    }
    return make_failure(
        ONCD_CAUSE_WIFI_MISMATCH,
        _("an access point with its SSID is in sight, but has another Security or address than "
          "the network asks for"));
}

/* NetworkManager calls a VPN that is a device of its own connected before the server has answered.
 */
static void
check_for_answer(const OncdNetwork *network, const OncdActive *active, json_t *connection)
{
    const char *interface = onc_json_string(connection, "device");

    if (oncd_link_of_network(network) != ONCD_LINK_VPN || active->vpn || !interface ||
        oncd_interface_read(interface, "statistics/tx_packets") < UNANSWERED_PACKETS ||
        oncd_interface_read(interface, "statistics/rx_packets") > 0)
        return;
    onc_json_set_string(connection, "state", "connecting");
    json_object_set_new(connection, "failure",
                        make_failure(ONCD_CAUSE_UNKNOWN,
                                     _("the tunnel is set up, but its server has never answered. "
                                       "Either the server cannot be reached, or one side does not "
                                       "know the other's key; see the server's list of peers")));
}

static json_t *
describe_connection(const OncdNetwork *network)
{
    json_t *connection = json_pack("{ss}", "state", name_state(NULL));
    const OncdActive *active = oncd_network_find_active(diagnosis->nm, network);
    static const char *const shown[] = {"state", "device", "since"};
    const json_t *record = find_record(network);
    json_t *failure;

    for (gsize i = 0; i < G_N_ELEMENTS(shown); i++)
        onc_json_set_string(connection, shown[i], onc_json_string(record, shown[i]));
    json_object_set(connection, "failure", find_failure(network));
    if (active) {
        check_for_answer(network, active, connection);
        return connection;
    }
    failure = find_missing_program(network);
    if (!failure && !find_failure(network))
        failure = explain_absence(network);
    json_object_set_new(connection, "failure", failure);
    return connection;
}

static const OncdNetwork *
network_of_item(const json_t *item)
{
    return oncd_state_find_uuid(
        oncd_engine_state(diagnosis->engine),
        json_string_value(json_array_get(json_object_get(item, "uuids"), 0)));
}

static void
describe(gpointer data, json_t *status, const char *user)
{
    json_t *item;
    size_t i;

    json_array_foreach (json_object_get(status, "networks"), i, item) {
        const OncdNetwork *network = network_of_item(item);

        json_object_set_new(item, "connection",
                            network ? describe_connection(network)
                                    : json_pack("{ss}", "state", name_state(NULL)));
    }
}

void
oncd_diagnosis_suggest(json_t *status, const OncdNetwork *network, const char *cause,
                       const char *message)
{
    json_t *item;
    size_t i;

    json_array_foreach (json_object_get(status, "networks"), i, item) {
        json_t *connection = json_object_get(item, "connection");

        if (network_of_item(item) == network && !json_object_get(connection, "failure") &&
            !oncd_network_find_active(diagnosis->nm, network))
            json_object_set_new(connection, "failure", make_failure(cause, message));
    }
}

static void
committed(gpointer data, const OncdState *previous, GHashTable *written)
{
    catch_up();
}

static gpointer
start(OncdEngine *engine)
{
    g_autoptr(json_t) saved = json_load_file(RECORDS_FILE, 0, NULL);

    diagnosis = g_new0(Diagnosis, 1);
    diagnosis->engine = engine;
    diagnosis->nm = oncd_engine_nm(engine);
    diagnosis->records = json_object();
    json_object_update(diagnosis->records, saved);
    g_signal_connect(diagnosis->nm, "active-changed", G_CALLBACK(on_active_changed), diagnosis);
    catch_up();
    oncd_attempts_start(engine);
    return diagnosis;
}

static void
stop(gpointer data)
{
    oncd_attempts_stop();
    g_signal_handlers_disconnect_by_data(diagnosis->nm, diagnosis);
    g_clear_pointer(&diagnosis->air, oncd_air_free);
    json_decref(diagnosis->records);
    g_clear_pointer(&diagnosis, g_free);
}

static gboolean
is_busy(gpointer data)
{
    return oncd_attempts_are_open() && !oncd_engine_is_purging(diagnosis->engine);
}

const OncdModule oncd_diagnosis_module = {
    .start = start,
    .stop = stop,
    .committed = committed,
    .is_busy = is_busy,
    .describe = describe,
};
