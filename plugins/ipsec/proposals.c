/* IKEProposals and ESPProposals, which are written in strongSwan's words. */
#include "ipsec/ipsec.h"

#include <glib/gi18n-lib.h>

#define MAX_PROPOSALS 32

#define CIPHER "(3?des|(aes|camellia)(128|192|256))"
#define COMBINED "(aes(128|192|256)gcm(8|12|16)|chacha20poly1305)"
#define HASH "(md5|sha1|sha256|sha384|sha512)"
#define GROUP "(modp(768|1024|1536|2048|3072|4096|6144|8192)|ecp(256|384|521)|curve25519)"

static gboolean
is_proposal(const char *field, const char *text)
{
    return g_regex_match_simple(g_str_equal(field, "IKEProposals")
                                    ? "^(" CIPHER "-|" COMBINED "-prf)" HASH "-" GROUP "\\z"
                                    : "^(" CIPHER "-" HASH "|" COMBINED ")(-" GROUP ")?\\z",
                                text, 0, 0);
}

gboolean
oncd_ipsec_proposes(const char *const *proposals, const char *words)
{
    g_autofree char *pattern = g_strdup_printf("(^|-)(%s)(-|$)", words);

    for (; *proposals; proposals++) {
        if (g_regex_match_simple(pattern, *proposals, 0, 0))
            return TRUE;
    }
    return FALSE;
}

const char *const *
oncd_ipsec_read_proposals(OncdNode *ipsec, const char *field)
{
    const char *const *proposals = oncd_node_strings(ipsec, field);

    for (guint i = 0; proposals[i]; i++) {
        if (i == MAX_PROPOSALS) {
            oncd_node_refuse(ipsec, field, "too-many", _("list at most %d of these"),
                             MAX_PROPOSALS);
            return NULL;
        }
        if (!is_proposal(field, proposals[i])) {
            oncd_node_refuse(ipsec, field, "bad-value",
                             _("\"%s\" is not a cipher, a hash and a Diffie-Hellman group like "
                               "\"aes256-sha1-modp2048\"; only ESPProposals may lack the group"),
                             proposals[i]);
            return NULL;
        }
    }
    if (oncd_ipsec_proposes(proposals, "3?des|(prf)?md5|modp768|modp1024"))
        oncd_node_report(
            ipsec, field, ONC_SEVERITY_WARNING, "weak-cipher",
            _("DES, 3DES, MD5 and groups below modp1536 are weak; keep them only while "
              "the server takes nothing better"));
    return proposals;
}

void
oncd_ipsec_describe_proposals(OncdExport *context, const char *list, json_t *ipsec,
                              const char *field)
{
    g_autoptr(GString) text = g_string_new(list);
    g_autoptr(json_t) proposals = json_array();

    /* Libreswan's spellings. */
    g_string_replace(text, "sha2_", "sha", 0);
    g_string_replace(text, "ecp_", "ecp", 0);

    g_auto(GStrv) items = g_strsplit_set(text->str, ",;! ", -1);
    for (char **item = items; *item; item++) {
        if (is_proposal(field, *item))
            json_array_append_new(proposals, json_string(*item));
        else if (**item)
            oncd_export_warn(context, _("%s cannot express the proposal %s"), field, *item);
    }
    if (json_array_size(proposals))
        json_object_set(ipsec, field, proposals);
}
