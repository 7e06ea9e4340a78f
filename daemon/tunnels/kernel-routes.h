/* The kernel's main routing table. The calls block, but the kernel answers at once. */
#pragma once

#include "common/prefix.h"

/* Marks the daemon's own routes. No routing daemon in iproute2's list uses this number. */
#define ONCD_ROUTE_PROTOCOL 79

typedef struct {
    OncdPrefix destination;
    gboolean has_gateway;
    guint8 gateway[16];
    guint interface;
    guint metric;
    guint protocol;
} OncdKernelRoute;

/* The unicast routes that have one next hop, as OncdKernelRoute. */
GArray *oncd_kernel_routes_list(GError **error);

/* A route that is already there, or already gone, is no error. */
gboolean oncd_kernel_route_add(const OncdKernelRoute *route, GError **error);
gboolean oncd_kernel_route_remove(const OncdKernelRoute *route, GError **error);
