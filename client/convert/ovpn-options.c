/* The options of OpenVPN's files that stand alone: each is applied, named or without effect. */
#include <glib/gi18n-lib.h>

#include "convert/ovpn.h"

#define NAMES(...) ((const char *const[]){__VA_ARGS__, NULL})

typedef struct {
    const char *name;
    guint arguments;
    void (*apply)(Ovpn *self, const OvpnOption *option, const char *field);
    const char *field;
} Applied;

static void
set_text(Ovpn *self, const OvpnOption *option, const char *field)
{
    converter_set(self->converter, field, json_string(option->arguments[0]), option->line);
}

static void
set_upper(Ovpn *self, const OvpnOption *option, const char *field)
{
    g_autofree char *text = g_ascii_strup(option->arguments[0], -1);

    converter_set(self->converter, field,
                  json_string(ovpn_argument_is(option, 0, "none") ? "none" : text), option->line);
}

static void
set_lower(Ovpn *self, const OvpnOption *option, const char *field)
{
    g_autofree char *text = g_ascii_strdown(option->arguments[0], -1);

    converter_set(self->converter, field, json_string(text), option->line);
}

static void
set_number(Ovpn *self, const OvpnOption *option, const char *field)
{
    converter_set(self->converter, field,
                  convert_number(self->converter, option->arguments[0], option->name, option->line),
                  option->line);
}

static void
set_unless_zero(Ovpn *self, const OvpnOption *option, const char *field)
{
    if (!ovpn_argument_is(option, 0, "0"))
        set_number(self, option, field);
}

static void
set_true(Ovpn *self, const OvpnOption *option, const char *field)
{
    converter_set(self->converter, field, json_true(), option->line);
}

static void
set_ciphers(Ovpn *self, const OvpnOption *option, const char *field)
{
    g_autofree char *upper = g_ascii_strup(option->arguments[0], -1);
    g_auto(GStrv) names = g_strsplit(upper, ":", -1);
    json_t *list = json_array();

    for (char **name = names; *name; name++) {
        if (g_str_equal(*name, "DEFAULT")) {
            json_array_append_new(list, json_string("AES-256-GCM"));
            json_array_append_new(list, json_string("AES-128-GCM"));
            json_array_append_new(list, json_string("?CHACHA20-POLY1305"));
        } else if (**name) {
            json_array_append_new(list, json_string(*name));
        }
    }
    converter_set(self->converter, field, list, option->line);
}

/* "comp-lzo no" still frames each packet, and from version 2.5 on a client never compresses. */
static void
set_lzo(Ovpn *self, const OvpnOption *option, const char *field)
{
    converter_set(self->converter, field,
                  json_string(ovpn_argument_is(option, 0, "yes") ? "true" : "adaptive"),
                  option->line);
}

static void
set_compression(Ovpn *self, const OvpnOption *option, const char *field)
{
    /* These leave every IP packet as it is. */
    if (ovpn_argument_is(option, 0, "stub-v2") || ovpn_argument_is(option, 0, "migrate"))
        return;
    if (!option->arguments[0] || ovpn_argument_is(option, 0, "stub"))
        converter_set(self->converter, field, json_string("FramingOnly"), option->line);
    else
        set_upper(self, option, field);
}

static void
set_key_usages(Ovpn *self, const OvpnOption *option, const char *field)
{
    if (!option->arguments[0])
        converter_set(self->converter, OVPN "RemoteCertTLS", json_string("server"), option->line);
    for (guint i = 0; option->arguments[i]; i++)
        converter_append(self->converter, field, json_string(option->arguments[i]), option->line);
}

static void
set_role(Ovpn *self, const OvpnOption *option, const char *field)
{
    if (ovpn_argument_is(option, 0, "server"))
        set_lower(self, option, field);
    else
        converter_lose_check(self->converter, option->line, option->name,
                             _("only \"server\" can be demanded"));
}

static void
set_server_name(Ovpn *self, const OvpnOption *option, const char *field)
{
    const OvpnOption *other = ovpn_take(self, "x509-username-field", 1);
    g_autofree char *type = g_ascii_strdown(option->arguments[1] ?: "subject", -1);

    if (other && !ovpn_argument_is(other, 0, "CN") && !g_str_equal(type, "subject"))
        converter_lose_check(self->converter, other->line, other->name,
                             _("only the common name or the whole subject can be compared"));
    converter_set(self->converter, field,
                  json_pack("{ss ss}", "Name", option->arguments[0], "Type", type), option->line);
}

