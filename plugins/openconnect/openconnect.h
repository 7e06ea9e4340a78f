/* OpenConnect, through NetworkManager-openconnect. That service only carries a session. The login
 * is made by the secret agent of whoever connects: the desktop's dialog, or "nmcli --ask". The
 * agent checks the server, and hands the service a cookie and the server's fingerprint. */
#pragma once

#include "common/vpn.h"

#define ONCD_OPENCONNECT_SERVICE "org.freedesktop.NetworkManager.openconnect"
#define ONCD_OPENCONNECT_PORT 443

typedef struct {
    const char *name;  /* in ONC */
    const char *value; /* in the profile */

    /* The secrets from which the dialog fills in its form; NULL where their names are unknown. */
    const char *username;
    const char *group;
} OncdOpenconnectProtocol;

/* Ends with a NULL name. The first is the default. */
extern const OncdOpenconnectProtocol oncd_openconnect_protocols[];

extern const OncType oncd_openconnect_schema;

gboolean oncd_openconnect_describe(OncdExport *context, NMConnection *profile, json_t *network,
                                   GError **error);
