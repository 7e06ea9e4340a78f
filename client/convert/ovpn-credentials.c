/* The certificates, keys and passwords of OpenVPN's files, which are inline or in other files. */
#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "convert/ovpn.h"

static gboolean
names_file(const OvpnOption *option)
{
    return option->arguments[0] && !ovpn_argument_is(option, 0, "[inline]");
}

/* Older files have both "ca [inline]" and the block, in either order. */
static const OvpnOption *
take_source(Ovpn *self, const char *name)
{
    const GPtrArray *options = ovpn_take_all(self, name);
    const OvpnOption *source = NULL;

    ONC_FOREACH (const OvpnOption, option, options) {
        if (!source || option->content || names_file(option))
            source = option;
    }
    return source;
}

static GBytes *
read_bytes(Ovpn *self, const OvpnOption *option)
{
    if (!option)
        return NULL;
    if (option->content)
        return g_bytes_ref(option->content);
    if (names_file(option))
        return converter_read_file(self->converter, option->arguments[0], option->name,
                                   option->line);
    converter_broken(self->converter, option->line,
                     _("%s needs a file, or a block with its content"), option->name);
    return NULL;
}

static OncSecret *
decode(Ovpn *self, const OvpnOption *option, GBytes *bytes)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    OncSecret *text = bytes ? onc_text_decode(bytes, findings) : NULL;

    if (bytes && !text)
        converter_broken(self->converter, option->line, "%s: %s", option->name,
                         onc_findings_first(findings, ONC_SEVERITY_ERROR)->message);
    return text;
}

static OncSecret *
read_text(Ovpn *self, const OvpnOption *option)
{
    g_autoptr(GBytes) bytes = read_bytes(self, option);

    return decode(self, option, bytes);
}

/* PEM as UTF-8 however it was saved, and anything else as it is. */
static GBytes *
read_pem(Ovpn *self, const OvpnOption *option)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(GBytes) bytes = read_bytes(self, option);
    OncSecret *text = bytes ? onc_text_decode(bytes, findings) : NULL;

    return text ? onc_secret_bytes_take(text, strlen(text)) : g_steal_pointer(&bytes);
}

/* Cuts off the first line, and gives the rest. */
static char *
cut_line(char *text)
{
    char *end = text + strcspn(text, "\r\n");
    char *rest = end + (end[0] == '\r' && end[1] == '\n' ? 2 : *end != '\0');

    *end = '\0';
    return rest;
}

/* A user name on the first line, and perhaps a password on the second. Gives whether both are. */
static gboolean
apply_account(Ovpn *self, const OvpnOption *option, char *text, const char *object)
{
    g_autofree char *name_path = g_strconcat(object, "Username", NULL);
    g_autofree char *password_path = g_strconcat(object, "Password", NULL);
    char *password = text ? cut_line(text) : NULL;

    if (!text)
        return FALSE;
    cut_line(password);
    if (!convert_check_encoding(self->converter, text, option->line) ||
        !convert_check_encoding(self->converter, password, option->line))
        return FALSE;
    converter_set(self->converter, name_path, *text ? json_string(text) : NULL, option->line);
    converter_set(self->converter, password_path, *password ? json_string(password) : NULL,
                  option->line);
    return *password != '\0';
}

static gboolean
apply_user(Ovpn *self)
{
    const OvpnOption *option = take_source(self, "auth-user-pass");
    g_autoptr(OncSecret) text =
        option && (option->content || names_file(option)) ? read_text(self, option) : NULL;

    converter_set(self->converter, OVPN "UserAuthenticationType",
                  json_string(option ? "Password" : "None"), option ? option->line : 0);
    if (apply_account(self, option, text, OVPN))
        converter_set(self->converter, OVPN "SaveCredentials", json_true(), option->line);
    return option != NULL;
}

