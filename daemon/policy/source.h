/* The policy files, read into memory. */
#pragma once

#include "state/state.h"
#include "system/machine.h"

typedef struct {
    char *name; /* "office.onc", "user-policy.d/all.onc" or "user-policy.d/ann/vpn.onc" */
    char *path; /* below /etc/oncd: "policy.d/office.onc" */
    OncOrigin origin;
    char *owner;           /* the one user whom it concerns, or NULL */
    GBytes *bytes;         /* NULL if it could not be read, and once it is parsed */
    char *sha256;          /* of the bytes, or NULL */
    OncDocument *document; /* NULL until it is parsed; refused if it could not be read */
    OncdInput *input;      /* of a policy file that is parsed and not refused; else NULL */
    gboolean is_exposed;   /* users other than root can read the file */
    char *conditions;      /* private */
} OncdSource;

OncdSource *oncd_source_new(const char *name, OncOrigin origin, const char *owner);
void oncd_source_free(OncdSource *source);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdSource, oncd_source_free)

/* Reads each policy file, device policy first, in name order. A folder that cannot be used gives a
 * refused source whose name ends with a slash. What is passed over gets a finding in `strays`. */
GPtrArray *oncd_sources_read(const OncdMachine *machine, GPtrArray *strays);

/* A source for bytes that were read elsewhere, or for the error that kept them from being read. */
void oncd_source_fill(OncdSource *source, GBytes *bytes, const GError *error);

/* A source that is refused with this finding, so that what it gave before stays in force. */
OncdSource *oncd_source_new_held(const char *name, OncOrigin origin, const char *owner,
                                 const char *code, const char *message);

/* The passphrases of encrypted policy. Those that cannot be used get a finding. Free with
 * g_ptr_array_unref(); the array ends with NULL. */
GPtrArray *oncd_passphrases_read(const OncdMachine *machine, GPtrArray *findings);

/* Gives each source its document and its input, which takes over the bytes. An unchanged file
 * keeps those that it has in `earlier`, which may be NULL. */
void oncd_sources_parse(const OncdMachine *machine, GPtrArray *sources, const GPtrArray *earlier);

/* Opens the stored inputs that `state` refers to. `sources` are parsed, and save that work for
 * files that have not changed. */
void oncd_inputs_open(const OncdMachine *machine, const OncdState *state, const GPtrArray *sources);

/* Once inputs are stored, their bytes need not stay in memory. */
void oncd_inputs_drop_bytes(const OncdState *state);

/* Whether something installed from the file `name` came from this source or this refused folder.
 * With `name` lost (NULL), any source may have been it. */
gboolean oncd_source_covers(const OncdSource *source, const char *name);

/* The owner of what it gives: NULL for the device, and ONCD_ANY_USER for policy for every user. */
const char *oncd_source_scope(const OncdSource *source);

/* Whether this policy is for the user or, with NULL, for the device. */
gboolean oncd_source_concerns(const OncdSource *source, const char *owner);
