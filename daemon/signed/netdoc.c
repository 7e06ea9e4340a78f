/* The grammar of netdoc. */
#include "signed/netdoc.h"

#include <glib/gi18n-lib.h>

#include "signed/encoding.h"

#define MAX_PARTS 200000
#define WRAP_COLUMN 64
#define BLANKS " \t"
#define BEGIN_MARK "-----BEGIN "
#define END_MARK "-----END "
#define DASHES "-----"

typedef struct {
    GBytes *text;
    char *lines; /* a copy of the text, with a NUL for each line feed passed */
    gsize size;
    gsize start; /* of the present line */
    gsize next;
    guint number;
    guint parts; /* items and objects */
} Reader;

static void
object_free(OncdNetdocObject *object)
{
    g_free(object->keyword);
    g_bytes_unref(object->data);
    g_free(object);
}

static void
item_free(OncdNetdocItem *item)
{
    g_free(item->keyword);
    g_free(item->arguments);
    g_clear_pointer(&item->objects, g_ptr_array_unref);
    g_free(item);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdNetdocItem, item_free)

void
oncd_netdoc_free(OncdNetdoc *document)
{
    g_bytes_unref(document->text);
    g_ptr_array_unref(document->items);
    g_free(document);
}

/* The length of the keyword that `text` starts with, or 0. */
static gsize
keyword_length(const char *text)
{
    gsize length = 0;

    while (g_ascii_isalnum(text[length]) || (length > 0 && text[length] == '-'))
        length++;
    return length;
}

static gboolean
is_object_keyword(const char *text)
{
    for (gsize length; (length = keyword_length(text)) > 0; text += length + 1) {
        if (text[length] != ' ')
            return text[length] == '\0';
    }
    return FALSE;
}

static gboolean
fail_at(guint line, const char *cause, GError **error)
{
    return onc_fail(error, ONC_ERROR_INVALID, _("line %u: %s"), line, cause);
}

static gboolean
check_text(const char *text, gsize size, GError **error)
{
    const char *end;
    guint line = 1;

    if (size == 0)
        return TRUE;
    if (size >= 3 && memcmp(text, "\xef\xbb\xbf", 3) == 0)
        return fail_at(line, _("a netdoc must not start with a byte order mark"), error);
    if (g_utf8_validate_len(text, size, &end) && text[size - 1] == '\n')
        return TRUE;
    for (const char *at = text; at < end; at++)
        line += *at == '\n';
    if (end == text + size)
        return fail_at(line, _("the last line has no line feed; the file may be cut short"), error);
    return fail_at(line, *end ? _("the text is not UTF-8") : _("the text holds a NUL"), error);
}

static const char *
next_line(Reader *reader)
{
    char *line = reader->lines + reader->next;
    gsize length;

    if (reader->next == reader->size)
        return NULL;
    length = (char *) memchr(line, '\n', reader->size - reader->next) - line;
    line[length] = '\0';
    reader->start = reader->next;
    reader->next += length + 1;
    reader->number++;
    return line;
}

static gboolean
count_part(Reader *reader, GError **error)
{
    if (++reader->parts <= MAX_PARTS)
        return TRUE;
    return onc_fail(error, ONC_ERROR_LIMIT,
                    _("the file has more than the limit of %d items and objects"), MAX_PARTS);
}

/* The keyword of a BEGIN or END line, or NULL. */
static char *
parse_delimiter(const char *line, const char *mark)
{
    g_autofree char *keyword = NULL;

    if (!g_str_has_prefix(line, mark) || !g_str_has_suffix(line + strlen(mark), DASHES))
        return NULL;
    keyword = g_strndup(line + strlen(mark), strlen(line) - strlen(mark) - strlen(DASHES));
    return is_object_keyword(keyword) ? g_steal_pointer(&keyword) : NULL;
}

static gboolean
read_object(Reader *reader, OncdNetdocItem *item, GError **error)
{
    g_autofree char *keyword = parse_delimiter(next_line(reader), BEGIN_MARK);
    g_autofree char *closing = NULL;
    g_autoptr(GString) encoded = g_string_new(NULL);
    guint first = reader->number;
    OncdNetdocObject object;
    const char *line;

    if (!keyword)
        return fail_at(first, _("the BEGIN line is malformed"), error);
    while ((line = next_line(reader)) && line[0] != '-') {
        if (line[strspn(line, G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "+/=")])
            return fail_at(reader->number, _("the object is not base64"), error);
        g_string_append(encoded, line);
    }
    closing = line ? parse_delimiter(line, END_MARK) : NULL;
    if (g_strcmp0(keyword, closing) != 0)
        return fail_at(first, _("the object has no END line with the same keyword"), error);
    if (!(object.data = oncd_base64_decode_any(encoded->str, encoded->len)))
        return fail_at(first, _("the object is not base64"), error);
    object.keyword = g_steal_pointer(&keyword);
    if (!item->objects)
        item->objects = g_ptr_array_new_with_free_func((GDestroyNotify) object_free);
    g_ptr_array_add(item->objects, g_memdup2(&object, sizeof object));
    return count_part(reader, error);
}

