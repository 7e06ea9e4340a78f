#include "tunnels/kernel-routes.h"

#include <errno.h>
#include <glib/gi18n-lib.h>
#include <linux/rtnetlink.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/base.h"

typedef struct {
    struct nlmsghdr header;
    struct rtmsg route;
    guint8 attributes[128];
} Request;

static void
append(Request *request, guint type, gconstpointer value, gsize size)
{
    struct rtattr header = {.rta_len = RTA_LENGTH(size), .rta_type = type};
    guint8 *end = request->attributes + request->header.nlmsg_len - offsetof(Request, attributes);

    memcpy(end, &header, sizeof header);
    memcpy(end + sizeof header, value, size);
    request->header.nlmsg_len += RTA_SPACE(size);
}

static void
read_route(struct nlmsghdr *header, GArray *routes)
{
    struct rtmsg *message = NLMSG_DATA(header);
    int left = (int) RTM_PAYLOAD(header);
    OncdKernelRoute route = {
        .destination = {.family = message->rtm_family, .length = message->rtm_dst_len},
        .unreachable = message->rtm_type == RTN_UNREACHABLE,
        .in_other_table = message->rtm_table != RT_TABLE_MAIN,
        .protocol = message->rtm_protocol,
    };

    if ((message->rtm_type != RTN_UNICAST && !route.unreachable) ||
        (message->rtm_family != AF_INET && message->rtm_family != AF_INET6))
        return;
    for (struct rtattr *item = RTM_RTA(message); RTA_OK(item, left); item = RTA_NEXT(item, left)) {
        gsize size = RTA_PAYLOAD(item);

        if (item->rta_type == RTA_DST)
            memcpy(route.destination.address, RTA_DATA(item), MIN(size, 16));
        if (item->rta_type == RTA_PREFSRC)
            memcpy(route.source, RTA_DATA(item), MIN(size, sizeof route.source));
        if (item->rta_type == RTA_OIF && !route.unreachable)
            memcpy(&route.interface, RTA_DATA(item), MIN(size, sizeof route.interface));
        if (item->rta_type == RTA_PRIORITY)
            memcpy(&route.metric, RTA_DATA(item), MIN(size, sizeof route.metric));
        if (item->rta_type == RTA_GATEWAY) {
            memcpy(route.gateway, RTA_DATA(item), MIN(size, sizeof route.gateway));
            route.has_gateway = TRUE;
        }
    }
    if (route.interface || route.unreachable)
        g_array_append_val(routes, route);
}

/* Reads up to the end of the answer. Returns 0 or an errno. */
static int
receive(int fd, GArray *routes)
{
    enum {
        BUFFER_SIZE = 32768
    };
    g_autofree struct nlmsghdr *buffer = g_malloc(BUFFER_SIZE);

    for (;;) {
        ssize_t left = TEMP_FAILURE_RETRY(recv(fd, buffer, BUFFER_SIZE, 0));

        if (left < 0)
            return errno;
        for (struct nlmsghdr *item = buffer; NLMSG_OK(item, left); item = NLMSG_NEXT(item, left)) {
            if (item->nlmsg_type == NLMSG_DONE || item->nlmsg_type == NLMSG_ERROR)
                return -*(int *) NLMSG_DATA(item);
            if (routes && item->nlmsg_type == RTM_NEWROUTE)
                read_route(item, routes);
        }
    }
}

static int
ask(const Request *request, GArray *routes)
{
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);

    if (fd < 0)
        return errno;
    int result = send(fd, request, request->header.nlmsg_len, 0) < 0 ? errno : receive(fd, routes);
    close(fd);
    return result;
}

GArray *
oncd_kernel_routes_list(GError **error)
{
    g_autoptr(GArray) routes = g_array_new(FALSE, FALSE, sizeof(OncdKernelRoute));
    const Request request = {.header = {.nlmsg_len = offsetof(Request, attributes),
                                        .nlmsg_type = RTM_GETROUTE,
                                        .nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP}};

    errno = ask(&request, routes);
    if (errno == 0)
        return g_steal_pointer(&routes);
    onc_fail_errno(error, _("cannot read the routing table"));
    return NULL;
}

static gboolean
change(const OncdKernelRoute *route, guint type, guint flags, int harmless, GError **error)
{
    gsize address_size = route->destination.family == AF_INET ? 4 : 16;
    Request request = {
        .header = {.nlmsg_len = offsetof(Request, attributes),
                   .nlmsg_type = type,
                   .nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags},
        .route = {.rtm_family = route->destination.family,
                  .rtm_dst_len = route->destination.length,
                  .rtm_table = RT_TABLE_MAIN,
                  .rtm_protocol = route->protocol,
                  .rtm_scope = route->has_gateway ? RT_SCOPE_UNIVERSE : RT_SCOPE_LINK,
                  .rtm_type = route->unreachable ? RTN_UNREACHABLE : RTN_UNICAST},
    };
    g_autofree char *text = oncd_prefix_to_string(&route->destination);

    append(&request, RTA_DST, route->destination.address, address_size);
    append(&request, RTA_OIF, &route->interface, sizeof route->interface);
    append(&request, RTA_PRIORITY, &route->metric, sizeof route->metric);
    if (route->has_gateway)
        append(&request, RTA_GATEWAY, route->gateway, address_size);
    errno = ask(&request, NULL);
    return errno == 0 || errno == harmless ||
           onc_fail_errno(error, _("cannot change the route to %s"), text);
}

gboolean
oncd_kernel_route_add(const OncdKernelRoute *route, GError **error)
{
    return change(route, RTM_NEWROUTE, NLM_F_CREATE, EEXIST, error);
}

gboolean
oncd_kernel_route_remove(const OncdKernelRoute *route, GError **error)
{
    return change(route, RTM_DELROUTE, 0, ESRCH, error);
}
