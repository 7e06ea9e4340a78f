/* Shared by engine.c, which keeps the daemon's life, and pass.c, which runs one pass. */
#pragma once

#include "base/watch.h"
#include "engine/engine.h"

typedef struct {
    const OncdModule *module;
    gpointer self;
} OncdInstance;

/* Somebody who waits for a pass. */
typedef struct {
    OncdChangeFunc change;
    OncdPassFunc callback;
    gpointer data;
} OncdWaiter;

typedef struct OncdPass OncdPass;

struct OncdEngine {
    sd_bus *bus;
    OncdNm *nm;
    OncdMachine *machine;
    OncdState *state;
    OncdState *spent; /* the one before: freeing it waits until the callers have been served */
    OncdWatch *watch;
    GPtrArray *instances;
    gboolean purging;
    gboolean interrupted;

    GPtrArray *sources;         /* the last that were admitted, or NULL */
    GPtrArray *gate_findings;   /* of the admit hooks */
    GPtrArray *strays;          /* findings about what the policy folders hold besides policy */
    GPtrArray *config_findings; /* the last that were logged */
    gboolean has_policy_files;
    GHashTable *unloaded; /* UUIDs whose keyfiles NetworkManager has yet to load */
    GError *last_error;

    OncdPass *pass; /* waits for NetworkManager */
    GArray *waiters;
    gboolean queued;
    guint pass_source;
    guint retry_source;
    guint retry_seconds;
    guint trim_source;
};

/* The names under which the status shows the findings of the admit hooks, and the strays. */
#define ONCD_POLICY_SET_NAME "(policy set)"
#define ONCD_POLICY_FOLDER_NAME "(policy folder)"

void oncd_pass_run(OncdEngine *engine);
void oncd_pass_free(OncdPass *pass);

/* Called by the pass as its last act. */
void oncd_engine_pass_over(OncdEngine *engine);
