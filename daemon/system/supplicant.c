/* What the programs that authenticate Wi-Fi and 802.1X can do. All facts are booleans:
 *
 *   iwd               NetworkManager uses iwd for Wi-Fi; wired 802.1X stays with wpa_supplicant
 *   private_blobs     NetworkManager hands a private profile's files on as data, not as paths
 *   wpa.installed
 *   wpa.blob_bundles  wpa_supplicant reads every CA of such data, and not the first alone
 *   wpa.wep, wpa.sae, wpa.fast, wpa.leap    it was built with these
 *   wpa.tokens        OpenSSL has the PKCS#11 module that it needs
 *
 * Distributions choose build options and carry patches back, so a version says little. Neither
 * program tells all this when asked, and so their files are searched for telling texts. */
#include <glob.h>
#include <stdint.h>
#include <sys/stat.h>

#include "system/facts.h"
#include "system/nm-config.h"

typedef struct {
    const char *fact;
    const char *text;
    const char
        *witness; /* without this text too, as in a build without messages, nothing is known */
} Sign;

typedef struct {
    const char *name;
    const Sign *signs;

    /* Megabytes are too much to search before each pass. */
    char *stamp;
    json_t *found;
} Program;

static const Sign manager_signs[] = {
    {"private_blobs", "read-file-as-user", "org.freedesktop.NetworkManager"},
    {0},
};

static const Sign supplicant_signs[] = {
    {"blob_bundles", "ca_cert_blob certificates to", "ca_cert_blob to"},
    {"wep", "wep_key3", "key_mgmt"},
    {"sae", "SAE: Derive", "EAP-PEAP: "},
    {"fast", "EAP-FAST: ", "EAP-PEAP: "},
    {"leap", "EAP-LEAP: ", "EAP-PEAP: "},
    {"engines", "ENGINE_init", "SSL_CTX_new"},
    {0},
};

static Program manager = {.name = "NetworkManager", .signs = manager_signs};
static Program supplicant = {.name = "wpa_supplicant", .signs = supplicant_signs};
G_LOCK_DEFINE_STATIC(programs);

static char *
find_program(const char *root, const char *name, struct stat *info)
{
    static const char *const folders[] = {"/usr/sbin", "/sbin", "/usr/bin", "/usr/local/sbin"};

    for (gsize i = 0; i < G_N_ELEMENTS(folders); i++) {
        g_autofree char *path = g_strconcat(root, folders[i], "/", name, NULL);

        if (stat(path, info) == 0 && S_ISREG(info->st_mode))
            return g_steal_pointer(&path);
    }
    return NULL;
}

static gboolean
holds(GMappedFile *file, const char *text)
{
    gsize size = g_mapped_file_get_length(file);

    return size > 0 && memmem(g_mapped_file_get_contents(file), size, text, strlen(text));
}

static json_t *
search(const char *path, const Sign *signs)
{
    g_autoptr(GMappedFile) file = g_mapped_file_new(path, FALSE, NULL);
    json_t *found = json_object();

    for (const Sign *sign = signs; file && sign->fact; sign++) {
        if (holds(file, sign->witness))
            json_object_set_new(found, sign->fact, json_boolean(holds(file, sign->text)));
    }
    return found;
}

/* FALSE if the program is not installed. */
static gboolean
add_signs(json_t *facts, const char *root, Program *program)
{
    struct stat info;
    g_autofree char *path = find_program(root, program->name, &info);
    g_autofree char *stamp = NULL;

    if (!path)
        return FALSE;
    stamp = g_strdup_printf("%s %ju %jd %jd.%ld", path, (uintmax_t) info.st_ino,
                            (intmax_t) info.st_size, (intmax_t) info.st_ctim.tv_sec,
                            (long) info.st_ctim.tv_nsec);
    G_LOCK(programs);
    if (g_strcmp0(stamp, program->stamp) != 0) {
        onc_set_string(&program->stamp, stamp);
        json_decref(program->found);
        program->found = search(path, program->signs);
    }
    json_object_update(facts, program->found);
    G_UNLOCK(programs);
    return TRUE;
}

/* OpenSSL reaches tokens through an engine, or from version 4 on through a provider. */
static void
add_tokens(json_t *wpa, const char *root)
{
    const json_t *engines = json_object_get(wpa, "engines");
    g_autofree char *pattern =
        g_strconcat(root, "/usr/lib{,64,/*-linux-*}/",
                    json_is_true(engines) ? "engines-*" : "ossl-modules", "/pkcs11.so", NULL);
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
    json_t *wpa = onc_json_ensure_object(facts, "wpa");

    json_object_set_new(facts, "iwd", json_boolean(backend && !g_ascii_strcasecmp(backend, "iwd")));
    /* A tree without NetworkManager is not all of the machine that it is rendered for. */
    if (!add_signs(facts, root, &manager))
        return;
    json_object_set_new(wpa, "installed", json_boolean(add_signs(wpa, root, &supplicant)));
    add_tokens(wpa, root);
}
