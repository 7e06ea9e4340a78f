/* XML to a tree. libxml2 only reports what it reads: it is given no way to load or expand. */
#include "convert/profiles/source.h"

#include <glib/gi18n-lib.h>
#include <libxml/SAX2.h>
#include <libxml/parser.h>

/* libxml2 compares each attribute of an element with all the others. */
#define MAX_ATTRIBUTES 64

/* Its table of names becomes slow when it is large. */
#define MAX_NAMES 20000

typedef struct {
    Converter *converter;
    xmlParserCtxt *parser;
    const char *rest; /* of the text, which libxml2 has not got yet */
    Source *root;
    Source *open; /* the element that is being read */
    guint depth;
    SourceTally tally;
    gboolean has_failed;
} Reader;

static guint
current_line(const Reader *reader)
{
    return MAX(xmlSAX2GetLineNumber(reader->parser), 1);
}

static Source *
add_node(Reader *reader, const char *name)
{
    guint members = source_count(reader->open) + 1;
    guint line = current_line(reader);

    if (reader->has_failed)
        return NULL;
    reader->tally.containers += members == 1;
    /* A property list spells one member as two elements. */
    if (source_is(reader->open, "dict"))
        members = (members + 1) / 2;
    if (!source_tally(reader->converter, &reader->tally, reader->depth, members, line)) {
        reader->has_failed = TRUE;
        return NULL;
    }
    return source_new(reader->open, SOURCE_ELEMENT, name, line);
}

static void
on_start(void *data, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri,
         int n_namespaces, const xmlChar **namespaces, int n_attributes, int n_defaulted,
         const xmlChar **attributes)
{
    Reader *reader = data;
    Source *node;

    reader->depth++;
    if (!(node = add_node(reader, (const char *) name)))
        return;
    reader->root = reader->root ?: node;
    reader->open = node;

    /* Each has five pointers: name, prefix, namespace, and the start and end of its value. */
    for (const xmlChar **at = attributes; n_attributes-- > 0; at += 5) {
        g_autofree char *key = g_strconcat("@", (const char *) at[0], NULL);

        if (at[1] && (xmlStrEqual(at[1], BAD_CAST "xml") || strstr(key, "chemaLocation")))
            continue;
        if (!(node = add_node(reader, key)))
            return;
        node->text = g_string_new_len((const char *) at[3], at[4] - at[3]);
    }
}

static void
on_end(void *data, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri)
{
    Reader *reader = data;

    reader->depth--;
    if (!reader->has_failed)
        reader->open = reader->open->parent;
}

static void
on_text(void *data, const xmlChar *text, int length)
{
    Source *node = ((Reader *) data)->open;

    if (!node)
        return;
    node->text = node->text ?: g_string_new(NULL);
    g_string_append_len(node->text, (const char *) text, length);
}

/* libxml2's own messages quote the file, which may be a password at that place. */
static const char *
explain(int code)
{
    switch (code) {
    case XML_ERR_TAG_NOT_FINISHED:
    case XML_ERR_COMMENT_NOT_FINISHED:
    case XML_ERR_CDATA_NOT_FINISHED:
        return _("the file ends too early; it may be cut short");
    case XML_ERR_TAG_NAME_MISMATCH:
        return _("an end tag does not match the element that is open");
    case XML_ERR_UNDECLARED_ENTITY:
    case XML_WAR_UNDECLARED_ENTITY:
    case XML_ERR_ENTITYREF_SEMICOL_MISSING:
    case XML_ERR_NAME_REQUIRED:
        return _("& or < begins nothing that is known; in text, write them as &amp; and &lt;");
    case XML_ERR_INVALID_CHAR:
        return _("it holds a control character");
    case XML_ERR_DOCUMENT_EMPTY:
    case XML_ERR_DOCUMENT_END:
        return _("there must be one root element, with no text before or after it");
    default:
        return _("a tag is malformed or cut short");
    }
}

static void
on_error(void *data, const xmlError *error)
{
    Reader *reader = data;

    if (reader->has_failed || error->domain == XML_FROM_NAMESPACE ||
        (error->level < XML_ERR_ERROR && error->code != XML_WAR_UNDECLARED_ENTITY))
        return;
    converter_broken(reader->converter, MAX(error->line, 1), _("this is not valid XML: %s"),
                     explain(error->code));
    reader->has_failed = TRUE;
}

