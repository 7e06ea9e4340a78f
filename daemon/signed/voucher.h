/* RFC 8366 vouchers: a manufacturer's signed statement of who owns a device. */
#pragma once

#include "signed/cms.h"

/* How far the manufacturer's clock may be ahead, in seconds. */
#define ONCD_VOUCHER_CLOCK_SKEW 300

typedef struct {
    gint64 created_usec; /* in microseconds, as it puts vouchers in order */
    gint64 expires_on;   /* G_MAXINT64 if absent */
    char *assertion;
    char *serial_number;
    GBytes *idevid_issuer; /* NULL if absent, like the nonce */
    GBytes *nonce;
    OncdCertificate *pinned;
    OncdRevocationMode revocation;
} OncdVoucher;

/* The members of the voucher that `cms` carries, unchecked. */
json_t *oncd_voucher_read_fields(const OncdCms *cms, GError **error);

/* Checks the members against the data model. Unknown ones are extensions, and are ignored. */
OncdVoucher *oncd_voucher_from_fields(const json_t *fields, GError **error);

/* Both of the above. The signature is left to oncd_cms_verify(). */
OncdVoucher *oncd_voucher_read(const OncdCms *cms, GError **error);

void oncd_voucher_free(OncdVoucher *voucher);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdVoucher, oncd_voucher_free)

gboolean oncd_voucher_is_assertion(const char *text);

gboolean oncd_voucher_check_dates(const OncdVoucher *voucher, gint64 now, GError **error);

/* Checks that the voucher is for this device. Both may be NULL if the device has none. */
gboolean oncd_voucher_check_device(const OncdVoucher *voucher, const char *serial_number,
                                   const OncdCertificate *idevid, GError **error);
