/* How an OpenVPN server must prove who it is. */
#include "openvpn/openvpn.h"

#include <glib/gi18n-lib.h>

/* digitalSignature, keyEncipherment and keyAgreement: TLS demands the one that it uses. */
#define TLS_SERVER_KEY_USAGES 0xa8

static gboolean
apply_authorities(OncdVpn *vpn, OncdNode *openvpn)
{
    g_autoptr(GPtrArray) authorities = oncd_authorities_new();

    if (!oncd_authorities_read(vpn->job, openvpn, authorities))
        return FALSE;
    if (authorities->len == 0)
        return oncd_node_refuse(openvpn, "ServerCARefs", "no-server-ca",
                                _("OpenVPN needs the server's CA: add it to Certificates with the "
                                  "Type \"Authority\", and list its GUID in ServerCARefs"));
    oncd_vpn_set(vpn, "ca",
                 oncd_authorities_add_file(vpn->job, authorities,
                                           oncd_vpn_folder(vpn, ONCD_FILE_FOR_OPENVPN)));

    const char *why = _("ChromeOS ignores it too; the server is checked against its CA, and "
                        "VerifyX509 can pin its name");
    oncd_vpn_skip(openvpn, "ServerCertRef", ONC_SEVERITY_WARNING, why);
    oncd_vpn_skip(openvpn, "ServerCertPEM", ONC_SEVERITY_WARNING, why);
    return TRUE;
}

static gboolean
is_server_purpose(const char *purpose)
{
    return g_ascii_strcasecmp(purpose, "TLS Web Server Authentication") == 0 ||
           g_ascii_strcasecmp(purpose, "serverAuth") == 0 ||
           g_str_equal(purpose, "1.3.6.1.5.5.7.3.1");
}

/* A certificate need only have one of the usages in the list. */
static gboolean
has_server_usage(const char *const *usages)
{
    for (; *usages; usages++) {
        g_auto(GStrv) words = g_strsplit(*usages, " ", -1);

        for (char **word = words; *word; word++) {
            char *end;
            guint64 bits = g_ascii_strtoull(*word, &end, 16);

            if (!*end && bits != 0 && (bits & ~TLS_SERVER_KEY_USAGES) == 0)
                return TRUE;
        }
    }
    return FALSE;
}

static gboolean
apply_usage(OncdVpn *vpn, OncdNode *openvpn)
{
    const char *purpose = oncd_node_text(openvpn, "RemoteCertEKU");
    const char *const *usages = oncd_node_strings(openvpn, "RemoteCertKU");
    const char *netscape_type = oncd_node_text(openvpn, "NsCertType");
    gboolean as_server = g_strcmp0(oncd_node_string(openvpn, "RemoteCertTLS"), "none") != 0;
    const char *advice = _("use RemoteCertTLS \"server\" and VerifyX509 instead");

    if (purpose) {
        if (is_server_purpose(purpose))
            as_server = TRUE;
        else if (!oncd_vpn_drop_check(vpn, openvpn, "RemoteCertEKU", advice))
            return FALSE;
    }
    if (*usages) {
        if (has_server_usage(usages))
            as_server = TRUE;
        else if (!oncd_vpn_drop_check(vpn, openvpn, "RemoteCertKU", advice))
            return FALSE;
    }
    if (as_server)
        oncd_vpn_set(vpn, "remote-cert-tls", "server");

    if (netscape_type && !g_str_equal(netscape_type, "server"))
        return oncd_node_refuse(openvpn, "NsCertType", "bad-value",
                                _("use \"server\", or leave it out"));
    oncd_vpn_set(vpn, "ns-cert-type", netscape_type);
    return TRUE;
}

/* TLSRemote is a common name, or a subject in the old layout "/C=US/CN=vpn". */
static char *
name_check_from_tls_remote(const char *remote)
{
    if (!strchr(remote, '='))
        return g_strconcat("name:", remote, NULL);
    if (remote[0] != '/')
        return g_strconcat("subject:", remote, NULL);

    g_auto(GStrv) parts = g_regex_split_simple("/(?=[A-Za-z0-9.]+=)", remote + 1, 0, 0);
    g_autofree char *subject = g_strjoinv(", ", parts);
    return g_strconcat("subject:", subject, NULL);
}

static gboolean
set_name_check(OncdVpn *vpn, OncdNode *node, const char *key, const char *check)
{
    const char *name = strchr(check, ':') + 1;

    if (!oncd_vpn_check_text(node, key, name, ONCD_OPENVPN_MAX_PARAMETER, ""))
        return FALSE;
    /* It becomes an argument of its own, which OpenVPN could take for an option. */
    if (name[0] == '\0' || name[0] == '-')
        return oncd_node_refuse(node, key, "bad-value",
                                _("give the server's name, which must not start with \"-\""));
    oncd_vpn_set(vpn, "verify-x509-name", check);
    return TRUE;
}

static gboolean
apply_name(OncdVpn *vpn, OncdNode *openvpn)
{
    OncdNode *verify = oncd_node_object(openvpn, "VerifyX509");
    const char *remote = oncd_node_text(openvpn, "TLSRemote");
    g_autofree char *old = remote ? name_check_from_tls_remote(remote) : NULL;

    if (!verify)
        return !old || set_name_check(vpn, openvpn, "TLSRemote", old);

    g_autofree char *check = g_strconcat(oncd_node_string(verify, "Type") ?: "subject", ":",
                                         oncd_node_string(verify, "Name"), NULL);
    if (old && !g_str_equal(old, check) &&
        !oncd_vpn_drop_check(vpn, openvpn, "TLSRemote",
                             _("only one name can be checked, so keep VerifyX509 alone")))
        return FALSE;
    return set_name_check(vpn, verify, "Name", check);
}

gboolean
oncd_openvpn_apply_checks(OncdVpn *vpn, OncdNode *openvpn)
{
    const char *hash = oncd_node_text(openvpn, "VerifyHash");
    const char *version = oncd_node_text(openvpn, "TLSVersionMin");

    if (hash &&
        !oncd_vpn_drop_check(vpn, openvpn, "VerifyHash",
                             _("list only the CA with this fingerprint in ServerCARefs instead")))
        return FALSE;
    if (version && !g_regex_match_simple("^1\\.[0-3]\\z", version, 0, 0))
        return oncd_node_refuse(openvpn, "TLSVersionMin", "bad-value",
                                _("use \"1.0\", \"1.1\", \"1.2\" or \"1.3\""));
    oncd_vpn_set(vpn, "tls-version-min", version);
    return apply_authorities(vpn, openvpn) && apply_usage(vpn, openvpn) && apply_name(vpn, openvpn);
}
