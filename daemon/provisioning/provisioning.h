/* Gets and renews the certificates of provisioning profiles. provisioning.c runs the enroller's
 * jobs when they are due, tasks.c says when that is and what they hold, and service.c tells of
 * them. */
#pragma once

#include "base/alarm.h"
#include "engine/engine.h"
#include "provisioning/errand.h"
#include "provisioning/pairs.h"
#include "provisioning/restart.h"

/* The member of the state's notes with the folders whose profiles were withdrawn, until they are
 * removed. A folder that merely has no profile, as after the state was damaged, is left alone. */
#define ONCD_WITHDRAWN_NOTE "withdrawn_keys"

/* In the order in which they run. */
typedef enum {
    ONCD_TASK_REMOVE,
    ONCD_TASK_CHECK,
    ONCD_TASK_ENROL,
    ONCD_TASK_RETIRE,
    ONCD_N_TASKS,
} OncdTask;

/* Why a task has to wait. It is not saved: a new start is worth a new try. */
typedef struct {
    char *message; /* NULL if nothing is wrong */
    char *cause;   /* NULL if the authority has yet to decide */
    guint failures;
    gint64 retry_at;
} OncdTrouble;

typedef struct OncdProvisioning OncdProvisioning;

/* The work on one folder. */
typedef struct {
    OncdProvisioning *module;
    char *folder;
    OncdErrand *errand; /* under way, for `task`; or NULL */
    OncdTask task;
    gboolean is_unread;  /* the folder has changed since the last pass began */
    gboolean is_stirred; /* something that may help has happened since the errand began */
    gboolean is_forced;  /* somebody has asked for a new certificate */
    gboolean is_checked; /* no doubt has arisen about the keys since `checked_at` */
    gboolean has_issued; /* the last request has just succeeded */
    gint64 checked_at;
    char *attempt; /* a digest of the last job that was made for a request */
    OncdTrouble troubles[ONCD_N_TASKS];
    GPtrArray *callers; /* of OncdRequest, who wait for a new certificate */
} OncdEnrolment;

struct OncdProvisioning {
    OncdEngine *engine;
    GHashTable *enrolments; /* by folder */
    OncdRestart *restart;
    OncdAlarm *alarm;
    gint64 alarm_time;
    guint32 connectivity;
};

/* provisioning.c */

OncdEnrolment *oncd_enrolment_get(OncdProvisioning *self, const char *folder);

/* Starts what is due, and sets the alarm for the rest. */
void oncd_provisioning_advance(OncdProvisioning *self);

/* tasks.c */

/* Its profile's record in the present state, or NULL. */
const json_t *oncd_enrolment_record(const OncdEnrolment *enrolment);

/* Only if there is a pair. It is sooner while a network cannot connect with the newest, so that an
 * authority that has been put right is asked before the old certificate expires. */
gint64 oncd_enrolment_renewal_time(const OncdEnrolment *enrolment);

/* The Unix time from which the task is needed, or ONCD_NEVER. */
gint64 oncd_task_due(const OncdEnrolment *enrolment, OncdTask task);

json_t *oncd_task_make_job(const OncdEnrolment *enrolment, OncdTask task, GError **error);

/* service.c */

void oncd_provisioning_add_methods(OncdProvisioning *self);
void oncd_provisioning_describe(gpointer data, json_t *status, const char *user);

/* Replies to those who wait: with the `failure` at once, or without one after the next pass. */
void oncd_enrolment_answer(OncdEnrolment *enrolment, const char *failure);
