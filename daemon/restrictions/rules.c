#include "restrictions/rules.h"

#include "login/sessions.h"

#define ONLY_POLICY "AllowOnlyPolicyNetworksToConnect"
#define ONLY_POLICY_IF_AVAILABLE "AllowOnlyPolicyNetworksToConnectIfAvailable"
#define ONLY_POLICY_CELLULAR "AllowOnlyPolicyCellularNetworks"
#define BLOCKED "BlockedHexSSIDs"
#define DISABLED "DisableNetworkTypes"
#define HOTSPOT "AllowCellularHotspot"
#define OWN_APNS "AllowAPNModification"

/* Either all is ruled out but `allowed`, or nothing but `refused`. */
typedef struct {
    const char *closed_by;
    GHashTable *allowed; /* a set of UUIDs */
    GHashTable *refused; /* UUID to the name of a field */
} Gate;

struct OncdRules {
    json_t *global;
    gboolean covers_cables;
    Gate gates[ONCD_LINK_OTHER];
};

static gboolean
forbids(const json_t *global, const char *key)
{
    return json_is_false(json_object_get(global, key));
}

gboolean
oncd_global_restricts(const json_t *global)
{
    return onc_json_bool(global, ONLY_POLICY) || onc_json_bool(global, ONLY_POLICY_IF_AVAILABLE) ||
           onc_json_bool(global, ONLY_POLICY_CELLULAR) ||
           onc_json_bool(global, "AllowOnlyPolicyNetworksToAutoconnect") ||
           json_array_size(json_object_get(global, BLOCKED)) > 0 ||
           json_array_size(json_object_get(global, DISABLED)) > 0 || forbids(global, HOTSPOT) ||
           forbids(global, OWN_APNS);
}

static gboolean
is_blocked(const OncdRules *rules, const char *hex_ssid)
{
    const json_t *blocked = json_object_get(rules->global, BLOCKED);

    for (size_t i = 0; hex_ssid && i < json_array_size(blocked); i++) {
        if (g_ascii_strcasecmp(json_string_value(json_array_get(blocked, i)), hex_ssid) == 0)
            return TRUE;
    }
    return FALSE;
}

static gboolean
is_disabled(const OncdRules *rules, OncdLink link)
{
    return onc_json_array_has_string(json_object_get(rules->global, DISABLED),
                                     oncd_links[link].name);
}

static const char *
find_closing_field(const OncdRules *rules, OncdLink link, gboolean in_range)
{
    gboolean only_policy = onc_json_bool(rules->global, ONLY_POLICY);

    if (is_disabled(rules, link))
        return DISABLED;
    switch (link) {
    case ONCD_LINK_WIFI:
        if (only_policy)
            return ONLY_POLICY;
        return in_range && onc_json_bool(rules->global, ONLY_POLICY_IF_AVAILABLE)
                   ? ONLY_POLICY_IF_AVAILABLE
                   : NULL;
    case ONCD_LINK_ETHERNET:
        /* A policy that says nothing of cables was written for Wi-Fi, as it works on ChromeOS. */
        return only_policy && rules->covers_cables ? ONLY_POLICY : NULL;
    case ONCD_LINK_CELLULAR:
        return onc_json_bool(rules->global, ONLY_POLICY_CELLULAR) ? ONLY_POLICY_CELLULAR : NULL;
    default:
        return NULL;
    }
}

static void
add_network(OncdRules *rules, const OncdNetwork *network)
{
    OncdLink link = oncd_link_of_network(network);

    if (link == ONCD_LINK_OTHER || is_disabled(rules, link))
        return;
    ONC_FOREACH (OncdProfile, profile, network->version->profiles)
        g_hash_table_add(rules->gates[link].allowed, g_strdup(profile->uuid));
}

static gboolean
has_wired_network(const OncdState *state, const char *owner)
{
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        if (oncd_network_is_enforced(network) && g_strcmp0(network->owner, owner) == 0 &&
            oncd_link_of_network(network) == ONCD_LINK_ETHERNET)
            return TRUE;
    }
    return FALSE;
}

/* The ports are closed for all, so one user's network must not cost the others their cable. */
static gboolean
covers_cables(const OncdState *state)
{
    json_t *users = (json_t *) oncd_sessions_local_users(oncd_sessions_get());
    gboolean each_has_one = json_object_size(users) > 0;
    const char *user;
    json_t *unused;

    json_object_foreach (users, user, unused)
        each_has_one &= has_wired_network(state, user);
    return each_has_one || has_wired_network(state, NULL);
}

