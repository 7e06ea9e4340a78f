/* A voucher with its CMS, the JSON inside one alone, and a file of revocation lists. */
#include "fuzz.h"
#include "signed/voucher.h"

static void
check_voucher(const OncdVoucher *voucher, const OncdRevocation *revocation)
{
    g_autoptr(GPtrArray) path = g_ptr_array_new();
    gint64 now = voucher->created_usec / G_USEC_PER_SEC;

    g_assert_true(oncd_voucher_is_assertion(voucher->assertion));
    g_assert_true(!voucher->nonce || voucher->expires_on == G_MAXINT64);
    g_free(oncd_chain_key_id(voucher->pinned));
    g_ptr_array_add(path, voucher->pinned);
    oncd_voucher_check_dates(voucher, now, NULL);
    oncd_voucher_check_device(voucher, voucher->serial_number, voucher->pinned, NULL);
    oncd_revocation_check(revocation, path, voucher->revocation, now, NULL);
}

static void
fuzz_signed(const OncdCms *cms)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(OncdVoucher) voucher = oncd_voucher_read(cms, &error);
    g_autoptr(GPtrArray) anchors = g_ptr_array_new();
    g_autoptr(GPtrArray) path = NULL;

    g_assert_true(!voucher != !error);
    if (!voucher)
        return;
    check_voucher(voucher, cms->enclosed);

    /* The seeds pin the signer's root, so that there is a chain to find. */
    g_ptr_array_add(anchors, voucher->pinned);
    path = oncd_cms_verify(cms, anchors, voucher->pinned->not_before + 3600, &error);
    g_assert_true(!path != !error);
}

static void
fuzz_one(GBytes *input)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(OncdCms) cms = oncd_cms_parse(input, &error);
    g_autoptr(json_t) fields =
        json_loadb(g_bytes_get_data(input, NULL), g_bytes_get_size(input), 0, NULL);
    g_autoptr(OncdVoucher) bare = oncd_voucher_from_fields(fields, NULL);
    g_autoptr(OncdRevocation) revocation = oncd_revocation_new();

    g_assert_true(!cms != !error);
    oncd_revocation_add_file(revocation, input, NULL);
    if (cms)
        fuzz_signed(cms);
    if (bare)
        check_voucher(bare, revocation);
}
