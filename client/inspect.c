/* oncctl inspect: telling the formats apart, vouchers and tokens. */
#include "inspect.h"

#include <glib/gi18n-lib.h>

#include "signed/claims.h"
#include "signed/encoding.h"
#include "signed/opentoken.h"
#include "signed/voucher.h"

static char **anchor_files;
static char *time_text;

static void
print_field(const char *name, const char *value)
{
    oncctl_print("  %s: %s", name, value);
}

void
oncctl_inspect_check(OncctlInspection *inspection, const char *name, GError **error)
{
    if (*error)
        oncctl_print(_("%s: FAILED: %s"), name, (*error)->message);
    else
        oncctl_print(_("%s: ok"), name);
    inspection->failed |= *error != NULL;
    g_clear_error(error);
}

void
oncctl_inspect_skip(const char *name, const char *reason)
{
    oncctl_print(_("%s: not checked: %s"), name, reason);
}

void
oncctl_inspect_lone_signer(OncctlInspection *inspection, const OncdCertificate *signer)
{
    g_autoptr(GError) error = NULL;

    if (oncd_chain_check_signer(signer, &error))
        oncd_chain_check_dates(signer, inspection->now, &error);
    oncctl_inspect_check(inspection, _("Signer's certificate"), &error);
    oncctl_inspect_skip(_("Chain"), _("name the certificate that you trust with --anchor"));
}

void
oncctl_inspect_no_chain(OncctlInspection *inspection)
{
    g_autoptr(GError) error = NULL;

    if (!inspection->anchors)
        return;
    onc_fail(&error, ONC_ERROR_INVALID, _("only a voucher or a manifest can chain to an anchor"));
    oncctl_inspect_check(inspection, _("Chain"), &error);
}

/* Vouchers. */

static void
print_member(const char *key, const json_t *value)
{
    g_autoptr(OncdCertificate) pinned = NULL;
    g_autofree char *text = NULL;

    if (g_str_equal(key, "pinned-domain-cert") && json_is_string(value))
        pinned = oncd_certificate_from_text(json_string_value(value), NULL);
    if (pinned)
        text = g_strdup_printf("%s (SHA-256 %s)", pinned->subject, pinned->fingerprint);
    else if (json_string_length(value) > 0)
        text = g_strdup(json_string_value(value));
    else
        text = onc_json_dump(value, JSON_COMPACT);
    print_field(key, text);
}

static void
check_voucher_signer(OncctlInspection *inspection, const OncdCms *cms)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GPtrArray) signers = oncd_cms_find_signers(cms, inspection->anchors, &error);
    g_autoptr(GPtrArray) path = NULL;

    if (!inspection->anchors && cms->enclosed->issuers->len == 0 &&
        gnutls_pkcs7_get_signature_count(cms->pkcs7) > 0) {
        oncctl_inspect_skip(_("Signature"), _("name the signer's certificate with --anchor"));
        return;
    }
    if (signers)
        print_field(_("signed by"), ((OncdCertificate *) signers->pdata[0])->subject);
    oncctl_inspect_check(inspection, _("Signature"), &error);
    if (!signers)
        return;
    if (!inspection->anchors) {
        oncctl_inspect_lone_signer(inspection, signers->pdata[0]);
        return;
    }
    if ((path = oncd_cms_verify(cms, inspection->anchors, inspection->now, &error)))
        oncd_revocation_check(cms->enclosed, path, ONCD_REVOCATION_IF_KNOWN, inspection->now,
                              &error);
    oncctl_inspect_check(inspection, _("Chain"), &error);
}

static void
check_pinned(OncctlInspection *inspection, const OncdCms *cms, const OncdVoucher *voucher)
{
    g_autoptr(GPtrArray) path = g_ptr_array_new();
    g_autoptr(GError) error = NULL;

    g_ptr_array_add(path, voucher->pinned);
    oncd_revocation_check(cms->enclosed, path, voucher->revocation, inspection->now, &error);
    if (g_error_matches(error, ONC_ERROR, ONC_ERROR_NOT_FOUND))
        oncctl_inspect_skip(_("Revocation"), _("the machine must have a current list to enroll"));
    else if (error || voucher->revocation == ONCD_REVOCATION_REQUIRED)
        oncctl_inspect_check(inspection, _("Revocation"), &error);
}

static gboolean
inspect_voucher(OncctlInspection *inspection, GBytes *bytes, GError **error)
{
    g_autoptr(OncdCms) cms = oncd_cms_parse(bytes, error);
    g_autoptr(json_t) fields = cms ? oncd_voucher_read_fields(cms, error) : NULL;
    g_autoptr(OncdVoucher) voucher = NULL;
    g_autoptr(GError) problem = NULL;
    const char *key;
    json_t *value;

    if (!fields)
        return FALSE;
    oncctl_print("%s", _("RFC 8366 voucher"));
    json_object_foreach (fields, key, value)
        print_member(key, value);
    check_voucher_signer(inspection, cms);
    voucher = oncd_voucher_from_fields(fields, &problem);
    oncctl_inspect_check(inspection, _("Fields"), &problem);
    if (!voucher)
        return TRUE;
    oncd_voucher_check_dates(voucher, inspection->now, &problem);
    oncctl_inspect_check(inspection, _("Dates"), &problem);
    check_pinned(inspection, cms, voucher);
    return TRUE;
}