static void
apply_proxy(Ovpn *self)
{
    const OvpnOption *proxy = ovpn_take(self, "http-proxy", 2);
    const OvpnOption *account = take_source(self, "http-proxy-user-pass");
    Converter *converter = self->converter;
    g_autoptr(OncSecret) text = NULL;
    OvpnOption third;

    if (!proxy)
        return;
    if (self->is_udp) {
        converter_drop(converter, proxy->line, proxy->name,
                       _("a proxy carries only TCP, and the file reaches its server over UDP"));
        return;
    }
    if (!self->is_tcp || proxy->block) {
        converter_refuse(converter, proxy->line, "%s: %s", proxy->name,
                         _("a proxy must apply to all servers, and all must use TCP"));
        return;
    }
    converter_set(converter, OVPN "HTTPProxy.Host", json_string(proxy->arguments[0]), proxy->line);
    converter_set(converter, OVPN "HTTPProxy.Port",
                  convert_number(converter, proxy->arguments[1], proxy->name, proxy->line),
                  proxy->line);
    if (ovpn_argument_is(proxy, 3, "ntlm") || ovpn_argument_is(proxy, 3, "ntlm2"))
        converter_drop(converter, proxy->line, proxy->arguments[3],
                       _("the password goes to the proxy with Basic authentication"));
    third =
        (OvpnOption){.name = proxy->name, .arguments = {proxy->arguments[2]}, .line = proxy->line};
    if (!account && proxy->arguments[2] && !ovpn_argument_is(proxy, 2, "auto") &&
        !ovpn_argument_is(proxy, 2, "auto-nct") && !ovpn_argument_is(proxy, 2, "stdin"))
        account = &third;
    text = read_text(self, account);
    apply_account(self, account, text, OVPN "HTTPProxy.");
}

static void
apply_direction(Ovpn *self, gboolean has_key)
{
    const OvpnOption *alone = ovpn_take(self, "key-direction", 1), *last = alone;
    const GPtrArray *keys = ovpn_take_all(self, "tls-auth");

    ONC_FOREACH (const OvpnOption, key, keys) {
        if (key->arguments[0] && key->arguments[1] && (!last || key->line > last->line))
            last = key;
    }
    if (last && has_key)
        converter_set(self->converter, OVPN "KeyDirection",
                      json_string(last->arguments[last == alone ? 0 : 1]), last->line);
}

static void
apply_static_keys(Ovpn *self)
{
    static const char *const fields[][2] = {
        {"tls-auth", OVPN "TLSAuthContents"},
        {"tls-crypt", OVPN "TLSCryptContents"},
        {"tls-crypt-v2", OVPN "TLSCryptV2Contents"},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(fields); i++) {
        const OvpnOption *option = take_source(self, fields[i][0]);
        g_autoptr(OncSecret) text = read_text(self, option);
        const char *key = text ? strcasestr(text, "-----BEGIN") : NULL;

        if (text)
            converter_set(self->converter, fields[i][1], json_string(key ?: text), option->line);
        if (option && option->block)
            converter_drop(self->converter, option->line, _("a key for one server alone"),
                           _("this key is used for all servers"));
    }
    apply_direction(self, take_source(self, "tls-auth") != NULL);
}

static OncSecret *
read_key_password(Ovpn *self)
{
    const OvpnOption *option = take_source(self, "askpass");
    OncSecret *text = option && names_file(option) ? read_text(self, option) : NULL;

    if (text)
        cut_line(text);
    return text;
}

static GBytes *
read_chain(Ovpn *self, const OvpnOption *certificate)
{
    g_autoptr(GBytes) leaf = read_pem(self, certificate);
    g_autoptr(GBytes) extra = read_pem(self, take_source(self, "extra-certs"));
    GByteArray *all;

    if (!leaf || !extra)
        return g_steal_pointer(&leaf);
    all = g_bytes_unref_to_array(g_steal_pointer(&leaf));
    g_byte_array_append(all, (const guint8 *) "\n", 1);
    g_byte_array_append(all, g_bytes_get_data(extra, NULL), g_bytes_get_size(extra));
    return g_byte_array_free_to_bytes(all);
}

