/* JSON with comments, trailing commas and the other liberties that real files take. Jansson's own
 * parser allows none of them, has no bound on memory, and quotes the input in its errors. */
#include <errno.h>
#include <glib/gi18n-lib.h>
#include <math.h>

#include "base/text.h"

typedef struct {
    const char *text;
    const char *at;
    GPtrArray *findings;
    OncOutline *outline;
    gboolean allow_nul;
    guint depth;
    guint values;
    guint containers;
    const char *first_curly_quote;
    const char *broken_string; /* the start of the last string, if it spanned lines */
} Parser;

static json_t *parse_value(Parser *parser);
static json_t *fail(Parser *parser, const char *at, const char *code, const char *format, ...)
    G_GNUC_PRINTF(4, 5);

static json_t *
fail(Parser *parser, const char *at, const char *code, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    onc_text_locate(
        onc_findings_addv(parser->findings, ONC_SEVERITY_ERROR, code, NULL, NULL, format, args),
        parser->text, at);
    va_end(args);
    return NULL;
}

static json_t *
fail_syntax(Parser *parser, const char *message)
{
    if (!*parser->at || g_str_has_prefix(parser->at, "/*"))
        return fail(parser, parser->at, "truncated",
                    _("the file ends too early; it is half written, or something is not closed"));
    if (parser->broken_string)
        return fail(parser, parser->broken_string, "syntax",
                    _("this string runs past the end of its line; add its closing quote"));
    return fail(parser, parser->at, "syntax", "%s", message);
}

/* These come with text that was copied from a web page. */
static gboolean
is_invisible(gunichar c)
{
    return c == 0x00a0 || c == 0x200b || c == 0x202f || c == 0xfeff;
}

/* Stops at a comment that is never closed. */
static const char *
skip_space(const char *at)
{
    for (;;) {
        const char *end;

        if (g_ascii_isspace(*at))
            at++;
        else if (at[0] == '/' && at[1] == '/')
            at += strcspn(at, "\r\n");
        else if (at[0] == '/' && at[1] == '*' && (end = strstr(at + 2, "*/")))
            at = end + 2;
        else if ((*at & 0x80) && is_invisible(g_utf8_get_char(at)))
            at = g_utf8_next_char(at);
        else
            return at;
    }
}

static gboolean
take(Parser *parser, char c)
{
    parser->at = skip_space(parser->at);
    if (*parser->at != c)
        return FALSE;
    parser->at++;
    parser->broken_string = NULL;
    return TRUE;
}

static gboolean
is_quote(const char *at)
{
    gunichar c = g_utf8_get_char_validated(at, -1);

    return c == '"' || (c >= 0x201c && c <= 0x201f);
}

/* Between curly quotes, a quote is text unless the string can end there. */
static gboolean
closes_curly_string(const char *at)
{
    if (!is_quote(at))
        return FALSE;
    at = g_utf8_next_char(at);
    at += strspn(at, " \t");
    return strchr(",:]}\r\n", *at) || (at[0] == '/' && (at[1] == '/' || at[1] == '*'));
}

static gboolean
read_hex(const char *at, int digits, gunichar *c)
{
    *c = 0;
    for (int i = 0; i < digits; i++) {
        if (!g_ascii_isxdigit(at[i]))
            return FALSE;
        *c = *c << 4 | g_ascii_xdigit_value(at[i]);
    }
    return TRUE;
}

/* `at` is a backslash. Gives what follows the escape, or NULL if it is none. */
static const char *
read_escape(const char *at, gunichar *c)
{
    static const char letters[] = "\"\\/bfnrt";
    const char *letter = at[1] ? strchr(letters, at[1]) : NULL;
    gunichar low;

    if (letter) {
        *c = (guchar) "\"\\/\b\f\n\r\t"[letter - letters];
        return at + 2;
    }
    /* As in Chromium, \xNN is a character and not a byte. */
    if (at[1] == 'x')
        return read_hex(at + 2, 2, c) ? at + 4 : NULL;
    if (at[1] != 'u' || !read_hex(at + 2, 4, c))
        return NULL;
    if (g_unichar_validate(*c))
        return at + 6;
    if (*c >= 0xdc00 || at[6] != '\\' || at[7] != 'u' || !read_hex(at + 8, 4, &low) ||
        (low & 0xfc00) != 0xdc00)
        return NULL;
    *c = 0x10000 + ((*c & 0x3ff) << 10 | (low & 0x3ff));
    return at + 12;
}

