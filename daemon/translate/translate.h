/* One entry of a document, through the steps of draft.h and its plugin, to a network's record. */
#pragma once

#include "onc/schema.h"
#include "state/state.h"
#include "translate/draft.h"

/* What all the networks of one pass have in common. */
typedef struct {
    const OncdMachine *machine;
    const OncdState
        *state;         /* the one being made: its restrictions, and the certificates it removes */
    GHashTable *spared; /* the GUIDs of certificates that count although removed, or NULL */
    const json_t *preferred; /* a version's `clients`, to be selected again; or NULL */
    char *digest;
    GHashTable *errors; /* for each document with refused entries, an index of its errors */
} OncdSurroundings;

void oncd_surroundings_init(OncdSurroundings *surroundings, const OncdMachine *machine,
                            const OncdState *state);
void oncd_surroundings_clear(OncdSurroundings *surroundings);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(OncdSurroundings, oncd_surroundings_clear)

typedef struct {
    const OncDocument *document;
    const OncEntry *entry;
    OncdInput *input; /* that holds the document; NULL if it is not stored */
} OncdOffer;

/* What `input` says of this network. Without an entry if it is NULL or cannot say. */
OncdOffer oncd_offer_from_input(OncdInput *input, const char *guid);

/* Brings `network` to what the offer says, or keeps its version and says why in its status.
 * `device_offer` may be NULL. Adds to `findings`, which are those of the offer's file. */
void oncd_translate(const OncdSurroundings *surroundings, const OncdOffer *offer,
                    const OncdOffer *device_offer, OncdNetwork *network, GPtrArray *findings);

/* Calls `visit` for each field that is set in `object` or below it. */
typedef void (*OncdVisitFunc)(const OncField *field, json_t *value, gpointer data);
void oncd_visit_fields(const OncType *type, json_t *object, OncdVisitFunc visit, gpointer data);

/* Adds the GUIDs of the certificates that a network names to a set, which must not free them. */
void oncd_collect_references(json_t *network, GHashTable *guids);
