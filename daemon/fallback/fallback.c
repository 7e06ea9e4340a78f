#include "fallback/fallback.h"

#include <glib/gi18n-lib.h>

#include "base/alarm.h"
#include "diagnosis/diagnosis.h"
#include "base/file.h"
#include "engine/log.h"
#include "gate/gate.h"
#include "policy/import.h"
#include "state/keyfile.h"
#include "state/provision.h"

#define DEFAULT_EXPIRY_DAYS 7
#define SECONDS_PER_DAY (24L * 60 * 60)
#define NM_TIMESTAMPS "/var/lib/NetworkManager/timestamps"

typedef struct {
    OncdEngine *engine;
    OncdTrials *trials;
    OncdAlarm *alarm;
} Fallback;

/* One pass. */
typedef struct {
    Fallback *self;
    const OncdMachine *machine;
    const OncdState *desired;
    GKeyFile *timestamps; /* read on first use */
} Amending;

typedef enum {
    CHANGE_NONE, /* nothing that a live connection would notice */
    CHANGE_SETTINGS,
    CHANGE_SECRETS,
} Change;

/* In seconds; 0 if no previous version is kept at all. */
static gint64
read_lifetime(const OncdMachine *machine)
{
    if (!oncd_machine_config_bool(machine, "Fallback", "Enabled") &&
        g_key_file_has_key(machine->config, "Fallback", "Enabled", NULL))
        return 0;
    return SECONDS_PER_DAY *
           oncd_machine_config_int(machine, "Fallback", "ExpiryDays", DEFAULT_EXPIRY_DAYS);
}

json_t *
oncd_fallback_record(const OncdNetwork *network)
{
    return network ? json_object_get(network->notes, ONCD_FALLBACK_NOTE) : NULL;
}

void
oncd_fallback_drop(OncdNetwork *network)
{
    json_object_del(network->notes, ONCD_FALLBACK_NOTE);
    oncd_basis_set(&network->fallback, NULL);
}

static void
set_int(json_t *record, const char *key, gint64 value)
{
    json_object_set_new(record, key, json_integer(value));
}

static gboolean
is_version(const OncdVersion *version, const json_t *record, const char *key)
{
    return version->checksum && g_strcmp0(version->checksum, onc_json_string(record, key)) == 0;
}

static Change
classify(const OncdVersion *before, const OncdVersion *after)
{
    g_autoptr(NMConnection) old_profile = oncd_version_read_main(before);
    g_autoptr(NMConnection) new_profile = oncd_version_read_main(after);
    g_autoptr(GPtrArray) secrets = NULL;

    if (!old_profile || !new_profile)
        return CHANGE_SECRETS;
    oncd_profile_copy_idle_properties(new_profile, old_profile);
    if (oncd_keyfile_equivalent(old_profile, new_profile) &&
        before->profiles->len == after->profiles->len) {
        for (guint i = 1; i < before->profiles->len; i++) {
            if (!g_str_equal(((OncdProfile *) before->profiles->pdata[i])->uuid,
                             ((OncdProfile *) after->profiles->pdata[i])->uuid))
                return CHANGE_SETTINGS;
        }
        return CHANGE_NONE;
    }
    secrets = oncd_profile_changed_secrets(old_profile, new_profile);
    return secrets->len > 0 ? CHANGE_SECRETS : CHANGE_SETTINGS;
}

static gboolean
has_ever_connected(Amending *amending, const OncdNetwork *network)
{
    if (!amending->timestamps) {
        amending->timestamps = g_key_file_new();
        g_key_file_load_from_file(amending->timestamps, NM_TIMESTAMPS, G_KEY_FILE_NONE, NULL);
    }
    ONC_FOREACH (const OncdProfile, profile, network->version->profiles) {
        if (g_key_file_get_uint64(amending->timestamps, "timestamps", profile->uuid, NULL) > 0)
            return TRUE;
    }
    return FALSE;
}

static gboolean
is_up(const Amending *amending, const OncdNetwork *network)
{
    const OncdActive *active =
        oncd_network_find_active(oncd_engine_nm(amending->self->engine), network);

    return active && active->was_activated;
}

static gboolean
is_worth_keeping(Amending *amending, const OncdNetwork *before)
{
    return read_lifetime(amending->machine) > 0 && before->version &&
           oncd_clients_remain(amending->machine, amending->desired, before->version->clients) &&
           (is_up(amending, before) || has_ever_connected(amending, before));
}

static gboolean
has_same_basis(const OncdNetwork *before, const OncdNetwork *network)
{
    return oncd_input_equal(before->basis.own, network->basis.own) &&
           oncd_input_equal(before->basis.device, network->basis.device);
}

