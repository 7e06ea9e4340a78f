/* The Wi-Fi access points that NetworkManager sees. */
#pragma once

#include "nm/nm.h"

typedef struct OncdAir OncdAir;

/* It is empty until the first survey. */
OncdAir *oncd_air_new(OncdNm *nm);
void oncd_air_free(OncdAir *air);

/* Reads them anew, without asking for a scan. Blocks like oncd_bus_call_sync(). */
void oncd_air_survey(OncdAir *air);

/* The object paths of the Wi-Fi devices. */
const GPtrArray *oncd_air_radios(const OncdAir *air);

/* Takes NULL. */
gboolean oncd_air_has_ssid(const OncdAir *air, const char *hex_ssid);

/* Whether one has the SSID, the security and the address that the profile asks for. Takes NULL. */
gboolean oncd_air_fits(const OncdAir *air, NMConnection *profile);
