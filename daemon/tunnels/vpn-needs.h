/* What installed VPNs need from a running daemon, because NetworkManager does not do it. */
#pragma once

#include "common/vpn.h"
#include "state/state.h"

gboolean oncd_vpn_needs_autoconnect(const OncdNetwork *network);

/* Whether the daemon must act when the tunnel comes up. */
gboolean oncd_vpn_needs_watching(const OncdNetwork *network);

/* Whether its server could never be found if lookups had to use the tunnel. */
gboolean oncd_vpn_needs_outside_names(const OncdNetwork *network);

/* What the plugin declared with oncd_vpn_declare(). The interface may be NULL. */
OncdRouting oncd_vpn_routing(const OncdNetwork *network);
const char *oncd_vpn_interface(const OncdNetwork *network);

/* The blocks of IncludedRoutes or ExcludedRoutes, as a list of masked prefixes. */
GArray *oncd_vpn_list_routes(const OncdNetwork *network, const char *field);

/* Appends the blocks of a JSON array, which may be NULL. */
void oncd_vpn_append_blocks(GArray *blocks, const json_t *list);
