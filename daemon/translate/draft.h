/* One network on its way from a document to its plugin. The steps do no I/O. */
#pragma once

#include "state/state.h"
#include "system/machine.h"

typedef enum {
    ONCD_VERDICT_READY,
    ONCD_VERDICT_WAITING,
    ONCD_VERDICT_REFUSED,
} OncdVerdict;

typedef struct {
    const OncdMachine *machine;
    const OncDocument *document;
    const OncEntry *entry;
    OncOrigin origin;
    const char *owner; /* the user whose private network this is, or NULL */

    /* For user policy: device policy's network with the same GUID, or NULL. */
    const OncDocument *device_document;
    const OncEntry *device_entry;
    json_t *device_references; /* after merging: the GUIDs that come from it; else NULL */

    const json_t *settings; /* what the user chose, as part of a network; or NULL */
    const json_t *global;
    const OncdState *state; /* the one being made */
    GHashTable *spared;     /* see OncdSurroundings, like `preferred` */
    const json_t *preferred;

    json_t *network;     /* starts as a deep copy of the entry; the steps change or replace it */
    GPtrArray *findings; /* with paths relative to the entry */

    int lift; /* how far above its Priority it must rank */

    json_t *awaited; /* what a waiting network lacks, for the status; may be NULL */

    /* Selected client certificates, by the path of the object whose ClientCertType asks for one
     * ("WiFi.EAP"). Owns its keys and a reference to each OncdCertificate. */
    GHashTable *clients;
} OncdDraft;

/* The steps, in order. One that returns anything but READY has added a finding that says why. */

/* Lays the user's settings over the fields that policy leaves to them. Keeps the Recommended
 * lists. */
OncdVerdict oncd_draft_merge(OncdDraft *draft);

/* Takes out the references to certificates that policy has removed since. */
OncdVerdict oncd_draft_distrust(OncdDraft *draft);

/* Fills `clients`. */
OncdVerdict oncd_draft_select_clients(OncdDraft *draft);

/* Replaces ${...}. A Password of exactly "${PASSWORD}" stays for the plugin. */
OncdVerdict oncd_draft_expand(OncdDraft *draft);

/* Sets `lift`, so that policy comes before the machine's other profiles for its SSID or port. */
OncdVerdict oncd_draft_outrank(OncdDraft *draft);
