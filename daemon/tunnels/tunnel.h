/* A VPN that is connected, and the steps that keep traffic from going past it. */
#pragma once

#include "nm/nm.h"
#include "tunnels/vpn-needs.h"

/* Valid until the main loop runs again. */
typedef struct {
    OncdNetwork *network;
    OncdRouting routing;
    json_t *note;     /* see oncd_pushed_note(); NULL if no VPN service runs the tunnel */
    const char *name; /* of its interface; NULL if that is not known */
    guint interface;
    gboolean is_ending;
    gboolean has_service;

    gboolean is_full;
    gboolean is_narrowed;   /* its server grants less than the file asks for */
    gboolean has_default;   /* NetworkManager itself gave it a default route */
    gboolean has_selectors; /* its routes are what an IKEv2 server granted */
    GPtrArray *servers;     /* its name servers, as text */
    GPtrArray *domains;
    GPtrArray *findings;
} OncdTunnel;

/* pushed.c: what the server told the VPN service. */

/* The member of a network's notes that holds it, so that a restart of the daemon loses nothing:
 *
 *   connection  the path of the active connection that the rest is about
 *   interface   the tunnel's
 *   server      the address that the tunnel's own packets go to
 *   address     the machine's IPv4 address in the tunnel
 *   ipv6        whether it has an IPv6 address there
 *   default     whether the server seems to have pushed a default route
 *   guessed     whether a server that pushed nothing would look the same
 *   routes      whether it pushed routes that could hide that
 *   outside     the blocks that it routes past the tunnel
 *   full        whether the tunnel has been seen to be a full one
 *   named       whether it has been seen to have name servers
 */
#define ONCD_TUNNEL_NOTE "vpn_tunnel"

/* NULL if the service's signals were missed. */
json_t *oncd_pushed_note(const OncdNetwork *network, const OncdActive *active);

/* Whether the signal comes from the service that runs this connection. */
gboolean oncd_pushed_is_from(sd_bus_message *message, const OncdActive *active);

/* Takes in the service's signal Config, Ip4Config or Ip6Config. */
void oncd_pushed_record(OncdNetwork *network, const OncdActive *active, const char *signal,
                        GVariant *config);

/* tunnel-routes.c */

/* Sets what the routes tell of each tunnel, and brings the daemon's routes in
 * line. A daemon that is `leaving` keeps only routes that end with an interface. */
gboolean oncd_tunnels_route(const GPtrArray *tunnels, gboolean leaving, GError **error);

/* name-servers.c */

#define ONCD_RESOLVED_NAME "org.freedesktop.resolve1"
#define ONCD_NM_DNS_MANAGER ONCD_NM_OBJECT(NM_DBUS_PATH_DNS_MANAGER, NM_DBUS_INTERFACE_DNS_MANAGER)

/* Sets `servers` and `domains` of a full tunnel, and has those servers asked for all names. */
void oncd_tunnel_take_names(OncdTunnel *tunnel, sd_bus *bus);
