#include "ipsec/ipsec.h"

#include <glib/gi18n-lib.h>

#define MAX_ROOTS 8

gboolean
oncd_ipsec_authenticates_by(OncdNode *ipsec, const char *type)
{
    return g_strcmp0(oncd_node_string(ipsec, "AuthenticationType"), type) == 0;
}

gboolean
oncd_ipsec_apply_client(OncdVpn *vpn, OncdNode *node, const char *certificate_key,
                        const char *key_key, OncdFileFlags flags)
{
    const OncdCertificate *client = oncd_node_client_certificate(node);

    if (!client)
        return oncd_node_refuse(node, "ClientCertType", "missing-field",
                                _("select the client's certificate with ClientCertType"));
    OncdClientFiles files = oncd_client_add_files(vpn->job, client, flags);
    if (files.on_token)
        return oncd_node_refuse(node, "ClientCertType", "unsupported",
                                _("NetworkManager's IPsec plugins cannot select a key on a PKCS#11 "
                                  "token; give the certificate as PKCS#12"));
    oncd_vpn_set(vpn, certificate_key, files.certificate);
    oncd_vpn_set(vpn, key_key, files.key);
    return TRUE;
}

void
oncd_ipsec_need_plugin(OncdVpn *vpn, OncdNode *node, const char *key, const char *plugin,
                       const char *package)
{
    const json_t *installed = oncd_job_fact(vpn->job, "vpn.strongswan.plugins");

    if (installed && !onc_json_array_has_string(installed, plugin))
        oncd_node_report(node, key, ONC_SEVERITY_WARNING, "missing-ipsec-plugin",
                         _("this VPN cannot connect without strongSwan's plugin %s, which Debian "
                           "has in the package %s"),
                         plugin, package);
}

/* The authorities that none of the others issued. */
static GPtrArray *
list_roots(const GPtrArray *authorities)
{
    GPtrArray *roots = g_ptr_array_new();

    ONC_FOREACH (OncdCertificate, candidate, authorities) {
        gboolean issued = FALSE;

        ONC_FOREACH (OncdCertificate, other, authorities)
            issued = issued || (other != candidate && oncd_certificate_signed_by(candidate, other));
        if (!issued || oncd_certificate_signed_by(candidate, candidate))
            g_ptr_array_add(roots, candidate);
    }
    return roots;
}

static void
add_variant_for_root(OncdVpn *vpn, const OncdCertificate *root, guint number, const char *key,
                     OncdFileFlags flags)
{
    OncdVpn variant = *vpn;
    g_autofree char *word = g_strdup_printf("ca%u", number);
    g_autofree char *name =
        g_strdup_printf("%s (CA %u)", nm_connection_get_id(vpn->profile), number);

    variant.profile = oncd_job_add_variant(vpn->job, vpn->profile, word);
    variant.setting = nm_connection_get_setting_vpn(variant.profile);
    g_object_set(nm_connection_get_setting_connection(variant.profile), NM_SETTING_CONNECTION_ID,
                 name, NULL);
    oncd_vpn_set(&variant, key, oncd_job_add_file(vpn->job, root->pem, flags));
}

gboolean
oncd_ipsec_apply_authorities(OncdVpn *vpn, OncdNode *ipsec, const GPtrArray *authorities,
                             const char *key, OncdFileFlags flags)
{
    g_autoptr(GPtrArray) roots =
        authorities->len <= MAX_ROOTS * 4 ? list_roots(authorities) : g_ptr_array_new();

    if (authorities->len == 0)
        return oncd_node_refuse(ipsec, "ServerCARefs", "no-server-ca",
                                _("add the server's CA to Certificates with the Type "
                                  "\"Authority\", and list its GUID in ServerCARefs"));
    if (roots->len == 0 || roots->len > MAX_ROOTS)
        return oncd_node_refuse(ipsec, "ServerCARefs", "unsupported",
                                _("list from 1 to %d root CAs: each takes a profile of its own"),
                                MAX_ROOTS);
    if (roots->len < authorities->len)
        oncd_node_report(ipsec, "ServerCARefs", ONC_SEVERITY_INFO, "approximated",
                         _("only root CAs are used, so the server must send its intermediate CAs"));
    if (roots->len > 1)
        oncd_node_report(ipsec, "ServerCARefs", ONC_SEVERITY_INFO, "approximated",
                         _("a profile takes one CA, so there are %u profiles; the one with the "
                           "server's CA connects"),
                         roots->len);

    for (guint i = 0; i < roots->len; i++) {
        const OncdCertificate *root = roots->pdata[i];

        if (!oncd_certificate_signed_by(root, root))
            oncd_node_report(ipsec, "ServerCARefs", ONC_SEVERITY_WARNING, "no-root-ca",
                             _("\"%s\" is no root CA; unless it is the server's own certificate, "
                               "strongSwan needs its root as well"),
                             root->subject);
        if (i == 0)
            oncd_vpn_set(vpn, key, oncd_job_add_file(vpn->job, root->pem, flags));
        else
            add_variant_for_root(vpn, root, i + 1, key, flags);
    }
    return TRUE;
}

