#include "diagnosis/attempts.h"

#include "apply/netplan.h"
#include "diagnosis/attempt.h"
#include "diagnosis/diagnosis.h"
#include "nm/device.h"

/* A VPN's client may try in vain for a minute, and its last lines reach the journal late. */
#define LOG_SECONDS 3

typedef struct {
    OncdAttempt seen;
    char *path;      /* of its active connection */
    char *interface; /* of its device, once that has been asked for */
    gboolean
        has_cause; /* which NetworkManager's later reason for the same login must not replace */
    NMActiveConnectionStateReason reason; /* of a VPN that has failed */
} Attempt;

static struct {
    OncdEngine *engine;
    OncdNm *nm;
    OncdSupplicant *supplicant;
    GPtrArray *all; /* of Attempt, the oldest first */
} attempts;

static void
attempt_free(gpointer data)
{
    Attempt *attempt = data;

    g_clear_handle_id(&attempt->seen.timer, g_source_remove);
    oncd_login_clear(&attempt->seen.login);
    g_free(attempt->seen.uuid);
    g_free(attempt->seen.device);
    g_free(attempt->path);
    g_free(attempt->interface);
    g_free(attempt);
}

typedef OncdFailure (*Judge)(const OncdCase *self, const OncdActive *active);

/* Returns whether the judge named a cause. */
static gboolean
judge(Attempt *attempt, Judge function, const OncdActive *active)
{
    const char *uuid = attempt->seen.uuid;
    const OncdNetwork *network = oncd_state_find_uuid(oncd_engine_state(attempts.engine), uuid);
    g_autoptr(NMConnection) profile =
        network ? oncd_installed_profile(oncd_engine_machine(attempts.engine), uuid) : NULL;
    OncdFailure failure = {0};

    if (profile)
        failure = function(&(OncdCase){&attempt->seen, network, profile}, active);
    if (failure.cause)
        oncd_diagnosis_note(network, failure.cause, failure.message);
    g_free(failure.message);
    return failure.cause != NULL;
}

static OncdFailure
by_login(const OncdCase *self, const OncdActive *active)
{
    return oncd_judge_login(self);
}

static OncdFailure
by_log(const OncdCase *self, const OncdActive *active)
{
    const Attempt *attempt = (const Attempt *) self->attempt;

    return self->attempt->is_over ? oncd_judge_vpn(self, attempt->reason) : oncd_judge_log(self);
}

/* A switch that is silent after a failed login says nothing new. */
static OncdFailure
by_device(const OncdCase *self, const OncdActive *active)
{
    OncdFailure failure = oncd_judge_link(self, active->device_reason);

    if (self->attempt->switch_is_known && !self->attempt->login.has_started &&
        g_str_equal(failure.cause, ONCD_CAUSE_UNKNOWN) &&
        oncd_diagnosis_last_failure(self->network))
        failure.cause = NULL;
    return failure;
}

static const char *
interface_of(Attempt *attempt)
{
    g_autoptr(OncdDevice) device = !attempt->interface && attempt->seen.device
                                       ? oncd_device_read(attempts.nm, attempt->seen.device)
                                       : NULL;

    if (device)
        attempt->interface = g_strdup(device->interface);
    return attempt->interface;
}

static OncdAttempt *
find_on_interface(const char *interface)
{
    ONC_FOREACH (Attempt, attempt, attempts.all) {
        if (oncd_active_is_live(oncd_nm_active_at(attempts.nm, attempt->path)) &&
            g_strcmp0(interface_of(attempt), interface) == 0)
            return &attempt->seen;
    }
    return NULL;
}

static void
on_login_news(OncdAttempt *seen)
{
    Attempt *attempt = (Attempt *) seen;
    const OncdLogin *login = &seen->login;
    const OncdNetwork *network =
        oncd_state_find_uuid(oncd_engine_state(attempts.engine), seen->uuid);

    if (!network)
        return;
    oncd_diagnosis_note_switch(network, attempt->interface);
    /* A switch repeats the login now and then, and the connection outlives one that fails. */
    if (login->has_succeeded && seen->was_up)
        oncd_diagnosis_clear(network);
    if (login->has_succeeded)
        attempt->has_cause = FALSE;
    else if (login->has_failed || login->verification || login->remote_alert)
        attempt->has_cause |= judge(attempt, by_login, NULL);
}

static void
on_device_changed(OncdNm *nm, const char *device, guint state, guint reason, gpointer data)
{
    ONC_FOREACH (Attempt, attempt, attempts.all) {
        OncdAttempt *seen = &attempt->seen;

        if (g_strcmp0(seen->device, device) != 0)
            continue;
        seen->got_secrets |=
            seen->state == NM_DEVICE_STATE_NEED_AUTH && state == NM_DEVICE_STATE_PREPARE;
        seen->lost_handshake |= state == NM_DEVICE_STATE_NEED_AUTH &&
                                reason == NM_DEVICE_STATE_REASON_SUPPLICANT_DISCONNECT;
        seen->state = state;
    }
}