static gboolean
read_keyword_line(const char *line, OncdNetdocItem *item, GError **error)
{
    gsize length;

    if (g_str_has_prefix(line, "opt ") || g_str_has_prefix(line, "opt\t"))
        line += 3 + strspn(line + 3, BLANKS);
    length = keyword_length(line);
    if (line[length] == '\r')
        return fail_at(item->line, _("a netdoc must have Unix line endings"), error);
    if (length == 0 || (line[length] && !strchr(BLANKS, line[length])))
        return fail_at(item->line, _("the line does not start with a keyword"), error);
    item->keyword = g_strndup(line, length);
    item->arguments = g_strdup(line[length] ? line + length + 1 : "");
    if (g_str_equal(item->keyword, "opt"))
        return fail_at(item->line, _("\"opt\" cannot be a keyword"), error);
    return TRUE;
}

static OncdNetdocItem *
read_item(Reader *reader, const char *line, GError **error)
{
    g_autoptr(OncdNetdocItem) item = g_new0(OncdNetdocItem, 1);

    item->line = reader->number;
    item->start = reader->start;
    item->end = reader->next;
    if (!count_part(reader, error) || !read_keyword_line(line, item, error))
        return NULL;
    while (reader->lines[reader->next] == '-') {
        if (!read_object(reader, item, error))
            return NULL;
    }
    return g_steal_pointer(&item);
}

static OncdNetdoc *
add_document(GPtrArray *documents, GBytes *text)
{
    OncdNetdoc *document = g_new(OncdNetdoc, 1);

    document->text = g_bytes_ref(text);
    document->items = g_ptr_array_new_with_free_func((GDestroyNotify) item_free);
    g_ptr_array_add(documents, document);
    return document;
}

static gboolean
read_documents(Reader *reader, gboolean is_archive, GPtrArray *documents, GError **error)
{
    OncdNetdoc *document = NULL;
    const char *initial = NULL;

    for (const char *line; (line = next_line(reader));) {
        OncdNetdocItem *item;

        if (!line[0])
            continue;
        if (is_archive && line[0] == '@') {
            document = NULL;
            continue;
        }
        if (!(item = read_item(reader, line, error)))
            return FALSE;
        if (!document || (is_archive && g_str_equal(item->keyword, initial))) {
            document = add_document(documents, reader->text);
            initial = item->keyword;
        }
        g_ptr_array_add(document->items, item);
    }
    return documents->len > 0 || onc_fail(error, ONC_ERROR_INVALID, _("the document is empty"));
}

static GPtrArray *
parse(GBytes *text, gboolean is_archive, GError **error)
{
    g_autoptr(GPtrArray) documents =
        g_ptr_array_new_with_free_func((GDestroyNotify) oncd_netdoc_free);
    g_autofree char *lines = NULL;
    Reader reader = {.text = text};
    const char *data = g_bytes_get_data(text, &reader.size);

    if (!check_text(data, reader.size, error))
        return NULL;
    reader.lines = lines = g_strndup(data ? data : "", reader.size);
    if (!read_documents(&reader, is_archive, documents, error))
        return NULL;
    return g_steal_pointer(&documents);
}

OncdNetdoc *
oncd_netdoc_parse(GBytes *text, GError **error)
{
    g_autoptr(GPtrArray) documents = parse(text, FALSE, error);

    return documents ? g_ptr_array_steal_index(documents, 0) : NULL;
}

GPtrArray *
oncd_netdoc_parse_archive(GBytes *text, GError **error)
{
    return parse(text, TRUE, error);
}

const OncdNetdocItem *
oncd_netdoc_find(const OncdNetdoc *document, const char *keyword)
{
    ONC_FOREACH (OncdNetdocItem, item, document->items) {
        if (g_str_equal(item->keyword, keyword))
            return item;
    }
    return NULL;
}

const char *
oncd_netdoc_rest(const OncdNetdocItem *item, guint index)
{
    const char *at = item->arguments;

    for (guint i = 0; i < index; i++) {
        at += strspn(at, BLANKS);
        at += strcspn(at, BLANKS);
        if (!*at++)
            return NULL;
    }
    return at;
}

char *
oncd_netdoc_argument(const OncdNetdocItem *item, guint index)
{
    const char *at = oncd_netdoc_rest(item, index);

    if (!at)
        return NULL;
    at += strspn(at, BLANKS);
    return *at ? g_strndup(at, strcspn(at, BLANKS)) : NULL;
}

