#include "links/stand-in.h"

#include <glib/gi18n-lib.h>

#include "base/write.h"
#include "nm/profiles.h"
#include "state/keyfile.h"
#include "system/nm-config.h"
#include "translate/others.h"

#define PATH_PREFIX ONCD_RUNTIME_PROFILE_DIR "/" ONCD_STAND_IN_PREFIX

/* The ports whose automatic profile somebody deleted. */
#define REFUSED_FILE "/var/lib/NetworkManager/no-auto-default.state"

static gboolean
has_address(const OncdDevice *device, const char *address)
{
    return device->address && nm_utils_hwaddr_valid(address, -1) &&
           nm_utils_hwaddr_matches(address, -1, device->address, -1);
}

/* One item of a device list of NetworkManager.conf(5). What cannot be told here, such as a driver,
 * gives `unknown`. */
static gboolean
matches_item(const OncdDevice *device, const char *item, gboolean unknown)
{
    const char *value = strchr(item, ':') ? strchr(item, ':') + 1 : NULL;

    if (!value || nm_utils_hwaddr_valid(item, -1))
        return g_str_equal(item, "*") || g_str_equal(item, device->interface) ||
               has_address(device, item);
    if (g_str_has_prefix(item, "mac:"))
        return has_address(device, value);
    if (g_str_has_prefix(item, "type:"))
        return g_str_equal(value, "ethernet");
    if (!g_str_has_prefix(item, "interface-name:"))
        return unknown;
    return *value == '=' ? g_str_equal(value + 1, device->interface)
                         : g_pattern_match_simple(value + (*value == '~'), device->interface);
}

static gboolean
matches_list(const OncdDevice *device, const char *list)
{
    g_auto(GStrv) items = g_strsplit_set(list ? list : "", ",;\n", -1);
    gboolean matched = FALSE, any_positive = FALSE, any_exception = FALSE;

    for (char **item = items; *item; item++) {
        if (!*g_strstrip(*item))
            continue;
        if (!g_str_has_prefix(*item, "except:")) {
            any_positive = TRUE;
            matched |= matches_item(device, *item, TRUE);
        } else if (matches_item(device, *item + strlen("except:"), FALSE)) {
            return FALSE;
        } else {
            any_exception = TRUE;
        }
    }
    return any_positive ? matched : any_exception;
}

static gboolean
is_refused(const OncdDevice *device)
{
    g_autofree char *configured = oncd_nm_config_value("", "main", "no-auto-default");
    g_autofree char *deleted = NULL;

    g_file_get_contents(REFUSED_FILE, &deleted, NULL, NULL);
    return matches_list(device, configured) || matches_list(device, deleted);
}

static gboolean
fits(NMConnection *profile, const OncdDevice *device)
{
    NMSettingMatch *match = (gpointer) nm_connection_get_setting(profile, NM_TYPE_SETTING_MATCH);
    NMSettingWired *wired = nm_connection_get_setting_wired(profile);
    const char *address = wired ? nm_setting_wired_get_mac_address(wired) : NULL;
    const char *name = nm_connection_get_interface_name(profile);
    guint patterns = match ? nm_setting_match_get_num_interface_names(match) : 0;
    gboolean matched = patterns == 0;

    for (guint i = 0; i < patterns; i++)
        matched |= g_pattern_match_simple(nm_setting_match_get_interface_name(match, i),
                                          device->interface);
    return matched && (!name || g_str_equal(name, device->interface)) &&
           (!address || has_address(device, address));
}

static gboolean
has_own_profile(OncdEngine *engine, const OncdDevice *device)
{
    g_autoptr(GPtrArray) wired = NULL;

    /* The watch may not have told yet of a profile that came with the device. */
    if (oncd_others_refresh(oncd_engine_machine(engine), oncd_engine_state(engine)))
        oncd_engine_queue(engine);
    wired = oncd_others_list_wired(oncd_engine_machine(engine));
    ONC_FOREACH (NMConnection, profile, wired) {
        if (fits(profile, device))
            return TRUE;
    }
    return FALSE;
}

static OncSecret *
write_profile(const OncdDevice *device, const char *uuid, GError **error)
{
    g_autoptr(NMConnection) profile = nm_simple_connection_new();
    g_autofree char *name = g_strdup_printf(_("Wired connection (%s)"), device->interface);

    g_object_set(oncd_profile_setting(profile, NM_TYPE_SETTING_CONNECTION),
                 NM_SETTING_CONNECTION_ID, name, NM_SETTING_CONNECTION_UUID, uuid,
                 NM_SETTING_CONNECTION_TYPE, NM_SETTING_WIRED_SETTING_NAME,
                 NM_SETTING_CONNECTION_INTERFACE_NAME, device->interface,
                 NM_SETTING_CONNECTION_AUTOCONNECT_PRIORITY,
                 NM_SETTING_CONNECTION_AUTOCONNECT_PRIORITY_MIN, NULL);
    return nm_connection_normalize(profile, NULL, NULL, error) ? oncd_keyfile_write(profile, error)
                                                               : NULL;
}

gboolean
oncd_stand_in_ensure(OncdEngine *engine, const OncdDevice *device)
{
    /* No network has an empty GUID. */
    g_autofree char *uuid = oncd_profile_uuid(NULL, "", device->interface);
    g_autofree char *path = g_strconcat(PATH_PREFIX, uuid, ".nmconnection", NULL);
    g_autofree char *known = oncd_nm_find_profile(oncd_engine_nm(engine), uuid);
    g_autoptr(GPtrArray) paths = g_ptr_array_new();
    g_autoptr(OncSecret) text = NULL;
    g_autoptr(GError) error = NULL;

    if (known || has_own_profile(engine, device) || is_refused(device))
        return FALSE;
    if (!(text = write_profile(device, uuid, &error)) ||
        !oncd_write_file(path, text, -1, 0600, &error)) {
        g_warning(_("Cannot give %s a plain profile: %s"), device->interface, error->message);
        return FALSE;
    }
    g_ptr_array_add(paths, path);
    oncd_profiles_load(oncd_engine_nm(engine), paths);
    return TRUE;
}
