/* How well a live connection reaches beyond the machine. */
#pragma once

#include "nm/nm.h"

typedef enum {
    ONCD_GATEWAY_SILENT, /* or there is none */
    ONCD_GATEWAY_ON_LINK,
    ONCD_GATEWAY_ANSWERS,
} OncdGatewayReach;

typedef struct OncdProbe OncdProbe;

/* Sends one echo request to the connection's gateway. A VPN has none that could be asked. */
OncdProbe *oncd_probe_send(OncdNm *nm, const OncdActive *active);
void oncd_probe_free(OncdProbe *probe);

/* Waits this long at most for the answer. */
void oncd_probe_wait(OncdProbe *probe, int milliseconds);

/* What has come of it so far. Does not wait. */
OncdGatewayReach oncd_probe_result(OncdProbe *probe);

/* NetworkManager's own verdict: for the connection's device, or with a VPN for the machine. */
NMConnectivityState oncd_probe_connectivity(OncdNm *nm, const OncdActive *active);
