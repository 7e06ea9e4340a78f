/* VPNs of every kind. */
#include "onc/tables.h"

/* The formatter would run the words of a field together. */
/* clang-format off */

#define USERNAME STRING("Username", "The user name. Asked for if absent."                          \
           LABEL("User name"),                                                                     \
           .flags = BASIC | EXPANDS)
#define PASSWORD(...)                                                                              \
    STRING("Password", "The password. Asked for if absent."                                        \
           LABEL("Password"),                                                                      \
           .flags = BASIC | SECRET, __VA_ARGS__)

static const OncField xauth_fields[] = {RECOMMENDED, USERNAME, PASSWORD(), SAVE_CREDENTIALS(), {0}};
static const OncType xauth_type = {"XAUTH", xauth_fields};

static const OncField ipsec_fields[] = {
    RECOMMENDED,
    INTEGER("IKEVersion", 1, 2, "The version of the key exchange."
            LABEL("IKE version"),
            .flags = BASIC | REQUIRED | FIXED),
    STRING("AuthenticationType", "How the client proves who it is."
           LABEL("Sign in with")
           CHOICE("Cert", "A certificate")
           CHOICE("EAP", "An account (EAP)")
           CHOICE("PSK", "A shared key"),
           .flags = BASIC | REQUIRED, .values = ONE_OF("Cert", "EAP", "PSK")),
    STRING("PSK", "The shared key. Asked for if absent."
           LABEL("Shared key")
           HELP("Users are asked if it is empty."),
           .flags = BASIC | SECRET, WHEN("AuthenticationType", "PSK")),
    SAVE_CREDENTIALS(WHEN("AuthenticationType", "PSK")),
    STRING("ClientCertType", "How the client certificate is named."
           LABEL("Source of the client certificate")
           CLIENT_SOURCES,
           .flags = BASIC | REQUIRED,
           .values = ONE_OF("Ref", "Pattern", "PKCS11Id", "ProvisioningProfileId"),
           WHEN("AuthenticationType", "Cert")),
    CLIENT_CERTIFICATE_SELECTORS,
    SERVER_AUTHORITIES,
    OBJECT("EAP", onc_type_eap, "The user's credentials for IKEv2."
           LABEL("Sign-in"),
           .flags = BASIC | GUARD, WHEN("IKEVersion", "2")),
    STRING("LocalIdentity", "The identity that the client claims."
           LABEL("Client's identity"),
           WHEN("IKEVersion", "2")),
    STRING("RemoteIdentity", "The identity that the server must prove."
           LABEL("Server's identity")
           HELP("The identity that the server must prove."),
           .flags = SERVER_CHECK, WHEN("IKEVersion", "2")),
    STRING("IKEProposals",
           "The algorithms to offer for the key exchange, such as aes256-sha1-modp1024."
           LABEL("Algorithms for the key exchange")
           HELP("Such as aes256-sha1-modp1024."),
           .flags = ARRAY | EXTENSION),
    STRING("ESPProposals", "The algorithms to offer for data, such as aes256-sha1."
           LABEL("Algorithms for data")
           HELP("Such as aes256-sha1."),
           .flags = ARRAY | EXTENSION),
    STRING("Group", "The group that the shared key belongs to."
           LABEL("Group"),
           WHEN("IKEVersion", "1")),
    OBJECT("XAUTH", xauth_type, "The user's credentials for IKEv1."
           LABEL("Account (XAUTH)"),
           .flags = BASIC, WHEN("IKEVersion", "1")),
    {0},
};
const OncType onc_type_ipsec = {"IPsec", ipsec_fields};

static const OncField l2tp_fields[] = {
    RECOMMENDED,
    USERNAME,
    PASSWORD(),
    SAVE_CREDENTIALS(),
    BOOLEAN("LcpEchoDisabled", "Send no PPP keep-alives."
            LABEL("Send no keep-alives"),
            .fallback = "false"),
    {0},
};
static const OncType l2tp_type = {"L2TP", l2tp_fields};

static const OncField verify_fields[] = {
    RECOMMENDED,
    STRING("Name", "The name that the server must have."
           LABEL("Name"),
           .flags = REQUIRED | GUARD | FIXED),
    STRING("Type", "Which part of the server's subject is compared."
           LABEL("Compared with")
           CHOICE("name", "The common name")
           CHOICE("name-prefix", "The start of the common name")
           CHOICE("subject", "The whole subject"),
           .flags = GUARD, .values = ONE_OF("name", "name-prefix", "subject")),
    {0},
};
static const OncType verify_type = {"VerifyX509", verify_fields};

