#include "convert/profiles/source.h"

#include <glib/gi18n-lib.h>

#include "base/text.h"

Source *
source_new(Source *parent, SourceKind kind, const char *name, guint line)
{
    Source *node = g_new(Source, 1);

    *node = (Source){.kind = kind, .name = g_strdup(name), .line = line, .parent = parent};
    if (parent) {
        if (!parent->children)
            parent->children = g_ptr_array_new_with_free_func((GDestroyNotify) source_free);
        node->index = parent->children->len;
        g_ptr_array_add(parent->children, node);
    }
    return node;
}

void
source_free(Source *node)
{
    if (node->text)
        onc_secret_free(g_string_free(node->text, FALSE));
    g_clear_pointer(&node->data, g_bytes_unref);
    g_clear_pointer(&node->children, g_ptr_array_unref);
    g_free(node->name);
    g_free(node->label);
    g_free(node);
}

gboolean
source_tally(Converter *self, SourceTally *tally, guint depth, guint64 members, guint line)
{
    if (depth > ONC_MAX_DEPTH)
        converter_note(self, ONC_SEVERITY_ERROR, "limit", line,
                       _("the file is nested deeper than the limit of %d levels"), ONC_MAX_DEPTH);
    else if (++tally->values > ONC_MAX_VALUES || tally->containers > ONC_MAX_CONTAINERS)
        converter_note(self, ONC_SEVERITY_ERROR, "limit", line,
                       _("the file is over the limit of %d values, or of %d that hold others"),
                       ONC_MAX_VALUES, ONC_MAX_CONTAINERS);
    else if (members > ONC_MAX_MEMBERS)
        converter_note(self, ONC_SEVERITY_ERROR, "limit", line,
                       _("one value holds more than the limit of %d others"), ONC_MAX_MEMBERS);
    else
        return TRUE;
    return FALSE;
}

gboolean
source_is(const Source *node, const char *name)
{
    return node && node->name && g_ascii_strcasecmp(node->name, name) == 0;
}

guint
source_line(const Source *node)
{
    return node ? node->line : 0;
}

guint
source_count(const Source *node)
{
    return node && node->children ? node->children->len : 0;
}

const char *
source_label(Source *node)
{
    if (!node || (!node->parent && !node->name))
        return "";
    if (node->label)
        return node->label;
    if (!node->name)
        node->label = g_strdup_printf("%s[%u]", source_label(node->parent), node->index);
    else if (node->line == 0 || *node->name == '@')
        node->label = onc_path_join(source_label(node->parent), node->name);
    return node->label ?: node->name;
}

static const char *
text_of(const Source *node)
{
    return node->text ? node->text->str : "";
}

Source *
source_peek(const Source *node, const char *name)
{
    for (guint i = source_count(node); i > 0; i--) {
        if (source_is(node->children->pdata[i - 1], name))
            return node->children->pdata[i - 1];
    }
    return NULL;
}

static Source *
open_node(Source *node)
{
    node->state = MAX(node->state, SOURCE_OPENED);
    return node;
}

Source *
source_get(Source *node, const char *name)
{
    Source *last = source_peek(node, name);

    if (!last)
        return NULL;
    /* An earlier one that says the same makes no difference. */
    ONC_FOREACH (Source, child, node->children) {
        if (child->kind == SOURCE_TEXT && last->kind == SOURCE_TEXT && source_is(child, name) &&
            g_str_equal(text_of(child), text_of(last)))
            open_node(child);
    }
    return open_node(last);
}

static void
complain_of_kind(Converter *self, Source *node, SourceKind kind)
{
    static const char *const tags[] = {[SOURCE_DICT] = "dict",
                                       [SOURCE_ARRAY] = "array",
                                       [SOURCE_TEXT] = "string",
                                       [SOURCE_DATA] = "data"};

    converter_broken(self, node->line, _("%s must be of the type <%s>"), source_label(node),
                     tags[kind]);
    source_finish(node);
}

Source *
source_get_kind(Converter *self, Source *node, const char *name, SourceKind kind)
{
    Source *child = source_get(node, name);

    if (!child || child->kind == kind)
        return child;
    complain_of_kind(self, child, kind);
    return NULL;
}

GPtrArray *
source_get_all(Source *node, const char *name)
{
    GPtrArray *all = g_ptr_array_new();
    Source *last = source_peek(node, name);

    if (!last)
        return all;
    if (last->kind == SOURCE_ARRAY) {
        ONC_FOREACH (Source, item, open_node(last)->children)
            g_ptr_array_add(all, open_node(item));
        open_node(last);
        return all;
    }
    ONC_FOREACH (Source, child, node->children) {
        if (last->kind == SOURCE_ELEMENT ? source_is(child, name) : child == last)
            g_ptr_array_add(all, open_node(child));
    }
    return all;
}

const char *
source_text(Converter *self, Source *node)
{
    if (!node)
        return NULL;
    if (node->kind != SOURCE_TEXT && node->kind != SOURCE_ELEMENT) {
        complain_of_kind(self, node, SOURCE_TEXT);
        return NULL;
    }
    return *text_of(node) ? text_of(node) : NULL;
}

