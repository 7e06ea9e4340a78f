/* Choosing the converter, and what its result says of later findings and answers. */
#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "convert/converter-private.h"

typedef struct {
    const char *name; /* goes into every GUID, so it can never change */
    void (*from_text)(Converter *self, const char *text);
    void (*from_bytes)(Converter *self, GBytes *bytes);
    gboolean has_loose_comments; /* which may be in any encoding */
} Format;

static const Format formats[ONC_FOREIGN_OTHER + 1] = {
    [ONC_FOREIGN_OVPN] = {"ovpn", convert_ovpn, NULL, TRUE},
    [ONC_FOREIGN_WG_QUICK] = {"wg-quick", convert_wg_quick, NULL, TRUE},
    [ONC_FOREIGN_EAP_CONFIG] = {"eap-config", convert_eap_config, NULL, FALSE},
    [ONC_FOREIGN_MOBILECONFIG] = {"mobileconfig", NULL, convert_mobileconfig, FALSE},
};

/* Bytes that are not UTF-8 become U+FFFD, which the converter refuses outside comments. */
static OncSecret *
decode_loosely(Converter *converter, GBytes *bytes)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    OncSecret *text = onc_text_decode(bytes, findings);
    gsize size;
    const char *data = g_bytes_get_data(bytes, &size);

    if (text)
        return text;
    if (size > ONC_MAX_FILE_SIZE || memchr(data, '\0', size))
        return converter_decode(converter, bytes);
    return g_utf8_make_valid(data, (gssize) size);
}

static void
run_format(Converter *converter, const Format *format, GBytes *bytes)
{
    g_autoptr(OncSecret) text = NULL;

    if (format->from_bytes) {
        format->from_bytes(converter, bytes);
        return;
    }
    text = (format->has_loose_comments ? decode_loosely : converter_decode)(converter, bytes);
    if (text)
        format->from_text(converter, text);
}

ConvertResult *
convert_bytes(GBytes *bytes, const OncForeign *foreign, const ConvertOptions *options)
{
    const Format *format = &formats[foreign->kind];
    Converter *converter = converter_new(format->name, options);

    if (format->name)
        run_format(converter, format, bytes);
    else
        converter_note(converter, ONC_SEVERITY_ERROR, "other-format", 0, "%s",
                       _(foreign->explanation));
    return converter_finish(converter);
}

void
convert_result_free(ConvertResult *result)
{
    json_decref(result->document);
    g_ptr_array_unref(result->findings);
    g_ptr_array_unref(result->files);
    g_hash_table_unref(result->realms);
    g_hash_table_unref(result->lines);
    g_free(result);
}

/* The line of the nearest value around the path that has one. */
static guint
find_line(const ConvertResult *result, const char *path)
{
    g_autofree char *rest = g_strdup(path);

    for (gsize length = strlen(rest); length > 0; length--) {
        guint line;

        if (rest[length] && !strchr(".[", rest[length]))
            continue;
        rest[length] = '\0';
        if ((line = GPOINTER_TO_UINT(g_hash_table_lookup(result->lines, rest))))
            return line;
    }
    return 0;
}

/* Whoever has the original file cannot follow advice about ONC's fields. */
static const struct {
    const char *code;
    const char *path; /* a pattern */
    const char *message;
} restatements[] = {
    {"default-route", "*.OpenVPN",
     N_("the server decides which traffic uses this VPN; if it pushes routes, only those do, "
        "unless you add the line \"redirect-gateway def1\" to the file")},
    {"no-name-servers", "*.WireGuard",
     N_("this full tunnel has no name servers, and lookups may not go past it to those of the "
        "local network; add the line \"DNS = ADDRESS\" under [Interface]")},
    {"spec-rule", "*.Peers[*].Endpoint",
     N_("this peer has no Endpoint, and the tunnel has no fixed port at which the peer could "
        "reach it")},
    {"approximated", "*.OpenConnect",
     N_("beside the profile's CAs, OpenConnect trusts the system's to vouch for the server's "
        "name, and that cannot be turned off")},
    {"system-cas", "*.IPsec",
     N_("any of the system's CAs may vouch for the server's name; to trust one alone, add it to "
        "the profile as a payload")},
    {"no-name-check", "*.EAP",
     N_("anyone with a certificate from a public CA can pose as this network; ask for a file that "
        "names the server and its CA")},
    {"no-root-ca", "*.EAP",
     N_("wpa_supplicant accepts only a chain that ends in a root CA, and the file has none; ask "
        "for a file with the root CA")},
};

/* Of the network that a path leads into, as messages start with it. */
static char *
find_subject(const ConvertResult *result, const char *path)
{
    const json_t *network =
        json_array_get(json_object_get(result->document, "NetworkConfigurations"),
                       g_ascii_strtoull(path + strcspn(path, G_CSET_DIGITS), NULL, 10));

    return onc_finding_subject(onc_json_string(network, "Name") ?: "");
}

static void
restate(const ConvertResult *result, OncFinding *finding)
{
    for (gsize i = 0; i < G_N_ELEMENTS(restatements); i++) {
        g_autofree char *subject = NULL;

        if (!g_str_equal(finding->code, restatements[i].code) ||
            !g_pattern_match_simple(restatements[i].path, finding->path))
            continue;
        subject = find_subject(result, finding->path);
        g_free(finding->message);
        finding->message = g_strconcat(subject, _(restatements[i].message), NULL);
    }
}

void
convert_result_locate(const ConvertResult *result, GPtrArray *findings)
{
    ONC_FOREACH (OncFinding, finding, findings) {
        restate(result, finding);
        if (!*finding->path)
            continue;
        finding->line = find_line(result, finding->path);
        finding->column = finding->line ? 1 : 0;
    }
}

gboolean
convert_realm_check(const ConvertRealm *rule, const char *username, GError **error)
{
    const char *at = strchr(username, '@');
    gsize length = at ? strlen(at + 1) : 0, wanted = strlen(rule->realm);
    const char *tail = at && length >= wanted ? at + 1 + length - wanted : NULL;

    if (tail && at != username && !strchr(at + 1, '@') &&
        g_ascii_strcasecmp(tail, rule->realm) == 0 &&
        (tail == at + 1 || (!rule->exact && tail[-1] == '.' && tail > at + 2)))
        return TRUE;
    if (rule->exact)
        return onc_fail(error, ONC_ERROR_INVALID, _("the user name must have the form name@%s"),
                        rule->realm);
    return onc_fail(error, ONC_ERROR_INVALID,
                    _("the user name must have the form name@%s, or end in a subdomain of that"),
                    rule->realm);
}
