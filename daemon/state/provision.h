/* The provisioning profiles in force. A state's `provisioning` has a record for each owner and Id,
 * under the name of the folder that holds its keys:
 *   id, owner, origin, file
 *   profile       its last accepted entry, without the Challenge; absent if it never had one
 *   authorities   the PEM text of its CARefs
 *   challenge     sealed, as {"text"}
 *   standalone    of an import: its file had no networks, with which it would go
 * Each pass works these out anew:
 *   request       the profile with its placeholders expanded and its defaults filled in
 *   recipe        a digest of all that calls for a new certificate when it changes
 *   reason        why there is no request
 *   needs_file    a VPN uses it, and cannot use a key in the TPM */
#pragma once

#include "pki/store.h"
#include "state/state.h"
#include "system/machine.h"

/* `owner` is NULL for the device. */
char *oncd_provision_folder(const char *owner, const char *id);

/* NULL if there is none, or no state. */
json_t *oncd_provision_find(const OncdState *state, const char *owner, const char *id);

gboolean oncd_provision_is_import(const json_t *record);

/* The enrolled client with this fingerprint, or NULL. */
const OncdStoredClient *oncd_provision_find_client(const OncdMachine *machine,
                                                   const char *fingerprint);

/* Whether a version, which may be NULL, has a certificate from this folder or, with NULL, any. */
gboolean oncd_version_is_enrolled(const OncdVersion *version, const char *folder);

/* Whether none of a version's `clients`, which may be NULL, has been removed or withdrawn. */
gboolean oncd_clients_remain(const OncdMachine *machine, const OncdState *state,
                             const json_t *clients);
