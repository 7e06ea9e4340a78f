/* SCEP's signed and encrypted messages (RFC 8894, section 3). libcrypto encodes them, and GnuTLS
 * does whatever needs a private key. */
#pragma once

#include "enroller/key.h"
#include "enroller/verify.h"

#define SCEP_RENEWAL_REQUEST "17"
#define SCEP_REQUEST "19"
#define SCEP_POLL "20"

typedef struct {
    const EnrollerAgents *agents;
    const OncdCertificate *signer; /* the reply is encrypted for it too */
    const EnrollerKey *signer_key; /* RSA */
    const char *transaction;
    guint8 nonce[16];
    gboolean needs_sha1;
    gboolean needs_3des;
} ScepSession;

GBytes *scep_message_make(const ScepSession *session, const char *type, GBytes *content,
                          GError **error);

/* The content of a poll: the names of the CA and of the signer. */
GBytes *scep_message_poll_content(const ScepSession *session, GError **error);

/* Checks that an agent signed the reply, and that it answers this session's request. It leaves
 * `certificates` NULL if the request is pending. */
gboolean scep_message_read(const ScepSession *session, GBytes *reply, GPtrArray **certificates,
                           GError **error);

/* The last step of that: the content of an envelope. */
GBytes *scep_message_decrypt(const ScepSession *session, GBytes *envelope, GError **error);
