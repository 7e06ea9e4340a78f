#include "links/contest.h"

#include <glib/gi18n-lib.h>

#include "base/alarm.h"
#include "diagnosis/diagnosis.h"
#include "engine/log.h"
#include "fallback/fallback.h"
#include "gate/gate.h"
#include "links/standing.h"

/* Long enough for three questions, and short enough to have an address within 15 seconds. */
#define SILENCE_SECONDS 7
#define DHCP_SECONDS 10
#define IDLE_SECONDS 2

/* A static address whose gateway is silent still serves its own network. It keeps the port this
 * long once nothing else has worked there either. */
#define FIRST_STAY_SECONDS 120

/* The note of a version that worked less well than its rival: "checksum", and what to equal. */
#define SHORTFALL_NOTE "shortfall"

/* A connection that lasts this long wipes out the failures before it. */
#define STABLE_SECONDS 60

#define FIRST_RETRY_SECONDS 30
#define LAST_RETRY_SECONDS 3600
#define LAST_OFFLINE_RETRY_SECONDS 300 /* as NetworkManager's own */

struct OncdContest {
    OncdEngine *engine;
    void (*wake)(gpointer data);
    gpointer data;
    GHashTable *standings;
    guint timer;
    gint64 due;
    guint switch_questions; /* in this run */

    char *holder; /* the path of the connection that was on the device at the last run */
    gint64 held_since;
    gboolean is_chosen; /* somebody started it by hand, in another's place */
    char *failed;       /* the UUID of a profile that has yet to give way */

    char *started; /* the UUID of the profile that this last started */
    gboolean is_substitute;
    guint substitute_failures;

    OncdSurvey *survey;
    gboolean is_measured; /* `reach` is that of the holder */
    OncdReach reach;
    char *judged;    /* the UUID of the holder, once its judging has begun */
    char *displaced; /* the UUID of a profile that worked, while its successor must prove itself */
};

static const struct {
    const char *cause;
    const char *words;
} lacks[] = {
    [ONCD_LACKS_AUTHENTICATOR] = {ONCD_CAUSE_NO_AUTHENTICATOR,
                                  N_("the port does not ask for 802.1X")},
    [ONCD_LACKS_GATEWAY] = {ONCD_CAUSE_NOT_IN_RANGE, N_("its gateway does not answer")},
    [ONCD_LACKS_DHCP] = {ONCD_CAUSE_NO_ADDRESS, N_("no DHCP server answers")},
};

/* One run. */
typedef struct {
    const OncdDevice *device;
    const OncdNeighbours *neighbours;
    const OncdActive *active;
    NMConnection *applied;
    json_t *remarks;
} Run;

/* Whether the time has come. If not, there will be a run then. */
static gboolean
has_come(OncdContest *contest, gint64 time)
{
    if (time <= oncd_monotonic_seconds())
        return TRUE;
    contest->due = MIN(contest->due, time);
    return FALSE;
}

static OncdStanding *
standing_of(OncdContest *contest, const OncdNetwork *network)
{
    return oncd_standings_get(contest->standings, network, contest->wake, contest->data);
}

static OncdNetwork *
network_of(const OncdContest *contest, const char *uuid)
{
    return oncd_state_find_uuid(oncd_engine_state(contest->engine), uuid);
}

static void
note_failure(OncdContest *contest, const char *uuid, const char *reason)
{
    const OncdNetwork *network = network_of(contest, uuid);

    if (!network)
        return;
    oncd_standing_fail(standing_of(contest, network), reason);
    onc_set_string(&contest->failed, uuid);
}

/* Each question restarts a switch's handshake, so only the best of the networks asks it. */
static gboolean
listen_for(OncdContest *contest, const Run *run, const OncdBid *bid, gboolean as_holder)
{
    if (bid->sign.kind == ONCD_SIGN_AUTHENTICATOR && contest->switch_questions++ > 0)
        return FALSE;
    return oncd_standing_listen(standing_of(contest, bid->network), run->device->interface,
                                &bid->sign, as_holder);
}

static OncdLack
lack_of(const OncdSign *sign)
{
    return sign->kind == ONCD_SIGN_AUTHENTICATOR ? ONCD_LACKS_AUTHENTICATOR : ONCD_LACKS_GATEWAY;
}

static gboolean
is_switch_pausing(const Run *run, OncdLack lack)
{
    return lack == ONCD_LACKS_AUTHENTICATOR && oncd_diagnosis_knows_switch(run->device->interface);
}

