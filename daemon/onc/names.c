/* The names of fields: in the wrong case, misspelt, misplaced, or listed as Recommended. */
#include <glib/gi18n-lib.h>

#include "onc/check.h"
#include "onc/spelling.h"

#define MAX_UNKNOWN_NAMES 2000

typedef struct {
    const char *nearest;
    const char *guard; /* the nearest of the fields that must not be lost */
} Likeness;

static Likeness
compare_with_fields(const OncType *type, const char *key)
{
    OncSpelling any = {.typed = key};
    OncSpelling guard = {.typed = key};

    for (const OncField *field = type->fields; field->name; field++) {
        if (!(field->flags & ONC_FIELD_READ_ONLY) && onc_spelling_offer(&any, field->name) &&
            (field->flags & ONC_FIELD_GUARD))
            onc_spelling_offer(&guard, field->name);
    }
    return (Likeness){any.best, guard.distance <= any.distance ? guard.best : NULL};
}

/* NULL once the file has brought too many names to compare. */
static const Likeness *
find_likeness(OncCheck *check, const OncType *type, const char *key)
{
    char name[192];
    Likeness *known;

    g_snprintf(name, sizeof name, "%s.%.128s", type->name, key);
    known = g_hash_table_lookup(check->unknown_names, name);
    if (!known && g_hash_table_size(check->unknown_names) < MAX_UNKNOWN_NAMES) {
        known = g_new(Likeness, 1);
        *known = compare_with_fields(type, key);
        g_hash_table_insert(check->unknown_names, g_strdup(name), known);
    }
    return known;
}

static gboolean
holds_server_check(json_t *value)
{
    const char *key;
    json_t *inner;
    size_t i;

    json_object_foreach (value, key, inner) {
        if (onc_spelling_hints_at_server_check(key) || holds_server_check(inner))
            return TRUE;
    }
    json_array_foreach (value, i, inner) {
        if (holds_server_check(inner))
            return TRUE;
    }
    return FALSE;
}

/* Passing over a misnamed part of the top level would remove all that it had installed. */
static gboolean
holds_configuration(const json_t *value)
{
    const json_t *first = json_is_array(value) ? json_array_get(value, 0) : value;
    const char *key;
    json_t *inner;

    json_object_foreach ((json_t *) first, key, inner) {
        const OncField *part = onc_type_field_any_case(&onc_type_document, key);

        if (g_ascii_strcasecmp(key, "GUID") == 0 || g_ascii_strcasecmp(key, "CARefs") == 0 ||
            (part && part->type) || onc_type_field_any_case(&onc_type_global, key))
            return TRUE;
    }
    return FALSE;
}

static void
report_unknown(OncCheck *check, const OncType *type, const char *key, json_t *value)
{
    const Likeness *likeness = find_likeness(check, type, key);
    /* What sits beside the lists of entries is no part of any network. */
    gboolean in_entry =
        type != &onc_type_document && type != &onc_type_envelope && type != &onc_type_global;

    if (!likeness)
        onc_check_error(check, key, "limit",
                        _("the file has more than the limit of 2,000 different unknown fields; "
                          "remove them"));
    else if (likeness->guard)
        onc_check_error(check, key, "near-miss",
                        _("unknown field, too near one that is unsafe to lose; did you mean %s?"),
                        likeness->guard);
    else if (in_entry && (onc_spelling_hints_at_server_check(key) || holds_server_check(value)))
        onc_check_error(check, key, "near-miss",
                        _("%s has no such field, and it looks like a server check, which must not "
                          "be lost; correct its name or its place, or remove it"),
                        type->name);
    else if (type == &onc_type_document && holds_configuration(value))
        onc_check_error(check, key, "near-miss",
                        _("unknown field that holds settings, which must not be lost; did you mean "
                          "NetworkConfigurations, Certificates or GlobalNetworkConfiguration?"));
    else if (likeness->nearest)
        onc_check_warn(check, key, "unknown-field", _("unknown field, ignored; did you mean %s?"),
                       likeness->nearest);
    else
        onc_check_warn(check, key, "unknown-field",
                       _("%s has no such field, so it is ignored; remove it"), type->name);
}

void
onc_check_names(OncCheck *check, const OncType *type, const json_t *object,
                json_t *members[ONC_MAX_FIELDS])
{
    const char *key;
    json_t *value;

    json_object_foreach ((json_t *) object, key, value) {
        const OncField *field = onc_type_field(type, key);

        if (!field && (field = onc_type_field_any_case(type, key)))
            onc_check_warn(check, key, "wrong-case", _("read as %s; write it that way"),
                           field->name);
        if (!field) {
            /* In a flood of names, one error for each entry is enough. */
            if (!check->entry_has_error ||
                g_hash_table_size(check->unknown_names) < MAX_UNKNOWN_NAMES)
                report_unknown(check, type, key, value);
        } else if (members[field - type->fields]) {
            onc_check_error(check, key, "duplicate-key",
                            _("%s is set twice, in different cases; remove one"), field->name);
        } else {
            members[field - type->fields] = value;
            if (field->flags & ONC_FIELD_EXTENSION)
                onc_check_note_extension(check, key);
        }
    }
}

/* The name as it should stand in the list, or NULL. */
static const char *
check_recommended_name(OncCheck *check, const OncType *type, const char *name)
{
    const OncField *field = onc_type_field_any_case(type, name);
    const Likeness *likeness;

    if (g_str_equal(name, ".")) {
        if (onc_type_can_be_forgotten(type))
            return ".";
        onc_check_warn(check, NULL, "bad-recommended",
                       _("\".\" counts only in a network's or a certificate's own list; move it"));
    } else if (!field && (likeness = find_likeness(check, type, name)) && likeness->nearest) {
        onc_check_warn(check, NULL, "bad-recommended",
                       _("no such field, so it is ignored; did you mean %s?"), likeness->nearest);
    } else if (!field) {
        onc_check_warn(check, NULL, "bad-recommended",
                       _("%s has no such field, so it is ignored; remove it"), type->name);
    } else if (field->flags & (ONC_FIELD_FIXED | ONC_FIELD_READ_ONLY)) {
        onc_check_warn(check, NULL, "bad-recommended",
                       _("users cannot choose %s; remove it from the list"), field->name);
    } else if (field->kind == ONC_KIND_OBJECT) {
        onc_check_warn(check, NULL, "bad-recommended",
                       _("%s holds fields of its own; list those in a Recommended inside it"),
                       field->name);
    } else {
        if (!g_str_equal(name, field->name))
            onc_check_warn(check, NULL, "wrong-case", _("read as %s; write it that way"),
                           field->name);
        return field->name;
    }
    return NULL;
}

void
onc_check_recommended(OncCheck *check, const OncType *type, json_t *object)
{
    json_t *list = json_object_get(object, "Recommended");
    json_t *kept, *item;
    size_t i;

    if (check->origin == ONC_ORIGIN_IMPORT) {
        onc_check_warn(check, NULL, "wrong-origin",
                       _("this counts only in policy, since users can change all of an import; "
                         "remove it"));
        json_object_del(object, "Recommended");
        return;
    }
    kept = json_array();
    json_array_foreach (list, i, item) {
        gsize mark = onc_check_enter_item(check, i);
        const char *name = check_recommended_name(check, type, json_string_value(item));

        if (name && !onc_json_array_has_string(kept, name))
            json_array_append_new(kept, json_string(name));
        onc_check_leave(check, mark);
    }
    json_object_set_new(object, "Recommended", kept);
}
