/* A network, with its Wi-Fi, Ethernet, IP and proxy settings. */
#include "onc/tables.h"

/* The formatter would run the words of a field together. */
/* clang-format off */

#define NAME_SERVERS(...) STRING("NameServers", "The addresses of DNS servers."                    \
           LABEL("DNS servers"),                                                                   \
           __VA_ARGS__)
#define SEARCH_DOMAINS(...) STRING("SearchDomains", "Domains to try for short names."              \
           LABEL("Search domains")                                                                 \
           HELP("Domains to try for short names."),                                                \
           __VA_ARGS__)

#define IP_FIELDS(address_flags, prefix_flags)                                                     \
    STRING("Type", "The address family."                                                           \
           LABEL("Address family"),                                                                \
           .values = ONE_OF("IPv4", "IPv6"), .fallback = "IPv4"),                                  \
        STRING("IPAddress", "The address, without a prefix length."                                \
               LABEL("IP address")                                                                 \
               HELP("Without a prefix length."),                                                   \
               .flags = (address_flags)),                                                          \
        INTEGER("RoutingPrefix", 1, 128, "The prefix length."                                      \
                LABEL("Prefix length")                                                             \
                HELP("24 stands for the netmask 255.255.255.0."),                                  \
                .flags = (prefix_flags)),                                                          \
        STRING("Gateway", "The address of the default router."                                     \
               LABEL("Gateway")                                                                    \
               HELP("The address of the default router.")), NAME_SERVERS(.flags = ARRAY),          \
        SEARCH_DOMAINS(.flags = ARRAY),                                                            \
        STRING("IncludedRoutes", "CIDR blocks to reach through this network."                      \
               LABEL("Included routes")                                                            \
               HELP("Blocks such as 10.0.0.0/8 to reach through this network."),                   \
               .flags = ARRAY),                                                                    \
        STRING("ExcludedRoutes", "CIDR blocks to keep off this network."                           \
               LABEL("Excluded routes")                                                            \
               HELP("Blocks to keep off this network."),                                           \
               .flags = ARRAY),                                                                    \
        INTEGER("MTU", 0, G_MAXINT32, "The largest packet in bytes; 0 is automatic."               \
                LABEL("Largest packet (MTU)")                                                      \
                HELP("In bytes; 0 is automatic.")),                                                \
        STATE("WebProxyAutoDiscoveryUrl", STRING)

/* Whether an address is needed depends on the network's IPAddressConfigType: see the rules. */
static const OncField ip_fields[] = {RECOMMENDED, IP_FIELDS(0, LAX), {0}};
static const OncType ip_type = {"IPConfig", ip_fields};

static const OncField older_ip_fields[] = {IP_FIELDS(REQUIRED, REQUIRED), {0}};
const OncType onc_type_older_ip = {"OlderIPConfig", older_ip_fields};

static const OncField location_fields[] = {
    RECOMMENDED,
    STRING("Host", "The proxy's name or address."
           LABEL("Server")
           HELP("Its name or address."),
           .flags = BASIC | REQUIRED),
    INTEGER("Port", 0, 65535, "The proxy's port."
            LABEL("Port"),
            .flags = BASIC | REQUIRED),
    {0},
};
static const OncType location_type = {"ProxyLocation", location_fields};

static const OncField manual_fields[] = {
    RECOMMENDED,
    OBJECT("HTTPProxy", location_type, "The proxy for http URLs."
           LABEL("HTTP proxy")),
    OBJECT("SecureHTTPProxy", location_type, "The proxy for https URLs."
           LABEL("HTTPS proxy")),
    OBJECT("FTPProxy", location_type, "The proxy for ftp URLs."
           LABEL("FTP proxy")),
    OBJECT("SOCKS", location_type, "The SOCKS proxy for everything else."
           LABEL("SOCKS proxy")),
    {0},
};
static const OncType manual_type = {"ManualProxySettings", manual_fields};

