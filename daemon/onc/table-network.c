/* A network, with its Wi-Fi, Ethernet, IP and proxy settings. */
#include "onc/tables.h"

#define NAME_SERVERS(...) STRING("NameServers", "The addresses of DNS servers.", __VA_ARGS__)
#define SEARCH_DOMAINS(...) STRING("SearchDomains", "Domains to try for short names.", __VA_ARGS__)

#define IP_FIELDS(address_flags, prefix_flags)                                                     \
    STRING("Type", "The address family.", .values = ONE_OF("IPv4", "IPv6"), .fallback = "IPv4"),   \
        STRING("IPAddress", "The address, without a prefix length.", .flags = (address_flags)),    \
        INTEGER("RoutingPrefix", 1, 128, "The prefix length.", .flags = (prefix_flags)),           \
        STRING("Gateway", "The address of the default router."), NAME_SERVERS(.flags = ARRAY),     \
        SEARCH_DOMAINS(.flags = ARRAY),                                                            \
        STRING("IncludedRoutes", "CIDR blocks to reach through this network.", .flags = ARRAY),    \
        STRING("ExcludedRoutes", "CIDR blocks to keep off this network.", .flags = ARRAY),         \
        INTEGER("MTU", 0, G_MAXINT32, "The largest packet in bytes; 0 is automatic."),             \
        STATE("WebProxyAutoDiscoveryUrl", STRING)

/* Whether an address is needed depends on the network's IPAddressConfigType: see the rules. */
static const OncField ip_fields[] = {RECOMMENDED, IP_FIELDS(0, LAX), {0}};
static const OncType ip_type = {"IPConfig", ip_fields};

static const OncField older_ip_fields[] = {IP_FIELDS(REQUIRED, REQUIRED), {0}};
const OncType onc_type_older_ip = {"OlderIPConfig", older_ip_fields};

static const OncField location_fields[] = {
    RECOMMENDED,
    STRING("Host", "The proxy's name or address.", .flags = REQUIRED),
    INTEGER("Port", 0, 65535, "The proxy's port.", .flags = REQUIRED),
    {0},
};
static const OncType location_type = {"ProxyLocation", location_fields};

static const OncField manual_fields[] = {
    RECOMMENDED,
    OBJECT("HTTPProxy", location_type, "The proxy for http URLs."),
    OBJECT("SecureHTTPProxy", location_type, "The proxy for https URLs."),
    OBJECT("FTPProxy", location_type, "The proxy for ftp URLs."),
    OBJECT("SOCKS", location_type, "The SOCKS proxy for everything else."),
    {0},
};
static const OncType manual_type = {"ManualProxySettings", manual_fields};

static const OncField proxy_fields[] = {
    RECOMMENDED,
    STRING("Type", "How proxies are found.", .flags = REQUIRED,
           .values = ONE_OF("Direct", "Manual", "PAC", "WPAD")),
    OBJECT("Manual", manual_type, "A proxy for each scheme.", .flags = REQUIRED,
           WHEN("Type", "Manual")),
    STRING("ExcludeDomains", "Hosts and domains to reach without a proxy.", .flags = ARRAY,
           WHEN("Type", "Manual")),
    STRING("PAC", "The URL of the script that picks proxies.", .flags = REQUIRED,
           WHEN("Type", "PAC")),
    {0},
};
static const OncType proxy_type = {"ProxySettings", proxy_fields};

#define MAC_ADDRESS_MODE                                                                           \
    STRING("MACAddressRandomizationMode",                                                          \
           "Use the adapter's own MAC address, a random one that stays the same for this "         \
           "network, or a new one for each connection.",                                           \
           .flags = EXTENSION, .values = ONE_OF("Hardware", "Automatic", "PerConnection"))

static const OncField ethernet_fields[] = {
    RECOMMENDED,
    STRING("Authentication", "Whether the port asks for 802.1X.", .flags = GUARD,
           .values = ONE_OF("None", "8021X")),
    OBJECT("EAP", onc_type_eap, "The 802.1X settings.", .flags = REQUIRED | GUARD,
           WHEN("Authentication", "8021X")),
    MAC_ADDRESS_MODE,
    {0},
};
const OncType onc_type_ethernet = {"Ethernet", ethernet_fields};

#define WITH_PASSPHRASE "WEP-PSK", "WPA-PSK", "WPA2", "WPA2-WPA3", "WPA3"
#define WITH_EAP                                                                                   \
    "WEP-8021X", "WPA-EAP", "WPA2-Enterprise", "WPA2-WPA3-Enterprise", "WPA3-Enterprise",          \
        "WPA3-Enterprise_192"

