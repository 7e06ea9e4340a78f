#include "onc/schema.h"

#include <glib/gi18n-lib.h>

#include "onc/types.h"

const OncField *
onc_type_field(const OncType *type, const char *name)
{
    for (const OncField *field = type->fields; field->name; field++) {
        if (*field->name == *name && strcmp(field->name, name) == 0)
            return field;
    }
    return NULL;
}

const OncField *
onc_type_field_any_case(const OncType *type, const char *name)
{
    for (const OncField *field = type->fields; field->name; field++) {
        if ((*field->name | 0x20) == (*name | 0x20) && g_ascii_strcasecmp(field->name, name) == 0)
            return field;
    }
    return NULL;
}

static guint
count_fields(const OncType *type)
{
    guint count = 0;

    while (type->fields[count].name)
        count++;
    return count;
}

static const char *const *
append_value(const char *const *values, const char *value)
{
    g_autoptr(GStrvBuilder) list = g_strv_builder_new();

    if (values)
        g_strv_builder_addv(list, (const char **) values);
    g_strv_builder_add(list, value);
    return (const char *const *) g_strv_builder_end(list);
}

gboolean
onc_schema_add_kind(const char *path, const OncType *kind)
{
    /* The tables that are replaced stay, since others may point into them. */
    static GSList *tables;
    gboolean is_vpn = g_str_has_prefix(path, "VPN/");
    OncType *parent = is_vpn ? &onc_type_vpn : &onc_type_network;
    const OncField *type = onc_type_field(parent, "Type");
    guint count = count_fields(parent);
    OncField *fields;
    char *description;

    if (!g_str_equal(path + (is_vpn ? strlen("VPN/") : 0), kind->name) ||
        onc_type_field_any_case(parent, kind->name) || g_strv_contains(type->values, kind->name) ||
        MAX(count, count_fields(kind)) >= ONC_MAX_FIELDS)
        return FALSE;
    fields = memcpy(g_new0(OncField, count + 2), parent->fields, count * sizeof *fields);
    fields[type - parent->fields].values = append_value(type->values, kind->name);
    /* Its name is a product's, which is not to be split into words. */
    description =
        g_strconcat("The settings of a type that a plugin adds." ONC_LABEL(""), kind->name, NULL);
    fields[count] = (OncField){.name = kind->name,
                               .kind = ONC_KIND_OBJECT,
                               .flags = ONC_FIELD_REQUIRED | ONC_FIELD_EXTENSION | ONC_FIELD_BASIC,
                               .type = kind,
                               .when = {"Type", append_value(NULL, kind->name)},
                               .description = description};
    tables = g_slist_prepend(g_slist_prepend(tables, description), fields);
    parent->fields = fields;
    return TRUE;
}

gboolean
onc_type_can_be_forgotten(const OncType *type)
{
    return type == &onc_type_network || type == &onc_type_certificate;
}

gboolean
onc_field_applies(const OncType *type, const OncField *field, const json_t *object)
{
    const json_t *value;
    const char *text;
    char digits[24];

    if (!field->when.field)
        return TRUE;
    value = json_object_get(object, field->when.field);
    if (json_is_integer(value)) {
        g_snprintf(digits, sizeof digits, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
        text = digits;
    } else if (json_is_boolean(value)) {
        text = json_is_true(value) ? "true" : "false";
    } else {
        text = value ? json_string_value(value) : onc_type_field(type, field->when.field)->fallback;
    }
    return g_strv_contains(field->when.values, text ? text : "");
}

json_t *
onc_field_default(const OncField *field)
{
    if (!field->fallback)
        return NULL;
    if (field->kind == ONC_KIND_STRING)
        return json_string(field->fallback);
    return json_loads(field->fallback, JSON_DECODE_ANY, NULL);
}

static char *
copy_words(const char *start)
{
    return g_strndup(start, strcspn(start, "\037"));
}

char *
onc_field_description(const OncField *field)
{
    return field->description ? copy_words(field->description) : NULL;
}

static char *
translate_words(const OncField *field, const char *mark)
{
    const char *at = field->description ? strstr(field->description, mark) : NULL;
    g_autofree char *words = at ? copy_words(at + strlen(mark)) : NULL;

    return words && *words ? g_strdup(_(words)) : NULL;
}

gboolean
onc_field_has_label(const OncField *field)
{
    return field->description && strstr(field->description, ONC_LABEL(""));
}

char *
onc_field_label(const OncField *field)
{
    char *label = translate_words(field, ONC_LABEL(""));
    GString *words;

    if (label)
        return label;
    /* "MaxTLSVersion" becomes "Max TLS Version", and "ServerCAs" becomes "Server CAs". */
    words = g_string_new(NULL);
    for (const char *at = field->name; *at; at++) {
        if (at > field->name && g_ascii_isupper(*at) &&
            (g_ascii_islower(at[-1]) || (g_ascii_islower(at[1]) && g_ascii_islower(at[2]))))
            g_string_append_c(words, ' ');
        g_string_append_c(words, *at);
    }
    return g_string_free(words, FALSE);
}

char *
onc_field_help(const OncField *field)
{
    char *help = translate_words(field, ONC_HELP(""));

    return help || onc_field_has_label(field) ? help : onc_field_description(field);
}

char *
onc_field_value_label(const OncField *field, const char *value)
{
    g_autofree char *mark = g_strdup_printf(ONC_CHOICE("%s", ""), value);
    char *label = translate_words(field, mark);

    return label ? label : g_strdup(value);
}

gboolean
onc_field_holds_secret(const OncField *field, const json_t *value)
{
    return (field->flags & ONC_FIELD_SECRET) &&
           g_strcmp0(json_string_value(value), "${PASSWORD}") != 0;
}

static json_t *
redact_value(const OncField *field, const json_t *value)
{
    if (field && json_is_array(value)) {
        json_t *copy = json_array();

        for (size_t i = 0; i < json_array_size(value); i++)
            json_array_append_new(copy, redact_value(field, json_array_get(value, i)));
        return copy;
    }
    if (field && field->type)
        return onc_redact(field->type, value);
    if (field && onc_field_holds_secret(field, value))
        return json_string(ONC_MASK);
    return json_deep_copy(value);
}

json_t *
onc_redact(const OncType *type, const json_t *object)
{
    const char *key;
    json_t *value;
    json_t *copy;

    if (!json_is_object(object))
        return json_deep_copy(object);
    copy = json_object();
    json_object_foreach ((json_t *) object, key, value)
        json_object_set_new(copy, key, redact_value(onc_type_field_any_case(type, key), value));
    return copy;
}
