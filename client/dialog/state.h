/* A network of the status in plain words. All results are printable text, never markup. */
#pragma once

#include "../session/account.h"

/* Such as "Connected". */
const char *dialog_state_of(const json_t *network);

/* Why it does not connect, or NULL. */
const char *dialog_trouble_of(const json_t *network, SessionNeed need);

/* The same in the daemon's words, for an administrator; or NULL. */
char *dialog_cause_of(const json_t *network);

/* A SessionFetchFunc that blocks. */
json_t *dialog_fetch_network(const char *guid, gpointer unused);
