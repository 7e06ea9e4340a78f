/* The kernel's routing tables. The calls block, but the kernel answers at once. */
#pragma once

#include "common/prefix.h"

/* Marks the daemon's own routes. No routing daemon in iproute2's list uses this number. */
#define ONCD_ROUTE_PROTOCOL 79

typedef struct {
    OncdPrefix destination;
    gboolean has_gateway;
    guint8 gateway[16];
    guint8 source[16]; /* the preferred one, or zeros */
    gboolean unreachable;
    gboolean in_other_table; /* than the main one; such a route cannot be changed */
    guint interface;
    guint metric;
    guint protocol;
} OncdKernelRoute;

/* The routes that have one next hop or are unreachable, as OncdKernelRoute. */
GArray *oncd_kernel_routes_list(GError **error);

/* A route that is already there, or already gone, is no error. */
gboolean oncd_kernel_route_add(const OncdKernelRoute *route, GError **error);
gboolean oncd_kernel_route_remove(const OncdKernelRoute *route, GError **error);
