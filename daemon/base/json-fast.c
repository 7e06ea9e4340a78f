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
        return json_incref(original);
    copy = json_array();
    json_array_foreach (original, i, member)
        json_array_append_new(copy, onc_json_copy(member));
    return copy;
}

/* Not a GString, which leaves unwiped copies behind as it grows. */
static void
put(OncJsonWriter *out, const char *text, gsize length)
{
    if (out->length + length >= out->capacity) {
        OncSecret *smaller = out->text;

        out->capacity = MAX((out->length + length) * 2, 256);
        out->text = g_malloc(out->capacity);
        if (smaller)
            memcpy(out->text, smaller, out->length);
        onc_secret_free(smaller);
    }
    memcpy(out->text + out->length, text, length);
    out->length += length;
}

static void
put_string(OncJsonWriter *out, const char *text, gsize length)
{
    gsize done = 0;

    put(out, "\"", 1);
    for (gsize i = 0; i < length; i++) {
        guchar c = text[i];

        if (c >= ' ' && c != '"' && c != '\\')
            continue;
        char escape[8] = {'\\', c == '\n' ? 'n' : text[i]};

        if (c < ' ' && c != '\n')
            g_snprintf(escape, sizeof escape, "\\u%04x", c);
        put(out, text + done, i - done);
        put(out, escape, strlen(escape));
        done = i + 1;
    }
    put(out, text + done, length - done);
    put(out, "\"", 1);
}

static void
put_key(OncJsonWriter *out, const char *key)
{
    if (out->length > 0 && !strchr("{[", out->text[out->length - 1]))
        put(out, ",", 1);
    if (!key)
        return;
    put_string(out, key, strlen(key));
    put(out, ":", 1);
}

void
onc_json_write_raw(OncJsonWriter *out, const char *key, const char *json)
{
    if (!json)
        return;
    put_key(out, key);
    put(out, json, strlen(json));
}

void
onc_json_write_end(OncJsonWriter *out, char bracket)
{
    put(out, &bracket, 1);
}

void
onc_json_write_string(OncJsonWriter *out, const char *key, const char *text)
{
    g_autofree char *valid = NULL;

    if (!text)
        return;
    if (!g_utf8_validate(text, -1, NULL))
        text = valid = g_utf8_make_valid(text, -1);
    put_key(out, key);
    put_string(out, text, strlen(text));
}

void
onc_json_write(OncJsonWriter *out, const char *key, const json_t *value)
{
    const char *name;
    json_t *member;
    char scalar[40];
    size_t i;

    if (!value)
        return;
    put_key(out, key);
    switch (json_typeof(value)) {
    case JSON_OBJECT:
        put(out, "{", 1);
        json_object_foreach ((json_t *) value, name, member)
            onc_json_write(out, name, member);
        put(out, "}", 1);
        break;
    case JSON_ARRAY:
        put(out, "[", 1);
        json_array_foreach (value, i, member)
            onc_json_write(out, NULL, member);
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
onc_json_writer_finish(OncJsonWriter *out)
{
    put(out, "", 1);
    return g_steal_pointer(&out->text);
}

OncSecret *
onc_json_compact(const json_t *value)
{
    OncJsonWriter out = {0};

    onc_json_write(&out, NULL, value);
    return onc_json_writer_finish(&out);
}
