/* Deciding whether a voucher makes this machine's owner. */
#pragma once

#include "signed/ownership.h"
#include "system/machine.h"

#define ONCD_VOUCHER_ANCHOR_DIR ONCD_CONFIG_DIR "/voucher-anchors.d"
#define ONCD_REVOCATION_DIR ONCD_CONFIG_DIR "/crls.d"
#define ONCD_ENROLLMENT_GROUP "Enrollment"

/* Whether vouchers are turned on, which they are by any file among the anchors. */
gboolean oncd_enroll_is_configured(const OncdMachine *machine);

/* The revocation lists on this machine, and `enclosed`. */
OncdRevocation *oncd_enroll_read_revocation(const OncdMachine *machine,
                                            const OncdRevocation *enclosed, GError **error);

/* Makes every check, then changes `ownership` without saving it. An old voucher is refused only if
 * there is an owner for it to replace. */
gboolean oncd_enroll(const OncdMachine *machine, OncdOwnership *ownership, const OncdCms *cms,
                     const OncdVoucher *voucher, GError **error);
