/* What has worked is not removed until the network of policy that takes its place has connected.
 * An import stays installed meanwhile. A user's copy would keep the device's profile from being
 * tried, so it is set aside, and comes back if that cannot connect. */
#include <glib/gi18n-lib.h>

#include "fallback/fallback.h"
#include "state/keyfile.h"
#include "translate/translate.h"

static gboolean
cannot_connect(const OncdNetwork *shared, const json_t *note)
{
    g_autoptr(NMConnection) profile = oncd_version_read_main(shared->version);

    return !profile || oncd_profile_needs_person(shared, profile) ||
           g_strcmp0(onc_json_string(note, "failed"), shared->version->checksum ?: "") == 0;
}

static void
bring_back_copy(const OncdMachine *machine, const OncdState *desired, OncdNetwork *copy)
{
    const json_t *note = json_object_get(copy->notes, ONCD_RETIRED_NOTE);
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_auto(OncdSurroundings) surroundings = {0};
    OncdOffer offer;

    if (copy->fallback.own)
        oncd_basis_set(&copy->basis, &copy->fallback);
    offer = oncd_offer_from_input(copy->basis.own, copy->guid);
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
oncd_retired_stand_by(const OncdMachine *machine, const OncdState *desired,
                      const OncdNetwork *before, OncdNetwork *network)
{
    if (network->origin != ONC_ORIGIN_IMPORT) {
        bring_back_copy(machine, desired, network);
        return;
    }
    oncd_network_set_version(network, before->version);
    oncd_network_set_status(network, ONCD_NETWORK_STALE,
                            _("policy now sets up this network; the import goes once policy's "
                              "profile has connected"));
}

void
oncd_retired_follow(OncdEngine *engine, const OncdActive *active)
{
    const OncdState *state = oncd_engine_state(engine);
    const OncdNetwork *successor = oncd_state_find_uuid(state, active->uuid);
    gboolean is_up = oncd_active_is_up(active);
    g_autofree char *key = successor ? oncd_owner_key(successor->owner, successor->guid) : NULL;

    if (!successor || !(is_up || active->failed))
        return;
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        json_t *note = json_object_get(network->notes, ONCD_RETIRED_NOTE);

        if (g_strcmp0(onc_json_string(note, "by"), key) != 0)
            continue;
        onc_json_set_string(note, is_up ? "proved" : "failed", successor->version->checksum);
        oncd_engine_queue(engine);
    }
}
