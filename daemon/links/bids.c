#include "links/bids.h"

#include "apply/netplan.h"
#include "gate/gate.h"
#include "links/arrival.h"
#include "login/sessions.h"
#include "nm/profiles.h"

/* Each costs a socket, and one user could import hundreds. */
#define MAX_BIDS 8

OncdBid *
oncd_bid_new(OncdEngine *engine, const OncdNetwork *network, const char *uuid)
{
    NMConnection *profile = oncd_installed_profile(oncd_engine_machine(engine), uuid);
    OncdBid *bid = profile ? g_new0(OncdBid, 1) : NULL;

    if (bid)
        *bid = (OncdBid){network, profile, oncd_sign_of(profile), TRUE};
    return bid;
}

void
oncd_bid_free(OncdBid *bid)
{
    nm_connection_clear_secrets(bid->profile);
    g_object_unref(bid->profile);
    g_free(bid);
}

/* Of the network's profiles, the first that fits the device, or else the main one. */
static OncdBid *
make_bid(OncdEngine *engine, const OncdNetwork *network, const OncdDevice *device)
{
    OncdBid *bid;

    ONC_FOREACH (const OncdProfile, profile, network->version->profiles) {
        g_autofree char *path = oncd_nm_find_profile(oncd_engine_nm(engine), profile->uuid);

        if (oncd_device_offers(device, path))
            return oncd_bid_new(engine, network, profile->uuid);
    }
    if ((bid = oncd_bid_new(engine, network, oncd_version_main_uuid(network->version))))
        bid->is_available = FALSE;
    return bid;
}

/* Policy before imports, then by Priority. Among equals, one that a sign ties to this port is
 * better than one for any port, and a user's own better than the device's. */
static int
compare_bids(const OncdBid *a, const OncdBid *b)
{
    const OncdBid *both[] = {a, b};
    gint64 ranks[2][4];

    for (gsize i = 0; i < G_N_ELEMENTS(both); i++) {
        const OncdNetwork *network = both[i]->network;
        const gint64 rank[] = {
            network->origin != ONC_ORIGIN_IMPORT,
            onc_json_int(network->version->effective, "Priority"),
            both[i]->sign.kind == ONCD_SIGN_AUTHENTICATOR ? 2
                                                          : both[i]->sign.kind != ONCD_SIGN_NONE,
            network->owner != NULL,
        };

        memcpy(ranks[i], rank, sizeof rank);
    }
    for (gsize i = 0; i < G_N_ELEMENTS(ranks[0]); i++) {
        if (ranks[0][i] != ranks[1][i])
            return ranks[0][i] > ranks[1][i] ? -1 : 1;
    }
    return 0;
}

static int
sort_bids(gconstpointer a, gconstpointer b)
{
    return compare_bids(*(OncdBid *const *) a, *(OncdBid *const *) b);
}

static gboolean
has_ssid(const OncdNetwork *network, const char *hex_ssid)
{
    g_autofree char *own = oncd_network_hex_ssid(network);

    return g_strcmp0(own, hex_ssid) == 0;
}

static gboolean
may_bid(OncdEngine *engine, const OncdNetwork *network, OncdLink link, const char *hex_ssid)
{
    return oncd_version_main_uuid(network->version) && oncd_link_of_network(network) == link &&
           has_ssid(network, hex_ssid) && oncd_owner_is_present(network->owner) &&
           !oncd_network_find_active(oncd_engine_nm(engine), network);
}

/* What one user has imported or typed takes no port that somebody else has logged in on. An import
 * takes none at all unless the port shows its sign. */
static gboolean
outranks(const OncdBid *bid, const OncdBid *holder, gboolean is_authenticated)
{
    gboolean is_import = bid->network->origin == ONC_ORIGIN_IMPORT;

    if ((is_import && bid->sign.kind == ONCD_SIGN_NONE) ||
        (is_authenticated && (is_import || oncd_network_is_own_copy(bid->network))))
        return FALSE;
    return !holder || compare_bids(bid, holder) < 0;
}

/* The user has given what the device's profile lacks. */
static gboolean
is_superseded(OncdEngine *engine, const OncdBid *bid)
{
    return oncd_profile_needs_person(bid->network, bid->profile) &&
           oncd_network_has_present_copy(oncd_engine_state(engine), bid->network);
}

static void
add_arrivals(GPtrArray *bids, OncdEngine *engine, const OncdDevice *device, NMConnection *applied,
             const OncdBid *holder)
{
    NMSettingWireless *wifi = applied ? nm_connection_get_setting_wireless(applied) : NULL;

    if (!wifi || g_strcmp0(nm_setting_wireless_get_mode(wifi), NM_SETTING_WIRELESS_MODE_AP) == 0)
        return;
    ONC_FOREACH (const OncdNetwork, network, oncd_engine_state(engine)->networks) {
        g_autoptr(OncdBid) bid = oncd_arrival_outranks(network, holder ? holder->network : NULL) &&
                                         oncd_owner_is_present(network->owner) &&
                                         !oncd_network_find_active(oncd_engine_nm(engine), network)
                                     ? make_bid(engine, network, device)
                                     : NULL;

        if (bid && bid->is_available)
            g_ptr_array_add(bids, g_steal_pointer(&bid));
    }
    g_ptr_array_sort(bids, sort_bids);
}

