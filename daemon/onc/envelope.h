/* EncryptedConfiguration. */
#pragma once

#include "base/finding.h"

#define ONC_MAX_ROUNDS 2000000        /* of key stretching, in one envelope or one PKCS#12 */
#define ONC_MAX_TOTAL_ROUNDS 12000000 /* in all the PKCS#12 of one file */

/* The specification asks for the first at least, and Chromium opens the second at most. */
#define ONC_PORTABLE_ROUNDS_MIN 20000
#define ONC_PORTABLE_ROUNDS_MAX 500000

/* Whether the root of a file is meant as an envelope, however faulty. */
gboolean onc_envelope_detect(const json_t *root);

/* The repaired envelope, or NULL with an error among the findings. */
json_t *onc_envelope_check(const json_t *envelope, GPtrArray *findings);

json_t *onc_envelope_seal(GBytes *plaintext, const char *passphrase, guint rounds, GError **error);

/* Checks the HMAC, then decrypts. A wrong passphrase is ONC_ERROR_PASSPHRASE. */
GBytes *onc_envelope_open(const json_t *envelope, const char *passphrase, GError **error);
