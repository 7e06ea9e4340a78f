/* Judges a wired, Wi-Fi or cellular connection that NetworkManager has given up. Its own reason is
 * "no-secrets" for nearly every login that fails. */
#include <glib/gi18n-lib.h>

#include "diagnosis/attempt.h"
#include "diagnosis/diagnosis.h"

#define STATUS_UNSPECIFIED 1
#define STATUS_CHALLENGE_FAILED 15

static OncdFailure
judge_reason(NMDeviceStateReason reason)
{
    static const struct {
        NMDeviceStateReason reason;
        const char *cause;
        const char *message;
    } known[] = {
        {NM_DEVICE_STATE_REASON_IP_CONFIG_UNAVAILABLE, ONCD_CAUSE_NO_ADDRESS,
         N_("the link came up, but got no IP address; check the DHCP server")},
        {NM_DEVICE_STATE_REASON_IP_CONFIG_EXPIRED, ONCD_CAUSE_NO_ADDRESS,
         N_("its IP address ran out and was not renewed; check the DHCP server")},
        {NM_DEVICE_STATE_REASON_IP_ADDRESS_DUPLICATE, ONCD_CAUSE_NO_ADDRESS,
         N_("another machine has its IP address")},
        {NM_DEVICE_STATE_REASON_SSID_NOT_FOUND, ONCD_CAUSE_NOT_IN_RANGE,
         N_("no access point with its SSID and its Security was found")},
        {NM_DEVICE_STATE_REASON_GSM_SIM_PIN_REQUIRED, ONCD_CAUSE_SECRET_NEEDED,
         N_("the SIM card needs its PIN")},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(known); i++) {
        if (known[i].reason == reason)
            return oncd_failure_new(known[i].cause, "%s", _(known[i].message));
    }
    return (OncdFailure){0};
}

static gboolean
lacked_secret(const OncdCase *self)
{
    const OncdAttempt *attempt = self->attempt;

    if (attempt->login.wants_secret)
        return TRUE;
    return attempt->began && !attempt->got_secrets && !attempt->was_up &&
           !attempt->login.has_started && nm_connection_need_secrets(self->profile, NULL);
}

static OncdFailure
judge_passphrase(const OncdAttempt *attempt)
{
    if (attempt->lost_handshake || attempt->auth_status == STATUS_CHALLENGE_FAILED)
        return oncd_failure_new(ONCD_CAUSE_CREDENTIALS,
                                _("the access point did not accept the passphrase"));
    if (attempt->auth_status == STATUS_UNSPECIFIED)
        return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                                _("the access point refused the login without giving a reason. "
                                  "Many do so for a wrong WPA3 passphrase, or for a machine that "
                                  "they do not admit; see the access point's log"));
    return (OncdFailure){0};
}

static OncdFailure
judge_silence(const OncdCase *self)
{
    const OncdAttempt *attempt = self->attempt;

    /* The client falls silent when the server fails to prove that it knows the password. */
    if (g_strcmp0(attempt->login.method, "PWD") == 0 && !attempt->login.has_succeeded)
        return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                                _("the login with EAP-PWD did not finish. The password may be "
                                  "wrong, the server may be an impostor that does not know it, or "
                                  "packets were lost"));
    if (attempt->login.has_started && !attempt->login.has_succeeded)
        return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                                _("the 802.1X login began but did not finish. The switch or access "
                                  "point may not reach its RADIUS server, or packets were lost; "
                                  "see their logs"));
    if (attempt->login.has_started || !attempt->began || attempt->was_up ||
        nm_connection_get_setting_wireless(self->profile))
        return (OncdFailure){0};
    if (attempt->switch_is_known)
        return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                                _("the switch has asked for 802.1X before, and is silent now. Many "
                                  "pause after a login that failed; see its log"));
    return oncd_failure_new(ONCD_CAUSE_NO_AUTHENTICATOR, _("the port does not ask for 802.1X"));
}

static gboolean
is_login_trouble(NMDeviceStateReason reason)
{
    return reason == NM_DEVICE_STATE_REASON_NO_SECRETS ||
           reason == NM_DEVICE_STATE_REASON_SUPPLICANT_DISCONNECT ||
           reason == NM_DEVICE_STATE_REASON_SUPPLICANT_TIMEOUT;
}

static OncdFailure
judge_login_trouble(const OncdCase *self)
{
    if (lacked_secret(self))
        return oncd_failure_new(ONCD_CAUSE_SECRET_NEEDED,
                                _("it needs a password or a PIN, and nobody gave one; connect it "
                                  "from the desktop, or store one with \"oncctl credentials\""));
    return nm_connection_get_setting_802_1x(self->profile) ? judge_silence(self)
                                                           : judge_passphrase(self->attempt);
}

/* NetworkManager says "not found" of every access point that does not let it get as far as
 * associating, which WPA3 does with a wrong passphrase. */
static OncdFailure
judge_closed_door(const OncdCase *self)
{
    OncdFailure failure = judge_passphrase(self->attempt);

    if (failure.cause)
        return failure;
    return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                            _("an access point is in sight, but did not let this machine in. The "
                              "signal may be too weak, a WPA3 passphrase may be wrong, or the "
                              "access point may not admit this machine; see its log"));
}

static OncdFailure
judge_by_kind(const OncdCase *self, NMDeviceStateReason reason)
{
    if (reason == NM_DEVICE_STATE_REASON_SSID_NOT_FOUND && !self->attempt->was_up &&
        oncd_diagnosis_is_in_sight(self->profile))
        return judge_closed_door(self);
    return is_login_trouble(reason) ? judge_login_trouble(self) : judge_reason(reason);
}

OncdFailure
oncd_judge_link(const OncdCase *self, NMDeviceStateReason reason)
{
    g_autofree char *name = nm_utils_enum_to_str(NM_TYPE_DEVICE_STATE_REASON, (int) reason);
    OncdFailure failure = judge_by_kind(self, reason);

    if (failure.cause)
        return failure;
    if (is_login_trouble(reason))
        return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                                _("the login failed (%s). The link may be unreliable, or a "
                                  "password or a certificate was not accepted; see \"journalctl -u "
                                  "NetworkManager -u wpa_supplicant -u iwd\""),
                                name);
    return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                            _("NetworkManager could not connect (%s). The device, its driver or a "
                              "setting may be at fault; see \"journalctl -u NetworkManager\""),
                            name);
}
