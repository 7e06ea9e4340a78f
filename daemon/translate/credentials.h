/* The user name and the password that a file leaves to the user. */
#pragma once

#include "oncd-plugin.h"

/* Either may be NULL. */
typedef struct {
    const char *username;
    const char *password;
} OncdCredentials;

/* Writes them into an imported network wherever it has none, and may store one. */
void oncd_credentials_fill(const OncdCredentials *given, json_t *network);

/* The settings that give them to a network of policy. NULL if it has no open place for one. */
json_t *oncd_credentials_choose(const OncdCredentials *given, json_t *network, GError **error);

/* Takes the user names and passwords out of what a user chose. */
void oncd_credentials_remove(json_t *settings);

/* Whether a user may have a copy of this network of device policy for their own credentials. The
 * owner of a profile can read its secrets and its key, so the network must have neither. */
gboolean oncd_credentials_can_be_own(json_t *network);

/* Whether the profile has only the placeholder for its user name. */
gboolean oncd_profile_lacks_identity(NMConnection *profile);
