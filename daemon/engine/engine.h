/* The running daemon: it holds the state, runs one pass at a time from the files to NetworkManager,
 * and lets modules take part. All of this is for the main thread. */
#pragma once

#include "nm/nm.h"
#include "policy/source.h"
#include "state/state.h"

typedef struct OncdEngine OncdEngine;

/* Each hook is optional, and gets what start() returned. The hooks of a pass run in the order in
 * which they stand here, and for each hook the modules run as modules.c lists them. */
typedef struct {
    /* Before the first pass and before the bus name is taken; the saved state is loaded. */
    gpointer (*start)(OncdEngine *engine);
    void (*stop)(gpointer self);

    /* May update the machine, and the settings and notes of the present state. */
    void (*prepare)(gpointer self);

    /* Sees the bytes of the policy files, which are the ones that will be applied. Returning FALSE
     * with an error finding leaves all policy as it is installed. Status shows the findings. */
    gboolean (*admit)(gpointer self, const GPtrArray *sources, GPtrArray *findings);

    /* May change the desired state, and add findings to its sources, but nothing else: the commit
     * may yet fail. */
    void (*amend)(gpointer self, OncdState *desired);

    /* The files are in place and the desired state is the present one. NetworkManager has yet to
     * load the profiles. */
    void (*installed)(gpointer self, const OncdState *previous);

    /* NetworkManager, if it runs, holds the result. `written` is the set of the UUIDs whose
     * keyfiles this pass wrote or removed. Not called if the commit failed. */
    void (*committed)(gpointer self, const OncdState *previous, GHashTable *written);

    /* Whether the daemon must stay although it has no policy to uphold. */
    gboolean (*is_busy)(gpointer self);

    /* May add members to the status. `user` is NULL for root, who sees everything. */
    void (*describe)(gpointer self, json_t *status, const char *user);
} OncdModule;

sd_bus *oncd_engine_bus(OncdEngine *engine);
OncdNm *oncd_engine_nm(OncdEngine *engine);
OncdMachine *oncd_engine_machine(OncdEngine *engine);

/* Each pass replaces the state: hold on to an owner and a GUID, not to a pointer. */
OncdState *oncd_engine_state(OncdEngine *engine);

/* Whether the last commit before this start was cut short, so that a keyfile which differs from
 * the state is no sign of an edit. True until the first pass is committed. */
gboolean oncd_engine_was_interrupted(OncdEngine *engine);

/* Asks for a pass soon. Each pass puts right any policy keyfile that differs from the state. */
void oncd_engine_queue(OncdEngine *engine);

/* The same, and calls back once that pass is over. `error` is NULL if it went well. */
typedef void (*OncdPassFunc)(const GError *error, gpointer data);
void oncd_engine_queue_full(OncdEngine *engine, OncdPassFunc callback, gpointer data);

/* Has the next pass make NetworkManager load this profile's keyfile, even if it is right. */
void oncd_engine_reload_profile(OncdEngine *engine, const char *uuid);

/* Adds methods to the Manager interface. */
void oncd_engine_add_methods(OncdEngine *engine, const sd_bus_vtable *vtable, gpointer data);

/* Emits Changed, for a change of the status outside a pass. */
void oncd_engine_changed(OncdEngine *engine);

/* Has the next pass call `change` on the desired state before the amend hooks, and then `callback`.
 * `user` is one whom the machine must know by then, or NULL. */
typedef void (*OncdChangeFunc)(OncdState *desired, gpointer data);
void oncd_engine_queue_change(OncdEngine *engine, const char *user, OncdChangeFunc change,
                              OncdPassFunc callback, gpointer data);

/* The same for a change that is made already. A refused policy set is then no error. */
void oncd_engine_queue_for(OncdEngine *engine, const char *user, OncdPassFunc callback,
                           gpointer data);

/* The status as `user` may see it; NULL is root. A summary has no networks and certificates. */
json_t *oncd_engine_status(OncdEngine *engine, const char *user);
json_t *oncd_engine_summary(OncdEngine *engine, const char *user);

/* For main(). A purging engine wants nothing installed. The first pass runs before this returns. */
OncdEngine *oncd_engine_new(sd_bus *bus, const OncdModule *const *modules, gboolean purging,
                            GError **error);
void oncd_engine_free(OncdEngine *engine);

/* Whether a pass or a call is under way; and whether, beyond that, there is anything to stay for.
 */
gboolean oncd_engine_is_working(OncdEngine *engine);
gboolean oncd_engine_is_needed(OncdEngine *engine);

gboolean oncd_engine_is_queued(OncdEngine *engine);
gboolean oncd_engine_is_passing(OncdEngine *engine);
gboolean oncd_engine_is_purging(OncdEngine *engine);

/* Why the last pass failed, or NULL. */
const GError *oncd_engine_last_error(OncdEngine *engine);
