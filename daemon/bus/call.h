/* Calls and signals on sd-bus with GVariant values, which is what libnm reads and writes. */
#pragma once

#include <systemd/sd-bus.h>

#include "onc/base.h"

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
 * and so may `arg0`. Unref the slot to stop. */
sd_bus_slot *oncd_bus_subscribe(sd_bus *bus, const OncdBusTarget *target, const char *member,
                                const char *arg0, const char *type, OncdSignalFunc callback,
                                gpointer data);
