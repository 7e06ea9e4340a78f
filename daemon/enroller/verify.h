/* What the pinned CAs vouch for. Lists are GPtrArrays of OncdCertificate. */
#pragma once

#include "enroller/error.h"
#include "signed/chain.h"

typedef struct {
    const GPtrArray *pins;
    gint64 now;
    gint64 server_time; /* what the server's clock showed, or 0; it only explains a failure */
} EnrollerTrust;

/* Fails if the clock says that no pin is valid, before anything is made or sent. */
gboolean enroller_verify_clock(const EnrollerTrust *trust, GError **error);

/* Whether its purposes allow it to be an EST server's. */
gboolean enroller_verify_is_server(const OncdCertificate *certificate);

/* Of the certificates that a SCEP server offers, the one to encrypt requests for, and those that
 * may sign replies. */
typedef struct {
    OncdCertificate *recipient;
    GPtrArray *signers;
    OncdCertificate *issuer; /* the CA for which the recipient acts */
} EnrollerAgents;

EnrollerAgents *enroller_verify_agents(const EnrollerTrust *trust, const GPtrArray *offered,
                                       GError **error);
void enroller_agents_free(EnrollerAgents *agents);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(EnrollerAgents, enroller_agents_free)

/* Finds the certificate for the key in a reply, and gives its path to a pin. `old` is the
 * certificate that it renews, or NULL. */
GPtrArray *enroller_verify_issued(const EnrollerTrust *trust, const GPtrArray *reply,
                                  const char *key_id, const OncdCertificate *old, GError **error);
