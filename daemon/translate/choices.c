#include "translate/choices.h"

#include "common/export.h"
#include "state/keyfile.h"
#include "translate/merge.h"
#include "translate/storage.h"

/* One object as policy has it, and as the two profiles are described. */
typedef struct {
    const OncType *type;
    const json_t *policy;
    const json_t *before;
    const json_t *after;
    gboolean all_editable;
} Comparison;

static gboolean
is_editable(const Comparison *at, const char *key)
{
    return at->all_editable || oncd_merge_is_editable(at->type, at->policy, key);
}

static gboolean
may_keep(const Comparison *at, const OncField *field, const json_t *value)
{
    const json_t *decides = is_editable(at, "SaveCredentials") ? at->after : at->policy;

    if (!(field->flags & ONC_FIELD_SECRET) || !value)
        return TRUE;
    /* Typed by a user, this would stand for the login password of whoever connects. */
    return g_strcmp0(json_string_value(value), "${PASSWORD}") != 0 &&
           oncd_merge_saves_secrets(at->type, decides);
}

static json_t *
as_setting(const OncField *field, const json_t *value)
{
    /* Metered alone means something else than its default when it is absent. */
    json_t *setting = value                                 ? json_deep_copy(value)
                      : g_str_equal(field->name, "Metered") ? NULL
                                                            : onc_field_default(field);

    return setting ? setting : json_null();
}

/* Fills `chosen`, and returns whether an enforced field differs too. */
static gboolean
compare(const Comparison *at, json_t *chosen)
{
    gboolean tampered = FALSE;

    for (const OncField *field = at->type->fields; field->name; field++) {
        const json_t *before = json_object_get(at->before, field->name);
        const json_t *after = json_object_get(at->after, field->name);

        if (before == after || json_equal(before, after) || oncd_storage_covers(field))
            continue;
        if (oncd_merge_is_nested(field)) {
            const Comparison inner = {field->type, json_object_get(at->policy, field->name), before,
                                      after, is_editable(at, field->name)};
            g_autoptr(json_t) part = json_object();

            tampered |= compare(&inner, part);
            if (json_object_size(part) > 0)
                json_object_set(chosen, field->name, part);
        } else if (is_editable(at, field->name) && may_keep(at, field, after)) {
            json_object_set_new(chosen, field->name, as_setting(field, after));
        } else {
            /* This one follows from the flags of a secret, which are judged by themselves. */
            tampered |= !g_str_equal(field->name, "SaveCredentials");
        }
    }
    return tampered;
}

static GKeyFile *
to_keyfile(NMConnection *profile)
{
    GKeyFile *keyfile = nm_keyfile_write(profile, NM_KEYFILE_HANDLER_FLAGS_NONE, NULL, NULL, NULL);

    return keyfile ? keyfile : g_key_file_new();
}

static NMConnection *
from_keyfile(GKeyFile *keyfile)
{
    g_autoptr(OncSecret) text = g_key_file_to_data(keyfile, NULL, NULL);

    return oncd_keyfile_read(text, NULL);
}

/* Returns whether the edit changed no field that is enforced. */
static gboolean
learn(const json_t *network, NMConnection *installed, NMConnection *edited, json_t *settings)
{
    g_autoptr(json_t) before = oncd_export_network(installed, NULL);
    g_autoptr(json_t) after = oncd_export_network(edited, NULL);
    g_autoptr(GKeyFile) installed_keys = to_keyfile(installed);
    g_autoptr(GKeyFile) edited_keys = to_keyfile(edited);
    g_autoptr(json_t) chosen = json_object();
    gboolean tampered;

    /* A profile of another kind lacks every field, which is not the user clearing them. */
    if (!before || !after ||
        g_strcmp0(onc_json_string(before, "Type"), onc_json_string(after, "Type")) != 0)
        return FALSE;
    tampered = compare(&(Comparison){&onc_type_network, network, before, after, FALSE}, chosen);
    json_object_update_recursive(settings, chosen);
    oncd_storage_learn(network, installed_keys, edited_keys, settings);
    return !tampered;
}

void
oncd_choices_learn(const json_t *network, NMConnection *installed, NMConnection *edited,
                   json_t *settings)
{
    learn(network, installed, edited, settings);
}

typedef struct {
    char *group;
    char *key;
} Property;

static void
property_free(gpointer data)
{
    Property *property = data;

    g_free(property->group);
    g_free(property->key);
    g_free(property);
}

static void
add_differences(GPtrArray *differences, GKeyFile *from, GKeyFile *other, gboolean only_missing)
{
    g_auto(GStrv) groups = g_key_file_get_groups(from, NULL);

    for (char **group = groups; *group; group++) {
        g_auto(GStrv) keys = g_key_file_get_keys(from, *group, NULL, NULL);

        for (char **key = keys; *key; key++) {
            g_autoptr(OncSecret) ours = g_key_file_get_value(from, *group, *key, NULL);
            g_autoptr(OncSecret) theirs = g_key_file_get_value(other, *group, *key, NULL);
            Property *property;

            if ((theirs && (only_missing || g_str_equal(ours, theirs))) ||
                g_str_equal(*key, NM_SETTING_CONNECTION_TIMESTAMP) ||
                g_str_equal(*key, NM_SETTING_WIRELESS_SEEN_BSSIDS))
                continue;
            property = g_new(Property, 1);
            *property = (Property){g_strdup(*group), g_strdup(*key)};
            g_ptr_array_add(differences, property);
        }
    }
}

