/* The VPN payload: what all of its types share. */
#include <glib/gi18n-lib.h>

#include "common/prefix.h"
#include "convert/profiles/apple.h"

#define OPENCONNECT "VPN.OpenConnect"

static const SourceExtra extras[] = {
    MINOR_UNLESS("DisconnectOnIdle", "0"),
    HARMLESS("DisconnectOnIdleTimer"),
    MINOR_UNLESS("OnDemandUserOverrideDisabled", "0"),
    LOST_UNLESS("EnforceRoutes", "0"),
    HARMLESS("ExcludeLocalNetworks"),
    HARMLESS("ExcludeCellularServices"),
    HARMLESS("ExcludeAPNs"),
    HARMLESS("ExcludeDeviceCommunication"),
    LOST_UNLESS("ProviderType", "packet-tunnel"),
    HARMLESS("ProviderBundleIdentifier"),
    HARMLESS("ProviderDesignatedRequirement"),
    LOST_UNLESS("VendorConfig", ""),
    {0},
};

static const SourceExtra demand_lists[] = {
    HARMLESS("OnDemandRules"),
    HARMLESS("OnDemandMatchDomainsAlways"),
    HARMLESS("OnDemandMatchDomainsNever"),
    HARMLESS("OnDemandMatchDomainsOnRetry"),
    {0},
};

static const SourceExtra proxy_extras[] = {
    LOST_UNLESS("HTTPProxyUsername", ""),
    LOST_UNLESS("HTTPProxyPassword", ""),
    LOST_UNLESS("SupplementalMatchDomains", ""),
    {0},
};

const char *
apple_set_host(Apple *self, Source *settings, const char *key, guint line)
{
    Source *node = source_get(settings, key);
    const char *host = profile_word(&self->profile, node);

    if (!host)
        converter_broken(self->converter, node ? node->line : line, _("%s is missing"), key);
    profile_set(&self->profile, "VPN", "Host", host, node);
    return host;
}

void
apple_set_account(Apple *self, const char *parent, const char *name_field, Source *name,
                  Source *password, gboolean may_save)
{
    Profile *profile = &self->profile;

    profile_set(profile, parent, name_field, profile_word(profile, name), name);
    profile_set(profile, parent, "Password", profile_literal(profile, password), password);
    profile_set_flag(profile, parent, "SaveCredentials", may_save, password);
}

static gboolean
has_action(Apple *self, Source *rule, const char *action)
{
    const char *word = source_word(self->converter, source_peek(rule, "Action"));

    return word && g_ascii_strcasecmp(word, action) == 0;
}

/* A VPN that a rule connects somewhere connects everywhere, rather than nowhere. */
void
apple_apply_on_demand(Apple *self, Source *settings)
{
    Source *enabled = source_get(settings, "OnDemandEnabled");
    Source *rules = source_peek(settings, "OnDemandRules");
    gboolean connects = FALSE, is_unconditional = FALSE;

    source_pass_over(self->converter, settings, demand_lists);
    if (!source_flag(self->converter, enabled, FALSE))
        return;
    ONC_FOREACH (Source, rule, rules ? rules->children : NULL) {
        if (has_action(self, rule, "Connect")) {
            connects = TRUE;
            is_unconditional = is_unconditional || (rule->index == 0 && source_count(rule) == 1);
        }
    }
    if (connects)
        profile_set_flag(&self->profile, "VPN", "AutoConnect", TRUE, enabled);
    if (connects && !is_unconditional)
        source_drop(self->converter, rules,
                    _("the VPN connects by itself on every network, whatever the conditions"));
    else if (!connects)
        source_drop(self->converter, rules ?: enabled,
                    _("traffic does not start the VPN, and goes past it until you connect it"));
}

