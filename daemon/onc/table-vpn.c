/* VPNs of every kind. */
#include "onc/tables.h"

#define USERNAME STRING("Username", "The user name. Asked for if absent.", .flags = EXPANDS)
#define PASSWORD(...)                                                                              \
    STRING("Password", "The password. Asked for if absent.", .flags = SECRET, __VA_ARGS__)

static const OncField xauth_fields[] = {RECOMMENDED, USERNAME, PASSWORD(), SAVE_CREDENTIALS(), {0}};
static const OncType xauth_type = {"XAUTH", xauth_fields};

static const OncField ipsec_fields[] = {
    RECOMMENDED,
    INTEGER("IKEVersion", 1, 2, "The version of the key exchange.", .flags = REQUIRED | FIXED),
    STRING("AuthenticationType", "How the client proves who it is.", .flags = REQUIRED,
           .values = ONE_OF("Cert", "EAP", "PSK")),
    STRING("PSK", "The shared key. Asked for if absent.", .flags = SECRET,
           WHEN("AuthenticationType", "PSK")),
    SAVE_CREDENTIALS(WHEN("AuthenticationType", "PSK")),
    STRING("ClientCertType", "How the client certificate is named.", .flags = REQUIRED,
           .values = ONE_OF("Ref", "Pattern", "PKCS11Id", "ProvisioningProfileId"),
           WHEN("AuthenticationType", "Cert")),
    CLIENT_CERTIFICATE_SELECTORS,
    SERVER_AUTHORITIES,
    OBJECT("EAP", onc_type_eap, "The user's credentials for IKEv2.", .flags = GUARD,
           WHEN("IKEVersion", "2")),
    STRING("LocalIdentity", "The identity that the client claims.", WHEN("IKEVersion", "2")),
    STRING("RemoteIdentity", "The identity that the server must prove.", .flags = SERVER_CHECK,
           WHEN("IKEVersion", "2")),
    STRING("IKEProposals",
           "The algorithms to offer for the key exchange, such as aes256-sha1-modp1024.",
           .flags = ARRAY | EXTENSION),
    STRING("ESPProposals", "The algorithms to offer for data, such as aes256-sha1.",
           .flags = ARRAY | EXTENSION),
    STRING("Group", "The group that the shared key belongs to.", WHEN("IKEVersion", "1")),
    OBJECT("XAUTH", xauth_type, "The user's credentials for IKEv1.", WHEN("IKEVersion", "1")),
    {0},
};
const OncType onc_type_ipsec = {"IPsec", ipsec_fields};

static const OncField l2tp_fields[] = {
    RECOMMENDED,
    USERNAME,
    PASSWORD(),
    SAVE_CREDENTIALS(),
    BOOLEAN("LcpEchoDisabled", "Send no PPP keep-alives.", .fallback = "false"),
    {0},
};
static const OncType l2tp_type = {"L2TP", l2tp_fields};

static const OncField verify_fields[] = {
    RECOMMENDED,
    STRING("Name", "The name that the server must have.", .flags = REQUIRED | GUARD | FIXED),
    STRING("Type", "Which part of the server's subject is compared.", .flags = GUARD,
           .values = ONE_OF("name", "name-prefix", "subject")),
    {0},
};
static const OncType verify_type = {"VerifyX509", verify_fields};

/* Without SaveCredentials, so that the name and password that a user gives go to the VPN alone. */
static const OncField http_proxy_fields[] = {
    RECOMMENDED,
    STRING("Host", "The proxy's name or address.", .flags = REQUIRED),
    INTEGER("Port", 1, 65535, "The proxy's port.", .flags = REQUIRED),
    STRING("Username", "The user name, if the proxy wants one.", .flags = EXPANDS),
    PASSWORD(),
    {0},
};
static const OncType http_proxy_type = {"OpenVPNProxy", http_proxy_fields};