static GPtrArray *
list_differences(GKeyFile *a, GKeyFile *b)
{
    GPtrArray *differences = g_ptr_array_new_with_free_func(property_free);

    add_differences(differences, a, b, FALSE);
    add_differences(differences, b, a, TRUE);
    return differences;
}

char *
oncd_choices_name_differences(NMConnection *a, NMConnection *b)
{
    g_autoptr(GKeyFile) a_keys = to_keyfile(a);
    g_autoptr(GKeyFile) b_keys = to_keyfile(b);
    g_autoptr(GPtrArray) differences = list_differences(a_keys, b_keys);
    GString *names = g_string_new(NULL);

    ONC_FOREACH (Property, property, differences)
        g_string_append_printf(names, "%s%s.%s", names->len ? ", " : "", property->group,
                               property->key);
    return g_string_free(names, names->len == 0);
}

static void
copy_property(GKeyFile *to, GKeyFile *from, const Property *property)
{
    g_autoptr(OncSecret) value = g_key_file_get_value(from, property->group, property->key, NULL);

    if (value)
        g_key_file_set_value(to, property->group, property->key, value);
    else
        g_key_file_remove_key(to, property->group, property->key, NULL);
}

static NMConnection *
with_property(NMConnection *profile, GKeyFile *from, const Property *property)
{
    g_autoptr(GKeyFile) keyfile = to_keyfile(profile);

    copy_property(keyfile, from, property);
    return from_keyfile(keyfile);
}

static gboolean
is_choice(const json_t *network, NMConnection *before, NMConnection *after)
{
    g_autoptr(json_t) settings = json_object();

    return before && after && learn(network, before, after, settings) &&
           json_object_size(settings) > 0;
}

/* No honest edit comes near this, and each difference costs several descriptions. */
#define MAX_DIFFERENCES 64

NMConnection *
oncd_choices_accept(const json_t *network, NMConnection *installed, NMConnection *edited)
{
    g_autoptr(GKeyFile) installed_keys = to_keyfile(installed);
    g_autoptr(GKeyFile) edited_keys = to_keyfile(edited);
    g_autoptr(GKeyFile) accepted_keys = to_keyfile(installed);
    g_autoptr(GPtrArray) differences = list_differences(installed_keys, edited_keys);
    NMConnection *accepted;

    if (differences->len > MAX_DIFFERENCES)
        return g_object_ref(installed);
    ONC_FOREACH (Property, property, differences) {
        /* Some properties mean something only beside others, so each is tried from both ends. */
        g_autoptr(NMConnection) only_this = with_property(installed, edited_keys, property);
        g_autoptr(NMConnection) all_but_this = with_property(edited, installed_keys, property);

        if (is_choice(network, installed, only_this) || is_choice(network, all_but_this, edited))
            copy_property(accepted_keys, edited_keys, property);
    }
    oncd_storage_store_given(accepted_keys);
    accepted = from_keyfile(accepted_keys);
    return accepted ? accepted : g_object_ref(installed);
}

static void
prune(const OncType *type, const json_t *policy, json_t *settings)
{
    const char *key;
    json_t *value;
    void *next;

    json_object_foreach_safe (settings, next, key, value) {
        const OncField *field = onc_type_field(type, key);
        gboolean keep;

        if (!field)
            continue;
        keep = oncd_merge_is_editable(type, policy, key);
        if (oncd_merge_is_nested(field) && !keep) {
            prune(field->type, json_object_get(policy, key), value);
            keep = json_object_size(value) > 0;
        } else if (field->flags & ONC_FIELD_SECRET && !json_is_null(value)) {
            keep = keep && oncd_merge_saves_secrets(type, policy);
        }
        if (!keep)
            json_object_del(settings, key);
    }
}

void
oncd_choices_prune(const json_t *network, json_t *settings)
{
    prune(&onc_type_network, network, settings);
    oncd_storage_prune(network, settings);
}

/* Returns whether it removed anything. */
static gboolean
keep_credentials(json_t *settings)
{
    gboolean removed = FALSE;
    const char *key;
    json_t *value;
    void *next;

    json_object_foreach_safe (settings, next, key, value) {
        if (json_is_object(value)) {
            removed |= keep_credentials(value);
        } else if (!oncd_merge_is_credential(key)) {
            json_object_del(settings, key);
            removed = TRUE;
        }
    }
    return removed;
}

void
oncd_choices_reduce(json_t *settings)
{
    if (!keep_credentials(settings))
        json_object_clear(settings);
}