/* ONC's L2TP takes everything but ExcludedRoutes. */
static void
keep_to_private_addresses(Apple *self, guint line)
{
    static const char *const blocks[] = {"10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16"};
    g_autoptr(GArray) all = oncd_prefixes_new();
    g_autoptr(GArray) private = oncd_prefixes_new();

    oncd_prefixes_add_all(all, AF_INET);
    g_array_set_size(private, G_N_ELEMENTS(blocks));
    for (gsize i = 0; i < G_N_ELEMENTS(blocks); i++)
        oncd_prefix_parse(blocks[i], &g_array_index(private, OncdPrefix, i));

    g_autoptr(GArray) rest = oncd_prefixes_subtract(all, private);
    for (guint i = 0; i < rest->len; i++) {
        g_autofree char *block = oncd_prefix_to_string(&g_array_index(rest, OncdPrefix, i));

        converter_append(self->converter, "StaticIPConfig.ExcludedRoutes", json_string(block),
                         line);
    }
    converter_note(self->converter, ONC_SEVERITY_WARNING, "approximated", line,
                   _("the profile asks for a split tunnel and lists no routes, so only 10.0.0.0/8, "
                     "172.16.0.0/12 and 192.168.0.0/16 use the tunnel; for all traffic, set "
                     "OverridePrimary to 1"));
}

static void
apply_routes(Apple *self, Source *payload, Source *settings)
{
    Converter *converter = self->converter;
    Source *primary =
        source_get(source_get_kind(converter, payload, "IPv4", SOURCE_DICT), "OverridePrimary")
            ?: source_get(payload, "OverridePrimary");
    Source *all = source_get(settings, "IncludeAllNetworks");
    gboolean is_primary = source_flag(converter, primary, FALSE);
    gboolean takes_all = source_flag(converter, all, FALSE);

    if (takes_all)
        converter_note(converter, ONC_SEVERITY_WARNING, "approximated", all->line,
                       _("%s makes a full tunnel, but the local network stays reachable, and "
                         "nothing is blocked while the tunnel is down"),
                       source_label(all));
    if (source_is(settings, "PPP")) {
        if (!is_primary && !takes_all)
            keep_to_private_addresses(self, source_line(primary ?: payload));
    } else if (takes_all || (is_primary && source_is(settings, "IPSec"))) {
        converter_append(converter, "StaticIPConfig.IncludedRoutes", json_string("0.0.0.0/0"),
                         source_line(takes_all ? all : primary));
        if (takes_all && !source_is(settings, "IPSec"))
            converter_append(converter, "StaticIPConfig.IncludedRoutes", json_string("::/0"),
                             all->line);
    } else if (is_primary) {
        source_remark(converter, primary,
                      _("the server decides what uses this kind of tunnel, as on Apple's systems"));
    }
}

static guint
append_words(Apple *self, Source *parent, const char *key, const char *path)
{
    g_autoptr(GPtrArray) nodes = source_get_all(parent, key);
    guint count = 0;

    ONC_FOREACH (Source, node, nodes) {
        const char *word = profile_word(&self->profile, node);

        if (word)
            converter_append(self->converter, path, json_string(word), node->line);
        count += word != NULL;
    }
    return count;
}

static void
apply_dns(Apple *self, Source *dns)
{
    static const char domains[] = "StaticIPConfig.SearchDomains";
    Source *protocol = source_get(dns, "DNSProtocol");

    if (APPLE_CHOOSE(self, protocol, "Cleartext", "HTTPS", "TLS") != 0)
        source_lose_check(self->converter, protocol,
                          _("lookups cannot be encrypted, nor their server verified"));
    if (append_words(self, dns, "ServerAddresses", "StaticIPConfig.NameServers") > 0)
        profile_set(&self->profile, NULL, "NameServersConfigType", "Static", dns);
    append_words(self, dns, "DomainName", domains);
    append_words(self, dns, "SearchDomains", domains);

    /* A search domain is how NetworkManager learns which lookups belong to a split tunnel. */
    append_words(self, dns, "SupplementalMatchDomains", domains);
    source_pass_over(
        self->converter, dns,
        (const SourceExtra[]){MINOR_UNLESS("SupplementalMatchDomainsNoSearch", "0"), {0}});
}

