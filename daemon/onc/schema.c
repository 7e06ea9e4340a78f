#include "onc/schema.h"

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
    if (field && (field->flags & ONC_FIELD_SECRET) &&
        g_strcmp0(json_string_value(value), "${PASSWORD}") != 0)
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
