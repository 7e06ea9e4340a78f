#include "state/keyfile.h"

#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>

#include "base/file.h"
#include "base/paths.h"

#define NAME_PREFIX ONCD_KEYFILE_PREFIX
#define NAME_SUFFIX ".nmconnection"
#define UUID_LENGTH 36

OncSecret *
oncd_keyfile_write(NMConnection *profile, GError **error)
{
    g_autoptr(GKeyFile) keys =
        nm_keyfile_write(profile, NM_KEYFILE_HANDLER_FLAGS_NONE, NULL, NULL, error);

    return keys ? g_key_file_to_data(keys, NULL, NULL) : NULL;
}

NMConnection *
oncd_keyfile_read(const char *text, GError **error)
{
    g_autoptr(GKeyFile) keys = g_key_file_new();
    g_autoptr(NMConnection) profile = NULL;

    /* GKeyFile's own message quotes the line, which may hold a secret. */
    if (!g_key_file_load_from_data(keys, text, -1, G_KEY_FILE_NONE, NULL)) {
        onc_fail(error, ONC_ERROR_INVALID, _("this is not a keyfile"));
        return NULL;
    }
    profile =
        nm_keyfile_read(keys, ONCD_PROFILE_DIR, NM_KEYFILE_HANDLER_FLAGS_NONE, NULL, NULL, error);
    if (!profile || !nm_connection_normalize(profile, NULL, NULL, error))
        return NULL;
    return g_steal_pointer(&profile);
}

NMConnection *
oncd_version_read_main(const OncdVersion *version)
{
    const OncdProfile *first =
        version && version->profiles->len ? version->profiles->pdata[0] : NULL;

    return first && first->keyfile ? oncd_keyfile_read(first->keyfile, NULL) : NULL;
}

NMConnection *
oncd_keyfile_load(const char *path, GError **error)
{
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, error);

    return bytes ? oncd_keyfile_read(g_bytes_get_data(bytes, NULL), error) : NULL;
}

char *
oncd_keyfile_read_uuid(const char *path)
{
    g_autoptr(GKeyFile) keys = g_key_file_new();
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, NULL);
    g_autofree char *uuid = NULL;

    if (bytes && g_key_file_load_from_bytes(keys, bytes, G_KEY_FILE_NONE, NULL))
        uuid = g_key_file_get_string(keys, "connection", "uuid", NULL);
    return uuid ? g_ascii_strdown(uuid, -1) : NULL;
}

gboolean
oncd_keyfile_is_loaded(const char *folder, const char *name)
{
    const char *suffix = strrchr(name, '.');

    if (*name == '.' || g_str_has_suffix(name, "~"))
        return FALSE;
    if (g_str_has_suffix(name, NAME_SUFFIX) || g_str_has_suffix(name, ONCD_KEYFILE_MARKER_SUFFIX))
        return TRUE;
    if (g_str_equal(folder, ONCD_RUNTIME_PROFILE_DIR))
        return FALSE;
    return !suffix || (strlen(suffix) != strlen(".XXXXXX") &&
                       !g_strv_contains((const char *[]){".pem", ".der", NULL}, suffix));
}

char *
oncd_keyfile_path(const char *uuid)
{
    return g_strconcat(ONCD_PROFILE_DIR "/" NAME_PREFIX, uuid, NAME_SUFFIX, NULL);
}

char *
oncd_keyfile_uuid(const char *name)
{
    g_autofree char *uuid = NULL;

    if (strlen(name) != strlen(NAME_PREFIX NAME_SUFFIX) + UUID_LENGTH ||
        !g_str_has_prefix(name, NAME_PREFIX) || !g_str_has_suffix(name, NAME_SUFFIX))
        return NULL;
    uuid = g_strndup(name + strlen(NAME_PREFIX), UUID_LENGTH);
    return g_uuid_string_is_valid(uuid) ? g_steal_pointer(&uuid) : NULL;
}

char *
oncd_profile_uuid(const char *owner, const char *guid, const char *variant)
{
    /* The namespace 5e3c1f0a-7b64-4d2e-9a53-c8f1d0b6a247. Changing it would orphan every profile.
     */
    g_autoptr(GString) name =
        g_string_new("\x5e\x3c\x1f\x0a\x7b\x64\x4d\x2e\x9a\x53\xc8\xf1\xd0\xb6\xa2\x47");
    g_autofree char *hex = NULL;
    guint8 hash[20];

    g_string_append_printf(name, "%s%s%c%s", owner ? "user:" : "device", owner ? owner : "", '\0',
                           guid);
    if (variant)
        g_string_append(g_string_append_c(name, '\0'), variant);
    if (gnutls_hash_fast(GNUTLS_DIG_SHA1, name->str, name->len, hash) < 0)
        g_error("GnuTLS cannot compute SHA-1");
    hash[6] = (hash[6] & 0x0f) | 0x50;
    hash[8] = (hash[8] & 0x3f) | 0x80;
    hex = onc_hex(hash, 16);
    return g_strdup_printf("%.8s-%.4s-%.4s-%.4s-%.12s", hex, hex + 8, hex + 12, hex + 16, hex + 20);
}

