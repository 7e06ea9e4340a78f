/* What is known of one network on one device since its link came up: whether the port has shown
 * the network's sign, and how often the network has failed there. Times are monotonic seconds. */
#pragma once

#include "links/listener.h"
#include "state/state.h"

typedef struct {
    char *checksum; /* of the version that this is about */
    char *failure;
    guint failures;
    gint64 failed_at;

    gboolean heard;          /* its sign, since it last connected */
    OncdSignKind ever_heard; /* a switch is silent for a minute after a failed login */
    gint64 listening_since;

    /* Private. */
    OncdListener *listener;
    OncdSignKind sign;
    gboolean listens_as_holder;
    gboolean is_listened_for;
    void (*wake)(gpointer data);
    gpointer data;
} OncdStanding;

gint64 oncd_monotonic_seconds(void);

/* A table of those of one device. */
GHashTable *oncd_standings_new(void);

/* Adds one if need be, which calls `wake` when its sign is heard. */
OncdStanding *oncd_standings_get(GHashTable *standings, const OncdNetwork *network,
                                 void (*wake)(gpointer data), gpointer data);

/* Stops listening for those that were not listened for since the last call. */
void oncd_standings_sweep(GHashTable *standings);

/* Returns whether the sign has been heard, and otherwise listens for it. */
gboolean oncd_standing_listen(OncdStanding *standing, const char *interface, const OncdSign *sign,
                              gboolean as_holder);

/* The sign must be heard anew before the network is started again. */
void oncd_standing_forget_sign(OncdStanding *standing);

void oncd_standing_fail(OncdStanding *standing, const char *reason);
