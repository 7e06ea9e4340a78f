/* A file that a user is about to import: what oncctl and the dialog both do with it. */
#pragma once

#include "policy/source.h"
#include "state/state.h"

/* What importing it as the user's own would give, with this machine's programs. */
OncdState *offered_preview(const OncdSource *source);

/* Whether the finding is about a limit that an import for all users does not have. */
gboolean offered_is_about_privacy(const OncFinding *finding);

/* Puts a client that came in a file of its own into the source, whose bytes are then a clear ONC
 * file. So the daemon reads no other format, and never gets the client's password. `passphrase`
 * opens the source, and may be NULL. Fails, and changes nothing, if no network would use it. */
gboolean offered_add_client(OncdSource *source, const char *passphrase,
                            const OncdCertificate *client, GError **error);
