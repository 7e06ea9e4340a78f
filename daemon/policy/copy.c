#include "policy/copy.h"

#include "translate/credentials.h"

static gboolean
has_credentials(const OncdNetwork *network)
{
    g_autoptr(json_t) others = json_deep_copy(network->settings);

    oncd_credentials_remove(others);
    return !json_equal(others, network->settings);
}

/* What a user gave a network of user policy outlasts it while the device has that network too. */
static OncdNetwork *
begin_copy(const OncdOffer *offer, const OncdNetwork *before)
{
    OncdNetwork *copy;

    if (oncd_network_is_own_copy(before))
        return json_object_size(before->settings) > 0 ? oncd_network_copy(before) : NULL;
    if (!has_credentials(before) || !offer->entry ||
        !oncd_credentials_can_be_own(offer->entry->value))
        return NULL;
    copy = oncd_network_new(ONC_ORIGIN_DEVICE_POLICY, before->owner, before->guid);
    oncd_network_set_settings(copy, before->settings);
    return copy;
}

OncdNetwork *
oncd_copy_follow(const OncdSurroundings *surroundings, const OncdOffer *offer,
                 const OncdNetwork *before)
{
    const OncdNetwork *shared = oncd_state_find(surroundings->state, NULL, before->guid);
    g_autoptr(OncdNetwork) copy = begin_copy(offer, before);
    g_autoptr(GPtrArray) unshown = onc_findings_new();

    if (!copy)
        return NULL;
    onc_set_string(&copy->source, shared->source);
    if (offer->entry ? !oncd_credentials_can_be_own(offer->entry->value)
                     : json_object_get(copy->notes, ONCD_RETIRED_NOTE) != NULL) {
        oncd_network_retire(copy, shared);
        return g_steal_pointer(&copy);
    }
    json_object_del(copy->notes, ONCD_RETIRED_NOTE);
    if (offer->entry)
        oncd_translate(surroundings, offer, NULL, copy, unshown);
    if (copy->version && (!offer->entry || shared->status >= ONCD_NETWORK_STALE))
        oncd_network_set_status(copy, ONCD_NETWORK_STALE, shared->reason);
    /* Credentials that are refused must not cost the connection that the earlier ones made. */
    if (copy->settings_refused && json_object_size(copy->settings) == 0)
        oncd_network_set_version(copy, oncd_network_is_own_copy(before) ? before->version : NULL);
    return copy->version || json_object_size(copy->settings) > 0 ? g_steal_pointer(&copy) : NULL;
}
