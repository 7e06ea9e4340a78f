/* The selection of client certificates; see oncd_draft_select_clients(). */
#pragma once

#include "base/base.h"

/* The code of the finding of a network that waits for its client. */
#define ONCD_CODE_NO_CLIENT "no-client-certificate"

/* Whether the network looks for a client, rather than having none or naming one by reference. */
gboolean oncd_network_searches_clients(const json_t *network);