static const char *
describe_lack(const Run *run, OncdLack lack)
{
    if (is_switch_pausing(run, lack))
        return _("the switch has asked for 802.1X before, and is silent now. Many pause after a "
                 "login that failed; see its log");
    return lacks[lack].words ? _(lacks[lack].words) : NULL;
}

static const char *
name_lack(const Run *run, OncdLack lack)
{
    return is_switch_pausing(run, lack) ? ONCD_CAUSE_UNKNOWN : lacks[lack].cause;
}

static gboolean
start(OncdContest *contest, const Run *run, NMConnection *profile, gboolean is_substitute)
{
    const OncdIntent intent = {nm_connection_get_uuid(profile), run->device->path, is_substitute};

    if (!oncd_gate_up(&intent, NULL))
        return FALSE;
    onc_set_string(&contest->started, intent.uuid);
    contest->is_substitute = is_substitute;
    return TRUE;
}

static gboolean
give_way(OncdContest *contest, const Run *run, const OncdNetwork *network, OncdLack lack)
{
    g_autoptr(NMConnection) substitute =
        oncd_bids_find_substitute(contest->engine, run->device, network, contest->displaced, lack);
    const char *reason = describe_lack(run, lack) ?: standing_of(contest, network)->failure;

    if (!substitute || !start(contest, run, substitute, TRUE))
        return FALSE;
    g_clear_pointer(&contest->displaced, g_free);
    oncd_nm_note_ousted(oncd_engine_nm(contest->engine), run->device->path, reason != NULL);
    if (lack != ONCD_LACKS_NOTHING &&
        !(is_switch_pausing(run, lack) && oncd_diagnosis_last_failure(network)))
        oncd_diagnosis_note(network, name_lack(run, lack), reason);
    oncd_log(G_LOG_LEVEL_MESSAGE, "gave-way", network, _("%s; using \"%s\" on %s instead"), reason,
             nm_connection_get_id(substitute), run->device->interface);
    return TRUE;
}

/* NetworkManager may have given the device to its own favourite by the time that this looks. */
static gboolean
owes_return(const OncdContest *contest, const Run *run)
{
    g_autofree char *path = NULL;

    if (!contest->displaced || contest->is_chosen ||
        g_str_equal(contest->displaced, run->active->uuid))
        return FALSE;
    path = oncd_nm_find_profile(oncd_engine_nm(contest->engine), contest->displaced);
    return oncd_device_offers(run->device, path);
}

/* NetworkManager would try it several times more, for minutes, before it tried another. */
static gboolean
replace_failed(OncdContest *contest, const Run *run)
{
    g_autofree char *uuid = g_steal_pointer(&contest->failed);
    const OncdNetwork *network = network_of(contest, uuid);
    gboolean replaced = network && standing_of(contest, network)->failures > 0 &&
                        (!run->active || network_of(contest, run->active->uuid) == network ||
                         owes_return(contest, run)) &&
                        give_way(contest, run, network, ONCD_LACKS_NOTHING);

    if (uuid)
        g_clear_pointer(&contest->displaced, g_free);
    return replaced;
}

static gboolean
replace_misplaced(OncdContest *contest, const Run *run, const OncdBid *holder)
{
    OncdStanding *standing = standing_of(contest, holder->network);
    OncdSignKind sign = holder->sign.kind;
    gint64 patience = SILENCE_SECONDS;

    if (sign == ONCD_SIGN_AUTHENTICATOR && run->device->state > NM_DEVICE_STATE_NEED_AUTH)
        standing->ever_heard = sign;
    if (sign == ONCD_SIGN_GATEWAY && contest->substitute_failures > 0)
        patience =
            oncd_back_off(FIRST_STAY_SECONDS, LAST_RETRY_SECONDS, contest->substitute_failures);
    return standing->ever_heard != sign && !listen_for(contest, run, holder, TRUE) &&
           has_come(contest, standing->listening_since + patience) &&
           give_way(contest, run, holder->network, lack_of(&holder->sign));
}

/* A profile with its own address need not wait out the 45 seconds that DHCP is given. */
static gboolean
replace_addressless(OncdContest *contest, const Run *run, const OncdBid *holder)
{
    if (run->device->link != ONCD_LINK_ETHERNET || holder->sign.kind != ONCD_SIGN_NONE ||
        run->device->state < NM_DEVICE_STATE_IP_CONFIG ||
        !has_come(contest, contest->held_since + DHCP_SECONDS) ||
        oncd_device_has_ipv4(oncd_engine_nm(contest->engine), run->device) ||
        !give_way(contest, run, holder->network, ONCD_LACKS_DHCP))
        return FALSE;
    note_failure(contest, run->active->uuid, describe_lack(run, ONCD_LACKS_DHCP));
    return TRUE;
}

