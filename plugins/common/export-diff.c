/* What an export has lost. */
#include "common/export.h"

static const char *const unimportant[] = {
    "connection.permissions",
    "connection.uuid",
    "user.data",
    "ipv6.addr-gen-mode",
    "802-11-wireless.mode",
    "802-11-wireless.seen-bssids",
    "802-11-wireless-security.auth-alg",
    "802-1x.ca-cert",
    "802-1x.client-cert",
    "802-1x.private-key",
    "802-1x.private-key-password-flags",
    NULL,
};

/* Whether the user's keyring or NetworkManager stores a secret is not for ONC to say. */
static gboolean
is_agent_owned(NMSetting *setting, const char *name)
{
    g_autofree char *secret =
        g_str_has_suffix(name, "-flags") ? g_strndup(name, strlen(name) - strlen("-flags")) : NULL;
    NMSettingSecretFlags flags;

    return secret && nm_setting_get_secret_flags(setting, secret, &flags, NULL) &&
           flags == NM_SETTING_SECRET_FLAG_AGENT_OWNED;
}

static void
add_vpn_items(NMSettingVpn *original, NMSettingVpn *result, GPtrArray *names)
{
    g_autofree const char **keys = nm_setting_vpn_get_data_keys(original, NULL);

    for (const char **key = keys; key && *key; key++) {
        const char *before = nm_setting_vpn_get_data_item(original, *key);
        const char *after = nm_setting_vpn_get_data_item(result, *key);
        gboolean moved = after && before[0] == '/' && after[0] == '/';

        if (!moved && g_strcmp0(before, after) != 0 && !g_str_has_suffix(*key, "-flags"))
            g_ptr_array_add(names, g_strconcat("vpn.data:", *key, NULL));
    }
}

static void
add_properties(NMSetting *original, NMSetting *result, GPtrArray *names)
{
    g_autoptr(NMSetting) blank = result ? NULL : g_object_new(G_OBJECT_TYPE(original), NULL);
    g_autoptr(GHashTable) properties = NULL;
    GHashTableIter iter;
    gpointer property;

    if (nm_setting_diff(original, result ? result : blank,
                        NM_SETTING_COMPARE_FLAG_IGNORE_SECRETS |
                            NM_SETTING_COMPARE_FLAG_IGNORE_TIMESTAMP,
                        FALSE, &properties) ||
        !properties)
        return;

    g_hash_table_iter_init(&iter, properties);
    while (g_hash_table_iter_next(&iter, &property, NULL)) {
        g_autofree char *name = g_strjoin(".", nm_setting_get_name(original), property, NULL);

        if (g_str_equal(name, "vpn.data") && result)
            add_vpn_items(NM_SETTING_VPN(original), NM_SETTING_VPN(result), names);
        else if (!g_strv_contains(unimportant, name) && !is_agent_owned(original, property))
            g_ptr_array_add(names, g_steal_pointer(&name));
    }
}

char *
oncd_export_differences(NMConnection *original, NMConnection *result)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new_null_terminated(0, g_free, TRUE);
    g_autofree NMSetting **settings = nm_connection_get_settings(original, NULL);

    for (NMSetting **setting = settings; *setting; setting++)
        add_properties(*setting, nm_connection_get_setting(result, G_OBJECT_TYPE(*setting)), names);
    g_ptr_array_sort(names, onc_compare_strings);
    return names->len > 0 ? g_strjoinv(", ", (char **) names->pdata) : NULL;
}