const char *
source_word(Converter *self, Source *node)
{
    if (node && node->text)
        g_string_truncate(node->text, strlen(g_strstrip(node->text->str)));
    return source_text(self, node);
}

static int
read_flag(const char *word)
{
    static const char *const words[] = {"0", "1", "false", "true", "no", "yes"};

    for (gsize i = 0; i < G_N_ELEMENTS(words); i++) {
        if (g_ascii_strcasecmp(word, words[i]) == 0)
            return i % 2;
    }
    return -1;
}

gboolean
source_flag(Converter *self, Source *node, gboolean fallback)
{
    const char *word = source_word(self, node);
    int flag = word ? read_flag(word) : fallback;

    if (flag < 0)
        converter_broken(self, node->line, _("%s must be true or false"), source_label(node));
    return flag < 0 ? fallback : flag;
}

gint64
source_number(Converter *self, Source *node, gint64 fallback)
{
    const char *word = source_word(self, node);
    gint64 number = fallback;

    if (word && !g_ascii_string_to_signed(word, 10, G_MININT32, G_MAXINT32, &number, NULL)) {
        converter_broken(self, node->line, _("%s must be a whole number"), source_label(node));
        return fallback;
    }
    return number;
}

GBytes *
source_bytes(Converter *self, Source *node)
{
    const char *text;

    if (!node || node->data)
        return node ? node->data : NULL;
    if (node->kind == SOURCE_DICT || node->kind == SOURCE_ARRAY) {
        complain_of_kind(self, node, SOURCE_DATA);
        return NULL;
    }
    text = text_of(node);
    node->data = strstr(text, "-----BEGIN ") ? onc_secret_bytes_take(g_strdup(text), strlen(text))
                                             : onc_base64_decode(text);
    if (!node->data && strpbrk(text, "$%{"))
        converter_broken(self, node->line,
                         _("%s is not base64; if it is a placeholder of a device management "
                           "server, put the real value in its place"),
                         source_label(node));
    else if (!node->data)
        converter_broken(self, node->line, _("%s is not base64; it may be cut short or damaged"),
                         source_label(node));
    return node->data;
}

void
source_finish(Source *node)
{
    if (node)
        node->state = SOURCE_DONE;
}

void
source_drop(Converter *self, Source *node, const char *why)
{
    if (node)
        converter_drop(self, node->line, source_label(node), why);
    source_finish(node);
}

void
source_remark(Converter *self, Source *node, const char *why)
{
    if (node)
        converter_mention(self, node->line, source_label(node),
                          why ?: _("it makes little difference here"));
    source_finish(node);
}

void
source_lose_check(Converter *self, Source *node, const char *why)
{
    converter_lose_check(self, source_line(node), source_label(node), why);
    source_finish(node);
}

static gboolean
is_usual(const Source *node, const char *usual)
{
    const char *text = text_of(node);

    if (!usual)
        return TRUE;
    if (node->data)
        return g_bytes_get_size(node->data) == 0;
    return source_count(node) == 0 &&
           (!text[strspn(text, " \t\r\n")] || g_ascii_strcasecmp(text, usual) == 0 ||
            (read_flag(text) >= 0 && read_flag(text) == read_flag(usual)));
}

void
source_pass_over(Converter *self, Source *node, const SourceExtra *extras)
{
    if (!node)
        return;
    ONC_FOREACH (Source, child, node->children) {
        for (const SourceExtra *extra = extras; extra->name; extra++) {
            if (child->state != SOURCE_UNSEEN || !source_is(child, extra->name))
                continue;
            if (is_usual(child, extra->usual))
                source_finish(child);
            else if (extra->is_minor)
                source_remark(self, child, NULL);
            else
                source_drop(self, child, NULL);
        }
    }
}

void
source_drop_rest(Converter *self, Source *node)
{
    if (!node || node->state == SOURCE_DONE)
        return;
    if (node->state == SOURCE_UNSEEN) {
        source_drop(self, node, _("it is unknown, given twice, or has no use in this place"));
        return;
    }
    ONC_FOREACH (Source, child, node->children)
        source_drop_rest(self, child);
    source_finish(node);
}

Source *
source_find_unseen_check(Source *node)
{
    static const char *const signs[] = {"anchor",   "remoteid",   "servercert",
                                        "serverid", "serverside", "trusted"};

    if (!node || node->state == SOURCE_DONE || is_usual(node, ""))
        return NULL;
    if (node->state == SOURCE_UNSEEN) {
        g_autofree char *name = g_ascii_strdown(node->name ?: "", -1);

        for (gsize i = 0; i < G_N_ELEMENTS(signs); i++) {
            if (strstr(name, signs[i]))
                return node;
        }
        return source_is(node, "CA") || source_is(node->parent, "ServerSideCredential") ? node
                                                                                        : NULL;
    }
    ONC_FOREACH (Source, child, node->children) {
        Source *found = source_find_unseen_check(child);

        if (found)
            return found;
    }
    return NULL;
}
