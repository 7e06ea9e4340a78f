/* The kinds of network that exist only on ChromeOS. Each is refused with the reason. */
#include <glib/gi18n-lib.h>

#include "oncd-plugin.h"

static gboolean
translate(OncdJob *job, OncdNode *network)
{
    OncdNode *vpn = oncd_node_object(network, "VPN");

    if (!vpn)
        return oncd_node_refuse(network, "Type", "unsupported",
                                _("Tether is ChromeOS's Instant Tethering, which needs Google's "
                                  "services; configure the phone's hotspot as a WiFi network"));
    if (g_strcmp0(oncd_node_string(vpn, "Type"), "ARCVPN") == 0)
        return oncd_node_refuse(vpn, "Type", "unsupported",
                                _("an ARCVPN is run by an Android app inside ChromeOS, which Linux "
                                  "does not have; use OpenVPN, IPsec or WireGuard"));
    return oncd_node_refuse(vpn, "Type", "unsupported",
                            _("a ThirdPartyVPN is run by a Chrome extension through an interface "
                              "that only ChromeOS has; install the vendor's Linux client"));
}

const OncdPlugin oncd_plugin = {
    .version = ONCD_PLUGIN_VERSION,
    .name = "unsupported",
    .types = (const char *const[]){"Tether", "VPN/ARCVPN", "VPN/ThirdPartyVPN", NULL},
    .translate = translate,
};
