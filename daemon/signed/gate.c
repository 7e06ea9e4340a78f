#include "signed/gate.h"

#include <glib/gi18n-lib.h>

#include "base/file.h"
#include "engine/log.h"
#include "policy/source.h"
#include "signed/enroll.h"

#define MANIFEST_FILE ONCD_DEVICE_POLICY_DIR "/" ONCD_MANIFEST_NAME

/* One folder may hold the vouchers of a whole fleet. */
#define MAX_VOUCHER_FINDINGS 10

typedef struct {
    const OncdMachine *machine;
    GPtrArray *findings;
    char *record_path;
    OncdOwnership *ownership;
    gint64 retry_at;
    guint refused_vouchers;
    guint foreign_vouchers; /* those for other machines */
} Gate;

static gboolean
refuse(Gate *gate, const char *code, const char *message)
{
    onc_findings_add(gate->findings, ONC_SEVERITY_ERROR, code, NULL, NULL, "%s", message);
    return FALSE;
}

static void
retry_from(Gate *gate, gint64 time)
{
    if (time > gate->machine->now)
        gate->retry_at = MIN(gate->retry_at, time);
}

static void
retry_when_valid(Gate *gate, const GPtrArray *certificates)
{
    ONC_FOREACH (OncdCertificate, certificate, certificates)
        retry_from(gate, certificate->not_before);
}

/* Whatever is not on record could be replayed, so it is not acted on. */
static gboolean
save(Gate *gate)
{
    g_autoptr(GError) error = NULL;

    return oncd_ownership_save(gate->ownership, gate->record_path, &error) ||
           refuse(gate, "owner-not-saved", error->message);
}

/* Vouchers. */

static gboolean
is_foreign(const Gate *gate, const OncdVoucher *voucher)
{
    return gate->machine->serial_number &&
           g_ascii_strcasecmp(voucher->serial_number, gate->machine->serial_number) != 0;
}

/* TRUE if it made a new owner. There is no error for a voucher that is merely passed over. */
static gboolean
try_voucher(Gate *gate, const char *folder, const char *name, GError **error)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ROOT_WRITES, error);
    g_autoptr(OncdCms) cms = bytes ? oncd_cms_parse(bytes, error) : NULL;
    g_autoptr(OncdVoucher) voucher = cms ? oncd_voucher_read(cms, error) : NULL;

    if (!voucher || oncd_ownership_came_from(gate->ownership, cms))
        return FALSE;
    if (is_foreign(gate, voucher)) {
        gate->foreign_vouchers++;
        return FALSE;
    }
    if (voucher->created_usec <= gate->ownership->latest_usec) {
        onc_findings_add(gate->findings, ONC_SEVERITY_INFO, "voucher-superseded", NULL, name,
                         _("the voucher is passed over, as it was not created after this machine's "
                           "last enrollment; it can be removed"));
        return FALSE;
    }
    if (oncd_enroll(gate->machine, gate->ownership, cms, voucher, error))
        return TRUE;
    retry_from(gate, voucher->created_usec / G_USEC_PER_SEC - ONCD_VOUCHER_CLOCK_SKEW);
    retry_when_valid(gate, cms->enclosed->issuers);
    return FALSE;
}

/* Each voucher replaces only an earlier one, so the latest wins in whatever order they come. */
static gboolean
take_vouchers(Gate *gate)
{
    g_autofree char *folder = oncd_machine_path(gate->machine, ONCD_DEVICE_POLICY_DIR);
    g_auto(GStrv) names = onc_file_list(folder, ".vcj", NULL);

    for (char **name = names; name && *name; name++) {
        g_autoptr(GError) error = NULL;

        if (try_voucher(gate, folder, *name, &error)) {
            if (!save(gate))
                return FALSE;
            oncd_log(G_LOG_LEVEL_MESSAGE, "enrolled", NULL, _("%s made \"%s\" the owner"), *name,
                     gate->ownership->owner->subject);
        } else if (error && ++gate->refused_vouchers <= MAX_VOUCHER_FINDINGS) {
            onc_findings_add(gate->findings, ONC_SEVERITY_WARNING, "voucher-refused", NULL, *name,
                             "%s", error->message);
        }
    }
    if (gate->foreign_vouchers > 0 && !gate->ownership->owner)
        onc_findings_add(gate->findings, ONC_SEVERITY_WARNING, "voucher-refused", NULL, NULL,
                         _("the policy folder has vouchers for other serial numbers than this "
                           "machine's, \"%s\""),
                         gate->machine->serial_number);
    return TRUE;
}

