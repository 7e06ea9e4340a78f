#include "system/facts.h"

void
oncd_facts_add_vpn(json_t *facts, const char *root)
{
}
