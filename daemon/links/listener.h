/* Finds out whether a cable leads to the place that a profile was made for, without touching the
 * connection on it. The kernel's filter picks out the answer, so no packet is read here. */
#pragma once

#include <NetworkManager.h>
#include <netinet/in.h>

typedef enum {
    ONCD_SIGN_NONE, /* the profile works on any port, or nothing would tell */
    ONCD_SIGN_AUTHENTICATOR,
    ONCD_SIGN_GATEWAY,
} OncdSignKind;

typedef struct {
    OncdSignKind kind;
    struct in_addr gateway;
    struct in_addr address;
} OncdSign;

/* What shows that a port is this wired profile's: 802.1X, or else its static IPv4 gateway. */
OncdSign oncd_sign_of(NMConnection *profile);

typedef struct OncdListener OncdListener;

/* Asks ever more rarely until the sign comes, then calls back once. `in_use`: the profile is the
 * one on the interface. NULL if the interface cannot be listened to. */
OncdListener *oncd_listener_new(const char *interface, const OncdSign *sign, gboolean in_use,
                                void (*callback)(gpointer data), gpointer data, GError **error);
void oncd_listener_free(OncdListener *listener);
