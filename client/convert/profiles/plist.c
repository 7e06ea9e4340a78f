/* Property lists to a tree. libplist reads the binary form only: from XML it gives no lines, and
 * it takes broken base64 without a word. */
#include "convert/profiles/source.h"

#include <glib/gi18n-lib.h>
#include <plist/plist.h>

#include "base/text.h"

#define MAGIC "bplist00"
#define TRAILER_SIZE 32

static gboolean
is_blank(const GString *text)
{
    return !text || text->str[strspn(text->str, " \t\r\n")] == '\0';
}

static gboolean read_value(Converter *self, Source *element, Source *node);

static gboolean
read_members(Converter *self, Source *element, Source *node)
{
    Source *key = NULL;

    if (!is_blank(element->text)) {
        converter_broken(self, element->line, _("<%s> holds text outside its values"),
                         element->name);
        return FALSE;
    }
    ONC_FOREACH (Source, child, element->children) {
        if (*child->name == '@')
            continue;
        if (node->kind == SOURCE_DICT && source_is(child, "key") == (key != NULL)) {
            converter_broken(self, (key ?: child)->line,
                             _("in a <dict>, each <key> must be followed by one value"));
            return FALSE;
        }
        if (node->kind == SOURCE_DICT && !key) {
            key = child;
            continue;
        }

        const char *name = key ? source_word(self, key) ?: "" : NULL;
        if (!read_value(self, child, source_new(node, SOURCE_TEXT, name, (key ?: child)->line)))
            return FALSE;
        key = NULL;
    }
    if (key)
        converter_broken(self, key->line,
                         _("in a <dict>, each <key> must be followed by one value"));
    return !key;
}

static gboolean
read_value(Converter *self, Source *element, Source *node)
{
    static const struct {
        const char *tag;
        SourceKind kind;
        const char *text;
    } types[] = {
        {"dict", SOURCE_DICT, NULL},   {"array", SOURCE_ARRAY, NULL},  {"data", SOURCE_DATA, NULL},
        {"string", SOURCE_TEXT, NULL}, {"integer", SOURCE_TEXT, NULL}, {"real", SOURCE_TEXT, NULL},
        {"date", SOURCE_TEXT, NULL},   {"true", SOURCE_TEXT, "1"},     {"false", SOURCE_TEXT, "0"},
    };
    gsize i = 0;

    while (i < G_N_ELEMENTS(types) && !source_is(element, types[i].tag))
        i++;
    if (i == G_N_ELEMENTS(types)) {
        converter_broken(self, element->line, _("<%s> is no value of a property list"),
                         element->name);
        return FALSE;
    }
    node->kind = types[i].kind;
    if (node->kind == SOURCE_DICT || node->kind == SOURCE_ARRAY)
        return read_members(self, element, node);
    ONC_FOREACH (Source, child, element->children) {
        if (*child->name != '@') {
            converter_broken(self, child->line, _("<%s> must hold text only"), element->name);
            return FALSE;
        }
    }
    node->text = types[i].text ? g_string_new(types[i].text) : g_steal_pointer(&element->text);
    return node->kind != SOURCE_DATA || source_bytes(self, node);
}

static Source *
parse_xml(Converter *self, GBytes *bytes)
{
    g_autoptr(OncSecret) text = converter_decode(self, bytes);
    g_autoptr(Source) document = text ? source_parse_xml(self, text) : NULL;
    g_autoptr(Source) root = NULL;
    Source *top = NULL;
    guint count = 0;

    if (!document)
        return NULL;
    ONC_FOREACH (Source, child, document->children) {
        if (*child->name != '@' && count++ == 0)
            top = child;
    }
    if (!source_is(document, "plist") || count != 1) {
        converter_broken(self, document->line, _("the root must be <plist>, with one value in it"));
        return NULL;
    }
    root = source_new(NULL, SOURCE_TEXT, NULL, top->line);
    return read_value(self, top, root) ? g_steal_pointer(&root) : NULL;
}

/* libplist copies an object for each reference to it, so that a small file can fill the memory.
 * The objects are therefore measured first, as often as they are referred to. */
typedef struct {
    Converter *converter;
    const guint8 *data;
    guint64 end; /* where the trailer begins */
    guint offset_size;
    guint reference_size;
    guint64 table;
    guint64 n_objects;
    guint64 expanded;
    SourceTally tally;
} Binary;

static guint64
big_endian(const guint8 *data, guint size)
{
    guint64 value = 0;

    while (size-- > 0)
        value = value << 8 | *data++;
    return value;
}

static gboolean
fail_damaged(Converter *self)
{
    converter_broken(self, 0, _("the binary property list is damaged or cut short"));
    return FALSE;
}

/* The count of the object whose marker is before `at`. A large one follows as an integer. */
static gboolean
read_count(const Binary *binary, guint64 *at, guint64 *count)
{
    guint size;

    *count = binary->data[*at - 1] & 0x0f;
    if (*count < 0x0f)
        return TRUE;
    if (*at >= binary->end || (binary->data[*at] & 0xfc) != 0x10)
        return FALSE;
    size = 1u << (binary->data[*at] & 3);
    *count = big_endian(binary->data + *at + 1, size); /* at worst from the trailer */
    *at += 1 + size;
    return *at <= binary->end && *count <= binary->end - *at;
}

/* libplist cuts a text short at a NUL, or aborts. */
static gboolean
is_whole_text(const Binary *binary, guint64 at, guint64 count, guint width)
{
    if (at + count * width > binary->end)
        return FALSE;
    for (guint64 i = 0; i < count; i++) {
        if (big_endian(binary->data + at + i * width, width) == 0)
            return FALSE;
    }
    return TRUE;
}

