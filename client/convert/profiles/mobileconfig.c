/* An Apple configuration profile: its list of payloads, and its certificates. */
#include <glib/gi18n-lib.h>

#include "convert/profiles/apple.h"

#define UUID_PATTERN "[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}"

static const struct {
    const char *type; /* a pattern */
    AppleKind kind;
} kinds[] = {
    {"com.apple.security.root", APPLE_AUTHORITY},      {"com.apple.security.pem", APPLE_AUTHORITY},
    {"com.apple.security.pkcs1", APPLE_AUTHORITY},     {"com.apple.security.pkcs12", APPLE_CLIENT},
    {"com.apple.security.scep", APPLE_SCEP},           {"com.apple.wifi.managed", APPLE_WIFI},
    {"com.apple.*ethernet.managed", APPLE_ETHERNET},   {"com.apple.vpn.managed", APPLE_VPN},
    {"com.apple.vpn.managed.applayer", APPLE_APP_VPN},
};

static const SourceExtra common_extras[] = {
    HARMLESS("PayloadVersion"),           HARMLESS("PayloadUUID"),
    HARMLESS("PayloadDisplayName"),       HARMLESS("PayloadDescription"),
    HARMLESS("PayloadOrganization"),      LOST_UNLESS("PayloadEnabled", "1"),
    MINOR_UNLESS("PayloadScope", "User"), {0},
};

static const SourceExtra profile_extras[] = {
    MINOR_UNLESS("PayloadRemovalDisallowed", "0"),
    MINOR_UNLESS("HasRemovalPasscode", "0"),
    HARMLESS("TargetDeviceType"),
    MINOR_UNLESS("RemovalDate", ""),
    MINOR_UNLESS("DurationUntilRemoval", ""),
    MINOR_UNLESS("PayloadExpirationDate", ""),
    {0},
};

static const SourceExtra certificate_extras[] = {
    HARMLESS("PayloadCertificateFileName"),
    HARMLESS("AllowAllAppsAccess"),
    MINOR_UNLESS("KeyIsExtractable", "1"),
    {0},
};

char *
apple_identity(const Apple *self, const ApplePayload *payload, const char *fallback)
{
    return g_strdup_printf("%s\n%s\n%s", self->identifier, payload->type,
                           payload->identifier ?: fallback);
}

gboolean
apple_begin_network(Apple *self, const ApplePayload *payload, const char *name, const char *type)
{
    g_autofree char *identity =
        apple_identity(self, payload, payload->kind == APPLE_ETHERNET ? "" : name);

    return profile_begin_network(&self->profile, identity, name, type, payload->node->line);
}

void
apple_end_network(Apple *self, const ApplePayload *payload)
{
    Source *check = source_find_unseen_check(payload->node);

    if (check && !converter_has_failed(self->converter))
        source_lose_check(self->converter, check, _("it is unknown, or given twice"));
    if (!converter_has_failed(self->converter))
        source_drop_rest(self->converter, payload->node);
    self->has_refusal |= converter_has_failed(self->converter);
    source_finish(payload->node);
    converter_end_network(self->converter);
}

ApplePayload *
apple_find(const Apple *self, Source *reference)
{
    const char *uuid = source_word(self->converter, reference);

    ONC_FOREACH (ApplePayload, payload, uuid ? self->payloads : NULL) {
        if (payload->uuid && g_ascii_strcasecmp(payload->uuid, uuid) == 0)
            return payload;
    }
    return NULL;
}

GPtrArray *
apple_list_authorities(const Apple *self)
{
    GPtrArray *nodes = g_ptr_array_new();

    ONC_FOREACH (ApplePayload, payload, self->payloads) {
        if (payload->kind == APPLE_AUTHORITY)
            g_ptr_array_add(nodes, payload->content);
    }
    return nodes;
}

void
apple_use_authorities(Apple *self, const GPtrArray *authorities)
{
    ONC_FOREACH (ApplePayload, payload, self->payloads) {
        if (g_ptr_array_find((GPtrArray *) authorities, payload->content, NULL))
            payload->is_used = TRUE;
    }
}