static json_t *
unescape(Parser *parser, const char *at, const char *end, gboolean allow_nul)
{
    g_autoptr(OncSecret) text = g_malloc(end - at + 1);
    char *out = text;

    while (at < end) {
        const char *next = at + 1;
        gunichar c;

        if (*at == '\\') {
            if (!(next = read_escape(at, &c)))
                return fail(parser, at, "bad-escape",
                            _("this is not a valid escape; write a backslash as \\\\"));
            if (c == 0 && !allow_nul)
                return fail(parser, at, "bad-escape", _("a NUL is not allowed here; remove it"));
            out += g_unichar_to_utf8(c, out);
        } else if (*at == '\r' || *at == '\n') {
            /* The file's line ends must not change what it says. */
            next += at[0] == '\r' && at[1] == '\n';
            *out++ = '\n';
        } else if ((guchar) *at < ' ' && *at != '\t') {
            return fail(parser, at, "syntax",
                        _("there is a control character here; remove it or write it as \\u00NN"));
        } else {
            *out++ = *at;
        }
        at = next;
    }
    return json_stringn_nocheck(text, out - text);
}

static json_t *
parse_string(Parser *parser, gboolean allow_nul)
{
    const char *quote = parser->at;
    const char *start = g_utf8_next_char(quote);
    const char *end = start;
    gboolean curly = *quote != '"';
    gboolean plain = TRUE;

    if (curly && !parser->first_curly_quote)
        parser->first_curly_quote = quote;
    for (; curly ? !closes_curly_string(end) : *end != '"'; end++) {
        if (!*end)
            return fail(parser, quote, "truncated",
                        _("this string never ends; the file is half written, or a quote is "
                          "missing"));
        if (*end != '\\' && (guchar) *end >= ' ')
            continue;
        plain = FALSE;
        if (*end == '\n' || *end == '\r')
            parser->broken_string = quote;
        end += end[0] == '\\' && (end[1] == '\\' || end[1] == '"');
    }
    parser->at = g_utf8_next_char(end);
    return plain ? json_stringn_nocheck(start, end - start)
                 : unescape(parser, start, end, allow_nul);
}

static gboolean
skip_digits(const char **at)
{
    size_t count = strspn(*at, "0123456789");

    *at += count;
    return count > 0;
}

static json_t *
parse_number(Parser *parser)
{
    const char *start = parser->at;
    const char *digits = start + (*start == '-');
    const char *at = digits;
    gboolean valid = skip_digits(&at) && (*digits != '0' || at == digits + 1);
    const char *integer_end = at;
    gint64 integer;
    double real;

    if (valid && *at == '.') {
        at++;
        valid = skip_digits(&at);
    }
    if (valid && (*at == 'e' || *at == 'E')) {
        at += 1 + (at[1] == '+' || at[1] == '-');
        valid = skip_digits(&at);
    }
    errno = 0;
    integer = g_ascii_strtoll(start, NULL, 10);
    if (valid && at == integer_end && errno != ERANGE) {
        parser->at = at;
        return json_integer(integer);
    }
    if (!valid || !isfinite(real = g_ascii_strtod(start, NULL)))
        return fail_syntax(parser, _("this is not a valid number; put text in double quotes"));
    parser->at = at;
    return json_real(real);
}

/* `start` is where the value, or its name, stands. */
static json_t *
parse_in_outline(Parser *parser, const char *start, const char *name)
{
    json_t *value;

    onc_outline_begin(parser->outline, parser->text, start, name);
    value = parse_value(parser);
    onc_outline_end(parser->outline);
    return value;
}

static gboolean
parse_member(Parser *parser, json_t *object)
{
    const char *start = parser->at = skip_space(parser->at);
    g_autoptr(json_t) key = NULL;
    json_t *value;

    if (!is_quote(start))
        return !!fail_syntax(parser, _("expected a name in double quotes, or a closing }"));
    if (json_object_size(object) == ONC_MAX_MEMBERS)
        return !!fail(parser, start, "limit",
                      _("this object has more than the limit of 10,000 members; remove some"));
    if (!(key = parse_string(parser, FALSE)))
        return FALSE;
    if (!take(parser, ':'))
        return !!fail_syntax(parser, _("expected a colon after the name"));
    if (json_object_get(object, json_string_value(key)))
        return !!fail(parser, start, "duplicate-key",
                      _("the object has the key \"%.64s\" already; remove one of the two"),
                      json_string_value(key));
    value = parse_in_outline(parser, start, json_string_value(key));
    return value && json_object_set_new_nocheck(object, json_string_value(key), value) == 0;
}

