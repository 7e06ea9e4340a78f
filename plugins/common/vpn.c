#include "common/vpn.h"

#include <glib/gi18n-lib.h>

/* NetworkManager ignores autoconnect on these profiles, and its tools leave it on. This user data
 * marks the profiles on which it means something. */
#define HONOURS_AUTOCONNECT "oncd.honours-autoconnect"

const json_t *
oncd_vpn_service_fact(OncdVpn *vpn, const char *key)
{
    const json_t *services = oncd_job_fact(vpn->job, "vpn.services");

    return json_object_get(json_object_get(services, nm_setting_vpn_get_service_type(vpn->setting)),
                           key);
}

/* The owner may be unable to enter the client's folder: Fedora's /etc/ipsec.d is root's alone. */
OncdFileFlags
oncd_vpn_folder(OncdVpn *vpn, OncdFileFlags confined)
{
    return oncd_job_owner(vpn->job) && json_is_true(oncd_vpn_service_fact(vpn, "reads_as_user"))
               ? ONCD_FILE_PUBLIC
               : confined;
}

static void
check_service(OncdVpn *vpn, const char *service, const char *package)
{
    if (!oncd_job_has_vpn_service(vpn->job, service))
        oncd_node_report(vpn->node, "Type", ONC_SEVERITY_WARNING, "missing-vpn-plugin",
                         _("this VPN cannot connect until the package %s is installed"), package);
    else if (oncd_job_owner(vpn->job) &&
             json_is_true(oncd_job_fact(vpn->job, "vpn.private_needs_reading_as_user")) &&
             json_is_false(oncd_vpn_service_fact(vpn, "reads_as_user")))
        oncd_node_report(
            vpn->node, "Type", ONC_SEVERITY_WARNING, "no-private-vpn",
            _("this VPN cannot connect, since NetworkManager does not let this version "
              "of %s run one user's own VPN; import it for all users with --system, "
              "or make it device policy"),
            package);
}

gboolean
oncd_vpn_begin(OncdVpn *vpn, OncdJob *job, OncdNode *network, const char *service,
               const char *package)
{
    NMConnection *profile = oncd_job_add_profile(job, NM_SETTING_VPN_SETTING_NAME);

    *vpn = (OncdVpn){job, network, oncd_node_object(network, "VPN"), profile,
                     oncd_profile_setting(profile, NM_TYPE_SETTING_VPN)};
    g_object_set(vpn->setting, NM_SETTING_VPN_SERVICE_TYPE, service, NULL);
    oncd_ip_setting(profile, AF_INET);
    oncd_ip_setting(profile, AF_INET6);
    oncd_autoconnect_apply(vpn->node, profile);
    nm_setting_user_set_data(oncd_profile_setting(profile, NM_TYPE_SETTING_USER),
                             HONOURS_AUTOCONNECT, "yes", NULL);

    /* The server hands out the address, which is what ONC calls DHCP. */
    if (g_strcmp0(oncd_node_string(network, "IPAddressConfigType"), "Static") == 0)
        oncd_vpn_skip(network, "IPAddressConfigType", ONC_SEVERITY_WARNING,
                      _("the VPN server assigns the address"));
    oncd_node_string(oncd_node_object(network, "StaticIPConfig"), "Type");

    check_service(vpn, service, package);
    return oncd_general_apply(network, profile) && oncd_ip_apply_dns(network, profile);
}

gboolean
oncd_vpn_apply_host(OncdVpn *vpn, const char *key)
{
    const char *host = oncd_node_text(vpn->node, "Host");

    if (!host)
        return oncd_node_refuse(vpn->node, "Host", "missing-field",
                                _("add Host, the name or address of the VPN server"));
    if (!oncd_text_is_host(host))
        return oncd_node_refuse(vpn->node, "Host", "bad-value",
                                _("\"%s\" is not a host name or an IP address"), host);
    oncd_vpn_set(vpn, key, host);
    return TRUE;
}

