/* Leaving networks out of the file that is offered. */
#include "base/text.h"
#include "offered.h"
#include "policy/records.h"
#include "translate/translate.h"

/* What some networks use of their file. */
typedef struct {
    GHashTable *profiles;
    gboolean has_pattern;
} Uses;

gboolean
offered_leaves_out(const Offered *self, const OncEntry *network)
{
    return self->left_out && network->guid && g_hash_table_contains(self->left_out, network->guid);
}

void
offered_leave_out(Offered *self, const OncEntry *network, gboolean left_out)
{
    if (!self->left_out)
        self->left_out = onc_string_set_new();
    if (left_out)
        g_hash_table_add(self->left_out, g_strdup(network->guid));
    else
        g_hash_table_remove(self->left_out, network->guid);
}

static void
note_selector(const OncField *field, json_t *value, gpointer data)
{
    Uses *uses = data;

    uses->has_pattern |= g_str_equal(field->name, "ClientCertPattern");
    if (g_str_equal(field->name, "ClientCertProvisioningProfileId") && json_is_string(value))
        g_hash_table_add(uses->profiles, (gpointer) json_string_value(value));
}

gboolean
offered_can_enrol(const Offered *self, const OncEntry *network)
{
    g_autoptr(GHashTable) profiles = g_hash_table_new(g_str_hash, g_str_equal);

    oncd_visit_fields(&onc_type_network, network->value, note_selector,
                      &(Uses){.profiles = profiles});
    ONC_FOREACH (const OncEntry, entry, self->source->document->provisioning) {
        if (!entry->refused && !entry->remove && g_hash_table_contains(profiles, entry->guid))
            return TRUE;
    }
    return FALSE;
}

/* Adds the entries that the networks which are left out, or else the others, need. */
static void
collect_needed(const Offered *self, gboolean left_out, GHashTable *entries)
{
    const OncDocument *document = self->source->document;
    g_autoptr(GHashTable) certificates = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GHashTable) profiles = g_hash_table_new(g_str_hash, g_str_equal);
    Uses uses = {profiles, FALSE};

    ONC_FOREACH (OncEntry, entry, document->networks) {
        if (entry->refused || offered_leaves_out(self, entry) != left_out)
            continue;
        g_hash_table_add(entries, entry);
        oncd_collect_references(entry->value, certificates);
        oncd_visit_fields(&onc_type_network, entry->value, note_selector, &uses);
    }
    ONC_FOREACH (OncEntry, entry, document->provisioning) {
        const json_t *references = json_object_get(entry->value, "CARefs");

        if (entry->refused || entry->remove ||
            !(uses.has_pattern || g_hash_table_contains(profiles, entry->guid)))
            continue;
        g_hash_table_add(entries, entry);
        for (size_t i = 0; i < json_array_size(references); i++)
            g_hash_table_add(certificates,
                             (gpointer) json_string_value(json_array_get(references, i)));
    }
    ONC_FOREACH (OncEntry, entry, document->certificates) {
        if (entry->certificate && !oncd_entry_wants_web_trust(entry) &&
            (g_hash_table_contains(certificates, entry->guid) ||
             (uses.has_pattern && entry->certificate->key_pem)))
            g_hash_table_add(entries, entry);
    }
}

static gboolean
is_among(gpointer entry, gpointer same, gpointer entries)
{
    return g_hash_table_contains(entries, entry);
}

GHashTable *
offered_list_left_out(const Offered *self)
{
    const OncDocument *document = self->source->document;
    GHashTable *left_out = g_hash_table_new(NULL, NULL);
    g_autoptr(GHashTable) needed = g_hash_table_new(NULL, NULL);

    collect_needed(self, TRUE, left_out);
    collect_needed(self, FALSE, needed);
    g_hash_table_foreach_remove(left_out, is_among, needed);
    /* A profile that no network names stays, and so must its authorities. */
    ONC_FOREACH (const OncEntry, entry, document->provisioning) {
        const json_t *references = json_object_get(entry->value, "CARefs");

        for (size_t i = 0;
             !g_hash_table_contains(left_out, entry) && i < json_array_size(references); i++)
            g_hash_table_remove(left_out,
                                onc_document_certificate(
                                    document, json_string_value(json_array_get(references, i))));
    }
    return left_out;
}

static void
reduce_list(json_t *root, const char *name, const GPtrArray *entries, GHashTable *left_out,
            json_t *moves)
{
    g_autoptr(json_t) before = NULL;
    json_t *after;

    if (entries->len == 0)
        return;
    before = offered_take_member(root, name);
    json_object_set_new(root, name, after = json_array());
    ONC_FOREACH (const OncEntry, entry, entries) {
        const char *index = strchr(entry->path, '[');
        g_autofree char *path = g_strdup_printf("%s[%zu]", name, json_array_size(after));

        if (g_hash_table_contains(left_out, entry))
            continue;
        json_array_append(after, json_is_array(before) && index
                                     ? json_array_get(before, g_ascii_strtoull(index + 1, NULL, 10))
                                     : before);
        onc_json_set_string(moves, path, entry->path);
    }
}

OncSecret *
offered_reduce(const Offered *self, json_t *moves)
{
    const OncDocument *document = self->source->document;
    g_autoptr(GHashTable) left_out = offered_list_left_out(self);
    g_autoptr(json_t) root = offered_read_clear(self);

    reduce_list(root, "NetworkConfigurations", document->networks, left_out, moves);
    reduce_list(root, "Certificates", document->certificates, left_out, moves);
    reduce_list(root, "CertificateProvisioningProfiles", document->provisioning, left_out, moves);
    return onc_json_dump(root, JSON_COMPACT);
}

void
offered_restore_paths(json_t *report, const json_t *moves)
{
    json_t *source = json_array_get(json_object_get(report, "sources"), 0);
    json_t *finding;
    size_t i;

    json_array_foreach (json_object_get(source, "findings"), i, finding) {
        const char *path = onc_json_string(finding, "path") ?: "";
        g_autofree char *entry = g_strndup(path, strcspn(path, "."));
        const char *original = onc_json_string(moves, entry);
        g_autofree char *restored =
            original ? g_strconcat(original, path + strlen(entry), NULL) : NULL;

        onc_json_set_string(finding, "path", restored);
    }
}
