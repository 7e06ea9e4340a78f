/* The syntax of OpenVPN's files: words, quotes, comments and inline blocks. */
#include <glib/gi18n-lib.h>

#include "convert/ovpn.h"

static void
option_free(gpointer data)
{
    OvpnOption *option = data;

    g_clear_pointer(&option->content, g_bytes_unref);
    g_free(option);
}

static char *
lower(char *text)
{
    for (char *at = text; *at; at++)
        *at = g_ascii_tolower(*at);
    return text;
}

static OvpnOption *
add_option(Ovpn *self, char *name, guint block)
{
    OvpnOption *option = g_new0(OvpnOption, 1);
    GPtrArray *same;

    option->name = lower(g_str_has_prefix(name, "--") ? name + 2 : name);
    option->line = self->lines.number;
    option->block = block;
    g_ptr_array_add(self->options, option);
    if (!(same = g_hash_table_lookup(self->by_name, option->name)))
        g_hash_table_insert(self->by_name, (gpointer) option->name, same = g_ptr_array_new());
    g_ptr_array_add(same, option);
    return option;
}

/* Unquotes the word at `*rest` in place, and moves on. NULL if its quote is not closed. */
static char *
read_word(char **rest)
{
    char *word = *rest, *in = word, *out = word;
    char quote = *in == '"' || *in == '\'' ? *in++ : '\0';

    for (; *in && (quote ? *in != quote : !g_ascii_isspace(*in)); in++) {
        if (*in == '\\' && quote != '\'' && (in[1] == '\\' || in[1] == '"' || in[1] == ' '))
            in++;
        *out++ = *in;
    }
    if (quote && !*in)
        return NULL;
    *rest = *in ? in + 1 : in;
    *out = '\0';
    return word;
}

/* Which word names the option. "setenv" hides one from the versions that do not know it. */
static guint
find_name(char **words, guint count)
{
    static const char *const options[] = {"push_peer_info", "remote_random_hostname",
                                          "server_poll_timeout", NULL};
    g_autofree char *name = count > 1 ? g_ascii_strdown(words[1], -1) : NULL;

    if (!name || g_ascii_strcasecmp(words[0], "setenv") != 0)
        return 0;
    if (!g_strv_contains(options, name))
        return count > 2 && g_ascii_strcasecmp(words[1], "opt") == 0 ? 2 : 0;
    g_strdelimit(words[1], "_", '-');
    return 1;
}

static void
read_option(Ovpn *self, char *line, guint block)
{
    char *words[OVPN_MAX_ARGUMENTS + 1];
    guint count = 0, first;
    OvpnOption *option;

    if (*line != '#' && *line != ';' && !convert_check_size(&self->lines, self->converter, line))
        return;
    while (*(line += strspn(line, " \t\v\f")) && *line != '#' && *line != ';') {
        if (count == G_N_ELEMENTS(words)) {
            converter_broken(self->converter, self->lines.number,
                             _("an option has at most %d arguments"), OVPN_MAX_ARGUMENTS);
            return;
        }
        if (!(words[count] = read_word(&line))) {
            converter_broken(self->converter, self->lines.number,
                             _("a quotation mark is not closed on this line"));
            return;
        }
        if (!convert_check_encoding(self->converter, words[count++], self->lines.number))
            return;
    }
    if (count == 0)
        return;

    first = find_name(words, count);
    option = add_option(self, words[first], block);
    for (guint i = first + 1; i < count; i++)
        option->arguments[i - first - 1] = words[i];
}

/* The name within "<name>", which may be followed by a comment; or NULL. */
static char *
read_tag(char *line)
{
    char *end = strchr(line, '>');
    const char *after = end ? end + 1 + strspn(end + 1, " \t") : NULL;

    if (*line != '<' || !after || (*after && *after != '#' && *after != ';'))
        return NULL;
    *end = '\0';
    return lower(line + 1);
}

static void
read_content(Ovpn *self, char *name, guint block)
{
    OvpnOption *option = add_option(self, name, block);
    g_autofree char *closing = g_strconcat("</", name, ">", NULL);
    char *start = self->lines.rest, *out = start;

    /* The lines are moved together in place, so that no other copy of a key is made. */
    for (char *line; (line = convert_lines_next(&self->lines, self->converter));) {
        gsize length = strlen(line);

        if (g_ascii_strncasecmp(line, closing, strlen(closing)) == 0) {
            option->content = g_bytes_new_static(start, out - start);
            return;
        }
        memmove(out, line, length + 1);
        out += length;
        if (out < self->lines.rest)
            *out++ = '\n';
    }
    if (!converter_has_failed(self->converter))
        converter_broken(self->converter, option->line,
                         _("this block has no closing tag, so the file may be cut short"));
}

void
ovpn_parse(Ovpn *self, Converter *converter, const char *text)
{
    guint blocks = 0, block = 0, opened = 0;

    self->converter = converter;
    self->options = g_ptr_array_new_with_free_func(option_free);
    self->by_name =
        g_hash_table_new_full(g_str_hash, g_str_equal, NULL, (GDestroyNotify) g_ptr_array_unref);
    convert_lines_init(&self->lines, text);
    for (char *line; (line = convert_lines_next(&self->lines, converter));) {
        char *tag = read_tag(line);

        if (*line == '<' && !tag) {
            converter_broken(converter, self->lines.number,
                             _("a tag such as <ca> must stand alone on its line"));
        } else if (!tag) {
            read_option(self, convert_plain_spaces(line), block);
        } else if (!block && g_str_equal(tag, "connection")) {
            block = ++blocks;
            opened = self->lines.number;
        } else if (block && g_str_equal(tag, "/connection")) {
            block = 0;
        } else if (*tag == '/') {
            converter_broken(converter, self->lines.number, _("this tag closes no block"));
        } else {
            read_content(self, tag, block);
        }
    }
    if (block && !converter_has_failed(converter))
        converter_broken(converter, opened,
                         _("this block has no closing tag, so the file may be cut short"));
}

void
ovpn_clear(Ovpn *self)
{
    g_clear_pointer(&self->by_name, g_hash_table_unref);
    g_clear_pointer(&self->options, g_ptr_array_unref);
    convert_lines_clear(&self->lines);
}

const GPtrArray *
ovpn_take_all(Ovpn *self, const char *name)
{
    const GPtrArray *options = g_hash_table_lookup(self->by_name, name);

    ONC_FOREACH (OvpnOption, option, options)
        option->used = TRUE;
    return options;
}

gboolean
ovpn_check_count(Ovpn *self, const OvpnOption *option, guint arguments)
{
    if (arguments == 0 || option->arguments[arguments - 1])
        return TRUE;
    converter_broken(self->converter, option->line, _("%s lacks an argument"), option->name);
    return FALSE;
}

const OvpnOption *
ovpn_take(Ovpn *self, const char *name, guint arguments)
{
    const GPtrArray *options = ovpn_take_all(self, name);
    const OvpnOption *last = options ? options->pdata[options->len - 1] : NULL;

    return last && ovpn_check_count(self, last, arguments) ? last : NULL;
}

gboolean
ovpn_argument_is(const OvpnOption *option, guint index, const char *word)
{
    return option && option->arguments[index] &&
           g_ascii_strcasecmp(option->arguments[index], word) == 0;
}
