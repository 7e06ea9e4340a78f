#include "common/registry.h"
#include "convert.h"

static void
fuzz_one(GBytes *input)
{
    /* The schema has OpenConnect's fields only once its plugin is loaded. */
    g_assert_nonnull(oncd_plugins_find("VPN", "OpenConnect"));
    fuzz_converter(input, ONC_FOREIGN_MOBILECONFIG);
}