json_t *
oncd_ipsec_describe(json_t *vpn, const char *host, int version, const char *type)
{
    json_t *ipsec = onc_json_ensure_object(vpn, "IPsec");

    onc_json_set_string(vpn, "Host", host);
    json_object_set_new(ipsec, "IKEVersion", json_integer(version));
    onc_json_set_string(ipsec, "AuthenticationType", type);
    return ipsec;
}

static gboolean
translate(OncdJob *job, OncdNode *network)
{
    OncdNode *vpn = oncd_node_object(network, "VPN");
    OncdNode *ipsec = oncd_node_object(vpn, "IPsec");
    gint64 version = oncd_node_int(ipsec, "IKEVersion");

    if (g_strcmp0(oncd_node_string(vpn, "Type"), "L2TP-IPsec") == 0)
        return oncd_l2tp_translate(job, network, ipsec);
    return (version == 2 ? oncd_ikev2_translate : oncd_ikev1_translate)(job, network, ipsec);
}

static gboolean
claims(NMConnection *profile)
{
    return oncd_vpn_has_service(profile, ONCD_STRONGSWAN_SERVICE) ||
           oncd_vpn_has_service(profile, ONCD_L2TP_SERVICE) ||
           oncd_vpn_has_service(profile, ONCD_VPNC_SERVICE);
}

static gboolean
describe(OncdExport *context, NMConnection *profile, json_t *network, GError **error)
{
    if (oncd_vpn_has_service(profile, ONCD_STRONGSWAN_SERVICE))
        return oncd_ikev2_describe(context, profile, network, error);
    if (oncd_vpn_has_service(profile, ONCD_L2TP_SERVICE))
        return oncd_l2tp_describe(context, profile, network, error);
    return oncd_ikev1_describe(context, profile, network, error);
}

static const OncdSlot slots[] = {
    {"vpn", "ipsec-psk-flags", ONCD_LIST("PSK"), "vpn-secrets", "ipsec-psk"},
    {"vpn", "IPSec secret-flags", ONCD_LIST("PSK"), "vpn-secrets", "IPSec secret"},
    {"vpn", "Xauth password-flags", ONCD_LIST("Password"), "vpn-secrets", "Xauth password"},
    {"vpn", "certificate", ONCD_SERVER_CA_FIELDS, NULL, NULL},
    {"vpn", "machine-ca", ONCD_SERVER_CA_FIELDS, NULL, NULL},
    {"vpn", "usercert", ONCD_CLIENT_FIELDS, NULL, NULL},
    {"vpn", "userkey", ONCD_CLIENT_FIELDS, NULL, NULL},
    {"vpn", "machine-cert", ONCD_CLIENT_FIELDS, NULL, NULL},
    {"vpn", "machine-key", ONCD_CLIENT_FIELDS, NULL, NULL},
    {0},
};

const OncdPlugin oncd_plugin = {
    .version = ONCD_PLUGIN_VERSION,
    .name = "ipsec",
    .types = (const char *const[]){"VPN/IPsec", "VPN/L2TP-IPsec", NULL},
    .translate = translate,
    .claims = claims,
    .describe = describe,
    .slots = slots,
    .log_signs = oncd_ipsec_log_signs,
};
