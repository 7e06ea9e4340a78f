#include "base/alarm.h"

#include <errno.h>
#include <glib-unix.h>
#include <sys/timerfd.h>

struct OncdAlarm {
    void (*callback)(gpointer data);
    gpointer data;
    int fd;
    guint source;
};

static gboolean
on_ring(int fd, GIOCondition condition, gpointer data)
{
    OncdAlarm *alarm = data;
    guint64 count;

    if (read(fd, &count, sizeof count) < 0 && errno != ECANCELED)
        return G_SOURCE_CONTINUE;
    oncd_alarm_set(alarm, ONCD_NEVER);
    alarm->callback(alarm->data);
    return G_SOURCE_CONTINUE;
}

OncdAlarm *
oncd_alarm_new(void (*callback)(gpointer data), gpointer data)
{
    OncdAlarm *alarm = g_new0(OncdAlarm, 1);

    alarm->callback = callback;
    alarm->data = data;
    alarm->fd = timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK | TFD_CLOEXEC);
    if (alarm->fd >= 0)
        alarm->source = g_unix_fd_add(alarm->fd, G_IO_IN, on_ring, alarm);
    else
        g_warning("timerfd_create: %s", g_strerror(errno));
    return alarm;
}

void
oncd_alarm_free(OncdAlarm *alarm)
{
    if (alarm->fd >= 0) {
        g_source_remove(alarm->source);
        close(alarm->fd);
    }
    g_free(alarm);
}

void
oncd_alarm_set(OncdAlarm *alarm, gint64 time)
{
    const gint64 latest = sizeof(time_t) < sizeof(gint64) ? G_MAXINT32 : G_MAXINT64;
    struct itimerspec when = {0};
    int flags = 0;

    if (time != ONCD_NEVER) {
        when.it_value.tv_sec = (time_t) CLAMP(time, 1, latest);
        flags = TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET;
    }
    timerfd_settime(alarm->fd, flags, &when, NULL);
}

gint64
oncd_back_off(gint64 first, gint64 last, gint64 count)
{
    return MIN(first << (CLAMP(count, 1, 17) - 1), last);
}
