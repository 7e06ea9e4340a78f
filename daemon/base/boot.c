#include "base/boot.h"

#include <systemd/sd-id128.h>

static char *
read_boot_id(void)
{
    sd_id128_t id;

    return sd_id128_get_boot(&id) < 0 ? NULL : onc_hex(id.bytes, sizeof id.bytes);
}

gboolean
oncd_boot_has_passed(const json_t *notes)
{
    g_autofree char *present = read_boot_id();
    const char *marked = onc_json_string(notes, "boot");

    return present && marked && !g_str_equal(present, marked);
}

void
oncd_boot_mark(json_t *notes)
{
    g_autofree char *present = read_boot_id();

    onc_json_set_string(notes, "boot", present);
}
