#include "common/prefix.h"

#include <arpa/inet.h>

static guint
family_bits(int family)
{
    return family == AF_INET ? 32 : 128;
}

gboolean
oncd_prefix_parse(const char *text, OncdPrefix *prefix)
{
    const char *slash = strchr(text, '/');
    g_autofree char *address = slash ? g_strndup(text, slash - text) : g_strdup(text);
    int family = strchr(address, ':') ? AF_INET6 : AF_INET;
    guint64 length = family_bits(family);

    if (slash && !g_ascii_string_to_unsigned(slash + 1, 10, 0, length, &length, NULL))
        return FALSE;
    *prefix = (OncdPrefix){.family = family, .length = length};
    return inet_pton(family, address, prefix->address) == 1;
}

void
oncd_prefix_mask(OncdPrefix *prefix)
{
    for (guint i = prefix->length / 8; i < sizeof prefix->address; i++)
        prefix->address[i] &= i == prefix->length / 8 ? 0xff00 >> (prefix->length % 8) : 0;
}

gboolean
oncd_prefix_contains(const OncdPrefix *outer, const OncdPrefix *inner)
{
    guint whole = outer->length / 8;
    guint8 rest = 0xff00 >> (outer->length % 8);

    return outer->family == inner->family && outer->length <= inner->length &&
           memcmp(outer->address, inner->address, whole) == 0 &&
           (!rest || ((outer->address[whole] ^ inner->address[whole]) & rest) == 0);
}

char *
oncd_prefix_to_string(const OncdPrefix *prefix)
{
    char address[INET6_ADDRSTRLEN];

    inet_ntop(prefix->family, prefix->address, address, sizeof address);
    return g_strdup_printf("%s/%u", address, prefix->length);
}

GArray *
oncd_prefixes_new(void)
{
    return g_array_new(FALSE, FALSE, sizeof(OncdPrefix));
}

void
oncd_prefixes_add_all(GArray *prefixes, int family)
{
    OncdPrefix all = {.family = family};

    g_array_append_val(prefixes, all);
}

static int
compare(gconstpointer first, gconstpointer second)
{
    const OncdPrefix *a = first;
    const OncdPrefix *b = second;
    int order = memcmp(a->address, b->address, sizeof a->address);

    if (a->family != b->family)
        return a->family - b->family;
    return order ? order : (int) a->length - (int) b->length;
}

/* Masked and sorted, without those that lie inside another. */
static GArray *
disjoint(const GArray *prefixes)
{
    GArray *result = g_array_copy((GArray *) prefixes);
    OncdPrefix *items = (OncdPrefix *) result->data;
    guint kept = 0;

    for (guint i = 0; i < result->len; i++)
        oncd_prefix_mask(&items[i]);
    g_array_sort(result, compare);
    for (guint i = 0; i < result->len; i++) {
        if (kept == 0 || !oncd_prefix_contains(&items[kept - 1], &items[i]))
            items[kept++] = items[i];
    }
    return g_array_set_size(result, kept);
}

/* Appends what the holes leave of `block`. Blocks come in order, so `next` only moves forward. */
static void
carve(OncdPrefix block, const GArray *holes, guint *next, GArray *result)
{
    const OncdPrefix *hole = NULL;

    if (result->len > ONCD_MAX_PREFIXES)
        return;
    for (; *next < holes->len; ++*next) {
        hole = &g_array_index(holes, OncdPrefix, *next);
        if (oncd_prefix_contains(hole, &block))
            return;
        if (compare(hole, &block) > 0)
            break;
    }
    if (!hole || !oncd_prefix_contains(&block, hole)) {
        g_array_append_val(result, block);
        return;
    }

    guint bit = block.length++;
    carve(block, holes, next, result);
    block.address[bit / 8] |= 0x80 >> (bit % 8);
    carve(block, holes, next, result);
}

GArray *
oncd_prefixes_subtract(const GArray *included, const GArray *excluded)
{
    g_autoptr(GArray) blocks = disjoint(included);
    g_autoptr(GArray) holes = disjoint(excluded);
    g_autoptr(GArray) result = oncd_prefixes_new();
    guint next = 0;

    for (guint i = 0; i < blocks->len; i++)
        carve(g_array_index(blocks, OncdPrefix, i), holes, &next, result);
    return result->len > ONCD_MAX_PREFIXES ? NULL : g_steal_pointer(&result);
}

gboolean
oncd_prefixes_are_most_of_ipv4(const GArray *included, const GArray *excluded)
{
    g_autoptr(GArray) blocks = oncd_prefixes_subtract(included, excluded) ?: disjoint(included);
    guint64 addresses = 0;

    for (guint i = 0; i < blocks->len; i++) {
        const OncdPrefix *block = &g_array_index(blocks, OncdPrefix, i);

        if (block->family == AF_INET)
            addresses += G_GUINT64_CONSTANT(1) << (32 - block->length);
    }
    return addresses > G_GUINT64_CONSTANT(1) << 31;
}
