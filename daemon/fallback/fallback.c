#include "fallback/fallback.h"

#include <glib/gi18n-lib.h>

#include "base/alarm.h"
#include "engine/log.h"
#include "gate/gate.h"
#include "state/keyfile.h"
#include "state/seal.h"
#include "state/store.h"

#define DEFAULT_EXPIRY_DAYS 7
#define SECONDS_PER_DAY (24L * 60 * 60)
#define NM_TIMESTAMPS "/var/lib/NetworkManager/timestamps"

typedef struct {
    OncdEngine *engine;
    OncdTrials *trials;
    OncdAlarm *alarm;
    GPtrArray *reimported; /* UUIDs of live connections */
} Fallback;

/* One pass. */
typedef struct {
    Fallback *self;
    const OncdMachine *machine;
    gint64 lifetime;
    gint64 next_event;
    GKeyFile *timestamps; /* read on first use */
} Amending;

typedef enum {
    CHANGE_NONE, /* nothing that a live connection would notice */
    CHANGE_SETTINGS,
    CHANGE_SECRETS,
} Change;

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

static NMConnection *
read_main_profile(const OncdVersion *version)
{
    const OncdProfile *first = version->profiles->len ? version->profiles->pdata[0] : NULL;

    return first && first->keyfile ? oncd_keyfile_read(first->keyfile, NULL) : NULL;
}

