/* OpenVPN, through NetworkManager-openvpn. That service refuses keys that it does not know, so
 * only keys of its version 1.10 are written. */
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

/* The CAs and all further checks of the server. */
gboolean oncd_openvpn_apply_checks(OncdVpn *vpn, OncdNode *openvpn);

gboolean oncd_openvpn_describe(OncdExport *context, NMConnection *profile, json_t *network,
                               GError **error);

extern const OncdLogSign oncd_openvpn_log_signs[];
