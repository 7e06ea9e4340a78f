/* What strongSwan, vpnc and pppd log at their usual levels. */
#include <glib/gi18n-lib.h>

#include "ipsec/ipsec.h"

#define PREFIX "\\d+\\[[A-Z]+\\] +(?:<.*> )? *"
#define CHARON(text) PREFIX "(" text ")"
/* The charon of an L2TP attempt that was given up retries for a while, and logs into the next. */
#define OWN_RETRY(text) PREFIX "initiating (?s:.*)^" CHARON(text)
/* charon says the same of its own certificate's chain, but then goes on to check the server's. */
#define OF_SERVER "(?=\\n(?:(?!.*\\[CFG\\]).*\\n){0,20}?" PREFIX "no trusted )"
#define UNANSWERED "(?!(?s:.*)received packet)"
#define VPNC(text) "\\S*vpnc: (" text ")"

#define REFUSED_LOGIN                                                                              \
    N_("the server refused the login; check the user name and the password, and that the server "  \
       "allows this account")

const OncdLogSign oncd_ipsec_log_signs[] = {
    {CHARON("(?:subject|issuer) certificate invalid \\(valid from .*") OF_SERVER,
     ONCD_CAUSE_SERVER_EXPIRED,
     N_("a certificate in the server's chain is not valid now, by this machine's clock")},
    {CHARON("issuer is \".*|self-signed certificate .* is not trusted") OF_SERVER,
     ONCD_CAUSE_SERVER_UNTRUSTED, N_("the server is not trusted")},
    /* charon remembers the certificate of the last good connection, and tries that one. */
    {CHARON("signature validation failed") "(?!(?s:.*)authentication of .* successful)",
     ONCD_CAUSE_SERVER_UNTRUSTED, N_("the server is not trusted")},
    {CHARON("constraint check failed: identity .*|IDir .* does not match to .*"),
     ONCD_CAUSE_SERVER_NAME, N_("the server has another name than the network asks for")},
    {CHARON("received fatal TLS alert '(?:unknown ca|.*certificate.*)'"),
     ONCD_CAUSE_CLIENT_CERTIFICATE, N_("the server refused the client certificate")},
    {CHARON("EAP-MS-CHAPv2 failed with error \\w+"), ONCD_CAUSE_CREDENTIALS, REFUSED_LOGIN},
    {"((?:MS-)?[CP]H?AP authentication failed)", ONCD_CAUSE_CREDENTIALS, REFUSED_LOGIN},
    {VPNC("authentication unsuccessful"), ONCD_CAUSE_CREDENTIALS, REFUSED_LOGIN},
    {VPNC("hash comparison failed"), ONCD_CAUSE_CREDENTIALS,
     N_("the server has another pre-shared key for this Group")},
    {OWN_RETRY("invalid HASH_V1 payload length, decryption failed\\?"), ONCD_CAUSE_CREDENTIALS,
     N_("the server has another pre-shared key")},
    {CHARON("tried .* but MAC mismatched"), ONCD_CAUSE_CREDENTIALS,
     N_("the server has another pre-shared key")},
    {CHARON("received INTERNAL_ADDRESS_FAILURE notify"), ONCD_CAUSE_NO_ADDRESS,
     N_("the server has no address to give")},
    {CHARON("received AUTHENTICATION_FAILED (?:notify error|error notify)"), ONCD_CAUSE_UNKNOWN,
     N_("the server refused this machine without saying why. It may not accept the pre-shared key "
        "or the client certificate, or not know LocalIdentity or RemoteIdentity; see its log")},
    {CHARON("received NO_PROPOSAL_CHOSEN .*"), ONCD_CAUSE_UNKNOWN,
     N_("the server takes none of the algorithms that were offered, or has no VPN of this kind; "
        "see its log, and IKEProposals and ESPProposals")},
    {CHARON("unable to resolve .*"), ONCD_CAUSE_UNREACHABLE,
     N_("the server's name cannot be looked up")},
    {VPNC("unknown host .*"), ONCD_CAUSE_UNREACHABLE, N_("the server's name cannot be looked up")},
    {CHARON("retransmit \\d of request with message ID 0") UNANSWERED, ONCD_CAUSE_UNREACHABLE,
     N_("the server does not answer")},
    {OWN_RETRY("sending retransmit \\d of request message ID 0, seq 1") UNANSWERED,
     ONCD_CAUSE_UNREACHABLE, N_("the server does not answer")},
    {VPNC("no response from target"), ONCD_CAUSE_UNREACHABLE, N_("the server does not answer")},
    {NULL, NULL, NULL},
};
