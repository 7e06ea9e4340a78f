/* What the formats that are read line by line share. */
#pragma once

#include "convert/converter.h"

/* More than a file needs that lists every block of a country as a route. */
#define CONVERT_MAX_LINES 200000

/* Enough for a peer's longest list of AllowedIPs. */
#define CONVERT_MAX_LINE_SIZE (256 * 1024)

typedef struct {
    OncSecret *text; /* a copy, in which each line that was handed out ends with a NUL */
    char *rest;
    guint number;     /* of the last line */
    guint separators; /* in the options so far */
} ConvertLines;

void convert_lines_init(ConvertLines *lines, const char *text);
void convert_lines_clear(ConvertLines *lines);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(ConvertLines, convert_lines_clear)

/* The next line without its end and the white space around it. NULL at the end of the text, after
 * any error of the file, and after the error for too many lines. */
char *convert_lines_next(ConvertLines *lines, Converter *converter);

/* Turns no-break spaces into spaces, in place. */
char *convert_plain_spaces(char *line);

/* Adds an error if the line of an option is too long, or has too many items with those before it.
 * Comments and blocks are free. */
gboolean convert_check_size(ConvertLines *lines, Converter *converter, const char *line);

/* Adds an error if the text had bytes that are not UTF-8. */
gboolean convert_check_encoding(Converter *converter, const char *text, guint line);

/* NULL, after an error, if the text is no whole number. ONC checks the range. */
json_t *convert_number(Converter *converter, const char *text, const char *what, guint line);

/* A warning for an option that the format does not have, or an error if it seems to check the
 * server. It may be a stray secret, so its name is given only if it looks like an option's. */
void convert_note_unknown(Converter *converter, const char *name, gboolean is_check, guint line);
