#include "nm/air.h"

#include "nm/device.h"

struct OncdAir {
    OncdNm *nm;
    GHashTable *access_points; /* object path to its properties */
    GHashTable *by_ssid;       /* in hexadecimal, to an array of those properties */
    GPtrArray *radios;
};

static GHashTable *
access_points_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify) g_variant_unref);
}

OncdAir *
oncd_air_new(OncdNm *nm)
{
    OncdAir *air = g_new0(OncdAir, 1);

    air->nm = nm;
    air->access_points = access_points_new();
    air->by_ssid =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify) g_ptr_array_unref);
    air->radios = g_ptr_array_new_with_free_func(g_free);
    return air;
}

void
oncd_air_free(OncdAir *air)
{
    g_hash_table_unref(air->by_ssid);
    g_hash_table_unref(air->access_points);
    g_ptr_array_unref(air->radios);
    g_free(air);
}

static char *
hex_ssid_of(GVariant *access_point)
{
    g_autoptr(GVariant) ssid = g_variant_lookup_value(access_point, "Ssid", G_VARIANT_TYPE("ay"));

    if (!ssid || g_variant_get_size(ssid) == 0)
        return NULL;
    return onc_hex(g_variant_get_data(ssid), g_variant_get_size(ssid));
}

static GVariant *
get_access_point(OncdAir *air, const char *path, GHashTable *before)
{
    GVariant *known = g_hash_table_lookup(before, path);
    g_autofree char *ssid = known ? hex_ssid_of(known) : NULL;

    /* A hidden one may have told its name since. */
    if (ssid)
        return g_variant_ref(known);
    return oncd_bus_get_properties(oncd_nm_bus(air->nm),
                                   ONCD_NM_OBJECT(path, NM_DBUS_INTERFACE_ACCESS_POINT));
}

/* Takes the properties. */
static void
add_access_point(OncdAir *air, const char *path, GVariant *properties)
{
    g_autofree char *ssid = hex_ssid_of(properties);

    g_hash_table_insert(air->access_points, g_strdup(path), properties);
    if (!ssid)
        return;
    if (!g_hash_table_contains(air->by_ssid, ssid))
        g_hash_table_insert(air->by_ssid, g_strdup(ssid), g_ptr_array_new());
    g_ptr_array_add(g_hash_table_lookup(air->by_ssid, ssid), properties);
}

static void
survey_device(OncdAir *air, const char *device, GHashTable *before)
{
    g_autoptr(GVariant) reply = oncd_bus_call_sync(
        oncd_nm_bus(air->nm), ONCD_NM_OBJECT(device, NM_DBUS_INTERFACE_DEVICE_WIRELESS),
        "GetAllAccessPoints", NULL, "(ao)", NULL);
    g_autofree const char **paths = NULL;

    if (!reply)
        return;
    g_ptr_array_add(air->radios, g_strdup(device));
    g_variant_get(reply, "(^a&o)", &paths);
    for (const char **path = paths; *path; path++) {
        GVariant *properties = get_access_point(air, *path, before);

        if (properties)
            add_access_point(air, *path, properties);
    }
}

void
oncd_air_survey(OncdAir *air)
{
    g_autofree const char **devices = oncd_devices_list(air->nm);
    g_autoptr(GHashTable) before = air->access_points;

    air->access_points = access_points_new();
    g_hash_table_remove_all(air->by_ssid);
    g_ptr_array_set_size(air->radios, 0);
    for (const char **device = devices; *device; device++)
        survey_device(air, *device, before);
}

const GPtrArray *
oncd_air_radios(const OncdAir *air)
{
    return air->radios;
}

gboolean
oncd_air_has_ssid(const OncdAir *air, const char *hex_ssid)
{
    return hex_ssid && g_hash_table_contains(air->by_ssid, hex_ssid);
}

static guint32
number_of(GVariant *access_point, const char *property)
{
    guint32 value = 0;

    g_variant_lookup(access_point, property, "u", &value);
    return value;
}

static gboolean
fits(NMConnection *profile, GVariant *access_point)
{
    NMSettingWireless *wifi = nm_connection_get_setting_wireless(profile);
    const char *wanted = nm_setting_wireless_get_bssid(wifi);
    const char *bssid = "";

    g_variant_lookup(access_point, "HwAddress", "&s", &bssid);
    if (wanted && g_ascii_strcasecmp(wanted, bssid) != 0)
        return FALSE;
    return nm_setting_wireless_ap_security_compatible(
        wifi, nm_connection_get_setting_wireless_security(profile),
        number_of(access_point, "Flags"), number_of(access_point, "WpaFlags"),
        number_of(access_point, "RsnFlags"), number_of(access_point, "Mode"));
}

gboolean
oncd_air_fits(const OncdAir *air, NMConnection *profile)
{
    g_autofree char *ssid = profile ? oncd_profile_hex_ssid(profile) : NULL;
    const GPtrArray *candidates = ssid ? g_hash_table_lookup(air->by_ssid, ssid) : NULL;

    ONC_FOREACH (GVariant, access_point, candidates) {
        if (fits(profile, access_point))
            return TRUE;
    }
    return FALSE;
}
