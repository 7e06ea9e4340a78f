/* Networks, certificates and profiles, and the references between them. */
#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "editor/model.h"
#include "onc/foreign.h"

#define MAX_TITLE_SIZE 120

static gboolean
is(const json_t *object, const char *key, const char *wanted)
{
    const char *text = editor_string(object, key);
    g_autofree char *trimmed = text ? g_strstrip(g_strdup(text)) : NULL;

    return trimmed && g_ascii_strcasecmp(trimmed, wanted) == 0;
}

const OncdCertificate *
editor_model_parse(EditorModel *self, const char *text, gboolean is_client)
{
    gpointer certificate = NULL;
    g_autoptr(GBytes) der = NULL;

    if (!text || g_hash_table_lookup_extended(self->certificates, text, NULL, &certificate))
        return certificate;
    if (!is_client)
        certificate = oncd_certificate_from_text(text, NULL);
    else if ((der = onc_base64_decode(text)))
        certificate = oncd_certificate_from_pkcs12(der, NULL, NULL);
    g_hash_table_insert(self->certificates, g_strdup(text), certificate);
    return certificate;
}

const OncdCertificate *
editor_model_certificate(EditorModel *self, const json_t *entry)
{
    gboolean is_client = is(entry, "Type", "Client");

    return editor_model_parse(self, editor_string(entry, is_client ? "PKCS12" : "X509"), is_client);
}

char *
editor_certificate_name(const OncdCertificate *certificate)
{
    g_autofree char *name = oncd_certificate_common_name(certificate);

    return onc_printable(name ? name : certificate->subject);
}

char *
editor_model_title(EditorModel *self, const char *path)
{
    static const char *const keys[] = {"Name", "AccessPointName", "Id"};
    const json_t *entry = editor_model_get(self, path);

    if (!*path)
        return g_strdup(_("This file"));
    if (!strchr(path, '['))
        return onc_field_label(editor_field_at(path));
    if (editor_path_is_within(path, EDITOR_CERTIFICATES)) {
        const OncdCertificate *certificate = editor_model_certificate(self, entry);

        if (certificate)
            return editor_certificate_name(certificate);
    }
    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++) {
        const char *name = editor_string(entry, keys[i]);
        g_autofree char *printable = name && *name ? onc_printable(name) : NULL;

        if (printable)
            return onc_shorten(printable, MAX_TITLE_SIZE);
    }
    return g_strdup(json_is_true(onc_json_get_any_case(entry, "Remove")) ? _("To be removed")
                                                                         : _("Unnamed"));
}

typedef struct {
    char *path;
    const OncField *field;
    json_t *value; /* a string */
} Reference;

static void
reference_free(gpointer data)
{
    g_free(((Reference *) data)->path);
    g_free(data);
}

static void
collect(const OncType *type, json_t *object, const char *path, OncFieldFlags kind, GPtrArray *found)
{
    const char *key;
    json_t *value;

    json_object_foreach (object, key, value) {
        const OncField *field = onc_type_field_any_case(type, key);
        g_autofree char *inner = NULL;

        if (!field || !(field->type || (field->flags & kind)))
            continue;
        inner = onc_path_join(path, field->name);
        for (gsize i = 0; i < editor_count(value); i++) {
            g_autofree char *at =
                field->flags & ONC_FIELD_ARRAY ? editor_item_path(inner, i) : g_strdup(inner);
            json_t *item = editor_item(value, i);

            if (field->type)
                collect(field->type, item, at, kind, found);
            else if (json_is_string(item))
                g_ptr_array_add(found, g_memdup2(&(Reference){g_steal_pointer(&at), field, item},
                                                 sizeof(Reference)));
        }
    }
}

static GPtrArray *
list_references(json_t *document, OncFieldFlags kind)
{
    GPtrArray *found = g_ptr_array_new_with_free_func(reference_free);

    collect(&onc_type_document, document, "", kind, found);
    return found;
}

static char *
title_of_user(EditorModel *self, const Reference *reference)
{
    g_autofree char *entry = g_strndup(reference->path, strcspn(reference->path, "."));

    return editor_model_title(self, entry);
}