static void
check_profile(Ovpn *self, const OvpnOption *option, const char *field)
{
    if (ovpn_argument_is(option, 0, "suiteb"))
        converter_lose_check(self->converter, option->line, option->name, NULL);
    else
        converter_mention(self->converter, option->line, option->name,
                          _("the system decides how strong a certificate must be"));
}

static const Applied applied[] = {
    {"auth", 1, set_upper, OVPN "Auth"},
    {"cipher", 1, set_upper, OVPN "Cipher"},
    {"ncp-ciphers", 1, set_ciphers, OVPN "DataCiphers"},
    {"data-ciphers", 1, set_ciphers, OVPN "DataCiphers"},
    {"data-ciphers-fallback", 1, set_upper, OVPN "DataCiphersFallback"},
    {"comp-lzo", 0, set_lzo, OVPN "CompLZO"},
    {"compress", 0, set_compression, OVPN "CompressionAlgorithm"},
    {"remote-cert-tls", 1, set_role, OVPN "RemoteCertTLS"},
    {"remote-cert-eku", 1, set_text, OVPN "RemoteCertEKU"},
    {"remote-cert-ku", 0, set_key_usages, OVPN "RemoteCertKU"},
    {"ns-cert-type", 1, set_role, OVPN "NsCertType"},
    {"verify-x509-name", 1, set_server_name, OVPN "VerifyX509"},
    {"tls-remote", 1, set_text, OVPN "TLSRemote"},
    {"tls-version-min", 1, set_text, OVPN "TLSVersionMin"},
    {"tls-cert-profile", 1, check_profile, NULL},
    {"static-challenge", 1, set_text, OVPN "StaticChallenge"},
    {"reneg-sec", 1, set_number, OVPN "RenegSec"},
    {"server-poll-timeout", 1, set_number, OVPN "ServerPollTimeout"},
    {"connect-timeout", 1, set_number, OVPN "ServerPollTimeout"},
    {"push-peer-info", 0, set_true, OVPN "PushPeerInfo"},
    {"shaper", 1, set_unless_zero, OVPN "Shaper"},
    {"fragment", 1, set_unless_zero, OVPN "FragmentSize"},
    {"tun-mtu", 1, set_number, "StaticIPConfig.MTU"},
};

/* What NetworkManager decides or does anyway, what is for other systems, and what is obsolete. */
static const char *const without_effect[] = {"allow-compression",
                                             "allow-pull-fqdn",
                                             "auth-nocache",
                                             "auth-retry",
                                             "block-outside-dns",
                                             "chroot",
                                             "client",
                                             "client-cert-not-required",
                                             "comp-noadapt",
                                             "connect-retry",
                                             "connect-retry-max",
                                             "daemon",
                                             "dev-node",
                                             "dhcp-release",
                                             "dhcp-renew",
                                             "disable-dco",
                                             "disable-occ",
                                             "down-pre",
                                             "errors-to-stderr",
                                             "explicit-exit-notify",
                                             "fast-io",
                                             "group",
                                             "http-proxy-retry",
                                             "http-proxy-timeout",
                                             "ifconfig-nowarn",
                                             "ignore-unknown-option",
                                             "ip-win32",
                                             "key-method",
                                             "log",
                                             "log-append",
                                             "machine-readable-output",
                                             "max-routes",
                                             "mlock",
                                             "mute",
                                             "mute-replay-warnings",
                                             "ncp-disable",
                                             "nice",
                                             "nobind",
                                             "persist-key",
                                             "persist-local-ip",
                                             "persist-remote-ip",
                                             "persist-tun",
                                             "ping-timer-rem",
                                             "pull",
                                             "rcvbuf",
                                             "register-dns",
                                             "remap-usr1",
                                             "resolv-retry",
                                             "route-delay",
                                             "route-method",
                                             "show-net-up",
                                             "sndbuf",
                                             "status",
                                             "status-version",
                                             "suppress-timestamps",
                                             "syslog",
                                             "tap-sleep",
                                             "tls-client",
                                             "tls-exit",
                                             "topology",
                                             "tun-ipv6",
                                             "tun-mtu-extra",
                                             "txqueuelen",
                                             "up-delay",
                                             "up-restart",
                                             "user",
                                             "verb",
                                             "win-sys",
                                             "windows-driver",
                                             "writepid",
                                             NULL};

typedef struct {
    OncSeverity severity; /* an error stands for a check of the server */
    const char *const *names;
    const char *why;
} LeftOut;

