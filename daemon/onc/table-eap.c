/* 802.1X, and the patterns that pick a client certificate. */
#include "onc/tables.h"

/* The formatter would run the words of a field together. */
/* clang-format off */

static const OncField name_fields[] = {
    RECOMMENDED,
    STRING("CommonName", "The CN must be this."
           LABEL("Common name (CN)"),
           .flags = BASIC | EXPANDS),
    STRING("Locality", "The L must be this."
           LABEL("Locality (L)"),
           .flags = EXPANDS),
    STRING("Organization", "One O must be this."
           LABEL("Organization (O)"),
           .flags = EXPANDS),
    STRING("OrganizationalUnit", "One OU must be this."
           LABEL("Organizational unit (OU)"),
           .flags = EXPANDS),
    {0},
};
static const OncType name_type = {"IssuerSubjectPattern", name_fields};

static const OncField pattern_fields[] = {
    RECOMMENDED,
    OBJECT("Subject", name_type, "What the certificate's own name must hold."
           LABEL("Issued to")),
    OBJECT("Issuer", name_type, "What its issuer's name must hold."
           LABEL("Issued by")),
    STRING("IssuerCARef", "The GUIDs of CAs, one of which must have signed it."
           LABEL("Signed by")
           HELP("One of these authorities must have signed it."),
           .flags = BASIC | ARRAY | REFERENCE),
    STRING("IssuerCAPEMs", "Those CAs themselves."
           LABEL("Signed by (embedded)"),
           .flags = ARRAY | CERTIFICATE),
    STRING("EnrollmentURI", "Where a user who has no such certificate gets one."
           LABEL("Enrolment pages")
           HELP("Where a user who has no such certificate gets one."),
           .flags = ARRAY),
    {0},
};
const OncType onc_type_pattern = {"CertificatePattern", pattern_fields};

static const OncField alternative_fields[] = {
    STRING("Type", "The kind of name."
           LABEL("Kind of name")
           CHOICE("DNS", "Host name")
           CHOICE("EMAIL", "Email address"),
           .flags = BASIC | REQUIRED | GUARD, .values = ONE_OF("DNS", "EMAIL", "URI")),
    STRING("Value", "The name."
           LABEL("Name"),
           .flags = BASIC | REQUIRED | GUARD),
    {0},
};
static const OncType alternative_type = {"AlternativeSubjectName", alternative_fields};

#define TUNNELS "EAP-FAST", "EAP-TTLS", "PEAP"

static const OncField eap_fields[] = {
    RECOMMENDED,
    STRING("Outer", "The EAP method. MSCHAPv2 is for IKEv2 alone."
           LABEL("Sign-in method")
           HELP("PEAP and EAP-TTLS use a password, EAP-TLS a certificate.")
           CHOICE("MSCHAPv2", "MSCHAPv2 (IKEv2 only)"),
           .flags = BASIC | REQUIRED,
           .values = ONE_OF(TUNNELS, "EAP-TLS", "EAP-PWD", "EAP-AKA", "EAP-SIM", "LEAP",
               "MSCHAPv2")),
    STRING("Inner", "The method inside the tunnel."
           LABEL("Inner method")
           HELP("The method inside the encrypted tunnel.")
           CHOICE("Automatic", "Automatic"),
           .values = ONE_OF("Automatic", "CHAP", "EAP-MSCHAPv2", "GTC", "MD5", "MSCHAP",
               "MSCHAPv2", "PAP"), .fallback = "Automatic", WHEN("Outer", TUNNELS)),
    STRING("Identity", "The user name."
           LABEL("User name")
           HELP("${LOGIN_ID} stands for the user's login name."),
           .flags = BASIC | EXPANDS),
    STRING("AnonymousIdentity", "The name that is sent outside the tunnel."
           LABEL("Anonymous identity")
           HELP("The name that is sent outside the tunnel."),
           .flags = EXPANDS, WHEN("Outer", TUNNELS)),
    STRING("Password", "The password, or ${PASSWORD} for the login password."
           LABEL("Password")
           HELP("${PASSWORD} stands for the user's login password."),
           .flags = BASIC | SECRET),
    SAVE_CREDENTIALS(),
    STRING("ClientCertType", "How the client certificate is named."
           LABEL("Source of the client certificate")
           CLIENT_SOURCES
           CHOICE("KeyPairAlias", "Android key pair"),
           .flags = BASIC | BLANK_NONE,
           .values = ONE_OF("None", "Ref", "Pattern", "PKCS11Id", "ProvisioningProfileId",
               "KeyPairAlias")),
    CLIENT_CERTIFICATE_SELECTORS,
    STRING("ClientCertKeyPairAlias", "The alias of a key pair, as on Android."
           LABEL("Key pair alias")
           HELP("As on Android."),
           .flags = BASIC | REQUIRED, WHEN("ClientCertType", "KeyPairAlias")),
    SERVER_AUTHORITIES,
    BOOLEAN("UseSystemCAs", "The system's CAs may vouch for the server too."
            LABEL("Trust the system's authorities")
            HELP("They may vouch for the server too."),
            .flags = SERVER_CHECK, .fallback = "true"),
    STRING("SubjectMatch", "Text that the server's subject must contain."
           LABEL("Server's subject")
           HELP("Text that the subject of the server's certificate must contain."),
           .flags = SERVER_CHECK),
    OBJECT("SubjectAlternativeNameMatch", alternative_type,
           "Names, one of which the server's certificate must hold."
           LABEL("Server's alternative names")
           HELP("The server's certificate must hold one of them."),
           .flags = ARRAY | SERVER_CHECK),
    STRING("DomainSuffixMatch", "Domains, in one of which the server's name must lie."
           LABEL("Server's domains")
           HELP("The server's name must lie in one of them."),
           .flags = BASIC | ARRAY | SERVER_CHECK),
    STRING("TLSVersionMin", "The oldest TLS to accept."
           LABEL("Oldest TLS version"),
           .flags = SERVER_CHECK | TLS_VERSION | EXTENSION,
           .values = ONE_OF("1.0", "1.1", "1.2")),
    STRING("TLSVersionMax", "The newest TLS to offer, for servers that fail on newer ones."
           LABEL("Newest TLS version")
           HELP("For servers that fail on newer ones."),
           .flags = TLS_VERSION, .values = ONE_OF("1.0", "1.1", "1.2")),
    BOOLEAN("UseProactiveKeyCaching", "Reuse keys when roaming between access points."
            LABEL("Fast roaming")
            HELP("Reuses keys between access points."),
            .fallback = "false"),
    {0},
};
const OncType onc_type_eap = {"EAP", eap_fields};
