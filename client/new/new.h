/* What the parts of "oncctl new" share. */
#pragma once

#include "../oncctl.h"

typedef enum {
    NEW_NAME,
    NEW_GUID,
    NEW_OUTPUT,
    NEW_NO_AUTOCONNECT,
    NEW_SSID,
    NEW_HIDDEN,
    NEW_SECURITY,
    NEW_EAP,
    NEW_INNER,
    NEW_USERNAME,
    NEW_ANONYMOUS_IDENTITY,
    NEW_PASSWORD_FILE,
    NEW_ASK_USERS,
    NEW_CA,
    NEW_SYSTEM_CAS,
    NEW_SERVER_NAME,
    NEW_CERTIFICATE,
    NEW_KEY,
    NEW_CERTIFICATE_PASSWORD_FILE,
    NEW_MACHINE_CERTIFICATE,
    NEW_HOST,
    NEW_PORT,
    NEW_TCP,
    NEW_TLS_AUTH,
    NEW_KEY_DIRECTION,
    NEW_TLS_CRYPT,
    NEW_PROTOCOL,
    NEW_PSK_FILE,
    NEW_GROUP,
    NEW_ROUTE,
    NEW_SERVER_ROUTES,
    NEW_DNS,
    NEW_ADDRESS,
    NEW_PEER_KEY,
    NEW_PRIVATE_KEY_FILE,
    NEW_OPTION_COUNT,
} NewOption;

/* Options. Reading one marks it as used, so that none can be dropped silently. */

extern const GOptionEntry new_options[];

/* For a flag too. This one does not count as a use. */
gboolean new_is_given(NewOption option);

gboolean new_flag(NewOption option);

/* NULL if the option is not given. */
const char *new_value(NewOption option);

/* The same for one that may be repeated. */
const char *const *new_values(NewOption option);

/* Fails if an option is not UTF-8 or is empty. */
gboolean new_check_text(GError **error);

/* Fails if an option was given but not used, or repeated where one value was read. */
gboolean new_check_use(GError **error);

/* The file in the making. A builder runs twice: first as a rehearsal, which reads no file and asks
 * for nothing, so that wrong usage is found before anybody types a secret. */
typedef struct {
    gboolean is_rehearsal;
    json_t *network;
    json_t *certificates;
    const char *default_name;
    gboolean has_secrets;
    GPtrArray *missing; /* sentences about the options that it lacks */
    GError *error;      /* the first; later steps read and ask nothing */
} NewDraft;

/* Steps. Each adds fields to `object`. */

/* Notes that the option is missing, if it is. */
void new_require(NewDraft *draft, NewOption option);
void new_lack(NewDraft *draft, const char *sentence);

/* These do nothing if the option is not given. */
void new_set(json_t *object, const char *field, NewOption option);
void new_set_list(json_t *object, const char *field, NewOption option);
void new_set_file(NewDraft *draft, json_t *object, const char *field, NewOption option);

/* From the first line of the option's file. Without the option it is asked for with `prompt`, or
 * left out if that is NULL. */
void new_set_secret(NewDraft *draft, json_t *object, const char *field, NewOption option,
                    const char *prompt);

/* A user name in `field` and a password, unless they are left to the users. */
void new_set_login(NewDraft *draft, json_t *object, const char *field);

void new_set_authorities(NewDraft *draft, json_t *object);

gboolean new_has_client(void);
void new_set_client(NewDraft *draft, json_t *object);

/* Builders. */

void new_build_wifi(NewDraft *draft);
void new_build_ethernet(NewDraft *draft);
void new_build_openvpn(NewDraft *draft);
void new_build_openconnect(NewDraft *draft);
void new_build_ikev2(NewDraft *draft);
void new_build_ikev1(NewDraft *draft);
void new_build_l2tp(NewDraft *draft);
void new_build_wireguard(NewDraft *draft);

/* The document as text, with the schema's description above each field. */
GBytes *new_format(json_t *document);