static gboolean
on_log_due(gpointer data)
{
    Attempt *attempt = data;

    if (!attempt->has_cause)
        attempt->has_cause = judge(attempt, by_log, NULL);
    if (!attempt->seen.is_over && !attempt->has_cause)
        return G_SOURCE_CONTINUE;
    attempt->seen.timer = 0;
    if (!oncd_nm_active_at(attempts.nm, attempt->path))
        g_ptr_array_remove(attempts.all, attempt);
    return G_SOURCE_REMOVE;
}

static void
follow_log(Attempt *attempt)
{
    g_clear_handle_id(&attempt->seen.timer, g_source_remove);
    attempt->seen.timer = g_timeout_add_seconds(LOG_SECONDS, on_log_due, attempt);
}

static void
conclude(Attempt *attempt, const OncdActive *active)
{
    OncdAttempt *seen = &attempt->seen;

    seen->is_over = TRUE;
    if (attempt->has_cause)
        return;
    if (active->vpn) {
        attempt->reason = active->reason;
        judge(attempt, by_log, active);
        follow_log(attempt);
        return;
    }
    seen->switch_is_known =
        interface_of(attempt) && oncd_diagnosis_knows_switch(attempt->interface);
    if (oncd_link_of_type(active->type) == ONCD_LINK_WIFI && interface_of(attempt))
        seen->auth_status = oncd_supplicant_auth_status(attempts.supplicant, attempt->interface);
    judge(attempt, by_device, active);
}

static Attempt *
ensure_attempt(const OncdActive *active, gboolean is_beginning)
{
    Attempt *attempt;

    ONC_FOREACH (Attempt, known, attempts.all) {
        if (g_str_equal(known->path, active->path))
            return known;
    }
    attempt = g_new0(Attempt, 1);
    attempt->path = g_strdup(active->path);
    attempt->seen.uuid = g_strdup(active->uuid);
    attempt->seen.began = is_beginning ? g_get_monotonic_time() : 0;
    g_ptr_array_add(attempts.all, attempt);
    if (active->vpn)
        follow_log(attempt);
    return attempt;
}

/* All VPNs write to one log, whether they are oncd's or not. */
static void
note_company(void)
{
    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(attempts.nm)) {
        if (!active->vpn || !oncd_active_is_live(active))
            continue;
        ONC_FOREACH (Attempt, attempt, attempts.all) {
            if (g_str_equal(attempt->path, active->path))
                continue;
            /* One that is over keeps its verdict: the log that follows is the next one's. */
            attempt->has_cause |= attempt->seen.is_over;
            attempt->seen.had_company = TRUE;
        }
    }
}

static void
follow(const OncdActive *active, gboolean is_beginning)
{
    Attempt *attempt;

    if (!oncd_state_find_uuid(oncd_engine_state(attempts.engine), active->uuid) &&
        oncd_active_is_live(active))
        return;
    attempt = ensure_attempt(active, is_beginning);
    if (!active->vpn)
        onc_set_string(&attempt->seen.device, active->device);
    if (oncd_active_is_up(active)) {
        /* What went wrong on the way there says nothing of how it ends. */
        g_clear_handle_id(&attempt->seen.timer, g_source_remove);
        attempt->seen.began = g_get_monotonic_time();
        attempt->seen.was_up = TRUE;
        attempt->seen.lost_handshake = attempt->seen.had_company = FALSE;
        attempt->has_cause = FALSE;
    }
    if (active->failed && !attempt->seen.is_over)
        conclude(attempt, active);
    if (active->state == NM_ACTIVE_CONNECTION_STATE_DEACTIVATED &&
        !(attempt->seen.is_over && attempt->seen.timer))
        g_ptr_array_remove(attempts.all, attempt);
}

static void
on_active_changed(OncdNm *nm, const OncdActive *active, gpointer data)
{
    follow(active, TRUE);
    note_company();
}

/* Object paths start anew, and what is there has begun unseen. */
static void
on_running_changed(OncdNm *nm, gpointer data)
{
    g_ptr_array_set_size(attempts.all, 0);
    ONC_FOREACH (const OncdActive, active, oncd_nm_list_active(nm))
        follow(active, FALSE);
    note_company();
}

gboolean
oncd_attempts_are_open(void)
{
    ONC_FOREACH (const Attempt, attempt, attempts.all) {
        if (!attempt->seen.was_up)
            return TRUE;
    }
    return FALSE;
}

void
oncd_attempts_start(OncdEngine *engine)
{
    attempts.engine = engine;
    attempts.nm = oncd_engine_nm(engine);
    attempts.all = g_ptr_array_new_with_free_func(attempt_free);
    attempts.supplicant =
        oncd_supplicant_new(oncd_engine_bus(engine), find_on_interface, on_login_news);
    g_signal_connect(attempts.nm, "active-changed", G_CALLBACK(on_active_changed), &attempts);
    g_signal_connect(attempts.nm, "device-changed", G_CALLBACK(on_device_changed), &attempts);
    g_signal_connect(attempts.nm, "running-changed", G_CALLBACK(on_running_changed), &attempts);
    on_running_changed(attempts.nm, NULL);
}

void
oncd_attempts_stop(void)
{
    g_signal_handlers_disconnect_by_data(attempts.nm, &attempts);
    oncd_supplicant_free(attempts.supplicant);
    g_ptr_array_unref(attempts.all);
}
