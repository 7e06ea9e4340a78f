/* The tree of an XML file or a property list. It remembers which nodes a converter has dealt with,
 * so that all the others can be named. Names match in any letter case. */
#pragma once

#include "convert/converter.h"

typedef enum {
    SOURCE_ELEMENT, /* of XML; its attributes are children whose names begin with @ */
    SOURCE_DICT,
    SOURCE_ARRAY,
    SOURCE_TEXT, /* also a number or a date; true and false are 1 and 0 */
    SOURCE_DATA,
} SourceKind;

typedef enum {
    SOURCE_UNSEEN,
    SOURCE_OPENED, /* dealt with, apart from its children */
    SOURCE_DONE,
} SourceState;

typedef struct Source Source;
struct Source {
    SourceKind kind;
    SourceState state;
    char *name; /* NULL for an item of an array */
    guint line;
    guint index; /* among its parent's children */
    GString *text;
    GBytes *data;
    Source *parent;
    GPtrArray *children; /* or NULL */
    char *label;         /* made by source_label() */
};

/* The parent, which may be NULL, owns the new node. */
Source *source_new(Source *parent, SourceKind kind, const char *name, guint line);
void source_free(Source *node);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Source, source_free)

/* These give NULL after an error. */
Source *source_parse_xml(Converter *self, const char *text);
Source *source_parse_plist(Converter *self, GBytes *bytes);

/* What a reader has met so far, to hold it against the limits of ONC files. */
typedef struct {
    guint values;
    guint containers;
} SourceTally;

/* Counts one node that has `members` named children so far. FALSE after an error. */
gboolean source_tally(Converter *self, SourceTally *tally, guint depth, guint64 members,
                      guint line);

/* All that follows takes NULL for a node, and treats it as one that is absent. */

gboolean source_is(const Source *node, const char *name);
guint source_line(const Source *node);
guint source_count(const Source *node);

/* How a finding names the node: by its name if it has a line, and else by its path. */
const char *source_label(Source *node);

/* The last child of that name. Unlike the other getters, this does not count as dealing with it. */
Source *source_peek(const Source *node, const char *name);
Source *source_get(Source *node, const char *name);

/* The same, with an error if the child is not of that kind. */
Source *source_get_kind(Converter *self, Source *node, const char *name, SourceKind kind);

/* Every child of that name, with an array's items in its place. The list only lends them. */
GPtrArray *source_get_all(Source *node, const char *name);

/* The text as it stands, or NULL if it is empty. Anything but text is an error. */
const char *source_text(Converter *self, Source *node);

/* The same without white space around it. */
const char *source_word(Converter *self, Source *node);

gboolean source_flag(Converter *self, Source *node, gboolean fallback);
gint64 source_number(Converter *self, Source *node, gint64 fallback);

/* Lends the data, or what the text holds as base64 or PEM. NULL after an error. */
GBytes *source_bytes(Converter *self, Source *node);

/* Marks the node and all below it as dealt with. */
void source_finish(Source *node);

/* Names the node in a warning, or in a remark if it makes little difference. `why` may be NULL. */
void source_drop(Converter *self, Source *node, const char *why);
void source_remark(Converter *self, Source *node, const char *why);

/* Refuses the network, because the node checks the server. */
void source_lose_check(Converter *self, Source *node, const char *why);

/* A child that no converter applies. A list of these ends with {0}. */
typedef struct {
    const char *name;
    const char *usual; /* the value that makes no difference; NULL if none does */
    gboolean is_minor; /* another value gets a remark, not a warning */
} SourceExtra;

/* clang-format off */
#define HARMLESS(name) {name, NULL, FALSE}
#define MINOR_UNLESS(name, usual) {name, usual, TRUE}
#define LOST_UNLESS(name, usual) {name, usual, FALSE}
/* clang-format on */

void source_pass_over(Converter *self, Source *node, const SourceExtra *extras);

/* Warns of everything at or below the node that has not been dealt with. */
void source_drop_rest(Converter *self, Source *node);

/* The first such node whose name suggests a check of the server, or NULL. */
Source *source_find_unseen_check(Source *node);
