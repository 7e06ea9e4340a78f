/* Finding in the daemon's status the network that a user names. */
#pragma once

#include "base/base.h"

typedef enum {
    ONCCTL_LOOKUP_NETWORK,
    ONCCTL_LOOKUP_IMPORT, /* certificates too; of networks with one name, imports come first */
} OncctlLookup;

/* The entry of the status that has this GUID, or else this name or profile UUID. It is the one that
 * the daemon takes when it is given the entry's GUID. */
json_t *oncctl_lookup(const char *wanted, OncctlLookup what, GError **error);

/* Its GUID. For a caller who may not read the status, that is `wanted` itself. */
char *oncctl_lookup_guid(const char *wanted, OncctlLookup what, GError **error);
