/* NetworkManager's own configuration, merged from its files as it does itself. `root` is "" for
 * the running system. */
#pragma once

#include <glib.h>

/* Without surrounding space, or NULL if no file sets it. */
char *oncd_nm_config_value(const char *root, const char *group, const char *key);

/* The same for a key of the [device*] sections, as it holds for every device of this type, such as
 * "wifi". Sections for particular devices do not count. */
char *oncd_nm_config_device_value(const char *root, const char *type, const char *key);
