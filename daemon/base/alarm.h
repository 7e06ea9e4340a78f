/* A timer on the wall clock. Unlike GLib's, it is right after a suspend or a step of the clock. */
#pragma once

#include <glib.h>

#define ONCD_NEVER G_MAXINT64

typedef struct OncdAlarm OncdAlarm;

/* `callback` runs once at the time that was set, or sooner if somebody sets the clock. */
OncdAlarm *oncd_alarm_new(void (*callback)(gpointer data), gpointer data);
void oncd_alarm_free(OncdAlarm *alarm);

/* Replaces the Unix time that was set before. */
void oncd_alarm_set(OncdAlarm *alarm, gint64 time);

/* The wait after `count` failures in a row: `first` after one, and then twice as long each time. */
gint64 oncd_back_off(gint64 first, gint64 last, gint64 count);