void
oncd_vpn_set(OncdVpn *vpn, const char *key, const char *value)
{
    if (value && *value)
        nm_setting_vpn_add_data_item(vpn->setting, key, value);
}

void
oncd_vpn_set_number(OncdVpn *vpn, const char *key, gint64 value)
{
    g_autofree char *text = g_strdup_printf("%" G_GINT64_FORMAT, value);

    oncd_vpn_set(vpn, key, text);
}

/* Whether the daemon's own secret agent supplies the password. */
static gboolean
uses_login_password(OncdVpn *vpn)
{
    OncdNode *node = oncd_node_object(vpn->node, "L2TP");

    if (!node && oncd_node_has(oncd_node_object(vpn->node, "IPsec"), "EAP"))
        node = oncd_node_object(oncd_node_object(vpn->node, "IPsec"), "EAP");
    return g_strcmp0(oncd_node_string(node, "Password"), ONCD_LOGIN_PASSWORD) == 0;
}

void
oncd_vpn_set_secret(OncdVpn *vpn, const char *key, OncdPassword password)
{
    nm_setting_set_secret_flags(NM_SETTING(vpn->setting), key, password.flags, NULL);
    if (password.value && *password.value)
        nm_setting_vpn_add_secret(vpn->setting, key, password.value);

    /* NetworkManager asks only the agents of whoever starts a connection, and that is root. */
    if (password.flags & NM_SETTING_SECRET_FLAG_NOT_SAVED &&
        oncd_node_bool(vpn->node, "AutoConnect") &&
        !(g_str_equal(key, "password") && uses_login_password(vpn)))
        oncd_node_report(vpn->node, "AutoConnect", ONC_SEVERITY_WARNING, "autoconnect-needs-secret",
                         _("nobody can be asked for \"%s\" when a VPN connects by itself; give "
                           "that secret with SaveCredentials, or let the user connect"),
                         key);
}

static const char *
name_character(char character)
{
    switch (character) {
    case ' ':
        return _("a space");
    case '#':
        return _("a number sign");
    case '\\':
        return _("a backslash");
    case '\'':
        return _("an apostrophe");
    default:
        return _("a quotation mark");
    }
}

gboolean
oncd_vpn_check_text(OncdNode *node, const char *key, const char *value, gsize limit,
                    const char *forbidden)
{
    if (!value)
        return TRUE;
    if (oncd_text_has_control(value))
        return oncd_node_refuse(node, key, "bad-value",
                                _("remove the line break or other control character"));
    if (strlen(value) > limit)
        return oncd_node_refuse(node, key, "too-long",
                                _("the VPN client takes at most %u bytes here"), (guint) limit);
    const char *found = strpbrk(value, forbidden);
    if (found)
        return oncd_node_refuse(node, key, "bad-value",
                                _("the VPN client cannot take %s here, since it would write it "
                                  "into its configuration unescaped"),
                                name_character(*found));
    return TRUE;
}

const char *
oncd_vpn_read_username(OncdNode *node, const char *key)
{
    const char *name = oncd_node_text(node, key);

    if (name)
        return name;
    oncd_node_report(
        node, key, ONC_SEVERITY_INFO, "identity-needed",
        _("no user name is given; each user gives theirs when importing, or for policy "
          "with \"oncctl credentials\""));
    return NULL;
}

gboolean
oncd_vpn_drop_check(OncdVpn *vpn, OncdNode *node, const char *key, const char *advice)
{
    if (!oncd_job_option(vpn->job, "Security", "AllowWeakerServerChecks"))
        return oncd_node_refuse(node, key, "unsupported-server-check",
                                _("NetworkManager cannot make this check of the server; %s, or set "
                                  "AllowWeakerServerChecks in oncd.conf to connect without it"),
                                advice);
    oncd_node_report(node, key, ONC_SEVERITY_WARNING, "weaker-server-check",
                     _("this check of the server is left out, as oncd.conf allows; %s"), advice);
    return TRUE;
}

void
oncd_vpn_skip(OncdNode *node, const char *key, OncSeverity severity, const char *why)
{
    if (oncd_node_has(node, key))
        oncd_node_report(node, key, severity, "not-applied", _("not applied: %s"), why);
}

