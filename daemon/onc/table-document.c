/* The top level of a file: the envelope, certificates and settings for the whole device. */
#include "onc/envelope.h"
#include "onc/tables.h"

/* The formatter would run the words of a field together. */
/* clang-format off */

static const OncField no_fields[] = {{0}};
const OncType onc_type_state = {"State", no_fields};

static const OncField scope_fields[] = {
    STRING("Type", "Default is the whole system."
           LABEL("Counts for")
           CHOICE("Default", "The whole system")
           CHOICE("Extension", "One user's Chrome extension"),
           .flags = REQUIRED, .values = ONE_OF("Default", "Extension")),
    STRING("Id", "The ID of a Chrome extension."
           LABEL("Extension ID"),
           .flags = REQUIRED, WHEN("Type", "Extension")),
    {0},
};
const OncType onc_type_scope = {"Scope", scope_fields};

static const OncField certificate_fields[] = {
    RECOMMENDED,
    STRING("GUID", "The name by which networks in this file refer to the certificate."
           LABEL("Identifier")
           HELP("Keep it, or machines take this for a new entry."),
           .maximum = ONC_MAX_NAME_SIZE, .flags = REQUIRED | NOT_EMPTY | FIXED),
    BOOLEAN("Remove", "Remove the certificate that was imported with this GUID."
            LABEL("Remove from machines")
            HELP("Drops the settings here, and removes the entry where it was imported."),
            .flags = FIXED, .fallback = "false"),
    STRING("Type", "What the certificate identifies."
           LABEL("Identifies")
           CHOICE("Authority", "An authority")
           CHOICE("Client", "A user or device")
           CHOICE("Server", "A server"),
           .flags = BASIC | REQUIRED | FIXED, .values = ONE_OF("Authority", "Client", "Server"),
           WHEN("Remove", "false")),
    STRING("X509", "The certificate, as PEM or base64."
           LABEL("Certificate"),
           .flags = BASIC | FROM_FILE | REQUIRED | FIXED, WHEN("Type", "Authority", "Server")),
    STRING("PKCS12", "Certificate and key, as base64 of PKCS#12 with the empty password."
           LABEL("Certificate and key"),
           .flags = BASIC | FROM_FILE | REQUIRED | SECRET | FIXED, WHEN("Type", "Client")),
    STRING("TrustBits", "Web asks that the whole system trust the certificate for TLS."
           LABEL("Further trust")
           HELP("The whole system then accepts what this certificate vouches for.")
           CHOICE("Web", "Trust for websites"),
           .flags = BASIC | ARRAY | LAX | FIXED, .values = ONE_OF("Web"),
           WHEN("Type", "Authority", "Server")),
    OBJECT("Scope", onc_type_scope, "Limits where the certificate counts."
           LABEL("Scope"),
           .flags = GUARD, WHEN("Remove", "false")),
    {0},
};
const OncType onc_type_certificate = {"Certificate", certificate_fields};