static const OncField proxy_fields[] = {
    RECOMMENDED,
    STRING("Type", "How proxies are found."
           LABEL("Proxy method")
           CHOICE("Direct", "No proxy")
           CHOICE("Manual", "Manual")
           CHOICE("PAC", "Script (PAC)")
           CHOICE("WPAD", "Detect automatically"),
           .flags = REQUIRED, .values = ONE_OF("Direct", "Manual", "PAC", "WPAD")),
    OBJECT("Manual", manual_type, "A proxy for each scheme."
           LABEL("Proxy servers"),
           .flags = REQUIRED, WHEN("Type", "Manual")),
    STRING("ExcludeDomains", "Hosts and domains to reach without a proxy."
           LABEL("Bypass the proxy for")
           HELP("Hosts and domains to reach directly."),
           .flags = ARRAY, WHEN("Type", "Manual")),
    STRING("PAC", "The URL of the script that picks proxies."
           LABEL("Address of the script"),
           .flags = REQUIRED, WHEN("Type", "PAC")),
    {0},
};
static const OncType proxy_type = {"ProxySettings", proxy_fields};

#define MAC_ADDRESS_MODE                                                                           \
    STRING("MACAddressRandomizationMode",                                                          \
           "Use the adapter's own MAC address, a random one that stays the same for this "         \
           "network, or a new one for each connection."                                            \
           LABEL("MAC address")                                                                    \
           CHOICE("Hardware", "The adapter's own")                                                 \
           CHOICE("Automatic", "Random, but stable")                                               \
           CHOICE("PerConnection", "New for each connection"),                                     \
           .flags = EXTENSION, .values = ONE_OF("Hardware", "Automatic", "PerConnection"))

