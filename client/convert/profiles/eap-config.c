/* eap-config, as eduroam's CAT and geteduroam write it. */
#include <glib/gi18n-lib.h>

#include "convert/profiles/profile.h"

enum {
    TLS = 13,
    TTLS = 21,
    PEAP = 25,
    FAST = 43,
    PWD = 52
};

static const struct {
    int type;
    const char *name;
} outer_methods[] = {
    {TLS, "EAP-TLS"}, {TTLS, "EAP-TTLS"}, {PEAP, "PEAP"}, {FAST, "EAP-FAST"}, {PWD, "EAP-PWD"},
};

static const struct {
    const char *element;
    int type;
    const char *in_ttls;
    const char *elsewhere;
} inner_methods[] = {
    {"EAPMethod", 26, "EAP-MSCHAPv2", "MSCHAPv2"},
    {"EAPMethod", 6, "GTC", "GTC"},
    {"EAPMethod", 4, "MD5", "MD5"},
    {"NonEAPAuthMethod", 1, "PAP", NULL},
    {"NonEAPAuthMethod", 2, "MSCHAP", NULL},
    {"NonEAPAuthMethod", 3, "MSCHAPv2", NULL},
};

static const SourceExtra certificate_extras[] = {HARMLESS("@format"), HARMLESS("@encoding"), {0}};
static const SourceExtra provider_extras[] = {HARMLESS("@version"), HARMLESS("@lang"), {0}};
static const SourceExtra info_extras[] = {
    HARMLESS("DisplayName"),  HARMLESS("Description"), HARMLESS("ProviderLocation"),
    HARMLESS("ProviderLogo"), HARMLESS("Helpdesk"),    {0},
};

/* The format says to ignore what does not apply to the method. */
static const SourceExtra client_extras[] = {
    LOST_UNLESS("InnerIdentityPrefix", ""),
    HARMLESS("InnerIdentityHint"),
    HARMLESS("Passphrase"),
    HARMLESS("ProvisionPAC"),
    LOST_UNLESS("PAC", ""),
    LOST_UNLESS("IntermediateCACertificate", ""),
    {0},
};

/* One AuthenticationMethod, which all the networks of a provider share. */
typedef struct {
    Source *node;
    int type;
    const char *outer;
    const char *inner; /* NULL if there is no tunnel, or the file leaves it open */
    Source *inner_node;

    GPtrArray *authorities;
    GPtrArray *names;
    Source *lost_check;

    Source *client;
    Source *certificate;
    const char *passphrase;
    const char *username;
    const char *password;
    const char *outer_identity;
    const char *realm;
    gboolean is_realm_exact;
    gboolean may_save;
} Method;

static void
method_clear(Method *method)
{
    g_clear_pointer(&method->authorities, g_ptr_array_unref);
    g_clear_pointer(&method->names, g_ptr_array_unref);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Method, method_clear)

static int
read_type(Profile *self, Source *parent, const char *element)
{
    return source_number(self->converter, source_get(source_get(parent, element), "Type"), 0);
}

static const char *
name_inner(Profile *self, Source *node, int outer)
{
    int eap = read_type(self, node, "EAPMethod");
    int other = read_type(self, node, "NonEAPAuthMethod");

    for (gsize i = 0; i < G_N_ELEMENTS(inner_methods); i++) {
        if (inner_methods[i].type == (*inner_methods[i].element == 'E' ? eap : other))
            return outer == TTLS ? inner_methods[i].in_ttls : inner_methods[i].elsewhere;
    }
    return NULL;
}

static gboolean
is_tunnel(const Method *method)
{
    return method->type != TLS && method->type != PWD;
}

/* Whether oncd has the method, and one of its inner methods if it lists any. */
static gboolean
identify(Profile *self, Source *node, Method *method)
{
    g_autoptr(GPtrArray) inners = source_get_all(node, "InnerAuthenticationMethod");
    gboolean lists_inner = FALSE;

    *method = (Method){.node = node, .type = read_type(self, node, "EAPMethod")};
    for (gsize i = 0; i < G_N_ELEMENTS(outer_methods); i++) {
        if (outer_methods[i].type == method->type)
            method->outer = outer_methods[i].name;
    }
    if (!method->outer || !is_tunnel(method))
        return method->outer != NULL;
    ONC_FOREACH (Source, inner, inners) {
        lists_inner = lists_inner || source_count(inner) > 0;
        if (!method->inner && (method->inner = name_inner(self, inner, method->type)))
            method->inner_node = inner;
    }
    return method->inner || !lists_inner;
}