/* Without SaveCredentials, so that the name and password that a user gives go to the VPN alone. */
static const OncField http_proxy_fields[] = {
    RECOMMENDED,
    STRING("Host", "The proxy's name or address."
           LABEL("Server")
           HELP("Its name or address."),
           .flags = BASIC | REQUIRED),
    INTEGER("Port", 1, 65535, "The proxy's port."
            LABEL("Port"),
            .flags = BASIC | REQUIRED),
    STRING("Username", "The user name, if the proxy wants one."
           LABEL("User name"),
           .flags = BASIC | EXPANDS),
    PASSWORD(),
    {0},
};
static const OncType http_proxy_type = {"OpenVPNProxy", http_proxy_fields};

static const OncField openvpn_fields[] = {
    RECOMMENDED,
    INTEGER("Port", 1, 65535, "The server's port."
            LABEL("Port"),
            .flags = BASIC, .fallback = "1194"),
    STRING("Proto", "The transport."
           LABEL("Transport"),
           .flags = BASIC | OPEN, .values = ONE_OF("tcp", "udp"), .fallback = "udp"),
    STRING("ExtraHosts", "Servers to try after Host, each as host, host:port or host:port:proto."
           LABEL("Further servers")
           HELP("Each as host, host:port or host:port:proto."),
           .flags = ARRAY),
    OBJECT("HTTPProxy", http_proxy_type, "The web proxy through which to reach a server over TCP."
           LABEL("Proxy to reach the server")
           HELP("Works over TCP only."),
           .flags = EXTENSION),
    STRING("ClientCertType", "How the client certificate is named."
           LABEL("Source of the client certificate")
           CLIENT_SOURCES,
           .flags = BASIC | REQUIRED | BLANK_NONE,
           .values = ONE_OF("None", "Ref", "Pattern", "PKCS11Id", "ProvisioningProfileId")),
    CLIENT_CERTIFICATE_SELECTORS,
    /* Absent is not the same as None: it leaves both a password and a code optional. */
    STRING("UserAuthenticationType", "What the user must supply."
           LABEL("Users sign in with")
           CHOICE("None", "Nothing more")
           CHOICE("OTP", "A one-time code")
           CHOICE("Password", "A password")
           CHOICE("PasswordAndOTP", "A password and a code"),
           .flags = BASIC, .values = ONE_OF("None", "OTP", "Password", "PasswordAndOTP")),
    USERNAME,
    PASSWORD(WHEN("UserAuthenticationType", "Password", "PasswordAndOTP", "")),
    STRING("OTP", "A one-time code."
           LABEL("One-time code"),
           .flags = SECRET, WHEN("UserAuthenticationType", "OTP", "PasswordAndOTP", "")),
    STRING("StaticChallenge", "The prompt for the one-time code."
           LABEL("Prompt for the one-time code")),
    SAVE_CREDENTIALS(),
    BOOLEAN("AuthNoCache", "Keep no credentials in memory."
            LABEL("Keep no credentials in memory"),
            .fallback = "false"),
    STRING("AuthRetry", "What to do when the server rejects the credentials."
           LABEL("When sign-in fails")
           CHOICE("interact", "Ask again")
           CHOICE("nointeract", "Retry without asking")
           CHOICE("none", "Give up"),
           .values = ONE_OF("interact", "nointeract", "none"), .fallback = "none"),
    SERVER_AUTHORITIES,
    STRING("ServerCertRef", "The GUID of the server's own certificate."
           LABEL("Server's own certificate"),
           .flags = REFERENCE | SERVER_CHECK),
    STRING("ServerCertPEM", "The server's own certificate."
           LABEL("Server's own certificate (embedded)"),
           .flags = CERTIFICATE | SERVER_CHECK),
    STRING("NsCertType", "The Netscape type that the server's certificate must have."
           LABEL("Required Netscape type"),
           .flags = SERVER_CHECK | OPEN, .values = ONE_OF("server")),
    STRING("RemoteCertEKU", "The extended key usage that it must have."
           LABEL("Required extended key usage"),
           .flags = SERVER_CHECK),
    STRING("RemoteCertKU", "The key usages, in hexadecimal, that it must have."
           LABEL("Required key usages")
           HELP("In hexadecimal."),
           .flags = ARRAY | SERVER_CHECK),
    STRING("RemoteCertTLS", "Whether it must be a TLS server's certificate."
           LABEL("Require a TLS server's certificate")
           CHOICE("none", "No")
           CHOICE("server", "Yes"),
           .flags = SERVER_CHECK, .values = ONE_OF("none", "server"), .fallback = "server"),
    STRING("TLSRemote", "The subject or common name that it must have, in full."
           LABEL("Server's full name")
           HELP("The subject or common name of its certificate."),
           .flags = SERVER_CHECK),
    STRING("VerifyHash", "The SHA-1 fingerprint that its issuer must have."
           LABEL("Issuer's fingerprint")
           HELP("The SHA-1 fingerprint that the server's issuer must have."),
           .flags = SERVER_CHECK),
    OBJECT("VerifyX509", verify_type, "The name that it must have."
           LABEL("Check of the server's name"),
           .flags = SERVER_CHECK),
    STRING("TLSVersionMin", "The oldest TLS to accept."
           LABEL("Oldest TLS version"),
           .flags = SERVER_CHECK | TLS_VERSION),
    STRING("TLSAuthContents", "The static key that signs control packets."
           LABEL("Key for tls-auth")
           HELP("Signs control packets."),
           .flags = FROM_FILE | SECRET | GUARD),
    STRING("KeyDirection", "Which half of the static key the client uses."
           LABEL("Key direction")
           HELP("0 or 1: which half of the key the client uses.")),
    STRING("TLSCryptContents", "The static key that encrypts control packets."
           LABEL("Key for tls-crypt")
           HELP("Encrypts control packets."),
           .flags = FROM_FILE | SECRET | GUARD | EXTENSION),
    STRING("TLSCryptV2Contents", "The client's own key that encrypts control packets."
           LABEL("Key for tls-crypt-v2")
           HELP("Encrypts control packets."),
           .flags = FROM_FILE | SECRET | GUARD | EXTENSION),
    STRING("Auth", "The hash that authenticates packets."
           LABEL("Hash for packets"),
           .fallback = "SHA1"),
    STRING("Cipher", "The cipher for data."
           LABEL("Cipher"),
           .fallback = "BF-CBC"),
    STRING("DataCiphers", "The ciphers to offer for data, such as AES-256-GCM."
           LABEL("Ciphers to offer")
           HELP("Such as AES-256-GCM."),
           .flags = ARRAY | EXTENSION),
    STRING("DataCiphersFallback", "The cipher for a server that does not negotiate one."
           LABEL("Fallback cipher")
           HELP("For a server that does not negotiate one."),
           .flags = EXTENSION),
    STRING("CompressionAlgorithm", "How data is compressed."
           LABEL("Compression")
           CHOICE("None", "None")
           CHOICE("FramingOnly", "Framing only"),
           .values = ONE_OF("None", "FramingOnly", "LZ4", "LZ4-V2", "LZO"), .fallback = "None"),
    STRING("CompLZO", "Whether to use LZO. Prefer CompressionAlgorithm."
           LABEL("LZO compression (older form)"),
           .flags = OPEN | DEPRECATED, .values = ONE_OF("adaptive", "false", "true"),
           .fallback = "adaptive"),
    BOOLEAN("CompNoAdapt", "Compress even what does not shrink."
            LABEL("Always compress"),
            .flags = DEPRECATED, .fallback = "false"),
    BOOLEAN("IgnoreDefaultRoute", "Take no default route from the server."
            LABEL("Ignore the default route")
            HELP("Only traffic for the VPN's own networks uses it."),
            .fallback = "false"),
    BOOLEAN("PushPeerInfo", "Tell the server about the client."
            LABEL("Tell the server about the client"),
            .fallback = "false"),
    INTEGER("RenegSec", 0, G_MAXINT32, "Seconds between new data keys."
            LABEL("Seconds between new keys"),
            .fallback = "3600"),
    INTEGER("ServerPollTimeout", 0, G_MAXINT32, "Seconds to wait for each server."
            LABEL("Seconds to wait for each server")),
    INTEGER("FragmentSize", 0, 65535, "Over UDP, split larger packets, as the server must do too."
            LABEL("Fragment size")
            HELP("Over UDP, larger packets are split. The server must do the same."),
            .flags = EXTENSION),
    INTEGER("Shaper", 0, G_MAXINT32, "The most bytes to send in a second."
            LABEL("Most bytes to send in a second")),
    STRING("Verb", "How much OpenVPN logs."
           LABEL("Log level")),
    {0},
};
const OncType onc_type_openvpn = {"OpenVPN", openvpn_fields};

