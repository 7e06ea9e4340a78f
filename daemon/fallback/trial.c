/* Takes a new version to its live connection, and judges it. */

#include <glib/gi18n-lib.h>

#include "apply/netplan.h"
#include "base/alarm.h"
#include "base/boot.h"
#include "diagnosis/diagnosis.h"
#include "engine/log.h"
#include "fallback/fallback.h"
#include "gate/gate.h"
#include "login/sessions.h"
#include "state/link.h"
#include "state/provision.h"

/* The note, marked with the boot, of the "connection" that stays on an earlier version. */
#define DEFERRED_NOTE "deferred"

/* With the survey, and connecting again, this stays within 90 seconds. */
#define CONNECT_SECONDS 45

#define FIRST_RETRY_SECONDS 120

/* While neither version connects, each gets a turn, ever more slowly. */
#define FIRST_TURN_SECONDS 10
#define LAST_TURN_SECONDS 600

typedef enum {
    CONNECT_NOT,
    CONNECT_IF_FREE, /* unless that would end another connection */
    CONNECT_ANYWAY,
} Urgency;

typedef struct {
    OncdTrials *trials;
    char *key;
    char *owner;
    char *guid;
    char *uuid; /* of the profile that was last in use, and its device */
    char *device;
    char *replaced;    /* the path of the connection that is being replaced */
    gboolean changing; /* a pass is about to change the version */
    gboolean reconnect;
    gboolean cut_link; /* the candidate took a working connection's place */
    Urgency urgency;
    guint turns;

    OncdGatewayReach gateway; /* of the version that works */
    OncdSurvey *survey;
    guint timer;
    gpointer *ticket; /* where a reply that is still to come finds this trial */
} Trial;

struct OncdTrials {
    OncdEngine *engine;
    OncdNm *nm;
    GHashTable *by_key;
};

static OncdNetwork *
network_of(const Trial *trial)
{
    return oncd_state_find(oncd_engine_state(trial->trials->engine), trial->owner, trial->guid);
}

static void
halt(Trial *trial)
{
    g_clear_handle_id(&trial->timer, g_source_remove);
    g_clear_pointer(&trial->survey, oncd_survey_free);
    if (trial->ticket)
        *trial->ticket = NULL;
    trial->ticket = NULL;
}

static gpointer
issue_ticket(Trial *trial)
{
    if (trial->ticket)
        *trial->ticket = NULL;
    trial->ticket = g_new(gpointer, 1);
    *trial->ticket = trial;
    return trial->ticket;
}

/* NULL if the trial has moved on since. */
static Trial *
redeem_ticket(gpointer *ticket)
{
    Trial *trial = *ticket;

    g_free(ticket);
    if (trial)
        trial->ticket = NULL;
    return trial;
}

static void
trial_free(gpointer data)
{
    Trial *trial = data;

    halt(trial);
    g_free(trial->key);
    g_free(trial->owner);
    g_free(trial->guid);
    g_free(trial->uuid);
    g_free(trial->device);
    g_free(trial->replaced);
    g_free(trial);
}

static Trial *
ensure_trial(OncdTrials *trials, const OncdNetwork *network)
{
    g_autofree char *key = oncd_owner_key(network->owner, network->guid);
    Trial *trial = g_hash_table_lookup(trials->by_key, key);
    OncdLink link = oncd_link_of_network(network);

    if (trial)
        return trial;
    trial = g_new0(Trial, 1);
    trial->trials = trials;
    trial->key = g_steal_pointer(&key);
    trial->owner = g_strdup(network->owner);
    trial->guid = g_strdup(network->guid);
    /* A guess. If it is too high, the previous version is measured, and the next try passes. */
    trial->gateway = link == ONCD_LINK_WIFI || link == ONCD_LINK_ETHERNET ? ONCD_GATEWAY_ON_LINK
                                                                          : ONCD_GATEWAY_SILENT;
    g_hash_table_insert(trials->by_key, trial->key, trial);
    return trial;
}

