/* IPsec, which takes one of three NetworkManager VPN services. */
#pragma once

#include "common/vpn.h"

#define ONCD_STRONGSWAN_SERVICE "org.freedesktop.NetworkManager.strongswan"
#define ONCD_L2TP_SERVICE "org.freedesktop.NetworkManager.l2tp"

/* For names and secrets that no client limits further. */
#define ONCD_IPSEC_MAX_TEXT 255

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

/* Warns if strongSwan is installed without this plugin of its own, which Debian has in `package`.
 */
void oncd_ipsec_need_plugin(OncdVpn *vpn, OncdNode *node, const char *key, const char *plugin,
                            const char *package);

/* Proposals. `field` is IKEProposals or ESPProposals. */

/* The field's list, which may be empty; NULL, with the network refused, if an item is malformed. */
const char *const *oncd_ipsec_read_proposals(OncdNode *ipsec, const char *field);

/* Whether one of the proposals has a word that the regular expression `words` matches. */
gboolean oncd_ipsec_proposes(const char *const *proposals, const char *words);

/* Sets the field from a client's list, which may be NULL. */
void oncd_ipsec_describe_proposals(OncdExport *context, const char *list, json_t *ipsec,
                                   const char *field);

/* Returns the new IPsec object of `vpn`. */
json_t *oncd_ipsec_describe(json_t *vpn, const char *host, int version, const char *type);

extern const OncdLogSign oncd_ipsec_log_signs[];
