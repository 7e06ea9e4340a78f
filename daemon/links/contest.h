/* Who has one wired or Wi-Fi device. NetworkManager chooses once, by priority, and stays with its
 * choice. A contest moves the device to a network of oncd's that has the better claim and works
 * there, and away from one that does not. */
#pragma once

#include "links/bids.h"

typedef struct OncdContest OncdContest;

/* What the contests of the other devices mean for this one. */
typedef struct {
    gboolean is_only_cable; /* no other wired port has a link */
    gboolean must_wait;     /* another has just started a profile, which is not yet to be seen */
} OncdNeighbours;

/* `wake` asks for oncd_contest_run() soon. */
OncdContest *oncd_contest_new(OncdEngine *engine, void (*wake)(gpointer data), gpointer data);
void oncd_contest_free(OncdContest *contest);

/* Looks at the device, and acts if that is due. Returns whether it started a profile. Adds to
 * `remarks` why networks do not have the device: objects with "uuid" (of a profile of the
 * network), "checksum" (of its version), "reason", "absence" (a cause, if the port is not its own),
 * "interface", "rival" (a name) and "rival_owner". */
gboolean oncd_contest_run(OncdContest *contest, const OncdDevice *device,
                          const OncdNeighbours *neighbours, json_t *remarks);

/* For each change of a connection on the device. */
void oncd_contest_follow(OncdContest *contest, const OncdActive *active);
