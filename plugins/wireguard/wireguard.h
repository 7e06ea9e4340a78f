/* WireGuard, which NetworkManager runs itself. */
#pragma once

#include "common/vpn.h"

/* Whether the text is 32 bytes in base64, the form of every WireGuard key. */
gboolean oncd_wireguard_is_key(const char *text);

/* Each gives NULL if GnuTLS fails. */
OncSecret *oncd_wireguard_generate_key(void);
char *oncd_wireguard_public_key(const char *private_key);

gboolean oncd_wireguard_describe(OncdExport *context, NMConnection *profile, json_t *network,
                                 GError **error);
