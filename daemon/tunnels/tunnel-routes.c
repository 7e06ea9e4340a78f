/* Routes that depend on what a VPN server pushes, and that no profile can hold:
 *
 * - The default route that OpenVPN's service keeps from NetworkManager.
 * - An end to IPv6 beside a full tunnel that does not carry it.
 * - Ways past the tunnel for excluded blocks. NetworkManager binds all routes of a VPN to its
 *   tunnel, and version 1.42 applies none of its routing rules. */
#include "tunnels/kernel-routes.h"
#include "tunnels/tunnel.h"

#define AHEAD_METRIC 1
#define UNREACHABLE_METRIC 49
#define TUNNEL_METRIC 50 /* NetworkManager's for VPNs */
#define BEHIND_METRIC 30000

static gboolean
is_own(const OncdKernelRoute *route)
{
    return route->protocol == ONCD_ROUTE_PROTOCOL;
}

static gboolean
contains_route(const GArray *routes, const OncdKernelRoute *route)
{
    for (guint i = 0; i < routes->len; i++) {
        if (memcmp(&g_array_index(routes, OncdKernelRoute, i), route, sizeof *route) == 0)
            return TRUE;
    }
    return FALSE;
}

/* Like OpenVPN's def1: two halves win over the machine's default route and leave it in place.
 * Without an interface they are unreachable. */
static void
want_halves(GArray *wanted, int family, guint interface)
{
    for (guint half = 0; half < 2; half++) {
        const OncdKernelRoute route = {
            .destination = {.family = family, .length = 1, .address = {half << 7}},
            .unreachable = !interface,
            .interface = interface,
            .metric = interface ? TUNNEL_METRIC : UNREACHABLE_METRIC,
            .protocol = ONCD_ROUTE_PROTOCOL,
        };

        g_array_append_val(wanted, route);
    }
}

/* Sends the block where it would go without the tunnel, which may be into another. */
static void
want_bypass(GArray *wanted, const GArray *others, const OncdPrefix *block, guint metric)
{
    const OncdKernelRoute *best = NULL;

    for (guint i = 0; i < others->len; i++) {
        const OncdKernelRoute *route = &g_array_index(others, OncdKernelRoute, i);

        if (route->in_other_table || (route->unreachable && !is_own(route)) ||
            !oncd_prefix_contains(&route->destination, block))
            continue;
        if (!best || route->destination.length > best->destination.length ||
            (route->destination.length == best->destination.length && route->metric < best->metric))
            best = route;
    }
    if (!best)
        return;

    OncdKernelRoute bypass = *best;
    bypass.destination = *block;
    memset(bypass.source, 0, sizeof bypass.source);
    bypass.metric = metric;
    bypass.protocol = ONCD_ROUTE_PROTOCOL;
    g_array_append_val(wanted, bypass);
}

static void
want_exclusion(GArray *wanted, const GArray *others, const GArray *tunnel_routes,
               const OncdPrefix *block)
{
    gboolean covered = FALSE;

    for (guint i = 0; i < tunnel_routes->len; i++) {
        const OncdKernelRoute *route = &g_array_index(tunnel_routes, OncdKernelRoute, i);

        if (oncd_prefix_contains(block, &route->destination))
            want_bypass(wanted, others, &route->destination, AHEAD_METRIC);
        else if (oncd_prefix_contains(&route->destination, block))
            covered = TRUE;
    }
    if (covered)
        want_bypass(wanted, others, block, BEHIND_METRIC);
}

/* What others have routed into the tunnel. strongSwan does that in a table of its own, and without
 * an XFRM interface only the source address tells. */
