/* What the converters of eap-config and .mobileconfig share. */
#pragma once

#include "convert/profiles/source.h"

typedef struct {
    Converter *converter;
    GHashTable *identities; /* of the networks and provisioning profiles so far */
    gsize spent;            /* bytes of certificates, counted each time that one is used */
    guint n_networks;
} Profile;

void profile_init(Profile *self, Converter *converter);
void profile_clear(Profile *self);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Profile, profile_clear)

/* Networks share their CAs and names, so the lists of a file multiply. FALSE after an error. */
gboolean profile_check_count(Profile *self, guint count, guint line);

/* Lends `identity`, with a number after it if the file has used it before. */
const char *profile_claim(Profile *self, const char *identity);

/* FALSE, after an error, if the file has too many. */
gboolean profile_begin_network(Profile *self, const char *identity, const char *name,
                               const char *type, guint line);

/* Sets `key` in the object at `parent` to a text that came from `node`. NULL sets nothing. */
void profile_set(Profile *self, const char *parent, const char *key, const char *text,
                 const Source *node);
void profile_set_flag(Profile *self, const char *parent, const char *key, gboolean flag,
                      const Source *node);

/* The node's text without white space around it. NULL, after a warning, if it holds a placeholder
 * that a device management server, or ONC, would replace. */
const char *profile_word(Profile *self, Source *node);

/* The same for text that may hold anything, such as a password. It is taken as it stands. */
const char *profile_literal(Profile *self, Source *node);

/* Each adds the certificate in `node`, and lends its GUID. NULL after an error. */
const char *profile_add_authority(Profile *self, Source *node, gboolean for_web);
const char *profile_add_client(Profile *self, Source *node, const char *password);

/* The certificates in `node`. NULL after an error. */
GPtrArray *profile_read_certificates(Profile *self, Source *node);

/* Trusts the CAs in these nodes, and no others, in the object at `parent`. */
void profile_trust(Profile *self, const char *parent, const GPtrArray *authorities);

/* The checks of an 802.1X server, in the object at `eap`. Both lists hold nodes. */
void profile_check_server(Profile *self, const char *eap, const GPtrArray *authorities,
                          const GPtrArray *names, guint line);

/* For EAP-TLS without a certificate in the file: the user's own, from one of the server's CAs. */
void profile_select_client(Profile *self, const char *eap, const GPtrArray *authorities,
                           guint line);
