/* An nftables table, "inet oncd", that rejects name lookups outside the tunnels. Routes cannot do
 * that: a name server on the local link is always within reach, and systemd-resolved binds its
 * sockets to the link. The kernel removes the table when its socket is closed, so that it never
 * outlasts the daemon. */
#pragma once

#include <glib.h>

/* Opens `*fd` if it is -1, and replaces the rules. Lookups may still use `interfaces` (indexes, as
 * guint), and any packet may go to `servers` (as OncdPrefix), since a VPN can run on port 53. */
gboolean oncd_lookup_filter_set(int *fd, const GArray *interfaces, const GArray *servers,
                                GError **error);

void oncd_lookup_filter_lift(int *fd);