static GArray *
list_carried(OncdTunnel *tunnel, const GArray *present)
{
    const char *text = onc_json_string(tunnel->note, "address");
    GArray *blocks = oncd_prefixes_new();
    OncdPrefix own;
    gboolean has_address = text && oncd_prefix_parse(text, &own);

    for (guint i = 0; i < present->len; i++) {
        const OncdKernelRoute *route = &g_array_index(present, OncdKernelRoute, i);
        gboolean by_source = has_address && route->in_other_table &&
                             memcmp(route->source, own.address, sizeof own.address) == 0;

        if (is_own(route) || (route->interface != tunnel->interface && !by_source))
            continue;
        g_array_append_val(blocks, route->destination);
        tunnel->has_selectors |= by_source;
        tunnel->has_default |= route->destination.length == 0 && !route->in_other_table;
    }
    return blocks;
}

/* An interface has no IPv6 if that is turned off, or if its MTU is below 1280. */
static gboolean
has_ipv6(const char *interface)
{
    g_autofree char *path = g_strdup_printf("/proc/sys/net/ipv6/conf/%s/disable_ipv6", interface);
    g_autofree char *disabled = NULL;

    return g_file_get_contents(path, &disabled, NULL, NULL) && disabled[0] == '0';
}

/* Unreachable routes make programs turn to IPv4 at once, but would outlast the tunnel if the daemon
 * were gone. Routes into the tunnel end with it. */
static void
want_ipv6(GArray *wanted, const OncdTunnel *tunnel, gboolean leaving)
{
    gboolean is_on = has_ipv6(tunnel->name);

    if (is_on)
        want_halves(wanted, AF_INET6, tunnel->interface);
    if (!leaving && !(is_on && onc_json_bool(tunnel->note, "ipv6")) &&
        g_file_test("/proc/sys/net/ipv6", G_FILE_TEST_EXISTS))
        want_halves(wanted, AF_INET6, 0);
}

static GArray *
routes_new(void)
{
    return g_array_new(FALSE, FALSE, sizeof(OncdKernelRoute));
}

static GArray *
list_excluded(const OncdTunnel *tunnel)
{
    GArray *excluded = oncd_vpn_list_routes(tunnel->network, "ExcludedRoutes");

    if (tunnel->routing != ONCD_ROUTING_FULL)
        oncd_vpn_append_blocks(excluded, json_object_get(tunnel->note, "outside"));
    return excluded;
}

/* Decides whether the tunnel is a full one, and gives the routes that keep all traffic in it. */
static GArray *
list_seals(OncdTunnel *tunnel, const GArray *present, gboolean leaving)
{
    g_autoptr(GArray) included = oncd_vpn_list_routes(tunnel->network, "IncludedRoutes");
    g_autoptr(GArray) excluded = list_excluded(tunnel);
    g_autoptr(GArray) carried = list_carried(tunnel, present);
    GArray *seals = routes_new();
    gboolean pushed =
        tunnel->routing == ONCD_ROUTING_INFERRED && onc_json_bool(tunnel->note, "default");

    tunnel->is_full =
        tunnel->routing != ONCD_ROUTING_SPLIT && oncd_prefixes_are_most_of_ipv4(carried, excluded);
    if (!tunnel->note) /* its profile holds all its routes */
        return seals;

    /* A tunnel stays a full one while its client replaces its routes. */
    tunnel->is_full |= onc_json_bool(tunnel->note, "full");
    json_object_set_new(tunnel->note, "full", json_boolean(tunnel->is_full));

    /* Where a server grants less than the file asks for, the rest must not go past the tunnel. An
     * import's own routes may be fewer because its user has edited it. */
    tunnel->is_narrowed = tunnel->routing == ONCD_ROUTING_FULL && !tunnel->is_full &&
                          (tunnel->network->origin != ONC_ORIGIN_IMPORT || tunnel->has_selectors);

    /* NetworkManager's own default route would lose to a link's with a lower metric. */
    if (pushed || tunnel->is_narrowed || (tunnel->is_full && tunnel->has_default)) {
        want_halves(seals, AF_INET, tunnel->interface);
        oncd_prefixes_add_all(carried, AF_INET);
        tunnel->is_full = oncd_prefixes_are_most_of_ipv4(carried, excluded);
    }
    if (tunnel->is_full || oncd_vpn_has_default(included, AF_INET6))
        want_ipv6(seals, tunnel, leaving);
    return seals;
}