static gboolean
has_text(Profile *self, Source *node)
{
    return source_word(self->converter, node) != NULL;
}

/* The first that works. EAP-TLS without a certificate works only once the user has added one. */
static void
choose_method(Profile *self, const GPtrArray *nodes, Method *chosen)
{
    ONC_FOREACH (Source, node, nodes) {
        Source *client = source_peek(node, "ClientSideCredential");
        Method method;

        if (!identify(self, node, &method))
            continue;
        gboolean is_ready =
            method.type != TLS || has_text(self, source_peek(client, "ClientCertificate"));
        if (is_ready || !chosen->node)
            *chosen = method;
        if (is_ready)
            break;
    }
    ONC_FOREACH (Source, node, chosen->node ? nodes : NULL) {
        if (node != chosen->node)
            source_remark(self->converter, node,
                          _("a network has one method, which is the first that can be used"));
    }

    g_autoptr(GPtrArray) inners = source_get_all(chosen->node, "InnerAuthenticationMethod");
    ONC_FOREACH (Source, inner, inners) {
        if (inner != chosen->inner_node && source_count(inner) > 0)
            source_remark(self->converter, inner,
                          _("a network has one method, which is the first that can be used"));
    }
}

static void
read_server(Profile *self, Method *method)
{
    Source *server = source_get(method->node, "ServerSideCredential");

    method->authorities = source_get_all(server, "CA");
    method->names = source_get_all(server, "ServerID");
    if (method->type == PWD) {
        if (method->authorities->len + method->names->len > 0)
            source_remark(self->converter, server,
                          _("an EAP-PWD server has no certificate, and proves that it knows the "
                            "password"));
        return;
    }
    ONC_FOREACH (Source, authority, method->authorities) {
        g_autoptr(GPtrArray) certificates = profile_read_certificates(self, authority);

        if (!certificates)
            return;
        source_pass_over(self->converter, authority, certificate_extras);
    }
    method->lost_check = source_find_unseen_check(method->node);
}

/* A credential may stand beside the inner method, too. */
static Source *
get_credential(const Method *method, const char *name)
{
    return source_get(source_get(method->inner_node, "ClientSideCredential"), name)
               ?: source_get(method->client, name);
}

static void
read_client(Profile *self, Method *method)
{
    Converter *converter = self->converter;
    Source *client = method->client = source_get(method->node, "ClientSideCredential");
    Source *outer = get_credential(method, "OuterIdentity");
    Source *certificate = get_credential(method, "ClientCertificate");

    method->may_save = source_flag(converter, get_credential(method, "@allow_save"), TRUE);
    method->username = profile_word(self, get_credential(method, "UserName"));
    method->password = profile_literal(self, get_credential(method, "Password"));
    method->outer_identity = profile_word(self, outer);
    method->realm = profile_word(self, get_credential(method, "InnerIdentitySuffix"));
    method->is_realm_exact =
        source_flag(converter, get_credential(method, "InnerIdentityHint"), FALSE);
    if (method->realm && *method->realm == '@') {
        method->realm++;
        method->is_realm_exact = TRUE;
    }

    source_pass_over(converter, certificate, certificate_extras);
    if (has_text(self, certificate) && method->type == PWD) {
        source_remark(converter, certificate, NULL);
    } else if (has_text(self, certificate)) {
        method->certificate = certificate;
        method->passphrase = source_text(converter, get_credential(method, "Passphrase"));
    }
    if (method->type == TLS && method->certificate && !method->passphrase)
        method->passphrase = method->password;
    else if (method->type == TLS && method->password)
        source_remark(converter, get_credential(method, "Password"), NULL);
    if (method->type == TLS && method->outer_identity && method->username &&
        !g_str_equal(method->outer_identity, method->username))
        source_remark(converter, get_credential(method, "UserName"),
                      _("EAP-TLS sends one name, which is the outer identity"));
    if (method->type == PWD && method->outer_identity)
        source_remark(converter, outer, _("EAP-PWD has no tunnel in which to hide the user name"));
    source_pass_over(converter, client, client_extras);
}

