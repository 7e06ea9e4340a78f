#pragma once

#include "common/common.h"

/* Reports what iwd cannot do of a finished Wi-Fi profile. FALSE has refused the network. */
gboolean oncd_wifi_check_iwd(OncdNode *wifi, NMConnection *profile);
