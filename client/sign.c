/* oncctl sign */
#include <glib/gi18n-lib.h>

#include "base/file.h"
#include "base/paths.h"
#include "oncctl.h"
#include "signed/encoding.h"
#include "signed/manifest.h"

#define DAY ((gint64) 24 * 60 * 60)
#define DEFAULT_LIFETIME (90 * DAY)

static char *certificate_file;
static char *key_file;
static char *serial_text;
static char *valid_after_text;
static char *valid_until_text;
static char **devices;

typedef struct {
    GBytes *certificate;
    GBytes *key;
    OncdCertificate *signer;
} Credentials;

static OncctlStatus
read_options(OncdManifest *manifest, gint64 now)
{
    guint64 serial = 0;

    /* A day's grace for machines whose clocks are behind, or in local time. */
    manifest->valid_after = now - DAY;
    if (!certificate_file)
        return oncctl_usage_error(_("name the signer's certificate with --cert"));
    if (serial_text && !g_ascii_string_to_unsigned(serial_text, 10, 0, G_MAXINT64, &serial, NULL))
        return oncctl_usage_error(_("--serial takes a whole number below 2^63"));
    if (valid_after_text && !oncd_time_parse_option(valid_after_text, &manifest->valid_after))
        return oncctl_usage_error(_("%s takes a time such as 2030-01-31T12:00:00Z"),
                                  "--valid-after");
    manifest->serial = (gint64) serial;
    manifest->valid_until = MAX(now, manifest->valid_after) + DEFAULT_LIFETIME;
    if (valid_until_text && !oncd_time_parse_option(valid_until_text, &manifest->valid_until))
        return oncctl_usage_error(_("%s takes a time such as 2030-01-31T12:00:00Z"),
                                  "--valid-until");
    for (char **device = devices; device && *device; device++) {
        if (!*g_strstrip(*device))
            return oncctl_usage_error(_("--device takes a serial number"));
        json_array_append_new(manifest->devices, json_string(*device));
    }
    return ONCCTL_DONE;
}

/* The time keeps serials rising even where the last manifest is not at hand. */
static gint64
next_serial(const char *path, gint64 now)
{
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, NULL);
    g_autoptr(OncdManifest) last = bytes ? oncd_manifest_parse(bytes, NULL) : NULL;

    return last && last->serial >= now ? MIN(last->serial, G_MAXINT64 - 1) + 1 : now;
}

static gboolean
attempt_unlock(const char *passphrase, gpointer data, GError **error)
{
    Credentials *credentials = data;

    credentials->signer = oncd_certificate_from_files(credentials->certificate, credentials->key,
                                                      passphrase[0] ? passphrase : NULL, error);
    return credentials->signer != NULL;
}

static OncctlStatus
read_signer(OncdManifest *manifest, gint64 now)
{
    const char *key_path = key_file ? key_file : certificate_file;
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) certificate = oncctl_read(certificate_file, &error);
    g_autoptr(GBytes) key = certificate && key_file ? oncctl_read(key_file, &error) : NULL;
    Credentials credentials = {certificate, key ? key : certificate, NULL};

    if (!certificate)
        return oncctl_fail(certificate_file, error);
    if (error || !oncctl_try_passphrases(key_path, attempt_unlock, &credentials, &error))
        return oncctl_fail(key_path, error);
    manifest->signer = credentials.signer;
    if (manifest->signer->chain_pem) {
        const char *pem = manifest->signer->chain_pem;
        g_autoptr(GBytes) bytes = g_bytes_new_static(pem, strlen(pem));
        g_autoptr(GPtrArray) issuers = oncd_certificate_list_from_bytes(bytes, &error);

        oncd_chain_extend(manifest->issuers, issuers);
    }
    if (!error && now > manifest->signer->not_after)
        oncd_chain_check_dates(manifest->signer, now, &error);
    return error ? oncctl_fail(certificate_file, error) : ONCCTL_DONE;
}

static gboolean
write_manifest(const OncdManifest *manifest, const char *path, GError **error)
{
    const char *pem = manifest->signer->key_pem ? manifest->signer->key_pem : "";
    const gnutls_datum_t datum = {(guint8 *) pem, strlen(pem)};
    g_autofree char *folder = g_path_get_dirname(path);
    g_auto(gnutls_privkey_t) key = NULL;
    g_autofree char *text = NULL;

    oncd_gnutls_must(gnutls_privkey_init(&key));
    if (gnutls_privkey_import_x509_raw(key, &datum, GNUTLS_X509_FMT_PEM, NULL, 0) < 0)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the signer's private key is missing; name it with --key"));
    if (!(text = oncd_manifest_sign(manifest, key, error)))
        return FALSE;
    if (g_mkdir_with_parents(folder, 0755) < 0)
        return onc_fail_errno(error, _("cannot make %s"), folder);
    return g_file_set_contents_full(path, text, -1, G_FILE_SET_CONTENTS_CONSISTENT, 0644, error);
}

