/* Finds the profiles of policy that are not as the state has them. NetworkManager keeps every
 * profile in a file, those "in memory" under /run, so the two folders tell all that it holds: no
 * call is needed, and it need not run. */
#pragma once

#include "state/state.h"
#include "system/machine.h"

typedef struct {
    char *uuid;
    gboolean intact;   /* oncd's own file is right, and the trouble is in `strays` */
    gboolean deleted;  /* no file has the profile, or a marker hides it */
    char *edited;      /* otherwise the file that NetworkManager goes by */
    GPtrArray *strays; /* other files that claim the UUID, and markers for it */
} OncdDrift;

typedef struct OncdScan OncdScan;

OncdScan *oncd_scan_new(const OncdMachine *machine);
void oncd_scan_free(OncdScan *scan);

/* An array of OncdDrift. Reads only the files that have changed since the last run, and parses
 * none that holds the very bytes of the state. */
GPtrArray *oncd_scan_run(OncdScan *scan, const OncdState *state);

/* The paths of the files, other than oncd's own, that claim one of these UUIDs. */
GPtrArray *oncd_scan_find_claimants(OncdScan *scan, GHashTable *uuids);

/* Equal after two runs if they found the same files in the same condition. */
guint oncd_scan_fingerprint(const OncdScan *scan);

/* The UUID in a path such as oncd_keyfile_path() gives; NULL for any other path. */
char *oncd_scan_uuid_of_own_file(const char *path);

/* The profile with this UUID, or NULL. Takes a NULL version. */
const OncdProfile *oncd_version_find_profile(const OncdVersion *version, const char *uuid);
