#include "onc/foreign.h"

#include <glib/gi18n-lib.h>

#include "pki/x509.h"

/* Every sign of a format shows within this much of a file, even after a long list of CAs. */
#define VIEW_SIZE ((gsize) 1024 * 1024)

/* The root element of an XML text, whatever its namespace prefix. */
#define XML_ROOT(names)                                                                            \
    "\\A\\s*(?:(?><!--.*?-->|<!DOCTYPE[^>[]*\\[.*?\\]\\s*>|<[?!][^>]*>)\\s*)*+<(?:[\\w.-]+:)?(?"   \
    ":" names ")\\b"

/* The start of CMS: a sequence whose first member is the OID 1.2.840.113549.1.7.N. */
#define CMS(n) "\\A\\x30.{1,5}\\x06\\x09\\x2a\\x86\\x48\\x86\\xf7\\x0d\\x01\\x07\\x0" n

/* The start of a line. A no-break space is \h, after \xc2 in UTF-8. */
#define INDENT "^[\\h\\xc2]*"

#define JSON_START "\\A\\s*(?:\\{|//|/\\*)"

static const OncForeign client = {
    ONC_FOREIGN_CLIENT,
    N_("this is a certificate with its key, and describes no network; add it with \"oncctl "
       "certificate add\", or give it beside a network with \"oncctl import --certificate\""),
};

/* The first row whose pattern matches decides. One without an explanation stands for ONC. */
static const struct {
    const char *pattern;
    OncForeign format;
} signs[] = {
    {"\\A\\s*\\{(?!.*\"NetworkConfigurations\")(?=.*\"remote\"\\s*:).*\"type\"\\s*:\\s*\"ikev2-",
     {ONC_FOREIGN_OTHER, N_("this is a profile for strongSwan on Android, which oncd does not "
                            "convert; give its server and CA to \"oncctl new ikev2\"")}},
    {JSON_START, {0}},
    {"\\Abplist0|" XML_ROOT("plist") "|" CMS("2") ".*(?:<plist|bplist0|PayloadType)",
     {ONC_FOREIGN_MOBILECONFIG,
      N_("this is an Apple profile, not ONC; \"oncctl convert\" turns it into ONC")}},
    {CMS("3"),
     {ONC_FOREIGN_OTHER, N_("this is encrypted for one device, as an Apple profile can be, so oncd "
                            "cannot read it; ask for a profile that is not encrypted")}},
    {XML_ROOT("EAPIdentityProviderList"),
     {ONC_FOREIGN_EAP_CONFIG,
      N_("this is an eap-config file, not ONC; \"oncctl convert\" turns it into ONC")}},
    {XML_ROOT("WLANProfile|LANProfile|VPNProfile|EapHostConfig"),
     {ONC_FOREIGN_OTHER,
      N_("this is a Windows profile, which oncd does not convert; ask for the profile that Macs or "
         "Chromebooks get, or describe the network with \"oncctl new\"")}},
    /* Android takes Passpoint as a MIME message in base64. */
    {XML_ROOT("MgmtTree") "|\\A\\s*Q29udGVudC1UeXBlOiBtdWx0aXBhcnQv|x-passpoint-profile",
     {ONC_FOREIGN_OTHER, N_("this is a Passpoint profile, which NetworkManager cannot use; ask for "
                            "a profile that names the network's SSID")}},
    {INDENT "\\[\\h*(?:Interface|Peer)\\h*\\]",
     {ONC_FOREIGN_WG_QUICK,
      N_("this is a WireGuard file, not ONC; \"oncctl convert\" turns it into ONC")}},
    {INDENT "(?:network|cred)\\h*=\\h*\\{",
     {ONC_FOREIGN_OTHER, N_("this is a wpa_supplicant.conf, which oncd does not convert; describe "
                            "the network with \"oncctl new\"")}},
    {"^\\[connection\\]",
     {ONC_FOREIGN_OTHER, N_("this is a NetworkManager profile, not ONC; on a machine that has it, "
                            "\"oncctl export\" prints it as ONC")}},
    {INDENT "(?:--)?(?:remote\\h+[^\\s=]|(?:tls-)?client\\h*(?:$|[#;])|dev\\h+\"?t(?:un|ap)|<ca>)",
     {ONC_FOREIGN_OVPN,
      N_("this is an OpenVPN file, not ONC; \"oncctl convert\" turns it into ONC")}},
};

/* Without its zero bytes and its byte order mark, ASCII in UTF-16 reads like any other. */
static OncSecret *
make_view(GBytes *bytes)
{
    gsize size, length = 0;
    const char *data = g_bytes_get_data(bytes, &size);
    OncSecret *view = g_malloc0(MIN(size, VIEW_SIZE) + 1);

    for (gsize i = 0; i < size && length < VIEW_SIZE; i++) {
        if (data[i] && (length > 0 || !strchr("\xef\xbb\xbf\xfe\xff", data[i])))
            view[length++] = data[i];
    }
    return view;
}

static gboolean
matches(const char *pattern, const char *view)
{
    return g_regex_match_simple(pattern, view,
                                G_REGEX_RAW | G_REGEX_CASELESS | G_REGEX_MULTILINE |
                                    G_REGEX_DOTALL | G_REGEX_NEWLINE_ANYCRLF,
                                0);
}

const OncForeign *
onc_foreign_detect(GBytes *bytes)
{
    g_autoptr(OncSecret) view = make_view(bytes);
    gnutls_datum_t data = oncd_datum_from_bytes(bytes);

    if (oncd_datum_is_pkcs12(&data))
        return &client;
    for (gsize i = 0; i < G_N_ELEMENTS(signs); i++) {
        if (matches(signs[i].pattern, view))
            return signs[i].format.explanation ? &signs[i].format : NULL;
    }
    return matches("^-----BEGIN [A-Z ]*PRIVATE KEY-----", view) ? &client : NULL;
}

gboolean
onc_foreign_refuse(GBytes *bytes, const json_t *root, GPtrArray *findings)
{
    /* One of the formats is JSON too, and has this member. */
    const OncForeign *format =
        !root || json_object_get(root, "remote") ? onc_foreign_detect(bytes) : NULL;

    if (!format)
        return FALSE;
    g_ptr_array_set_size(findings, 0);
    onc_findings_add(findings, ONC_SEVERITY_ERROR, "other-format", NULL, NULL, "%s",
                     _(format->explanation));
    return TRUE;
}
