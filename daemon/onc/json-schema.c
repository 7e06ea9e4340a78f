/* The tables as a JSON Schema, with which editors complete and check files. */
#include "onc/types.h"

static const char *const kind_names[] = {
    [ONC_KIND_STRING] = "string", [ONC_KIND_BOOLEAN] = "boolean", [ONC_KIND_INTEGER] = "integer",
    [ONC_KIND_NUMBER] = "number", [ONC_KIND_OBJECT] = "object",
};

/* Those of rules.c that help while typing: one of these fields must be there. */
static const struct {
    const OncType *type;
    const char *fields[4];
} alternatives[] = {
    {&onc_type_wifi, {"SSID", "HexSSID"}},
    {&onc_type_pattern, {"Subject", "Issuer", "IssuerCARef"}},
};

static json_t *refer_to(json_t *definitions, const OncType *type);

static json_t *
presence_of(const char *name)
{
    return json_pack("{s[s]}", "required", name);
}

/* `texts` are as in the tables, where "" in a condition stands for an absent field. */
static json_t *
values_of(const OncField *field, const char *const *texts)
{
    json_t *values = json_array();

    for (; *texts; texts++) {
        OncField as_default = {.kind = field->kind, .fallback = *texts};

        if (!field->values || g_strv_contains(field->values, *texts))
            json_array_append_new(values, onc_field_default(&as_default));
    }
    return values;
}

static json_t *
recommendable_names(const OncType *type)
{
    json_t *names = json_array();

    if (onc_type_can_be_forgotten(type))
        json_array_append_new(names, json_string("."));
    for (const OncField *field = type->fields; field->name; field++) {
        if (!field->type && !(field->flags & (ONC_FIELD_FIXED | ONC_FIELD_READ_ONLY)))
            json_array_append_new(names, json_string(field->name));
    }
    return names;
}

static json_t *
describe_item(json_t *definitions, const OncType *type, const OncField *field)
{
    json_t *schema;

    /* Draft 7 ignores whatever stands beside a $ref, such as a description. */
    if (field->type)
        return json_pack("{s[o]}", "allOf", refer_to(definitions, field->type));
    schema = json_pack("{ss}", "type", kind_names[field->kind]);
    if (g_str_equal(field->name, "Recommended"))
        json_object_set_new(schema, "enum", recommendable_names(type));
    if (field->values)
        json_object_set_new(schema, field->flags & ONC_FIELD_OPEN ? "examples" : "enum",
                            values_of(field, field->values));
    if (field->kind == ONC_KIND_INTEGER && field->minimum != field->maximum) {
        json_object_set_new(schema, "minimum", json_integer(field->minimum));
        json_object_set_new(schema, "maximum", json_integer(field->maximum));
    }
    return schema;
}

static json_t *
describe_field(json_t *definitions, const OncType *type, const OncField *field)
{
    json_t *schema = describe_item(definitions, type, field);
    gboolean is_array = (field->flags & ONC_FIELD_ARRAY) != 0;
    g_autofree char *description = onc_field_description(field);

    if (is_array)
        schema = json_pack("{ss so}", "type", "array", "items", schema);
    onc_json_set_string(schema, "description", description);
    if (field->flags & ONC_FIELD_EXTENSION) {
        /* Editors show the description alone, and programs read the keyword. */
        json_object_set_new(
            schema, "description",
            json_sprintf("%s Beyond ONC: oncd reads it, ChromeOS does not.", description));
        json_object_set_new(schema, "x-oncd-extension", json_true());
    }
    if (field->flags & ONC_FIELD_NOT_EMPTY)
        json_object_set_new(schema, is_array ? "minItems" : "minLength", json_integer(1));
    if (field->fallback)
        json_object_set_new(schema, "default", onc_field_default(field));
    if (field->flags & ONC_FIELD_DEPRECATED)
        json_object_set_new(schema, "deprecated", json_true());
    return schema;
}

static json_t *
describe_presence(const OncType *type, const OncField *field)
{
    if (!(field->flags & (ONC_FIELD_REQUIRED | ONC_FIELD_EXPECTED)))
        return NULL;
    if (field->values || field->type || (field->flags & ONC_FIELD_FIXED) ||
        !onc_type_field(type, "Recommended"))
        return presence_of(field->name);
    return json_pack("{s{s[s] s{s{s{ss}}}} so}", "if", "required", "Recommended", "properties",
                     "Recommended", "contains", "const", field->name, "else",
                     presence_of(field->name));
}

/* When the field must be there, and when it must not. NULL if it is always optional. */
static json_t *
describe_condition(const OncType *type, const OncField *field)
{
    const OncField *other;
    json_t *holds;

    if (!field->when.field)
        return describe_presence(type, field);
    other = onc_type_field(type, field->when.field);
    holds = json_pack("{s{s{so}}}", "properties", other->name, "enum",
                      values_of(other, field->when.values));
    if (!onc_field_applies(type, field, NULL))
        json_object_update_new(holds, presence_of(other->name));
    return json_pack("{so so* s{so}}", "if", holds, "then", describe_presence(type, field), "else",
                     "not", presence_of(field->name));
}

static void
add_alternatives(const OncType *type, json_t *rules)
{
    for (gsize i = 0; i < G_N_ELEMENTS(alternatives); i++) {
        json_t *choices;

        if (alternatives[i].type != type)
            continue;
        choices = json_array();
        for (const char *const *name = alternatives[i].fields; *name; name++)
            json_array_append_new(choices, presence_of(*name));
        json_array_append_new(rules, json_pack("{so}", "anyOf", choices));
    }
}

static json_t *
describe_type(json_t *definitions, const OncType *type)
{
    json_t *properties = json_object();
    g_autoptr(json_t) rules = json_array();

    for (const OncField *field = type->fields; field->name; field++) {
        json_t *rule;

        if (field->flags & ONC_FIELD_READ_ONLY)
            continue;
        json_object_set_new(properties, field->name, describe_field(definitions, type, field));
        if ((rule = describe_condition(type, field)))
            json_array_append_new(rules, rule);
    }
    add_alternatives(type, rules);
    return json_pack("{ss so sb sO*}", "type", "object", "properties", properties,
                     "additionalProperties", FALSE, "allOf", json_array_size(rules) ? rules : NULL);
}

static json_t *
refer_to(json_t *definitions, const OncType *type)
{
    if (!json_object_get(definitions, type->name))
        json_object_set_new(definitions, type->name, describe_type(definitions, type));
    return json_pack("{ss+}", "$ref", "#/definitions/", type->name);
}

json_t *
onc_json_schema(void)
{
    json_t *definitions = json_object();
    json_t *clear = refer_to(definitions, &onc_type_document);
    json_t *encrypted = refer_to(definitions, &onc_type_envelope);

    return json_pack("{ss ss s{s[s] s{s{ss}}} so so so}", "$schema",
                     "http://json-schema.org/draft-07/schema#", "title",
                     "Open Network Configuration, as oncd reads it", "if", "required", "Type",
                     "properties", "Type", "const", "EncryptedConfiguration", "then", encrypted,
                     "else", clear, "definitions", definitions);
}