GPtrArray *
oncd_bids_list(OncdEngine *engine, const OncdDevice *device, NMConnection *applied,
               const OncdBid *holder)
{
    GPtrArray *bids = g_ptr_array_new_with_free_func((GDestroyNotify) oncd_bid_free);
    g_autofree char *hex_ssid = applied ? oncd_profile_hex_ssid(applied) : NULL;
    gboolean is_authenticated =
        device->link == ONCD_LINK_ETHERNET && applied && nm_connection_get_setting_802_1x(applied);

    /* Which Wi-Fi network to be on is otherwise for NetworkManager and the user to say. */
    add_arrivals(bids, engine, device, applied, holder);
    if (device->link == ONCD_LINK_WIFI &&
        (bids->len > 0 || !hex_ssid || (holder && holder->network->origin != ONC_ORIGIN_IMPORT)))
        return bids;
    ONC_FOREACH (const OncdNetwork, network, oncd_engine_state(engine)->networks) {
        g_autoptr(OncdBid) bid = may_bid(engine, network, device->link, hex_ssid)
                                     ? make_bid(engine, network, device)
                                     : NULL;

        if (bid && outranks(bid, holder, is_authenticated) && !is_superseded(engine, bid))
            g_ptr_array_add(bids, g_steal_pointer(&bid));
    }
    g_ptr_array_sort(bids, sort_bids);
    g_ptr_array_set_size(bids, (int) MIN(bids->len, MAX_BIDS));
    return bids;
}

static gboolean
needs(NMConnection *profile, OncdLack lack)
{
    static const char *const self_assigned[] = {NM_SETTING_IP4_CONFIG_METHOD_LINK_LOCAL,
                                                NM_SETTING_IP4_CONFIG_METHOD_SHARED, NULL};
    NMSettingIPConfig *ip = nm_connection_get_setting_ip4_config(profile);

    if (lack == ONCD_LACKS_DHCP)
        return !ip || (nm_setting_ip_config_get_num_addresses(ip) == 0 &&
                       !g_strv_contains(self_assigned, nm_setting_ip_config_get_method(ip)));
    return lack == ONCD_LACKS_AUTHENTICATOR && nm_connection_get_setting_802_1x(profile);
}

/* One of oncd's that waits for a sign gets the device when that is heard. */
static gboolean
can_substitute(OncdEngine *engine, NMConnection *profile, const OncdNetwork *network)
{
    const OncdNetwork *own =
        oncd_state_find_uuid(oncd_engine_state(engine), nm_connection_get_uuid(profile));
    g_autofree char *hex_ssid = oncd_profile_hex_ssid(profile);
    OncdSignKind sign = oncd_sign_of(profile).kind;

    return own != network && has_ssid(network, hex_ssid) &&
           oncd_gate_weigh(&(OncdIntent){.uuid = nm_connection_get_uuid(profile),
                                         .is_substitute = TRUE}) == ONCD_GATE_OPEN &&
           nm_setting_connection_get_autoconnect(nm_connection_get_setting_connection(profile)) &&
           !(own && (sign != ONCD_SIGN_NONE || hex_ssid)) &&
           !oncd_nm_find_active(oncd_engine_nm(engine), nm_connection_get_uuid(profile));
}

/* As NetworkManager orders them. */
static gboolean
comes_before(NMSettingConnection *a, NMSettingConnection *b)
{
    int lead = nm_setting_connection_get_autoconnect_priority(a) -
               nm_setting_connection_get_autoconnect_priority(b);

    return lead != 0
               ? lead > 0
               : nm_setting_connection_get_timestamp(a) > nm_setting_connection_get_timestamp(b);
}

NMConnection *
oncd_bids_find_substitute(OncdEngine *engine, const OncdDevice *device, const OncdNetwork *network,
                          const char *preferred, OncdLack lack)
{
    g_autoptr(NMConnection) best = NULL;

    for (char **path = device->available; *path; path++) {
        g_autoptr(NMConnection) profile = oncd_profiles_get(oncd_engine_nm(engine), *path);

        if (!profile || needs(profile, lack))
            continue;
        if (g_strcmp0(nm_connection_get_uuid(profile), preferred) == 0)
            return g_steal_pointer(&profile);
        if (can_substitute(engine, profile, network) &&
            (!best || comes_before(nm_connection_get_setting_connection(profile),
                                   nm_connection_get_setting_connection(best))))
            g_set_object(&best, profile);
    }
    return g_steal_pointer(&best);
}