static gboolean
admit_without_owner(Gate *gate)
{
    const OncdMachine *machine = gate->machine;
    g_autofree char *manifest = oncd_machine_path(machine, MANIFEST_FILE);
    const OncFinding *refusal = onc_findings_find(gate->findings, "voucher-refused");

    if (refusal && oncd_enroll_is_configured(machine)) {
        onc_findings_add(gate->findings, ONC_SEVERITY_ERROR, "owner-missing", NULL, NULL,
                         _("policy waits until this machine is enrolled: %s"), refusal->message);
        return FALSE;
    }
    if (oncd_machine_config_bool(machine, ONCD_ENROLLMENT_GROUP, "RequireOwner"))
        return refuse(gate, "owner-missing",
                      _("policy waits until this machine is enrolled, as RequireOwner is set; run "
                        "\"oncctl enroll\", or put a voucher in the policy folder"));
    if (onc_findings_first(machine->config_findings, ONC_SEVERITY_ERROR) &&
        oncd_enroll_is_configured(machine))
        return refuse(gate, "owner-missing",
                      _("policy waits until this machine is enrolled, or oncd.conf can be read and "
                        "does not set RequireOwner"));
    if (g_file_test(manifest, G_FILE_TEST_EXISTS))
        onc_findings_add(gate->findings, ONC_SEVERITY_WARNING, "manifest-unchecked", NULL, NULL,
                         _("this machine has no owner, so policy applies whatever the manifest "
                           "says; run \"oncctl enroll\""));
    return TRUE;
}

/* The manifest. */

static OncdManifest *
read_manifest(Gate *gate)
{
    g_autofree char *path = oncd_machine_path(gate->machine, MANIFEST_FILE);
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ROOT_WRITES, &error);
    OncdManifest *manifest = bytes ? oncd_manifest_parse(bytes, &error) : NULL;

    if (g_error_matches(error, G_FILE_ERROR, G_FILE_ERROR_NOENT))
        onc_findings_add(gate->findings, ONC_SEVERITY_ERROR, "manifest-missing", NULL, NULL,
                         _("this machine has an owner, so policy needs %s; write it with \"oncctl "
                           "sign\""),
                         MANIFEST_FILE);
    else if (!manifest)
        onc_findings_add(gate->findings, ONC_SEVERITY_ERROR, "manifest-invalid", NULL, NULL,
                         "%s: %s", MANIFEST_FILE, error->message);
    return manifest;
}

static gboolean
check_files(Gate *gate, const OncdManifest *manifest, const GPtrArray *sources)
{
    g_autoptr(json_t) files = json_object();

    ONC_FOREACH (OncdSource, source, sources) {
        const OncFinding *cause = NULL;

        if (source->sha256 &&
            json_object_set_new(files, source->path, json_string(source->sha256)) == 0)
            continue;
        if (source->document)
            cause = onc_findings_first(source->document->findings, ONC_SEVERITY_ERROR);
        onc_findings_add(gate->findings, ONC_SEVERITY_ERROR, "file-unreadable", NULL, NULL,
                         _("%s cannot be compared with the manifest: %s"), source->path,
                         cause ? cause->message : _("its name is not UTF-8"));
        return FALSE;
    }
    return oncd_manifest_check_files(manifest, files, gate->findings);
}

