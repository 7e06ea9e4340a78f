#include "system/facts.h"

json_t *
oncd_facts_gather(const char *root)
{
    json_t *facts = json_object();

    oncd_facts_add_vpn(onc_json_ensure_object(facts, "vpn"), root);
    oncd_facts_add_supplicant(onc_json_ensure_object(facts, "supplicant"), root);
    return facts;
}
