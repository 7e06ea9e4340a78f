/* Imports: changes to the state that last until they are undone. */
#pragma once

#include "policy/source.h"
#include "translate/translate.h"

typedef struct {
    const OncdSource *source; /* parsed; without an owner it is for the whole device */
    const char *username;     /* for networks that need one and have none; may be NULL */
    const char *password;     /* likewise, where the network lets it be saved */
    gboolean trust_web;
    gboolean limited; /* holds the owner to a quota */
} OncdImport;

/* Changes `state`, and returns a state that holds only this import's outcome. */
OncdState *oncd_import_apply(const OncdMachine *machine, const OncdImport *import,
                             OncdState *state);

/* Removes the imported network, certificate or provisioning profile that this owner (NULL for the
 * device) has. */
gboolean oncd_import_forget(OncdState *state, const char *owner, const char *guid, GError **error);

/* Copies the imports of `previous` into a state that holds policy, and retires those that policy
 * now overrides. */
void oncd_imports_carry_over(const OncdSurroundings *surroundings, const OncdState *previous,
                             OncdState *state);

/* Once imports are installed, their secrets need not stay in memory. */
void oncd_imports_drop_secrets(OncdState *state);
