/* IPsec, which takes one of four NetworkManager VPN services. */
#pragma once

#include "common/vpn.h"

#define ONCD_STRONGSWAN_SERVICE "org.freedesktop.NetworkManager.strongswan"
#define ONCD_LIBRESWAN_SERVICE "org.freedesktop.NetworkManager.libreswan"
#define ONCD_L2TP_SERVICE "org.freedesktop.NetworkManager.l2tp"

/* For names and secrets that no client limits further. */
#define ONCD_IPSEC_MAX_TEXT 255

/* What could end a value, or start a comment, in ipsec.conf and pppd's options. */
#define ONCD_IPSEC_SEPARATORS " \"'\\#"

gboolean oncd_ikev2_translate(OncdJob *job, OncdNode *network, OncdNode *ipsec);
gboolean oncd_ikev1_translate(OncdJob *job, OncdNode *network, OncdNode *ipsec);
gboolean oncd_l2tp_translate(OncdJob *job, OncdNode *network, OncdNode *ipsec);

gboolean oncd_ikev2_describe(OncdExport *context, NMConnection *profile, json_t *network,
                             GError **error);
gboolean oncd_ikev1_describe(OncdExport *context, NMConnection *profile, json_t *network,
                             GError **error);
gboolean oncd_l2tp_describe(OncdExport *context, NMConnection *profile, json_t *network,
                            GError **error);

gboolean oncd_ipsec_authenticates_by(OncdNode *ipsec, const char *type);

/* Sets two data items to the files of the certificate that `node` selects. */
gboolean oncd_ipsec_apply_client(OncdVpn *vpn, OncdNode *node, const char *certificate_key,
                                 const char *key_key, OncdFileFlags flags);

/* Sets the data item `key` to the server's CA. strongSwan reads only one, so each further root
 * gets a copy of the profile: call this last. */
gboolean oncd_ipsec_apply_authorities(OncdVpn *vpn, OncdNode *ipsec, const GPtrArray *authorities,
                                      const char *key, OncdFileFlags flags);

/* Returns the new IPsec object of `vpn`. */
json_t *oncd_ipsec_describe(json_t *vpn, const char *host, int version, const char *type);