GStrv
editor_model_users(EditorModel *self, const char *path)
{
    gboolean is_profile = editor_path_is_within(path, EDITOR_PROFILES);
    const char *name = editor_string(editor_model_get(self, path), is_profile ? "Id" : "GUID");
    g_autoptr(GStrvBuilder) titles = g_strv_builder_new();
    g_autoptr(GHashTable) seen = onc_string_set_new();
    g_autoptr(GPtrArray) references = NULL;

    if (name && (is_profile || editor_path_is_within(path, EDITOR_CERTIFICATES)))
        references = list_references(editor_model_get(self, ""),
                                     is_profile ? ONC_FIELD_PROFILE : ONC_FIELD_REFERENCE);
    ONC_FOREACH (const Reference, reference, references) {
        if (g_str_equal(json_string_value(reference->value), name) &&
            g_hash_table_add(seen, g_strndup(reference->path, strcspn(reference->path, ".")))) {
            g_autofree char *title = title_of_user(self, reference);

            g_strv_builder_add(titles, title);
        }
    }
    return g_strv_builder_end(titles);
}

void
editor_model_leave_out(EditorModel *self, const char *path)
{
    editor_model_set(self, path, NULL);
    for (gsize i = editor_count(editor_model_get(self, EDITOR_CERTIFICATES)); i-- > 0;) {
        g_autofree char *certificate = editor_item_path(EDITOR_CERTIFICATES, i);
        g_auto(GStrv) users = editor_model_users(self, certificate);

        if (!*users)
            editor_model_set(self, certificate, NULL);
    }
}

static gboolean
is_out_of_reach(const EditorModel *self, const json_t *entry)
{
    return self->origin == ONC_ORIGIN_DEVICE_POLICY &&
           is(onc_json_get_any_case(entry, "Scope"), "Type", "Extension");
}

gboolean
editor_model_may_refer(const EditorModel *self, const OncField *field, const json_t *entry)
{
    return editor_string(entry, "GUID") && editor_string(entry, "Type") &&
           is(entry, "Type", "Client") == !!(field->flags & ONC_FIELD_CLIENT) &&
           !is_out_of_reach(self, entry);
}

void
editor_model_check_scopes(const EditorModel *self, GPtrArray *findings)
{
    const json_t *certificates = editor_model_get(self, EDITOR_CERTIFICATES);
    g_autoptr(GHashTable) personal = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GPtrArray) references = NULL;

    for (gsize i = 0; i < editor_count(certificates); i++) {
        const json_t *entry = editor_item(certificates, i);

        if (editor_string(entry, "GUID") && is_out_of_reach(self, entry))
            g_hash_table_add(personal, (gpointer) editor_string(entry, "GUID"));
    }
    if (g_hash_table_size(personal) > 0)
        references = list_references(editor_model_get(self, ""), ONC_FIELD_REFERENCE);
    ONC_FOREACH (const Reference, reference, references) {
        if (g_hash_table_contains(personal, json_string_value(reference->value)))
            onc_findings_add(findings, ONC_SEVERITY_ERROR, "wrong-certificate", reference->path,
                             NULL,
                             _("a device-wide network cannot use a certificate whose scope is one "
                               "user's; choose another, or change what the file is for"));
    }
}

GPtrArray *
editor_read_certificates(const char *path, const char *password, GError **error)
{
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, error);
    const OncForeign *format = bytes ? onc_foreign_detect(bytes) : NULL;
    gsize size = 0;
    const char *data = bytes ? g_bytes_get_data(bytes, &size) : NULL;
    OncdCertificate *client;
    GPtrArray *list;

    if (!bytes)
        return NULL;
    if (!(format && format->kind == ONC_FOREIGN_CLIENT) &&
        !(size && g_strstr_len(data, (gssize) size, "PRIVATE KEY-----")))
        return oncd_certificate_list_from_bytes(bytes, error);
    if (!(client = oncd_certificate_from_files(bytes, NULL, password, error)))
        return NULL;
    list = g_ptr_array_new_with_free_func((GDestroyNotify) oncd_certificate_unref);
    g_ptr_array_add(list, client);
    return list;
}

json_t *
editor_certificate_value(const OncdCertificate *certificate, GError **error)
{
    g_autoptr(OncSecret) base64 = NULL;

    if (!certificate->key_pem)
        return json_string(certificate->pem);
    base64 = oncd_certificate_to_pkcs12_text(certificate, error);
    return base64 ? json_string(base64) : NULL;
}