/* OpenVPN turns "redirect-gateway ipv6" into these routes, which IgnoreDefaultRoute does not reach.
 * Only the last tells that they are meant so. */
static void
want_no_redirection(GArray *wanted, const GArray *others, const GArray *tunnel_routes)
{
    static const char *const blocks[] = {"::/3", "2000::/4", "fc00::/7", "3000::/4", NULL};
    g_autoptr(GArray) bypasses = routes_new();
    gboolean is_redirected = FALSE;

    for (guint i = 0; i < tunnel_routes->len; i++) {
        const OncdPrefix *block = &g_array_index(tunnel_routes, OncdKernelRoute, i).destination;
        g_autofree char *text = oncd_prefix_to_string(block);

        is_redirected |= g_str_equal(text, blocks[3]);
        if (g_strv_contains(blocks, text))
            want_bypass(bypasses, others, block, AHEAD_METRIC);
    }
    if (is_redirected)
        g_array_append_vals(wanted, bypasses->data, bypasses->len);
}

/* `seals` has those of all tunnels. What one of them excludes stays inside the others. */
static void
want_routes(GArray *wanted, const GArray *present, const OncdTunnel *tunnel, GArray *own_seals,
            const GPtrArray *seals)
{
    g_autoptr(GArray) excluded = list_excluded(tunnel);
    g_autoptr(GArray) own = g_array_copy(own_seals);
    g_autoptr(GArray) others = routes_new();

    g_array_append_vals(wanted, own->data, own->len);
    for (guint i = 0; i < present->len; i++) {
        const OncdKernelRoute *route = &g_array_index(present, OncdKernelRoute, i);

        if (!is_own(route))
            g_array_append_val(route->interface == tunnel->interface ? own : others, *route);
    }
    ONC_FOREACH (GArray, routes, seals) {
        if (routes != own_seals)
            g_array_append_vals(others, routes->data, routes->len);
    }
    if (tunnel->routing == ONCD_ROUTING_SERVER && own_seals->len == 0)
        want_no_redirection(wanted, others, own);
    for (guint i = 0; i < excluded->len; i++)
        want_exclusion(wanted, others, own, &g_array_index(excluded, OncdPrefix, i));
}

/* Goes on after a failure, and keeps the first. */
static void
change_routes(const GArray *routes, const GArray *except,
              gboolean (*change)(const OncdKernelRoute *, GError **), GError **error)
{
    for (guint i = 0; i < routes->len; i++) {
        const OncdKernelRoute *route = &g_array_index(routes, OncdKernelRoute, i);

        if (is_own(route) && !route->in_other_table && !contains_route(except, route))
            change(route, *error ? NULL : error);
    }
}

gboolean
oncd_tunnels_route(const GPtrArray *tunnels, gboolean leaving, GError **error)
{
    g_autoptr(GArray) wanted = routes_new();
    g_autoptr(GPtrArray) seals = g_ptr_array_new_with_free_func((GDestroyNotify) g_array_unref);
    g_autoptr(GArray) present = oncd_kernel_routes_list(error);

    if (!present)
        return FALSE;
    ONC_FOREACH (OncdTunnel, tunnel, tunnels)
        g_ptr_array_add(seals,
                        tunnel->interface ? list_seals(tunnel, present, leaving) : routes_new());
    for (guint i = 0; i < tunnels->len; i++) {
        const OncdTunnel *tunnel = tunnels->pdata[i];

        if (tunnel->interface && tunnel->note)
            want_routes(wanted, present, tunnel, seals->pdata[i], seals);
    }
    change_routes(present, wanted, oncd_kernel_route_remove, error);
    change_routes(wanted, present, oncd_kernel_route_add, error);
    return *error == NULL;
}
