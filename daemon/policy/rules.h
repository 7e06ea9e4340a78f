/* Which profiles GlobalNetworkConfiguration lets connect, and how NetworkManager is told. */
#pragma once

#include "policy/state.h"

typedef enum {
    ONCD_LINK_WIFI,
    ONCD_LINK_ETHERNET,
    ONCD_LINK_CELLULAR,
    ONCD_LINK_TETHER,
    ONCD_LINK_VPN,
    ONCD_LINK_OTHER, /* such as a bridge: ONC has no word for it, and never restricts it */
} OncdLink;

/* `type` is a profile's, such as "802-11-wireless". */
OncdLink oncd_link_of_type(const char *type);
OncdLink oncd_link_of_network(const OncdNetwork *network);

/* Whether policy has installed this network. Takes NULL. */
gboolean oncd_network_is_enforced(const OncdNetwork *network);

/* Whether the installed version asks to be connected without anybody doing so. */
gboolean oncd_network_connects_by_itself(const OncdNetwork *network);

/* In lower-case hexadecimal; NULL for anything but Wi-Fi. */
char *oncd_network_hex_ssid(const OncdNetwork *network);
char *oncd_wifi_hex_ssid(const json_t *wifi);
char *oncd_profile_hex_ssid(NMConnection *profile);

/* The user whose private profile this is, or NULL. */
const char *oncd_profile_owner(NMConnection *profile);

/* Whether the profile makes its device part of a bridge, a bond or the like. */
gboolean oncd_profile_is_port(NMConnection *profile);

/* Whether any field restricts connecting. */
gboolean oncd_global_restricts(const json_t *global);

typedef struct OncdRules OncdRules;

/* The rules of `state`, or none if it is NULL. `in_range`: a Wi-Fi network of policy is. */
OncdRules *oncd_rules_new(const OncdState *state, gboolean in_range);
void oncd_rules_free(OncdRules *rules);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdRules, oncd_rules_free)

/* Takes in a profile that is not policy's. */
void oncd_rules_add_profile(OncdRules *rules, NMConnection *profile);

/* The name of the field that rules a profile out, or NULL. */
const char *oncd_rules_objection(const OncdRules *rules, OncdLink link, const char *uuid);

/* The same for what is wrong with these settings, whichever profile they come from. */
const char *oncd_rules_objection_to_settings(const OncdRules *rules, NMConnection *settings);

/* The text of a file for NetworkManager's conf.d, or NULL if nothing is ruled out. */
char *oncd_rules_to_config(const OncdRules *rules);
