/* What the programs that authenticate Wi-Fi and 802.1X can do. All facts are booleans:
 *
 *   iwd               NetworkManager uses iwd for Wi-Fi; wired 802.1X stays with wpa_supplicant
 *   private_blobs     NetworkManager hands a private profile's files on as data, not as paths
 *   wpa.installed
 *   wpa.blob_bundles  wpa_supplicant reads every CA of such data, and not the first alone
 *   wpa.wep, wpa.sae, wpa.fast, wpa.leap, wpa.pwd    it was built with these
 *   wpa.tokens        OpenSSL has the PKCS#11 module that it needs */
#include <glob.h>

#include "system/facts.h"
#include "system/nm-config.h"
#include "system/signs.h"

static const OncdSign manager_signs[] = {
    {"private_blobs", "read-file-as-user", "org.freedesktop.NetworkManager"},
    {0},
};

static const OncdSign supplicant_signs[] = {
    {"blob_bundles", "ca_cert_blob certificates to", "ca_cert_blob to"},
    {"wep", "wep_key3", "key_mgmt"},
    {"sae", "SAE: Derive", "EAP-PEAP: "},
    {"fast", "EAP-FAST: ", "EAP-PEAP: "},
    {"leap", "EAP-LEAP: ", "EAP-PEAP: "},
    {"pwd", "EAP-PWD: ", "EAP-PEAP: "},
    {"engines", "ENGINE_init", "SSL_CTX_new"},
    {0},
};

/* OpenSSL reaches tokens through an engine, or from version 4 on through a provider. A wildcard for
 * the engines' folder would list every library in each pass. */
static void
add_tokens(json_t *wpa, const char *root)
{
    const json_t *engines = json_object_get(wpa, "engines");
    g_autofree char *pattern =
        g_strconcat(root, "/usr/lib{,64,/*-linux-*}/",
                    json_is_true(engines) ? "engines-{3,1.1}" : "ossl-modules", "/pkcs11.so", NULL);
    glob_t found;

    if (!engines)
        return;
    json_object_set_new(wpa, "tokens", json_boolean(glob(pattern, GLOB_BRACE, NULL, &found) == 0));
    json_object_del(wpa, "engines");
    globfree(&found);
}

void
oncd_facts_add_supplicant(json_t *facts, const char *root)
{
    g_autofree char *backend = oncd_nm_config_device_value(root, "wifi", "wifi.backend");
    g_autofree char *manager = oncd_find_program(root, "NetworkManager");
    g_autofree char *supplicant = oncd_find_program(root, "wpa_supplicant");
    json_t *wpa = onc_json_ensure_object(facts, "wpa");

    json_object_set_new(facts, "iwd", json_boolean(backend && !g_ascii_strcasecmp(backend, "iwd")));
    /* A tree without NetworkManager is not all of the machine that it is rendered for. */
    if (!oncd_signs_add(facts, manager, manager_signs))
        return;
    json_object_set_new(wpa, "installed",
                        json_boolean(oncd_signs_add(wpa, supplicant, supplicant_signs)));
    add_tokens(wpa, root);
}
