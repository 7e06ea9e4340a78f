/* The payloads of an Apple configuration profile. */
#pragma once

#include "convert/profiles/profile.h"

typedef enum {
    APPLE_OTHER,
    APPLE_AUTHORITY,
    APPLE_CLIENT,
    APPLE_SCEP,
    APPLE_WIFI,
    APPLE_ETHERNET,
    APPLE_VPN,
    APPLE_APP_VPN,
} AppleKind;

typedef struct {
    Source *node;
    AppleKind kind;
    const char *type;
    const char *uuid;       /* or NULL */
    const char *identifier; /* or NULL if there is none, or it holds a UUID */
    const char *name;       /* or NULL */
    Source *content;        /* of a certificate or of SCEP */
    const char *password;   /* of a client's key */
    char *id;               /* of the provisioning profile that SCEP became */
    gboolean is_used;       /* something refers to this certificate */
} ApplePayload;

typedef struct {
    Profile profile;
    Converter *converter;
    const char *identifier;
    GPtrArray *payloads;
    gboolean has_refusal; /* of a network */
} Apple;

/* mobileconfig.c */

/* What stays the same in a later version of the payload. `fallback` says what it is about. */
char *apple_identity(const Apple *self, const ApplePayload *payload, const char *fallback);

gboolean apple_begin_network(Apple *self, const ApplePayload *payload, const char *name,
                             const char *type);

/* Names what is left of the payload, and ends the network. */
void apple_end_network(Apple *self, const ApplePayload *payload);

/* The payload whose UUID is in `reference`, or NULL. */
ApplePayload *apple_find(const Apple *self, Source *reference);

/* The certificates of all CA payloads, as nodes. */
GPtrArray *apple_list_authorities(const Apple *self);

/* Notes that these nodes, from the payloads, are in use. */
void apple_use_authorities(Apple *self, const GPtrArray *authorities);

/* Names the client certificate whose UUID is in `reference`, in the object at `parent`. */
void apple_set_client(Apple *self, const char *parent, Source *reference);

/* The child, unless it is absent or its text is empty. */
Source *apple_get_given(Apple *self, Source *node, const char *key);

/* The index in `words`, which ends with NULL, of the node's text. An absent node is the first word.
 * Anything else is an error, and gives 0 too. */
guint apple_choose(Apple *self, Source *node, const char *const *words);
#define APPLE_CHOOSE(self, node, ...)                                                              \
    apple_choose(self, node, (const char *const[]){__VA_ARGS__, NULL})

/* Sets a member of ProxySettings.Manual. */
void apple_set_proxy(Apple *self, const char *member, Source *host, Source *port);

/* apple-signature.c */

/* The property list of a file that may be signed. NULL after an error. */
GBytes *apple_unwrap(Converter *converter, GBytes *bytes);

void apple_refuse_encrypted(Converter *converter, guint line);

/* apple-link.c, apple-vpn.c and apple-scep.c */

void apple_convert_link(Apple *self, const ApplePayload *payload);
void apple_convert_vpn(Apple *self, const ApplePayload *payload);
void apple_convert_scep(Apple *self, ApplePayload *payload);

/* apple-ipsec.c. Each converts one VPNType, and gives the dictionary with its settings. */

Source *apple_convert_ikev2(Apple *self, Source *payload);
Source *apple_convert_ikev1(Apple *self, Source *payload);
Source *apple_convert_l2tp(Apple *self, Source *payload);

/* The dictionary, which must be there. NULL after an error. */
Source *apple_get_settings(Apple *self, Source *payload, const char *key);

/* apple-vpn.c */

/* Sets VPN.Host. Without one the network is refused. */
const char *apple_set_host(Apple *self, Source *settings, const char *key, guint line);

/* Sets a user's name, as `name_field`, and password in the object at `parent`. */
void apple_set_account(Apple *self, const char *parent, const char *name_field, Source *name,
                       Source *password, gboolean may_save);

void apple_apply_on_demand(Apple *self, Source *settings);