static const OncField global_fields[] = {
    BOOLEAN("AllowAPNModification", "Users may set APNs where policy assigns none."
            LABEL("Users may set APNs")
            HELP("Applies where policy assigns none."),
            .fallback = "true"),
    BOOLEAN("AllowCellularHotspot", "Users may share the connection as a hotspot."
            LABEL("Users may share mobile data"),
            .fallback = "true"),
    BOOLEAN("AllowCellularSimLock", "Users may lock a SIM with a PIN."
            LABEL("Users may lock a SIM with a PIN"),
            .fallback = "true"),
    BOOLEAN("AllowOnlyPolicyCellularNetworks", "No cellular network but policy's may connect."
            LABEL("Only managed mobile networks"),
            .fallback = "false"),
    BOOLEAN("AllowOnlyPolicyNetworksToAutoconnect", "Only policy's networks connect by themselves."
            LABEL("Only managed networks connect automatically")
            HELP("Users can still connect to others by hand."),
            .flags = BASIC, .fallback = "false"),
    BOOLEAN("AllowOnlyPolicyNetworksToConnect", "No Wi-Fi network but policy's may connect."
            LABEL("Only managed Wi-Fi")
            HELP("No other Wi-Fi network may connect, even at home."),
            .flags = BASIC, .fallback = "false"),
    BOOLEAN("AllowOnlyPolicyNetworksToConnectIfAvailable",
            "No other Wi-Fi network may connect while one of policy's is in range."
            LABEL("Only managed Wi-Fi while in range")
            HELP("Other Wi-Fi networks may connect elsewhere."),
            .flags = BASIC, .fallback = "false"),
    STRING("AllowTextMessages", "Whether users are shown text messages."
           LABEL("Text messages")
           CHOICE("Allow", "Show")
           CHOICE("Suppress", "Hide")
           CHOICE("Unset", "Users decide"),
           .values = ONE_OF("Allow", "Suppress", "Unset"), .fallback = "Unset"),
    STRING("BlockedHexSSIDs", "SSIDs, in hexadecimal, that may not connect."
           LABEL("Blocked Wi-Fi networks")
           HELP("Give each SSID in hexadecimal."),
           .flags = ARRAY),
    STRING("BlacklistedHexSSIDs", "The former name of BlockedHexSSIDs."
           LABEL("Blocked Wi-Fi networks (older form)"),
           .flags = ARRAY | DEPRECATED),
    STRING("DisableNetworkTypes", "Kinds of network that may not connect."
           LABEL("Blocked kinds of network")
           NETWORK_KINDS,
           .flags = BASIC | ARRAY,
           .values = ONE_OF("Cellular", "Ethernet", "Tether", "VPN", "WiFi", "WiMAX")),
    STRING("DisconnectWiFiOnEthernet", "When a wired link should end the Wi-Fi connection."
           LABEL("Leave Wi-Fi when wired")
           HELP("When a wired link should end the Wi-Fi connection.")),
    STRING("PSIMAdminAssignedAPNIds", "The Ids, in AdminAPNList, of the APNs for physical SIMs."
           LABEL("APNs for physical SIMs")
           HELP("The identifiers of APNs in this file."),
           .flags = ARRAY),
    OBJECT("PSIMAdminAssignedAPNs", onc_type_apn, NULL, .flags = ARRAY | READ_ONLY),
    BOOLEAN("RecommendedValuesAreEphemeral", "Users' changes to Recommended fields do not last."
            LABEL("Forget users' changes")
            HELP("Changes to the fields that users may change do not last."),
            .fallback = "false"),
    BOOLEAN("UserCreatedNetworkConfigurationsAreEphemeral",
            "Device-wide networks that users add do not last."
            LABEL("Forget networks that users add")
            HELP("Applies to device-wide networks."),
            .fallback = "false"),
    {0},
};
const OncType onc_type_global = {"GlobalNetworkConfiguration", global_fields};

static const OncField document_fields[] = {
    STRING("Type", "The kind of file."
           LABEL("Kind of file")
           CHOICE("UnencryptedConfiguration", "Network configuration"),
           .values = ONE_OF("UnencryptedConfiguration"), .fallback = "UnencryptedConfiguration"),
    OBJECT("Certificates", onc_type_certificate, "CAs, servers' and clients' certificates."
           LABEL("Certificates"),
           .flags = ARRAY | GUARD),
    OBJECT("AdminAPNList", onc_type_apn, "APNs that cellular settings refer to by Id."
           LABEL("Access point names"),
           .flags = ARRAY | GUARD),
    OBJECT("CertificateProvisioningProfiles", onc_type_provisioning,
           "How the machine or its users get and renew client certificates."
           LABEL("Provisioning profiles"),
           .flags = ARRAY | GUARD | EXTENSION),
    OBJECT("GlobalNetworkConfiguration", onc_type_global,
           "Restrictions on all networks. Counts in device policy only."
           LABEL("Device restrictions"),
           .flags = GUARD),
    OBJECT("NetworkConfigurations", onc_type_network, "The networks."
           LABEL("Networks"),
           .flags = BASIC | ARRAY | GUARD),
    STRING("$schema", "Tells editors where to find this schema."
           LABEL("JSON Schema")
           HELP("Tells text editors where to find the schema.")),
    {0},
};
const OncType onc_type_document = {"UnencryptedConfiguration", document_fields};

static const OncField envelope_fields[] = {
    STRING("Type", "The kind of file.", .flags = REQUIRED,
           .values = ONE_OF("EncryptedConfiguration")),
    STRING("Stretch", "How the passphrase becomes the key.", .flags = REQUIRED,
           .values = ONE_OF("PBKDF2")),
    INTEGER("Iterations", 1, ONC_MAX_ROUNDS, "The rounds of key stretching.", .flags = REQUIRED),
    STRING("Salt", "The salt for key stretching, as base64.", .flags = REQUIRED),
    STRING("Cipher", "The cipher, which runs in CBC mode.", .flags = REQUIRED,
           .values = ONE_OF("AES256")),
    STRING("IV", "The initial vector, as base64.", .flags = REQUIRED),
    STRING("HMACMethod", "The hash of the HMAC.", .flags = REQUIRED, .values = ONE_OF("SHA1")),
    STRING("HMAC", "The HMAC of the ciphertext, as base64.", .flags = REQUIRED),
    STRING("Ciphertext", "The encrypted file, as base64.", .flags = REQUIRED, .maximum = G_MAXINT),
    {0},
};
const OncType onc_type_envelope = {"EncryptedConfiguration", envelope_fields};
