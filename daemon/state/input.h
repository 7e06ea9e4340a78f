/* The content that a policy file had when it was accepted. It is stored, sealed, for as long as the
 * state refers to it. A stale entry, a file that cannot be read and a fallback all go back to one.
 */
#pragma once

#include "onc/document.h"

#define ONCD_INPUT_PREFIX "input-"

/* Shared between states. */
typedef struct {
    char *sha256;
    OncOrigin origin;
    OncDocument *document; /* NULL until it is opened; refused if it could not be */
    GBytes *bytes;         /* until it is stored */
    char *conditions;      /* the day and the passphrases when it was read from disk */
    GHashTable *networks;  /* private */
} OncdInput;

/* NULL unless `sha256` is a hash. */
OncdInput *oncd_input_new(const char *sha256, OncOrigin origin);
void oncd_input_unref(OncdInput *input);

/* Takes a reference to `input`, which may be NULL, and drops what `slot` held. */
void oncd_input_set(OncdInput **slot, OncdInput *input);

/* Whether they have the same content. Either may be NULL. */
gboolean oncd_input_equal(const OncdInput *a, const OncdInput *b);

/* Without the machine's root. */
char *oncd_input_path(const OncdInput *input);

/* NULL if `input` is NULL or not open, or has no network entry with this GUID. */
const OncEntry *oncd_input_entry(OncdInput *input, const char *guid);

/* Lets go of the document, so that it is opened again. */
void oncd_input_close(OncdInput *input);

/* The inputs that a version was translated from. Either may be NULL. */
typedef struct {
    OncdInput *own;
    OncdInput *device; /* of the device's entry that user policy's was merged with */
} OncdBasis;

/* Likewise; `basis` may be NULL. */
void oncd_basis_set(OncdBasis *slot, const OncdBasis *basis);