static void
apply_proxies(Apple *self, Source *proxies)
{
    static const char *const schemes[][4] = {
        {"HTTPEnable", "HTTPProxy", "HTTPPort", "HTTPProxy"},
        {"HTTPSEnable", "HTTPSProxy", "HTTPSPort", "SecureHTTPProxy"},
    };
    Converter *converter = self->converter;
    Source *script = apple_get_given(self, proxies, "ProxyAutoConfigURLString");
    gboolean by_script =
        source_flag(converter, source_get(proxies, "ProxyAutoConfigEnable"), FALSE);
    Source *discovery = source_get(proxies, "ProxyAutoDiscoveryEnable");
    gboolean is_set = by_script && script;

    if (is_set) {
        profile_set(&self->profile, "ProxySettings", "Type", "PAC", script);
        profile_set(&self->profile, "ProxySettings", "PAC", profile_word(&self->profile, script),
                    script);
    }
    for (gsize i = 0; i < G_N_ELEMENTS(schemes); i++) {
        Source *enable = source_get(proxies, schemes[i][0]);
        Source *host = source_get(proxies, schemes[i][1]);
        Source *port = source_get(proxies, schemes[i][2]);

        if (!source_flag(converter, enable, FALSE))
            continue;
        if (by_script && script)
            source_drop(converter, enable, _("a network has one way to find its proxy"));
        else
            apple_set_proxy(self, schemes[i][3], host, port);
        is_set = TRUE;
    }
    if (source_flag(converter, discovery, FALSE) && is_set)
        source_remark(converter, discovery, _("a network has one way to find its proxy"));
    else if (!is_set && (by_script || source_flag(converter, discovery, FALSE)))
        profile_set(&self->profile, "ProxySettings", "Type", "WPAD", proxies);
    source_pass_over(converter, proxies, proxy_extras);
}

/* The apps whose servers OpenConnect can talk to, by the start of their identifiers. */
static const char *
find_protocol(const char *app)
{
    static const char *const apps[][2] = {
        {"com.cisco.anyconnect", "AnyConnect"},
        {"com.paloaltonetworks.globalprotect", "GlobalProtect"},
    };

    for (gsize i = 0; app && i < G_N_ELEMENTS(apps); i++) {
        if (g_ascii_strncasecmp(app, apps[i][0], strlen(apps[i][0])) == 0)
            return apps[i][1];
    }
    return NULL;
}

/* The apps take a name, a name and a port, or a URL. */
static void
apply_server_url(Apple *self, Source *settings)
{
    const char *address = apple_set_host(self, settings, "RemoteAddress", settings->line);
    Source *node = source_peek(settings, "RemoteAddress");

    if (!address || g_hostname_is_ip_address(address))
        return;

    g_autofree char *text = g_strconcat(strstr(address, "://") ? "" : "https://", address, NULL);
    g_autoptr(GUri) url = g_uri_parse(text, G_URI_FLAGS_ENCODED, NULL);
    if (!url || !g_str_equal(g_uri_get_scheme(url), "https") || !g_uri_get_host(url) ||
        g_uri_get_userinfo(url) || g_uri_get_query(url) || g_uri_get_fragment(url)) {
        converter_broken(self->converter, node->line,
                         _("%s must be a server, with no more than a port and a path"),
                         source_label(node));
        return;
    }
    profile_set(&self->profile, "VPN", "Host", g_uri_get_host(url), node);
    if (g_uri_get_port(url) >= 0)
        converter_set(self->converter, OPENCONNECT ".Port", json_integer(g_uri_get_port(url)),
                      node->line);
    if (strlen(g_uri_get_path(url)) > 1)
        profile_set(&self->profile, OPENCONNECT, "Path", g_uri_get_path(url) + 1, node);
}

