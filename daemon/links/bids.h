/* Which profiles have a claim to a device, and in which order. This only looks. */
#pragma once

#include "engine/engine.h"
#include "nm/device.h"
#include "links/listener.h"

/* One of oncd's networks, as it would connect on one device. */
typedef struct {
    const OncdNetwork *network;
    NMConnection *profile;
    OncdSign sign;
    gboolean is_available; /* NetworkManager would start the profile there */
} OncdBid;

/* NULL if the profile cannot be read. */
OncdBid *oncd_bid_new(OncdEngine *engine, const OncdNetwork *network, const char *uuid);
void oncd_bid_free(OncdBid *bid);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdBid, oncd_bid_free)

/* The networks that are not connected and should have the device before what is on it, the best
 * first. `applied` is that, and `holder` the same if it is oncd's; either may be NULL. */
GPtrArray *oncd_bids_list(OncdEngine *engine, const OncdDevice *device, NMConnection *applied,
                          const OncdBid *holder);

/* What a port is known not to offer. */
typedef enum {
    ONCD_LACKS_NOTHING,
    ONCD_LACKS_AUTHENTICATOR,
    ONCD_LACKS_GATEWAY,
    ONCD_LACKS_DHCP,
} OncdLack;

/* The profile to use on the device in place of a network that does not work there, or NULL.
 * `preferred` is a UUID or NULL. */
NMConnection *oncd_bids_find_substitute(OncdEngine *engine, const OncdDevice *device,
                                        const OncdNetwork *network, const char *preferred,
                                        OncdLack lack);
