/* 802.1X, and the patterns that pick a client certificate. */
#include "onc/tables.h"

static const OncField name_fields[] = {
    RECOMMENDED,
    STRING("CommonName", "The CN must be this.", .flags = EXPANDS),
    STRING("Locality", "The L must be this.", .flags = EXPANDS),
    STRING("Organization", "One O must be this.", .flags = EXPANDS),
    STRING("OrganizationalUnit", "One OU must be this.", .flags = EXPANDS),
    {0},
};
static const OncType name_type = {"IssuerSubjectPattern", name_fields};

static const OncField pattern_fields[] = {
    RECOMMENDED,
    OBJECT("Subject", name_type, "What the certificate's own name must hold."),
    OBJECT("Issuer", name_type, "What its issuer's name must hold."),
    STRING("IssuerCARef", "The GUIDs of CAs, one of which must have signed it.",
           .flags = ARRAY | REFERENCE),
    STRING("IssuerCAPEMs", "Those CAs themselves.", .flags = ARRAY | CERTIFICATE),
    STRING("EnrollmentURI", "Where a user who has no such certificate gets one.", .flags = ARRAY),
    {0},
};
const OncType onc_type_pattern = {"CertificatePattern", pattern_fields};

static const OncField alternative_fields[] = {
    STRING("Type", "The kind of name.", .flags = REQUIRED | GUARD,
           .values = ONE_OF("DNS", "EMAIL", "URI")),
    STRING("Value", "The name.", .flags = REQUIRED | GUARD),
    {0},
};
static const OncType alternative_type = {"AlternativeSubjectName", alternative_fields};

#define TUNNELS "EAP-FAST", "EAP-TTLS", "PEAP"

static const OncField eap_fields[] = {
    RECOMMENDED,
    STRING("Outer", "The EAP method. MSCHAPv2 is for IKEv2 alone.", .flags = REQUIRED,
           .values =
               ONE_OF(TUNNELS, "EAP-TLS", "EAP-PWD", "EAP-AKA", "EAP-SIM", "LEAP", "MSCHAPv2")),
    STRING("Inner", "The method inside the tunnel.",
           .values = ONE_OF("Automatic", "CHAP", "EAP-MSCHAPv2", "GTC", "MD5", "MSCHAP", "MSCHAPv2",
                            "PAP"),
           .fallback = "Automatic", WHEN("Outer", TUNNELS)),
    STRING("Identity", "The user name.", .flags = EXPANDS),
    STRING("AnonymousIdentity", "The name that is sent outside the tunnel.", .flags = EXPANDS,
           WHEN("Outer", TUNNELS)),
    STRING("Password", "The password, or ${PASSWORD} for the login password.", .flags = SECRET),
    SAVE_CREDENTIALS(),
    STRING("ClientCertType", "How the client certificate is named.", .flags = BLANK_NONE,
           .values = ONE_OF("None", "Ref", "Pattern", "PKCS11Id", "ProvisioningProfileId",
                            "KeyPairAlias")),
    CLIENT_CERTIFICATE_SELECTORS,
    STRING("ClientCertKeyPairAlias", "The alias of a key pair, as on Android.", .flags = REQUIRED,
           WHEN("ClientCertType", "KeyPairAlias")),
    SERVER_AUTHORITIES,
    BOOLEAN("UseSystemCAs", "The system's CAs may vouch for the server too.", .flags = SERVER_CHECK,
            .fallback = "true"),
    STRING("SubjectMatch", "Text that the server's subject must contain.", .flags = SERVER_CHECK),
    OBJECT("SubjectAlternativeNameMatch", alternative_type,
           "Names, one of which the server's certificate must hold.",
           .flags = ARRAY | SERVER_CHECK),
    STRING("DomainSuffixMatch", "Domains, in one of which the server's name must lie.",
           .flags = ARRAY | SERVER_CHECK),
    STRING("TLSVersionMin", "The oldest TLS to accept.",
           .flags = SERVER_CHECK | TLS_VERSION | EXTENSION, .values = ONE_OF("1.0", "1.1", "1.2")),
    STRING("TLSVersionMax", "The newest TLS to offer, for servers that fail on newer ones.",
           .flags = TLS_VERSION, .values = ONE_OF("1.0", "1.1", "1.2")),
    BOOLEAN("UseProactiveKeyCaching", "Reuse keys when roaming between access points.",
            .fallback = "false"),
    {0},
};
const OncType onc_type_eap = {"EAP", eap_fields};
