/* Profiles as NetworkManager's keyfiles. */
#pragma once

#include "state/state.h"

#define ONCD_KEYFILE_PREFIX "oncd-"
#define ONCD_STAND_IN_PREFIX ONCD_KEYFILE_PREFIX "plain-" /* see links/stand-in.h */
#define ONCD_KEYFILE_MARKER_SUFFIX ".nmmeta"

OncSecret *oncd_keyfile_write(NMConnection *profile, GError **error);
NMConnection *oncd_keyfile_read(const char *text, GError **error);

/* The version's main profile, or NULL. Takes NULL. */
NMConnection *oncd_version_read_main(const OncdVersion *version);

/* Reads the keyfile at `path`, secrets included. */
NMConnection *oncd_keyfile_load(const char *path, GError **error);

/* Only the UUID that it claims, or NULL. */
char *oncd_keyfile_read_uuid(const char *path);

/* Whether NetworkManager reads a file of this name. That also keeps half-written ones out. */
gboolean oncd_keyfile_is_loaded(const char *folder, const char *name);

/* Where the profile with this UUID is installed. */
char *oncd_keyfile_path(const char *uuid);

/* Whether two profiles differ in nothing but what NetworkManager itself keeps up to date. */
gboolean oncd_keyfile_equivalent(NMConnection *a, NMConnection *b);

/* The UUID in the name of such a file, or NULL if the name is of another form. */
char *oncd_keyfile_uuid(const char *name);

/* The version 5 UUID of a profile. `owner` is NULL for the device, `variant` for the main one. */
char *oncd_profile_uuid(const char *owner, const char *guid, const char *variant);

/* These keys of user.data let oncd tell which network a profile is of if the state is lost. They
 * count only where they lead to the profile's UUID. */
#define ONCD_HINT_GUID "org.oncd.guid"
#define ONCD_HINT_ORIGIN "org.oncd.origin"
#define ONCD_HINT_VARIANT "org.oncd.variant"

/* Names the first property with text that `keyfile` does not give back as `profile` has it. */
gboolean oncd_keyfile_check_text(NMConnection *profile, const char *keyfile, GError **error);

/* The secrets that differ, each as "setting.property". */
GPtrArray *oncd_profile_changed_secrets(NMConnection *a, NMConnection *b);

/* Copies what decides when a profile starts and what it is called. A difference in those is not
 * worth a reconnection. */
void oncd_profile_copy_idle_properties(NMConnection *to, NMConnection *from);
