#include "translate/finish.h"

#include "translate/credentials.h"
#include "translate/password.h"
#include "translate/storage.h"

#define FLAGS_SUFFIX "-flags"

static void
give_to_agent(NMSetting *setting, const char *secret)
{
    NMSettingSecretFlags flags;

    if (nm_setting_get_secret_flags(setting, secret, &flags, NULL) &&
        !(flags & NM_SETTING_SECRET_FLAG_NOT_REQUIRED))
        nm_setting_set_secret_flags(setting, secret, flags | NM_SETTING_SECRET_FLAG_AGENT_OWNED,
                                    NULL);
}

static void
give_vpn_secrets_to_agent(NMSettingVpn *vpn)
{
    g_autofree const char **borrowed = nm_setting_vpn_get_data_keys(vpn, NULL);
    g_auto(GStrv) keys = g_strdupv((char **) borrowed);

    for (char **key = keys; key && *key; key++) {
        if (!g_str_has_suffix(*key, FLAGS_SUFFIX))
            continue;
        (*key)[strlen(*key) - strlen(FLAGS_SUFFIX)] = '\0';
        if (!nm_setting_vpn_get_secret(vpn, *key))
            give_to_agent(NM_SETTING(vpn), *key);
    }
}

/* The unused ones too: for each that counts as the system's, NetworkManager would first have polkit
 * ask for an administrator. */
static void
give_empty_secrets_to_agent(NMSetting *setting)
{
    guint count = 0;
    g_autofree GParamSpec **specs =
        setting ? g_object_class_list_properties(G_OBJECT_GET_CLASS(setting), &count) : NULL;

    for (guint i = 0; i < count; i++) {
        g_auto(GValue) value = G_VALUE_INIT;

        if (!(specs[i]->flags & NM_SETTING_PARAM_SECRET))
            continue;
        g_object_get_property(G_OBJECT(setting), specs[i]->name, &value);
        if (!g_value_peek_pointer(&value))
            give_to_agent(setting, specs[i]->name);
    }
}

/* NetworkManager throws away what a user without administrator's rights types for a profile of the
 * whole device, unless the secret is marked as theirs. Their desktop then keeps it. */
static void
let_users_type_secrets(NMConnection *profile)
{
    NMSettingVpn *vpn = nm_connection_get_setting_vpn(profile);

    if (vpn) {
        give_vpn_secrets_to_agent(vpn);
    } else if (nm_connection_need_secrets(profile, NULL)) {
        give_empty_secrets_to_agent(nm_connection_get_setting(profile, NM_TYPE_SETTING_802_1X));
        give_empty_secrets_to_agent(
            nm_connection_get_setting(profile, NM_TYPE_SETTING_WIRELESS_SECURITY));
    }
}

static void
settle_autoconnect(const OncdDraft *draft, NMConnection *profile)
{
    NMSettingConnection *general = nm_connection_get_setting_connection(profile);
    int priority = nm_setting_connection_get_autoconnect_priority(general) + draft->lift;

    /* It could only fail, and keep a profile that works waiting. An import is left as it is, since
     * nothing would turn it on again when its user edits the name. */
    if (draft->origin != ONC_ORIGIN_IMPORT && oncd_profile_lacks_identity(profile))
        g_object_set(general, NM_SETTING_CONNECTION_AUTOCONNECT, FALSE, NULL);
    if (draft->lift > 0 && nm_setting_connection_get_autoconnect(general))
        g_object_set(general, NM_SETTING_CONNECTION_AUTOCONNECT_PRIORITY,
                     MIN(priority, NM_SETTING_CONNECTION_AUTOCONNECT_PRIORITY_MAX), NULL);
}

static void
name_after_owner(const OncdDraft *draft, NMConnection *profile)
{
    g_autofree char *name = g_strdup_printf("%s (%s)", nm_connection_get_id(profile), draft->owner);

    g_object_set(nm_connection_get_setting_connection(profile), NM_SETTING_CONNECTION_ID, name,
                 NULL);
}

void
oncd_profile_finish(const OncdDraft *draft, NMConnection *profile)
{
    gboolean is_own_copy = draft->owner && draft->origin == ONC_ORIGIN_DEVICE_POLICY;

    if (!draft->owner || is_own_copy)
        let_users_type_secrets(profile);
    oncd_storage_apply(draft, profile);
    oncd_password_apply(draft, profile);
    settle_autoconnect(draft, profile);
    if (is_own_copy)
        name_after_owner(draft, profile);
}
