#include "mapping.h"

#include <gio/gio.h>

static const struct {
    const char *field;
    const char *child;
} servers[] = {
    {"SOCKS", "socks"},
    {"HTTPProxy", "http"},
    {"SecureHTTPProxy", "https"},
    {"FTPProxy", "ftp"},
};

static void
set_server(GVariantDict *keys, const char *child, const char *host, int port)
{
    g_autofree char *host_key = g_strconcat(child, "/host", NULL);
    g_autofree char *port_key = g_strconcat(child, "/port", NULL);

    g_variant_dict_insert(keys, host_key, "s", host);
    g_variant_dict_insert(keys, port_key, "i", port);
}

static gboolean
has_server(GVariantDict *keys, const char *host_key)
{
    const char *host = "";

    g_variant_dict_lookup(keys, host_key, "&s", &host);
    return *host != '\0';
}

/* A Host is "[scheme://]host[:port]". */
static void
map_server(GVariantDict *keys, const char *child, const json_t *server)
{
    g_autofree char *text = g_strstrip(g_ascii_strdown(onc_json_string(server, "Host"), -1));
    char *mark = strstr(text, "://");
    char *location = mark ? mark + strlen("://") : text;
    g_autoptr(GSocketConnectable) address = NULL;
    g_autofree char *host = NULL;
    const char *name;
    int port = (int) onc_json_int(server, "Port");

    location[strcspn(location, "/")] = '\0';
    if (!(address = g_network_address_parse(location, 0, NULL)))
        return;
    if (mark && g_str_has_prefix(text, "socks")) {
        /* The desktop has one SOCKS server, which gets all that has no other proxy. */
        if (has_server(keys, "socks/host"))
            return;
        child = "socks";
    }
    name = g_network_address_get_hostname(G_NETWORK_ADDRESS(address));
    /* Programs join host and port as they are. No key asks for TLS to the proxy, so that scheme
     * stays in the host: a program that cannot read it fails, and sends nothing in clear. */
    host = g_strconcat(g_str_has_prefix(text, "https://") ? "https://" : "",
                       strchr(name, ':') ? "[" : "", name, strchr(name, ':') ? "]" : "", NULL);
    set_server(keys, child, host,
               port ? port : g_network_address_get_port(G_NETWORK_ADDRESS(address)));
}

static GVariant *
map_exclusions(const json_t *excluded)
{
    g_auto(GVariantBuilder) hosts = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_STRING_ARRAY);
    static const char *const implicit[] = {"localhost", "127.0.0.0/8", "::1", "169.254.0.0/16",
                                           "fe80::/10"};
    json_t *item;
    size_t i;

    if (!onc_json_array_has_string(excluded, "<-loopback>")) {
        for (i = 0; i < G_N_ELEMENTS(implicit); i++)
            g_variant_builder_add(&hosts, "s", implicit[i]);
    }
    json_array_foreach (excluded, i, item) {
        g_auto(GStrv) rules =
            g_strsplit_set(json_is_string(item) ? json_string_value(item) : "", ",;", -1);

        for (char **rule = rules; *rule; rule++) {
            if (*g_strstrip(*rule))
                g_variant_builder_add(&hosts, "s", *rule);
        }
    }
    return g_variant_builder_end(&hosts);
}

static void
map_manual(GVariantDict *keys, const json_t *proxy)
{
    const json_t *manual = json_object_get(proxy, "Manual");

    for (gsize i = 0; i < G_N_ELEMENTS(servers); i++)
        set_server(keys, servers[i].child, "", 0);
    for (gsize i = 0; i < G_N_ELEMENTS(servers); i++) {
        const json_t *server = json_object_get(manual, servers[i].field);

        if (onc_json_string(server, "Host"))
            map_server(keys, servers[i].child, server);
    }
    g_variant_dict_insert(keys, "mode", "s", "manual");
    g_variant_dict_insert(keys, "use-same-proxy", "b", FALSE);
    g_variant_dict_insert(keys, "http/enabled", "b", has_server(keys, "http/host"));
    /* The user's password is for their own proxy. */
    g_variant_dict_insert(keys, "http/use-authentication", "b", FALSE);
}

GVariant *
session_map_proxy(const json_t *proxy)
{
    g_auto(GVariantDict) keys = G_VARIANT_DICT_INIT(NULL);
    const char *type = onc_json_string(proxy, "Type");
    const char *url = onc_json_string(proxy, "PAC");

    if (g_strcmp0(type, "Direct") == 0) {
        g_variant_dict_insert(&keys, "mode", "s", "none");
    } else if (type) {
        /* With no URL, "auto" means discovery. */
        g_variant_dict_insert(&keys, "mode", "s", "auto");
        g_variant_dict_insert(&keys, "autoconfig-url", "s", url ? url : "");
        g_variant_dict_insert_value(&keys, "ignore-hosts",
                                    map_exclusions(json_object_get(proxy, "ExcludeDomains")));
        if (g_str_equal(type, "Manual"))
            map_manual(&keys, proxy);
    }
    return g_variant_ref_sink(g_variant_dict_end(&keys));
}
