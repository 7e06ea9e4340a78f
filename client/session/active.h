/* Follows which ProxySettings are in force. They are read from NetworkManager's profiles, so the
 * daemon need not run. */
#pragma once

#include <gio/gio.h>

#include "base/base.h"

typedef struct SessionWatch SessionWatch;

/* Called once at the start, then with each change. NULL leaves the proxy to the user. */
typedef void (*SessionProxyFunc)(const json_t *proxy, gpointer data);

SessionWatch *session_watch_new(GDBusConnection *system_bus, SessionProxyFunc callback,
                                gpointer data);
void session_watch_free(SessionWatch *self);
