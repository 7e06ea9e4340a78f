/* One of NetworkManager's devices, as it is at this moment. */
#pragma once

#include "nm/nm.h"
#include "state/link.h"

typedef struct {
    char *path;
    char *interface;
    char *address; /* the permanent one if it has one; NULL for Wi-Fi */
    OncdLink link; /* Ethernet, Wi-Fi or other */
    NMDeviceState state;
    gboolean autoconnect; /* FALSE after somebody disconnected the device */
    char *active;         /* the path of its connection, or "/" */
    char *ip4_config;     /* an object path */
    GStrv available;      /* the paths of the profiles that could connect on it now */
} OncdDevice;

/* The paths of all devices. Free the array alone: they are borrowed until the main loop runs. */
const char **oncd_devices_list(OncdNm *nm);

/* NULL if it is gone. Blocks like oncd_bus_call_sync(). */
OncdDevice *oncd_device_read(OncdNm *nm, const char *path);
void oncd_device_free(OncdDevice *device);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdDevice, oncd_device_free)

/* Whether the profile with this object path could connect there now. Either may be NULL. */
gboolean oncd_device_offers(const OncdDevice *device, const char *profile);

/* NetworkManager calls a connection up once it has either kind of address. Blocks likewise. */
gboolean oncd_device_has_ipv4(OncdNm *nm, const OncdDevice *device);
