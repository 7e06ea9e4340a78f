/* What the parts of oncctl inspect share. */
#pragma once

#include "oncctl.h"

typedef struct {
    const char *path;
    GPtrArray *anchors; /* of OncdCertificate; NULL if none were given */
    gint64 now;
    gboolean failed;
} OncctlInspection;

/* Reports a check by its error, which is NULL if it passed. Clears the error. */
void oncctl_inspect_check(OncctlInspection *inspection, const char *name, GError **error);

/* Reports a check that cannot be made. */
void oncctl_inspect_skip(const char *name, const char *reason);

/* Checks what can be checked of a signer when there is no --anchor. */
void oncctl_inspect_lone_signer(OncctlInspection *inspection, const OncdCertificate *signer);

/* For a file that has no certificate chain: with --anchor, it must not pass as trusted. */
void oncctl_inspect_no_chain(OncctlInspection *inspection);

/* Fails only if the file is no netdoc. */
gboolean oncctl_inspect_netdoc(OncctlInspection *inspection, GBytes *bytes, GError **error);