static void
apply_method(Profile *self, const char *eap, const Method *method)
{
    const Source *client = method->client;

    profile_set(self, eap, "Outer", method->outer, method->node);
    profile_set(self, eap, "Inner", method->inner, method->inner_node);
    if (method->lost_check)
        source_lose_check(self->converter, method->lost_check, NULL);
    if (method->type != PWD)
        profile_check_server(self, eap, method->authorities, method->names, method->node->line);

    if (method->certificate) {
        profile_set(self, eap, "ClientCertType", "Ref", method->certificate);
        profile_set(self, eap, "ClientCertRef",
                    profile_add_client(self, method->certificate, method->passphrase),
                    method->certificate);
    } else if (method->type == TLS) {
        profile_select_client(self, eap, method->authorities, method->node->line);
    }
    profile_set_flag(self, eap, "SaveCredentials", method->may_save, client);

    /* Roaming goes by the realm of the name that is sent in the clear. */
    if (method->type == TLS) {
        profile_set(self, eap, "Identity", method->outer_identity ?: method->username, client);
        return;
    }
    profile_set(self, eap, "Identity", method->username, client);
    profile_set(self, eap, "Password", method->password, client);
    if (is_tunnel(method))
        profile_set(self, eap, "AnonymousIdentity", method->outer_identity, client);
    if (method->realm && *method->realm)
        converter_set_realm(self->converter, method->realm, method->is_realm_exact);
}

typedef struct {
    Source *node;
    char *identity;
    const char *name;
    gboolean is_one_of_several;
    Method method;
    GHashTable *ssids; /* those that have a network; "" stands for the wired one */
} Provider;

static void
provider_clear(Provider *provider)
{
    g_free(provider->identity);
    method_clear(&provider->method);
    g_hash_table_unref(provider->ssids);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Provider, provider_clear)

static gboolean
begin_network(Profile *self, Provider *provider, Source *node, const char *ssid)
{
    g_autofree char *identity = g_strconcat(provider->identity, "\n", ssid, NULL);
    g_autofree char *name = *ssid && provider->is_one_of_several
                                ? g_strdup_printf("%s (%s)", ssid, provider->name)
                                : g_strdup(*ssid ? ssid : provider->name);

    if (g_hash_table_add(provider->ssids, g_strdup(ssid)))
        return profile_begin_network(self, identity, name, *ssid ? "WiFi" : "Ethernet", node->line);
    source_remark(self->converter, node, _("an earlier element gives the same network"));
    return FALSE;
}

static void
convert_wifi(Profile *self, Provider *provider, Source *node)
{
    Source *ssid_node = source_get(node, "SSID");
    Source *consortium = source_get(node, "ConsortiumOID");
    Source *protocol_node = source_get(node, "MinRSNProto");
    const char *ssid = source_text(self->converter, ssid_node);
    const char *protocol = source_word(self->converter, protocol_node) ?: "CCMP";
    gboolean admits_tkip = g_ascii_strcasecmp(protocol, "TKIP") == 0;

    source_remark(self->converter, consortium,
                  _("it is for Passpoint, which NetworkManager cannot use"));
    if (!ssid && !consortium)
        source_drop(self->converter, node, _("it names no SSID"));
    if (!ssid || !begin_network(self, provider, node, ssid))
        return;
    if (!admits_tkip && g_ascii_strcasecmp(protocol, "CCMP") != 0)
        converter_broken(self->converter, protocol_node->line, _("%s cannot be \"%s\""),
                         source_label(protocol_node), protocol);
    profile_set(self, "WiFi", "SSID", ssid, ssid_node);
    profile_set(self, "WiFi", "Security", admits_tkip ? "WPA-EAP" : "WPA2-Enterprise",
                protocol_node);
    profile_set_flag(self, "WiFi", "AutoConnect", TRUE, node);
    apply_method(self, "WiFi.EAP", &provider->method);
    converter_end_network(self->converter);
}

static void
convert_wired(Profile *self, Provider *provider, Source *node)
{
    if (!begin_network(self, provider, node, ""))
        return;
    if (has_text(self, source_get(node, "NetworkID")))
        source_drop(self->converter, source_get(node, "NetworkID"),
                    _("the network is tried on any wired port"));
    profile_set(self, "Ethernet", "Authentication", "8021X", node);
    apply_method(self, "Ethernet.EAP", &provider->method);
    converter_end_network(self->converter);
}

/* An error outside a network would refuse the other providers too. */
static void
refuse_provider(Profile *self, Provider *provider, const char *why)
{
    if (profile_begin_network(self, provider->identity, provider->name, "WiFi",
                              provider->node->line)) {
        converter_refuse(self->converter, provider->node->line, "%s", why);
        converter_end_network(self->converter);
    }
    source_finish(provider->node);
}