static const OncField wifi_fields[] = {
    RECOMMENDED,
    STRING("SSID", "The name that access points announce: 1 to 32 bytes."),
    STRING("HexSSID", "The SSID in hexadecimal, for one that is not UTF-8."),
    BOOLEAN("HiddenSSID", "Access points do not announce the SSID.", .fallback = "false"),
    STRING("Security", "How the link is protected.", .flags = REQUIRED,
           .values = ONE_OF("None", WITH_PASSPHRASE, WITH_EAP)),
    STRING("Passphrase", "The shared passphrase or key.", .flags = REQUIRED | SECRET,
           WHEN("Security", WITH_PASSPHRASE)),
    OBJECT("EAP", onc_type_eap, "The 802.1X settings.", .flags = REQUIRED | GUARD,
           WHEN("Security", WITH_EAP)),
    AUTO_CONNECT,
    STRING("BSSIDAllowlist", "The only access points that may be used.", .flags = ARRAY),
    STRING("BSSIDRequested", "The one access point to use."),
    MAC_ADDRESS_MODE,
    BOOLEAN("AllowGatewayARPPolling", "Watch the gateway with ARP.", .flags = DEPRECATED,
            .fallback = "true"),
    STATE("SignalStrength", INTEGER),
    STATE("TetheringState", STRING),
    {0},
};
const OncType onc_type_wifi = {"WiFi", wifi_fields};

static const OncField tether_fields[] = {
    STATE("BatteryPercentage", INTEGER),
    STATE("Carrier", STRING),
    STATE("HasConnectedToHost", BOOLEAN),
    STATE("SignalStrength", INTEGER),
    {0},
};
static const OncType tether_type = {"Tether", tether_fields};

#define UNLESS_REMOVED WHEN("Remove", "false")

static const OncField network_fields[] = {
    RECOMMENDED,
    STRING("GUID", "Identifies the network from one version of the file to the next.",
           .maximum = ONC_MAX_NAME_SIZE, .flags = REQUIRED | NOT_EMPTY | FIXED),
    BOOLEAN("Remove", "Remove the network that was imported with this GUID.", .flags = FIXED,
            .fallback = "false"),
    STRING("Name", "The name that users see.", .maximum = ONC_MAX_NAME_SIZE, .flags = REQUIRED,
           UNLESS_REMOVED),
    STRING("Type", "The kind of network.", .flags = REQUIRED | FIXED,
           .values = ONE_OF("Cellular", "Ethernet", "Tether", "VPN", "WiFi"), UNLESS_REMOVED),
    OBJECT("Cellular", onc_type_cellular, "Mobile broadband settings.", .flags = REQUIRED,
           WHEN("Type", "Cellular")),
    OBJECT("Ethernet", onc_type_ethernet, "Wired settings.", .flags = REQUIRED,
           WHEN("Type", "Ethernet")),
    OBJECT("Tether", tether_type, "The state of a phone's hotspot.", .flags = REQUIRED,
           WHEN("Type", "Tether")),
    OBJECT("VPN", onc_type_vpn, "VPN settings.", .flags = REQUIRED, WHEN("Type", "VPN")),
    OBJECT("WiFi", onc_type_wifi, "Wi-Fi settings.", .flags = REQUIRED, WHEN("Type", "WiFi")),
    STRING("IPAddressConfigType", "Static takes the address from StaticIPConfig.",
           .values = ONE_OF("DHCP", "Static"), .fallback = "DHCP", UNLESS_REMOVED),
    STRING("NameServersConfigType", "Static takes the DNS servers from StaticIPConfig.",
           .values = ONE_OF("DHCP", "Static"), .fallback = "DHCP", UNLESS_REMOVED),
    OBJECT("StaticIPConfig", ip_type, "Address, DNS, routes and MTU.", UNLESS_REMOVED),
    OBJECT("IPConfigs", onc_type_older_ip, "Static addresses, in the format's older form.",
           .flags = ARRAY | DEPRECATED, UNLESS_REMOVED),
    NAME_SERVERS(.flags = ARRAY | DEPRECATED, UNLESS_REMOVED),
    SEARCH_DOMAINS(.flags = ARRAY | DEPRECATED, UNLESS_REMOVED),
    OBJECT("ProxySettings", proxy_type, "The web proxy for this network.", UNLESS_REMOVED),
    BOOLEAN("Metered", "Traffic costs money. Detected if absent.", .fallback = "false",
            UNLESS_REMOVED),
    INTEGER("Priority", G_MININT32, G_MAXINT32, "A higher number is preferred.", UNLESS_REMOVED),
    STRING("CheckCaptivePortal", "Whether to look for a sign-in page.",
           .values = ONE_OF("False", "True", "HTTPOnly"), .fallback = "False", UNLESS_REMOVED),
    STATE("Connectable", BOOLEAN),
    STATE("ConnectionState", STRING),
    STATE("ErrorState", STRING),
    STATE("MacAddress", STRING),
    STATE("RestrictedConnectivity", BOOLEAN),
    STATE_OBJECT("SavedIPConfig", 0),
    STATE("Source", STRING),
    STATE("TrafficCounterResetTime", NUMBER),
    {0},
};
OncType onc_type_network = {"NetworkConfiguration", network_fields};
