/* What the kernel counts of a network interface. */
#pragma once

#include <glib.h>

/* The number in this file of its folder in sysfs, or 0. */
guint64 oncd_interface_read(const char *interface, const char *file);

/* A name for its present link, which changes when the cable is plugged in again. */
char *oncd_interface_name_link(const char *interface);