void
apple_set_client(Apple *self, const char *parent, Source *reference)
{
    ApplePayload *payload = apple_find(self, reference);
    Profile *profile = &self->profile;

    if (!payload || (payload->kind != APPLE_CLIENT && payload->kind != APPLE_SCEP)) {
        converter_refuse(self->converter, reference->line,
                         _("%s names no PKCS#12 or SCEP payload of this profile, so there is no "
                           "client certificate"),
                         source_label(reference));
        return;
    }
    payload->is_used = TRUE;
    if (payload->kind == APPLE_SCEP) {
        profile_set(profile, parent, "ClientCertType", "ProvisioningProfileId", reference);
        profile_set(profile, parent, "ClientCertProvisioningProfileId", payload->id, reference);
        return;
    }
    profile_set(profile, parent, "ClientCertType", "Ref", reference);
    profile_set(profile, parent, "ClientCertRef",
                profile_add_client(profile, payload->content, payload->password), reference);
}

Source *
apple_get_given(Apple *self, Source *node, const char *key)
{
    Source *child = source_get(node, key);

    return source_word(self->converter, child) ? child : NULL;
}

guint
apple_choose(Apple *self, Source *node, const char *const *words)
{
    const char *word = source_word(self->converter, node) ?: words[0];

    for (guint i = 0; words[i]; i++) {
        if (g_ascii_strcasecmp(word, words[i]) == 0)
            return i;
    }
    converter_broken(self->converter, node->line, _("%s cannot be \"%s\""), source_label(node),
                     word);
    return 0;
}

void
apple_set_proxy(Apple *self, const char *member, Source *host, Source *port)
{
    g_autofree char *path = onc_path_join("ProxySettings.Manual", member);
    const char *name = profile_word(&self->profile, host);
    gint64 number = source_number(self->converter, port, 0);

    if (converter_has_failed(self->converter))
        return;
    if (!name || number < 1 || number > G_MAXUINT16) {
        converter_broken(self->converter, source_line(host ?: port),
                         _("a manual proxy needs a server, and a port from 1 to 65535"));
        return;
    }
    profile_set(&self->profile, "ProxySettings", "Type", "Manual", host);
    converter_set(self->converter, path, json_pack("{sssi}", "Host", name, "Port", (int) number),
                  host->line);
}

static void
payload_free(ApplePayload *payload)
{
    g_free(payload->id);
    g_free(payload);
}

static void
read_content(Apple *self, ApplePayload *payload)
{
    Converter *converter = self->converter;

    payload->content = source_get_kind(converter, payload->node, "PayloadContent",
                                       payload->kind == APPLE_SCEP ? SOURCE_DICT : SOURCE_DATA);
    if (!source_peek(payload->node, "PayloadContent"))
        converter_broken(converter, payload->node->line, _("%s is missing"), "PayloadContent");
    if (payload->kind == APPLE_CLIENT)
        payload->password = profile_literal(&self->profile, source_get(payload->node, "Password"));
    source_pass_over(converter, payload->node, certificate_extras);
}

static void
read_payload(Apple *self, Source *node)
{
    Converter *converter = self->converter;
    ApplePayload *payload = g_new0(ApplePayload, 1);
    Source *uuid = source_get(node, "PayloadUUID");
    const char *identifier = source_word(converter, source_get(node, "PayloadIdentifier"));

    if (apple_find(self, uuid) && apple_find(self, uuid)->content)
        converter_broken(converter, uuid->line, _("an earlier payload has the same PayloadUUID"));
    g_ptr_array_add(self->payloads, payload);
    payload->node = node;
    payload->uuid = source_word(converter, uuid);
    payload->name = source_word(converter, source_get(node, "PayloadDisplayName"));

    /* Generators make up new UUIDs for each version, and put them into identifiers too. */
    if (identifier && !g_regex_match_simple(UUID_PATTERN, identifier, 0, 0))
        payload->identifier = identifier;
    if (!(payload->type = source_word(converter, source_get(node, "PayloadType")))) {
        converter_broken(converter, node->line, _("%s must be a <dict> with a PayloadType"),
                         source_label(node));
        return;
    }
    for (char *at = (char *) payload->type; *at; at++)
        *at = g_ascii_tolower(*at);
    for (gsize i = 0; i < G_N_ELEMENTS(kinds); i++) {
        if (g_pattern_match_simple(kinds[i].type, payload->type))
            payload->kind = kinds[i].kind;
    }
    if (payload->kind != APPLE_OTHER)
        source_pass_over(converter, node, common_extras);
    if (payload->kind >= APPLE_AUTHORITY && payload->kind <= APPLE_SCEP)
        read_content(self, payload);
}