/* Tokens. */

typedef struct {
    const OncdOpenToken *token;
    GBytes *payload;
    gboolean had_passphrase;
} Unlocking;

static gboolean
attempt_unlock(const char *passphrase, gpointer data, GError **error)
{
    Unlocking *unlocking = data;

    unlocking->had_passphrase |= passphrase[0] != '\0';
    unlocking->payload = oncd_opentoken_unlock(unlocking->token, passphrase, error);
    return unlocking->payload != NULL;
}

static void
inspect_payload(OncctlInspection *inspection, GBytes *payload)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) claims = oncd_claims_parse(payload, &error);
    OncdClaimTimes times;
    json_t *pair;
    gsize i;

    json_array_foreach (claims, i, pair)
        oncctl_print("  %s=%s", json_string_value(json_array_get(pair, 0)),
                     json_string_value(json_array_get(pair, 1)));
    oncctl_inspect_check(inspection, _("Payload"), &error);
    if (!claims)
        return;
    if (oncd_claims_check_times(claims, inspection->now, &times, &error) &&
        times.not_before == G_MININT64 && times.not_on_or_after == G_MAXINT64)
        oncctl_inspect_skip(_("Dates"), _("the token has none"));
    else
        oncctl_inspect_check(inspection, _("Dates"), &error);
}

static gboolean
inspect_token(OncctlInspection *inspection, GBytes *bytes, GError **error)
{
    g_autoptr(OncdOpenToken) token =
        oncd_opentoken_parse(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes), error);
    g_autoptr(GError) problem = NULL;
    Unlocking unlocking = {.token = token};

    if (!token)
        return FALSE;
    oncctl_print(_("OpenToken with the cipher suite %s"), oncd_opentoken_suite_name(token->suite));
    if (token->suite == ONCD_OPENTOKEN_NULL)
        attempt_unlock("", &unlocking, &problem);
    else
        oncctl_try_passphrases(inspection->path, attempt_unlock, &unlocking, &problem);
    if (unlocking.payload)
        inspect_payload(inspection, unlocking.payload);
    if (token->suite == ONCD_OPENTOKEN_NULL && !problem)
        onc_fail(&problem, ONC_ERROR_INVALID,
                 _("the digest matches, but anybody can make a token with the null suite"));
    if (token->suite != ONCD_OPENTOKEN_NULL && problem && !unlocking.had_passphrase &&
        !oncctl_passphrase_file)
        oncctl_inspect_skip(_("MAC"), _("give the password or key with --passphrase-file"));
    else
        oncctl_inspect_check(inspection, _("MAC"), &problem);
    oncctl_inspect_no_chain(inspection);
    g_bytes_unref(unlocking.payload);
    return TRUE;
}

static gboolean
inspect(OncctlInspection *inspection, GBytes *bytes, GError **error)
{
    /* Each gives ONC_ERROR_NOT_FOUND for another format. Netdoc, which has no mark, comes last. */
    static gboolean (*const formats[])(OncctlInspection *, GBytes *, GError **) = {
        inspect_token,
        inspect_voucher,
    };

    for (gsize i = 0; i < G_N_ELEMENTS(formats); i++) {
        if (formats[i](inspection, bytes, error))
            return TRUE;
        if (!g_error_matches(*error, ONC_ERROR, ONC_ERROR_NOT_FOUND))
            return FALSE;
        g_clear_error(error);
    }
    if (oncctl_inspect_netdoc(inspection, bytes, error))
        return TRUE;
    g_prefix_error(error, "%s", _("this is no whole voucher or token, nor a valid netdoc: "));
    return FALSE;
}

static OncctlStatus
run(char **operands)
{
    g_autoptr(GPtrArray) anchors = anchor_files ? oncd_chain_new() : NULL;
    OncctlInspection inspection = {operands[0], anchors, .now = g_get_real_time() / G_USEC_PER_SEC};
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) bytes = NULL;

    if (time_text && !oncd_time_parse_option(time_text, &inspection.now))
        return oncctl_usage_error(_("%s takes a time such as 2030-01-31T12:00:00Z"), "--at");
    for (char **path = anchor_files; path && *path; path++) {
        g_autoptr(GBytes) pem = oncctl_read(*path, &error);
        g_autoptr(GPtrArray) more = pem ? oncd_certificate_list_from_bytes(pem, &error) : NULL;

        if (!more)
            return oncctl_fail(*path, error);
        oncd_chain_extend(anchors, more);
    }
    if (!(bytes = oncctl_read(inspection.path, &error)) || !inspect(&inspection, bytes, &error))
        return oncctl_fail(inspection.path, error);
    return inspection.failed ? ONCCTL_REFUSED : ONCCTL_DONE;
}

static const GOptionEntry options[] = {
    {"anchor", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &anchor_files,
     N_("Check the signer's chain against the certificates in FILE"), N_("FILE")},
    {"at", 0, 0, G_OPTION_ARG_STRING, &time_text, N_("Judge dates as of TIME rather than now"),
     N_("TIME")},
    ONCCTL_OPTION_PASSPHRASE_FILE,
    {0},
};

static const OncctlCommand inspect_command = {
    .name = "inspect",
    .operands = "FILE",
    .summary = N_("Print and check a voucher, a manifest or other netdoc, or a token"),
    .options = options,
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
ONCCTL_COMMAND(inspect_command);
