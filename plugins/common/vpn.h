/* What the kinds of VPN share that NetworkManager runs through a VPN service. A function that
 * returns FALSE has refused the network. */
#pragma once

#include "common/common.h"

#define ONCD_OPENVPN_SERVICE "org.freedesktop.NetworkManager.openvpn"
#define ONCD_VPNC_SERVICE "org.freedesktop.NetworkManager.vpnc"

/* One translation. */
typedef struct {
    OncdJob *job;
    OncdNode *network;
    OncdNode *node; /* the network's VPN object */
    NMConnection *profile;
    NMSettingVpn *setting;
} OncdVpn;

/* Adds the profile with the general fields and AutoConnect. Names `package` in a warning if the
 * machine lacks the service. */
gboolean oncd_vpn_begin(OncdVpn *vpn, OncdJob *job, OncdNode *network, const char *service,
                        const char *package);

/* Sets the data item `key` to Host, which must be a name or an address. */
gboolean oncd_vpn_apply_host(OncdVpn *vpn, const char *key);

/* A NULL or empty value sets nothing. */
void oncd_vpn_set(OncdVpn *vpn, const char *key, const char *value);
void oncd_vpn_set_number(OncdVpn *vpn, const char *key, gint64 value);
void oncd_vpn_set_secret(OncdVpn *vpn, const char *key, OncdPassword password);

/* The services copy values into command lines and files that root runs, mostly unescaped. This
 * refuses a value of the field `key` that has a control character, a byte of `forbidden`, or more
 * than `limit` bytes. NULL passes. The finding does not quote the value. */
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

/* Lets a tunnel that takes nearly all traffic answer for all names, as a default route would. */
void oncd_vpn_take_all_names(NMConnection *profile);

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
