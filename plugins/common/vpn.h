/* What the kinds of VPN share that NetworkManager runs through a VPN service. A function that
 * returns FALSE has refused the network. */
#pragma once

#include "common/common.h"

#define ONCD_OPENVPN_SERVICE "org.freedesktop.NetworkManager.openvpn"
#define ONCD_VPNC_SERVICE "org.freedesktop.NetworkManager.vpnc"

/* What could end a value, or start a comment, in ipsec.conf and pppd's options. */
#define ONCD_VPN_SEPARATORS " \"'\\#"

/* One translation. */
typedef struct {
    OncdJob *job;
    OncdNode *network;
    OncdNode *node; /* the network's VPN object */
    NMConnection *profile;
    NMSettingVpn *setting;
} OncdVpn;

/* Adds the profile with the general fields and AutoConnect. Names `package` in a warning if the
 * machine lacks the service, or NetworkManager would not start it for this owner. */
gboolean oncd_vpn_begin(OncdVpn *vpn, OncdJob *job, OncdNode *network, const char *service,
                        const char *package);

/* A fact about the VPN's service, as daemon/system/vpn.c lists them; NULL if it is not known. */
const json_t *oncd_vpn_service_fact(OncdVpn *vpn, const char *key);

/* The flag for the VPN's files: `confined`, for the folder that AppArmor lets its client read,
 * unless the service reads the files as their owner and gives the client copies. */
OncdFileFlags oncd_vpn_folder(OncdVpn *vpn, OncdFileFlags confined);

/* Sets the data item `key` to Host, which must be a name or an address. */
gboolean oncd_vpn_apply_host(OncdVpn *vpn, const char *key);

/* A NULL or empty value sets nothing. */
void oncd_vpn_set(OncdVpn *vpn, const char *key, const char *value);
void oncd_vpn_set_number(OncdVpn *vpn, const char *key, gint64 value);
void oncd_vpn_set_secret(OncdVpn *vpn, const char *key, OncdPassword password);

/* The services copy values into command lines and files that root runs, mostly unescaped. This
 * refuses a value of the field `key` that has a control character, more than `limit` bytes, or a
 * byte of `forbidden`, which is a part of ONCD_VPN_SEPARATORS. NULL passes. The finding does not
 * quote the value. */
gboolean oncd_vpn_check_text(OncdNode *node, const char *key, const char *value, gsize limit,
                             const char *forbidden);

/* A user name, or NULL with a finding that says which name is sent instead. */
const char *oncd_vpn_read_username(OncdNode *node, const char *key);

/* For a server check that cannot be expressed: refuses, or warns where oncd.conf allows that. */
gboolean oncd_vpn_drop_check(OncdVpn *vpn, OncdNode *node, const char *key, const char *advice);

/* Reports the field, if the file sets it. */
void oncd_vpn_skip(OncdNode *node, const char *key, OncSeverity severity, const char *why);

/* Splits "host", "host:port", "[IPv6]:port" or a bare IPv6 address. `port` becomes 0 without one.
 * NULL if the text is none of these. */
char *oncd_vpn_split_host(const char *text, guint *port);

/* The other way. */
char *oncd_vpn_join_host(const char *host, guint port);

/* Routes. */

typedef struct {
    OncdNode *node; /* StaticIPConfig, for findings */
    GArray *included;
    GArray *excluded;
} OncdVpnRoutes;

void oncd_vpn_routes_clear(OncdVpnRoutes *routes);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(OncdVpnRoutes, oncd_vpn_routes_clear)

gboolean oncd_vpn_routes_read(OncdNode *network, OncdVpnRoutes *routes);

/* Takes the IPv6 blocks out, for a service that carries IPv4 alone. */
void oncd_vpn_routes_keep_ipv4(OncdVpnRoutes *routes);

/* `blocks` without the excluded ones; NULL, with the network refused, if over `limit` remain. */
GArray *oncd_vpn_routes_subtract(const OncdVpnRoutes *routes, const GArray *blocks, guint limit);

/* For a tunnel whose server pushes routes of its own. The daemon routes the excluded blocks past
 * those when the tunnel comes up. */
gboolean oncd_vpn_routes_supplement(OncdVpn *vpn, const OncdVpnRoutes *routes);

/* Whether one of the blocks is the whole address space of the family. */
gboolean oncd_vpn_has_default(const GArray *prefixes, int family);

/* Who decides whether a tunnel is a full one. The daemon keeps all traffic from going past those.
 */
typedef enum {
    ONCD_ROUTING_SPLIT,    /* the file: it is not, and the daemon has nothing to add */
    ONCD_ROUTING_FULL,     /* the file: it is */
    ONCD_ROUTING_SERVER,   /* the server, and the routes that the tunnel gets show it */
    ONCD_ROUTING_INFERRED, /* the server, but the service drops its default route */
} OncdRouting;

/* Ends with NULL. */
extern const char *const oncd_routing_names[];

/* The members of the network's status through which the daemon learns it. */
#define ONCD_VPN_ROUTING "routing"
#define ONCD_VPN_INTERFACE "interface"
#define ONCD_VPN_LOOKUPS "lookups" /* "outside", if they must not be confined */

/* `interface` is for a tunnel that no VPN service runs, and NULL otherwise. */
void oncd_vpn_declare(OncdJob *job, OncdRouting routing, const char *interface);

/* ONCD_ROUTING_FULL if the file's own routes make a full tunnel, and `otherwise` if not. */
OncdRouting oncd_vpn_routes_routing(const OncdVpnRoutes *routes, OncdRouting otherwise);

/* The message of the warning "no-name-servers". */
const char *oncd_vpn_explain_no_name_servers(void);

/* The ways back. */

gboolean oncd_vpn_has_service(NMConnection *profile, const char *service);

/* Sets Type, the general fields and name servers. Returns the network's new VPN object. */
json_t *oncd_vpn_describe(OncdExport *context, NMConnection *profile, json_t *network,
                          const char *type);

/* A data item; NULL if it is absent or empty. */
const char *oncd_vpn_get(NMConnection *profile, const char *key);
gboolean oncd_vpn_is(NMConnection *profile, const char *key, const char *value);
OncdPassword oncd_vpn_get_secret(NMConnection *profile, const char *key);

/* Sets an integer member from a data item, if that is there. */
void oncd_vpn_describe_number(NMConnection *profile, const char *key, json_t *object,
                              const char *field);

/* oncd_export_client() for two data items and the secret that opens the key. */
gboolean oncd_vpn_describe_client(OncdExport *context, NMConnection *profile,
                                  const char *certificate_key, const char *key_key,
                                  const char *secret_key, json_t *object, GError **error);

/* Appends a block to IncludedRoutes or ExcludedRoutes. */
void oncd_vpn_describe_route(json_t *network, const char *field, const char *block);

/* The way back from oncd_vpn_routes_supplement(). */
void oncd_vpn_describe_supplement(OncdExport *context, NMConnection *profile, json_t *network);
