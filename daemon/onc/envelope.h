/* EncryptedConfiguration. */
#pragma once

#include "onc/finding.h"

json_t *onc_envelope_seal(GBytes *plaintext, const char *passphrase, guint rounds, GError **error);

/* Checks the HMAC, then decrypts. A wrong passphrase is ONC_ERROR_PASSPHRASE. */
GBytes *onc_envelope_open(const json_t *envelope, const char *passphrase, GError **error);
