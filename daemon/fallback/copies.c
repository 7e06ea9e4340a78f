/* Once policy gives a network a secret, users can have no copy of it with their own credentials.
 * A copy that has worked is kept aside until the device's profile has connected, and comes back if
 * that cannot. */
#include <glib/gi18n-lib.h>

#include "fallback/fallback.h"
#include "state/keyfile.h"
#include "translate/translate.h"

static gboolean
cannot_connect(const OncdNetwork *shared, const json_t *note)
{
    const OncdProfile *first =
        shared->version->profiles->len ? shared->version->profiles->pdata[0] : NULL;
    g_autoptr(NMConnection) profile = first ? oncd_keyfile_read(first->keyfile, NULL) : NULL;

    return !profile || oncd_profile_needs_person(shared, profile) ||
           g_strcmp0(onc_json_string(note, "failed"), shared->version->checksum ?: "") == 0;
}

void
oncd_copy_stand_by(const OncdMachine *machine, const OncdState *desired, OncdNetwork *copy)
{
    const OncdOffer offer = oncd_offer_from_input(copy->basis.own, copy->guid);
    const json_t *note = json_object_get(copy->notes, ONCD_RETIRED_NOTE);
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_auto(OncdSurroundings) surroundings = {0};

    if (!offer.entry || !cannot_connect(oncd_state_find(desired, NULL, copy->guid), note))
        return;
    oncd_surroundings_init(&surroundings, machine, desired);
    oncd_translate(&surroundings, &offer, NULL, copy, findings);
    if (copy->version)
        oncd_network_set_status(copy, ONCD_NETWORK_STALE,
                                _("the previous version is in use, as the credentials that policy "
                                  "now gives have not connected"));
}

void
oncd_copies_follow(OncdEngine *engine, const OncdActive *active)
{
    const OncdState *state = oncd_engine_state(engine);
    const OncdNetwork *shared = oncd_state_find_uuid(state, active->uuid);
    gboolean is_up = active->state == NM_ACTIVE_CONNECTION_STATE_ACTIVATED;

    if (!shared || shared->owner || !(is_up || active->failed))
        return;
    ONC_FOREACH (const OncdNetwork, copy, state->networks) {
        json_t *note = json_object_get(copy->notes, ONCD_RETIRED_NOTE);

        if (!note || !g_str_equal(copy->guid, shared->guid))
            continue;
        onc_json_set_string(note, is_up ? "proved" : "failed", shared->version->checksum);
        oncd_engine_queue(engine);
    }
}
