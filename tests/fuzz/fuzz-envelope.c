/* The envelope, as a file to open and as a round trip. */
#include "base/text.h"
#include "fuzz.h"
#include "onc/envelope.h"

static void
fuzz_one(GBytes *input)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(json_t) root = onc_text_parse(input, findings);
    g_autoptr(json_t) sealed = onc_envelope_seal(input, "passphrase", 1, NULL);
    g_autoptr(GBytes) reopened = onc_envelope_open(sealed, "passphrase", NULL);
    g_autoptr(json_t) checked = root ? onc_envelope_check(root, findings) : NULL;

    g_assert_true(g_bytes_equal(input, reopened));
    /* More rounds would reach no further code. */
    if (root && onc_json_int(checked, "Iterations") <= 100) {
        g_autoptr(GError) error = NULL;
        g_autoptr(GBytes) plaintext = onc_envelope_open(root, "passphrase", &error);

        g_assert_true(!plaintext != !error);
    }
}
