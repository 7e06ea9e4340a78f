/* The notation of the schema's tables. */
#pragma once

#include "onc/types.h"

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

/* What a device reports about itself. It is never applied, so its contents are not described. */
#define STATE(key, of_kind) FIELD(key, ONC_KIND_##of_kind, NULL, .flags = READ_ONLY)
#define STATE_OBJECT(key, more) OBJECT(key, onc_type_state, NULL, .flags = READ_ONLY | (more))

/* Comes first in a table, since it decides whether required fields may be absent. */
#define RECOMMENDED                                                                                \
    STRING("Recommended", "In policy, the fields of this object that users may change.",           \
           .flags = ARRAY | FIXED)

#define SAVE_CREDENTIALS(...)                                                                      \
    BOOLEAN("SaveCredentials",                                                                     \
            "Store the credentials instead of asking at each connection. If this is absent, a "    \
            "secret that the file gives is stored.",                                               \
            .fallback = "false", __VA_ARGS__)

#define AUTO_CONNECT BOOLEAN("AutoConnect", "Connect without being asked to.", .fallback = "false")

#define CLIENT_CERTIFICATE_SELECTORS                                                               \
    STRING("ClientCertRef", "The GUID of a Client certificate in this file.",                      \
           .flags = REQUIRED | REFERENCE | CLIENT, WHEN("ClientCertType", "Ref")),                 \
        OBJECT("ClientCertPattern", onc_type_pattern,                                              \
               "Picks one of the client certificates on the machine.", .flags = REQUIRED,          \
               WHEN("ClientCertType", "Pattern")),                                                 \
        STRING("ClientCertPKCS11Id", "Names a key on a token: slot:id or a pkcs11: URI.",          \
               .flags = REQUIRED, WHEN("ClientCertType", "PKCS11Id")),                             \
        STRING("ClientCertProvisioningProfileId", "Names a certificate issued to the machine.",    \
               .flags = REQUIRED, WHEN("ClientCertType", "ProvisioningProfileId"))

#define SERVER_AUTHORITIES                                                                         \
    STRING("ServerCARefs", "The GUIDs of the CAs, one of which must vouch for the server.",        \
           .flags = ARRAY | NOT_EMPTY | REFERENCE | SERVER_CHECK),                                 \
        STRING("ServerCARef", "The GUID of one CA. Prefer ServerCARefs.",                          \
               .flags = REFERENCE | SERVER_CHECK | DEPRECATED),                                    \
        STRING("ServerCAPEMs", "The CAs themselves, in place of references.",                      \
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