static gboolean
measure(Binary *binary, guint64 object, guint depth)
{
    enum {
        DATA = 4,
        ASCII = 5,
        UTF16 = 6,
        ARRAY = 10,
        DICT = 13
    };
    Converter *self = binary->converter;
    guint64 at, count = 0;
    guint type;

    if (object >= binary->n_objects)
        return fail_damaged(self);
    at = big_endian(binary->data + binary->table + object * binary->offset_size,
                    binary->offset_size);
    if (at >= binary->end)
        return fail_damaged(self);
    type = binary->data[at++] >> 4;

    gboolean is_container = type >= ARRAY && type <= DICT;
    if ((is_container || (type >= DATA && type <= UTF16)) && !read_count(binary, &at, &count))
        return fail_damaged(self);
    binary->tally.containers += is_container;
    if (!source_tally(self, &binary->tally, depth, is_container ? count : 0, 0))
        return FALSE;
    if (!is_container && (binary->expanded += count) > ONC_MAX_FILE_SIZE) {
        converter_note(self, ONC_SEVERITY_ERROR, "limit", 0,
                       _("with its repeated values written out, the file is larger than the limit "
                         "of 16 MiB"));
        return FALSE;
    }
    if ((type == ASCII || type == UTF16) &&
        !is_whole_text(binary, at, count, type == UTF16 ? 2 : 1))
        return fail_damaged(self);
    for (guint64 i = 0; is_container && i < count * (type == DICT ? 2 : 1); i++) {
        if (at + binary->reference_size > binary->end)
            return fail_damaged(self);
        if (!measure(binary, big_endian(binary->data + at, binary->reference_size), depth + 1))
            return FALSE;
        at += binary->reference_size;
    }
    return TRUE;
}

static gboolean
measure_all(Converter *self, const guint8 *data, gsize size)
{
    if (size < strlen(MAGIC) + TRAILER_SIZE)
        return fail_damaged(self);

    const guint8 *trailer = data + size - TRAILER_SIZE;
    Binary binary = {
        .converter = self,
        .data = data,
        .end = size - TRAILER_SIZE,
        .offset_size = trailer[6],
        .reference_size = trailer[7],
        .n_objects = big_endian(trailer + 8, 8),
        .table = big_endian(trailer + 24, 8),
    };
    if (binary.offset_size - 1 >= 8 || binary.reference_size - 1 >= 8 ||
        binary.table > binary.end ||
        binary.n_objects > (binary.end - binary.table) / binary.offset_size)
        return fail_damaged(self);
    return measure(&binary, big_endian(trailer + 16, 8), 1);
}

static gboolean copy_value(plist_t value, Source *node);

static gboolean
copy_members(plist_t value, Source *node)
{
    g_autofree void *iterator = NULL;

    if (node->kind == SOURCE_DICT)
        plist_dict_new_iter(value, &iterator);
    else
        plist_array_new_iter(value, &iterator);
    for (;;) {
        g_autofree char *key = NULL;
        plist_t item = NULL;

        if (node->kind == SOURCE_DICT)
            plist_dict_next_item(value, iterator, &key, &item);
        else
            plist_array_next_item(value, iterator, &item);
        if (!item)
            return TRUE;
        if ((key && !g_utf8_validate(key, -1, NULL)) ||
            !copy_value(item, source_new(node, SOURCE_TEXT, key, 0)))
            return FALSE;
    }
}

static gboolean
copy_value(plist_t value, Source *node)
{
    uint64_t number = 0;
    uint8_t flag = 0;
    const char *start;

    switch (plist_get_node_type(value)) {
    case PLIST_DICT:
        node->kind = SOURCE_DICT;
        return copy_members(value, node);
    case PLIST_ARRAY:
        node->kind = SOURCE_ARRAY;
        return copy_members(value, node);
    case PLIST_DATA:
        start = (const char *) plist_get_data_ptr(value, &number);
        node->kind = SOURCE_DATA;
        node->data = onc_secret_bytes_take(g_memdup2(start, number), number);
        return TRUE;
    case PLIST_STRING:
        start = plist_get_string_ptr(value, &number);
        node->text = g_string_new(start);
        return node->text->len == number && g_utf8_validate(node->text->str, -1, NULL);
    case PLIST_BOOLEAN:
        plist_get_bool_val(value, &flag);
        node->text = g_string_new(flag ? "1" : "0");
        return TRUE;
    case PLIST_UINT:
        plist_get_uint_val(value, &number);
        node->text = g_string_new(NULL);
        g_string_printf(node->text, "%" G_GINT64_FORMAT, (gint64) number);
        return TRUE;
    case PLIST_REAL:
    case PLIST_DATE:
        /* No key that is applied has these types, so it only matters that there is a value. */
        node->text = g_string_new("?");
        return TRUE;
    default:
        return FALSE;
    }
}

static Source *
parse_binary(Converter *self, const guint8 *data, gsize size)
{
    g_autoptr(Source) root = source_new(NULL, SOURCE_TEXT, NULL, 0);
    plist_t value = NULL;
    gboolean is_read;

    if (!measure_all(self, data, size))
        return NULL;
    plist_from_bin((const char *) data, size, &value);
    is_read = value && copy_value(value, root);
    g_clear_pointer(&value, plist_free);
    return is_read || fail_damaged(self) ? g_steal_pointer(&root) : NULL;
}

Source *
source_parse_plist(Converter *self, GBytes *bytes)
{
    gsize size;
    const guint8 *data = g_bytes_get_data(bytes, &size);
    Source *root = size >= strlen(MAGIC) && memcmp(data, MAGIC, strlen(MAGIC)) == 0
                       ? parse_binary(self, data, size)
                       : parse_xml(self, bytes);

    if (root)
        root->state = SOURCE_OPENED;
    return root;
}
