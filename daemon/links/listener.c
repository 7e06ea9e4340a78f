#include "links/listener.h"

#include <arpa/inet.h>
#include <errno.h>
#include <glib-unix.h>
#include <glib/gi18n-lib.h>
#include <linux/filter.h>
#include <net/if.h>
#include <netinet/if_ether.h>
#include <netpacket/packet.h>
#include <unistd.h>

#include "base/base.h"

/* A sign that comes late is heard after a further quarter of that time. */
#define FIRST_INTERVAL_MS 2000
#define LAST_INTERVAL_MS (60L * 60 * 1000)

/* wpa_supplicant asks after two seconds, and asking again would restart its handshake. */
#define SUPPLICANT_MS 3500

#define EAPOL_PACKET 0
#define EAPOL_START 1
#define EAP_REQUEST 1

struct OncdListener {
    int fd;
    OncdSign sign;
    struct sockaddr_ll destination;
    guint8 own_address[ETH_ALEN];
    gint64 since;
    guint timer;
    guint source;
    void (*callback)(gpointer data);
    gpointer data;
};

OncdSign
oncd_sign_of(NMConnection *profile)
{
    NMSettingIPConfig *ip = nm_connection_get_setting_ip4_config(profile);
    const char *gateway = ip ? nm_setting_ip_config_get_gateway(ip) : NULL;
    OncdSign sign = {.kind = ONCD_SIGN_NONE};

    if (!nm_connection_is_type(profile, NM_SETTING_WIRED_SETTING_NAME))
        return sign;
    if (nm_connection_get_setting_802_1x(profile)) {
        sign.kind = ONCD_SIGN_AUTHENTICATOR;
    } else if (gateway && nm_setting_ip_config_get_num_addresses(ip) > 0 &&
               inet_pton(AF_INET, gateway, &sign.gateway) == 1) {
        sign.kind = ONCD_SIGN_GATEWAY;
        nm_ip_address_get_address_binary(nm_setting_ip_config_get_address(ip, 0), &sign.address);
    }
    return sign;
}

static void
ask(gpointer data)
{
    OncdListener *listener = data;
    static const guint8 start[] = {1, EAPOL_START, 0, 0};
    struct ether_arp request = {.ea_hdr = {htons(ARPHRD_ETHER), htons(ETH_P_IP), ETH_ALEN,
                                           sizeof(struct in_addr), htons(ARPOP_REQUEST)}};
    gboolean is_arp = listener->sign.kind == ONCD_SIGN_GATEWAY;
    gint64 waited = (g_get_monotonic_time() - listener->since) / 1000;

    memcpy(request.arp_sha, listener->own_address, ETH_ALEN);
    memcpy(request.arp_spa, &listener->sign.address, sizeof request.arp_spa);
    memcpy(request.arp_tpa, &listener->sign.gateway, sizeof request.arp_tpa);
    if (sendto(listener->fd, is_arp ? (gconstpointer) &request : start,
               is_arp ? sizeof request : sizeof start, 0,
               (const struct sockaddr *) &listener->destination, sizeof listener->destination) < 0)
        g_debug("Cannot ask the port: %s", g_strerror(errno));
    listener->timer =
        g_timeout_add_once(CLAMP(waited / 4, FIRST_INTERVAL_MS, LAST_INTERVAL_MS), ask, listener);
}

static gboolean
on_readable(int fd, GIOCondition condition, gpointer data)
{
    OncdListener *listener = data;
    char byte;

    /* An interface that goes down leaves an error to collect. */
    if (recv(fd, &byte, sizeof byte, 0) < 0)
        return G_SOURCE_CONTINUE;
    listener->source = 0;
    g_clear_handle_id(&listener->timer, g_source_remove);
    listener->callback(listener->data);
    return G_SOURCE_REMOVE;
}

/* A switch whose port needs no login answers too, but with a success, not a request. */
static gboolean
attach_filter(const OncdListener *listener)
{
    struct sock_filter eap_request[] = {
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, 1),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, EAPOL_PACKET, 0, 3),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, 4),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, EAP_REQUEST, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, 1),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    struct sock_filter from_gateway[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct ether_arp, arp_spa)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ntohl(listener->sign.gateway.s_addr), 0, 1),
        BPF_STMT(BPF_RET | BPF_K, 1),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    const struct sock_fprog program =
        listener->sign.kind == ONCD_SIGN_GATEWAY
            ? (struct sock_fprog){G_N_ELEMENTS(from_gateway), from_gateway}
            : (struct sock_fprog){G_N_ELEMENTS(eap_request), eap_request};

    return setsockopt(listener->fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0;
}

static gboolean
open_socket(OncdListener *listener, const char *interface)
{
    static const guint8 everybody[] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
    static const guint8 authenticators[] = {0x01, 0x80, 0xc2, 0x00, 0x00, 0x03};
    gboolean is_arp = listener->sign.kind == ONCD_SIGN_GATEWAY;
    struct sockaddr_ll own = {.sll_family = AF_PACKET,
                              .sll_protocol = htons(is_arp ? ETH_P_ARP : ETH_P_PAE),
                              .sll_ifindex = (int) if_nametoindex(interface),
                              .sll_halen = ETH_ALEN};
    struct packet_mreq group = {own.sll_ifindex, PACKET_MR_MULTICAST, ETH_ALEN, {0}};
    socklen_t size = sizeof own;

    listener->destination = own;
    memcpy(listener->destination.sll_addr, is_arp ? everybody : authenticators, ETH_ALEN);
    memcpy(group.mr_address, authenticators, ETH_ALEN);
    /* With no protocol, it receives nothing before the filter is in place. */
    listener->fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener->fd < 0 || !own.sll_ifindex || !attach_filter(listener) ||
        bind(listener->fd, (const struct sockaddr *) &own, sizeof own) < 0 ||
        getsockname(listener->fd, (struct sockaddr *) &own, &size) < 0)
        return FALSE;
    memcpy(listener->own_address, own.sll_addr, ETH_ALEN);
    return is_arp ||
           setsockopt(listener->fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &group, sizeof group) == 0;
}

OncdListener *
oncd_listener_new(const char *interface, const OncdSign *sign, gboolean in_use,
                  void (*callback)(gpointer data), gpointer data, GError **error)
{
    OncdListener *listener = g_new0(OncdListener, 1);
    gboolean has_supplicant = in_use && sign->kind == ONCD_SIGN_AUTHENTICATOR;

    listener->sign = *sign;
    listener->since = g_get_monotonic_time();
    listener->callback = callback;
    listener->data = data;
    /* The address may be somebody else's here. */
    if (!in_use)
        listener->sign.address.s_addr = INADDR_ANY;
    if (!open_socket(listener, interface)) {
        onc_fail_errno(error, _("cannot listen on %s"), interface);
        oncd_listener_free(listener);
        return NULL;
    }
    listener->source = g_unix_fd_add(listener->fd, G_IO_IN, on_readable, listener);
    listener->timer = g_timeout_add_once(has_supplicant ? SUPPLICANT_MS : 0, ask, listener);
    return listener;
}

void
oncd_listener_free(OncdListener *listener)
{
    g_clear_handle_id(&listener->timer, g_source_remove);
    g_clear_handle_id(&listener->source, g_source_remove);
    if (listener->fd >= 0)
        close(listener->fd);
    g_free(listener);
}
