/* What a user can do for a network of the status. The helper and the dialog judge alike. */
#pragma once

#include "base/base.h"

/* What SetCredentials would take from the user. */
typedef struct {
    gboolean takes_username;
    gboolean takes_password;
    gboolean lacks_username;
    char *username; /* the present one, or NULL */
    char *realm;    /* or NULL */
} SessionAccount;

typedef enum {
    SESSION_NEED_NOTHING,
    SESSION_NEED_CERTIFICATE,
    SESSION_NEED_USERNAME,
    SESSION_NEED_PASSWORD,
    SESSION_NEED_CORRECTION, /* the server refused what the user gave */
} SessionNeed;

/* Calls GetNetwork. NULL if that fails. */
typedef json_t *(*SessionFetchFunc)(const char *guid, gpointer data);

/* The networks that the user sees, by GUID. Their own stands for the machine's with that GUID. */
json_t *session_list_networks(const json_t *status);

gboolean session_is_own(const json_t *item);
gboolean session_is_managed(const json_t *network);

/* The ONC network that GetNetwork's augmented form describes. */
json_t *session_effective_network(const json_t *augmented);

/* The part of user names after the @, if the ONC network gives it away. Otherwise NULL. */
const char *session_guess_realm(json_t *value);

void session_account_read(SessionAccount *account, const json_t *network, const json_t *augmented);
void session_account_clear(SessionAccount *account);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(SessionAccount, session_account_clear)

/* Only what the user can supply counts. Calls `fetch` only if the status cannot tell. */
SessionNeed session_need_of(const json_t *status, const json_t *network, SessionFetchFunc fetch,
                            gpointer data);