static NMConnection *
clone_without_history(NMConnection *profile)
{
    NMConnection *clone = nm_simple_connection_new_clone(profile);
    NMSettingWireless *wireless = nm_connection_get_setting_wireless(clone);

    if (wireless)
        g_object_set(wireless, NM_SETTING_WIRELESS_SEEN_BSSIDS, NULL, NULL);
    return clone;
}

gboolean
oncd_keyfile_equivalent(NMConnection *a, NMConnection *b)
{
    g_autoptr(NMConnection) plain_a = clone_without_history(a);
    g_autoptr(NMConnection) plain_b = clone_without_history(b);

    return nm_connection_compare(plain_a, plain_b, NM_SETTING_COMPARE_FLAG_IGNORE_TIMESTAMP);
}

typedef gboolean (*PropertyTest)(const GParamSpec *spec);

/* Each "setting.property" that differs and passes the test. */
static GPtrArray *
list_differences(NMConnection *a, NMConnection *b, NMSettingCompareFlags flags, PropertyTest test)
{
    GPtrArray *names = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GHashTable) differences = NULL;
    GHashTableIter settings, properties;
    gpointer setting, changed, property;

    if (nm_connection_diff(a, b, flags | NM_SETTING_COMPARE_FLAG_DIFF_RESULT_NO_DEFAULT,
                           &differences))
        return names;
    g_hash_table_iter_init(&settings, differences);
    while (g_hash_table_iter_next(&settings, &setting, &changed)) {
        GObjectClass *class = g_type_class_peek(nm_setting_lookup_type(setting));

        g_hash_table_iter_init(&properties, changed);
        while (g_hash_table_iter_next(&properties, &property, NULL)) {
            if (test(g_object_class_find_property(class, property)))
                g_ptr_array_add(names, g_strconcat(setting, ".", property, NULL));
        }
    }
    g_ptr_array_sort(names, onc_compare_strings);
    return names;
}

/* A WireGuard peer, which may have a key of its own, is no GObject property. */
static gboolean
may_be_secret(const GParamSpec *spec)
{
    return !spec || (spec->flags & NM_SETTING_PARAM_SECRET);
}

GPtrArray *
oncd_profile_changed_secrets(NMConnection *a, NMConnection *b)
{
    g_autoptr(GPtrArray) plain =
        list_differences(a, b, NM_SETTING_COMPARE_FLAG_IGNORE_SECRETS, may_be_secret);
    GPtrArray *names = list_differences(a, b, NM_SETTING_COMPARE_FLAG_EXACT, may_be_secret);
    guint at;

    ONC_FOREACH (const char, name, plain) {
        if (g_ptr_array_find_with_equal_func(names, name, g_str_equal, &at))
            g_ptr_array_remove_index(names, at);
    }
    return names;
}

static gboolean
holds_text(const GParamSpec *spec)
{
    return spec && (spec->value_type == G_TYPE_STRING || spec->value_type == G_TYPE_BYTES ||
                    spec->value_type == G_TYPE_STRV || spec->value_type == G_TYPE_HASH_TABLE);
}

gboolean
oncd_keyfile_check_text(NMConnection *profile, const char *keyfile, GError **error)
{
    g_autoptr(NMConnection) read_back = oncd_keyfile_read(keyfile, error);
    g_autoptr(GPtrArray) altered = NULL;

    if (!read_back)
        return FALSE;
    altered = list_differences(profile, read_back,
                               NM_SETTING_COMPARE_FLAG_IGNORE_AGENT_OWNED_SECRETS |
                                   NM_SETTING_COMPARE_FLAG_IGNORE_NOT_SAVED_SECRETS,
                               holds_text);
    return altered->len == 0 ||
           onc_fail(error, ONC_ERROR_INVALID, _("%s holds characters that a keyfile would alter"),
                    (const char *) altered->pdata[0]);
}

void
oncd_profile_copy_idle_properties(NMConnection *to, NMConnection *from)
{
    static const char *const names[] = {
        NM_SETTING_CONNECTION_ID,
        NM_SETTING_CONNECTION_AUTOCONNECT,
        NM_SETTING_CONNECTION_AUTOCONNECT_PRIORITY,
        NM_SETTING_CONNECTION_AUTOCONNECT_RETRIES,
        NM_SETTING_CONNECTION_PERMISSIONS,
    };

    for (gsize i = 0; i < G_N_ELEMENTS(names); i++) {
        g_auto(GValue) value = G_VALUE_INIT;

        g_object_get_property(G_OBJECT(nm_connection_get_setting_connection(from)), names[i],
                              &value);
        g_object_set_property(G_OBJECT(nm_connection_get_setting_connection(to)), names[i], &value);
    }
}
