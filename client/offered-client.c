/* Joining a certificate in a file of its own to the file that is offered. */
#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "offered.h"
#include "onc/envelope.h"

typedef struct {
    const OncDocument *document;
    const char *guid;       /* of the new entry */
    gboolean has_expansion; /* in a pattern, which only the daemon can then try */
    gboolean is_converted;
} Joining;

/* These name a client instead of describing it, so whichever the user brings is the one. */
static const struct {
    const char *type;
    const char *field;
    gboolean is_guess; /* of a converter, whose source does not say which client it needs */
} namings[] = {
    {"Ref", "ClientCertRef", FALSE},
    {"PKCS11Id", "ClientCertPKCS11Id", FALSE},
    {"ProvisioningProfileId", "ClientCertProvisioningProfileId", FALSE},
    {"KeyPairAlias", "ClientCertKeyPairAlias", FALSE},
    {"Pattern", "ClientCertPattern", TRUE},
    {"None", "ClientCertRef", TRUE},
};

json_t *
offered_take_member(json_t *object, const char *name)
{
    const char *key;
    json_t *value;

    json_object_foreach (object, key, value) {
        if (g_ascii_strcasecmp(key, name) != 0)
            continue;
        json_incref(value);
        json_object_del(object, key);
        return value;
    }
    return NULL;
}

static void
redirect_naming(const Joining *joining, json_t *object)
{
    const char *type = json_string_value(onc_json_get_any_case(object, "ClientCertType"));

    for (gsize i = 0; type && i < G_N_ELEMENTS(namings); i++) {
        const char *name = json_string_value(onc_json_get_any_case(object, namings[i].field));
        const OncEntry *own = onc_document_certificate(joining->document, name);

        if (g_ascii_strcasecmp(type, namings[i].type) != 0 || (own && own->certificate->key_pem))
            continue;
        if (namings[i].is_guess && !joining->is_converted)
            continue;
        json_decref(offered_take_member(object, namings[i].field));
        json_decref(offered_take_member(object, "ClientCertType"));
        onc_json_set_string(object, "ClientCertType", "Ref");
        onc_json_set_string(object, "ClientCertRef", joining->guid);
        return;
    }
}

static void
visit(Joining *joining, json_t *value)
{
    const json_t *pattern = onc_json_get_any_case(value, "ClientCertPattern");
    g_autofree char *text = pattern ? onc_json_dump(pattern, 0) : NULL;
    const char *key;
    json_t *inner;
    size_t i;

    joining->has_expansion |= text && strstr(text, "${");
    redirect_naming(joining, value);
    json_object_foreach (value, key, inner)
        visit(joining, inner);
    json_array_foreach (value, i, inner)
        visit(joining, inner);
}

static json_t *
parse(GBytes *bytes, GPtrArray *findings)
{
    g_autoptr(json_t) root = onc_text_parse_with_nul(bytes, findings);

    return root ? onc_document_unwrap(root, findings) : NULL;
}

json_t *
offered_read_clear(const Offered *self)
{
    const OncdSource *source = self->source;
    const char *passphrase = offered_source_passphrase(self);
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(json_t) root = source->document->refused ? NULL : parse(source->bytes, findings);
    g_autoptr(json_t) envelope = NULL;
    g_autoptr(GBytes) clear = NULL;

    if (!onc_envelope_detect(root))
        return g_steal_pointer(&root);
    envelope = onc_envelope_check(root, findings);
    clear = envelope ? onc_envelope_open(envelope, passphrase ? passphrase : "", NULL) : NULL;
    return clear ? parse(clear, findings) : NULL;
}

static GBytes *
join(Joining *joining, json_t *root, const char *pkcs12)
{
    g_autoptr(json_t) before = offered_take_member(root, "Certificates");
    json_t *list = json_is_object(before) ? json_pack("[O]", before) : json_array();
    OncSecret *text;

    visit(joining, onc_json_get_any_case(root, "NetworkConfigurations"));
    json_array_extend(list, before);
    json_array_append_new(
        list, json_pack("{ss ss ss}", "GUID", joining->guid, "Type", "Client", "PKCS12", pkcs12));
    json_object_set_new(root, "Certificates", list);
    text = onc_json_dump(root, JSON_COMPACT);
    return onc_secret_bytes_take(text, strlen(text));
}

static gboolean
is_used(const OncdState *state, const OncdCertificate *client)
{
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        const GPtrArray *files = network->version ? network->version->files : NULL;

        ONC_FOREACH (const OncdFile, file, files) {
            if (file->text && g_str_has_prefix(file->text, client->pem))
                return TRUE;
        }
    }
    return FALSE;
}

static gboolean
check_use(const OncdState *state, const OncdCertificate *client, GError **error)
{
    const OncdSourceRecord *record = g_ptr_array_index(state->sources, 0);
    gint64 now = g_get_real_time() / G_USEC_PER_SEC;
    g_autofree char *from = onc_format_time(client->not_before);
    g_autofree char *until = onc_format_time(client->not_after);

    if (is_used(state, client))
        return TRUE;
    if (now < client->not_before || now > client->not_after)
        return onc_fail(error, ONC_ERROR_INVALID, _("\"%s\" is valid only from %s until %s"),
                        client->subject, from, until);
    if (onc_findings_find(record->findings, "needs-client-certificate"))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("\"%s\" is not the certificate that the network asks for: its name or "
                          "its issuer differs"),
                        client->subject);
    /* A network that is refused says why itself. */
    return onc_findings_first(record->findings, ONC_SEVERITY_ERROR) ||
           onc_fail(error, ONC_ERROR_INVALID,
                    _("no network of the file lacks a client certificate"));
}

gboolean
offered_add_client(Offered *self, const OncdCertificate *client, GError **error)
{
    g_autofree char *guid = g_strdup_printf("client-%.16s", client->fingerprint);
    Joining joining = {self->source->document, guid, FALSE, self->conversion != NULL};
    g_autoptr(json_t) root = offered_read_clear(self);
    g_autoptr(OncSecret) pkcs12 = NULL;
    g_autoptr(OncdSource) source = NULL;
    g_autoptr(OncdState) state = NULL;
    Offered joined = *self;

    if (!root)
        return onc_fail(error, ONC_ERROR_INVALID, _("the ONC file cannot be read"));
    if (!(pkcs12 = oncd_certificate_to_pkcs12_text(client, error)))
        return FALSE;
    joined.source = source = oncd_source_new(self->source->name, ONC_ORIGIN_IMPORT, NULL);
    source->path = g_strdup(self->source->path);
    source->bytes = join(&joining, root, pkcs12);
    offered_parse(&joined);
    state = offered_preview(&joined);
    if (!joining.has_expansion && !check_use(state, client, error))
        return FALSE;
    oncd_source_free(self->source);
    self->source = g_steal_pointer(&source);
    return TRUE;
}