static const OncField openvpn_fields[] = {
    RECOMMENDED,
    INTEGER("Port", 1, 65535, "The server's port.", .fallback = "1194"),
    STRING("Proto", "The transport.", .flags = OPEN, .values = ONE_OF("tcp", "udp"),
           .fallback = "udp"),
    STRING("ExtraHosts", "Servers to try after Host, each as host, host:port or host:port:proto.",
           .flags = ARRAY),
    OBJECT("HTTPProxy", http_proxy_type, "The web proxy through which to reach a server over TCP.",
           .flags = EXTENSION),
    STRING("ClientCertType", "How the client certificate is named.", .flags = REQUIRED | BLANK_NONE,
           .values = ONE_OF("None", "Ref", "Pattern", "PKCS11Id", "ProvisioningProfileId")),
    CLIENT_CERTIFICATE_SELECTORS,
    /* Absent is not the same as None: it leaves both a password and a code optional. */
    STRING("UserAuthenticationType", "What the user must supply.",
           .values = ONE_OF("None", "OTP", "Password", "PasswordAndOTP")),
    USERNAME,
    PASSWORD(WHEN("UserAuthenticationType", "Password", "PasswordAndOTP", "")),
    STRING("OTP", "A one-time code.", .flags = SECRET,
           WHEN("UserAuthenticationType", "OTP", "PasswordAndOTP", "")),
    STRING("StaticChallenge", "The prompt for the one-time code."),
    SAVE_CREDENTIALS(),
    BOOLEAN("AuthNoCache", "Keep no credentials in memory.", .fallback = "false"),
    STRING("AuthRetry", "What to do when the server rejects the credentials.",
           .values = ONE_OF("interact", "nointeract", "none"), .fallback = "none"),
    SERVER_AUTHORITIES,
    STRING("ServerCertRef", "The GUID of the server's own certificate.",
           .flags = REFERENCE | SERVER_CHECK),
    STRING("ServerCertPEM", "The server's own certificate.", .flags = CERTIFICATE | SERVER_CHECK),
    STRING("NsCertType", "The Netscape type that the server's certificate must have.",
           .flags = SERVER_CHECK | OPEN, .values = ONE_OF("server")),
    STRING("RemoteCertEKU", "The extended key usage that it must have.", .flags = SERVER_CHECK),
    STRING("RemoteCertKU", "The key usages, in hexadecimal, that it must have.",
           .flags = ARRAY | SERVER_CHECK),
    STRING("RemoteCertTLS", "Whether it must be a TLS server's certificate.", .flags = SERVER_CHECK,
           .values = ONE_OF("none", "server"), .fallback = "server"),
    STRING("TLSRemote", "The subject or common name that it must have, in full.",
           .flags = SERVER_CHECK),
    STRING("VerifyHash", "The SHA-1 fingerprint that its issuer must have.", .flags = SERVER_CHECK),
    OBJECT("VerifyX509", verify_type, "The name that it must have.", .flags = SERVER_CHECK),
    STRING("TLSVersionMin", "The oldest TLS to accept.", .flags = SERVER_CHECK | TLS_VERSION),
    STRING("TLSAuthContents", "The static key that signs control packets.",
           .flags = SECRET | GUARD),
    STRING("KeyDirection", "Which half of the static key the client uses."),
    STRING("TLSCryptContents", "The static key that encrypts control packets.",
           .flags = SECRET | GUARD | EXTENSION),
    STRING("TLSCryptV2Contents", "The client's own key that encrypts control packets.",
           .flags = SECRET | GUARD | EXTENSION),
    STRING("Auth", "The hash that authenticates packets.", .fallback = "SHA1"),
    STRING("Cipher", "The cipher for data.", .fallback = "BF-CBC"),
    STRING("DataCiphers", "The ciphers to offer for data, such as AES-256-GCM.",
           .flags = ARRAY | EXTENSION),
    STRING("DataCiphersFallback", "The cipher for a server that does not negotiate one.",
           .flags = EXTENSION),
    STRING("CompressionAlgorithm", "How data is compressed.",
           .values = ONE_OF("None", "FramingOnly", "LZ4", "LZ4-V2", "LZO"), .fallback = "None"),
    STRING("CompLZO", "Whether to use LZO. Prefer CompressionAlgorithm.",
           .flags = OPEN | DEPRECATED, .values = ONE_OF("adaptive", "false", "true"),
           .fallback = "adaptive"),
    BOOLEAN("CompNoAdapt", "Compress even what does not shrink.", .flags = DEPRECATED,
            .fallback = "false"),
    BOOLEAN("IgnoreDefaultRoute", "Take no default route from the server.", .fallback = "false"),
    BOOLEAN("PushPeerInfo", "Tell the server about the client.", .fallback = "false"),
    INTEGER("RenegSec", 0, G_MAXINT32, "Seconds between new data keys.", .fallback = "3600"),
    INTEGER("ServerPollTimeout", 0, G_MAXINT32, "Seconds to wait for each server."),
    INTEGER("FragmentSize", 0, 65535, "Over UDP, split larger packets, as the server must do too.",
            .flags = EXTENSION),
    INTEGER("Shaper", 0, G_MAXINT32, "The most bytes to send in a second."),
    STRING("Verb", "How much OpenVPN logs."),
    {0},
};
const OncType onc_type_openvpn = {"OpenVPN", openvpn_fields};

