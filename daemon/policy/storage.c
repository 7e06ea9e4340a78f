#include "policy/storage.h"

static gboolean
has_secret(NMSetting *setting, const char *name)
{
    g_autoptr(OncSecret) value = NULL;

    if (NM_IS_SETTING_VPN(setting))
        return nm_setting_vpn_get_secret(NM_SETTING_VPN(setting), name) != NULL;
    g_object_get(setting, name, &value, NULL);
    return value != NULL;
}

void
oncd_storage_apply(const OncdDraft *draft, NMConnection *profile)
{
    json_t *choices = json_object_get(draft->settings, ONCD_SETTINGS_SECRET_FLAGS);
    const char *setting_name;
    json_t *secrets;

    json_object_foreach (choices, setting_name, secrets) {
        NMSetting *setting = nm_connection_get_setting_by_name(profile, setting_name);
        const char *name;
        json_t *chosen;

        json_object_foreach (secrets, name, chosen) {
            NMSettingSecretFlags flags;

            if (setting && nm_setting_get_secret_flags(setting, name, &flags, NULL) &&
                flags <= NM_SETTING_SECRET_FLAG_AGENT_OWNED && !has_secret(setting, name))
                nm_setting_set_secret_flags(setting, name, json_integer_value(chosen), NULL);
        }
    }
}