/* libxml2 reads on after an error, so the text ends there. */
static int
on_read(void *data, char *buffer, int size)
{
    Reader *reader = data;
    gsize length = strnlen(reader->rest, size);

    if (!reader->has_failed && reader->parser && xmlDictSize(reader->parser->dict) > MAX_NAMES) {
        converter_note(reader->converter, ONC_SEVERITY_ERROR, "limit", 0,
                       _("the file has more than the limit of %d different names"), MAX_NAMES);
        reader->has_failed = TRUE;
    }
    if (reader->has_failed)
        return 0;
    memcpy(buffer, reader->rest, length);
    reader->rest += length;
    return length;
}

static gboolean
is_declaration(const char *at)
{
    return g_str_has_prefix(at, "<!ENTITY") || g_str_has_prefix(at, "<!ATTLIST") ||
           g_str_has_prefix(at, "<!ELEMENT") || g_str_has_prefix(at, "<!NOTATION");
}

/* Looks for what libxml2 would work on before it reports anything. The line that names Apple's DTD
 * passes. */
static gboolean
check_tags(Converter *self, const char *text)
{
    guint line = 1, count = 0;
    gboolean in_tag = FALSE;
    char quote = 0;

    for (const char *at = text; *at && count <= MAX_ATTRIBUTES; at++) {
        line += *at == '\n';
        if (*at == '<' && is_declaration(at)) {
            converter_broken(self, line,
                             _("the DOCTYPE has declarations of its own, such as entities, which "
                               "are never expanded; write the values out"));
            return FALSE;
        }
        if (*at == '<') {
            in_tag = at[1] != '!' && at[1] != '?';
            count = 0;
            quote = 0;
        } else if (quote) {
            quote = *at == quote ? 0 : quote;
        } else if (in_tag && (*at == '"' || *at == '\'')) {
            quote = *at;
            count++;
        } else if (*at == '>') {
            in_tag = FALSE;
        }
    }
    if (count > MAX_ATTRIBUTES)
        converter_note(self, ONC_SEVERITY_ERROR, "limit", line,
                       _("an element has more than the limit of %d attributes"), MAX_ATTRIBUTES);
    return count <= MAX_ATTRIBUTES;
}

/* The text is UTF-8 by now, whatever its declaration says, and editors put lines above that. */
static void
blank_declaration(char *text)
{
    char *at = text + strspn(text, " \t\r\n");
    const char *end;

    while (g_str_has_prefix(at, "<!--") && (end = strstr(at, "-->")))
        at += end + 3 - at + strspn(end + 3, " \t\r\n");
    if (g_ascii_strncasecmp(at, "<?xml", 5) != 0 || !(end = strstr(at, "?>")))
        return;
    for (; at < end + 2; at++)
        *at = *at == '\n' ? '\n' : ' ';
}

Source *
source_parse_xml(Converter *self, const char *text)
{
    /* The space keeps libxml2 from guessing an encoding by the first bytes. */
    g_autoptr(OncSecret) copy = g_strconcat(" ", text, NULL);
    Reader reader = {.converter = self, .rest = copy};

    if (!check_tags(self, copy))
        return NULL;
    blank_declaration(copy);
    reader.parser =
        xmlCreateIOParserCtxt(NULL, NULL, on_read, NULL, &reader, XML_CHAR_ENCODING_NONE);
    if (!reader.parser)
        g_error("libxml2 is out of memory");

    xmlCtxtUseOptions(reader.parser, XML_PARSE_NONET | XML_PARSE_IGNORE_ENC);
    reader.parser->userData = &reader;
    *reader.parser->sax = (xmlSAXHandler){
        .initialized = XML_SAX2_MAGIC,

        .startElementNs = on_start,
        .endElementNs = on_end,
        .characters = on_text,
        .ignorableWhitespace = on_text,
        .cdataBlock = on_text,
        .serror = (xmlStructuredErrorFunc) on_error, /* its parameter is const from 2.12 on */
    };
    if (xmlParseDocument(reader.parser) != 0 || !reader.root)
        on_error(&reader, &(xmlError){.level = XML_ERR_FATAL, .line = current_line(&reader)});
    g_clear_pointer(&reader.parser->myDoc, xmlFreeDoc);
    xmlFreeParserCtxt(reader.parser);

    if (reader.has_failed)
        g_clear_pointer(&reader.root, source_free);
    else
        reader.root->state = SOURCE_OPENED;
    return reader.root;
}
