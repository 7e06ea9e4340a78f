/* oncctl inspect: manifests and other netdocs. */
#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>

#include "inspect.h"
#include "signed/manifest.h"

#define RSA_KEY "RSA PUBLIC KEY"

/* Tor's documents that carry the key which signs them. */
typedef struct {
    const char *key_item;
    OncdNetdocRule rules[6]; /* the initial item's first */
} SelfSignedType;

static const SelfSignedType self_signed_types[] = {
    {"dir-identity-key",
     {{"dir-key-certificate-version", ONCD_NETDOC_AT_START, .arguments = 1},
      {"fingerprint", ONCD_NETDOC_EXACTLY_ONCE, .arguments = 1},
      {"dir-identity-key", ONCD_NETDOC_EXACTLY_ONCE, .object = RSA_KEY},
      {"dir-signing-key", ONCD_NETDOC_EXACTLY_ONCE, .object = RSA_KEY},
      {"dir-key-certification", ONCD_NETDOC_AT_END, .object = ONCD_NETDOC_SIGNATURE}}},
    {"signing-key",
     {{"router", ONCD_NETDOC_AT_START, .arguments = 5},
      {"fingerprint", ONCD_NETDOC_AT_MOST_ONCE, .arguments = 1},
      {"signing-key", ONCD_NETDOC_EXACTLY_ONCE, .object = RSA_KEY},
      {"router-signature", ONCD_NETDOC_AT_END, .object = ONCD_NETDOC_SIGNATURE}}},
};

static void
print_items(const OncdNetdoc *document)
{
    ONC_FOREACH (OncdNetdocItem, item, document->items) {
        oncctl_print("  %s%s%s", item->keyword, item->arguments[0] ? " " : "", item->arguments);
        ONC_FOREACH (OncdNetdocObject, object, item->objects) {
            g_autoptr(OncdCertificate) certificate = NULL;

            if (g_str_equal(object->keyword, "CERTIFICATE"))
                certificate = oncd_certificate_from_der(object->data, NULL);
            if (certificate)
                oncctl_print("    %s: %s", object->keyword, certificate->subject);
            else
                oncctl_print(_("    %s: %zu bytes"), object->keyword,
                             g_bytes_get_size(object->data));
        }
    }
}

/* Manifests. */

static void
check_files(OncctlInspection *inspection, const OncdManifest *manifest)
{
    g_autofree char *path = g_canonicalize_filename(inspection->path, NULL);
    g_autofree char *folder = g_path_get_dirname(path);
    g_autofree char *top = g_path_get_dirname(folder);
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) files = NULL;

    if (!g_str_has_suffix(path, "/policy.d/" ONCD_MANIFEST_NAME)) {
        oncctl_inspect_skip(_("Files"), _("the manifest is not in a policy.d"));
        return;
    }
    files = oncd_manifest_hash_folder(top, &error);
    if (!files || oncd_manifest_check_files(manifest, files, findings))
        oncctl_inspect_check(inspection, _("Files"), &error);
    ONC_FOREACH (OncFinding, finding, findings) {
        onc_fail(&error, ONC_ERROR_INVALID, "%s", finding->message);
        oncctl_inspect_check(inspection, _("Files"), &error);
    }
}

static void
check_manifest(OncctlInspection *inspection, GBytes *bytes)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(OncdManifest) manifest = oncd_manifest_parse(bytes, &error);

    oncctl_inspect_check(inspection, _("Items"), &error);
    if (!manifest)
        return;
    oncd_manifest_check_signature(manifest, &error);
    oncctl_inspect_check(inspection, _("Signature"), &error);
    if (inspection->anchors) {
        G_GNUC_UNUSED g_autoptr(GPtrArray) path =
            oncd_manifest_check_signer(manifest, inspection->anchors, inspection->now, &error);

        oncctl_inspect_check(inspection, _("Chain"), &error);
    } else {
        oncctl_inspect_lone_signer(inspection, manifest->signer);
    }
    oncd_manifest_check_dates(manifest, inspection->now, &error);
    oncctl_inspect_check(inspection, _("Dates"), &error);
    check_files(inspection, manifest);
}

/* Other documents. */

static gnutls_pubkey_t
import_key(const OncdNetdocItem *item, GError **error)
{
    GBytes *der = oncd_netdoc_object(item);
    gnutls_pubkey_t key = der ? oncd_netdoc_import_key(der) : NULL;

    if (!key)
        onc_fail(error, ONC_ERROR_INVALID, _("the document's RSA key is missing or malformed"));
    return key;
}