static gboolean
check_root(Converter *converter, Source *root)
{
    const char *type = source_word(converter, source_get(root, "PayloadType"));
    Source *encrypted = source_peek(root, "EncryptedPayloadContent");

    if (source_flag(converter, source_get(root, "IsEncrypted"), FALSE) || encrypted) {
        apple_refuse_encrypted(converter, source_line(encrypted));
        return FALSE;
    }
    if (source_peek(root, "PayloadContent") &&
        g_ascii_strcasecmp(type ?: "Configuration", "Configuration") == 0)
        return TRUE;
    ONC_FOREACH (Source, child, type ? NULL : root->children) {
        if (source_peek(child, "PayloadContent")) {
            converter_broken(converter, child->line,
                             _("the profile is inside \"%s\"; its <dict> must be the root"),
                             source_label(child));
            return FALSE;
        }
    }
    converter_broken(converter, root->line,
                     _("this property list is no configuration profile, which has the PayloadType "
                       "\"Configuration\" and a PayloadContent"));
    return FALSE;
}

/* A certificate comes with the networks that use it. The others are meant for other programs. */
static void
convert_certificate(Apple *self, const ApplePayload *payload)
{
    g_autoptr(GPtrArray) certificates = NULL;

    if (payload->kind == APPLE_CLIENT) {
        if (!payload->is_used && self->has_refusal)
            converter_mention(self->converter, payload->node->line, payload->name ?: payload->type,
                              _("it may belong to a network that is refused"));
        else if (!payload->is_used)
            profile_add_client(&self->profile, payload->content, payload->password);
    } else if (converter_options(self->converter)->trust_web) {
        profile_add_authority(&self->profile, payload->content, TRUE);
    } else if (!payload->is_used &&
               (certificates = profile_read_certificates(&self->profile, payload->content))) {
        converter_drop(self->converter, payload->node->line, payload->name ?: payload->type,
                       _("no network uses this CA; to trust it for websites, give --trust-web"));
    }
}

static void
convert_payloads(Apple *self)
{
    /* Networks refer to provisioning profiles, and decide which certificates are left over. */
    ONC_FOREACH (ApplePayload, payload, self->payloads) {
        if (payload->kind == APPLE_SCEP && !converter_has_failed(self->converter))
            apple_convert_scep(self, payload);
    }
    ONC_FOREACH (ApplePayload, payload, self->payloads) {
        if (converter_has_failed(self->converter))
            return;
        if (payload->kind == APPLE_WIFI || payload->kind == APPLE_ETHERNET)
            apple_convert_link(self, payload);
        else if (payload->kind == APPLE_VPN || payload->kind == APPLE_APP_VPN)
            apple_convert_vpn(self, payload);
    }
    ONC_FOREACH (ApplePayload, payload, self->payloads) {
        if (converter_has_failed(self->converter))
            return;
        if (payload->kind == APPLE_AUTHORITY || payload->kind == APPLE_CLIENT)
            convert_certificate(self, payload);
        if (payload->kind != APPLE_OTHER)
            continue;
        converter_drop(self->converter, payload->node->line, payload->type,
                       _("only the payloads for networks and their certificates are converted"));
        source_finish(payload->node);
    }
}

void
convert_mobileconfig(Converter *self, GBytes *bytes)
{
    g_autoptr(GBytes) content = apple_unwrap(self, bytes);
    g_autoptr(Source) root = content ? source_parse_plist(self, content) : NULL;
    g_autoptr(GPtrArray) payloads = g_ptr_array_new_with_free_func((GDestroyNotify) payload_free);
    Apple apple = {.converter = self, .payloads = payloads};

    if (!root || !check_root(self, root))
        return;

    g_autoptr(GPtrArray) nodes = source_get_all(root, "PayloadContent");
    profile_init(&apple.profile, self);
    apple.identifier =
        source_word(self, source_get(root, "PayloadIdentifier")) ?: converter_file_name(self);
    profile_check_count(&apple.profile, nodes->len, root->line);
    for (guint i = 0; i < nodes->len && !converter_has_failed(self); i++)
        read_payload(&apple, nodes->pdata[i]);
    convert_payloads(&apple);
    profile_clear(&apple.profile);
    if (converter_has_failed(self))
        return;

    if (source_count(source_get(root, "ConsentText")) > 0)
        source_remark(self, source_get(root, "ConsentText"),
                      _("it is not shown, so read it in the file"));
    source_pass_over(self, root, common_extras);
    source_pass_over(self, root, profile_extras);
    source_drop_rest(self, root);
}