OncdRules *
oncd_rules_new(const OncdState *state, gboolean in_range)
{
    OncdRules *rules = g_new0(OncdRules, 1);

    for (OncdLink link = 0; link < ONCD_LINK_OTHER; link++) {
        rules->gates[link].allowed = onc_string_set_new();
        rules->gates[link].refused = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    }
    if (!state)
        return rules;

    rules->global = json_incref(state->global);
    rules->covers_cables = covers_cables(state);
    ONC_FOREACH (OncdNetwork, network, state->networks) {
        if (oncd_network_is_enforced(network))
            add_network(rules, network);
    }
    for (OncdLink link = 0; link < ONCD_LINK_OTHER; link++)
        rules->gates[link].closed_by = find_closing_field(rules, link, in_range);
    return rules;
}

void
oncd_rules_free(OncdRules *rules)
{
    for (OncdLink link = 0; link < ONCD_LINK_OTHER; link++) {
        g_hash_table_unref(rules->gates[link].allowed);
        g_hash_table_unref(rules->gates[link].refused);
    }
    json_decref(rules->global);
    g_free(rules);
}

const char *
oncd_rules_objection_to_settings(const OncdRules *rules, NMConnection *settings)
{
    NMSettingWireless *wifi = nm_connection_get_setting_wireless(settings);
    g_autofree char *hex_ssid = oncd_profile_hex_ssid(settings);

    if (is_blocked(rules, hex_ssid))
        return BLOCKED;
    if (wifi && forbids(rules->global, HOTSPOT) &&
        g_strcmp0(nm_setting_wireless_get_mode(wifi), NM_SETTING_WIRELESS_MODE_AP) == 0)
        return HOTSPOT;
    return NULL;
}

static gboolean
has_own_apn(NMConnection *profile)
{
    NMSettingGsm *gsm = nm_connection_get_setting_gsm(profile);
    const char *apn = gsm ? nm_setting_gsm_get_apn(gsm) : NULL;

    return apn && *apn;
}

void
oncd_rules_add_profile(OncdRules *rules, NMConnection *profile)
{
    OncdLink link = oncd_link_of_type(nm_connection_get_connection_type(profile));
    const char *field = oncd_rules_objection_to_settings(rules, profile);

    if (forbids(rules->global, OWN_APNS) && has_own_apn(profile))
        field = OWN_APNS;
    if (field && link != ONCD_LINK_OTHER)
        g_hash_table_insert(rules->gates[link].refused, g_strdup(nm_connection_get_uuid(profile)),
                            (gpointer) field);
}

const char *
oncd_rules_objection(const OncdRules *rules, OncdLink link, const char *uuid)
{
    const char *field;

    if (link == ONCD_LINK_OTHER)
        return NULL;
    field = g_hash_table_lookup(rules->gates[link].refused, uuid);
    if (field || g_hash_table_contains(rules->gates[link].allowed, uuid))
        return field;
    return rules->gates[link].closed_by;
}

/* Sorted, so that the same rules always give the same file. */
static void
append_uuids(GString *text, const char *prefix, GHashTable *uuids)
{
    g_autoptr(GList) sorted = g_list_sort(g_hash_table_get_keys(uuids), (GCompareFunc) strcmp);

    for (const GList *item = sorted; item; item = item->next)
        g_string_append_printf(text, "%s%s%s", prefix, (char *) item->data, item->next ? "," : "");
}

char *
oncd_rules_to_config(const OncdRules *rules)
{
    g_autoptr(GString) text = g_string_new(NULL);

    for (OncdLink link = 0; link < ONCD_LINK_OTHER; link++) {
        const Gate *gate = &rules->gates[link];
        g_autofree char *devices = oncd_link_match_devices(link);

        if (!devices || (!gate->closed_by && g_hash_table_size(gate->refused) == 0))
            continue;
        g_string_append_printf(text, "\n[device-oncd-%s]\nmatch-device=%s\nallowed-connections=",
                               oncd_links[link].name, devices);
        if (!gate->closed_by)
            append_uuids(text, "except:uuid:", gate->refused);
        else if (g_hash_table_size(gate->allowed) > 0)
            append_uuids(text, "uuid:", gate->allowed);
        else
            g_string_append(text, "except:*");
        g_string_append_c(text, '\n');
    }
    if (text->len == 0)
        return NULL;
    return g_strconcat("# Written by oncd from GlobalNetworkConfiguration. Edits are lost.\n",
                       text->str, NULL);
}
