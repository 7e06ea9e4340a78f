/* The window, which shows one page at a time and does slow work in a thread. */
#pragma once

#include "widgets.h"

/* The desktop finds a window's name and icon by this. */
#define DIALOG_APPLICATION_ID "org.oncd.Import"

/* Each of these gets the window's job. */
typedef void (*DialogStep)(gpointer job);
typedef void (*DialogChosenFunc)(gpointer job, const char *path);
typedef json_t *(*DialogWorkFunc)(gpointer job, GError **error);
typedef void (*DialogDoneFunc)(gpointer job, json_t *result, const GError *error);

typedef struct DialogWindow DialogWindow;

struct DialogWindow {
    GtkWindow *window;
    GtkWidget *cancel;
    GtkWidget *confirm;
    void (*go_home)(DialogWindow *self); /* where a job ends; NULL closes the window instead */
    gboolean succeeded;

    /* The rest is private. */
    AdwHeaderBar *bar;
    AdwWindowTitle *title;
    AdwBin *content;
    gpointer job;
    GDestroyNotify free_job;
    gboolean is_home;
    DialogStep on_confirm;
    DialogStep on_back;
    GtkFileChooserNative *chooser;
    DialogChosenFunc on_chosen;
    DialogWorkFunc work; /* not NULL while a thread has the job */
    DialogDoneFunc on_done;
    gboolean closed;
};

DialogWindow *dialog_window_new(void);

/* Runs until the window is closed. A thread may still be at work then, so the process must end
 * without running exit handlers. */
void dialog_window_run(DialogWindow *self);

/* Ends the job before. `subtitle` may be NULL. */
void dialog_window_begin(DialogWindow *self, const char *title, const char *subtitle, gpointer job,
                         GDestroyNotify free_job);

/* `confirm` labels the button that leads to `next`; both may be NULL. */
void dialog_window_show(DialogWindow *self, GtkWidget *page, const char *confirm, DialogStep next);

/* The same for the page to which jobs return. */
void dialog_window_show_home(DialogWindow *self, GtkWidget *page, const char *confirm,
                             DialogStep next);

/* The last page of a job. With `back`, a second button leads there. */
void dialog_window_show_last(DialogWindow *self, GtkWidget *page, const char *label,
                             DialogStep back);

/* `advice` and `error` may be NULL. Without `back`, this is the last page. */
void dialog_window_show_failure(DialogWindow *self, const char *title, const char *advice,
                                const GError *error, DialogStep back);

/* Shows a spinner while a thread does the work. `description` may be NULL. */
void dialog_window_work(DialogWindow *self, const char *title, const char *description,
                        DialogWorkFunc work, DialogDoneFunc on_done);

/* Starts in the folder of `beside`, which may be NULL. */
void dialog_window_choose_file(DialogWindow *self, const char *title, const char *beside,
                               DialogChosenFunc on_chosen);

/* Ends the job. */
void dialog_window_leave(DialogWindow *self);
