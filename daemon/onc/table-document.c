/* The top level of a file: the envelope, certificates and settings for the whole device. */
#include "onc/envelope.h"
#include "onc/tables.h"

static const OncField no_fields[] = {{0}};
const OncType onc_type_state = {"State", no_fields};

static const OncField scope_fields[] = {
    STRING("Type", "Default is the whole system.", .flags = REQUIRED,
           .values = ONE_OF("Default", "Extension")),
    STRING("Id", "The ID of a Chrome extension.", .flags = REQUIRED, WHEN("Type", "Extension")),
    {0},
};
const OncType onc_type_scope = {"Scope", scope_fields};

static const OncField certificate_fields[] = {
    RECOMMENDED,
    STRING("GUID", "The name by which networks in this file refer to the certificate.",
           .maximum = ONC_MAX_NAME_SIZE, .flags = REQUIRED | NOT_EMPTY | FIXED),
    BOOLEAN("Remove", "Remove the certificate that was imported with this GUID.", .flags = FIXED,
            .fallback = "false"),
    STRING("Type", "What the certificate identifies.", .flags = REQUIRED | FIXED,
           .values = ONE_OF("Authority", "Client", "Server"), WHEN("Remove", "false")),
    STRING("X509", "The certificate, as PEM or base64.", .flags = REQUIRED | FIXED,
           WHEN("Type", "Authority", "Server")),
    STRING("PKCS12", "Certificate and key, as base64 of PKCS#12 with the empty password.",
           .flags = REQUIRED | SECRET | FIXED, WHEN("Type", "Client")),
    STRING("TrustBits", "Web asks that the whole system trust the certificate for TLS.",
           .flags = ARRAY | LAX | FIXED, .values = ONE_OF("Web"),
           WHEN("Type", "Authority", "Server")),
    OBJECT("Scope", onc_type_scope, "Limits where the certificate counts.", .flags = GUARD,
           WHEN("Remove", "false")),
    {0},
};
const OncType onc_type_certificate = {"Certificate", certificate_fields};

static const OncField global_fields[] = {
    BOOLEAN("AllowAPNModification", "Users may set APNs where policy assigns none.",
            .fallback = "true"),
    BOOLEAN("AllowCellularHotspot", "Users may share the connection as a hotspot.",
            .fallback = "true"),
    BOOLEAN("AllowCellularSimLock", "Users may lock a SIM with a PIN.", .fallback = "true"),
    BOOLEAN("AllowOnlyPolicyCellularNetworks", "No cellular network but policy's may connect.",
            .fallback = "false"),
    BOOLEAN("AllowOnlyPolicyNetworksToAutoconnect", "Only policy's networks connect by themselves.",
            .fallback = "false"),
    BOOLEAN("AllowOnlyPolicyNetworksToConnect", "No Wi-Fi network but policy's may connect.",
            .fallback = "false"),
    BOOLEAN("AllowOnlyPolicyNetworksToConnectIfAvailable",
            "No other Wi-Fi network may connect while one of policy's is in range.",
            .fallback = "false"),
    STRING("AllowTextMessages", "Whether users are shown text messages.",
           .values = ONE_OF("Allow", "Suppress", "Unset"), .fallback = "Unset"),
    STRING("BlockedHexSSIDs", "SSIDs, in hexadecimal, that may not connect.", .flags = ARRAY),
    STRING("BlacklistedHexSSIDs", "The former name of BlockedHexSSIDs.",
           .flags = ARRAY | DEPRECATED),
    STRING("DisableNetworkTypes", "Kinds of network that may not connect.", .flags = ARRAY,
           .values = ONE_OF("Cellular", "Ethernet", "Tether", "VPN", "WiFi", "WiMAX")),
    STRING("DisconnectWiFiOnEthernet", "When a wired link should end the Wi-Fi connection."),
    STRING("PSIMAdminAssignedAPNIds", "The Ids, in AdminAPNList, of the APNs for physical SIMs.",
           .flags = ARRAY),
    OBJECT("PSIMAdminAssignedAPNs", onc_type_apn, NULL, .flags = ARRAY | READ_ONLY),
    BOOLEAN("RecommendedValuesAreEphemeral", "Users' changes to Recommended fields do not last.",
            .fallback = "false"),
    BOOLEAN("UserCreatedNetworkConfigurationsAreEphemeral",
            "Device-wide networks that users add do not last.", .fallback = "false"),
    {0},
};
const OncType onc_type_global = {"GlobalNetworkConfiguration", global_fields};

static const OncField document_fields[] = {
    STRING("Type", "The kind of file.", .values = ONE_OF("UnencryptedConfiguration"),
           .fallback = "UnencryptedConfiguration"),
    OBJECT("Certificates", onc_type_certificate, "CAs, servers' and clients' certificates.",
           .flags = ARRAY | GUARD),
    OBJECT("AdminAPNList", onc_type_apn, "APNs that cellular settings refer to by Id.",
           .flags = ARRAY | GUARD),
    OBJECT("CertificateProvisioningProfiles", onc_type_provisioning,
           "How the machine or its users get and renew client certificates.",
           .flags = ARRAY | GUARD | EXTENSION),
    OBJECT("GlobalNetworkConfiguration", onc_type_global,
           "Restrictions on all networks. Counts in device policy only.", .flags = GUARD),
    OBJECT("NetworkConfigurations", onc_type_network, "The networks.", .flags = ARRAY | GUARD),
    STRING("$schema", "Tells editors where to find this schema."),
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
