/* NetworkManager as the daemon sees it. An NMClient would fetch every profile and wake up for every
 * access point; this follows only the manager and its active connections. */
#pragma once

#include <NetworkManager.h>

#include "bus/call.h"

typedef struct {
    char *path;
    char *uuid;
    char *type;        /* of the profile, such as "802-11-wireless" */
    char *profile;     /* object path */
    char *device;      /* object path, or NULL */
    gboolean vpn;      /* a plugin VPN, whose `device` is the link below it */
    gboolean is_bound; /* NetworkManager ends it when its profile's owner has no session left */
    NMActiveConnectionState state;
    NMActiveConnectionStateReason reason;
    NMDeviceStateReason device_reason; /* of the device's last failure or disconnection */
    gboolean was_activated;
    gboolean failed;        /* it is going down through a fault, and not because somebody asked */
    gboolean ended_by_hand; /* a person ended it, or started another in its place */
    gint64 ousted_at;       /* when the daemon asked to end it, or to give its device to another */
    gboolean misplaced;     /* it did so because the network does not work on that port */
} OncdActive;

/* A live connection is up or coming up. Both take NULL. */
gboolean oncd_active_is_live(const OncdActive *active);
gboolean oncd_active_is_up(const OncdActive *active);

/* Whether it is a plugin VPN that is up, and would end with the connection of this device. */
gboolean oncd_active_is_vpn_over(const OncdActive *active, const char *device);

/* Signals:
 *   "running-changed" ()            NetworkManager came (its state is known by then) or went
 *   "properties-changed" ()         of the manager: see oncd_nm_property()
 *   "active-changed" (OncdActive *) new, or in a new state; DEACTIVATED is the last that is seen
 *   "device-changed" (const char *path, guint state, guint reason)
 */
#define ONCD_TYPE_NM (oncd_nm_get_type())
G_DECLARE_FINAL_TYPE(OncdNm, oncd_nm, ONCD, NM, GObject)

OncdNm *oncd_nm_new(sd_bus *bus);
sd_bus *oncd_nm_bus(OncdNm *nm);
gboolean oncd_nm_is_running(OncdNm *nm);

/* The target for one of NetworkManager's objects. */
#define ONCD_NM_OBJECT(path, interface) (&(const OncdBusTarget){NM_DBUS_SERVICE, path, interface})

/* A property of the manager, such as "Connectivity" or "AllDevices". Borrowed; NULL if unknown. */
GVariant *oncd_nm_property(OncdNm *nm, const char *name);

/* Of OncdActive. Borrowed until the main loop runs again. */
const GPtrArray *oncd_nm_list_active(OncdNm *nm);
const OncdActive *oncd_nm_find_active(OncdNm *nm, const char *uuid);
const OncdActive *oncd_nm_active_at(OncdNm *nm, const char *path);

/* Whether NetworkManager found the connection in place when it started, and did not make it. */
gboolean oncd_nm_has_assumed(OncdNm *nm, const OncdActive *active);

/* Marks what is on the device, which may be NULL, as ousted, and perhaps as misplaced. */
void oncd_nm_note_ousted(OncdNm *nm, const char *device, gboolean misplaced);

/* The gate has started the connection with this path, which ousts all earlier ones there. */
void oncd_nm_note_started(OncdNm *nm, const char *device, const char *connection);

/* Marks one connection as ousted. */
void oncd_nm_note_ended(OncdNm *nm, const OncdActive *active);

/* The object path of a profile, or NULL. Blocks like oncd_bus_call_sync(). */
char *oncd_nm_find_profile(OncdNm *nm, const char *uuid);

/* Whether it is stopped or says that it has no such profile; FALSE if it is too busy to answer. */
gboolean oncd_nm_lacks_profile(OncdNm *nm, const char *uuid);
