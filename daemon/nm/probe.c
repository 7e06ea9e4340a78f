#include "nm/probe.h"

#include <arpa/inet.h>
#include <errno.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "state/link.h"

typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} Address;

struct OncdProbe {
    int fd;
    Address gateway;
    char interface[IFNAMSIZ];
    guint16 id;
    gboolean answered;
};

static GVariant *
get_properties(OncdNm *nm, const char *path, const char *interface)
{
    if (!path || g_str_equal(path, "/"))
        return NULL;
    return oncd_bus_get_properties(oncd_nm_bus(nm), ONCD_NM_OBJECT(path, interface));
}

static const char *
look_up_text(GVariant *properties, const char *name, const char *format)
{
    const char *text = NULL;

    return properties && g_variant_lookup(properties, name, format, &text) && *text ? text : NULL;
}

static gboolean
find_gateway(OncdNm *nm, GVariant *device, Address *gateway)
{
    g_autoptr(GVariant) v4 =
        get_properties(nm, look_up_text(device, "Ip4Config", "&o"), NM_DBUS_INTERFACE_IP4_CONFIG);
    g_autoptr(GVariant) v6 = NULL;
    const char *text = look_up_text(v4, "Gateway", "&s");

    if (text) {
        gateway->v4.sin_family = AF_INET;
        return inet_pton(AF_INET, text, &gateway->v4.sin_addr) == 1;
    }
    v6 = get_properties(nm, look_up_text(device, "Ip6Config", "&o"), NM_DBUS_INTERFACE_IP6_CONFIG);
    text = look_up_text(v6, "Gateway", "&s");
    gateway->v6.sin6_family = AF_INET6;
    return text && inet_pton(AF_INET6, text, &gateway->v6.sin6_addr) == 1;
}

static void
send_echo(OncdProbe *probe)
{
    gboolean v4 = probe->gateway.any.sa_family == AF_INET;
    struct icmphdr request = {.type = v4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST};
    guint32 sum = GUINT16_TO_BE(ICMP_ECHO << 8) + probe->id;

    request.un.echo.id = probe->id;
    /* The kernel computes that of ICMPv6. */
    request.checksum = v4 ? ~((sum & 0xffff) + (sum >> 16)) : 0;
    probe->fd = socket(probe->gateway.any.sa_family, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK,
                       v4 ? IPPROTO_ICMP : IPPROTO_ICMPV6);
    if (probe->fd < 0 ||
        setsockopt(probe->fd, SOL_SOCKET, SO_BINDTODEVICE, probe->interface, IFNAMSIZ) < 0 ||
        connect(probe->fd, &probe->gateway.any, sizeof probe->gateway) < 0 ||
        send(probe->fd, &request, sizeof request, 0) < 0)
        g_debug("Cannot ping the gateway of %s: %s", probe->interface, g_strerror(errno));
}

static gboolean
is_tunnel(const OncdActive *active)
{
    return oncd_link_of_type(active->type) == ONCD_LINK_VPN;
}

OncdProbe *
oncd_probe_send(OncdNm *nm, const OncdActive *active)
{
    OncdProbe *probe = g_new0(OncdProbe, 1);
    g_autoptr(GVariant) device =
        is_tunnel(active) ? NULL : get_properties(nm, active->device, NM_DBUS_INTERFACE_DEVICE);
    const char *interface = look_up_text(device, "IpInterface", "&s");

    probe->fd = -1;
    probe->id = g_random_int();
    if (interface && find_gateway(nm, device, &probe->gateway)) {
        g_strlcpy(probe->interface, interface, sizeof probe->interface);
        send_echo(probe);
    }
    return probe;
}

void
oncd_probe_free(OncdProbe *probe)
{
    if (probe->fd >= 0)
        close(probe->fd);
    g_free(probe);
}

static void
read_replies(OncdProbe *probe)
{
    gboolean v4 = probe->gateway.any.sa_family == AF_INET;
    guint8 packet[128];
    gssize size;

    for (guint i = 0; i < 64 && (size = recv(probe->fd, packet, sizeof packet, 0)) > 0; i++) {
        gsize header = v4 ? (packet[0] & 0xf) * 4 : 0;
        struct icmphdr reply;

        if ((gsize) size < header + sizeof reply)
            continue;
        memcpy(&reply, packet + header, sizeof reply);
        probe->answered |=
            reply.type == (v4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY) && reply.un.echo.id == probe->id;
    }
}

void
oncd_probe_wait(OncdProbe *probe, int milliseconds)
{
    if (probe->fd >= 0)
        g_poll(&(GPollFD){probe->fd, G_IO_IN, 0}, 1, milliseconds);
}

OncdGatewayReach
oncd_probe_result(OncdProbe *probe)
{
    struct arpreq neighbour = {.arp_pa = probe->gateway.any};

    if (probe->fd < 0)
        return ONCD_GATEWAY_SILENT;
    read_replies(probe);
    if (probe->answered)
        return ONCD_GATEWAY_ANSWERS;
    /* Many gateways drop pings, but all answer ARP. IPv6 routers must answer pings. */
    g_strlcpy(neighbour.arp_dev, probe->interface, sizeof neighbour.arp_dev);
    if (probe->gateway.any.sa_family == AF_INET && ioctl(probe->fd, SIOCGARP, &neighbour) == 0 &&
        (neighbour.arp_flags & ATF_COM))
        return ONCD_GATEWAY_ON_LINK;
    return ONCD_GATEWAY_SILENT;
}

NMConnectivityState
oncd_probe_connectivity(OncdNm *nm, const OncdActive *active)
{
    GVariant *overall = oncd_nm_property(nm, "Connectivity");
    g_autoptr(GVariant) device = NULL;
    guint32 v4 = NM_CONNECTIVITY_UNKNOWN;
    guint32 v6 = NM_CONNECTIVITY_UNKNOWN;

    if (is_tunnel(active))
        return overall ? g_variant_get_uint32(overall) : NM_CONNECTIVITY_UNKNOWN;
    if ((device = get_properties(nm, active->device, NM_DBUS_INTERFACE_DEVICE))) {
        g_variant_lookup(device, "Ip4Connectivity", "u", &v4);
        g_variant_lookup(device, "Ip6Connectivity", "u", &v6);
    }
    return MAX(v4, v6);
}
