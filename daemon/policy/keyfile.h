/* Profiles as NetworkManager's keyfiles. */
#pragma once

#include "oncd-plugin.h"

OncSecret *oncd_keyfile_write(NMConnection *profile, GError **error);
NMConnection *oncd_keyfile_read(const char *text, GError **error);

/* Reads the keyfile at `path`, secrets included. */
NMConnection *oncd_keyfile_load(const char *path, GError **error);

/* Where the profile with this UUID is installed. */
char *oncd_keyfile_path(const char *uuid);

/* Whether two profiles differ in nothing but what NetworkManager itself keeps up to date. */
gboolean oncd_keyfile_equivalent(NMConnection *a, NMConnection *b);
