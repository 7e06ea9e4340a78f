/* From bytes to profiles, through every plugin: addresses, proxies, keys and expansions. */
#include "common/registry.h"
#include "fuzz.h"
#include "mutate.h"
#include "policy/desire.h"

static void
fuzz_one(GBytes *input)
{
    static OncdMachine *machine;
    OncOrigin origin = g_bytes_get_size(input) % (ONC_ORIGIN_IMPORT + 1);
    g_autoptr(OncDocument) document = onc_document_read(input, origin, NULL, 0);
    g_autoptr(OncdState) state = NULL;

    if (!machine)
        machine = oncd_machine_new(ONCD_MACHINE_ANY, "/nonexistent");
    g_assert_nonnull(oncd_plugins_find("WiFi", NULL));
    state = oncd_desire_preview(machine, document, origin, "fuzz.onc");
    g_assert_nonnull(state);
}