static const OncField ethernet_fields[] = {
    RECOMMENDED,
    STRING("Authentication", "Whether the port asks for 802.1X."
           LABEL("Security")
           CHOICE("None", "None")
           CHOICE("8021X", "802.1X"),
           .flags = BASIC | GUARD, .values = ONE_OF("None", "8021X")),
    OBJECT("EAP", onc_type_eap, "The 802.1X settings."
           LABEL("Sign-in"),
           .flags = BASIC | REQUIRED | GUARD, WHEN("Authentication", "8021X")),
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
    STRING("SSID", "The name that access points announce: 1 to 32 bytes."
           LABEL("Network name (SSID)")
           HELP("The name that access points announce."),
           .flags = BASIC),
    STRING("HexSSID", "The SSID in hexadecimal, for one that is not UTF-8."
           LABEL("SSID in hexadecimal")
           HELP("For one that is not UTF-8.")),
    BOOLEAN("HiddenSSID", "Access points do not announce the SSID."
            LABEL("Hidden network")
            HELP("Access points do not announce its name."),
            .fallback = "false"),
    STRING("Security", "How the link is protected."
           LABEL("Security")
           HELP("Personal uses a shared password, Enterprise an account.")
           CHOICE("None", "None")
           CHOICE("WEP-PSK", "WEP (insecure)")
           CHOICE("WPA-PSK", "WPA Personal, any version")
           CHOICE("WPA2", "WPA2 Personal")
           CHOICE("WPA2-WPA3", "WPA2/WPA3 Personal")
           CHOICE("WPA3", "WPA3 Personal")
           CHOICE("WEP-8021X", "Dynamic WEP (insecure)")
           CHOICE("WPA-EAP", "WPA Enterprise, any version")
           CHOICE("WPA3-Enterprise_192", "WPA3-Enterprise, 192 bits"),
           .flags = BASIC | REQUIRED, .values = ONE_OF("None", WITH_PASSPHRASE, WITH_EAP)),
    STRING("Passphrase", "The shared passphrase or key."
           LABEL("Password"),
           .flags = BASIC | REQUIRED | SECRET, WHEN("Security", WITH_PASSPHRASE)),
    OBJECT("EAP", onc_type_eap, "The 802.1X settings."
           LABEL("Sign-in"),
           .flags = BASIC | REQUIRED | GUARD, WHEN("Security", WITH_EAP)),
    AUTO_CONNECT,
    STRING("BSSIDAllowlist", "The only access points that may be used."
           LABEL("Allowed access points")
           HELP("Their MAC addresses (BSSIDs)."),
           .flags = ARRAY),
    STRING("BSSIDRequested", "The one access point to use."
           LABEL("Fixed access point")
           HELP("The MAC address of the one to use.")),
    MAC_ADDRESS_MODE,
    BOOLEAN("AllowGatewayARPPolling", "Watch the gateway with ARP."
            LABEL("Watch the gateway with ARP"),
            .flags = DEPRECATED, .fallback = "true"),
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
    STRING("GUID", "Identifies the network from one version of the file to the next."
           LABEL("Identifier")
           HELP("Keep it, or machines take this for a new entry."),
           .maximum = ONC_MAX_NAME_SIZE, .flags = REQUIRED | NOT_EMPTY | FIXED),
    BOOLEAN("Remove", "Remove the network that was imported with this GUID."
            LABEL("Remove from machines")
            HELP("Drops the settings here, and removes the entry where it was imported."),
            .flags = FIXED, .fallback = "false"),
    STRING("Name", "The name that users see."
           LABEL("Name")
           HELP("The name that users see."),
           .maximum = ONC_MAX_NAME_SIZE, .flags = BASIC | REQUIRED, UNLESS_REMOVED),
    STRING("Type", "The kind of network."
           LABEL("Kind of network")
           NETWORK_KINDS,
           .flags = REQUIRED | FIXED,
           .values = ONE_OF("Cellular", "Ethernet", "Tether", "VPN", "WiFi"), UNLESS_REMOVED),
    OBJECT("Cellular", onc_type_cellular, "Mobile broadband settings."
           LABEL("Mobile broadband"),
           .flags = BASIC | REQUIRED, WHEN("Type", "Cellular")),
    OBJECT("Ethernet", onc_type_ethernet, "Wired settings."
           LABEL("Wired"),
           .flags = BASIC | REQUIRED, WHEN("Type", "Ethernet")),
    OBJECT("Tether", tether_type, "The state of a phone's hotspot."
           LABEL("Phone's hotspot"),
           .flags = BASIC | REQUIRED, WHEN("Type", "Tether")),
    OBJECT("VPN", onc_type_vpn, "VPN settings."
           LABEL("VPN"),
           .flags = BASIC | REQUIRED, WHEN("Type", "VPN")),
    OBJECT("WiFi", onc_type_wifi, "Wi-Fi settings."
           LABEL("Wi-Fi"),
           .flags = BASIC | REQUIRED, WHEN("Type", "WiFi")),
    STRING("IPAddressConfigType", "Static takes the address from StaticIPConfig."
           LABEL("Source of the IP address")
           CHOICE("DHCP", "Automatic (DHCP)")
           CHOICE("Static", "Manual"),
           .values = ONE_OF("DHCP", "Static"), .fallback = "DHCP", UNLESS_REMOVED),
    STRING("NameServersConfigType", "Static takes the DNS servers from StaticIPConfig."
           LABEL("Source of the DNS servers")
           CHOICE("DHCP", "Automatic (DHCP)")
           CHOICE("Static", "Manual"),
           .values = ONE_OF("DHCP", "Static"), .fallback = "DHCP", UNLESS_REMOVED),
    OBJECT("StaticIPConfig", ip_type, "Address, DNS, routes and MTU."
           LABEL("Addresses and routes")
           HELP("A manual address or DNS server counts only if its source is Manual."),
           UNLESS_REMOVED),
    OBJECT("IPConfigs", onc_type_older_ip, "Static addresses, in the format's older form."
           LABEL("Addresses (older form)"),
           .flags = ARRAY | DEPRECATED, UNLESS_REMOVED),
    NAME_SERVERS(.flags = ARRAY | DEPRECATED, UNLESS_REMOVED),
    SEARCH_DOMAINS(.flags = ARRAY | DEPRECATED, UNLESS_REMOVED),
    OBJECT("ProxySettings", proxy_type, "The web proxy for this network."
           LABEL("Web proxy"),
           UNLESS_REMOVED),
    BOOLEAN("Metered", "Traffic costs money. Detected if absent."
            LABEL("Metered connection")
            HELP("Traffic costs money. Detected unless this is set."),
            .fallback = "false", UNLESS_REMOVED),
    INTEGER("Priority", G_MININT32, G_MAXINT32, "A higher number is preferred."
            LABEL("Priority")
            HELP("A higher number is preferred."),
            UNLESS_REMOVED),
    STRING("CheckCaptivePortal", "Whether to look for a sign-in page."
           LABEL("Look for a sign-in page")
           CHOICE("False", "No")
           CHOICE("True", "Yes")
           CHOICE("HTTPOnly", "Over HTTP only"),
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
