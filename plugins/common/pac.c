/* Manual proxy settings as a PAC script. The code is fixed; users' text enters only as JSON in
 * ASCII, which JavaScript reads as data. Hosts and rules mean what they mean in Chrome. */
#include "common/proxy.h"

#include <glib/gi18n-lib.h>

#include "common/common.h"

#define HEADING "// oncd proxy script 1: "
#define MAX_SCRIPT_SIZE ((gsize) 1024 * 1024) /* NetworkManager's limit */
#define JSON_FLAGS (JSON_COMPACT | JSON_ENSURE_ASCII)

/* It uses none of PAC's helper functions, which would look names up or lack IPv6. */
static const char code[] =
    "function bits(host) {\n"
    "  var v6 = host.indexOf(':') >= 0, out = v6 ? '6' : '4';\n"
    "  if (!v6 && !/^(\\d+\\.){3}\\d+$/.test(host)) return '';\n"
    "  var gap = new Array(10 - Math.min(host.split(':').length, 9)).join(':0') + ':';\n"
    "  var parts = host.replace('::', gap).split(v6 ? ':' : '.');\n"
    "  for (var i = 0; i < parts.length; i++)\n"
    "    out += (parseInt('0' + parts[i], v6 ? 16 : 10) + (v6 ? 65536 : 256))"
    ".toString(2).slice(1);\n"
    "  return out;\n"
    "}\n"
    "function glob(text, parts) {\n"
    "  var last = parts.length - 1, at = parts[0].length;\n"
    "  if (!last) return text == parts[0];\n"
    "  if (text.slice(0, at) != parts[0]) return false;\n"
    "  for (var i = 1; i < last; i++) {\n"
    "    if ((at = text.indexOf(parts[i], at)) < 0) return false;\n"
    "    at += parts[i].length;\n"
    "  }\n"
    "  var end = text.length - parts[last].length;\n"
    "  return end >= at && text.slice(end) == parts[last];\n"
    "}\n"
    "function FindProxyForURL(url, host) {\n"
    "  var m = /^([^:]*):\\/\\/[^\\/?#]*?(?::(\\d+))?(?:[\\/?#]|$)/.exec(url) || ['', ''];\n"
    "  var scheme = m[1].toLowerCase();\n"
    "  var port = m[2] || {http: 80, ws: 80, https: 443, wss: 443, ftp: 21}[scheme];\n"
    "  host = host.toLowerCase().replace(/^\\[|\\]$/g, '');\n"
    "  var address = bits(host);\n"
    "  for (var i = 0; i < bypass.length; i++) {\n"
    "    var r = bypass[i];\n"
    "    if ((r.scheme && r.scheme != scheme) || (r.port && r.port != port)) continue;\n"
    "    if (r.bits ? address.indexOf(r.bits) == 0\n"
    "        : r.host ? glob(host, r.host.split('*')) : !/[.:]/.test(host)) return 'DIRECT';\n"
    "  }\n"
    "  var p = proxies;\n"
    "  return (scheme == 'http' ? p.HTTPProxy : scheme == 'https' ? p.SecureHTTPProxy\n"
    "    : scheme == 'ftp' ? p.FTPProxy : null) || p.SOCKS\n"
    "    || (/^wss?$/.test(scheme) && (p.SecureHTTPProxy || p.HTTPProxy)) || 'DIRECT';\n"
    "}\n";

/* "[scheme://]host[:port]", where an IPv6 address needs brackets only before a port. */
typedef struct {
    char *buffer;
    const char *scheme; /* or NULL */
    const char *host;
    guint64 port; /* or 0 */
} Location;

static void
location_clear(Location *location)
{
    g_free(location->buffer);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Location, location_clear)

static gboolean
location_parse(Location *location, const char *text)
{
    char *host = g_strstrip(location->buffer = g_ascii_strdown(text, -1));
    char *mark = strstr(host, "://");

    if (mark) {
        *mark = '\0';
        location->scheme = host;
        host = mark + strlen("://");
    }
    if (g_str_has_suffix(host, "/"))
        host[strlen(host) - 1] = '\0';

    char *port = strchr(host, ':') == strrchr(host, ':') ? strchr(host, ':') : NULL;
    if (host[0] == '[' && (mark = strchr(host, ']')) && (!mark[1] || mark[1] == ':')) {
        port = mark[1] ? mark + 1 : NULL;
        *mark = '\0';
        host++;
    }
    location->host = host;
    if (!port)
        return TRUE;
    *port = '\0';
    return g_ascii_string_to_unsigned(port + 1, 10, 1, G_MAXUINT16, &location->port, NULL);
}

static const char *
keyword_for(const char *scheme)
{
    static const char *const keywords[][2] = {
        {"http", "PROXY"},   {"https", "HTTPS"},   {"socks4", "SOCKS"},
        {"socks", "SOCKS5"}, {"socks5", "SOCKS5"},
    };

    for (guint i = 0; i < G_N_ELEMENTS(keywords); i++) {
        if (g_str_equal(scheme, keywords[i][0]))
            return keywords[i][1];
    }
    return NULL;
}

