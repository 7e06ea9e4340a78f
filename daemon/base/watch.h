/* Watches files and folders through renames, replacement and absence, without polling. */
#pragma once

#include <gio/gio.h>

typedef struct OncdWatch OncdWatch;

/* `callback` runs once a burst of changes has settled. */
OncdWatch *oncd_watch_new(void (*callback)(gpointer data), gpointer data);
void oncd_watch_free(OncdWatch *watch);

/* Adds a file, or a folder with what is in it to `depth` levels (1 for its own files). Neither need
 * exist, and links are followed. */
void oncd_watch_add(OncdWatch *watch, const char *path, guint depth);

/* The caller is about to read the files anyway, so the finished changes so far need no callback. */
void oncd_watch_catch_up(OncdWatch *watch);

/* Says how long acting on a change takes. The watch waits about as long for more to come. */
void oncd_watch_set_cost(OncdWatch *watch, GTimeSpan cost);
