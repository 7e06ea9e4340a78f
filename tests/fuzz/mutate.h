/* Mutations along the schema, since random bytes seldom get past the parser. */
#pragma once

#include "onc/schema.h"

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned int seed);

static gsize
pick(GRand *dice, gsize count)
{
    return count ? g_rand_int(dice) % count : 0;
}

static json_t *
mutated_string(const json_t *old)
{
    char buffer[1024] = "";
    g_autofree char *valid = NULL;
    size_t size;

    g_strlcpy(buffer, json_is_string(old) ? json_string_value(old) : "", sizeof buffer);
    size = LLVMFuzzerMutate((uint8_t *) buffer, strlen(buffer), sizeof buffer);
    valid = g_utf8_make_valid(buffer, (gssize) strnlen(buffer, size));
    return json_string(valid);
}

static json_t *
new_item(GRand *dice, const OncField *field, const json_t *old)
{
    const gint64 numbers[] = {field->minimum, field->maximum, field->maximum + 1, -1, 2, 33, 1400};

    if (field->values && pick(dice, 8))
        return json_string(field->values[pick(dice, g_strv_length((GStrv) field->values))]);
    if (field->kind == ONC_KIND_OBJECT)
        return json_object();
    if (field->kind == ONC_KIND_BOOLEAN)
        return json_boolean(pick(dice, 2));
    if (field->kind == ONC_KIND_INTEGER)
        return json_integer(numbers[pick(dice, G_N_ELEMENTS(numbers))]);
    return mutated_string(old);
}

static void
change_field(GRand *dice, const OncField *field, json_t *object)
{
    json_t *old = json_object_get(object, field->name);
    gsize at = pick(dice, json_array_size(old));

    if (pick(dice, 4) == 0) {
        /* Policy may leave out what it recommends. */
        json_object_del(object, field->name);
        if (pick(dice, 2))
            json_object_set_new(object, "Recommended", json_pack("[s]", field->name));
    } else if (!(field->flags & ONC_FIELD_ARRAY)) {
        json_object_set_new(object, field->name, new_item(dice, field, old));
    } else if (json_array_size(old) == 0) {
        json_object_set_new(object, field->name, json_pack("[o]", new_item(dice, field, NULL)));
    } else if (pick(dice, 3) == 0) {
        json_array_append_new(old, json_deep_copy(json_array_get(old, at)));
    } else if (pick(dice, 3) == 0) {
        json_array_remove(old, at);
    } else {
        json_array_set_new(old, at, new_item(dice, field, json_array_get(old, at)));
    }
}

static void
mutate_object(GRand *dice, const OncType *type, json_t *object)
{
    const OncField *present[ONC_MAX_FIELDS], *nested[ONC_MAX_FIELDS];
    gsize count = 0, present_count = 0, nested_count = 0;

    for (const OncField *field = type->fields; field->name; field++, count++) {
        if (!json_object_get(object, field->name))
            continue;
        present[present_count++] = field;
        if (field->type)
            nested[nested_count++] = field;
    }
    if (nested_count && pick(dice, type == &onc_type_document ? 20 : 4)) {
        const OncField *field = nested[pick(dice, nested_count)];
        json_t *inner = json_object_get(object, field->name);

        if (json_is_array(inner))
            inner = json_array_get(inner, pick(dice, json_array_size(inner)));
        if (json_is_object(inner))
            mutate_object(dice, field->type, inner);
    } else if (present_count && pick(dice, 2)) {
        change_field(dice, present[pick(dice, present_count)], object);
    } else if (count) {
        change_field(dice, &type->fields[pick(dice, count)], object);
    }
}

size_t
LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned int seed)
{
    g_autoptr(GRand) dice = g_rand_new_with_seed(seed);
    g_autoptr(json_t) root = json_loadb((const char *) data, size, 0, NULL);

    if (!json_is_object(root) || pick(dice, 5) == 0)
        return LLVMFuzzerMutate(data, size, max_size);
    mutate_object(dice, &onc_type_document, root);
    return MIN(json_dumpb(root, (char *) data, max_size, JSON_COMPACT), max_size);
}