GBytes *
oncd_netdoc_object(const OncdNetdocItem *item)
{
    return item && item->objects ? ((OncdNetdocObject *) item->objects->pdata[0])->data : NULL;
}

gboolean
oncd_netdoc_fail(const OncdNetdocItem *item, GError **error, const char *format, ...)
{
    g_autofree char *cause = NULL;
    va_list args;

    va_start(args, format);
    cause = g_strdup_vprintf(format, args);
    va_end(args);
    return onc_fail(error, ONC_ERROR_INVALID, _("line %u: %s: %s"), item->line, item->keyword,
                    cause);
}

static gboolean
check_item(const OncdNetdocItem *item, const OncdNetdocRule *rule, GError **error)
{
    g_autofree char *last =
        rule->arguments > 0 ? oncd_netdoc_argument(item, rule->arguments - 1) : NULL;
    g_autofree char *extra = oncd_netdoc_argument(item, rule->arguments);
    const OncdNetdocObject *object = item->objects ? item->objects->pdata[0] : NULL;

    if (rule->arguments > 0 && !last)
        return oncd_netdoc_fail(item, error, _("an argument is missing"));
    if (rule->no_extra_arguments && extra)
        return oncd_netdoc_fail(item, error, _("there are too many arguments"));
    if (!rule->object)
        return !object || oncd_netdoc_fail(item, error, _("this item takes no object"));
    if (!object || item->objects->len > 1 || !g_str_equal(object->keyword, rule->object))
        return oncd_netdoc_fail(item, error, _("this item takes one %s object"), rule->object);
    return TRUE;
}

static gboolean
check_rule(const GPtrArray *items, const OncdNetdocRule *rule, GError **error)
{
    OncdNetdocMultiplicity kind = rule->multiplicity;
    gboolean may_repeat = kind == ONCD_NETDOC_ANY_NUMBER || kind == ONCD_NETDOC_ONCE_OR_MORE;
    gboolean may_lack = kind == ONCD_NETDOC_ANY_NUMBER || kind == ONCD_NETDOC_AT_MOST_ONCE;
    guint count = 0;

    for (guint i = 0; i < items->len; i++) {
        const OncdNetdocItem *item = items->pdata[i];

        if (!g_str_equal(item->keyword, rule->keyword))
            continue;
        if (++count > 1 && !may_repeat)
            return oncd_netdoc_fail(item, error, _("this item may occur only once"));
        if (kind == ONCD_NETDOC_AT_START && i != 0)
            return oncd_netdoc_fail(item, error, _("this must be the first item"));
        if (kind == ONCD_NETDOC_AT_END && i != items->len - 1)
            return oncd_netdoc_fail(item, error, _("this must be the last item"));
        if (!check_item(item, rule, error))
            return FALSE;
    }
    if (count == 0 && !may_lack)
        return onc_fail(error, ONC_ERROR_INVALID, _("the item \"%s\" is missing"), rule->keyword);
    return TRUE;
}

gboolean
oncd_netdoc_check(const OncdNetdoc *document, const OncdNetdocRule *rules, GError **error)
{
    for (const OncdNetdocRule *rule = rules; rule->keyword; rule++) {
        if (!check_rule(document->items, rule, error))
            return FALSE;
    }
    return TRUE;
}

static gboolean
fail_keyword(const char *keyword, GError **error)
{
    return onc_fail(error, ONC_ERROR_INVALID, _("\"%s\" cannot be a keyword"), keyword);
}

gboolean
oncd_netdoc_write_item(GString *text, const char *keyword, const char *arguments, GError **error)
{
    if (!keyword[0] || keyword[keyword_length(keyword)] || g_str_equal(keyword, "opt"))
        return fail_keyword(keyword, error);
    if (arguments && (strchr(arguments, '\n') || !g_utf8_validate(arguments, -1, NULL)))
        return onc_fail(error, ONC_ERROR_INVALID, _("\"%s\" is not one line of UTF-8"), arguments);
    g_string_append(text, keyword);
    if (arguments && arguments[0])
        g_string_append_printf(text, " %s", arguments);
    g_string_append_c(text, '\n');
    return TRUE;
}

gboolean
oncd_netdoc_write_object(GString *text, const char *keyword, GBytes *data, GError **error)
{
    g_autofree char *encoded = oncd_base64_encode(data);
    gsize length = strlen(encoded);

    if (!is_object_keyword(keyword))
        return fail_keyword(keyword, error);
    g_string_append_printf(text, BEGIN_MARK "%s" DASHES "\n", keyword);
    for (gsize at = 0; at < length; at += WRAP_COLUMN) {
        g_string_append_len(text, encoded + at, (gssize) MIN(WRAP_COLUMN, length - at));
        g_string_append_c(text, '\n');
    }
    g_string_append_printf(text, END_MARK "%s" DASHES "\n", keyword);
    return TRUE;
}