/* Returns FALSE, for a bid that cannot have the device. `absence` is the cause if the network does
 * not seem to be on this port at all, and otherwise NULL. */
static gboolean
remark(const Run *run, const OncdBid *bid, const char *reason, const char *absence)
{
    if (oncd_active_is_up(run->active) && run->applied)
        json_array_append_new(run->remarks,
                              json_pack("{ss ss* ss* ss ss ss ss*}", "uuid",
                                        nm_connection_get_uuid(bid->profile), "checksum",
                                        bid->network->version->checksum, "absence", absence,
                                        "reason", reason, "interface", run->device->interface,
                                        "rival", nm_connection_get_id(run->applied), "rival_owner",
                                        oncd_profile_owner(run->applied)));
    return FALSE;
}

/* Why the network must not be started here whatever the port says, or NULL. */
static const char *
find_hindrance(const Run *run, const OncdBid *bid)
{
    const OncdGateVerdict verdict = oncd_gate_weigh(
        &(OncdIntent){.uuid = nm_connection_get_uuid(bid->profile), .device = run->device->path});

    if (oncd_profile_needs_person(bid->network, bid->profile))
        return _(
            "oncd can try it only with a stored user name and password, and reads no keyring; "
            "where it is needed, store them with \"oncctl credentials\" or connect it by hand");
    if (!nm_setting_connection_get_autoconnect(nm_connection_get_setting_connection(bid->profile)))
        return _("it does not connect by itself; set AutoConnect, or connect it by hand");
    if (verdict == ONCD_GATE_LEFT_BY_HAND)
        return _("somebody disconnected it; connect it by hand");
    if (!bid->is_available || verdict != ONCD_GATE_OPEN)
        return _("NetworkManager does not offer it there; check its Security and the restrictions");
    if (run->applied && oncd_profile_is_port(run->applied))
        return _("the port is part of a bridge or a bond");
    return NULL;
}

static void
on_measured(const char *flaw, gpointer data)
{
    OncdContest *contest = data;

    contest->reach.gateway = oncd_survey_gateway(contest->survey, ONCD_GATEWAY_SILENT);
    contest->is_measured = TRUE;
    g_clear_pointer(&contest->survey, oncd_survey_free);
    contest->wake(contest->data);
}

/* The port has not shown the network's sign, and may only need time. */
static const char *
name_absence(OncdContest *contest, const Run *run, const OncdBid *bid)
{
    const OncdStanding *standing = standing_of(contest, bid->network);

    if (standing->ever_heard == bid->sign.kind ||
        !has_come(contest, standing->listening_since + SILENCE_SECONDS))
        return ONCD_CAUSE_UNKNOWN;
    return name_lack(run, lack_of(&bid->sign));
}

static gboolean
is_ready(OncdContest *contest, const Run *run, const OncdBid *bid)
{
    OncdStanding *standing = standing_of(contest, bid->network);
    const char *hindrance = find_hindrance(run, bid);
    gint64 last = oncd_active_is_up(run->active) ? LAST_RETRY_SECONDS : LAST_OFFLINE_RETRY_SECONDS;

    if (standing->failures > 0) {
        remark(run, bid, standing->failure, NULL);
        if (contest->is_chosen ||
            !has_come(contest, standing->failed_at +
                                   oncd_back_off(FIRST_RETRY_SECONDS, last, standing->failures)))
            return FALSE;
    }
    /* A switch may close a port that asks to log in and then does not. */
    if (hindrance && (bid->sign.kind == ONCD_SIGN_AUTHENTICATOR || !run->active))
        return standing->failures == 0 && remark(run, bid, hindrance, NULL);
    if (!listen_for(contest, run, bid, FALSE))
        return standing->failures == 0 && remark(run, bid, describe_lack(run, lack_of(&bid->sign)),
                                                 name_absence(contest, run, bid));
    return !hindrance || (standing->failures == 0 && remark(run, bid, hindrance, NULL));
}

/* Nothing ties a wired network without a sign to one port of several, so it takes the one that
 * leads somewhere. An idle one NetworkManager gives it by itself. */
static gboolean
is_its_port(const OncdContest *contest, const Run *run, const OncdBid *bid)
{
    if (bid->sign.kind != ONCD_SIGN_NONE)
        return TRUE;
    if (run->device->link == ONCD_LINK_WIFI || run->neighbours->is_only_cable)
        return run->active != NULL;
    return oncd_active_is_up(run->active) && contest->reach.gateway != ONCD_GATEWAY_SILENT;
}