/* The version that is installed does not work, so the other one gets its turn. */
static void
give_up(Trial *trial, const char *reason)
{
    OncdNetwork *network = network_of(trial);
    json_t *record = oncd_fallback_record(network);
    gint64 failures = onc_json_int(record, "failures");
    gint64 wait;

    halt(trial);
    if (!record)
        return;
    trial->urgency = oncd_network_connects_by_itself(network) || trial->turns == 0 ? CONNECT_IF_FREE
                                                                                   : CONNECT_NOT;
    if (onc_json_bool(record, "in_use")) {
        wait =
            trial->turns ? oncd_back_off(FIRST_TURN_SECONDS, LAST_TURN_SECONDS, trial->turns) : 0;
        trial->turns++;
    } else {
        oncd_log(G_LOG_LEVEL_WARNING, "fallback", network,
                 _("going back to the previous version, as the new one failed: %s"), reason);
        wait = oncd_back_off(FIRST_RETRY_SECONDS, ONCD_LAST_RETRY_SECONDS, failures + 1);
        json_object_set_new(record, "in_use", json_true());
        json_object_set_new(record, "failures", json_integer(failures + 1));
        onc_json_set_string(record, "reason", reason);
        if (trial->cut_link)
            trial->urgency = CONNECT_ANYWAY;
    }
    trial->cut_link = FALSE;
    json_object_set_new(record, "retry_at",
                        json_integer(g_get_real_time() / G_USEC_PER_SEC + wait));
    oncd_engine_queue(trial->trials->engine);
}

static void
on_too_slow(gpointer data)
{
    Trial *trial = data;

    trial->timer = 0;
    give_up(trial, _("it did not connect in time"));
}

static void
await_connection(Trial *trial)
{
    if (trial->survey)
        halt(trial);
    if (!trial->timer && oncd_fallback_record(network_of(trial)))
        trial->timer = g_timeout_add_once(CONNECT_SECONDS * 1000, on_too_slow, trial);
}

static gboolean
is_on_trial(const OncdNetwork *network)
{
    return oncd_fallback_record(network) && !onc_json_bool(oncd_fallback_record(network), "in_use");
}

static void reconnect(Trial *trial, const OncdActive *active);

/* A port stays open over NetworkManager's restart, which then takes it on without logging in. */
static gboolean
has_skipped_login(const Trial *trial, const OncdActive *active)
{
    g_autoptr(NMConnection) profile = NULL;

    if (active && oncd_nm_has_assumed(trial->trials->nm, active))
        profile = oncd_installed_profile(oncd_engine_machine(trial->trials->engine), active->uuid);
    return profile && nm_connection_get_setting_802_1x(profile);
}

static void
on_surveyed(const char *flaw, gpointer data)
{
    Trial *trial = data;
    OncdNetwork *network = network_of(trial);
    const OncdActive *active = oncd_network_find_active(trial->trials->nm, network);

    if (flaw) {
        give_up(trial, flaw);
        return;
    }
    trial->gateway = oncd_survey_gateway(trial->survey, trial->gateway);
    halt(trial);
    if (!is_on_trial(network))
        return;
    if (has_skipped_login(trial, active)) {
        trial->cut_link = TRUE;
        reconnect(trial, active);
        return;
    }
    oncd_log(G_LOG_LEVEL_MESSAGE, "proved", network, _("the new version works"));
    oncd_fallback_drop(network);
    trial->cut_link = FALSE;
    oncd_engine_queue(trial->trials->engine);
}

static void
start_survey(Trial *trial, const OncdActive *active)
{
    const OncdNetwork *network = network_of(trial);
    const OncdReach required = {.gateway = onc_json_int(oncd_fallback_record(network), "gateway"),
                                .connectivity =
                                    onc_json_int(oncd_fallback_record(network), "connectivity")};

    halt(trial);
    trial->turns = 0;
    trial->survey = oncd_survey_start(trial->trials->nm, active,
                                      is_on_trial(network) ? &required : NULL, on_surveyed, trial);
}

static gboolean
needs_person(const Trial *trial, const char *uuid)
{
    g_autoptr(NMConnection) profile =
        oncd_installed_profile(oncd_engine_machine(trial->trials->engine), uuid);

    return profile && oncd_profile_needs_person(network_of(trial), profile);
}

/* A port that is not the network's says nothing of a version, unless the one before worked here.
 * Nor does a password that nobody was there to give. */
static gboolean
has_failed(const Trial *trial, const OncdActive *active, const OncdNetwork *network)
{
    if (active->device_reason == NM_DEVICE_STATE_REASON_NO_SECRETS &&
        !oncd_sessions_anybody_local(oncd_sessions_get()) && needs_person(trial, active->uuid))
        return FALSE;
    return active->failed || (active->misplaced && is_on_trial(network) &&
                              onc_json_bool(oncd_fallback_record(network), "was_up"));
}

gboolean
oncd_trials_has_deferred(const OncdNetwork *network, const OncdActive *active)
{
    const json_t *note = json_object_get(network->notes, DEFERRED_NOTE);

    return g_strcmp0(onc_json_string(note, "connection"), active->path) == 0 &&
           !oncd_boot_has_passed(note);
}

