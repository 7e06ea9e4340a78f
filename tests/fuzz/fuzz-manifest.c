/* A manifest, through every check. */
#include "fuzz.h"
#include "signed/manifest.h"

static void
fuzz_one(GBytes *input)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(OncdManifest) manifest = oncd_manifest_parse(input, &error);
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(json_t) no_files = json_object();
    g_autoptr(GPtrArray) owners = g_ptr_array_new();
    g_autoptr(GPtrArray) path = NULL;

    g_assert_true(!manifest != !error);
    if (!manifest)
        return;
    g_assert_true(oncd_manifest_check_dates(manifest, manifest->valid_after, NULL));
    g_assert_true(oncd_manifest_check_files(manifest, manifest->files, findings));
    g_assert_cmpint(oncd_manifest_check_files(manifest, no_files, findings), ==,
                    json_object_size(manifest->files) == 0);
    oncd_manifest_check_device(manifest, "A 1", NULL);
    oncd_manifest_check_signature(manifest, NULL);
    if (manifest->issuers->len > 0)
        g_ptr_array_add(owners, manifest->issuers->pdata[manifest->issuers->len - 1]);
    path = oncd_manifest_check_signer(manifest, owners, manifest->valid_until, &error);
    g_assert_true(!path != !error);
}