/* Somebody may have typed a password for it, and a takeover that fails is tried again and again. */
static gboolean
carries_vpn_by_hand(const OncdContest *contest, const Run *run)
{
    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(oncd_engine_nm(contest->engine))) {
        const OncdNetwork *network = network_of(contest, active->uuid);

        if (oncd_active_is_vpn_over(active, run->device->path) &&
            !(network && oncd_network_connects_by_itself(network)))
            return TRUE;
    }
    return FALSE;
}

static gboolean
take_over(OncdContest *contest, const Run *run, const OncdBid *bid)
{
    if (oncd_active_is_up(run->active) && !contest->is_measured) {
        if (!contest->survey)
            contest->survey = oncd_survey_start(oncd_engine_nm(contest->engine), run->active, NULL,
                                                on_measured, contest);
        return FALSE;
    }
    if (!is_its_port(contest, run, bid))
        return remark(run, bid, _("this is one of several ports, and has no gateway"),
                      ONCD_CAUSE_NOT_IN_RANGE);
    if (carries_vpn_by_hand(contest, run))
        return remark(run, bid, _("a VPN runs over it; this network takes over when that ends"),
                      NULL);
    if (run->neighbours->must_wait) {
        contest->wake(contest->data);
        return FALSE;
    }
    if (!start(contest, run, bid->profile, FALSE)) {
        note_failure(contest, nm_connection_get_uuid(bid->profile), NULL);
        contest->wake(contest->data);
        return FALSE;
    }
    oncd_log(G_LOG_LEVEL_MESSAGE, "took-over", bid->network, _("connecting on %s"),
             run->device->interface);
    onc_set_string(&contest->displaced, oncd_active_is_up(run->active) ? run->active->uuid : NULL);
    if (!oncd_active_is_up(run->active))
        return TRUE;
    contest->reach.connectivity =
        oncd_probe_connectivity(oncd_engine_nm(contest->engine), run->active);
    /* Another network's gateway may well drop pings. A static address has the same one. */
    if (bid->sign.kind != ONCD_SIGN_GATEWAY)
        contest->reach.gateway = MIN(contest->reach.gateway, ONCD_GATEWAY_ON_LINK);
    return TRUE;
}

static void
on_judged(const char *flaw, gpointer data)
{
    OncdContest *contest = data;
    OncdNetwork *network = network_of(contest, contest->judged);

    g_clear_pointer(&contest->survey, oncd_survey_free);
    if (flaw)
        note_failure(contest, contest->judged, flaw);
    else
        g_clear_pointer(&contest->displaced, g_free);
    if (network && flaw) {
        oncd_diagnosis_note(network, ONCD_CAUSE_UNREACHABLE, flaw);
        json_object_set_new(network->notes, SHORTFALL_NOTE,
                            json_pack("{ss? si si}", "checksum", network->version->checksum,
                                      "gateway", contest->reach.gateway, "connectivity",
                                      contest->reach.connectivity));
    }
    if (network && (flaw || json_object_del(network->notes, SHORTFALL_NOTE) == 0))
        oncd_engine_queue(contest->engine);
    contest->wake(contest->data);
}

/* A network must work as well as the profile that it displaced. One that did not must prove itself
 * whenever NetworkManager starts it, since that has no memory of it. */
static void
judge_holder(OncdContest *contest, const Run *run, const OncdNetwork *network)
{
    const json_t *note = json_object_get(network->notes, SHORTFALL_NOTE);

    /* A change to a network in use is the fallback's to judge, and to take back. */
    if (oncd_fallback_record(network) && contest->judged) {
        g_clear_pointer(&contest->survey, oncd_survey_free);
        g_clear_pointer(&contest->displaced, g_free);
    }
    if (!oncd_active_is_up(run->active) || contest->judged ||
        (!contest->displaced &&
         (!note || g_strcmp0(onc_json_string(note, "checksum"), network->version->checksum) != 0)))
        return;
    if (!contest->displaced)
        contest->reach =
            (OncdReach){onc_json_int(note, "gateway"), onc_json_int(note, "connectivity")};
    contest->judged = g_strdup(run->active->uuid);
    g_clear_pointer(&contest->survey, oncd_survey_free);
    contest->survey = oncd_survey_start(oncd_engine_nm(contest->engine), run->active,
                                        &contest->reach, on_judged, contest);
}

