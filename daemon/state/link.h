/* What a network or a profile connects to, and for whom. */
#pragma once

#include "state/state.h"

typedef enum {
    ONCD_LINK_WIFI,
    ONCD_LINK_ETHERNET,
    ONCD_LINK_CELLULAR,
    ONCD_LINK_TETHER,
    ONCD_LINK_VPN,
    ONCD_LINK_OTHER, /* such as a bridge: ONC has no word for it, and never restricts it */
} OncdLink;

typedef struct {
    const char *name;             /* as in ONC */
    const char *profile_types[4]; /* ends with NULL */
    const char *devices;          /* private */
} OncdLinkKind;

extern const OncdLinkKind oncd_links[ONCD_LINK_OTHER];

/* `type` is a profile's, such as "802-11-wireless". */
OncdLink oncd_link_of_type(const char *type);
OncdLink oncd_link_of_network(const OncdNetwork *network);

/* Its devices, as NetworkManager's configuration matches them; NULL if it has none. */
char *oncd_link_match_devices(OncdLink link);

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
