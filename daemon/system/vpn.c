/* What NetworkManager's VPN services and the IPsec daemons can do:
 *
 *   private_needs_reading_as_user   NetworkManager runs a private VPN only through such a service
 *   services                        an object for each service's name, with:
 *     reads_as_user                 it reads a private profile's files as the profile's user
 *     group, ipv6_server            L2TP: it sends a group; it reaches a server over IPv6
 *     unquoted_user                 L2TP: it gives pppd the user name without quotes
 *     cipher_fallback               OpenVPN: it has data-ciphers-fallback
 *     weak_hashes                   vpnc: it can allow MD5
 *   strongswan.plugins              the names of strongSwan's own plugins
 *   ipsec.daemon                    the one that L2TP uses: "strongswan", "libreswan" or "none"
 *   ipsec.ikev1                     whether that one speaks IKEv1 */
#include <NetworkManager.h>
#include <glob.h>
#include <unistd.h>

#include "base/file.h"
#include "base/paths.h"
#include "system/facts.h"
#include "system/signs.h"

#define STRONGSWAN_FOLDERS "/usr/lib{,64}/{ipsec,strongswan}"
#define MAX_INCLUDE_DEPTH 4

static const OncdSign manager_signs[] = {
    {"private_needs_reading_as_user", "doesn't support private connections",
     "only supports a single active connection"},
    {0},
};

static const OncdSign service_signs[] = {
    {"group", "ipsec-group-name", "ipsec-enabled"},
    {"ipv6_server", "+ipv6", "ipsec-enabled"},
    {"unquoted_user", "(version 1.20.10)", "ipsec-enabled"},
    {"cipher_fallback", "--data-ciphers-fallback", "--tls-cipher"},
    {"weak_hashes", "Enable weak authentication", "IPSec gateway"},
    {0},
};

/* Both daemons' ipsec commands are scripts. */
static const OncdSign command_signs[] = {
    {"strongswan", "strongSwan", "IPSEC_VERSION"},
    {"libreswan", "Libreswan", "IPSEC_VERSION"},
    {"version3", "IPSEC_VERSION=\"3.", "IPSEC_VERSION"},
    {"version4", "IPSEC_VERSION=\"4.", "IPSEC_VERSION"},
    {0},
};

static const OncdSign charon_signs[] = {
    {"ikev1", "task_manager_v1_create", "task_manager_v2_create"},
    {0},
};

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(glob_t, globfree)

static void
find_files(const char *root, const char *pattern, glob_t *found)
{
    g_autofree char *whole = g_strconcat(root, pattern, NULL);

    glob(whole, GLOB_BRACE, NULL, found);
}

static void
add_service(json_t *services, const char *root, const char *path)
{
    const char *group = NM_VPN_PLUGIN_INFO_KF_GROUP_CONNECTION;
    g_autoptr(GKeyFile) keys = g_key_file_new();

    if (!g_key_file_load_from_file(keys, path, G_KEY_FILE_NONE, NULL))
        return;
    g_autofree char *name = g_key_file_get_string(keys, group, "service", NULL);
    g_autofree char *program = g_key_file_get_string(keys, group, "program", NULL);
    g_autofree char *file = g_strconcat(root, program, NULL);
    json_t *service = name && program ? onc_json_ensure_object(services, name) : NULL;

    if (!service)
        return;
    json_object_set_new(service, "reads_as_user",
                        json_boolean(g_key_file_get_boolean(
                            keys, group, "supports-safe-private-file-access", NULL)));
    oncd_signs_add(service, file, service_signs);

    /* Of the two L2TP daemons only this one has IPv6. */
    if (onc_json_bool(service, "ipv6_server")) {
        g_autofree char *daemon = oncd_find_program(root, "kl2tpd");

        json_object_set_new(service, "ipv6_server", json_boolean(daemon));
    }
}

