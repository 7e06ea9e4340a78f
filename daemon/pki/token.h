/* Client certificates in PKCS#11 tokens. */
#pragma once

#include "base/base.h"

/* What the tokens that p11-kit knows show without a PIN, as an array of objects:
 *   uri, key_uri   of the certificate, and of the key with the same id
 *   id, label      the id in lower-case hexadecimal
 *   needs_pin
 *   pem            the certificate, then those of its issuers that the token holds
 * This loads the tokens' modules, which may hang or crash: the daemon leaves it to a child. */
json_t *oncd_tokens_list(void);

/* Whether `uri` has each attribute of `pattern`. Both are pkcs11: URIs. */
gboolean oncd_token_uri_matches(const char *uri, const char *pattern);
