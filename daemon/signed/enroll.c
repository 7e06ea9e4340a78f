#include "signed/enroll.h"

#include <glib/gi18n-lib.h>

#include "base/file.h"

#define DEFAULT_IDEVID ONCD_CONFIG_DIR "/idevid.pem"

/* The manufacturer gives the others to anyone who asks, or who is near the machine. */
#define DEFAULT_ASSERTIONS "verified"

typedef gboolean (*AddFunc)(gpointer target, GBytes *bytes, GError **error);

static gboolean
add_certificates(gpointer list, GBytes *bytes, GError **error)
{
    g_autoptr(GPtrArray) more = oncd_certificate_list_from_bytes(bytes, error);

    oncd_chain_extend(list, more);
    return more != NULL;
}

static gboolean
add_revocation(gpointer revocation, GBytes *bytes, GError **error)
{
    return oncd_revocation_add_file(revocation, bytes, error);
}

static gboolean
add_file(const char *path, AddFunc add, gpointer target, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ROOT_WRITES, &cause);

    return (bytes && add(target, bytes, &cause)) ||
           onc_fail(error, ONC_ERROR_INVALID, "%s: %s", path, cause->message);
}

static gboolean
add_folder(const OncdMachine *machine, const char *place, const char *suffix, AddFunc add,
           gpointer target, GError **error)
{
    g_autofree char *folder = oncd_machine_path(machine, place);
    g_auto(GStrv) names = onc_file_list(folder, suffix, error);

    for (char **name = names; name && *name; name++) {
        g_autofree char *path = g_build_filename(folder, *name, NULL);

        if (!add_file(path, add, target, error))
            return FALSE;
    }
    return names != NULL;
}

gboolean
oncd_enroll_is_configured(const OncdMachine *machine)
{
    g_autofree char *folder = oncd_machine_path(machine, ONCD_VOUCHER_ANCHOR_DIR);
    g_auto(GStrv) names = onc_file_list(folder, NULL, NULL);

    return !names || names[0];
}

OncdRevocation *
oncd_enroll_read_revocation(const OncdMachine *machine, const OncdRevocation *enclosed,
                            GError **error)
{
    g_autoptr(OncdRevocation) revocation = oncd_revocation_new();

    oncd_revocation_extend(revocation, enclosed);
    if (!add_folder(machine, ONCD_REVOCATION_DIR, NULL, add_revocation, revocation, error) ||
        !add_folder(machine, ONCD_DEVICE_POLICY_DIR, ".crl", add_revocation, revocation, error))
        return NULL;
    return g_steal_pointer(&revocation);
}

static GPtrArray *
verify_signature(const OncdMachine *machine, const OncdCms *cms, GError **error)
{
    g_autoptr(GPtrArray) anchors = oncd_chain_new();

    if (!add_folder(machine, ONCD_VOUCHER_ANCHOR_DIR, NULL, add_certificates, anchors, error))
        return NULL;
    if (anchors->len > 0)
        return oncd_cms_verify(cms, anchors, machine->now, error);
    onc_fail(error, ONC_ERROR_NOT_FOUND,
             _("this machine takes no vouchers; put the manufacturer's certificate in %s"),
             ONCD_VOUCHER_ANCHOR_DIR);
    return NULL;
}

static gboolean
check_device(const OncdMachine *machine, const OncdVoucher *voucher, GError **error)
{
    g_autofree char *named = oncd_machine_config_string(machine, ONCD_ENROLLMENT_GROUP, "IDevID");
    g_autofree char *path = oncd_machine_path(machine, named ? named : DEFAULT_IDEVID);
    g_autoptr(GPtrArray) idevid = oncd_chain_new();

    if (voucher->idevid_issuer && (named || g_file_test(path, G_FILE_TEST_EXISTS)) &&
        !add_file(path, add_certificates, idevid, error))
        return FALSE;
    return oncd_voucher_check_device(voucher, machine->serial_number,
                                     idevid->len > 0 ? idevid->pdata[0] : NULL, error);
}

static gboolean
check_assertion(const OncdMachine *machine, const OncdVoucher *voucher, GError **error)
{
    g_autofree char *given =
        oncd_machine_config_string(machine, ONCD_ENROLLMENT_GROUP, "Assertions");
    g_auto(GStrv) allowed = g_strsplit_set(given ? given : DEFAULT_ASSERTIONS, ";, ", -1);

    for (char **word = allowed; *word; word++) {
        if (**word && !oncd_voucher_is_assertion(*word))
            return onc_fail(error, ONC_ERROR_INVALID,
                            _("Assertions in oncd.conf has \"%s\"; use verified, logged or "
                              "proximity"),
                            *word);
    }
    if (g_strv_contains((const char *const *) allowed, voucher->assertion))
        return TRUE;
    return onc_fail(error, ONC_ERROR_INVALID,
                    _("this machine does not accept the assertion \"%s\"; to allow it, add it to "
                      "Assertions under [Enrollment] in oncd.conf"),
                    voucher->assertion);
}

static gboolean
check_freshness(const OncdOwnership *ownership, const OncdCms *cms, const OncdVoucher *voucher,
                GError **error)
{
    g_autofree char *latest = NULL;

    if (voucher->nonce && !oncd_ownership_has_nonce(ownership, voucher->nonce))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the voucher's nonce was used already, or is not from this machine; get "
                          "a new one with \"oncctl enroll --nonce\""));
    if (!ownership->owner || voucher->created_usec > ownership->latest_usec)
        return TRUE;
    if (oncd_ownership_came_from(ownership, cms))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("this machine is already enrolled with this voucher"));
    latest = onc_format_time(ownership->latest_usec / G_USEC_PER_SEC);
    return onc_fail(error, ONC_ERROR_INVALID,
                    _("only a voucher created later than %s can replace this machine's owner"),
                    latest);
}

static gboolean
check_revocation(const OncdMachine *machine, const OncdCms *cms, const OncdVoucher *voucher,
                 const GPtrArray *signer_path, GError **error)
{
    g_autoptr(OncdRevocation) revocation =
        oncd_enroll_read_revocation(machine, cms->enclosed, error);
    g_autoptr(GPtrArray) pinned = g_ptr_array_new();

    g_ptr_array_add(pinned, voucher->pinned);
    return revocation &&
           oncd_revocation_check(revocation, signer_path, ONCD_REVOCATION_IF_KNOWN, machine->now,
                                 error) &&
           oncd_revocation_check(revocation, pinned, voucher->revocation, machine->now, error);
}

gboolean
oncd_enroll(const OncdMachine *machine, OncdOwnership *ownership, const OncdCms *cms,
            const OncdVoucher *voucher, GError **error)
{
    g_autoptr(GPtrArray) signer_path = verify_signature(machine, cms, error);

    if (!signer_path || !check_device(machine, voucher, error) ||
        !oncd_voucher_check_dates(voucher, machine->now, error) ||
        !check_assertion(machine, voucher, error) ||
        !check_freshness(ownership, cms, voucher, error) ||
        !check_revocation(machine, cms, voucher, signer_path, error))
        return FALSE;

    /* Such an owner could sign nothing. One that is not valid yet may still. */
    if (machine->now > voucher->pinned->not_after)
        return oncd_chain_check_dates(voucher->pinned, machine->now, error);
    oncd_ownership_set_voucher(ownership, voucher, cms, machine->now);
    return TRUE;
}
