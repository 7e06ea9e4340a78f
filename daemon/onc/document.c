#include "onc/document.h"

#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "onc/check.h"
#include "onc/envelope.h"
#include "onc/foreign.h"

/* Android's management API puts the file under this key. */
#define WRAPPER "openNetworkConfiguration"

typedef struct {
    OncDocument public;
    GHashTable *certificates; /* GUID to OncEntry */
    gboolean is_locked;       /* encrypted, and not with the empty passphrase */
} Document;

static void
entry_free(gpointer data)
{
    OncEntry *entry = data;

    g_free(entry->guid);
    g_free(entry->name);
    g_free(entry->path);
    json_decref(entry->value);
    g_clear_pointer(&entry->certificate, oncd_certificate_unref);
    g_free(entry);
}

static Document *
document_new(void)
{
    Document *document = g_atomic_rc_box_new0(Document);

    document->public.findings = onc_findings_new();
    document->public.extensions = onc_findings_new();
    document->public.networks = g_ptr_array_new_with_free_func(entry_free);
    document->public.certificates = g_ptr_array_new_with_free_func(entry_free);
    document->public.provisioning = g_ptr_array_new_with_free_func(entry_free);
    document->certificates = g_hash_table_new(onc_check_hash, g_str_equal);
    return document;
}

static void
document_clear(gpointer data)
{
    Document *document = data;

    g_hash_table_unref(document->certificates);
    g_ptr_array_unref(document->public.findings);
    g_ptr_array_unref(document->public.extensions);
    g_ptr_array_unref(document->public.networks);
    g_ptr_array_unref(document->public.certificates);
    g_ptr_array_unref(document->public.provisioning);
    json_decref(document->public.global);
    g_clear_pointer(&document->public.outline, onc_outline_free);
    g_free(document->public.open_secret);
}

OncDocument *
onc_document_ref(OncDocument *document)
{
    return g_atomic_rc_box_acquire(document);
}

void
onc_document_unref(OncDocument *document)
{
    g_atomic_rc_box_release_full(document, document_clear);
}

const OncEntry *
onc_document_certificate(const OncDocument *document, const char *guid)
{
    const OncEntry *entry =
        guid ? g_hash_table_lookup(((const Document *) document)->certificates, guid) : NULL;

    return entry && entry->certificate ? entry : NULL;
}

static void
add_error(OncDocument *document, const GError *error)
{
    static const char *const codes[] = {
        [ONC_ERROR_INVALID] = "invalid",
        [ONC_ERROR_LIMIT] = "limit",
        [ONC_ERROR_PASSPHRASE] = "passphrase",
        [ONC_ERROR_DENIED] = "permissions",
    };
    gboolean listed = error->domain == ONC_ERROR && (gsize) error->code < G_N_ELEMENTS(codes) &&
                      codes[error->code];

    onc_findings_add(document->findings, ONC_SEVERITY_ERROR,
                     listed ? codes[error->code] : "unreadable", NULL, NULL, "%s", error->message);
    document->needs_passphrase = g_error_matches(error, ONC_ERROR, ONC_ERROR_PASSPHRASE);
}

OncDocument *
onc_document_new_refused(const GError *error)
{
    OncDocument *document = &document_new()->public;

    document->refused = TRUE;
    add_error(document, error);
    return document;
}

void
onc_document_forget_places(OncDocument *document)
{
    g_clear_pointer(&document->outline, onc_outline_free);
    ONC_FOREACH (OncFinding, finding, document->findings)
        finding->line = finding->column = 0;
}

json_t *
onc_document_unwrap(json_t *root, GPtrArray *findings)
{
    json_t *inner = onc_json_get_any_case(root, WRAPPER);

    if (!inner)
        return json_incref(root);
    if (!json_is_object(inner)) {
        onc_findings_add(findings, ONC_SEVERITY_ERROR, "wrong-type", WRAPPER, NULL,
                         _("put the configuration here as an object"));
        return NULL;
    }
    if (json_object_size(root) > 1)
        onc_findings_add(findings, ONC_SEVERITY_WARNING, "unknown-field", NULL, NULL,
                         _("the fields beside %s are ignored; move them into it or remove them"),
                         WRAPPER);
    return json_incref(inner);
}

static json_t *
parse(OncDocument *document, GBytes *bytes)
{
    g_autoptr(json_t) root = NULL;
    json_t *inner;

    onc_outline_locate(document->outline, document->findings);
    g_clear_pointer(&document->outline, onc_outline_free);
    root = onc_text_parse_outlined(bytes, &document->outline, document->findings);
    if (onc_foreign_refuse(bytes, root, document->findings)) {
        g_clear_pointer(&document->outline, onc_outline_free);
        return NULL;
    }
    inner = root ? onc_document_unwrap(root, document->findings) : NULL;
    if (inner && inner != root)
        onc_outline_enter(document->outline, WRAPPER);
    return inner;
}

static GBytes *
try_passphrases(OncDocument *document, const json_t *root, const char *const *passphrases)
{
    g_autoptr(json_t) envelope = onc_envelope_check(root, document->findings);
    g_autoptr(GError) error = NULL;
    GBytes *plaintext;

    if (!envelope)
        return NULL;
    plaintext = onc_envelope_open(envelope, "", &error);
    ((Document *) document)->is_locked = !plaintext;
    for (; passphrases && *passphrases; passphrases++) {
        if (!**passphrases || !g_error_matches(error, ONC_ERROR, ONC_ERROR_PASSPHRASE))
            continue;
        g_clear_error(&error);
        plaintext = onc_envelope_open(envelope, *passphrases, &error);
    }
    if (error)
        add_error(document, error);
    return plaintext;
}

static json_t *
read_clear_root(OncDocument *document, GBytes *bytes, const char *const *passphrases)
{
    g_autoptr(json_t) root = parse(document, bytes);
    g_autoptr(GBytes) plaintext = NULL;

    if (!onc_envelope_detect(root))
        return g_steal_pointer(&root);
    document->encrypted = TRUE;
    if (!(plaintext = try_passphrases(document, root, passphrases)))
        return NULL;
    json_decref(g_steal_pointer(&root));
    root = parse(document, plaintext);
    if (!onc_envelope_detect(root))
        return g_steal_pointer(&root);
    onc_findings_add(document->findings, ONC_SEVERITY_ERROR, "not-a-document", NULL, NULL,
                     _("the file is encrypted twice; remove a layer with oncctl decrypt"));
    return NULL;
}

OncDocument *
onc_document_read(GBytes *bytes, OncOrigin origin, const char *const *passphrases, gint64 now)
{
    Document *whole = document_new();
    OncDocument *document = &whole->public;
    g_autoptr(json_t) root = read_clear_root(document, bytes, passphrases);
    g_autoptr(OncCheck) check = onc_check_new(document->findings, origin, now);

    check->extensions = document->extensions;
    check->certificates = whole->certificates;
    document->refused = !root || !onc_check_entries(check, document, root);
    onc_check_finish(check);
    if (!whole->is_locked)
        document->open_secret = g_steal_pointer(&check->first_secret);
    onc_outline_locate(document->outline, document->findings);
    onc_outline_locate(document->outline, document->extensions);
    return document;
}
