/* All that the desired state depends on besides the files. It is gathered beforehand, so that
 * computing that state needs no I/O. */
#pragma once

#include "base/finding.h"

typedef enum {
    ONCD_MACHINE_LIVE,  /* this machine */
    ONCD_MACHINE_IMAGE, /* a tree that will boot elsewhere: its serial number is not known */
    ONCD_MACHINE_ANY,   /* a check: what a machine would supply is assumed to be there */
} OncdMachineKind;

/* Somebody who gets user policy, or has imported. */
typedef struct {
    char *name;
    char *login_id; /* NULL while unknown, like login_email */
    char *login_email;
    char *proven_id; /* the same without what users can say of themselves, for certificates */
    char *proven_email;
    gboolean gets_policy;
} OncdUser;

typedef struct {
    OncdMachineKind kind;
    char *root; /* "" for the running system */
    gint64 now;
    guint refreshes;
    GKeyFile *config;           /* oncd.conf */
    GPtrArray *config_findings; /* what is wrong with it */
    GHashTable *vpn_services;   /* a set of names */
    json_t *facts;              /* see system/facts.h */
    guint nm_version;
    char *serial_number; /* NULL while unknown, like asset_id */
    char *asset_id;
    GHashTable *users;           /* name to OncdUser */
    GPtrArray *client_store;     /* client certificates from outside the files; see pki/store.h */
    GPtrArray *added_clients;    /* more of them: see pki/added.h */
    GPtrArray *enrolled_clients; /* and those of provisioning profiles, the newest first */
    json_t *enrolment_troubles;  /* by a profile's folder: why its last request failed */
    GHashTable *others;          /* these two belong to translate/others.h, and may be NULL */
    json_t *rival_priorities;
    GBytes *seal_key; /* see state/seal.h; NULL outside the daemon */
} OncdMachine;

OncdMachine *oncd_machine_new(OncdMachineKind kind, const char *root);
void oncd_machine_free(OncdMachine *machine);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdMachine, oncd_machine_free)

/* Reads the clock, oncd.conf and what is installed again. */
void oncd_machine_refresh(OncdMachine *machine);

/* An absolute path below the machine's root. */
char *oncd_machine_path(const OncdMachine *machine, const char *path);

/* The user of this name, added if new. */
OncdUser *oncd_machine_ensure_user(OncdMachine *machine, const char *name);

/* Values of oncd.conf. */
gboolean oncd_machine_config_bool(const OncdMachine *machine, const char *group, const char *key);
gint64 oncd_machine_config_int(const OncdMachine *machine, const char *group, const char *key,
                               gint64 fallback);
char *oncd_machine_config_string(const OncdMachine *machine, const char *group, const char *key);