char *
oncd_vpn_split_host(const char *text, guint *port)
{
    const char *colon = strrchr(text, ':');
    g_autofree char *host = NULL;
    guint64 number = 0;

    if (oncd_text_is_host(text) || g_str_has_suffix(text, "]"))
        host = g_strdup(text);
    else if (colon && g_ascii_string_to_unsigned(colon + 1, 10, 1, G_MAXUINT16, &number, NULL))
        host = g_strndup(text, colon - text);
    else
        return NULL;

    *port = number;
    if (host[0] == '[' && g_str_has_suffix(host, "]")) {
        g_autofree char *address = g_strndup(host + 1, strlen(host) - 2);

        return nm_utils_ipaddr_valid(AF_INET6, address) ? g_steal_pointer(&address) : NULL;
    }
    return oncd_text_is_host(host) ? g_steal_pointer(&host) : NULL;
}

char *
oncd_vpn_join_host(const char *host, guint port)
{
    GString *text = g_string_new(NULL);

    g_string_printf(text, strchr(host, ':') ? "[%s]" : "%s", host);
    if (port)
        g_string_append_printf(text, ":%u", port);
    return g_string_free(text, FALSE);
}

gboolean
oncd_vpn_has_service(NMConnection *profile, const char *service)
{
    NMSettingVpn *setting = nm_connection_get_setting_vpn(profile);

    return setting && g_strcmp0(nm_setting_vpn_get_service_type(setting), service) == 0;
}

json_t *
oncd_vpn_describe(OncdExport *context, NMConnection *profile, json_t *network, const char *type)
{
    NMSetting *user = nm_connection_get_setting(profile, NM_TYPE_SETTING_USER);

    onc_json_set_string(network, "Type", "VPN");
    json_t *vpn = onc_json_ensure_object(network, "VPN");
    onc_json_set_string(vpn, "Type", type);
    if (!nm_connection_get_setting_vpn(profile) ||
        (user && nm_setting_user_get_data(NM_SETTING_USER(user), HONOURS_AUTOCONNECT)))
        oncd_autoconnect_describe(profile, vpn);
    oncd_general_describe(context, profile, network);
    oncd_ip_describe_dns(profile, network);
    return vpn;
}

const char *
oncd_vpn_get(NMConnection *profile, const char *key)
{
    const char *value = nm_setting_vpn_get_data_item(nm_connection_get_setting_vpn(profile), key);

    return value && *value ? value : NULL;
}

gboolean
oncd_vpn_is(NMConnection *profile, const char *key, const char *value)
{
    return g_strcmp0(oncd_vpn_get(profile, key), value) == 0;
}

OncdPassword
oncd_vpn_get_secret(NMConnection *profile, const char *key)
{
    NMSettingVpn *setting = nm_connection_get_setting_vpn(profile);
    OncdPassword password = {.value = nm_setting_vpn_get_secret(setting, key)};

    nm_setting_get_secret_flags(NM_SETTING(setting), key, &password.flags, NULL);
    return password;
}

void
oncd_vpn_describe_number(NMConnection *profile, const char *key, json_t *object, const char *field)
{
    const char *text = oncd_vpn_get(profile, key);
    gint64 number;

    if (text && g_ascii_string_to_signed(text, 10, 0, G_MAXINT, &number, NULL))
        json_object_set_new(object, field, json_integer(number));
}

gboolean
oncd_vpn_describe_client(OncdExport *context, NMConnection *profile, const char *certificate_key,
                         const char *key_key, const char *secret_key, json_t *object,
                         GError **error)
{
    const char *certificate = oncd_vpn_get(profile, certificate_key);
    const char *key = oncd_vpn_get(profile, key_key);

    if (!key)
        return onc_fail(error, ONC_ERROR_INVALID, _("the profile names no private key"));
    return oncd_export_client(context, object, certificate ?: key, key,
                              oncd_vpn_get_secret(profile, secret_key).value, error);
}
