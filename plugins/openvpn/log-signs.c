/* What OpenVPN logs at the level that NetworkManager gives it. */
#include <glib/gi18n-lib.h>

#include "openvpn/openvpn.h"

#define VERIFY_ERROR(errors) "(VERIFY ERROR: depth=\\d+, error=" errors ".*)"

const OncdLogSign oncd_openvpn_log_signs[] = {
    {VERIFY_ERROR("certificate (?:has expired|is not yet valid)"), ONCD_CAUSE_SERVER_EXPIRED,
     N_("a certificate in the server's chain is not valid now, by this machine's clock")},
    {VERIFY_ERROR(""), ONCD_CAUSE_SERVER_UNTRUSTED, N_("the server is not trusted")},
    {"(VERIFY X509NAME ERROR: .*)", ONCD_CAUSE_SERVER_NAME,
     N_("the server has another name than the network asks for")},
    {"(OpenSSL: .*certificate verify failed)", ONCD_CAUSE_UNKNOWN,
     N_("the server's certificate comes from a trusted CA, and was refused all the same. It may "
        "have another name than VerifyX509 or TLSRemote asks for, or not be meant for a server")},
    {"(OpenSSL: .*alert (?:unknown ca|.*certificate.*))", ONCD_CAUSE_CLIENT_CERTIFICATE,
     N_("the server refused the client certificate")},
    {"(AUTH: Received control message: AUTH_FAILED)$", ONCD_CAUSE_CREDENTIALS,
     N_("the server refused the login; check the user name and the password, and that the server "
        "allows this account")},
    {"(RESOLVE: Cannot resolve host address: .*)", ONCD_CAUSE_UNREACHABLE,
     N_("the server's name cannot be looked up")},
    {"((?:TCP: connect to |read UDP).*(?:Connection refused|No route to host|unreachable).*)",
     ONCD_CAUSE_UNREACHABLE, N_("the server cannot be reached")},
    {NULL, NULL, NULL},
};
