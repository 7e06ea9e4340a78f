/* OpenVPN, through NetworkManager-openvpn. That service refuses keys that it does not know, so
 * a key that its version 1.10 lacks is written only where the service is known to have it. */
#pragma once

#include "common/vpn.h"

/* The service has no mode without any client authentication. A server that wants none ignores
 * this user name and password. */
#define ONCD_OPENVPN_NOBODY "oncd-no-authentication"

/* User data on a profile whose never-default does not stand for IgnoreDefaultRoute. */
#define ONCD_OPENVPN_FOLLOWS_SERVER "oncd.default-route-if-pushed"

/* OpenVPN cuts a longer parameter. */
#define ONCD_OPENVPN_MAX_PARAMETER 255

typedef struct {
    const char *field; /* CompressionAlgorithm or CompLZO */
    const char *onc;
    const char *key;
    const char *value;
} OncdOpenvpnCompression;

/* Ends with a NULL field. */
extern const OncdOpenvpnCompression oncd_openvpn_compressions[];

/* The field as the file has it. The specification's defaults for ciphers and compression are
 * those of OpenVPN 2.3, and would keep a current server from connecting. */
const char *oncd_openvpn_given(OncdNode *node, const char *key);

/* The servers, and the proxy on the way to them. */
gboolean oncd_openvpn_apply_remotes(OncdVpn *vpn, OncdNode *openvpn);
void oncd_openvpn_describe_remotes(NMConnection *profile, json_t *vpn, json_t *openvpn);

/* The hash and the ciphers. */
gboolean oncd_openvpn_apply_algorithms(OncdVpn *vpn, OncdNode *openvpn);
void oncd_openvpn_describe_ciphers(NMConnection *profile, json_t *openvpn);

/* The key for tls-auth, tls-crypt or tls-crypt-v2. */
gboolean oncd_openvpn_apply_key(OncdVpn *vpn, OncdNode *openvpn);
gboolean oncd_openvpn_describe_key(OncdExport *context, NMConnection *profile, json_t *openvpn,
                                   GError **error);

/* The CAs and all further checks of the server. */
gboolean oncd_openvpn_apply_checks(OncdVpn *vpn, OncdNode *openvpn);

gboolean oncd_openvpn_describe(OncdExport *context, NMConnection *profile, json_t *network,
                               GError **error);

extern const OncdLogSign oncd_openvpn_log_signs[];
