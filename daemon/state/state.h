/* What is, or is to be, installed. The desired state and the saved state are the same type. */
#pragma once

#include "onc/document.h"
#include "oncd-plugin.h"
#include "state/input.h"

typedef struct {
    char *uuid;
    OncSecret *keyfile; /* NULL for an installed import, whose profile is its user's to edit */
    gint64 verified;    /* the plan's: the change time of the file when it last held this text */
    guint seen_in;      /* and the refresh of the machine in which drift repair last found it so */
} OncdProfile;

typedef struct {
    char *path;
    OncdFileFlags flags;
    OncSecret *text; /* NULL for the key of an installed import */
} OncdFile;

/* Whether only root and its network's owner may read a file with these flags. */
#define ONCD_FILE_IS_CLOSED(flags) (((flags) & (ONCD_FILE_SECRET | ONCD_FILE_PERSONAL)) != 0)

/* What one translation of a network gave. Shared between states, so never changed. */
typedef struct {
    char *digest;        /* of all that went into it; never saved, as that includes passwords */
    char *checksum;      /* of the profiles: equal versions install the same */
    GPtrArray *profiles; /* of OncdProfile, the main one first */
    GPtrArray *files;    /* of OncdFile */
    GPtrArray *findings; /* with paths relative to the entry */
    json_t *written;     /* the network as its file has it, secrets masked */
    json_t *effective;   /* the same after merging and expansion */
    json_t *settings;    /* what the user had chosen, or NULL */
    json_t *published;   /* see oncd_job_publish() */
    json_t *kept;        /* see oncd_job_keep() */
    json_t *clients;     /* those added or enrolled: by fingerprint, their "owner" or "folder" */
    OncSecret *saved;    /* the store's: this version as text, made on first use */
} OncdVersion;

typedef enum {
    ONCD_NETWORK_APPLIED,
    ONCD_NETWORK_WAITING, /* lacks something that may yet come */
    ONCD_NETWORK_STALE,   /* runs on its last good version */
    ONCD_NETWORK_REFUSED,
} OncdNetworkStatus;

typedef struct {
    char *guid;
    char *owner; /* NULL for a network of the whole device */
    OncOrigin origin;
    char *source; /* the name of its file; NULL if that was lost with a damaged state */
    char *name;
    char *type;
    OncdNetworkStatus status;
    char *reason;         /* why it is not applied, or NULL */
    OncdVersion *version; /* what is installed, or NULL */
    OncdBasis basis;      /* of policy: where its last accepted entry is */
    OncdBasis fallback;   /* and the one before, while that is kept as a fallback */
    char *recipe;         /* of an import that depends on the machine: its sealed document */

    /* Each pass copies these two into the next state. Between passes, change them in the present
     * one and call oncd_engine_queue(). */
    json_t *settings; /* what the user chose, as part of a network */
    json_t *notes;    /* each module's own members; "status" holds further members for the status */

    json_t *unedited;          /* the settings before an edit that has yet to be translated */
    gboolean settings_refused; /* the pass that made this state dropped some of the settings */
} OncdNetwork;

typedef struct {
    char *guid;
    char *owner;
    OncOrigin origin;
    char *source;
    char *type;
    char *subject;
    gint64 not_before;
    gint64 not_after;
    char *fingerprint;
    char *anchor; /* the PEM text if it is trusted for the Web, else NULL */
} OncdCertificateRecord;

typedef enum {
    ONCD_SOURCE_APPLIED,
    ONCD_SOURCE_PARTIAL,
    ONCD_SOURCE_REFUSED,
} OncdSourceStatus;

typedef struct {
    char *name;
    char *owner; /* the one user whom it concerns, or NULL */
    OncOrigin origin;
    char *sha256;
    OncdSourceStatus status;
    GPtrArray *findings;
    json_t *global;      /* its last good GlobalNetworkConfiguration, or NULL */
    OncdInput *input;    /* of policy: its last content that could be read, or NULL */
    OncdInput *baseline; /* while a file has a fault: its content before the latest one began */
    json_t *removals; /* the GUIDs that it removes, as sets under "networks" and "certificates" */
} OncdSourceRecord;

typedef struct {
    GPtrArray *sources;              /* of OncdSourceRecord */
    GPtrArray *networks;             /* of OncdNetwork */
    GPtrArray *certificates;         /* of OncdCertificateRecord */
    json_t *global;                  /* the GlobalNetworkConfiguration in force; never NULL */
    json_t *provisioning;            /* see state/provision.h */
    json_t *notes;                   /* each module's own members; copied from state to state */
    json_t *removed;                 /* see oncd_state_note_removal(); not stored */
    GHashTable *by_key;              /* private */
    GHashTable *by_uuid;             /* private */
    GHashTable *certificates_by_key; /* private */
} OncdState;

