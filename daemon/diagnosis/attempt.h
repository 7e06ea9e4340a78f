/* What has been seen of one attempt to connect, and the judges that name a cause for its failure.
 * A judge names only what the evidence proves. Private to this folder. */
#pragma once

#include "nm/nm.h"
#include "state/state.h"

/* One 802.1X login, as wpa_supplicant tells it. All of its text may be the server's. */
typedef struct {
    gboolean has_started;
    gboolean has_failed;
    gboolean has_succeeded;
    gboolean wants_secret;
    char *method;       /* that both sides have agreed on */
    char *offered;      /* the methods that the server proposed in vain */
    char *verification; /* of the server's certificate: "success", or what is wrong with it */
    char *local_alert;
    char *remote_alert;
    char *subject;    /* of the server's own certificate */
    char *names;      /* its alternative names */
    GPtrArray *chain; /* of OncdCertificate: those that were checked, the server's own first */
} OncdLogin;

typedef struct {
    char *uuid;
    char *device;     /* object path; NULL for a VPN */
    gint64 began;     /* monotonic; 0 if the daemon has missed its beginning */
    gboolean was_up;  /* so that a failure is the loss of a working connection */
    gboolean is_over; /* and has been judged */
    guint timer;

    NMDeviceState state;      /* the device's latest */
    gboolean got_secrets;     /* NetworkManager asked for them, and went on */
    gboolean lost_handshake;  /* the access point left while the passphrase was being checked */
    gboolean switch_is_known; /* the port has asked for 802.1X since its cable was plugged in */
    gboolean had_company;     /* another VPN was running too, and wrote to the same log */
    int auth_status;          /* of IEEE 802.11, if the access point refused the authentication */
    OncdLogin login;
} OncdAttempt;

typedef struct {
    const char *cause; /* NULL if there is nothing to say yet */
    char *message;
} OncdFailure;

/* What a judge goes by. */
typedef struct {
    const OncdAttempt *attempt;
    const OncdNetwork *network;
    NMConnection *profile;
} OncdCase;

OncdFailure oncd_failure_new(const char *cause, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* A phrase for the CAs that the profile trusts. */
char *oncd_case_name_authorities(const OncdCase *self);

/* These say what is certain while NetworkManager is still trying. */
OncdFailure oncd_judge_login(const OncdCase *self);
OncdFailure oncd_judge_log(const OncdCase *self);

/* These always name a cause, once NetworkManager has given up for this reason. */
OncdFailure oncd_judge_link(const OncdCase *self, NMDeviceStateReason reason);
OncdFailure oncd_judge_vpn(const OncdCase *self, NMActiveConnectionStateReason reason);

/* Listens to wpa_supplicant. None of the signals that it follows is sent for a scan. */
typedef struct OncdSupplicant OncdSupplicant;

/* `find` gives the attempt on an interface, or NULL. `on_news` follows each change of its login. */
OncdSupplicant *oncd_supplicant_new(sd_bus *bus, OncdAttempt *(*find)(const char *interface),
                                    void (*on_news)(OncdAttempt *attempt));
void oncd_supplicant_free(OncdSupplicant *self);

/* The status with which an access point last answered an authentication there; 0 is success. */
int oncd_supplicant_auth_status(OncdSupplicant *self, const char *interface);

void oncd_login_clear(OncdLogin *login);
