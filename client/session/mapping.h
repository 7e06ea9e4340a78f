/* From ONC's ProxySettings to the keys of org.gnome.system.proxy. */
#pragma once

#include "base/base.h"

/* A new a{sv} with keys such as "mode" and "http/host". It is empty for NULL. */
GVariant *session_map_proxy(const json_t *proxy);
