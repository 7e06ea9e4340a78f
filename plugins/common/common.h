/* The fields that several kinds of network share, on their way into a profile and back. A function
 * that returns FALSE has refused the network. */
#pragma once

#include "oncd-export.h"
#include "common/prefix.h"

/* Everything outside the type's own object, for a physical link: general fields, addresses, name
 * servers, routes and proxy. The MTU goes into the "mtu" property of `link`. */
gboolean oncd_link_apply(OncdNode *network, NMConnection *profile, NMSetting *link);
void oncd_link_describe(OncdExport *context, NMConnection *profile, NMSetting *link,
                        json_t *network);

/* Metered, Priority, CheckCaptivePortal and ProxySettings. */
gboolean oncd_general_apply(OncdNode *network, NMConnection *profile);
void oncd_general_describe(OncdExport *context, NMConnection *profile, json_t *network);

/* AutoConnect of the type's own object, such as WiFi. */
void oncd_autoconnect_apply(OncdNode *node, NMConnection *profile);
void oncd_autoconnect_describe(NMConnection *profile, json_t *object);

/* MACAddressRandomizationMode of the type's own object. `link` is the Wi-Fi or wired setting, which
 * a profile that is described may lack. */
void oncd_mac_mode_apply(OncdNode *node, NMSetting *link);
void oncd_mac_mode_describe(NMSetting *link, json_t *object);

/* oncd_job_add_variant(), named "Name (label)" so that the exact Name finds the main profile. */
NMConnection *oncd_variant_add(OncdJob *job, NMConnection *profile, const char *variant,
                               const char *label);

/* A value of user.data, or NULL. */
const char *oncd_profile_hint(NMConnection *profile, const char *key);

/* IP settings. These read StaticIPConfig and the older form's fields. */

/* The setting for AF_INET or AF_INET6, added with the method "auto" if it is missing. */
NMSettingIPConfig *oncd_ip_setting(NMConnection *profile, int family);

/* The same, but NULL if it is missing. */
NMSettingIPConfig *oncd_ip_find(NMConnection *profile, int family);

/* Whether the family's method is "disabled" or "ignore". */
gboolean oncd_ip_is_off(NMConnection *profile, int family);

/* Static addresses and gateways. A family that gets one becomes "manual". */
gboolean oncd_ip_apply_addresses(OncdNode *network, NMConnection *profile);

/* Name servers and search domains. Call it once each family's method is settled. */
gboolean oncd_ip_apply_dns(OncdNode *network, NMConnection *profile);

/* The search domain that stands for every name. */
#define ONCD_ALL_NAMES "."

/* Lets a tunnel that takes nearly all traffic answer for all names, as a default route would. */
void oncd_ip_take_all_names(NMConnection *profile);

/* Appends IncludedRoutes and ExcludedRoutes to two lists of prefixes. */
gboolean oncd_ip_read_routes(OncdNode *network, GArray *included, GArray *excluded);

/* Adds a route without a next hop for each prefix, as a tunnel needs. */
void oncd_ip_add_routes(NMConnection *profile, const GArray *prefixes);

/* Reads the routes and adds them by way of the static gateway, as a physical link needs. */
gboolean oncd_ip_apply_link_routes(OncdNode *network, NMConnection *profile);

/* Gives 0 for automatic. */
gboolean oncd_ip_read_mtu(OncdNode *network, guint *mtu);

/* The ways back. Each adds to the network's StaticIPConfig, if it has anything to add.
 * Addresses come first, since more than one puts the network in the older form. */
void oncd_ip_describe_addresses(OncdExport *context, NMConnection *profile, json_t *network);
void oncd_ip_describe_dns(NMConnection *profile, json_t *network);
void oncd_ip_describe_routes(OncdExport *context, NMConnection *profile, json_t *network);
void oncd_ip_describe_mtu(guint mtu, json_t *network);

/* Credentials. */

/* Appends the CAs of the node's ServerCARefs or ServerCAPEMs, without repeats, to a list from
 * oncd_authorities_new(), which holds OncdCertificate. */
GPtrArray *oncd_authorities_new(void);
gboolean oncd_authorities_read(OncdJob *job, OncdNode *node, GPtrArray *authorities);

/* Asks for one file with all of them, and gives its path. */
const char *oncd_authorities_add_file(OncdJob *job, const GPtrArray *authorities,
                                      OncdFileFlags flags);

/* Sets ServerCARefs in `object` from the file at `path`, which may be NULL. */
gboolean oncd_authorities_describe(OncdExport *context, const char *path, json_t *object,
                                   GError **error);

typedef struct {
    const char *certificate; /* a path */
    const char *key;         /* a path, or if `on_token` a pkcs11: URI */
    gboolean on_token;
} OncdClientFiles;

/* Asks for the files of a client: its certificate followed by its chain, and its unencrypted key.
 * The way back is oncd_export_client(). */
OncdClientFiles oncd_client_add_files(OncdJob *job, const OncdCertificate *client,
                                      OncdFileFlags flags);

#define ONCD_LOGIN_PASSWORD "${PASSWORD}"

typedef struct {
    const char *value; /* what to store in the profile, or NULL */
    NMSettingSecretFlags flags;
} OncdPassword;

/* The secret in the node's field `key`, under the node's SaveCredentials. Reports one that may not
 * be stored, and with the code "password-needed" one that could be stored and is not given. */
OncdPassword oncd_password_read(OncdNode *node, const char *key);

/* Sets `key` and SaveCredentials in `object`. */
void oncd_password_describe(OncdPassword password, json_t *object, const char *key);

/* NetworkManager takes no profile without an identity, so this stands in for a missing one. */
#define ONCD_IDENTITY_PLACEHOLDER "your-user-name"

/* Adds the 802.1X setting for an EAP object. */
gboolean oncd_eap_apply(OncdJob *job, OncdNode *eap, NMConnection *profile);

/* Sets EAP in `parent`. */
gboolean oncd_eap_describe(OncdExport *context, NMConnection *profile, json_t *parent,
                           GError **error);

/* Text. */

/* Like oncd_node_string(), but NULL for an empty string too. */
const char *oncd_node_text(OncdNode *node, const char *key);

/* Whether the text holds a control character, such as a line break. */
gboolean oncd_text_has_control(const char *text);

/* Whether it is a host name in ASCII, or an IPv4 or IPv6 address without brackets. */
gboolean oncd_text_is_host(const char *text);
