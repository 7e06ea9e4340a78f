/* Tells the user of networks that need a certificate, a user name or a password. */
#pragma once

#include <gio/gio.h>

typedef struct SessionNotifier SessionNotifier;

SessionNotifier *session_notifier_new(GDBusConnection *system_bus, GDBusConnection *session_bus);

/* Withdraws the notifications, whose buttons would no longer work. */
void session_notifier_free(SessionNotifier *self);
