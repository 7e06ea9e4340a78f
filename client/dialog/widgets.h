/* The parts that the pages are made of. Every string is shown as text, never as markup. */
#pragma once

#include <adwaita.h>

#include "summary.h"

/* The most entries of one kind that are listed, and as many as one user may import. */
#define DIALOG_MAX_ROWS 200

/* A label that wraps. `style` is a style class, or NULL. */
GtkWidget *dialog_label_new(const char *text, const char *style);

/* A column of sections. Put it into dialog_scroller_new() when it is filled. */
GtkBox *dialog_page_new(void);
GtkWidget *dialog_scroller_new(GtkBox *page);

/* Keeps the content from growing too wide to read. */
GtkWidget *dialog_clamp_new(GtkBox *content);

/* A large icon, or a spinner for NULL, above a title and a description, which may be NULL. */
void dialog_page_add_banner(GtkBox *page, const char *icon, const char *title,
                            const char *description);

/* Adds a list, whose parent is its whole section, with a title and a description unless they are
 * NULL. */
GtkListBox *dialog_page_add_list(GtkBox *page, const char *title, const char *description);

typedef struct {
    GtkListBoxRow *row;
    GtkBox *line;  /* takes a button or a switch at its end */
    GtkBox *texts; /* takes further lines */
    GtkBox *whole; /* takes lines that are too long to stand beside a button */
    GtkWidget *detail;
} DialogRow;

/* `icon` and `detail` may be NULL. */
DialogRow dialog_list_add_row(GtkListBox *list, const char *icon, const char *title,
                              const char *detail);

/* A row with the entry's name, this detail and its findings for the user. */
DialogRow dialog_list_add_item(GtkListBox *list, const DialogItem *item, const char *detail);

/* A last row that says how many of `count` entries are beyond DIALOG_MAX_ROWS, if any are. */
void dialog_list_add_rest(GtkListBox *list, guint count);

/* Adds a framed box for notes. */
GtkBox *dialog_page_add_card(GtkBox *page);

/* Adds a line with an icon that fits the severity. An error gets a button that copies it. */
GtkWidget *dialog_add_note(GtkBox *box, OncSeverity severity, const char *text);

/* Changes the text of a note that is no error. NULL hides the note. */
void dialog_set_note(GtkWidget *note, const char *text);

/* Adds a button at the row's end. One with an icon has the label for screen readers. */
GtkWidget *dialog_row_add_button(const DialogRow *row, const char *label, const char *icon);

/* Marks an entry row as wrong for this reason, or with NULL as right. */
void dialog_mark_field(GtkWidget *field, const char *reason);

/* Adds the findings about the file as a whole, if there are any to show. */
void dialog_page_add_findings(GtkBox *page, const GPtrArray *findings);

/* Adds the remarks for the file's author, folded away, if there are any. */
void dialog_page_add_details(GtkBox *page, const DialogSummary *summary);