/* A renewal that does not work must not end a certificate that does. */
static void
note_clients(const Amending *amending, const OncdNetwork *before, const OncdNetwork *network,
             json_t *record)
{
    const char *fingerprint;
    json_t *unused;

    json_object_foreach (before->version->clients, fingerprint, unused) {
        const OncdStoredClient *pair = oncd_provision_find_client(amending->machine, fingerprint);

        json_object_set(record, "clients", before->version->clients);
        if (pair && has_same_basis(before, network) &&
            !json_object_get(network->version->clients, fingerprint))
            set_int(record, "until", pair->certificate->not_after);
    }
}

/* A version that was recovered from its profiles may be one that had gone back to an old pair. Its
 * input is lost, so today's stands in. */
static void
note_recovered_clients(const OncdMachine *machine, const OncdNetwork *before, OncdNetwork *network,
                       json_t *record)
{
    ONC_FOREACH (const OncdFile, file, before->version->files) {
        g_autoptr(GBytes) bytes = g_str_has_suffix(file->path, ".pem")
                                      ? onc_file_read(file->path, ONC_FILE_ANY_OWNER, NULL)
                                      : NULL;
        g_autoptr(OncdCertificate) held =
            bytes ? oncd_certificate_from_text(g_bytes_get_data(bytes, NULL), NULL) : NULL;
        const OncdStoredClient *pair =
            held ? oncd_provision_find_client(machine, held->fingerprint) : NULL;

        if (!pair || json_object_get(network->version->clients, held->fingerprint))
            continue;
        json_object_set_new(onc_json_ensure_object(record, "clients"), held->fingerprint,
                            json_pack("{ss}", "folder", pair->folder));
        set_int(record, "until", held->not_after);
        oncd_basis_set(&network->fallback, &network->basis);
    }
}

static void
begin_record(Amending *amending, const OncdNetwork *before, OncdNetwork *network)
{
    g_autofree char *sealed = oncd_previous_seal(amending->machine, before);
    json_t *record;

    if (!sealed)
        return;
    record =
        json_pack("{ss ss sI sb}", "version", sealed, "checksum",
                  before->version->checksum ? before->version->checksum : "", "since",
                  (json_int_t) amending->machine->now, "was_up",
                  is_up(amending, before) || oncd_engine_was_interrupted(amending->self->engine));
    json_object_set_new(network->notes, ONCD_FALLBACK_NOTE, record);
    note_clients(amending, before, network, record);
    /* With the choices that the new version has cost, or from another origin, only the sealed copy
     * is whole. */
    if (!network->settings_refused && before->origin == network->origin)
        oncd_basis_set(&network->fallback, &before->basis);
    if (!before->version->effective && oncd_version_is_enrolled(network->version, NULL))
        note_recovered_clients(amending->machine, before, network, record);
}

static gboolean
install_previous(Amending *amending, const OncdNetwork *before, OncdNetwork *network,
                 json_t *record)
{
    g_autoptr(OncdVersion) version = oncd_previous_make(
        amending->machine, amending->desired, network,
        is_version(before->version, record, "checksum") ? before->version : NULL);
    g_autofree char *reason = NULL;

    if (!version)
        return FALSE;
    onc_json_set_string(record, "checksum", version->checksum);
    /* What the plugin generated for the candidate must be the same at the next try. */
    if (version != before->version && network->version->kept) {
        json_decref(version->kept);
        version->kept = json_incref(network->version->kept);
    }
    oncd_network_set_version(network, version);
    if (network->status == ONCD_NETWORK_APPLIED) {
        reason = g_strdup_printf(_("the previous version is in use, as the new one failed: %s"),
                                 onc_json_string(record, "reason"));
        oncd_network_set_status(network, ONCD_NETWORK_STALE, reason);
    }
    return TRUE;
}

/* A clock that was set back must not postpone the next try and the expiry by as much. It may also
 * be wrong only until it is set, so "since" stays. */
static void
follow_clock(json_t *record, gint64 now)
{
    if (onc_json_int(record, "since") <= now)
        json_object_del(record, "behind_since");
    else if (!json_object_get(record, "behind_since") || onc_json_int(record, "behind_since") > now)
        set_int(record, "behind_since", now);
    if (onc_json_int(record, "retry_at") > now + ONCD_LAST_RETRY_SECONDS)
        set_int(record, "retry_at", now);
}

static gint64
expiry_of(const OncdMachine *machine, const json_t *record)
{
    const char *start = json_object_get(record, "behind_since") ? "behind_since" : "since";

    return MAX(onc_json_int(record, start) + read_lifetime(machine), onc_json_int(record, "until"));
}

static gboolean
has_expired(const OncdMachine *machine, const json_t *record)
{
    return read_lifetime(machine) == 0 || machine->now >= expiry_of(machine, record);
}