static void
remember_link(Trial *trial, const OncdActive *active)
{
    onc_set_string(&trial->uuid, active->uuid);
    /* A tunnel's device goes with it. */
    onc_set_string(&trial->device, oncd_link_of_network(network_of(trial)) == ONCD_LINK_VPN
                                       ? NULL
                                       : active->device);
}

static void
on_active_changed(OncdNm *nm, const OncdActive *active, OncdTrials *trials)
{
    const OncdNetwork *network =
        oncd_state_find_uuid(oncd_engine_state(trials->engine), active->uuid);
    const char *failure = oncd_diagnosis_last_failure(network);
    Trial *trial;

    if (!network ||
        (network->origin == ONC_ORIGIN_IMPORT && !oncd_version_is_enrolled(network->version, NULL)))
        return;
    if (oncd_trials_has_deferred(network, active)) {
        if (active->state == NM_ACTIVE_CONNECTION_STATE_DEACTIVATED) {
            json_object_del(network->notes, DEFERRED_NOTE);
            oncd_engine_queue(trials->engine);
        }
        return;
    }
    trial = ensure_trial(trials, network);
    if (trial->changing || g_strcmp0(trial->replaced, active->path) == 0)
        return;
    if (oncd_active_is_live(active))
        remember_link(trial, active);

    if (oncd_active_is_up(active))
        start_survey(trial, active);
    else if (active->state == NM_ACTIVE_CONNECTION_STATE_ACTIVATING)
        await_connection(trial);
    else if (active->state != NM_ACTIVE_CONNECTION_STATE_DEACTIVATED)
        return;
    else if (has_failed(trial, active, network))
        give_up(trial, failure ? failure : "");
    else if (!oncd_network_find_active(nm, network))
        halt(trial);
}

void
oncd_trials_measure(OncdTrials *trials, const OncdNetwork *network, json_t *record)
{
    Trial *trial = ensure_trial(trials, network);
    const OncdActive *active = oncd_network_find_active(trials->nm, network);

    if (trial->survey)
        trial->gateway = oncd_survey_gateway(trial->survey, trial->gateway);
    json_object_set_new(record, "gateway", json_integer(trial->gateway));
    json_object_set_new(record, "connectivity",
                        json_integer(oncd_active_is_up(active)
                                         ? oncd_probe_connectivity(trials->nm, active)
                                         : NM_CONNECTIVITY_UNKNOWN));
}

void
oncd_trials_expect_change(OncdTrials *trials, const OncdNetwork *before, gboolean was_previous,
                          gboolean reconnect)
{
    Trial *trial = ensure_trial(trials, before);
    const OncdActive *active = oncd_network_find_active(trials->nm, before);

    if (was_previous)
        trial->cut_link = oncd_active_is_up(active);
    halt(trial);
    trial->changing = TRUE;
    trial->reconnect |= reconnect;
    if (active) {
        remember_link(trial, active);
        trial->urgency = CONNECT_ANYWAY;
    } else if (oncd_network_connects_by_itself(before)) {
        /* After a wrong password, NetworkManager does not try again by itself. */
        trial->urgency = MAX(trial->urgency, CONNECT_IF_FREE);
    }
}

static void
reconnect(Trial *trial, const OncdActive *active)
{
    const OncdNetwork *network = network_of(trial);

    /* Connecting again would fail whatever the new version is like. */
    if (needs_person(trial, active->uuid)) {
        json_t *note = onc_json_ensure_object(network->notes, DEFERRED_NOTE);

        onc_json_set_string(note, "connection", active->path);
        oncd_boot_mark(note);
        oncd_engine_queue(trial->trials->engine);
        oncd_log(G_LOG_LEVEL_MESSAGE, "change-deferred", network,
                 _("the change takes effect when its user next connects"));
        halt(trial);
        return;
    }
    await_connection(trial);
    onc_set_string(&trial->replaced, active->path);
    oncd_gate_reconnect(active);
}

static void
on_reapplied(GVariant *reply, const GError *error, gpointer ticket)
{
    Trial *trial = redeem_ticket(ticket);
    const OncdActive *active =
        trial ? oncd_network_find_active(trial->trials->nm, network_of(trial)) : NULL;

    if (active && error)
        reconnect(trial, active);
    else if (active)
        start_survey(trial, active);
}

