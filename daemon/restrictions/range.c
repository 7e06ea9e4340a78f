#include "restrictions/range.h"

#include "nm/air.h"
#include "nm/profiles.h"
#include "state/keyfile.h"
#include "state/link.h"

struct OncdRange {
    OncdEngine *engine;
    void (*callback)(gpointer data);
    gpointer data;
    sd_bus_slot *slot;
    OncdAir *air;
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

OncdRange *
oncd_range_new(OncdEngine *engine, void (*callback)(gpointer data), gpointer data)
{
    OncdRange *range = g_new0(OncdRange, 1);

    range->engine = engine;
    range->callback = callback;
    range->data = data;
    range->air = oncd_air_new(oncd_engine_nm(engine));
    range->slot = oncd_profiles_follow(oncd_engine_nm(engine), NULL,
                                       NM_DBUS_INTERFACE_DEVICE_WIRELESS, on_radio_changed, range);
    return range;
}

void
oncd_range_free(OncdRange *range)
{
    g_clear_handle_id(&range->scan_source, g_source_remove);
    sd_bus_slot_unref(range->slot);
    oncd_air_free(range->air);
    g_free(range);
}

static const char *
find_fitting_profile(const OncdNetwork *network, const OncdAir *air)
{
    ONC_FOREACH (OncdProfile, profile, network->version->profiles) {
        g_autoptr(NMConnection) settings = oncd_keyfile_read(profile->keyfile, NULL);

        if (oncd_air_fits(air, settings))
            return profile->uuid;
    }
    return NULL;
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
    const OncdNetwork *best = NULL;
    const char *best_uuid = NULL;

    oncd_air_survey(range->air);
    ONC_FOREACH (OncdNetwork, network, state->networks) {
        g_autofree char *ssid =
            oncd_network_is_enforced(network) ? oncd_network_hex_ssid(network) : NULL;
        const char *uuid;

        if (!oncd_air_has_ssid(range->air, ssid) || (best && !outranks(network, best)) ||
            !filter(network, data))
            continue;
        uuid = find_fitting_profile(network, range->air);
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

    ONC_FOREACH (char, radio, oncd_air_radios(range->air)) {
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
