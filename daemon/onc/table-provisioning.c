/* How a machine or a user gets a client certificate. All of it is beyond ONC. */
#include "onc/tables.h"

/* The formatter would run the words of a field together. */
/* clang-format off */

#define MAX_NAME_SIZE 1024

#define NAME_PART(key, description)                                                                \
    STRING(key, description, .flags = EXPANDS | NOT_EMPTY, .maximum = MAX_NAME_SIZE)

static const OncField subject_fields[] = {
    STRING("CommonName", "The CN."
           LABEL("Common name (CN)"),
           .flags = BASIC | REQUIRED | EXPANDS | NOT_EMPTY, .maximum = MAX_NAME_SIZE),
    NAME_PART("OrganizationalUnit", "The OU."
              LABEL("Organizational unit (OU)")),
    NAME_PART("Organization", "The O."
              LABEL("Organization (O)")),
    NAME_PART("Locality", "The L."
              LABEL("Locality (L)")),
    NAME_PART("State", "The ST."
              LABEL("State (ST)")),
    NAME_PART("Country", "The C, which has two letters."
              LABEL("Country (C)")
              HELP("Two letters, such as DE.")),
    NAME_PART("SerialNumber", "The serialNumber, which names the device and not the certificate."
              LABEL("Device's serial number")),
    NAME_PART("EmailAddress", "The emailAddress."
              LABEL("Email address")),
    {0},
};
static const OncType subject_type = {"RequestedSubject", subject_fields};

static const OncField alternative_fields[] = {
    STRING("Type", "The kind of name. UPN is Active Directory's user principal name."
           LABEL("Kind of name")
           CHOICE("DNS", "Host name")
           CHOICE("EMAIL", "Email address"),
           .flags = BASIC | REQUIRED, .values = ONE_OF("DNS", "EMAIL", "URI", "UPN", "IP")),
    STRING("Value", "The name."
           LABEL("Name"),
           .flags = BASIC | REQUIRED | EXPANDS | NOT_EMPTY, .maximum = MAX_NAME_SIZE),
    {0},
};
static const OncType alternative_type = {"RequestedAlternativeName", alternative_fields};

#define UNLESS_REMOVED WHEN("Remove", "false")

static const OncField profile_fields[] = {
    STRING("Id", "The name that a network gives as ClientCertProvisioningProfileId."
           LABEL("Name")
           HELP("Networks refer to the profile by it."),
           .maximum = ONC_MAX_NAME_SIZE, .flags = BASIC | REQUIRED | NOT_EMPTY),
    BOOLEAN("Remove", "Remove the profile with this Id, and its keys."
            LABEL("Remove from machines")
            HELP("Drops the settings here, and removes the entry where it was imported."),
            .fallback = "false"),
    STRING("Protocol", "How the certificate is requested."
           LABEL("Protocol")
           HELP("How the certificate is requested.")
           CHOICE("Command", "A command on the machine"),
           .flags = BASIC | REQUIRED, .values = ONE_OF("SCEP", "EST", "Command"), UNLESS_REMOVED),
    STRING("URL", "The address of the server."
           LABEL("Address of the server"),
           .flags = BASIC | REQUIRED | NOT_EMPTY, .maximum = MAX_NAME_SIZE,
           WHEN("Protocol", "SCEP", "EST")),
    STRING("Command", "The name of a command that root installed."
           LABEL("Command")
           HELP("The name of a command that root installed."),
           .flags = BASIC | REQUIRED | NOT_EMPTY, .maximum = NAME_MAX,
           WHEN("Protocol", "Command")),
    STRING("CAProfile", "SCEP's identifier of the CA, or the template that a command asks for."
           LABEL("Authority or template")
           HELP("SCEP's identifier of the authority, or the template that a command asks for."),
           .flags = NOT_EMPTY, .maximum = MAX_NAME_SIZE, WHEN("Protocol", "SCEP", "Command")),
    STRING("Username", "The user name that goes with the challenge. The default is the CN."
           LABEL("User name"),
           .flags = BASIC | EXPANDS | NOT_EMPTY, .maximum = MAX_NAME_SIZE,
           WHEN("Protocol", "EST")),
    STRING("CARefs", "The GUIDs of the CAs that must vouch for the server and the certificate."
           LABEL("Trusted authorities")
           HELP("They must vouch for the server and for the new certificate."),
           .flags = BASIC | REQUIRED | ARRAY | NOT_EMPTY | REFERENCE | GUARD, UNLESS_REMOVED),
    STRING("Challenge", "The password that the server asks for."
           LABEL("Challenge password")
           HELP("The password that the server asks for."),
           .flags = BASIC | SECRET | NOT_EMPTY, .maximum = MAX_NAME_SIZE, UNLESS_REMOVED),
    STRING("ChallengeName", "The name of a file or systemd credential that holds the password."
           LABEL("Stored challenge")
           HELP("The name of a file or systemd credential that holds the password."),
           .flags = NOT_EMPTY, .maximum = NAME_MAX, UNLESS_REMOVED),
    OBJECT("Subject", subject_type, "The name to ask for."
           LABEL("Name to ask for")
           HELP("${DEVICE_SERIAL_NUMBER} stands for each machine's serial number."),
           .flags = BASIC | REQUIRED, UNLESS_REMOVED),
    OBJECT("SubjectAlternativeNames", alternative_type, "Further names to ask for."
           LABEL("Further names to ask for"),
           .flags = ARRAY, UNLESS_REMOVED),
    STRING("KeyType", "The kind of key to make."
           LABEL("Kind of key"),
           .values = ONE_OF("RSA-2048", "RSA-3072", "P-256", "P-384"), .fallback = "RSA-2048",
           UNLESS_REMOVED),
    STRING("KeyStore", "Where the key is made. PreferTPM uses a file where no TPM can be used."
           LABEL("Where the key is kept")
           CHOICE("PreferTPM", "In the TPM if possible")
           CHOICE("TPM", "In the TPM only")
           CHOICE("File", "In a file"),
           .flags = GUARD, .values = ONE_OF("PreferTPM", "TPM", "File"), .fallback = "PreferTPM",
           UNLESS_REMOVED),
    {0},
};
const OncType onc_type_provisioning = {"CertificateProvisioningProfile", profile_fields};