char *
editor_model_add_certificate(EditorModel *self, const OncdCertificate *certificate, GError **error)
{
    const json_t *entries = editor_model_get(self, EDITOR_CERTIFICATES);
    const char *type =
        certificate->is_authority || certificate->self_issued ? "Authority" : "Server";
    g_autoptr(json_t) entry = NULL;
    json_t *value;

    for (gsize i = 0; i < editor_count(entries); i++) {
        const json_t *other = editor_item(entries, i);
        const OncdCertificate *known = editor_model_certificate(self, other);

        if (known && g_str_equal(known->fingerprint, certificate->fingerprint) && !known->others &&
            !known->key_pem == !certificate->key_pem && editor_string(other, "GUID") &&
            !is_out_of_reach(self, other))
            return editor_item_path(EDITOR_CERTIFICATES, i);
    }
    if (!(value = editor_certificate_value(certificate, error)))
        return NULL;
    entry = certificate->key_pem ? json_pack("{ss so}", "Type", "Client", "PKCS12", value)
                                 : json_pack("{ss so}", "Type", type, "X509", value);
    return editor_model_add_entry(self, EDITOR_CERTIFICATES, entry);
}

static const char *
naming_key(const char *list)
{
    return onc_type_field(editor_field_at(list)->type, "GUID") ? "GUID" : "Id";
}

static const json_t *
find_entry(const EditorModel *self, const char *list, const char *name)
{
    const json_t *entries = editor_model_get(self, list);
    const char *key = naming_key(list);

    for (gsize i = 0; name && i < editor_count(entries); i++) {
        if (g_strcmp0(editor_string(editor_item(entries, i), key), name) == 0)
            return editor_item(entries, i);
    }
    return NULL;
}

char *
editor_model_add_entry(EditorModel *self, const char *list, const json_t *entry)
{
    const char *key = naming_key(list);
    const char *wanted = editor_string(entry, key);
    g_autofree char *name = wanted ? g_strdup(wanted) : g_uuid_string_random();
    g_autofree char *name_path = NULL;
    json_t *copy = wanted ? json_object() : json_pack("{ss}", key, name);
    g_autoptr(json_t) members = json_deep_copy(entry);
    char *path;

    for (guint number = 2; find_entry(self, list, name); number++) {
        g_free(name);
        name = wanted && g_str_equal(key, "Id") ? g_strdup_printf("%s-%u", wanted, number)
                                                : g_uuid_string_random();
    }
    json_object_update(copy, members);
    path = editor_model_append(self, list, copy);
    name_path = onc_path_join(path, key);
    editor_model_set(self, name_path, json_string(name));
    return path;
}

/* An entry whose name is taken gets another, and what came with it follows. */
static char *
merge_list(EditorModel *self, json_t *document, const char *list, OncFieldFlags referred_by)
{
    const json_t *entries = onc_json_get_any_case(document, list);
    g_autoptr(GPtrArray) references = list_references(document, referred_by);
    char *first = NULL;

    for (gsize i = 0; i < editor_count(entries); i++) {
        const json_t *entry = editor_item(entries, i);
        const char *name = editor_string(entry, naming_key(list));
        g_autofree char *path = NULL;

        if (!json_is_object(entry) || json_equal(find_entry(self, list, name), entry))
            continue;
        path = editor_model_add_entry(self, list, entry);
        ONC_FOREACH (const Reference, reference, references) {
            if (g_strcmp0(json_string_value(reference->value), name) == 0)
                json_string_set(reference->value,
                                editor_string(editor_model_get(self, path), naming_key(list)));
        }
        if (!first)
            first = g_steal_pointer(&path);
    }
    return first;
}

char *
editor_model_merge(EditorModel *self, const json_t *document)
{
    /* What is referred to comes before what refers to it. */
    static const struct {
        const char *list;
        OncFieldFlags referred_by;
    } order[] = {
        {EDITOR_CERTIFICATES, ONC_FIELD_REFERENCE},
        {EDITOR_PROFILES, ONC_FIELD_PROFILE},
        {"AdminAPNList", 0},
        {EDITOR_NETWORKS, 0},
    };
    g_autoptr(json_t) copy = json_deep_copy(document);
    char *shown = NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(order); i++) {
        g_autofree char *first = merge_list(self, copy, order[i].list, order[i].referred_by);

        if (first)
            onc_set_string(&shown, first);
    }
    return shown;
}

gboolean
editor_is_certificate_file(const char *path)
{
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, NULL);
    const OncForeign *format = bytes ? onc_foreign_detect(bytes) : NULL;
    g_autoptr(GPtrArray) list = NULL;

    if (!bytes || (format && format->kind != ONC_FOREIGN_OTHER))
        return format && format->kind == ONC_FOREIGN_CLIENT;
    list = oncd_certificate_list_from_bytes(bytes, NULL);
    return list != NULL;
}