static gboolean
would_displace(const Trial *trial, const OncdNetwork *network)
{
    OncdLink link = oncd_link_of_network(network);

    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(trial->trials->nm)) {
        if (link != ONCD_LINK_VPN && oncd_active_is_live(active) &&
            oncd_link_of_type(active->type) == link &&
            (!trial->device || g_strcmp0(trial->device, active->device) == 0))
            return TRUE;
    }
    return FALSE;
}

static OncdIntent
intent_of(const Trial *trial, const OncdNetwork *network)
{
    const OncdState *state = oncd_engine_state(trial->trials->engine);

    return (OncdIntent){
        .uuid = oncd_state_find_uuid(state, trial->uuid) == network
                    ? trial->uuid
                    : oncd_version_main_uuid(network->version),
        .device = trial->device,
    };
}

static void
activate(Trial *trial, const OncdNetwork *network, Urgency urgency)
{
    OncdIntent intent = intent_of(trial, network);
    g_autoptr(GError) error = NULL;

    intent.is_substitute = urgency == CONNECT_ANYWAY;
    if (needs_person(trial, intent.uuid))
        return;
    if (oncd_gate_up(&intent, &error))
        await_connection(trial);
    else if (trial->cut_link && !g_error_matches(error, ONC_ERROR, ONC_ERROR_DENIED))
        give_up(trial, error->message);
}

static void
carry_out(Trial *trial, const OncdNetwork *network)
{
    const OncdActive *active = oncd_network_find_active(trial->trials->nm, network);
    gboolean in_place =
        oncd_active_is_up(active) && !active->vpn && active->device && !trial->reconnect;
    Urgency urgency = trial->urgency;

    trial->changing = trial->reconnect = FALSE;
    trial->urgency = CONNECT_NOT;
    if (in_place) {
        oncd_gate_reapply(active, on_reapplied, issue_ticket(trial));
        await_connection(trial);
    } else if (active) {
        reconnect(trial, active);
    } else if (urgency == CONNECT_ANYWAY ||
               (urgency == CONNECT_IF_FREE && !would_displace(trial, network))) {
        activate(trial, network, urgency);
    }
}

/* Whether a network that has no connection ought to have one. */
static gboolean
is_expected(OncdTrials *trials, const OncdNetwork *network)
{
    OncdIntent intent;

    if (!onc_json_bool(oncd_fallback_record(network), "was_up") ||
        !oncd_version_main_uuid(network->version) || !oncd_network_connects_by_itself(network) ||
        oncd_network_find_active(trials->nm, network))
        return FALSE;
    intent = intent_of(ensure_trial(trials, network), network);
    return oncd_gate_weigh(&intent) == ONCD_GATE_OPEN;
}

/* The daemon may have missed what happened since a reboot. A version that does not even try to
 * connect, for a wrong SSID say, shows no failure at all. */
static void
resume(OncdTrials *trials)
{
    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(trials->nm))
        on_active_changed(trials->nm, active, trials);
    ONC_FOREACH (const OncdNetwork, network, oncd_engine_state(trials->engine)->networks) {
        if (is_expected(trials, network))
            await_connection(ensure_trial(trials, network));
    }
}

void
oncd_trials_committed(OncdTrials *trials)
{
    GHashTableIter iter;
    Trial *trial;

    g_hash_table_iter_init(&iter, trials->by_key);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &trial)) {
        const OncdNetwork *network = network_of(trial);

        if (!network || !oncd_version_main_uuid(network->version))
            g_hash_table_iter_remove(&iter);
        else if (trial->changing)
            carry_out(trial, network);
    }
}

/* Object paths start anew, and no version can connect while NetworkManager is away. */
static void
on_running_changed(OncdNm *nm, OncdTrials *trials)
{
    g_hash_table_remove_all(trials->by_key);
    if (oncd_nm_is_running(nm))
        resume(trials);
}

OncdTrials *
oncd_trials_new(OncdEngine *engine)
{
    OncdTrials *trials = g_new0(OncdTrials, 1);

    trials->engine = engine;
    trials->nm = oncd_engine_nm(engine);
    trials->by_key = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, trial_free);
    g_signal_connect(trials->nm, "active-changed", G_CALLBACK(on_active_changed), trials);
    g_signal_connect(trials->nm, "running-changed", G_CALLBACK(on_running_changed), trials);
    on_running_changed(trials->nm, trials);
    return trials;
}

void
oncd_trials_free(OncdTrials *trials)
{
    g_signal_handlers_disconnect_by_data(trials->nm, trials);
    g_hash_table_unref(trials->by_key);
    g_free(trials);
}