static Change
classify(const OncdVersion *before, const OncdVersion *after)
{
    g_autoptr(NMConnection) old_profile = read_main_profile(before);
    g_autoptr(NMConnection) new_profile = read_main_profile(after);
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

/* A version that differs only by what the user chose, such as a password typed at a prompt. */
static gboolean
is_users_doing(const OncdVersion *before, const OncdVersion *after)
{
    return (before->settings || after->settings) &&
           !json_equal(before->settings, after->settings) &&
           json_equal(before->written, after->written);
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

static void
begin_record(Amending *amending, const OncdNetwork *before, OncdNetwork *network, gboolean is_up)
{
    g_autoptr(json_t) version = oncd_version_to_json(before->version);
    g_autofree char *sealed = oncd_seal(amending->machine, version);
    json_t *record;

    if (!sealed)
        return;
    record = json_pack("{ss ss sI sb}", "version", sealed, "checksum",
                       before->version->checksum ? before->version->checksum : "", "since",
                       (json_int_t) amending->machine->now, "was_up",
                       is_up || oncd_engine_was_interrupted(amending->self->engine));
    json_object_set_new(network->notes, ONCD_FALLBACK_NOTE, record);
}

static void
consider_keeping(Amending *amending, const OncdNetwork *before, OncdNetwork *network)
{
    const OncdActive *active =
        oncd_network_find_active(oncd_engine_nm(amending->self->engine), before);
    gboolean is_up = active && active->was_activated;

    if (amending->lifetime > 0 && (is_up || has_ever_connected(amending, before)) &&
        classify(before->version, network->version) != CHANGE_NONE)
        begin_record(amending, before, network, is_up);
}

static gboolean
install_previous(Amending *amending, const OncdNetwork *before, OncdNetwork *network,
                 const json_t *record)
{
    g_autoptr(json_t) saved = NULL;
    g_autoptr(OncdVersion) version = NULL;
    g_autofree char *reason = NULL;

    if (is_version(before->version, record, "checksum")) {
        version = oncd_version_ref(before->version);
    } else {
        saved = oncd_unseal(amending->machine, onc_json_string(record, "version"));
        if (!(version = oncd_version_from_json(saved)))
            return FALSE;
    }
    /* What the plugin generated for the candidate must be the same at the next try. */
    if (version != network->version && network->version->kept) {
        g_clear_pointer(&version->saved, onc_secret_free);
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
expiry_of(const Amending *amending, const json_t *record)
{
    const char *start = json_object_get(record, "behind_since") ? "behind_since" : "since";

    return onc_json_int(record, start) + amending->lifetime;
}

/* Returns whether the record still has a purpose. */
static gboolean
follow_record(Amending *amending, const OncdNetwork *before, OncdNetwork *network, json_t *record)
{
    gint64 now = amending->machine->now;
    gint64 expiry = expiry_of(amending, record);
    gboolean is_candidate = !is_version(network->version, record, "checksum");

    if (amending->lifetime == 0 || now >= expiry) {
        oncd_log(G_LOG_LEVEL_MESSAGE, "fallback-expired", network,
                 _("the previous version has expired"));
        return FALSE;
    }
    if (!is_candidate && network->status == ONCD_NETWORK_APPLIED)
        return FALSE;
    amending->next_event = MIN(amending->next_event, expiry);

    if (is_candidate && !is_version(network->version, record, "candidate")) {
        onc_json_set_string(record, "candidate", network->version->checksum);
        set_int(record, "failures", 0);
        json_object_del(record, "in_use");
    } else if (is_candidate && now >= onc_json_int(record, "retry_at")) {
        json_object_del(record, "in_use");
    }
    if (!onc_json_bool(record, "in_use"))
        return TRUE;
    if (is_candidate)
        amending->next_event = MIN(amending->next_event, onc_json_int(record, "retry_at"));
    return install_previous(amending, before, network, record);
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
    expires = onc_format_time(expiry_of(amending, record));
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
        if (oncd_nm_find_active(nm, profile->uuid) || oncd_nm_last_failure(nm, profile->uuid))
            return TRUE;
    }
    return FALSE;
}

static void
amend_network(Amending *amending, const OncdNetwork *before, OncdNetwork *network)
{
    json_t *record = json_object_get(network->notes, ONCD_FALLBACK_NOTE);
    gboolean had_record = record != NULL;
    gboolean by_user = differs(before, network) &&
                       !is_version(before->version, record, "checksum") &&
                       is_users_doing(before->version, network->version);
    Change change;

    if (!record && differs(before, network) && !by_user) {
        consider_keeping(amending, before, network);
        record = json_object_get(network->notes, ONCD_FALLBACK_NOTE);
    }
    if (record)
        follow_clock(record, amending->machine->now);
    if (record && !follow_record(amending, before, network, record)) {
        json_object_del(network->notes, ONCD_FALLBACK_NOTE);
        record = NULL;
    }
    publish(amending, network, record);

    if (!differs(before, network) || (by_user && !onc_json_bool(record, "in_use")) ||
        !(record || had_record || is_in_play(oncd_engine_nm(amending->self->engine), before)))
        return;
    if ((change = classify(before->version, network->version)) != CHANGE_NONE)
        oncd_trials_expect_change(amending->self->trials, before, change == CHANGE_SECRETS);
}

static void
amend(gpointer data, OncdState *desired)
{
    Fallback *self = data;
    const OncdState *present = oncd_engine_state(self->engine);
    Amending amending = {self, oncd_engine_machine(self->engine), 0, ONCD_NEVER, NULL};

    if (oncd_machine_config_bool(amending.machine, "Fallback", "Enabled") ||
        !g_key_file_has_key(amending.machine->config, "Fallback", "Enabled", NULL))
        amending.lifetime =
            SECONDS_PER_DAY * oncd_machine_config_int(amending.machine, "Fallback", "ExpiryDays",
                                                      DEFAULT_EXPIRY_DAYS);
    ONC_FOREACH (OncdNetwork, network, desired->networks) {
        const OncdNetwork *before = oncd_state_find(present, network->owner, network->guid);
        const OncdActive *active;

        if (!network->version) {
            json_object_del(network->notes, ONCD_FALLBACK_NOTE);
            publish(&amending, network, NULL);
        } else if (!before || !before->version) {
            continue;
        } else if (network->origin != ONC_ORIGIN_IMPORT && before->origin == network->origin) {
            amend_network(&amending, before, network);
        } else if (differs(before, network) &&
                   (active = oncd_network_find_active(oncd_engine_nm(self->engine), before))) {
            g_ptr_array_add(self->reimported, g_strdup(active->uuid));
        }
    }
    oncd_alarm_set(self->alarm, amending.next_event);
    g_clear_pointer(&amending.timestamps, g_key_file_unref);
}

static void
committed(gpointer data, const OncdState *previous, GHashTable *written)
{
    Fallback *self = data;
    OncdNm *nm = oncd_engine_nm(self->engine);

    /* An import has no fallback: whoever made it is there to see the result. */
    ONC_FOREACH (const char, uuid, self->reimported) {
        const OncdActive *active = oncd_nm_find_active(nm, uuid);

        if (active && g_hash_table_contains(written, uuid))
            oncd_gate_refresh(active);
    }
    g_ptr_array_set_size(self->reimported, 0);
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
    self->reimported = g_ptr_array_new_with_free_func(g_free);
    return self;
}

static void
stop(gpointer data)
{
    Fallback *self = data;

    oncd_trials_free(self->trials);
    oncd_alarm_free(self->alarm);
    g_ptr_array_unref(self->reimported);
    g_free(self);
}

const OncdModule oncd_fallback_module = {
    .start = start,
    .stop = stop,
    .amend = amend,
    .committed = committed,
};