static void
warn(const OncdManifest *manifest, gint64 now)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(GError) error = NULL;
    g_autofree char *expiry = onc_format_time(manifest->signer->not_after);

    if (!oncd_manifest_check_purpose(manifest->signer, &error))
        onc_findings_add(findings, ONC_SEVERITY_WARNING, "signer-purpose", NULL, NULL, "%s",
                         error->message);
    if (manifest->signer->not_after < manifest->valid_until)
        onc_findings_add(findings, ONC_SEVERITY_WARNING, "signer-expires", NULL, NULL,
                         _("the signer's certificate expires at %s; no machine will take the "
                           "manifest after that"),
                         expiry);
    if (manifest->valid_until <= now)
        onc_findings_add(findings, ONC_SEVERITY_WARNING, "manifest-expired", NULL, NULL,
                         _("the manifest has already expired"));
    if (json_object_size(manifest->files) == 0)
        onc_findings_add(findings, ONC_SEVERITY_WARNING, "manifest-empty", NULL, NULL,
                         _("there are no .onc files, so this manifest withdraws all policy"));
    oncctl_print_findings(stderr, ONCD_MANIFEST_NAME, findings);
}

/* The folder that holds policy.d, given either that or policy.d itself. */
static char *
find_top(const char *given, GError **error)
{
    g_autofree char *folder = g_canonicalize_filename(given, NULL);
    g_autofree char *device = g_build_filename(folder, "policy.d", NULL);
    g_autofree char *user = g_build_filename(folder, "user-policy.d", NULL);

    if (g_file_test(device, G_FILE_TEST_IS_DIR) || g_file_test(user, G_FILE_TEST_IS_DIR))
        return g_steal_pointer(&folder);
    if (g_str_has_suffix(folder, "/policy.d") && g_file_test(folder, G_FILE_TEST_IS_DIR))
        return g_path_get_dirname(folder);
    onc_fail(
        error, ONC_ERROR_NOT_FOUND,
        _("there is no policy.d or user-policy.d here; name a folder that is laid out like %s"),
        ONCD_CONFIG_DIR);
    return NULL;
}

static OncctlStatus
sign_folder(OncdManifest *manifest, const char *given, gint64 now)
{
    g_autoptr(GError) error = NULL;
    g_autofree char *top = find_top(given, &error);
    g_autoptr(json_t) files = top ? oncd_manifest_hash_folder(top, &error) : NULL;
    g_autofree char *until = onc_format_time(manifest->valid_until);
    g_autofree char *path = NULL;
    gsize count = json_object_size(files);

    if (!files)
        return oncctl_fail(top ? NULL : given, error);
    json_object_update(manifest->files, files);
    path = g_build_filename(top, "policy.d", ONCD_MANIFEST_NAME, NULL);
    if (!serial_text)
        manifest->serial = next_serial(path, now);
    if (!write_manifest(manifest, path, &error))
        return oncctl_fail(NULL, error);
    warn(manifest, now);
    oncctl_print(g_dngettext(GETTEXT_PACKAGE, "%s: %zu file, serial %lld, valid until %s",
                             "%s: %zu files, serial %lld, valid until %s", count),
                 path, count, (long long) manifest->serial, until);
    return ONCCTL_DONE;
}

static OncctlStatus
run(char **operands)
{
    gint64 now = g_get_real_time() / G_USEC_PER_SEC;
    g_autoptr(OncdManifest) manifest = oncd_manifest_new();
    OncctlStatus status = read_options(manifest, now);

    if (status == ONCCTL_DONE)
        status = read_signer(manifest, now);
    if (status != ONCCTL_DONE)
        return status;
    return sign_folder(manifest, operands && operands[0] ? operands[0] : ONCD_CONFIG_DIR, now);
}

static const GOptionEntry options[] = {
    {"cert", 0, 0, G_OPTION_ARG_FILENAME, &certificate_file,
     N_("The signer's certificate and its intermediates, as PEM or PKCS#12"), N_("FILE")},
    {"key", 0, 0, G_OPTION_ARG_FILENAME, &key_file,
     N_("The signer's RSA key, unless it is in the same file"), N_("FILE")},
    {"serial", 0, 0, G_OPTION_ARG_STRING, &serial_text,
     N_("The serial; by default the Unix time, or one more than the last"), N_("NUMBER")},
    {"valid-after", 0, 0, G_OPTION_ARG_STRING, &valid_after_text,
     N_("When machines start to take it; by default a day ago"), N_("TIME")},
    {"valid-until", 0, 0, G_OPTION_ARG_STRING, &valid_until_text,
     N_("When machines stop taking it; by default after 90 days"), N_("TIME")},
    {"device", 0, 0, G_OPTION_ARG_STRING_ARRAY, &devices,
     N_("Only for the machine with this serial number; may be repeated"), N_("SERIAL")},
    ONCCTL_OPTION_PASSPHRASE_FILE,
    {0},
};

static const OncctlCommand sign_command = {
    .name = "sign",
    .operands = "[FOLDER]",
    .summary = N_("Write the signed manifest of a set of policy files"),
    .options = options,
    .max_operands = 1,
    .run = run,
};
ONCCTL_COMMAND(sign_command);