/* The owner of user policy's networks while nobody has logged in. They install nothing. */
#define ONCD_ANY_USER "*"

OncdVersion *oncd_version_new(void);
OncdVersion *oncd_version_ref(OncdVersion *version);
void oncd_version_unref(OncdVersion *version);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdVersion, oncd_version_unref)

/* The UUID of the main profile, or NULL. Takes NULL. */
const char *oncd_version_main_uuid(const OncdVersion *version);

/* These take `keyfile` and `text`. */
void oncd_version_add_profile(OncdVersion *version, const char *uuid, OncSecret *keyfile);
const OncdFile *oncd_version_add_file(OncdVersion *version, const char *path, OncdFileFlags flags,
                                      OncSecret *text);

OncdNetwork *oncd_network_new(OncOrigin origin, const char *owner, const char *guid);

/* The copy shares only what never changes. */
OncdNetwork *oncd_network_copy(const OncdNetwork *network);
void oncd_network_free(OncdNetwork *network);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdNetwork, oncd_network_free)

void oncd_network_set_status(OncdNetwork *network, OncdNetworkStatus status, const char *reason);

/* Takes a reference. `version` may be NULL. */
void oncd_network_set_version(OncdNetwork *network, OncdVersion *version);

/* Takes a copy. */
void oncd_network_set_settings(OncdNetwork *network, const json_t *settings);

/* A user's copy or an import is retired when policy's `successor` takes its place. It loses its
 * version; the fallback then removes it, or keeps it until the successor has connected. Its note
 * names the successor's key under "by". */
#define ONCD_RETIRED_NOTE "retired"
void oncd_network_retire(OncdNetwork *network, const OncdNetwork *successor);

/* Sets a member of the network's entry in the status, taking `value`; NULL removes it. */
void oncd_network_publish(OncdNetwork *network, const char *key, json_t *value);

OncdCertificateRecord *oncd_certificate_record_copy(const OncdCertificateRecord *record);

/* A hash key for a GUID or a file's name within its owner's scope. `owner` may be NULL. */
char *oncd_owner_key(const char *owner, const char *name);

OncdState *oncd_state_new(void);
void oncd_state_free(OncdState *state);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdState, oncd_state_free)

/* Takes the network, which replaces any with its owner and GUID. */
void oncd_state_add(OncdState *state, OncdNetwork *network);
void oncd_state_remove(OncdState *state, OncdNetwork *network);

/* Takes the record, which replaces any with its owner and GUID. */
void oncd_state_add_certificate(OncdState *state, OncdCertificateRecord *record);
void oncd_state_remove_certificate(OncdState *state, OncdCertificateRecord *record);
OncdCertificateRecord *oncd_state_find_certificate(const OncdState *state, const char *owner,
                                                   const char *guid);

/* Notes, in the order of the files, that one removes the certificates with this GUID or, with a
 * fingerprint, that it has such a certificate again. */
void oncd_state_note_removal(OncdState *state, const char *owner, const char *guid,
                             const char *restored);

/* `owner` is NULL for the device. A user's own files come after those for all users. */
gboolean oncd_state_has_removed(const OncdState *state, const char *owner, const char *guid,
                                const char *fingerprint);

OncdSourceRecord *oncd_state_add_source(OncdState *state, OncOrigin origin, const char *owner,
                                        const char *name);
OncdSourceRecord *oncd_state_find_source(const OncdState *state, OncOrigin origin,
                                         const char *owner, const char *name);

/* The OncdInput that it refers to, each once. */
GPtrArray *oncd_state_list_inputs(const OncdState *state);

/* Makes oncd_state_find_uuid() follow a change of networks' versions. The engine calls it after
 * the amend hooks. */
void oncd_state_index(OncdState *state);

OncdNetwork *oncd_state_find(const OncdState *state, const char *owner, const char *guid);
OncdNetwork *oncd_state_find_key(const OncdState *state, const char *key);
OncdNetwork *oncd_state_find_uuid(const OncdState *state, const char *uuid);

/* Whether it is one user's copy of a network of device policy, with their credentials. */
gboolean oncd_network_is_own_copy(const OncdNetwork *network);

/* "DevicePolicy", "UserPolicy", "Device" or "User". */
const char *oncd_network_source_name(const OncdNetwork *network);
