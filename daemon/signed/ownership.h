/* Who owns this machine, and all that must be remembered to refuse a replay. It has a file of its
 * own, so that it outlives any damage to the saved state. Changes last only once they are saved. */
#pragma once

#include "base/paths.h"
#include "signed/manifest.h"
#include "signed/voucher.h"

#define ONCD_OWNERSHIP_FILE ONCD_STATE_DIR "/owner.json"

typedef struct {
    OncdCertificate *owner; /* NULL if there is none */
    OncdRevocationMode revocation;
    OncdRevocation *enclosed; /* what came with the owner's voucher */
    gint64 latest_usec;       /* a voucher must have been created after this */
    json_t *record;           /* private */
} OncdOwnership;

/* That of a machine which never had an owner. */
OncdOwnership *oncd_ownership_new(void);
void oncd_ownership_free(OncdOwnership *ownership);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdOwnership, oncd_ownership_free)

/* Only a missing file means that there is no owner: any other fault is an error. */
OncdOwnership *oncd_ownership_load(const char *path, GError **error);
gboolean oncd_ownership_save(const OncdOwnership *ownership, const char *path, GError **error);

/* The owner. */

/* For a voucher that has passed every check. Uses up its nonce. */
void oncd_ownership_set_voucher(OncdOwnership *ownership, const OncdVoucher *voucher,
                                const OncdCms *cms, gint64 now);
void oncd_ownership_pin(OncdOwnership *ownership, OncdCertificate *owner, gint64 now);

/* Forgets all but `latest_usec`, so that a voucher left in the policy folder does not undo it. */
void oncd_ownership_clear(OncdOwnership *ownership);

/* Whether this is the voucher that made the owner. */
gboolean oncd_ownership_came_from(const OncdOwnership *ownership, const OncdCms *cms);

/* Nonces. A new one is given in base64, and may push out the oldest. */
char *oncd_ownership_add_nonce(OncdOwnership *ownership);
gboolean oncd_ownership_has_nonce(const OncdOwnership *ownership, GBytes *nonce);

/* Manifests. `path` leads from the signer to the owner. */

/* Whether it is the one last accepted, under the present owner. */
gboolean oncd_ownership_is_in_force(const OncdOwnership *ownership, const OncdManifest *manifest);
gboolean oncd_ownership_check_serial(const OncdOwnership *ownership, const OncdManifest *manifest,
                                     const GPtrArray *path, GError **error);
void oncd_ownership_accept(OncdOwnership *ownership, const OncdManifest *manifest,
                           const GPtrArray *path);

/* Sets the members "owner" and "manifest", to null where there is none. */
void oncd_ownership_describe(const OncdOwnership *ownership, gint64 now, json_t *status);
