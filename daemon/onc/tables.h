/* The notation of the schema's tables. */
#pragma once

#include "onc/types.h"

/* The formatter would run the words of a field together. */
/* clang-format off */

#define ONE_OF(...) ((const char *const[]){__VA_ARGS__, NULL})
#define WHEN(other, ...) .when = {other, ONE_OF(__VA_ARGS__)}

/* After the name come the description, then any other members of OncField. */
#define FIELD(key, of_kind, ...)                                                                   \
    {                                                                                              \
        .name = key, .kind = of_kind, .description = __VA_ARGS__                                   \
    }
#define STRING(key, ...) FIELD(key, ONC_KIND_STRING, __VA_ARGS__)
#define BOOLEAN(key, ...) FIELD(key, ONC_KIND_BOOLEAN, __VA_ARGS__)
#define INTEGER(key, low, high, ...)                                                               \
    FIELD(key, ONC_KIND_INTEGER, __VA_ARGS__, .minimum = (low), .maximum = (high))
#define OBJECT(key, of_type, ...) FIELD(key, ONC_KIND_OBJECT, __VA_ARGS__, .type = &(of_type))

/* These may follow the description, for the editor's forms. xgettext knows them. */
#define LABEL(text) ONC_LABEL(text)
#define HELP(text) ONC_HELP(text)
#define CHOICE(value, text) ONC_CHOICE(value, text)

#define NETWORK_KINDS                                                                              \
    CHOICE("Cellular", "Mobile broadband")                                                         \
    CHOICE("Ethernet", "Wired")                                                                    \
    CHOICE("Tether", "Phone's hotspot")                                                            \
    CHOICE("WiFi", "Wi-Fi")
#define CLIENT_SOURCES                                                                             \
    CHOICE("None", "None")                                                                         \
    CHOICE("Ref", "This file")                                                                     \
    CHOICE("Pattern", "Found on the machine")                                                      \
    CHOICE("PKCS11Id", "Smart card or token")                                                      \
    CHOICE("ProvisioningProfileId", "Provisioning profile")

/* What a device reports about itself. It is never applied, so its contents are not described. */
#define STATE(key, of_kind) FIELD(key, ONC_KIND_##of_kind, NULL, .flags = READ_ONLY)
#define STATE_OBJECT(key, more) OBJECT(key, onc_type_state, NULL, .flags = READ_ONLY | (more))

/* Comes first in a table, since it decides whether required fields may be absent. */
#define RECOMMENDED                                                                                \
    STRING("Recommended", "In policy, the fields of this object that users may change."            \
           LABEL("Users may remove it")                                                            \
           HELP("Applies to policy."),                                                             \
           .flags = ARRAY | FIXED)

#define SAVE_CREDENTIALS(...)                                                                      \
    BOOLEAN("SaveCredentials",                                                                     \
            "Store the credentials instead of asking at each connection. If this is absent, a "    \
            "secret that the file gives is stored."                                                \
            LABEL("Remember credentials")                                                          \
            HELP("Otherwise they are asked for at each connection. Unless this is set, a "         \
                 "password given here is remembered."),                                            \
            .fallback = "false", __VA_ARGS__)

#define AUTO_CONNECT BOOLEAN("AutoConnect", "Connect without being asked to."                      \
           LABEL("Connect automatically"),                                                         \
           .flags = BASIC, .fallback = "false")

#define CLIENT_CERTIFICATE_SELECTORS                                                               \
    STRING("ClientCertRef", "The GUID of a Client certificate in this file."                       \
           LABEL("Client certificate")                                                             \
           HELP("It is stored in this file, with its key."),                                       \
           .flags = BASIC | REQUIRED | REFERENCE | CLIENT, WHEN("ClientCertType", "Ref")),         \
        OBJECT("ClientCertPattern", onc_type_pattern,                                              \
               "Picks one of the client certificates on the machine."                              \
               LABEL("Client certificate to look for")                                             \
               HELP("Picks one of the certificates on the machine."),                              \
               .flags = BASIC | REQUIRED, WHEN("ClientCertType", "Pattern")),                      \
        STRING("ClientCertPKCS11Id", "Names a key on a token: slot:id or a pkcs11: URI."           \
               LABEL("Key on a token")                                                             \
               HELP("Give slot:id or a pkcs11: URI."),                                             \
               .flags = BASIC | REQUIRED, WHEN("ClientCertType", "PKCS11Id")),                     \
        STRING("ClientCertProvisioningProfileId", "Names a certificate issued to the machine."     \
               LABEL("Provisioning profile")                                                       \
               HELP("The profile that gets the certificate."),                                     \
               .flags = BASIC | PROFILE | REQUIRED,                                                \
               WHEN("ClientCertType", "ProvisioningProfileId"))

#define SERVER_AUTHORITIES                                                                         \
    STRING("ServerCARefs", "The GUIDs of the CAs, one of which must vouch for the server."         \
           LABEL("Trusted authorities")                                                            \
           HELP("One of them must vouch for the server."),                                         \
           .flags = BASIC | ARRAY | NOT_EMPTY | REFERENCE | SERVER_CHECK),                         \
        STRING("ServerCARef", "The GUID of one CA. Prefer ServerCARefs."                           \
               LABEL("Trusted authority (older form)"),                                            \
               .flags = REFERENCE | SERVER_CHECK | DEPRECATED),                                    \
        STRING("ServerCAPEMs", "The CAs themselves, in place of references."                       \
               LABEL("Embedded authorities")                                                       \
               HELP("Stored inside this network, in place of the trusted authorities."),           \
               .flags = ARRAY | CERTIFICATE | SERVER_CHECK)

#define ARRAY ONC_FIELD_ARRAY
#define SECRET ONC_FIELD_SECRET
#define READ_ONLY ONC_FIELD_READ_ONLY
#define EXPANDS ONC_FIELD_EXPANDS
#define REFERENCE ONC_FIELD_REFERENCE
#define REQUIRED ONC_FIELD_REQUIRED
#define EXPECTED ONC_FIELD_EXPECTED
#define NOT_EMPTY ONC_FIELD_NOT_EMPTY
#define FIXED ONC_FIELD_FIXED
#define GUARD ONC_FIELD_GUARD
#define SERVER_CHECK (ONC_FIELD_SERVER_CHECK | GUARD)
#define OPEN ONC_FIELD_OPEN
#define LAX ONC_FIELD_LAX
#define BLANK_NONE ONC_FIELD_BLANK_NONE
#define TLS_VERSION ONC_FIELD_VERSION
#define CERTIFICATE ONC_FIELD_CERTIFICATE
#define CLIENT ONC_FIELD_CLIENT
#define DEPRECATED ONC_FIELD_DEPRECATED
#define EXTENSION ONC_FIELD_EXTENSION
#define BASIC ONC_FIELD_BASIC
#define FROM_FILE ONC_FIELD_FROM_FILE
#define PROFILE ONC_FIELD_PROFILE