static void
check_validity(Profile *self, Source *node)
{
    const char *text = source_word(self->converter, node);
    g_autoptr(GTimeZone) utc = g_time_zone_new_utc();
    g_autoptr(GDateTime) end = text ? g_date_time_new_from_iso8601(text, utc) : NULL;

    if (!text)
        return;
    if (!end)
        source_drop(self->converter, node, _("it is no date and time"));
    else if (g_date_time_to_unix(end) < g_get_real_time() / G_USEC_PER_SEC)
        converter_note(self->converter, ONC_SEVERITY_WARNING, "source-expired", node->line,
                       _("the file was valid until %s; get a new one from its provider"), text);
    else
        converter_note(self->converter, ONC_SEVERITY_INFO, "not-converted", node->line,
                       _("the file is valid until %s; its networks stay after that, so import a "
                         "new one by then"),
                       text);
}

static void
read_provider(Profile *self, Provider *provider)
{
    Converter *converter = self->converter;
    Source *info = source_get(provider->node, "ProviderInfo");
    g_autoptr(GPtrArray) names = source_get_all(info, "DisplayName");
    g_autoptr(GPtrArray) terms = source_get_all(info, "TermsOfUse");
    const char *id = source_word(converter, source_get(provider->node, "@ID"));
    const char *space = source_word(converter, source_get(provider->node, "@namespace"));

    ONC_FOREACH (Source, name, names) {
        provider->name = provider->name ?: source_word(converter, name);
        source_finish(name);
    }
    ONC_FOREACH (Source, text, terms) {
        if (has_text(self, text))
            source_remark(converter, text, _("it is not shown, so read it in the file"));
        source_finish(text);
    }
    /* CAT gives the same ID to every provider that has no realm. */
    if (g_strcmp0(id, "undefined") == 0)
        id = NULL;
    provider->name = provider->name ?: id ?: converter_file_name(converter);
    provider->identity = g_strconcat(space ?: "", "\n", id ?: provider->name, NULL);
    source_pass_over(converter, info, info_extras);
    source_pass_over(converter, provider->node, provider_extras);
    check_validity(self, source_get(provider->node, "ValidUntil"));
}

static void
convert_provider(Profile *self, Source *node, gboolean is_one_of_several)
{
    g_auto(Provider) provider = {
        .node = node, .is_one_of_several = is_one_of_several, .ssids = onc_string_set_new()};
    Source *places = source_get(node, "CredentialApplicability");
    g_autoptr(GPtrArray) wireless = source_get_all(places, "IEEE80211");
    g_autoptr(GPtrArray) wired = source_get_all(places, "IEEE8023");
    g_autoptr(GPtrArray) methods =
        source_get_all(source_get(node, "AuthenticationMethods"), "AuthenticationMethod");

    read_provider(self, &provider);
    choose_method(self, methods, &provider.method);
    if (!provider.method.node) {
        refuse_provider(self, &provider,
                        _("none of the EAP methods can be used; oncd has PEAP, TTLS and FAST with "
                          "a password inside, TLS and PWD"));
        return;
    }
    read_client(self, &provider.method);
    read_server(self, &provider.method);

    for (guint i = 0; i < wireless->len && !converter_has_failed(self->converter); i++)
        convert_wifi(self, &provider, wireless->pdata[i]);
    for (guint i = 0; i < wired->len && !converter_has_failed(self->converter); i++)
        convert_wired(self, &provider, wired->pdata[i]);
    if (g_hash_table_size(provider.ssids) == 0 && !converter_has_failed(self->converter))
        refuse_provider(self, &provider, _("the provider names no SSID and no wired network"));
}

void
convert_eap_config(Converter *self, const char *text)
{
    g_autoptr(Source) root = source_parse_xml(self, text);
    g_autoptr(GPtrArray) providers = source_get_all(root, "EAPIdentityProvider");
    g_auto(Profile) profile = {0};

    profile_init(&profile, self);
    if (!root || !profile_check_count(&profile, providers->len, root->line))
        return;
    if (!source_is(root, "EAPIdentityProviderList") || providers->len == 0) {
        converter_broken(self, root->line,
                         _("the root must be <EAPIdentityProviderList>, with an "
                           "<EAPIdentityProvider> in it"));
        return;
    }
    for (guint i = 0; i < providers->len && !converter_has_failed(self); i++)
        convert_provider(&profile, providers->pdata[i], providers->len > 1);
    if (!converter_has_failed(self))
        source_drop_rest(self, root);
}
