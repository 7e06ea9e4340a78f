/* The SCEP payload, which becomes a provisioning profile. */
#include <glib/gi18n-lib.h>

#include "convert/profiles/apple.h"
#include "signed/chain.h"

static const struct {
    const char *name;
    const char *oid;
    const char *field;
} subject_parts[] = {
    {"CN", "2.5.4.3", "CommonName"},
    {"OU", "2.5.4.11", "OrganizationalUnit"},
    {"O", "2.5.4.10", "Organization"},
    {"L", "2.5.4.7", "Locality"},
    {"ST", "2.5.4.8", "State"},
    {"C", "2.5.4.6", "Country"},
    {"serialNumber", "2.5.4.5", "SerialNumber"},
    {"emailAddress", "1.2.840.113549.1.9.1", "EmailAddress"},
};

static const SourceExtra extras[] = {
    LOST_UNLESS("Key Type", "RSA"),
    HARMLESS("Key Usage"),
    MINOR_UNLESS("CertificateRenewalTimeInterval", "0"),
    HARMLESS("Retries"),
    HARMLESS("RetryDelay"),
    HARMLESS("AllowAllAppsAccess"),
    MINOR_UNLESS("KeyIsExtractable", "1"),
    {0},
};

/* Apple's own name for the serial number is the one placeholder that ONC has too. */
static const char *
read_name(Apple *self, Source *node)
{
    if (g_strcmp0(source_word(self->converter, node), "%SerialNumber%") == 0)
        return "${DEVICE_SERIAL_NUMBER}";
    return profile_word(&self->profile, node);
}

static void
read_subject_part(Apple *self, Source *pair, json_t *subject)
{
    const char *name =
        source_count(pair) == 2 ? source_word(self->converter, pair->children->pdata[0]) : NULL;

    for (gsize i = 0; name && i < G_N_ELEMENTS(subject_parts); i++) {
        if ((g_ascii_strcasecmp(name, subject_parts[i].name) == 0 ||
             g_str_equal(name, subject_parts[i].oid)) &&
            !json_object_get(subject, subject_parts[i].field)) {
            onc_json_set_string(subject, subject_parts[i].field,
                                read_name(self, pair->children->pdata[1]));
            return;
        }
    }
    source_drop(self->converter, pair,
                _("a subject can have one each of CN, OU, O, L, ST, C, serialNumber and "
                  "emailAddress"));
}

static void
read_names(Apple *self, Source *settings, json_t *entry)
{
    static const char *const types[][2] = {{"dNSName", "DNS"},
                                           {"rfc822Name", "EMAIL"},
                                           {"uniformResourceIdentifier", "URI"},
                                           {"ntPrincipalName", "UPN"}};
    g_autoptr(GPtrArray) groups = source_get_all(settings, "Subject");
    g_autoptr(json_t) alternatives = json_array();
    Source *names = source_get_kind(self->converter, settings, "SubjectAltName", SOURCE_DICT);
    json_t *subject = onc_json_ensure_object(entry, "Subject");

    ONC_FOREACH (Source, group, groups) {
        ONC_FOREACH (Source, pair, group->children)
            read_subject_part(self, pair, subject);
        if (group->kind == SOURCE_ARRAY)
            source_finish(group);
        else
            source_drop(self->converter, group, NULL);
    }
    for (gsize i = 0; i < G_N_ELEMENTS(types); i++) {
        g_autoptr(GPtrArray) nodes = source_get_all(names, types[i][0]);

        ONC_FOREACH (Source, node, nodes) {
            const char *name = read_name(self, node);

            if (name)
                json_array_append_new(alternatives,
                                      json_pack("{ssss}", "Type", types[i][1], "Value", name));
        }
    }
    if (json_array_size(alternatives) > 0)
        json_object_set(entry, "SubjectAlternativeNames", alternatives);
}

/* Servers show the hash in hexadecimal, and some profiles hold that text as their data. */
static char *
read_fingerprint(Apple *self, Source *node)
{
    gsize size = 0;
    const char *text =
        node->data ? g_bytes_get_data(node->data, &size) : source_word(self->converter, node);
    g_autoptr(GString) digits = g_string_new(NULL);
    gboolean is_text = TRUE;

    if (!text)
        return NULL;
    if (!node->data)
        size = strlen(text);
    for (gsize i = 0; i < size; i++) {
        if (g_ascii_isxdigit(text[i]))
            g_string_append_c(digits, g_ascii_tolower(text[i]));
        else if (text[i] != ':' && !g_ascii_isspace(text[i]))
            is_text = FALSE;
    }
    if (is_text && digits->len > 0)
        return g_strdup(digits->str);
    return size > 0 ? onc_hex(text, size) : NULL;
}