static const OncField peer_fields[] = {
    RECOMMENDED,
    STRING("PublicKey", "The peer's key, as base64."
           LABEL("Public key"),
           .flags = BASIC | REQUIRED | GUARD | FIXED),
    STRING("PresharedKey", "A further shared key, as base64."
           LABEL("Further shared key"),
           .flags = SECRET | GUARD),
    STRING("AllowedIPs", "The CIDR blocks behind the peer, with commas between them."
           LABEL("Networks behind the peer")
           HELP("Blocks such as 10.0.0.0/8, with commas between them."),
           .flags = BASIC | EXPECTED),
    STRING("Endpoint", "The peer's host:port."
           LABEL("Endpoint")
           HELP("The peer's host:port."),
           .flags = BASIC | EXPECTED),
    INTEGER("PersistentKeepalive", 0, 65535, "Seconds between keep-alives; 0 sends none."
            LABEL("Seconds between keep-alives")
            HELP("0 sends none."),
            .fallback = "0"),
    {0},
};
static const OncType peer_type = {"WireGuardPeer", peer_fields};

static const OncField wireguard_fields[] = {
    RECOMMENDED,
    STRING("IPAddresses", "The client's addresses in the tunnel."
           LABEL("Addresses in the tunnel"),
           .flags = BASIC | ARRAY | EXPECTED),
    STRING("PrivateKey", "The client's key, as base64. Generated if absent."
           LABEL("Private key")
           HELP("Each machine makes its own if this is empty."),
           .flags = BASIC | SECRET),
    STRING("PublicKey", "The public half of the client's key."
           LABEL("Public key")),
    OBJECT("Peers", peer_type, "The other ends of the tunnel."
           LABEL("Peers")
           HELP("The other ends of the tunnel."),
           .flags = BASIC | ARRAY | REQUIRED),
    {0},
};
static const OncType wireguard_type = {"WireGuard", wireguard_fields};