static gboolean
parse_item(Parser *parser, json_t *array)
{
    json_t *value = parse_in_outline(parser, parser->at, NULL);

    return value && json_array_append_new(array, value) == 0;
}

static json_t *
parse_container(Parser *parser, gboolean is_object)
{
    g_autoptr(json_t) container = is_object ? json_object() : json_array();
    char closer = is_object ? '}' : ']';

    if (++parser->depth > ONC_MAX_DEPTH)
        return fail(parser, parser->at, "limit",
                    _("the file is nested deeper than the limit of 64 levels"));
    if (++parser->containers > ONC_MAX_CONTAINERS)
        return fail(
            parser, parser->at, "limit",
            _("the file holds more than the limit of 200,000 objects and arrays; split it"));
    parser->at++;
    while (!take(parser, closer)) {
        if (!(is_object ? parse_member : parse_item)(parser, container))
            return NULL;
        if (!take(parser, ',') && *parser->at != closer)
            return fail_syntax(parser, is_object ? _("expected a comma or a closing }")
                                                 : _("expected a comma or a closing ]"));
    }
    parser->depth--;
    return g_steal_pointer(&container);
}

static json_t *
parse_value(Parser *parser)
{
    static const struct {
        const char *word;
        json_t *(*make)(void);
    } words[] = {{"true", json_true}, {"false", json_false}, {"null", json_null}};
    const char *at = parser->at = skip_space(parser->at);

    if (++parser->values > ONC_MAX_VALUES)
        return fail(parser, at, "limit",
                    _("the file holds more than the limit of 500,000 values; split it"));
    if (is_quote(at))
        return parse_string(parser, parser->allow_nul);
    if (*at == '{' || *at == '[')
        return parse_container(parser, *at == '{');
    if (*at == '-' || g_ascii_isdigit(*at))
        return parse_number(parser);
    for (gsize i = 0; i < G_N_ELEMENTS(words); i++) {
        if (strncmp(at, words[i].word, strlen(words[i].word)) == 0) {
            parser->at += strlen(words[i].word);
            return words[i].make();
        }
    }
    return fail_syntax(parser, _("expected a value: text in double quotes, a number, true, false, "
                                 "an array or an object"));
}

static json_t *
parse_file(GBytes *bytes, gboolean allow_nul, OncOutline **result, GPtrArray *findings)
{
    g_autoptr(OncSecret) text = onc_text_decode(bytes, findings);
    g_autoptr(OncOutline) outline = onc_outline_new();
    Parser parser = {
        .text = text, .findings = findings, .outline = outline, .allow_nul = allow_nul};
    g_autoptr(json_t) root = NULL;

    if (!text)
        return NULL;
    parser.at = skip_space(text);
    if (!*parser.at)
        return fail(&parser, parser.at, "empty",
                    _("the file is empty; to configure nothing, write {}"));
    if (*parser.at != '{')
        return fail_syntax(
            &parser, _("this is not an ONC file, which starts with {, and its format is unknown"));
    if (!(root = parse_in_outline(&parser, parser.at, NULL)))
        return NULL;
    if (*(parser.at = skip_space(parser.at)))
        return fail_syntax(&parser, _("there is text after the last closing }; look for a } too "
                                      "many above"));
    if (parser.first_curly_quote)
        onc_text_locate(onc_findings_add(findings, ONC_SEVERITY_WARNING, "curly-quotes", NULL, NULL,
                                         _("curly quotes were read as straight ones; replace them "
                                           "with \"")),
                        text, parser.first_curly_quote);
    if (result)
        *result = g_steal_pointer(&outline);
    return g_steal_pointer(&root);
}

json_t *
onc_text_parse(GBytes *bytes, GPtrArray *findings)
{
    return parse_file(bytes, FALSE, NULL, findings);
}

json_t *
onc_text_parse_with_nul(GBytes *bytes, GPtrArray *findings)
{
    return parse_file(bytes, TRUE, NULL, findings);
}

json_t *
onc_text_parse_outlined(GBytes *bytes, OncOutline **outline, GPtrArray *findings)
{
    return parse_file(bytes, TRUE, outline, findings);
}

json_t *
onc_json_get_any_case(const json_t *object, const char *key)
{
    json_t *value = json_object_get(object, key);
    const char *name;

    if (value)
        return value;
    json_object_foreach ((json_t *) object, name, value) {
        if (g_ascii_strcasecmp(name, key) == 0)
            return value;
    }
    return NULL;
}