/* Returns whether the record still has a purpose. */
static gboolean
follow_record(Amending *amending, const OncdNetwork *before, OncdNetwork *network, json_t *record)
{
    gint64 now = amending->machine->now;
    gboolean is_candidate = !is_version(network->version, record, "checksum");

    if (has_expired(amending->machine, record) ||
        !oncd_clients_remain(amending->machine, amending->desired,
                             json_object_get(record, "clients")) ||
        (!is_candidate && network->status == ONCD_NETWORK_APPLIED))
        return FALSE;
    if (is_candidate && !is_version(network->version, record, "candidate")) {
        if (json_object_get(record, "candidate") && !has_same_basis(before, network))
            json_object_del(record, "until");
        onc_json_set_string(record, "candidate", network->version->checksum);
        set_int(record, "failures", 0);
        json_object_del(record, "in_use");
    } else if (is_candidate && now >= onc_json_int(record, "retry_at")) {
        json_object_del(record, "in_use");
    }
    return !onc_json_bool(record, "in_use") || install_previous(amending, before, network, record);
}

static void
publish(const Amending *amending, OncdNetwork *network, const json_t *record)
{
    gboolean in_use = onc_json_bool(record, "in_use");
    g_autofree char *expires = NULL;
    g_autofree char *next_try = NULL;

    if (!record) {
        oncd_network_publish(network, "fallback", NULL);
        return;
    }
    expires = onc_format_time(expiry_of(amending->machine, record));
    next_try = in_use ? onc_format_time(onc_json_int(record, "retry_at")) : NULL;
    oncd_network_publish(
        network, "fallback",
        json_pack("{sb ss ss*}", "in_use", in_use, "expires", expires, "next_try", next_try));
}

static gboolean
differs(const OncdNetwork *before, const OncdNetwork *network)
{
    return g_strcmp0(before->version->checksum, network->version->checksum) != 0;
}

static gboolean
is_in_play(OncdNm *nm, const OncdNetwork *network)
{
    ONC_FOREACH (const OncdProfile, profile, network->version->profiles) {
        if (oncd_nm_find_active(nm, profile->uuid))
            return TRUE;
    }
    return oncd_diagnosis_has_failed(network);
}

/* Both states have a version of it, and policy or a renewal has made the change. What user policy
 * gave goes at once when that is withdrawn. */
static gboolean
can_fall_back(const OncdNetwork *before, const OncdNetwork *network)
{
    if (!before || !before->version || !network->version)
        return FALSE;
    if (network->origin == ONC_ORIGIN_IMPORT)
        return oncd_version_is_enrolled(before->version, NULL) && network->recipe &&
               g_strcmp0(before->recipe, network->recipe) == 0;
    return before->origin == network->origin || before->origin != ONC_ORIGIN_USER_POLICY;
}

/* Whether the versions differ only by what the user chose, such as a password typed at a prompt. */
static gboolean
is_by_user(const OncdNetwork *before, const OncdNetwork *network)
{
    const json_t *chosen = before->version->settings;

    return !is_version(before->version, oncd_fallback_record(before), "checksum") &&
           chosen != network->version->settings &&
           !json_equal(chosen, network->version->settings) && has_same_basis(before, network);
}

/* Whether the new version takes the place of the one that the record keeps. */
static gboolean
replaces_previous(const OncdNetwork *before, const OncdNetwork *network)
{
    return differs(before, network) &&
           g_strcmp0(before->version->checksum ?: "",
                     onc_json_string(oncd_fallback_record(network), "checksum")) == 0;
}

static void
amend_network(Amending *amending, const OncdNetwork *before, OncdNetwork *network)
{
    if (!oncd_fallback_record(network) && differs(before, network) &&
        !is_by_user(before, network) && is_worth_keeping(amending, before) &&
        classify(before->version, network->version) != CHANGE_NONE)
        begin_record(amending, before, network);
    if (!oncd_fallback_record(network))
        return;
    follow_clock(oncd_fallback_record(network), amending->machine->now);
    if (!follow_record(amending, before, network, oncd_fallback_record(network)))
        oncd_fallback_drop(network);
    else if (replaces_previous(before, network))
        oncd_trials_measure(amending->self->trials, before, oncd_fallback_record(network));
}

/* Returns whether the network still has a purpose. */
static gboolean
amend_retired(Amending *amending, const OncdNetwork *before, OncdNetwork *network, json_t *note)
{
    if (!json_object_get(note, "since")) {
        if (!is_worth_keeping(amending, before))
            return FALSE;
        set_int(note, "since", amending->machine->now);
    }
    follow_clock(note, amending->machine->now);
    if (json_object_get(note, "proved") || has_expired(amending->machine, note))
        return FALSE;
    oncd_retired_stand_by(amending->machine, amending->desired, before, network);
    return TRUE;
}

