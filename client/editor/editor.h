/* The editor's window, and what its parts share. A process has one. */
#pragma once

#include <adwaita.h>

#include "editor/model.h"

/* The desktop finds a window's name and icon by this. */
#define EDITOR_APPLICATION_ID "org.oncd.Editor"

/* The place that is not in the file: the page of templates. */
#define EDITOR_PLACE_ADD "+"

typedef struct Editor Editor;

/* Goes on after a dialog that was not cancelled. `subject` is what its caller gave. */
typedef void (*EditorReply)(Editor *self, const char *subject, const char *answer);

struct Editor {
    EditorModel *model;
    char *place;         /* the path of the entry that is shown; "" for the file itself */
    GPtrArray *findings; /* of the last check, or NULL */

    GtkWindow *window;
    AdwLeaflet *leaflet;
    AdwToastOverlay *toasts;
    AdwWindowTitle *file_title, *page_title;
    AdwToast *undo_toast; /* weak */
    GtkWidget *banner, *delete_button;
    GSimpleActionGroup *actions;
    EditorReply after_saving; /* what the question about unsaved work interrupted */
    char *after_saving_subject;
    char *certificate_field; /* the path that waits for a locked certificate */

    EditorModel *exported; /* this machine's connections, while the user picks among them */
    GPtrArray *export_notes;
    gboolean is_exporting;

    guint version; /* of the model: a check of an older one is dropped */
    guint check_timer;
    gboolean is_checking;

    struct {
        GtkSingleSelection *selection;
        GtkEditable *search;
        GHashTable *bound; /* the list items that have a row */
        gboolean is_updating;
    } sidebar;

    struct {
        GtkScrolledWindow *scroller;
        GtkWidget *page, *notes;
        GHashTable *rows;     /* by path */
        GHashTable *controls; /* by path */
        GPtrArray *flexible;  /* boxes that stack in a narrow window */
        gboolean is_narrow, shows_advanced;
        char *focus; /* the path whose control gets the focus when the page is built again */
        guint idle;
    } form;
};

/* window.c */

Editor *editor_new(GtkApplication *application);

/* Takes `model`. */
void editor_take_model(Editor *self, EditorModel *model);
void editor_go(Editor *self, const char *place);

/* The same, and puts the focus on the page. */
void editor_enter(Editor *self, const char *place);

/* After each change of the model. A change of more than text builds the page again. */
void editor_changed(Editor *self, gboolean rebuild);

/* One step that can be undone. Takes `value`. */
void editor_edit(Editor *self, const char *path, json_t *value, gboolean is_typing);
void editor_toast(Editor *self, const char *text);

/* commands.c */

void editor_add_commands(Editor *self, GtkApplication *application);
void editor_open(Editor *self, const char *path);

/* adding.c */

/* Fills the field at `field` from a file; if that is "", adds whatever the file holds. */
void editor_add_file(Editor *self, const char *field, const char *path);
void editor_add_connections(Editor *self);
void editor_accept_drops(Editor *self, GtkWidget *widget, const char *field);
void editor_tell_notes(Editor *self, const GPtrArray *notes);

/* dialogs.c */

/* The answer is "yes" or "other". `other` may be NULL. */
void editor_ask(Editor *self, const char *heading, const char *body, const char *yes,
                const char *other, EditorReply reply, const char *subject);
void editor_ask_to_destroy(Editor *self, const char *heading, const char *body, const char *yes,
                           EditorReply reply, const char *subject);

/* The answer has "1" for each label that was ticked, and "0" for each other. */
void editor_ask_which(Editor *self, const char *heading, const char *const *labels,
                      EditorReply reply);
void editor_ask_to_save(Editor *self, EditorReply reply);
void editor_tell(Editor *self, const char *heading, const char *body);
void editor_ask_passphrase(Editor *self, const char *path, gboolean was_wrong, EditorReply reply);
void editor_ask_new_passphrase(Editor *self, EditorReply reply);
void editor_choose_file(Editor *self, const char *title, GtkFileChooserAction action,
                        EditorReply reply, const char *subject);

/* sidebar.c */

GtkWidget *editor_sidebar_new(Editor *self);
void editor_sidebar_update(Editor *self);

/* form.c */

GtkWidget *editor_form_new(Editor *self);
void editor_form_build(Editor *self);
void editor_form_build_later(Editor *self);
void editor_form_show_findings(Editor *self);

/* fields.c: the row of a field that is no object. */
GtkWidget *editor_field_row(Editor *self, const OncType *type, const OncField *field,
                            const char *parent);

/* pages.c: the parts of pages that do not come from the schema. */

void editor_page_add(Editor *self);
void editor_page_file(Editor *self);
void editor_page_certificate(Editor *self);

/* widgets.c. No text is markup. */

/* What a signal's handler gets. */
typedef struct {
    Editor *editor;
    char *path;
    char *detail;
} EditorTarget;

void editor_connect(Editor *self, gpointer object, const char *signal, GCallback handler,
                    const char *path, const char *detail);
GtkWidget *editor_label(const char *text, const char *style);
GtkWidget *editor_icon_button(const char *icon, const char *name);
GtkWidget *editor_check_box(const char *text, const char *description);
GtkWidget *editor_drop_down(const char *const *labels, guint selected);
void editor_name(GtkWidget *widget, const char *name, const char *description);
void editor_append(GtkWidget *box, GtkWidget *child);
void editor_empty(GtkWidget *box);
const char *editor_severity_icon(OncSeverity severity);
const char *editor_severity_style(OncSeverity severity);

/* A titled list of rows at the end of the page. `title`, `help` and `button` may be NULL. */
GtkListBox *editor_group(Editor *self, const char *title, const char *help, GtkWidget *button);

typedef enum {
    EDITOR_ROW_SMALL, /* the control stays beside the title */
    EDITOR_ROW_WIDE,  /* it goes below the title in a narrow window */
} EditorRowKind;

/* Findings about `path` go into it. All but the title and the control may be NULL. */
GtkWidget *editor_row(Editor *self, const char *path, const char *title, const char *help,
                      EditorRowKind kind, GtkWidget *control, GtkWidget *suffix);
