/* Calls and signals on sd-bus with GVariant values, which is what libnm reads and writes. */
#pragma once

#include <systemd/sd-bus.h>

#include "base/base.h"

G_DEFINE_AUTOPTR_CLEANUP_FUNC(sd_bus_message, sd_bus_message_unref)

/* The unread arguments of a message, as a tuple. */
GVariant *oncd_bus_read(sd_bus_message *message, GError **error);

/* Appends the members of a tuple, which may be NULL. Takes a floating reference, like all here. */
gboolean oncd_bus_append(sd_bus_message *message, GVariant *arguments, GError **error);

typedef struct {
    const char *name;
    const char *path;
    const char *interface;
} OncdBusTarget;

/* `reply` has the type that was asked for, or is NULL beside an error. */
typedef void (*OncdReplyFunc)(GVariant *reply, const GError *error, gpointer data);

/* Never starts the service. `reply_type` and `callback` may be NULL. The callback runs exactly
 * once, from the main loop, unless the daemon is stopping. */
void oncd_bus_call(sd_bus *bus, const OncdBusTarget *target, const char *method,
                   GVariant *arguments, const char *reply_type, OncdReplyFunc callback,
                   gpointer data);

/* Blocks for up to five seconds: only for root's own services, and calls that they answer at
 * once. */
GVariant *oncd_bus_call_sync(sd_bus *bus, const OncdBusTarget *target, const char *method,
                             GVariant *arguments, const char *reply_type, GError **error);

/* All properties of an interface as a{sv}, or NULL. Blocks in the same way. */
GVariant *oncd_bus_get_properties(sd_bus *bus, const OncdBusTarget *target);

typedef void (*OncdSignalFunc)(const char *path, GVariant *arguments, gpointer data);

/* Listens to broadcast signals whose arguments have `type`. The target's path may be NULL for any,
 * and so may `arg0`, which stands for all paths below it if it ends in a slash. Unref the slot to
 * stop. */
sd_bus_slot *oncd_bus_subscribe(sd_bus *bus, const OncdBusTarget *target, const char *member,
                                const char *arg0, const char *type, OncdSignalFunc callback,
                                gpointer data);

/* The D-Bus name of an ONC_ERROR, and the way back for any error from the bus. */
const char *oncd_bus_error_name(const GError *error);
void oncd_bus_set_error(GError **error, const sd_bus_error *cause);

/* A call with its arguments, ready to be sent. */
sd_bus_message *oncd_bus_new_call(sd_bus *bus, const OncdBusTarget *target, const char *method,
                                  GVariant *arguments, GError **error);

/* These send such a call, which may start its service. */
void oncd_bus_send(sd_bus_message *call, guint seconds, const char *reply_type,
                   OncdReplyFunc callback, gpointer data);
GVariant *oncd_bus_send_sync(sd_bus_message *call, guint seconds, const char *reply_type,
                             GError **error);

#define ONCD_BUS_DAEMON                                                                            \
    (&(const OncdBusTarget){"org.freedesktop.DBus", "/org/freedesktop/DBus",                       \
                            "org.freedesktop.DBus"})

gboolean oncd_bus_has_owner(sd_bus *bus, const char *name);

/* Drives the bus from the main loop. `on_lost` runs if the connection ends. */
guint oncd_bus_attach(sd_bus *bus, GSourceFunc on_lost, gpointer data);
