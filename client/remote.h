/* Calling the daemon. These block, let polkit ask for a password, and work from any thread. */
#pragma once

#include "base/base.h"

/* How long later calls wait. By default that leaves a person time to type a password. */
void oncctl_set_timeout(guint seconds);

/* `arguments` is a floating tuple, or NULL. The reply is a tuple. Errors are ONC_ERROR. */
GVariant *oncctl_call(const char *method, GVariant *arguments, GError **error);

/* For the methods that return JSON. */
json_t *oncctl_call_json(const char *method, GVariant *arguments, GError **error);