/* Like those apps, OpenConnect trusts the system's CAs and the ones that the profile installs. */
static Source *
convert_openconnect(Apple *self, Source *payload, const char *protocol)
{
    Profile *profile = &self->profile;
    Source *settings = apple_get_settings(self, payload, "VPN");
    Source *vendor = source_get_kind(self->converter, payload, "VendorConfig", SOURCE_DICT);
    Source *group = source_get(vendor, "Group"), *name = source_get(settings, "AuthName");
    Source *client = apple_get_given(self, settings, "PayloadCertificateUUID");
    g_autoptr(GPtrArray) authorities = apple_list_authorities(self);

    if (!settings)
        return NULL;
    profile_set(profile, "VPN", "Type", "OpenConnect", settings);
    profile_set(profile, OPENCONNECT, "Protocol", protocol, settings);
    apply_server_url(self, settings);
    profile_set(profile, OPENCONNECT, "Username", profile_word(profile, name), name);
    profile_set(profile, OPENCONNECT, "Group", profile_word(profile, group), group);
    apple_use_authorities(self, authorities);
    profile_trust(profile, OPENCONNECT, authorities);
    if (client)
        apple_set_client(self, OPENCONNECT, client);
    source_pass_over(self->converter, settings,
                     (const SourceExtra[]){HARMLESS("AuthenticationMethod"),
                                           LOST_UNLESS("AuthPassword", ""),
                                           LOST_UNLESS("Password", ""),
                                           {0}});
    return settings;
}

static Source *
convert_type(Apple *self, const ApplePayload *payload)
{
    static const struct {
        const char *type;
        Source *(*convert)(Apple *self, Source *payload);
    } types[] = {
        {"IKEv2", apple_convert_ikev2},
        {"IPSec", apple_convert_ikev1},
        {"L2TP", apple_convert_l2tp},
    };
    Source *node = source_get(payload->node, "VPNType");
    const char *type = source_word(self->converter, node);
    const char *app = source_word(self->converter, source_get(payload->node, "VPNSubType"));

    if (payload->kind == APPLE_APP_VPN) {
        converter_refuse(self->converter, payload->node->line,
                         _("this VPN is for single apps, which NetworkManager cannot tell apart"));
        return NULL;
    }
    for (gsize i = 0; type && i < G_N_ELEMENTS(types); i++) {
        if (g_ascii_strcasecmp(type, types[i].type) == 0)
            return types[i].convert(self, payload->node);
    }
    if (type && g_ascii_strcasecmp(type, "VPN") == 0 && find_protocol(app))
        return convert_openconnect(self, payload->node, find_protocol(app));
    if (!type)
        converter_broken(self->converter, payload->node->line, _("%s is missing"), "VPNType");
    else if (app)
        converter_refuse(self->converter, node->line,
                         _("this VPN needs the Apple app %s; ask for the VPN's own file, such as "
                           "an .ovpn or a WireGuard .conf"),
                         app);
    else
        converter_refuse(self->converter, node->line,
                         _("a VPN of the type %s cannot be set up; oncd has IKEv2, IPSec and L2TP"),
                         type);
    return NULL;
}

void
apple_convert_vpn(Apple *self, const ApplePayload *payload)
{
    Converter *converter = self->converter;
    Source *node = payload->node, *settings;
    const char *name = source_word(converter, source_get(node, "UserDefinedName"))
                           ?: payload->name ?: converter_file_name(converter);

    if (!apple_begin_network(self, payload, name, "VPN"))
        return;
    settings = convert_type(self, payload);
    if (!converter_has_failed(converter)) {
        apply_routes(self, node, settings);
        apply_dns(self, source_get_kind(converter, node, "DNS", SOURCE_DICT));
        apply_proxies(self, source_get_kind(converter, node, "Proxies", SOURCE_DICT));

        /* Profiles have these beside the settings as well as among them. */
        apple_apply_on_demand(self, settings);
        apple_apply_on_demand(self, node);
        source_pass_over(converter, settings, extras);
        source_pass_over(converter, node, extras);
    }
    apple_end_network(self, payload);
}
