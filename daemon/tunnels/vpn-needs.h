/* What installed VPNs need from a running daemon, because NetworkManager does not do it. */
#pragma once

#include "policy/state.h"

gboolean oncd_vpn_needs_autoconnect(const OncdNetwork *network);

/* Whether it is an OpenVPN network that takes the default route which its server may push. */
gboolean oncd_vpn_takes_pushed_default(const OncdNetwork *network);

/* The blocks of IncludedRoutes or ExcludedRoutes, as a list of masked prefixes. */
GArray *oncd_vpn_list_routes(const OncdNetwork *network, const char *field);

/* The VPN service that tells of such a network's pushed routes; NULL if none of them matter. */
const char *oncd_vpn_pushing_service(const OncdNetwork *network);