static const LeftOut left_out[] = {
    {ONC_SEVERITY_ERROR, NAMES("crl-verify"), N_("oncd cannot use a revocation list")},
    {ONC_SEVERITY_ERROR, NAMES("peer-fingerprint", "verify-hash"),
     N_("oncd checks a server by its CA and its name, and not by a fingerprint")},
    {ONC_SEVERITY_ERROR, NAMES("tls-verify"), N_("oncd runs no command from a file")},
    {ONC_SEVERITY_WARNING,
     NAMES("down", "ipchange", "iproute", "plugin", "route-pre-down", "route-up", "up"),
     N_("oncd runs no command from a file")},
    {ONC_SEVERITY_INFO, NAMES("script-security"), N_("oncd runs no command from a file")},
    {ONC_SEVERITY_INFO, NAMES("keepalive", "ping", "ping-exit", "ping-restart"),
     N_("the server's setting applies")},
    {ONC_SEVERITY_INFO, NAMES("ecdh-curve", "tls-cipher", "tls-ciphersuites", "tls-groups"),
     N_("the client offers the system's algorithms for TLS, and the server chooses")},
    {ONC_SEVERITY_INFO,
     NAMES("float", "hand-window", "inactive", "keysize", "lport", "mssfix", "mtu-disc", "passtos",
           "reneg-bytes", "reneg-pkts", "replay-window", "route-metric", "tls-timeout",
           "tran-window"),
     N_("OpenVPN's default applies")},
    {ONC_SEVERITY_WARNING,
     NAMES("auth-token", "bind", "bind-dev", "block-ipv6", "capath", "cd", "client-nat",
           "compat-mode", "engine", "http-proxy-option", "ifconfig", "ifconfig-ipv6", "link-mtu",
           "local", "management", "mark", "providers", "proto-force", "redirect-private",
           "route-gateway", "route-noexec", "tls-version-max"),
     NULL},
};

/* Debian's scripts only hand the server's name servers to the system. */
static gboolean
only_sets_name_servers(const OvpnOption *option)
{
    return (g_str_equal(option->name, "up") || g_str_equal(option->name, "down")) &&
           g_regex_match_simple("^\\S*/update-(resolv-conf|systemd-resolved)(\\.sh)?\\z",
                                option->arguments[0] ?: "", 0, 0);
}

static void
note_variable(Ovpn *self, const OvpnOption *option)
{
    /* The others reach only scripts. */
    if (option->arguments[0] && g_str_has_prefix(option->arguments[0], "UV_"))
        converter_drop(self->converter, option->line, option->name,
                       _("the server is not sent this variable"));
}

static void
leave_out(Ovpn *self, const OvpnOption *option, const LeftOut *row)
{
    const char *why = row->why ? _(row->why) : NULL;

    if (only_sets_name_servers(option))
        converter_mention(self->converter, option->line, option->name,
                          _("NetworkManager sets the name servers itself"));
    else if (row->severity == ONC_SEVERITY_ERROR)
        converter_lose_check(self->converter, option->line, option->name, why);
    else if (row->severity == ONC_SEVERITY_WARNING)
        converter_drop(self->converter, option->line, option->name, why);
    else
        converter_mention(self->converter, option->line, option->name, why);
}

static void
name_unused(Ovpn *self, const OvpnOption *option)
{
    if (g_strv_contains(without_effect, option->name))
        return;
    if (g_str_equal(option->name, "setenv") || g_str_equal(option->name, "setenv-safe")) {
        note_variable(self, option);
        return;
    }
    for (gsize i = 0; i < G_N_ELEMENTS(left_out); i++) {
        if (g_strv_contains(left_out[i].names, option->name)) {
            leave_out(self, option, &left_out[i]);
            return;
        }
    }
    /* A newer or mistyped check must not be lost either. */
    convert_note_unknown(
        self->converter, option->name,
        g_regex_match_simple("verify|x509|remote.cert|fingerprint", option->name, 0, 0),
        option->line);
}

void
ovpn_apply_rest(Ovpn *self)
{
    /* ONC's default is "server", which a file without the option does not demand. */
    converter_set(self->converter, OVPN "RemoteCertTLS", json_string("none"), 0);
    for (const Applied *row = applied; row < applied + G_N_ELEMENTS(applied); row++) {
        const OvpnOption *option = ovpn_take(self, row->name, row->arguments);

        if (option)
            row->apply(self, option, row->field);
    }
    /* It only changes what verify-x509-name compares. */
    ovpn_take_all(self, "x509-username-field");
    ONC_FOREACH (const OvpnOption, option, self->options) {
        if (!option->used)
            name_unused(self, option);
    }
}
