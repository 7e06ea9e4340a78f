/* From an OpenConnect profile back to ONC. */
#include "openconnect/openconnect.h"

#include <glib/gi18n-lib.h>

#define SCHEME "https://"

static const OncdOpenconnectProtocol *
find_protocol(NMConnection *profile, GError **error)
{
    const char *value = oncd_vpn_get(profile, "protocol");

    if (g_strcmp0(value, "juniper") == 0) /* its old name */
        value = "nc";
    for (const OncdOpenconnectProtocol *row = oncd_openconnect_protocols; row->name; row++) {
        if (!value || g_str_equal(row->value, value))
            return row;
    }
    onc_fail(error, ONC_ERROR_INVALID, _("oncd does not know OpenConnect's protocol \"%s\""),
             value);
    return NULL;
}

static void
describe_gateway(const char *url, json_t *vpn, json_t *object)
{
    gboolean has_scheme = g_ascii_strncasecmp(url, SCHEME, strlen(SCHEME)) == 0;
    const char *rest = url + (has_scheme ? strlen(SCHEME) : 0);
    const char *path = strchrnul(rest, '/');
    g_autofree char *server = g_strndup(rest, path - rest);
    guint port = 0;
    g_autofree char *host = oncd_vpn_split_host(server, &port);

    onc_json_set_string(vpn, "Host", host ?: server);
    if (port)
        json_object_set_new(object, "Port", json_integer(port));
    if (path[0] && path[1])
        onc_json_set_string(object, "Path", path + 1);
}

static void
describe_form(NMConnection *profile, const char *secret, json_t *object, const char *field)
{
    if (secret)
        onc_json_set_string(object, field, oncd_vpn_get_secret(profile, secret).value);
}

static gboolean
describe_client(OncdExport *context, NMConnection *profile, json_t *object, GError **error)
{
    const char *certificate = oncd_vpn_get(profile, "usercert");

    /* One file may hold both, and the key's password is no secret to this service. */
    return !certificate || oncd_export_client(context, object, certificate,
                                              oncd_vpn_get(profile, "userkey") ?: certificate,
                                              oncd_vpn_get(profile, "key_pass"), error);
}

gboolean
oncd_openconnect_describe(OncdExport *context, NMConnection *profile, json_t *network,
                          GError **error)
{
    const OncdOpenconnectProtocol *protocol = find_protocol(profile, error);

    if (!protocol)
        return FALSE;

    json_t *vpn = oncd_vpn_describe(context, profile, network, "OpenConnect");
    json_t *object = onc_json_ensure_object(vpn, "OpenConnect");

    onc_json_set_string(object, "Protocol", protocol->name);
    describe_gateway(oncd_vpn_get(profile, "gateway") ?: "", vpn, object);
    describe_form(profile, protocol->username, object, "Username");
    describe_form(profile, protocol->group, object, "Group");
    onc_json_set_string(object, "UserAgent", oncd_vpn_get(profile, "useragent"));
    onc_json_set_string(object, "ReportedOS", oncd_vpn_get(profile, "reported_os"));
    json_object_set_new(object, "UseSystemCAs", json_true());
    oncd_vpn_describe_supplement(context, profile, network);
    oncd_ip_describe_mtu(g_ascii_strtoull(oncd_vpn_get(profile, "mtu") ?: "0", NULL, 10), network);
    return oncd_authorities_describe(context, oncd_vpn_get(profile, "cacert"), object, error) &&
           describe_client(context, profile, object, error);
}