static gboolean
has_fingerprint(const OncdCertificate *certificate, const char *fingerprint)
{
    static const GChecksumType types[] = {G_CHECKSUM_MD5, G_CHECKSUM_SHA1, G_CHECKSUM_SHA256,
                                          G_CHECKSUM_SHA384, G_CHECKSUM_SHA512};
    g_autoptr(GBytes) der = oncd_certificate_to_der(certificate);

    for (gsize i = 0; i < G_N_ELEMENTS(types); i++) {
        g_autofree char *hash = g_compute_checksum_for_bytes(types[i], der);

        if (g_str_equal(hash, fingerprint))
            return TRUE;
    }
    return FALSE;
}

/* With a fingerprint, just the CA that has it. Without, all the CAs of the profile. */
static void
add_authorities(Apple *self, Source *node, const char *fingerprint, json_t *guids)
{
    g_autoptr(GPtrArray) certificates = profile_read_certificates(&self->profile, node);
    g_autoptr(GPtrArray) used = g_ptr_array_new();

    ONC_FOREACH (OncdCertificate, certificate, certificates) {
        g_autoptr(GBytes) der = oncd_certificate_to_der(certificate);
        const char *guid = NULL;

        if (converter_has_failed(self->converter))
            return;
        if (!fingerprint || has_fingerprint(certificate, fingerprint))
            guid = converter_add_authority(self->converter, der, FALSE, source_label(node),
                                           node->line);
        if (guid && !onc_json_array_has_string(guids, guid))
            json_array_append_new(guids, json_string(guid));
        if (guid && used->len == 0)
            g_ptr_array_add(used, node);
    }
    apple_use_authorities(self, used);
}

static void
read_authorities(Apple *self, Source *settings, json_t *entry)
{
    Source *pin = source_get(settings, "CAFingerprint");
    g_autofree char *fingerprint = pin ? read_fingerprint(self, pin) : NULL;
    g_autoptr(GPtrArray) nodes = apple_list_authorities(self);
    g_autoptr(json_t) guids = json_array();

    for (guint i = 0; i < nodes->len && !converter_has_failed(self->converter); i++)
        add_authorities(self, nodes->pdata[i], fingerprint, guids);
    if (json_array_size(guids) > 0)
        json_object_set(entry, "CARefs", guids);
    else if (fingerprint)
        converter_note(self->converter, ONC_SEVERITY_WARNING, "no-enrolment-ca", pin->line,
                       _("oncd needs the CA itself to enrol, and no CA in the profile has the "
                         "fingerprint %s; convert the file, add that CA to Certificates, and list "
                         "its GUID in CARefs"),
                       fingerprint);
    else
        converter_note(self->converter, ONC_SEVERITY_WARNING, "no-enrolment-ca", settings->line,
                       _("no CA is pinned for the SCEP server, and oncd does not enrol without "
                         "one; convert the file, add the CA to Certificates, and list its GUID in "
                         "CARefs"));
}

static const char *
read_key_type(Apple *self, Source *node)
{
    gint64 bits = source_number(self->converter, node, 0);
    const char *type = bits > 2048 ? "RSA-3072" : "RSA-2048";

    if (bits != 0 && bits != 2048 && bits != 3072)
        converter_note(self->converter, ONC_SEVERITY_WARNING, "approximated", node->line,
                       _("oncd makes no key of this size, so the key is %s"), type);
    return type;
}

void
apple_convert_scep(Apple *self, ApplePayload *payload)
{
    Profile *profile = &self->profile;
    Source *settings = payload->content;
    const char *url = profile_word(profile, source_get(settings, "URL"));
    g_autofree char *identity = apple_identity(self, payload, payload->name ?: url ?: "");
    json_t *entry = json_object();

    payload->id = converter_make_guid(self->converter, profile_claim(profile, identity));
    onc_json_set_string(entry, "Id", payload->id);
    onc_json_set_string(entry, "Protocol", "SCEP");
    onc_json_set_string(entry, "URL", url);
    onc_json_set_string(entry, "CAProfile", profile_word(profile, source_get(settings, "Name")));
    onc_json_set_string(entry, "Challenge",
                        profile_literal(profile, source_get(settings, "Challenge")));
    onc_json_set_string(entry, "KeyType", read_key_type(self, source_get(settings, "Keysize")));
    read_names(self, settings, entry);
    read_authorities(self, settings, entry);
    source_pass_over(self->converter, settings, extras);
    converter_add_entry(self->converter, "CertificateProvisioningProfiles", entry,
                        payload->node->line);
}
