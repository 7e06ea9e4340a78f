#include "base/json-fast.h"

json_t *
onc_json_copy(const json_t *value)
{
    json_t *original = (json_t *) value;
    json_t *copy, *member;
    const char *key;
    size_t i;

    if (json_is_object(value)) {
        copy = json_object();
        json_object_foreach (original, key, member)
            json_object_set_new_nocheck(copy, key, onc_json_copy(member));
        return copy;
    }
    if (!json_is_array(value))
        return json_copy(original);
    copy = json_array();
    json_array_foreach (original, i, member)
        json_array_append_new(copy, onc_json_copy(member));
    return copy;
}

typedef struct {
    OncSecret *text;
    gsize length;
    gsize capacity;
} Output;

/* Not a GString, which leaves unwiped copies behind as it grows. */
static void
put(Output *out, const char *text, gsize length)
{
    if (out->length + length >= out->capacity) {
        OncSecret *smaller = out->text;

        out->capacity = (out->length + length) * 2;
        out->text = memcpy(g_malloc(out->capacity), smaller, out->length);
        onc_secret_free(smaller);
    }
    memcpy(out->text + out->length, text, length);
    out->length += length;
}

static void
put_string(Output *out, const char *text, gsize length)
{
    gsize done = 0;

    put(out, "\"", 1);
    for (gsize i = 0; i < length; i++) {
        guchar c = text[i];
        char escape[8] = {'\\', c == '\n' ? 'n' : text[i]};

        if (c >= ' ' && c != '"' && c != '\\')
            continue;
        if (c < ' ' && c != '\n')
            g_snprintf(escape, sizeof escape, "\\u%04x", c);
        put(out, text + done, i - done);
        put(out, escape, strlen(escape));
        done = i + 1;
    }
    put(out, text + done, length - done);
    put(out, "\"", 1);
}

static void put_value(Output *out, json_t *value);

static void
put_member(Output *out, const char *key, json_t *value)
{
    gboolean verbatim = *key == *ONC_JSON_VERBATIM;

    put_string(out, key + verbatim, strlen(key + verbatim));
    put(out, ":", 1);
    if (verbatim)
        put(out, json_string_value(value), json_string_length(value));
    else
        put_value(out, value);
}

static void
put_value(Output *out, json_t *value)
{
    gsize start = out->length;
    const char *key;
    json_t *member;
    char scalar[40];
    size_t i;

    switch (json_typeof(value)) {
    case JSON_OBJECT:
        put(out, "{", 1);
        json_object_foreach (value, key, member) {
            put(out, ",", out->length > start + 1);
            put_member(out, key, member);
        }
        put(out, "}", 1);
        break;
    case JSON_ARRAY:
        put(out, "[", 1);
        json_array_foreach (value, i, member) {
            put(out, ",", i > 0);
            put_value(out, member);
        }
        put(out, "]", 1);
        break;
    case JSON_STRING:
        put_string(out, json_string_value(value), json_string_length(value));
        break;
    default:
        put(out, scalar, json_dumpb(value, scalar, sizeof scalar, JSON_ENCODE_ANY));
    }
}

OncSecret *
onc_json_compact(const json_t *value)
{
    Output out = {g_malloc(256), 0, 256};

    put_value(&out, (json_t *) value);
    put(&out, "", 1);
    return out.text;
}
