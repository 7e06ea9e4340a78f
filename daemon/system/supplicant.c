#include "system/facts.h"

void
oncd_facts_add_supplicant(json_t *facts, const char *root)
{
}