static const OncField peer_fields[] = {
    RECOMMENDED,
    STRING("PublicKey", "The peer's key, as base64.", .flags = REQUIRED | GUARD | FIXED),
    STRING("PresharedKey", "A further shared key, as base64.", .flags = SECRET | GUARD),
    STRING("AllowedIPs", "The CIDR blocks behind the peer, with commas between them.",
           .flags = EXPECTED),
    STRING("Endpoint", "The peer's host:port.", .flags = EXPECTED),
    INTEGER("PersistentKeepalive", 0, 65535, "Seconds between keep-alives; 0 sends none.",
            .fallback = "0"),
    {0},
};
static const OncType peer_type = {"WireGuardPeer", peer_fields};

static const OncField wireguard_fields[] = {
    RECOMMENDED,
    STRING("IPAddresses", "The client's addresses in the tunnel.", .flags = ARRAY | EXPECTED),
    STRING("PrivateKey", "The client's key, as base64. Generated if absent.", .flags = SECRET),
    STRING("PublicKey", "The public half of the client's key."),
    OBJECT("Peers", peer_type, "The other ends of the tunnel.", .flags = ARRAY | REQUIRED),
    {0},
};
static const OncType wireguard_type = {"WireGuard", wireguard_fields};

static const OncField third_party_fields[] = {
    STRING("ExtensionID", "The Chrome extension that provides the VPN.", .flags = REQUIRED),
    STATE("ProviderName", STRING),
    {0},
};
static const OncType third_party_type = {"ThirdPartyVPN", third_party_fields};

static const OncField arc_fields[] = {
    STRING("TunnelChrome", "Whether the browser uses the VPN too.", .flags = DEPRECATED),
    {0},
};
static const OncType arc_type = {"ARCVPN", arc_fields};

static const OncField vpn_fields[] = {
    RECOMMENDED,
    STRING("Type", "The kind of VPN.", .flags = REQUIRED | FIXED,
           .values =
               ONE_OF("IPsec", "L2TP-IPsec", "OpenVPN", "WireGuard", "ARCVPN", "ThirdPartyVPN")),
    STRING("Host", "The server's name or address."),
    AUTO_CONNECT,
    OBJECT("IPsec", onc_type_ipsec, "IPsec settings.", .flags = REQUIRED,
           WHEN("Type", "IPsec", "L2TP-IPsec")),
    OBJECT("L2TP", l2tp_type, "L2TP settings.", .flags = REQUIRED, WHEN("Type", "L2TP-IPsec")),
    OBJECT("OpenVPN", onc_type_openvpn, "OpenVPN settings.", .flags = REQUIRED,
           WHEN("Type", "OpenVPN")),
    OBJECT("WireGuard", wireguard_type, "WireGuard settings.", .flags = REQUIRED,
           WHEN("Type", "WireGuard")),
    OBJECT("ARCVPN", arc_type, "A VPN of an Android app.", WHEN("Type", "ARCVPN")),
    OBJECT("ThirdPartyVPN", third_party_type, "A VPN of a Chrome extension.", .flags = REQUIRED,
           WHEN("Type", "ThirdPartyVPN")),
    {0},
};
OncType onc_type_vpn = {"VPN", vpn_fields};
