/* The difference between a desired state and the disk. Making a plan reads the disk, and writes
 * nothing. */
#pragma once

#include "state/state.h"
#include "system/machine.h"

typedef struct {
    char *path; /* with the machine's root */
    GBytes *bytes;
    mode_t mode;
    char *reader; /* a user who may read it too, or NULL */
} OncdWrite;

typedef struct {
    GPtrArray
        *credentials; /* of OncdWrite; sealed inputs too, as these are named by content as well */
    GPtrArray *profiles; /* of OncdWrite */
    GPtrArray *removals; /* paths of keyfiles */
    GPtrArray *copies;   /* paths of netplan's files for profiles that change or go */
    OncdWrite *state;    /* NULL if the saved state is right */
    GHashTable *uuids;   /* of the profiles that are written or removed */
    GHashTable *missing; /* of those to be removed, the ones whose keyfiles are gone already */
} OncdPlan;

/* The plan borrows from `desired`. */
OncdPlan *oncd_plan_new(const OncdMachine *machine, const OncdState *previous,
                        const OncdState *desired);
void oncd_plan_free(OncdPlan *plan);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdPlan, oncd_plan_free)

gboolean oncd_plan_is_empty(const OncdPlan *plan);

/* Whether the profile's file is as the state has it. The answer yes spares the plan of the same
 * pass a second look. */
gboolean oncd_plan_check_profile(const OncdMachine *machine, OncdProfile *profile);
