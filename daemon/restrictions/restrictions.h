/* The fields of GlobalNetworkConfiguration that restrict connecting. */
#pragma once

#include <glib.h>

/* Whether a VPN would be ended as soon as it started. A pass follows when this turns FALSE. */
gboolean oncd_restrictions_forbid_vpn(void);