static GBytes *
read_pkcs12(Ovpn *self, const OvpnOption *option)
{
    g_autoptr(OncSecret) text = option->content ? read_text(self, option) : NULL;
    GBytes *bytes = text ? onc_base64_decode(text) : NULL;

    if (text && !bytes)
        converter_broken(self->converter, option->line, _("%s is not base64"), option->name);
    return option->content ? bytes : read_bytes(self, option);
}

/* The GUID of the client, or NULL. */
static const char *
add_client(Ovpn *self, const OvpnOption *bundle, const OvpnOption *certificate)
{
    const OvpnOption *source = bundle ?: certificate, *key = take_source(self, "key");
    g_autoptr(OncSecret) password = read_key_password(self);
    g_autoptr(GBytes) first = bundle ? read_pkcs12(self, bundle) : read_chain(self, certificate);
    g_autoptr(GBytes) second = bundle ? NULL : read_pem(self, key);

    if (!bundle && !key != !certificate) {
        converter_broken(self->converter, (key ?: certificate)->line,
                         _("cert and key go together, and the file has only one of them"));
        return NULL;
    }
    if (!first || (!bundle && !second))
        return NULL;
    return converter_add_client(self->converter, first, second, password,
                                bundle ? "pkcs12" : _("cert with key"), source->line);
}

/* Without "ca", OpenVPN trusts the other certificates of the PKCS#12 file. */
static const char *
add_authority(Ovpn *self, const OvpnOption *bundle, const char *client_guid)
{
    const OvpnOption *option = take_source(self, "ca");
    const OncdCertificate *client =
        bundle && client_guid ? converter_find_client(self->converter, client_guid) : NULL;
    g_autoptr(GBytes) bytes = read_pem(self, option);
    const char *guid;

    if (!option && client && client->chain_pem) {
        option = bundle;
        bytes = g_bytes_new(client->chain_pem, strlen(client->chain_pem));
    }
    if (!option && (!bundle || client))
        converter_refuse(self->converter, 0,
                         _("the file names no CA for the server: it needs \"ca\" or a <ca> block"));
    guid = bytes
               ? converter_add_authority(self->converter, bytes, FALSE, option->name, option->line)
               : NULL;
    if (guid)
        converter_append(self->converter, OVPN "ServerCARefs", json_string(guid), option->line);
    return guid;
}

/* A file for Windows or for an app leaves the certificate to the system's store. */
static gboolean
expects_own_client(Ovpn *self, gboolean has_user)
{
    const OvpnOption *store = ovpn_take(self, "cryptoapicert", 0);

    if (store)
        converter_mention(self->converter, store->line, store->name,
                          _("any certificate of yours from the server's CA is used"));
    return store || !has_user;
}

void
ovpn_apply_credentials(Ovpn *self)
{
    const OvpnOption *bundle = take_source(self, "pkcs12");
    const OvpnOption *certificate = take_source(self, "cert"), *source = bundle ?: certificate;
    const char *client = add_client(self, bundle, certificate);
    const char *authority = add_authority(self, bundle, client);
    gboolean has_user = apply_user(self);
    Converter *converter = self->converter;

    if (client) {
        converter_set(converter, OVPN "ClientCertType", json_string("Ref"), source->line);
        converter_set(converter, OVPN "ClientCertRef", json_string(client), source->line);
    } else if (authority && expects_own_client(self, has_user)) {
        converter_set(converter, OVPN "ClientCertType", json_string("Pattern"), 0);
        converter_append(converter, OVPN "ClientCertPattern.IssuerCARef", json_string(authority),
                         0);
    } else {
        converter_set(converter, OVPN "ClientCertType", json_string("None"), 0);
    }
    apply_static_keys(self);
    apply_proxy(self);
}