static gboolean
decide(OncdContest *contest, const Run *run)
{
    const OncdNetwork *network = run->active ? network_of(contest, run->active->uuid) : NULL;
    g_autoptr(OncdBid) holder =
        network ? oncd_bid_new(contest->engine, network, run->active->uuid) : NULL;
    g_autoptr(GPtrArray) bids = NULL;

    if (replace_failed(contest, run) || (holder && (replace_misplaced(contest, run, holder) ||
                                                    replace_addressless(contest, run, holder))))
        return TRUE;
    if (network)
        judge_holder(contest, run, network);
    if (contest->displaced)
        return FALSE;
    /* A device is idle for a moment between two connections too. */
    if (!run->active && !has_come(contest, contest->held_since + IDLE_SECONDS))
        return FALSE;
    bids = oncd_bids_list(contest->engine, run->device, run->applied, holder);
    ONC_FOREACH (const OncdBid, bid, bids) {
        if (is_ready(contest, run, bid))
            return take_over(contest, run, bid);
    }
    return FALSE;
}

static void
on_due(gpointer data)
{
    OncdContest *contest = data;

    contest->timer = 0;
    contest->wake(contest->data);
}

gboolean
oncd_contest_run(OncdContest *contest, const OncdDevice *device, const OncdNeighbours *neighbours,
                 json_t *remarks)
{
    g_autoptr(NMConnection) applied = NULL;
    Run run = {device, neighbours,
               oncd_nm_active_at(oncd_engine_nm(contest->engine), device->active), NULL, remarks};
    gboolean started;

    /* In between two connections there is nothing to go by, and more news is on its way. */
    if (device->state > NM_DEVICE_STATE_ACTIVATED ||
        (!run.active && !g_str_equal(device->active, "/")))
        return FALSE;
    if (g_strcmp0(contest->holder, device->active) != 0) {
        onc_set_string(&contest->holder, device->active);
        contest->held_since = oncd_monotonic_seconds();
        contest->is_measured = FALSE;
        g_clear_pointer(&contest->survey, oncd_survey_free);
        g_clear_pointer(&contest->judged, g_free);
    }
    if (run.active)
        run.applied = applied =
            oncd_profiles_get_applied(oncd_engine_nm(contest->engine), run.active);

    contest->due = G_MAXINT64;
    contest->switch_questions = 0;
    started = decide(contest, &run);
    oncd_standings_sweep(contest->standings);
    g_clear_handle_id(&contest->timer, g_source_remove);
    if (contest->due != G_MAXINT64)
        contest->timer =
            g_timeout_add_once((contest->due - oncd_monotonic_seconds()) * 1000, on_due, contest);
    return started;
}

void
oncd_contest_follow(OncdContest *contest, const OncdActive *active)
{
    const OncdNetwork *network = network_of(contest, active->uuid);
    gboolean is_started = g_strcmp0(contest->started, active->uuid) == 0;

    if (active->state != NM_ACTIVE_CONNECTION_STATE_DEACTIVATED)
        return;
    contest->is_chosen =
        active->ended_by_hand && active->device_reason == NM_DEVICE_STATE_REASON_NEW_ACTIVATION;
    if (network) {
        OncdStanding *standing = standing_of(contest, network);

        oncd_standing_forget_sign(standing);
        if (active->was_activated &&
            oncd_monotonic_seconds() - contest->held_since > STABLE_SECONDS)
            standing->failures = 0;
    }
    /* One that has worked NetworkManager may well bring back. */
    if (active->failed && !active->was_activated)
        note_failure(contest, active->uuid, oncd_diagnosis_last_failure(network));
    if (is_started && contest->is_substitute && active->failed)
        contest->substitute_failures++;
    if (is_started && !contest->failed)
        g_clear_pointer(&contest->displaced, g_free);
}

OncdContest *
oncd_contest_new(OncdEngine *engine, void (*wake)(gpointer data), gpointer data)
{
    OncdContest *contest = g_new0(OncdContest, 1);

    contest->engine = engine;
    contest->wake = wake;
    contest->data = data;
    contest->standings = oncd_standings_new();
    return contest;
}

void
oncd_contest_free(OncdContest *contest)
{
    g_clear_handle_id(&contest->timer, g_source_remove);
    g_clear_pointer(&contest->survey, oncd_survey_free);
    g_hash_table_unref(contest->standings);
    g_free(contest->holder);
    g_free(contest->failed);
    g_free(contest->started);
    g_free(contest->displaced);
    g_free(contest->judged);
    g_free(contest);
}
