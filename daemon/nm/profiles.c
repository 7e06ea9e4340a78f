#include "nm/profiles.h"

#include <glib/gi18n-lib.h>

#include "nm/device.h"
#include "policy/release.h"
#include "translate/credentials.h"

static NMConnection *
parse_settings(GVariant *reply)
{
    g_autoptr(GVariant) settings = reply ? g_variant_get_child_value(reply, 0) : NULL;

    return settings ? nm_simple_connection_new_from_dbus(settings, NULL) : NULL;
}

NMConnection *
oncd_profiles_get(OncdNm *nm, const char *path)
{
    g_autoptr(GVariant) reply = oncd_bus_call_sync(
        oncd_nm_bus(nm), ONCD_NM_OBJECT(path, NM_DBUS_INTERFACE_SETTINGS_CONNECTION), "GetSettings",
        NULL, "(a{sa{sv}})", NULL);

    return parse_settings(reply);
}

NMConnection *
oncd_profiles_get_applied(OncdNm *nm, const OncdActive *active)
{
    g_autoptr(GVariant) reply = NULL;
    g_autoptr(NMConnection) applied = NULL;
    g_autoptr(OncdDevice) device =
        !active->vpn && active->device ? oncd_device_read(nm, active->device) : NULL;

    /* The device may still be ending an earlier connection, even of the same profile. */
    if (!device || !g_str_equal(device->active, active->path))
        return NULL;
    reply = oncd_bus_call_sync(
        oncd_nm_bus(nm), ONCD_NM_OBJECT(active->device, NM_DBUS_INTERFACE_DEVICE),
        "GetAppliedConnection", g_variant_new("(u)", 0), "(a{sa{sv}}t)", NULL);
    applied = parse_settings(reply);
    /* The device may have moved on to another profile meanwhile. */
    if (!applied || g_strcmp0(nm_connection_get_uuid(applied), active->uuid) != 0)
        return NULL;
    return g_steal_pointer(&applied);
}

const OncdActive *
oncd_network_find_active(OncdNm *nm, const OncdNetwork *network)
{
    for (guint i = 0; network && network->version && i < network->version->profiles->len; i++) {
        const OncdProfile *profile = g_ptr_array_index(network->version->profiles, i);
        const OncdActive *active = oncd_nm_find_active(nm, profile->uuid);

        if (oncd_active_is_live(active))
            return active;
    }
    return NULL;
}

static void
find_asked_secret(const char *key, const char *value, gpointer found)
{
    if (g_str_has_suffix(key, "-flags") &&
        g_ascii_strtoull(value, NULL, 10) &
            (NM_SETTING_SECRET_FLAG_AGENT_OWNED | NM_SETTING_SECRET_FLAG_NOT_SAVED))
        *(gboolean *) found = TRUE;
}

gboolean
oncd_profile_needs_person(const OncdNetwork *network, NMConnection *profile)
{
    NMSettingVpn *vpn = nm_connection_get_setting_vpn(profile);
    gboolean asks = !vpn && nm_connection_need_secrets(profile, NULL);

    if (vpn)
        nm_setting_vpn_foreach_data_item(vpn, find_asked_secret, &asks);
    return oncd_profile_lacks_identity(profile) || (asks && !oncd_network_gets_password(network));
}

void
oncd_profiles_load(OncdNm *nm, const GPtrArray *filenames)
{
    g_autoptr(GVariant) reply = NULL;
    g_autoptr(GError) error = NULL;
    GVariant *list;

    if (filenames->len == 0 || !oncd_nm_is_running(nm))
        return;
    list = g_variant_new_strv((const char *const *) filenames->pdata, filenames->len);
    reply = oncd_bus_call_sync(oncd_nm_bus(nm),
                               ONCD_NM_OBJECT(NM_DBUS_PATH_SETTINGS, NM_DBUS_INTERFACE_SETTINGS),
                               "LoadConnections", g_variant_new_tuple(&list, 1), "(bas)", &error);
    if (!reply)
        g_warning(_("NetworkManager did not load profiles again: %s"), error->message);
}

sd_bus_slot *
oncd_profiles_follow(OncdNm *nm, const char *path, const char *interface, OncdSignalFunc callback,
                     gpointer data)
{
    return oncd_bus_subscribe(oncd_nm_bus(nm),
                              ONCD_NM_OBJECT(path, "org.freedesktop.DBus.Properties"),
                              "PropertiesChanged", interface, "(sa{sv}as)", callback, data);
}

gboolean
oncd_profiles_changed(GVariant *arguments, const char *const *properties)
{
    g_autoptr(GVariant) changed = g_variant_get_child_value(arguments, 1);

    for (; *properties; properties++) {
        if (g_variant_lookup(changed, *properties, "*", NULL))
            return TRUE;
    }
    return FALSE;
}
