#include "policy/release.h"

#include "state/keyfile.h"
#include "translate/password.h"

gboolean
oncd_network_gets_password(const OncdNetwork *network)
{
    return network->origin == ONC_ORIGIN_USER_POLICY && network->owner && network->version &&
           oncd_password_is_due(network->version->written, network->version->effective);
}

static NMConnection *
read_installed(const OncdNetwork *network, const char *uuid)
{
    ONC_FOREACH (OncdProfile, profile, network->version->profiles) {
        if (profile->keyfile && g_str_equal(profile->uuid, uuid))
            return oncd_keyfile_read(profile->keyfile, NULL);
    }
    return NULL;
}

static gboolean
is_never_saved(NMSetting *setting)
{
    NMSettingSecretFlags flags;

    return nm_setting_get_secret_flags(setting, "password", &flags, NULL) &&
           (flags & NM_SETTING_SECRET_FLAG_NOT_SAVED);
}

/* NetworkManager marks stored secrets as not required when it withholds them from an agent. */
static NMSetting *
copy_without_secrets(NMSetting *setting)
{
    NMSetting *copy = nm_setting_duplicate(setting);

    if (NM_IS_SETTING_VPN(setting)) {
        g_autofree const char **keys = nm_setting_vpn_get_data_keys(NM_SETTING_VPN(setting), NULL);

        for (const char **key = keys; key && *key; key++) {
            if (g_str_has_suffix(*key, "-flags"))
                nm_setting_vpn_remove_data_item(NM_SETTING_VPN(copy), *key);
        }
    } else {
        nm_setting_set_secret_flags(copy, NM_SETTING_802_1X_PRIVATE_KEY_PASSWORD,
                                    NM_SETTING_SECRET_FLAG_NONE, NULL);
    }
    return copy;
}

static gboolean
is_private_to(NMConnection *profile, const char *user)
{
    NMSettingConnection *general = nm_connection_get_setting_connection(profile);

    return nm_setting_connection_get_num_permissions(general) == 1 &&
           nm_setting_connection_permissions_user_allowed(general, user);
}

gboolean
oncd_profile_is_as_installed(NMConnection *profile, const char *setting, const OncdNetwork *network)
{
    g_autoptr(NMConnection) installed = read_installed(network, nm_connection_get_uuid(profile));
    NMSetting *theirs = nm_connection_get_setting_by_name(profile, setting);
    NMSetting *ours = installed ? nm_connection_get_setting_by_name(installed, setting) : NULL;
    g_autoptr(NMSetting) a = NULL;
    g_autoptr(NMSetting) b = NULL;

    if (!ours || !theirs || !(NM_IS_SETTING_802_1X(ours) || NM_IS_SETTING_VPN(ours)) ||
        !is_never_saved(theirs) || !is_private_to(profile, network->owner))
        return FALSE;
    a = copy_without_secrets(ours);
    b = copy_without_secrets(theirs);
    return nm_setting_compare(a, b, NM_SETTING_COMPARE_FLAG_IGNORE_SECRETS);
}
