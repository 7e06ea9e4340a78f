/* Single profiles as NetworkManager holds them. These calls block like oncd_bus_call_sync(). */
#pragma once

#include "base/paths.h"
#include "nm/nm.h"
#include "state/state.h"

#define ONCD_NM_OBJECT_MANAGER                                                                     \
    ONCD_NM_OBJECT("/org/freedesktop", "org.freedesktop.DBus.ObjectManager")

/* The settings of the profile at this object path, without secrets. NULL if it is gone. */
NMConnection *oncd_profiles_get(OncdNm *nm, const char *path);

/* The settings that a live connection runs on, without secrets. NULL for a plugin VPN, of which
 * NetworkManager does not tell, and for a connection that is gone. */
NMConnection *oncd_profiles_get_applied(OncdNm *nm, const OncdActive *active);

/* The connection, up or coming up, of any profile of the network, which may be NULL. */
const OncdActive *oncd_network_find_active(OncdNm *nm, const OncdNetwork *network);

/* Whether only a person can give this profile of the network what it needs to connect. The daemon
 * should not start such a one, since NetworkManager would ask only root's agents. */
gboolean oncd_profile_needs_person(const OncdNetwork *network, NMConnection *profile);

/* Has NetworkManager read these files again, or notice that they are gone. */
void oncd_profiles_load(OncdNm *nm, const GPtrArray *filenames);

/* Listens to PropertiesChanged for one interface of one object, or of all if `path` is NULL. */
sd_bus_slot *oncd_profiles_follow(OncdNm *nm, const char *path, const char *interface,
                                  OncdSignalFunc callback, gpointer data);

/* Whether the arguments of PropertiesChanged name one of these properties. */
gboolean oncd_profiles_changed(GVariant *arguments, const char *const *properties);
