/* NetworkManager's profiles as an ONC document, for oncctl and the editor. */
#pragma once

#include "base/finding.h"

typedef struct {
    char **names; /* of profiles, or their UUIDs; empty for all that ONC can describe */
    gboolean with_secrets;
    gboolean allow_weaker;
    void (*failed)(const char *name, const GError *error, gpointer data); /* it is left out */
    gpointer data;
} Exporting;

/* Runs the thread's default main context while it waits for secrets. */
json_t *exporting_run(const Exporting *how, GPtrArray *findings, GError **error);
