/* Blocks of IPv4 and IPv6 addresses. */
#pragma once

#include <glib.h>
#include <netinet/in.h>

typedef struct {
    int family; /* AF_INET or AF_INET6 */
    guint length;
    guint8 address[16];
} OncdPrefix;

/* "10.0.0.0/8", or a bare address for one host. Bits beyond the length are kept. */
gboolean oncd_prefix_parse(const char *text, OncdPrefix *prefix);

/* Clears the bits beyond the length. */
void oncd_prefix_mask(OncdPrefix *prefix);

gboolean oncd_prefix_contains(const OncdPrefix *outer, const OncdPrefix *inner);

/* "10.0.0.0/8" */
char *oncd_prefix_to_string(const OncdPrefix *prefix);

/* A list of prefixes is a GArray of OncdPrefix. */
GArray *oncd_prefixes_new(void);

/* Appends the whole address space of a family. */
void oncd_prefixes_add_all(GArray *prefixes, int family);

#define ONCD_MAX_PREFIXES 4096

/* The addresses of `included` that are not in `excluded`, as masked prefixes in order and without
 * overlaps. NULL if that takes more than ONCD_MAX_PREFIXES. */
GArray *oncd_prefixes_subtract(const GArray *included, const GArray *excluded);

/* Whether what remains of them is more than half of IPv4, which makes a tunnel a full one. */
gboolean oncd_prefixes_are_most_of_ipv4(const GArray *included, const GArray *excluded);