static gboolean
add_proxy(json_t *proxies, const char *key, const json_t *server, GError **error)
{
    const char *text = onc_json_string(server, "Host");
    const char *usual = g_str_equal(key, "SOCKS") ? "socks4" : "http";
    g_auto(Location) location = {0};
    const char *keyword = NULL;

    /* The text stays out of the message: it may be "user:password@host". */
    if (!text || !location_parse(&location, text) || !oncd_text_is_host(location.host) ||
        !(keyword = keyword_for(location.scheme ? location.scheme : usual)))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the Host of %s must be a host name or an address, which may follow "
                          "http://, https://, socks4:// or socks5://"),
                        key);

    gint64 port = onc_json_int(server, "Port");
    if (port == 0)
        port = (gint64) location.port;
    if (port < 1 || port > G_MAXUINT16)
        return onc_fail(error, ONC_ERROR_INVALID, _("%s needs a Port from 1 to 65535"), key);

    gboolean v6 = strchr(location.host, ':') != NULL;
    json_object_set_new(proxies, key,
                        json_sprintf("%s %s%s%s:%d", keyword, v6 ? "[" : "", location.host,
                                     v6 ? "]" : "", (int) port));
    return TRUE;
}

/* As the script's bits() writes an address. */
static json_t *
prefix_bits(const OncdPrefix *prefix)
{
    char bits[1 + 128] = {prefix->family == AF_INET ? '4' : '6'};

    for (guint i = 0; i < prefix->length; i++)
        bits[1 + i] = prefix->address[i / 8] & (0x80 >> (i % 8)) ? '1' : '0';
    return json_stringn(bits, 1 + prefix->length);
}

static void
add_rule(json_t *bypass, const char *text)
{
    g_auto(Location) location = {0};
    OncdPrefix prefix;

    /* What does not parse stays a name that no host has. */
    if (!location_parse(&location, text))
        location.host = text;
    if (!*location.host)
        return;

    json_t *rule = json_pack("{ss*}", "scheme", location.scheme);
    if (location.port)
        json_object_set_new(rule, "port", json_integer((json_int_t) location.port));
    if (oncd_prefix_parse(location.host, &prefix))
        json_object_set_new(rule, "bits", prefix_bits(&prefix));
    else if (!g_str_equal(location.host, "<local>"))
        json_object_set_new(
            rule, "host", json_sprintf("%s%s", location.host[0] == '.' ? "*" : "", location.host));
    json_array_append_new(bypass, rule);
}

static json_t *
bypass_rules(const json_t *excluded)
{
    static const char *const implicit[] = {"localhost", "*.localhost",    "127.0.0.0/8",
                                           "::1",       "169.254.0.0/16", "fe80::/10"};
    json_t *bypass = json_array();
    const json_t *item;
    size_t index;

    if (!onc_json_array_has_string(excluded, "<-loopback>")) {
        for (guint i = 0; i < G_N_ELEMENTS(implicit); i++)
            add_rule(bypass, implicit[i]);
    }
    json_array_foreach (excluded, index, item) {
        g_auto(GStrv) rules =
            g_strsplit_set(json_is_string(item) ? json_string_value(item) : "", ",;", -1);

        for (char **rule = rules; *rule; rule++)
            add_rule(bypass, *rule);
    }
    return bypass;
}

char *
oncd_pac_write(const json_t *settings, const char **culprit, GError **error)
{
    g_autoptr(json_t) proxies = json_object();
    const json_t *server;
    const char *key;

    *culprit = "Manual";
    json_object_foreach (json_object_get(settings, "Manual"), key, server) {
        if (!add_proxy(proxies, key, server, error))
            return NULL;
    }

    g_autoptr(json_t) bypass = bypass_rules(json_object_get(settings, "ExcludeDomains"));
    g_autofree char *settings_text = onc_json_dump(settings, JSON_FLAGS);
    g_autofree char *proxies_text = onc_json_dump(proxies, JSON_FLAGS);
    g_autofree char *bypass_text = onc_json_dump(bypass, JSON_FLAGS);
    g_autofree char *script = g_strdup_printf(HEADING "%s\nvar proxies = %s;\nvar bypass = %s;\n%s",
                                              settings_text, proxies_text, bypass_text, code);

    if (strlen(script) <= MAX_SCRIPT_SIZE)
        return g_steal_pointer(&script);
    *culprit = "ExcludeDomains";
    onc_fail(error, ONC_ERROR_LIMIT,
             _("the list is too long for NetworkManager; serve a PAC file instead"));
    return NULL;
}

json_t *
oncd_pac_read(const char *script)
{
    if (!g_str_has_prefix(script, HEADING))
        return NULL;

    const char *culprit;
    g_autoptr(json_t) settings = json_loads(script + strlen(HEADING), JSON_DISABLE_EOF_CHECK, NULL);
    g_autofree char *again = settings ? oncd_pac_write(settings, &culprit, NULL) : NULL;

    /* The heading no longer tells what an edited script does. */
    return g_strcmp0(again, script) == 0 ? g_steal_pointer(&settings) : NULL;
}