static const OncField third_party_fields[] = {
    STRING("ExtensionID", "The Chrome extension that provides the VPN."
           LABEL("Extension ID"),
           .flags = BASIC | REQUIRED),
    STATE("ProviderName", STRING),
    {0},
};
static const OncType third_party_type = {"ThirdPartyVPN", third_party_fields};

static const OncField arc_fields[] = {
    STRING("TunnelChrome", "Whether the browser uses the VPN too."
           LABEL("The browser uses the VPN too"),
           .flags = DEPRECATED),
    {0},
};
static const OncType arc_type = {"ARCVPN", arc_fields};

static const OncField vpn_fields[] = {
    RECOMMENDED,
    STRING("Type", "The kind of VPN."
           LABEL("Kind of VPN")
           CHOICE("L2TP-IPsec", "L2TP over IPsec")
           CHOICE("ARCVPN", "Android app")
           CHOICE("ThirdPartyVPN", "Chrome extension"),
           .flags = REQUIRED | FIXED,
           .values = ONE_OF("IPsec", "L2TP-IPsec", "OpenVPN", "WireGuard", "ARCVPN",
               "ThirdPartyVPN")),
    STRING("Host", "The server's name or address."
           LABEL("Server")
           HELP("Its name or address."),
           .flags = BASIC),
    AUTO_CONNECT,
    OBJECT("IPsec", onc_type_ipsec, "IPsec settings."
           LABEL("IPsec"),
           .flags = BASIC | REQUIRED, WHEN("Type", "IPsec", "L2TP-IPsec")),
    OBJECT("L2TP", l2tp_type, "L2TP settings."
           LABEL("Account (L2TP)"),
           .flags = BASIC | REQUIRED, WHEN("Type", "L2TP-IPsec")),
    OBJECT("OpenVPN", onc_type_openvpn, "OpenVPN settings."
           LABEL("OpenVPN"),
           .flags = BASIC | REQUIRED, WHEN("Type", "OpenVPN")),
    OBJECT("WireGuard", wireguard_type, "WireGuard settings."
           LABEL("WireGuard"),
           .flags = BASIC | REQUIRED, WHEN("Type", "WireGuard")),
    OBJECT("ARCVPN", arc_type, "A VPN of an Android app."
           LABEL("Android app"),
           WHEN("Type", "ARCVPN")),
    OBJECT("ThirdPartyVPN", third_party_type, "A VPN of a Chrome extension."
           LABEL("Chrome extension"),
           .flags = BASIC | REQUIRED, WHEN("Type", "ThirdPartyVPN")),
    {0},
};
OncType onc_type_vpn = {"VPN", vpn_fields};
