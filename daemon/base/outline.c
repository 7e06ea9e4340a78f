#include "base/outline.h"

#include "base/text.h"

#define NO_NAME 0

typedef struct {
    guint line;
    guint column;
    guint name;  /* its hash */
    guint first; /* the index of the first value within it; the others follow that one */
    guint count;
} Value;

struct OncOutline {
    GArray *values;  /* those whose parents have ended */
    GArray *pending; /* the others; in the end, only the root */
    guint open[ONC_MAX_DEPTH + 1];
    guint depth;
    OncPlace place;
    gsize offset; /* of `place` in the text */
};

OncOutline *
onc_outline_new(void)
{
    OncOutline *self = g_new0(OncOutline, 1);

    self->values = g_array_new(FALSE, FALSE, sizeof(Value));
    self->pending = g_array_new(FALSE, FALSE, sizeof(Value));
    self->place = ONC_PLACE_START;
    return self;
}

void
onc_outline_free(OncOutline *self)
{
    g_array_unref(self->values);
    g_array_unref(self->pending);
    g_free(self);
}

/* A path has the specification's spelling, and a file may use any case. */
static guint
hash_name(const char *name, gsize length)
{
    guint hash = 5381;

    for (gsize i = 0; i < length; i++)
        hash = hash * 33 + (guchar) g_ascii_tolower(name[i]);
    return hash == NO_NAME ? 1 : hash;
}

void
onc_outline_begin(OncOutline *self, const char *text, const char *at, const char *name)
{
    Value value = {.name = name ? hash_name(name, strlen(name)) : NO_NAME};

    g_return_if_fail(self->depth < G_N_ELEMENTS(self->open));
    onc_place_advance(&self->place, text + self->offset, at);
    self->offset = at - text;
    value.line = self->place.line;
    value.column = self->place.column;
    self->open[self->depth++] = self->pending->len;
    g_array_append_val(self->pending, value);
}

void
onc_outline_end(OncOutline *self)
{
    guint index = self->open[--self->depth];
    Value *value = &g_array_index(self->pending, Value, index);

    value->first = self->values->len;
    value->count = self->pending->len - index - 1;
    g_array_append_vals(self->values, value + 1, value->count);
    g_array_set_size(self->pending, index + 1);
}

static const Value *
child_of(const OncOutline *self, const Value *parent, guint64 index)
{
    return index < parent->count ? &g_array_index(self->values, Value, parent->first + index)
                                 : NULL;
}

static const Value *
find_member(const OncOutline *self, const Value *object, const char *name, gsize length)
{
    guint hash = hash_name(name, length);
    const Value *member;

    for (guint i = 0; (member = child_of(self, object, i)); i++) {
        if (member->name == hash)
            return member;
    }
    return NULL;
}

/* A lone value is read as an array of one item. */
static const Value *
find_item(const OncOutline *self, const Value *array, guint64 index)
{
    const Value *item = child_of(self, array, index);

    return item && item->name == NO_NAME ? item : array;
}

void
onc_outline_enter(OncOutline *self, const char *name)
{
    Value *root = &g_array_index(self->pending, Value, 0);
    const Value *member = find_member(self, root, name, strlen(name));

    if (member)
        *root = *member;
}

static const Value *
follow(const OncOutline *self, const char *path)
{
    const Value *value = &g_array_index(self->pending, Value, 0);

    while (*path) {
        gsize length = 1 + strcspn(path + 1, ".[");
        const Value *member;

        if (*path == '[')
            value = find_item(self, value, g_ascii_strtoull(path + 1, NULL, 10));
        else if ((member = find_member(self, value, path, length)))
            value = member;
        else
            break;
        path += length + (path[length] == '.');
    }
    return value;
}

void
onc_outline_locate(const OncOutline *self, GPtrArray *findings)
{
    ONC_FOREACH (OncFinding, finding, findings) {
        const Value *value;

        if (!self || finding->line)
            continue;
        value = follow(self, finding->path);
        finding->line = value->line;
        finding->column = value->column;
    }
}
