/* The algorithms of the data channel. */
#include "openvpn/openvpn.h"

#include <glib/gi18n-lib.h>

#define DEFAULT_CIPHERS "AES-256-GCM:AES-128-GCM:?CHACHA20-POLY1305"

/* OpenVPN does not start with a longer list. */
#define MAX_OFFER_SIZE 127

static gboolean
check_algorithm(OncdNode *openvpn, const char *key, const char *name)
{
    if (!name || g_regex_match_simple("^[A-Za-z][A-Za-z0-9/_-]{0,39}\\z", name, 0, 0))
        return TRUE;
    return oncd_node_refuse(openvpn, key, "bad-value",
                            _("\"%s\" is not the name of one algorithm, such as \"%s\""), name,
                            g_str_equal(key, "Auth") ? "SHA256" : "AES-256-GCM");
}

/* Naming a cipher that OpenVPN lacks is fatal, except after a "?" in the offer. */
static gboolean
is_always_there(const char *cipher)
{
    return g_regex_match_simple(
        "^(AES-(128|192|256)-(CBC|GCM|CFB|OFB)|CAMELLIA-(128|192|256)-CBC)\\z", cipher,
        G_REGEX_CASELESS, 0);
}

static gboolean
is_strong(const char *cipher)
{
    return is_always_there(cipher) || g_ascii_strcasecmp(cipher, "CHACHA20-POLY1305") == 0;
}

static void
report_weak(OncdNode *openvpn, const char *key, const char *cipher)
{
    if (!is_strong(cipher))
        oncd_node_report(openvpn, key, ONC_SEVERITY_WARNING, "weak-cipher",
                         _("\"%s\" is weak or unknown, and OpenVPN may lack it; make sure that the "
                           "server takes AES-GCM"),
                         cipher);
}

static gboolean
is_offered(const GString *offer, const char *cipher)
{
    g_autofree char *pattern = g_strdup_printf("(^|[:?])%s(:|\\z)", cipher);

    return g_regex_match_simple(pattern, offer->str, G_REGEX_CASELESS, 0);
}

static gboolean
read_offer(OncdNode *openvpn, GString *offer)
{
    for (const char *const *item = oncd_node_strings(openvpn, "DataCiphers"); *item; item++) {
        const char *cipher = *item + (**item == '?');

        if (!check_algorithm(openvpn, "DataCiphers", cipher))
            return FALSE;
        report_weak(openvpn, "DataCiphers", cipher);
        g_string_append_printf(offer, "%s%s%s", offer->len ? ":" : "",
                               cipher != *item || !is_strong(cipher) ? "?" : "", cipher);
        if (offer->len > MAX_OFFER_SIZE)
            break;
    }
    return TRUE;
}

static void
apply_cipher(OncdVpn *vpn, OncdNode *openvpn, const char *cipher, GString *offer)
{
    /* Alone, "cipher" would be the only one on offer. */
    if (!offer->len) {
        g_string_append_printf(offer, DEFAULT_CIPHERS ":?%s", cipher);
        report_weak(openvpn, "Cipher", cipher);
    } else if (!is_offered(offer, cipher)) {
        oncd_vpn_skip(openvpn, "Cipher", ONC_SEVERITY_INFO, _("DataCiphers replaces it"));
        return;
    }
    /* A server that does not negotiate goes by this. */
    if (is_always_there(cipher))
        oncd_vpn_set(vpn, "cipher", cipher);
}

static void
apply_fallback(OncdVpn *vpn, OncdNode *openvpn, const char *cipher, GString *offer)
{
    report_weak(openvpn, "DataCiphersFallback", cipher);
    if (is_always_there(cipher) && json_is_true(oncd_vpn_service_fact(vpn, "cipher_fallback"))) {
        oncd_vpn_set(vpn, "data-ciphers-fallback", cipher);
        return;
    }
    /* OpenVPN also takes a cipher of the offer that such a server announces as its own. */
    if (!offer->len)
        g_string_append(offer, DEFAULT_CIPHERS);
    if (!is_offered(offer, cipher))
        g_string_append_printf(offer, ":?%s", cipher);
    if (is_always_there(cipher))
        oncd_node_report(openvpn, "DataCiphersFallback", ONC_SEVERITY_INFO, "approximated",
                         _("before version 1.12.2, NetworkManager's OpenVPN plugin can only offer "
                           "this cipher with the others, which fails if the server does not "
                           "announce its cipher"));
}

gboolean
oncd_openvpn_apply_algorithms(OncdVpn *vpn, OncdNode *openvpn)
{
    const char *digest = oncd_openvpn_given(openvpn, "Auth");
    const char *cipher = oncd_openvpn_given(openvpn, "Cipher");
    const char *fallback = oncd_openvpn_given(openvpn, "DataCiphersFallback");
    g_autoptr(GString) offer = g_string_new(NULL);

    if (!check_algorithm(openvpn, "Auth", digest) || !check_algorithm(openvpn, "Cipher", cipher) ||
        !check_algorithm(openvpn, "DataCiphersFallback", fallback) || !read_offer(openvpn, offer))
        return FALSE;
    oncd_vpn_set(vpn, "auth", digest);
    if (cipher)
        apply_cipher(vpn, openvpn, cipher, offer);
    if (fallback)
        apply_fallback(vpn, openvpn, fallback, offer);
    if (offer->len > MAX_OFFER_SIZE)
        return oncd_node_refuse(openvpn, "DataCiphers", "too-long",
                                _("the VPN client takes at most %u bytes here"), MAX_OFFER_SIZE);
    oncd_vpn_set(vpn, "data-ciphers", offer->str);
    return TRUE;
}

void
oncd_openvpn_describe_ciphers(NMConnection *profile, json_t *openvpn)
{
    const char *cipher = oncd_vpn_get(profile, "cipher");
    const char *offer = oncd_vpn_get(profile, "data-ciphers");

    /* ONC's own field says it, if the offer is the one that this field makes. */
    if (offer && g_str_has_prefix(offer, DEFAULT_CIPHERS ":?") &&
        !strchr(offer + strlen(DEFAULT_CIPHERS ":?"), ':')) {
        cipher = cipher ?: offer + strlen(DEFAULT_CIPHERS ":?");
    } else if (offer) {
        g_auto(GStrv) names = g_strsplit(offer, ":", -1);
        json_t *list = json_array();

        for (char **name = names; *name; name++) {
            if (**name)
                json_array_append_new(list, json_string(*name));
        }
        json_object_set_new(openvpn, "DataCiphers", list);
    }
    onc_json_set_string(openvpn, "Cipher", cipher);
    onc_json_set_string(openvpn, "DataCiphersFallback",
                        oncd_vpn_get(profile, "data-ciphers-fallback"));
}
