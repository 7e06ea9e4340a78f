/* Client certificates that were handed to the daemon with "oncctl certificate add". Each is a file
 * that only root can read, with the members format, owner, name and pem. */
#pragma once

#include "base/paths.h"
#include "pki/store.h"

#define ONCD_ADDED_DIR ONCD_STATE_DIR "/certificates"

/* An array of OncdStoredClient. A file that cannot be used gets a finding. */
GPtrArray *oncd_added_read(GPtrArray *findings);

/* `owner` is NULL for the device. */
OncdStoredClient *oncd_added_find(const GPtrArray *added, const char *owner, const char *name);

/* Replaces the owner's client of this name, on disk and in `added`. */
gboolean oncd_added_put(GPtrArray *added, const char *owner, const char *name,
                        OncdCertificate *certificate, GError **error);

/* Frees the client too. */
gboolean oncd_added_remove(GPtrArray *added, OncdStoredClient *client, GError **error);