static void
check_fingerprint(OncctlInspection *inspection, const OncdNetdoc *document, GBytes *identity)
{
    const OncdNetdocItem *stated = oncd_netdoc_find(document, "fingerprint");
    const OncdNetdocItem *cross = oncd_netdoc_find(document, "dir-key-crosscert");
    g_autoptr(GBytes) digest = NULL;
    g_autoptr(GError) error = NULL;
    g_autofree char *hex = NULL;
    guint8 sha1[20];

    oncd_gnutls_must(gnutls_hash_fast(GNUTLS_DIG_SHA1, g_bytes_get_data(identity, NULL),
                                      g_bytes_get_size(identity), sha1));
    digest = g_bytes_new(sha1, sizeof sha1);
    hex = onc_hex(sha1, sizeof sha1);
    if (stated) {
        /* A descriptor writes it in groups. Extra arguments may follow. */
        g_auto(GStrv) groups = g_strsplit_set(stated->arguments, " \t", -1);
        g_autofree char *joined = g_strjoinv("", groups);

        if (g_ascii_strncasecmp(joined, hex, strlen(hex)) != 0)
            onc_fail(&error, ONC_ERROR_INVALID, _("that of the key is %s"), hex);
        oncctl_inspect_check(inspection, _("Fingerprint"), &error);
    }
    if (cross) {
        g_auto(gnutls_pubkey_t) key =
            import_key(oncd_netdoc_find(document, "dir-signing-key"), &error);

        if (key && !(cross->objects &&
                     oncd_netdoc_signature_matches(key, digest, oncd_netdoc_object(cross))))
            onc_fail(&error, ONC_ERROR_INVALID, _("the signing key did not sign the fingerprint"));
        oncctl_inspect_check(inspection, _("Cross-certificate"), &error);
    }
}

static void
check_self_signed(OncctlInspection *inspection, const OncdNetdoc *document,
                  const SelfSignedType *type)
{
    const OncdNetdocItem *key_item = oncd_netdoc_find(document, type->key_item);
    g_autoptr(GError) error = NULL;
    gboolean is_whole = oncd_netdoc_check(document, type->rules, &error);
    g_autoptr(GBytes) digest = oncd_netdoc_digest(document, GNUTLS_DIG_SHA1);
    g_autofree char *hex = onc_hex(g_bytes_get_data(digest, NULL), g_bytes_get_size(digest));
    g_auto(gnutls_pubkey_t) key = NULL;

    oncctl_print(_("SHA-1 digest: %s"), hex);
    oncctl_inspect_check(inspection, _("Items"), &error);
    if (!is_whole)
        return;
    if ((key = import_key(key_item, &error)))
        oncd_netdoc_verify(document, GNUTLS_DIG_SHA1, key, &error);
    oncctl_inspect_check(inspection, _("Signature"), &error);
    check_fingerprint(inspection, document, oncd_netdoc_object(key_item));
    oncctl_inspect_skip(_("Trust"), _("the key is the document's own, and its dates are Tor's to "
                                      "judge"));
}

static void
check_other(OncctlInspection *inspection, const OncdNetdoc *document)
{
    const OncdNetdocItem *last = document->items->pdata[document->items->len - 1];
    g_autoptr(GError) error = NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(self_signed_types); i++) {
        if (oncd_netdoc_find(document, self_signed_types[i].rules[0].keyword)) {
            check_self_signed(inspection, document, &self_signed_types[i]);
            return;
        }
    }
    if (last->objects) {
        oncctl_inspect_skip(_("Signature"), _("the key of this type of document is not known"));
        return;
    }
    onc_fail(&error, ONC_ERROR_INVALID, _("the document does not end with a signature"));
    oncctl_inspect_check(inspection, _("Signature"), &error);
}

gboolean
oncctl_inspect_netdoc(OncctlInspection *inspection, GBytes *bytes, GError **error)
{
    g_autoptr(GPtrArray) documents = oncd_netdoc_parse_archive(bytes, error);
    gboolean has_manifest = FALSE;

    ONC_FOREACH (OncdNetdoc, document, documents) {
        gboolean is_manifest = oncd_netdoc_find(document, ONCD_MANIFEST_KEYWORD) != NULL;

        oncctl_print("%s", is_manifest ? _("Policy manifest (netdoc)") : _("netdoc"));
        print_items(document);
        has_manifest |= is_manifest;
        if (!is_manifest)
            check_other(inspection, document);
    }

    /* As for the daemon, a manifest must be the whole file. */
    if (has_manifest)
        check_manifest(inspection, bytes);
    else if (documents)
        oncctl_inspect_no_chain(inspection);
    return documents != NULL;
}
