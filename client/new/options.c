#include <glib/gi18n-lib.h>

#include "new.h"

static struct {
    char **values; /* the bytes as they were given, whatever the locale */
    gboolean flag;
    guint used; /* how many values were read */
} given[NEW_OPTION_COUNT];

#define FLAG(id, name, help) [id] = {name, 0, 0, G_OPTION_ARG_NONE, &given[id].flag, help, NULL}
#define VALUE(id, name, placeholder, help)                                                         \
    [id] = {name, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &given[id].values, help, placeholder}

const GOptionEntry new_options[] = {
    VALUE(NEW_NAME, "name", N_("NAME"), N_("The name that users see")),
    VALUE(NEW_GUID, "guid", N_("GUID"), N_("The network's lasting identifier")),
    [NEW_OUTPUT] = {"output", 'o', 0, G_OPTION_ARG_FILENAME_ARRAY, &given[NEW_OUTPUT].values,
                    N_("Write a new FILE, which only you can read"), N_("FILE")},
    FLAG(NEW_NO_AUTOCONNECT, "no-autoconnect", N_("Connect only when a user asks")),
    VALUE(NEW_SSID, "ssid", "SSID", N_("Wi-Fi: the name that the access points announce")),
    FLAG(NEW_HIDDEN, "hidden", N_("Wi-Fi: the access points hide that name")),
    VALUE(NEW_SECURITY, "security", N_("NAME"),
          N_("Wi-Fi: ONC's Security, such as None or WPA3; the default allows WPA2 and WPA3")),
    VALUE(NEW_EAP, "eap", N_("METHOD"), N_("Log in by 802.1X, with peap, ttls, tls or pwd")),
    VALUE(NEW_INNER, "inner", N_("NAME"),
          N_("The method inside PEAP or TTLS, such as PAP; the default is MSCHAPv2")),
    VALUE(NEW_USERNAME, "username", N_("NAME"), N_("The user name")),
    VALUE(NEW_ANONYMOUS_IDENTITY, "anonymous-identity", N_("NAME"),
          N_("The name that PEAP and TTLS send unencrypted")),
    VALUE(NEW_PASSWORD_FILE, "password-file", N_("FILE"),
          N_("Read the password or Wi-Fi passphrase from the first line of FILE")),
    FLAG(NEW_ASK_USERS, "ask-users", N_("Leave the user name and password to each user")),
    VALUE(NEW_CA, "ca", N_("FILE"), N_("Embed the CA that vouches for the server (repeatable)")),
    FLAG(NEW_SYSTEM_CAS, "system-cas",
         N_("802.1X, OpenConnect: let the system's CAs vouch for the server")),
    VALUE(NEW_SERVER_NAME, "server-name", N_("NAME"),
          N_("The name in the server's certificate (repeatable for 802.1X)")),
    VALUE(NEW_CERTIFICATE, "certificate", N_("FILE"),
          N_("Embed this client certificate and its key, from PKCS#12 or PEM")),
    VALUE(NEW_KEY, "key", N_("FILE"), N_("The certificate's key, if it has a file of its own")),
    VALUE(NEW_CERTIFICATE_PASSWORD_FILE, "certificate-password-file", N_("FILE"),
          N_("Read the certificate's password from the first line of FILE")),
    VALUE(NEW_MACHINE_CERTIFICATE, "machine-certificate", N_("NAME"),
          N_("Use NAME.crt or NAME.p12 from each machine's certificate folder")),
    VALUE(NEW_HOST, "host", N_("NAME"), N_("VPN: the server's name or address")),
    VALUE(NEW_PORT, "port", "N", N_("OpenVPN, OpenConnect, WireGuard: the server's port")),
    FLAG(NEW_TCP, "tcp", N_("OpenVPN: use TCP")),
    VALUE(NEW_TLS_AUTH, "tls-auth", N_("FILE"), N_("OpenVPN: embed this static key")),
    VALUE(NEW_KEY_DIRECTION, "key-direction", "N", N_("OpenVPN: the static key's direction")),
    VALUE(NEW_TLS_CRYPT, "tls-crypt", N_("FILE"),
          N_("OpenVPN: embed this key for tls-crypt or tls-crypt-v2")),
    VALUE(NEW_PROTOCOL, "protocol", N_("NAME"),
          N_("OpenConnect: the kind of server, such as GlobalProtect; the default is AnyConnect")),
    VALUE(NEW_PSK_FILE, "psk-file", N_("FILE"),
          N_("VPN: read the pre-shared key from the first line of FILE")),
    VALUE(NEW_GROUP, "group", N_("NAME"),
          N_("IKEv1: the group of the pre-shared key; OpenConnect: the group to log in to")),
    VALUE(NEW_ROUTE, "route", N_("BLOCK"),
          N_("VPN: send these addresses through the tunnel; 0.0.0.0/0 is all (repeatable)")),
    FLAG(NEW_SERVER_ROUTES, "server-routes",
         N_("OpenVPN: take the server's routes, but no default route")),
    VALUE(NEW_DNS, "dns", N_("ADDRESS"), N_("VPN: a name server (repeatable)")),
    VALUE(NEW_ADDRESS, "address", N_("ADDRESS"),
          N_("WireGuard: the machine's address in the tunnel (repeatable)")),
    VALUE(NEW_PEER_KEY, "peer-key", N_("KEY"), N_("WireGuard: the server's public key")),
    VALUE(NEW_PRIVATE_KEY_FILE, "private-key-file", N_("FILE"),
          N_("WireGuard: embed this key; without it, each machine makes its own")),
    [NEW_OPTION_COUNT] = G_OPTION_ENTRY_NULL,
};

static guint
count_of(NewOption option)
{
    return given[option].values ? g_strv_length(given[option].values) : (guint) given[option].flag;
}

gboolean
new_is_given(NewOption option)
{
    return count_of(option) > 0;
}

gboolean
new_flag(NewOption option)
{
    given[option].used = 1;
    return given[option].flag;
}

const char *
new_value(NewOption option)
{
    given[option].used = MAX(given[option].used, 1);
    return given[option].values ? given[option].values[0] : NULL;
}

const char *const *
new_values(NewOption option)
{
    given[option].used = G_MAXUINT;
    return (const char *const *) given[option].values;
}

gboolean
new_check_text(GError **error)
{
    for (NewOption option = 0; option < NEW_OPTION_COUNT; option++) {
        gboolean is_path = g_strcmp0(new_options[option].arg_description, "FILE") == 0;

        for (char **value = given[option].values; value && *value; value++) {
            if (!**value || !(is_path || g_utf8_validate(*value, -1, NULL)))
                return onc_fail(error, ONC_ERROR_INVALID,
                                _("the value of --%s is empty or is not UTF-8"),
                                new_options[option].long_name);
        }
    }
    return TRUE;
}

gboolean
new_check_use(GError **error)
{
    for (NewOption option = 0; option < NEW_OPTION_COUNT; option++) {
        if (count_of(option) > given[option].used)
            return onc_fail(error, ONC_ERROR_INVALID,
                            given[option].used
                                ? _("--%s can be given only once for this kind of network")
                                : _("--%s has no use with this kind of network and these options"),
                            new_options[option].long_name);
    }
    return TRUE;
}