static GPtrArray *
check_signer(Gate *gate, const OncdManifest *manifest, GError **error)
{
    const OncdOwnership *ownership = gate->ownership;
    g_autoptr(GPtrArray) owners = g_ptr_array_new();
    g_autoptr(GPtrArray) path = NULL;
    g_autoptr(OncdRevocation) revocation = NULL;
    gint64 now = gate->machine->now;

    g_ptr_array_add(owners, ownership->owner);
    if (!(path = oncd_manifest_check_signer(manifest, owners, now, error))) {
        retry_from(gate, manifest->signer->not_before);
        retry_when_valid(gate, manifest->issuers);
        retry_when_valid(gate, owners);
        return NULL;
    }
    if (ownership->revocation == ONCD_REVOCATION_NEVER)
        return g_steal_pointer(&path);
    if (!(revocation = oncd_enroll_read_revocation(gate->machine, ownership->enclosed, error)))
        return NULL;
    oncd_chain_extend(revocation->issuers, manifest->issuers);
    if (!oncd_revocation_check(revocation, path, ownership->revocation, now, error))
        return NULL;
    return g_steal_pointer(&path);
}

static gboolean
admit_new(Gate *gate, const OncdManifest *manifest, const GPtrArray *sources)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GPtrArray) path = check_signer(gate, manifest, &error);

    if (!path)
        return refuse(gate, "manifest-untrusted", error->message);
    if (!oncd_manifest_check_device(manifest, gate->machine->serial_number, &error))
        return refuse(gate, "manifest-other-device", error->message);
    if (!oncd_ownership_check_serial(gate->ownership, manifest, path, &error))
        return refuse(gate, "manifest-rollback", error->message);
    if (!oncd_manifest_check_dates(manifest, gate->machine->now, &error)) {
        retry_from(gate, manifest->valid_after);
        return refuse(gate,
                      gate->machine->now < manifest->valid_after ? "manifest-not-yet-valid"
                                                                 : "manifest-expired",
                      error->message);
    }
    if (!check_files(gate, manifest, sources))
        return FALSE;
    oncd_ownership_accept(gate->ownership, manifest, path);
    if (!save(gate))
        return FALSE;
    oncd_log(G_LOG_LEVEL_MESSAGE, "manifest-accepted", NULL,
             _("accepted the manifest with the serial %lld, signed by \"%s\""),
             (long long) manifest->serial, manifest->signer->subject);
    return TRUE;
}

/* The manifest in force is not judged by the clock again, so that neither its expiry nor a clock
 * that has lost the time takes anything from the machine. */
static gboolean
admit_again(Gate *gate, const OncdManifest *manifest, const GPtrArray *sources)
{
    g_autofree char *end = onc_format_time(manifest->valid_until);

    if (gate->machine->now >= manifest->valid_until)
        onc_findings_add(gate->findings, ONC_SEVERITY_WARNING, "manifest-expired", NULL, NULL,
                         _("the manifest expired at %s; its policy stays until a new one is "
                           "signed"),
                         end);
    return check_files(gate, manifest, sources);
}

static gboolean
admit_with_owner(Gate *gate, const GPtrArray *sources)
{
    g_autoptr(OncdManifest) manifest = read_manifest(gate);
    g_autoptr(GError) error = NULL;

    if (!manifest)
        return FALSE;
    if (!oncd_manifest_check_signature(manifest, &error))
        return refuse(gate, "manifest-signature", error->message);
    if (oncd_ownership_is_in_force(gate->ownership, manifest))
        return admit_again(gate, manifest, sources);
    return admit_new(gate, manifest, sources);
}

gboolean
oncd_gate_admit(const OncdMachine *machine, const GPtrArray *sources, GPtrArray *findings,
                gint64 *retry_at)
{
    g_autofree char *path = oncd_machine_path(machine, ONCD_OWNERSHIP_FILE);
    g_autoptr(GError) error = NULL;
    g_autoptr(OncdOwnership) ownership = oncd_ownership_load(path, &error);
    Gate gate = {machine, findings, path, ownership, .retry_at = G_MAXINT64};
    gboolean admitted;

    if (!ownership)
        admitted = refuse(&gate, "owner-unreadable", error->message);
    else if (!take_vouchers(&gate))
        admitted = FALSE;
    else if (ownership->owner)
        admitted = admit_with_owner(&gate, sources);
    else
        admitted = admit_without_owner(&gate);
    *retry_at = gate.retry_at;
    return admitted;
}
