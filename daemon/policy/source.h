/* The policy files, read into memory. */
#pragma once

#include "onc/document.h"
#include "policy/machine.h"

typedef struct {
    char *name; /* "office.onc", "user-policy.d/all.onc" or "user-policy.d/ann/vpn.onc" */
    char *path; /* below /etc/oncd: "policy.d/office.onc" */
    OncOrigin origin;
    char *owner;           /* the one user whom it concerns, or NULL */
    GBytes *bytes;         /* NULL if it could not be read, and once it is parsed */
    char *sha256;          /* of the bytes, or NULL */
    OncDocument *document; /* NULL until it is parsed; refused if it could not be read */
} OncdSource;

OncdSource *oncd_source_new(const char *name, OncOrigin origin, const char *owner);
void oncd_source_free(OncdSource *source);

/* Reads each policy file, device policy first, in name order. A folder that cannot be used gives a
 * refused source whose name ends with a slash. */
GPtrArray *oncd_sources_read(const OncdMachine *machine);
