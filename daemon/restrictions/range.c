#include "restrictions/range.h"

#include "nm/device.h"
#include "nm/profiles.h"
#include "state/keyfile.h"
#include "state/link.h"

struct OncdRange {
    OncdEngine *engine;
    void (*callback)(gpointer data);
    gpointer data;
    sd_bus_slot *slot;
    GHashTable *access_points; /* object path to its properties */
    GPtrArray *radios;         /* the object paths of Wi-Fi devices */
    guint scan_source;
    guint scan_seconds;
};

static void
on_radio_changed(const char *path, GVariant *arguments, gpointer data)
{
    static const char *const relevant[] = {"AccessPoints", "LastScan", NULL};
    OncdRange *range = data;

    if (oncd_profiles_changed(arguments, relevant))
        range->callback(range->data);
}

static GHashTable *
access_points_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify) g_variant_unref);
}

OncdRange *
oncd_range_new(OncdEngine *engine, void (*callback)(gpointer data), gpointer data)
{
    OncdRange *range = g_new0(OncdRange, 1);

    range->engine = engine;
    range->callback = callback;
    range->data = data;
    range->access_points = access_points_new();
    range->radios = g_ptr_array_new_with_free_func(g_free);
    range->slot = oncd_profiles_follow(oncd_engine_nm(engine), NULL,
                                       NM_DBUS_INTERFACE_DEVICE_WIRELESS, on_radio_changed, range);
    return range;
}

void
oncd_range_free(OncdRange *range)
{
    g_clear_handle_id(&range->scan_source, g_source_remove);
    sd_bus_slot_unref(range->slot);
    g_hash_table_unref(range->access_points);
    g_ptr_array_unref(range->radios);
    g_free(range);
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
get_access_point(OncdRange *range, const char *path)
{
    GVariant *known = g_hash_table_lookup(range->access_points, path);
    g_autofree char *ssid = known ? hex_ssid_of(known) : NULL;

    /* A hidden one may have told its name since. */
    if (ssid)
        return g_variant_ref(known);
    return oncd_bus_get_properties(oncd_engine_bus(range->engine),
                                   ONCD_NM_OBJECT(path, NM_DBUS_INTERFACE_ACCESS_POINT));
}

static void
survey_device(OncdRange *range, const char *device, GHashTable *seen)
{
    g_autoptr(GVariant) reply = oncd_bus_call_sync(
        oncd_engine_bus(range->engine), ONCD_NM_OBJECT(device, NM_DBUS_INTERFACE_DEVICE_WIRELESS),
        "GetAllAccessPoints", NULL, "(ao)", NULL);
    g_autofree const char **paths = NULL;

    if (!reply)
        return;
    g_ptr_array_add(range->radios, g_strdup(device));
    g_variant_get(reply, "(^a&o)", &paths);
    for (const char **path = paths; *path; path++) {
        GVariant *properties = get_access_point(range, *path);

        if (properties)
            g_hash_table_insert(seen, g_strdup(*path), properties);
    }
}

static void
survey(OncdRange *range)
{
    g_autofree const char **devices = oncd_devices_list(oncd_engine_nm(range->engine));
    GHashTable *seen = access_points_new();

    g_ptr_array_set_size(range->radios, 0);
    for (const char **device = devices; *device; device++)
        survey_device(range, *device, seen);
    g_hash_table_unref(range->access_points);
    range->access_points = seen;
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
    const char *wanted = wifi ? nm_setting_wireless_get_bssid(wifi) : NULL;
    const char *bssid = "";

    g_variant_lookup(access_point, "HwAddress", "&s", &bssid);
    if (!wifi || (wanted && g_ascii_strcasecmp(wanted, bssid) != 0))
        return FALSE;
    return nm_setting_wireless_ap_security_compatible(
        wifi, nm_connection_get_setting_wireless_security(profile),
        number_of(access_point, "Flags"), number_of(access_point, "WpaFlags"),
        number_of(access_point, "RsnFlags"), number_of(access_point, "Mode"));
}

static const char *
find_fitting_profile(const OncdNetwork *network, const GPtrArray *access_points)
{
    ONC_FOREACH (OncdProfile, profile, network->version->profiles) {
        g_autoptr(NMConnection) settings = oncd_keyfile_read(profile->keyfile, NULL);

        ONC_FOREACH (GVariant, access_point, access_points) {
            if (settings && fits(settings, access_point))
                return profile->uuid;
        }
    }
    return NULL;
}

/* Hexadecimal SSID to an array of the access points that have it. */
static GHashTable *
group_by_ssid(GHashTable *access_points)
{
    GHashTable *groups =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify) g_ptr_array_unref);
    GHashTableIter iter;
    gpointer access_point;

    g_hash_table_iter_init(&iter, access_points);
    while (g_hash_table_iter_next(&iter, NULL, &access_point)) {
        g_autofree char *ssid = hex_ssid_of(access_point);

        if (!ssid)
            continue;
        if (!g_hash_table_contains(groups, ssid))
            g_hash_table_insert(groups, g_strdup(ssid), g_ptr_array_new());
        g_ptr_array_add(g_hash_table_lookup(groups, ssid), access_point);
    }
    return groups;
}

static gboolean
outranks(const OncdNetwork *network, const OncdNetwork *other)
{
    const json_t *ours = network->version->effective;
    const json_t *theirs = other->version->effective;
    gboolean automatic = json_is_true(onc_json_lookup(ours, "WiFi.AutoConnect"));

    if (automatic != json_is_true(onc_json_lookup(theirs, "WiFi.AutoConnect")))
        return automatic;
    return onc_json_int(ours, "Priority") > onc_json_int(theirs, "Priority");
}

char *
oncd_range_find(OncdRange *range, OncdRangeFilter filter, gpointer data)
{
    const OncdState *state = oncd_engine_state(range->engine);
    g_autoptr(GHashTable) groups = NULL;
    const OncdNetwork *best = NULL;
    const char *best_uuid = NULL;

    survey(range);
    groups = group_by_ssid(range->access_points);
    ONC_FOREACH (OncdNetwork, network, state->networks) {
        g_autofree char *ssid =
            oncd_network_is_enforced(network) ? oncd_network_hex_ssid(network) : NULL;
        const GPtrArray *candidates = ssid ? g_hash_table_lookup(groups, ssid) : NULL;
        const char *uuid;

        if (!candidates || (best && !outranks(network, best)) || !filter(network, data))
            continue;
        uuid = find_fitting_profile(network, candidates);
        if (uuid) {
            best = network;
            best_uuid = uuid;
        }
    }
    return g_strdup(best_uuid);
}

static gboolean
request_scans(gpointer data)
{
    OncdRange *range = data;

    ONC_FOREACH (char, radio, range->radios) {
        oncd_bus_call(oncd_engine_bus(range->engine),
                      ONCD_NM_OBJECT(radio, NM_DBUS_INTERFACE_DEVICE_WIRELESS), "RequestScan",
                      g_variant_new("(a{sv})", NULL), NULL, NULL, NULL);
    }
    return G_SOURCE_CONTINUE;
}

void
oncd_range_keep_scanning(OncdRange *range, guint seconds)
{
    if (seconds == range->scan_seconds)
        return;
    g_clear_handle_id(&range->scan_source, g_source_remove);
    range->scan_seconds = seconds;
    if (seconds == 0)
        return;
    request_scans(range);
    range->scan_source = g_timeout_add_seconds(seconds, request_scans, range);
}