static void
remove_retired(OncdState *desired, OncdNetwork *network)
{
    if (network->origin == ONC_ORIGIN_IMPORT)
        oncd_import_forget(desired, network->owner, network->guid, NULL);
    else
        oncd_state_remove(desired, network);
}

static void
amend(gpointer data, OncdState *desired)
{
    Fallback *self = data;
    const OncdState *present = oncd_engine_state(self->engine);
    Amending amending = {self, oncd_engine_machine(self->engine), desired, NULL};

    for (guint i = desired->networks->len; i-- > 0;) {
        OncdNetwork *network = desired->networks->pdata[i];
        const OncdNetwork *before = oncd_state_find(present, network->owner, network->guid);
        json_t *retirement = json_object_get(network->notes, ONCD_RETIRED_NOTE);

        if (retirement && !amend_retired(&amending, before, network, retirement)) {
            remove_retired(desired, network);
            continue;
        }
        if (can_fall_back(before, network) && !retirement)
            amend_network(&amending, before, network);
        else
            oncd_fallback_drop(network);
        publish(&amending, network, oncd_fallback_record(network));
    }
    g_clear_pointer(&amending.timestamps, g_key_file_unref);
}

static void
announce_change(Fallback *self, const OncdNetwork *before, const OncdNetwork *network)
{
    const json_t *record = oncd_fallback_record(network);
    Change change;

    if (oncd_fallback_record(before) && !record &&
        has_expired(oncd_engine_machine(self->engine), oncd_fallback_record(before)))
        oncd_log(G_LOG_LEVEL_MESSAGE, "fallback-expired", network,
                 _("the previous version has expired"));
    if (!differs(before, network) ||
        (is_by_user(before, network) && !onc_json_bool(record, "in_use")) ||
        !(record || oncd_fallback_record(before) ||
          is_in_play(oncd_engine_nm(self->engine), before)))
        return;
    if ((change = classify(before->version, network->version)) != CHANGE_NONE)
        oncd_trials_expect_change(self->trials, before, replaces_previous(before, network),
                                  change == CHANGE_SECRETS);
}

static void
installed(gpointer data, const OncdState *previous)
{
    Fallback *self = data;
    const OncdMachine *machine = oncd_engine_machine(self->engine);
    gint64 next_event = ONCD_NEVER;

    ONC_FOREACH (const OncdNetwork, network, oncd_engine_state(self->engine)->networks) {
        const OncdNetwork *before = oncd_state_find(previous, network->owner, network->guid);
        const json_t *record =
            oncd_fallback_record(network) ?: json_object_get(network->notes, ONCD_RETIRED_NOTE);

        if (can_fall_back(before, network))
            announce_change(self, before, network);
        if (record)
            next_event = MIN(next_event, expiry_of(machine, record));
        /* It stays in the past while policy has no candidate to try. */
        if (onc_json_bool(record, "in_use") && onc_json_int(record, "retry_at") > machine->now)
            next_event = MIN(next_event, onc_json_int(record, "retry_at"));
    }
    oncd_alarm_set(self->alarm, next_event);
}

static void
committed(gpointer data, const OncdState *previous, GHashTable *written)
{
    Fallback *self = data;
    const OncdState *state = oncd_engine_state(self->engine);

    /* An import has no fallback: whoever made it is there to see the result. */
    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(oncd_engine_nm(self->engine))) {
        const OncdNetwork *before = oncd_state_find_uuid(previous, active->uuid);
        const OncdNetwork *network = oncd_state_find_uuid(state, active->uuid);

        if (before && network && !can_fall_back(before, network) && differs(before, network) &&
            oncd_active_is_live(active) && g_hash_table_contains(written, active->uuid))
            oncd_gate_refresh(active);
    }
    oncd_trials_committed(self->trials);
}

static void
on_alarm(gpointer engine)
{
    oncd_engine_queue(engine);
}

static gpointer
start(OncdEngine *engine)
{
    Fallback *self = g_new0(Fallback, 1);

    self->engine = engine;
    self->trials = oncd_trials_new(engine);
    self->alarm = oncd_alarm_new(on_alarm, engine);
    g_signal_connect_swapped(oncd_engine_nm(engine), "active-changed",
                             G_CALLBACK(oncd_retired_follow), engine);
    return self;
}

static void
stop(gpointer data)
{
    Fallback *self = data;

    g_signal_handlers_disconnect_by_func(oncd_engine_nm(self->engine), oncd_retired_follow,
                                         self->engine);
    oncd_trials_free(self->trials);
    oncd_alarm_free(self->alarm);
    g_free(self);
}

const OncdModule oncd_fallback_module = {
    .start = start,
    .stop = stop,
    .amend = amend,
    .installed = installed,
    .committed = committed,
};