static void
add_strongswan_plugins(json_t *facts, const char *root)
{
    g_auto(glob_t) found = {0};
    g_autoptr(json_t) plugins = json_array();

    find_files(root, STRONGSWAN_FOLDERS "/plugins/libstrongswan-*.so", &found);
    for (gsize i = 0; i < found.gl_pathc; i++) {
        const char *name = strrchr(found.gl_pathv[i], '/') + strlen("/libstrongswan-");

        json_array_append_new(plugins, json_stringn(name, strlen(name) - strlen(".so")));
    }
    if (json_array_size(plugins))
        json_object_set(onc_json_ensure_object(facts, "strongswan"), "plugins", plugins);
}

/* Follows the files that match `pattern`, and what they include. The last setting counts. */
static void
read_ikev1_policy(const char *root, const char *pattern, guint depth, gboolean *accepts)
{
    g_auto(glob_t) found = {0};
    g_autofree char *absolute = g_canonicalize_filename(pattern, "/etc");

    find_files(root, absolute, &found);
    for (gsize i = 0; i < found.gl_pathc; i++) {
        g_autoptr(GBytes) bytes = onc_file_read(found.gl_pathv[i], ONC_FILE_ANY_OWNER, NULL);
        g_auto(GStrv) lines =
            g_strsplit(bytes ? g_bytes_get_data(bytes, NULL) ?: "" : "", "\n", -1);

        for (char **line = lines; *line; line++) {
            char *text = g_strstrip(g_strdelimit(*line, "#", '\0'));

            if (g_str_has_prefix(text, "ikev1-policy"))
                *accepts = strstr(text, "accept") != NULL;
            else if (g_str_has_prefix(text, "include") && depth < MAX_INCLUDE_DEPTH)
                read_ikev1_policy(root, g_strchug(text + strlen("include")), depth + 1, accepts);
        }
    }
}

/* It drops IKEv1 unless told otherwise from version 5 on, and in Debian's builds from 4.6 on. */
static void
add_libreswan(json_t *ipsec, const char *root, const json_t *command)
{
    g_autofree char *debian = g_strconcat(root, "/etc/debian_version", NULL);
    g_autofree char *path = g_strconcat(root, "/etc/ipsec.conf", NULL);
    gboolean accepts =
        onc_json_bool(command, "version3") ||
        (onc_json_bool(command, "version4") && !g_file_test(debian, G_FILE_TEST_EXISTS));

    onc_json_set_string(ipsec, "daemon", "libreswan");
    if (access(path, R_OK) != 0)
        return;
    read_ikev1_policy(root, "/etc/ipsec.conf", 0, &accepts);
    json_object_set_new(ipsec, "ikev1", json_boolean(accepts));
}

static void
add_ipsec(json_t *ipsec, const char *root)
{
    g_autofree char *path =
        oncd_find_program(root, "ipsec") ?: oncd_find_program(root, "strongswan");
    g_autoptr(json_t) command = json_object();
    g_auto(glob_t) libraries = {0};

    if (!path || !oncd_signs_add(command, path, command_signs)) {
        onc_json_set_string(ipsec, "daemon", "none");
    } else if (onc_json_bool(command, "libreswan")) {
        add_libreswan(ipsec, root, command);
    } else if (onc_json_bool(command, "strongswan")) {
        onc_json_set_string(ipsec, "daemon", "strongswan");
        find_files(root, STRONGSWAN_FOLDERS "/libcharon.so.0", &libraries);
        if (libraries.gl_pathc)
            oncd_signs_add(ipsec, libraries.gl_pathv[0], charon_signs);
    }
}

void
oncd_facts_add_vpn(json_t *facts, const char *root)
{
    g_autofree char *manager = oncd_find_program(root, "NetworkManager");
    g_auto(glob_t) names = {0};

    find_files(root, "{" ONCD_VPN_SERVICE_DIR ",/etc/NetworkManager/VPN}/*.name", &names);
    if (names.gl_pathc == 0)
        return;
    for (gsize i = 0; i < names.gl_pathc; i++)
        add_service(onc_json_ensure_object(facts, "services"), root, names.gl_pathv[i]);
    if (manager)
        oncd_signs_add(facts, manager, manager_signs);
    add_strongswan_plugins(facts, root);
    add_ipsec(onc_json_ensure_object(facts, "ipsec"), root);
}
