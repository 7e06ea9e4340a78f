/* The plugin interface. A plugin turns one checked network into NetworkManager profiles, credential
 * files and findings. It does no I/O and keeps no state. */
#pragma once

#include <NetworkManager.h>
#include <jansson.h>

#include "base/finding.h"
#include "onc/schema.h"
#include "pki/certificate.h"

#define ONCD_PLUGIN_VERSION 3

typedef struct OncdJob OncdJob;       /* the translation of one network; owns all that it returns */
typedef struct OncdNode OncdNode;     /* one object of that network */
typedef struct OncdExport OncdExport; /* see oncd-export.h */

/* A key of a keyfile that holds what a user may choose and ONC cannot say: the name of their own
 * certificate file, or the flags by which their keyring keeps a secret. */
typedef struct {
    const char *group;
    const char *key;
    const char *const *fields; /* it is the user's if one of these ONC fields is; ends with NULL */
    const char *secret_group;  /* for the flags of a secret: where the secret would be */
    const char *secret;
} OncdSlot;

#define ONCD_LIST(...) ((const char *const[]){__VA_ARGS__, NULL})
#define ONCD_SERVER_CA_FIELDS ONCD_LIST("ServerCARefs", "ServerCAPEMs")
#define ONCD_CLIENT_FIELDS                                                                         \
    ONCD_LIST("ClientCertType", "ClientCertRef", "ClientCertPKCS11Id",                             \
              "ClientCertProvisioningProfileId")

/* Why a connection failed, as the status names it. */
#define ONCD_CAUSE_SERVER_UNTRUSTED "server-untrusted"
#define ONCD_CAUSE_SERVER_NAME "server-name"
#define ONCD_CAUSE_SERVER_EXPIRED "server-expired"
#define ONCD_CAUSE_CREDENTIALS "credentials"
#define ONCD_CAUSE_CLIENT_CERTIFICATE "client-certificate"
#define ONCD_CAUSE_SECRET_NEEDED "secret-needed"
#define ONCD_CAUSE_EAP_METHOD "eap-method"
#define ONCD_CAUSE_NO_AUTHENTICATOR "no-authenticator"
#define ONCD_CAUSE_NO_ADDRESS "no-address"
#define ONCD_CAUSE_NOT_IN_RANGE "not-in-range"
#define ONCD_CAUSE_WIFI_MISMATCH "wifi-mismatch"
#define ONCD_CAUSE_UNREACHABLE "unreachable"
#define ONCD_CAUSE_PLUGIN_MISSING "plugin-missing"
#define ONCD_CAUSE_UNKNOWN "unknown"

/* A line in the log of a VPN's client that proves why it failed. */
typedef struct {
    /* A regular expression for the log since the attempt began. It matches from the start of a
     * line, and may go on into later ones. Its first group is shown, and must hold no secret. */
    const char *pattern;
    const char *cause;
    const char *message;
} OncdLogSign;

typedef struct {
    guint version; /* ONCD_PLUGIN_VERSION */
    const char *name;

    /* The network's Type, with VPN.Type after a slash: "WiFi", "VPN/OpenVPN". Ends with NULL. */
    const char *const *types;

    /* Returns FALSE through oncd_node_refuse() or oncd_node_wait(). */
    gboolean (*translate)(OncdJob *job, OncdNode *network);

    /* The way back, which is optional: whether a profile is of this plugin's kind, and its ONC
     * fields. `network` comes with GUID and Name. */
    gboolean (*claims)(NMConnection *profile);
    gboolean (*describe)(OncdExport *context, NMConnection *profile, json_t *network,
                         GError **error);

    /* The rest is optional. This part came with version 2. */

    /* For a type that ONC lacks, which is the first of `types`: the fields of its object. Both the
     * object and the new value of Type have this type's name. */
    const OncType *schema;

    /* For a VPN that is a device of NetworkManager's and runs without a service: the type of its
     * profiles and devices. NetworkManager connects such a VPN by itself. */
    const char *device_type;

    /* Those beyond 802.1X and a VPN's "password". Ends with a NULL group. */
    const OncdSlot *slots;

    /* After the saved state is lost: a new object with what oncd_job_keep() had, from a profile
     * that claims() has claimed. */
    json_t *(*recover)(NMConnection *profile);

    /* Version 3: for the VPNs that claims() claims, the most telling first. Ends with a NULL
     * pattern. */
    const OncdLogSign *log_signs;
} OncdPlugin;

/* The one symbol that a module named plugin-*.so defines. */
extern const OncdPlugin oncd_plugin;

/* Reading a field marks it as used, and the core reports each field left unused. An absent field
 * gives the schema's default, else NULL, FALSE or 0. A NULL node has no fields and no defaults. */
