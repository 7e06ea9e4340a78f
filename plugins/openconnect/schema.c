/* The fields of VPN.OpenConnect. */
#include "onc/tables.h"
#include "openconnect/openconnect.h"

const OncdOpenconnectProtocol oncd_openconnect_protocols[] = {
    {"AnyConnect", "anyconnect", "form:main:username", "form:main:group_list"},
    {"GlobalProtect", "gp", "form:_login:user", "form:_portal:gateway"},
    {"Fortinet", "fortinet", "form:_login:username", NULL},
    {"Juniper", "nc", NULL, NULL},
    {"Pulse", "pulse", NULL, NULL},
    {"F5", "f5", NULL, NULL},
    {"Array", "array", NULL, NULL},
    {0},
};

/* The formatter would run the words of a field together. */
/* clang-format off */

/* Without SaveCredentials, since nothing can store the password in a profile. */
static const OncField fields[] = {
    RECOMMENDED,
    STRING("Protocol", "The kind of server. AnyConnect is also for ocserv."
           LABEL("Kind of server")
           HELP("AnyConnect is also for ocserv."),
           .flags = BASIC,
           .values = ONE_OF("AnyConnect", "GlobalProtect", "Fortinet", "Juniper", "Pulse",
               "F5", "Array"), .fallback = "AnyConnect"),
    INTEGER("Port", 1, 65535, "The server's port."
            LABEL("Port"),
            .flags = BASIC, .fallback = G_STRINGIFY(ONCD_OPENCONNECT_PORT)),
    STRING("Path", "What follows the host in the server's URL."
           LABEL("Path")
           HELP("What follows the host in the server's URL.")),
    STRING("Username", "The user name that the login dialog starts with."
           LABEL("User name"),
           .flags = BASIC | EXPANDS),
    STRING("Group", "The group, or GlobalProtect's gateway, that the login dialog starts with."
           LABEL("Group")),
    STRING("Password", "Cannot be stored: the login dialog asks for it."
           LABEL("Password")
           HELP("Cannot be stored: the login dialog asks for it."),
           .flags = SECRET),
    STRING("ClientCertType", "How the client certificate is named."
           LABEL("Source of the client certificate")
           CLIENT_SOURCES,
           .flags = BASIC | BLANK_NONE,
           .values = ONE_OF("None", "Ref", "Pattern", "PKCS11Id", "ProvisioningProfileId")),
    CLIENT_CERTIFICATE_SELECTORS,
    STRING("ServerCARefs", "The GUIDs of CAs that may vouch for the server, beside the system's."
           LABEL("Trusted authorities")
           HELP("One of them must vouch for the server."),
           .flags = BASIC | ARRAY | NOT_EMPTY | REFERENCE | SERVER_CHECK),
    STRING("ServerCAPEMs", "The CAs themselves, in place of references."
           LABEL("Embedded authorities")
           HELP("Stored inside this network, in place of the trusted authorities."),
           .flags = ARRAY | CERTIFICATE | SERVER_CHECK),
    BOOLEAN("UseSystemCAs", "The system's CAs may vouch for the server too. False is refused."
            LABEL("Trust the system's authorities")
            HELP("They may vouch for the server too."),
            .flags = SERVER_CHECK, .fallback = "true"),
    STRING("UserAgent", "The name of the client program to tell the server."
           LABEL("Client program to report")),
    STRING("ReportedOS", "The operating system to tell the server."
           LABEL("Operating system to report"),
           .values = ONE_OF("linux", "linux-64", "win", "mac-intel", "android", "apple-ios")),
    {0},
};

const OncType oncd_openconnect_schema = {"OpenConnect", fields};