OncdNode *oncd_node_object(OncdNode *node, const char *key);
const char *oncd_node_string(OncdNode *node, const char *key);
gboolean oncd_node_bool(OncdNode *node, const char *key);
gint64 oncd_node_int(OncdNode *node, const char *key);

/* Arrays end with NULL and are never NULL themselves. */
const char *const *oncd_node_strings(OncdNode *node, const char *key);
OncdNode *const *oncd_node_objects(OncdNode *node, const char *key);

/* Whether the file sets the field. Does not mark it. */
gboolean oncd_node_has(OncdNode *node, const char *key);

/* Whether policy lets the user choose the field. True of every field of an import. */
gboolean oncd_node_is_editable(OncdNode *node, const char *key);

/* A finding about a field, which counts as using it and all inside it. With a NULL key it is about
 * the node itself and marks nothing. An error refuses the network. */
void oncd_node_report(OncdNode *node, const char *key, OncSeverity severity, const char *code,
                      const char *format, ...) G_GNUC_PRINTF(5, 6);

/* These report and return FALSE: the network is refused, or waits for something that may come. */
gboolean oncd_node_refuse(OncdNode *node, const char *key, const char *code, const char *format,
                          ...) G_GNUC_PRINTF(4, 5);
gboolean oncd_node_wait(OncdNode *node, const char *key, const char *code, const char *format, ...)
    G_GNUC_PRINTF(4, 5);

/* The main profile, with its name, UUID, type and owner set and autoconnect off. Call it once. */
NMConnection *oncd_job_add_profile(OncdJob *job, const char *type);

/* A copy of `profile` as it stands, for a network that needs several. `variant` is a stable word
 * that goes into the UUID, such as "sae". */
NMConnection *oncd_job_add_variant(OncdJob *job, NMConnection *profile, const char *variant);

/* A profile's setting of this type, added if it is missing. */
gpointer oncd_profile_setting(NMConnection *profile, GType type);

typedef enum {
    ONCD_FILE_PUBLIC = 0,
    ONCD_FILE_SECRET = 1 << 0,          /* readable by root and the profile's owner alone */
    ONCD_FILE_WITH_SYSTEM_CAS = 1 << 1, /* followed by the system's CAs, and kept up to date */
    ONCD_FILE_FOR_CHARON = 1 << 2,      /* under /etc/ipsec.d, where AppArmor lets charon read */
    ONCD_FILE_FOR_OPENVPN = 1 << 3,     /* under /etc/openvpn, likewise for openvpn */
    ONCD_FILE_PERSONAL = 1 << 4,        /* no secret, but with an owner it is readable like one */
} OncdFileFlags;

/* Asks for a credential file, and returns the path that it will have. */
const char *oncd_job_add_file(OncdJob *job, const char *text, OncdFileFlags flags);

/* The certificate that a reference names. Validation has made sure that there is one. */
const OncdCertificate *oncd_job_certificate(OncdJob *job, const char *guid);

/* The client certificate that the node's ClientCertType selects, or NULL if it selects none. Marks
 * the ClientCert fields. A network whose certificate is not there yet never reaches its plugin. */
const OncdCertificate *oncd_node_client_certificate(OncdNode *node);

/* A value that outlives updates of the network, such as a generated key. It is dropped as soon as
 * a translation does not keep it again. */
const char *oncd_job_recall(OncdJob *job, const char *key);
void oncd_job_keep(OncdJob *job, const char *key, const char *value);

/* Adds a member, which must be no secret, to the network's entry in the status. */
void oncd_job_publish(OncdJob *job, const char *key, const char *value);

/* The user whose private profile this is, or NULL. */
const char *oncd_job_owner(OncdJob *job);

/* Whether the profiles are for the running machine, and not for a check or an image. */
gboolean oncd_job_is_live(OncdJob *job);

/* Whether NetworkManager has this VPN service, such as "org.freedesktop.NetworkManager.openvpn". */
gboolean oncd_job_has_vpn_service(OncdJob *job, const char *service);

/* What is known of the installed programs, by a path with dots; the files of daemon/system list the
 * paths. NULL if it is not known, which in a check without a machine holds for all. */
const json_t *oncd_job_fact(OncdJob *job, const char *path);

/* NetworkManager's version, as NM_ENCODE_VERSION() gives it. */
guint oncd_job_nm_version(OncdJob *job);

/* A switch in oncd.conf; off unless it is set. */
gboolean oncd_job_option(OncdJob *job, const char *group, const char *key);

/* The GlobalNetworkConfiguration in force; never NULL. For an import it lacks policy's APNs. */
const json_t *oncd_job_global(OncdJob *job);
