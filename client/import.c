/* The commands import and forget. */

#include <glib/gi18n-lib.h>
#include <unistd.h>

#include "input.h"
#include "lookup.h"
#include "oncctl.h"
#include "policy/records.h"
#include "remote.h"
#include "state/status.h"

static gboolean for_system;
static gboolean trust_web;
static gboolean assume_yes;
static char *username;
static char *client_file;
static char *client_password_file;

static void
warn_of_trust(const OncDocument *document)
{
    ONC_FOREACH (const OncEntry, entry, document->certificates) {
        if (!oncd_entry_wants_web_trust(entry))
            continue;
        oncctl_print(_("The owner of this authority will be able to pose as any website to every "
                       "user of this computer:"));
        oncctl_print("    %s", entry->certificate->subject);
        oncctl_print("    SHA-256 %s", entry->certificate->fingerprint);
    }
}

/* With no terminal there is nobody to ask, and the command line has said it all. */
static gboolean
confirm(const Offered *offered, const OncdState *preview)
{
    const OncDocument *document = offered->source->document;
    const GPtrArray *files = offered->conversion ? offered->conversion->files : NULL;
    g_autoptr(json_t) report = oncd_status_new(preview, NULL);
    g_autoptr(OncSecret) answer = NULL;

    if (assume_yes || !isatty(STDIN_FILENO))
        return TRUE;
    ONC_FOREACH (const OncdNetwork, network, preview->networks) {
        if (network->status != ONCD_NETWORK_REFUSED)
            oncctl_print(_("Network \"%s\" (%s)"), network->name, network->type);
    }
    ONC_FOREACH (const OncEntry, entry, document->networks) {
        if (entry->remove && !entry->refused)
            oncctl_print(_("Removal of \"%s\""), entry->name);
    }
    ONC_FOREACH (const OncEntry, entry, document->provisioning) {
        if (for_system && !entry->refused && !entry->remove)
            oncctl_print(_("A certificate for this machine, to be requested from %s"),
                         onc_json_string(entry->value, "URL")
                             ?: onc_json_string(entry->value, "Command"));
    }
    ONC_FOREACH (const char, path, files)
        oncctl_print(_("Contents of the file %s"), path);
    oncctl_report_findings(stdout, report, ONC_SEVERITY_WARNING);
    if (trust_web)
        warn_of_trust(document);
    answer =
        oncctl_ask(for_system ? _("Import for all users? [y/N] ") : _("Import? [y/N] "), FALSE);
    return answer && (rpmatch(answer) > 0 || g_ascii_tolower(*answer) == 'y');
}

/* The warnings that an option of this command answers would only confuse. */
static void
drop_answered(GPtrArray *findings)
{
    for (guint i = findings->len; i-- > 0;) {
        const OncFinding *finding = g_ptr_array_index(findings, i);

        if ((username && g_str_equal(finding->code, "identity-needed")) ||
            (for_system && offered_is_about_privacy(finding)) ||
            (trust_web && g_str_equal(finding->code, "web-trust-not-applied")))
            g_ptr_array_remove_index(findings, i);
    }
}

static json_t *
send_import(const Offered *offered, GError **error)
{
    g_autofree char *valid = username ? g_utf8_make_valid(username, -1) : NULL;
    g_auto(GVariantDict) options = G_VARIANT_DICT_INIT(NULL);

    g_variant_dict_insert(&options, "system", "b", for_system);
    g_variant_dict_insert(&options, "trust-web", "b", trust_web);
    if (valid)
        g_variant_dict_insert(&options, "username", "s", valid);
    return offered_import(offered, &options, error);
}

static OncctlStatus
print_result(const json_t *result)
{
    if (oncctl_json) {
        oncctl_print_json(result);
    } else {
        oncctl_report_findings(stderr, result, ONC_SEVERITY_INFO);
        oncctl_report_networks(result);
        if (trust_web)
            oncctl_report_certificates(result);
    }
    return oncctl_report_has(result, ONC_SEVERITY_ERROR) ? ONCCTL_REFUSED : ONCCTL_DONE;
}

static gboolean
add_client(Offered *offered, GError **error)
{
    g_autoptr(OncdCertificate) client =
        oncctl_open_client(client_file, client_password_file, error);

    return client && offered_add_client(offered, client, error);
}

static void
ask_username(const Offered *offered)
{
    const char *realm = offered_realm(offered);
    g_autofree char *prompt =
        realm ? g_strdup_printf(_("User name for the network, such as name@%s: "), realm)
              : g_strdup(_("User name for the network: "));

    while ((username = oncctl_ask(prompt, FALSE)) && *username) {
        g_autoptr(GError) error = NULL;

        if (offered_check_username(offered, username, &error))
            return;
        oncctl_complain("%s", error->message);
        g_clear_pointer(&username, g_free);
    }
}

static OncctlStatus
import_offered(const Offered *offered)
{
    const OncdSource *source = offered->source;
    g_autoptr(OncdState) preview = offered_preview(offered);
    const OncdSourceRecord *record = g_ptr_array_index(preview->sources, 0);
    gboolean needs_username = onc_findings_find(record->findings, "identity-needed") != NULL;
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) result = NULL;

    if (source->document->refused) {
        result = oncd_status_new(preview, NULL);
        return print_result(result);
    }
    if (!username && needs_username && isatty(STDIN_FILENO))
        ask_username(offered);
    if (username && !*username)
        g_clear_pointer(&username, g_free);
    if (username && needs_username && !offered_check_username(offered, username, &error))
        return oncctl_fail(source->path, error);
    drop_answered(record->findings);
    if (!confirm(offered, preview)) {
        oncctl_complain(_("nothing was imported"));
        return ONCCTL_REFUSED;
    }
    result = send_import(offered, &error);
    return result ? print_result(result) : oncctl_fail(source->path, error);
}

static OncctlStatus
run_import(char **files)
{
    g_auto(Offered) offered = {.trust_web = trust_web};
    g_autoptr(GError) error = NULL;

    if (client_password_file && !client_file)
        return oncctl_usage_error(_("--certificate-password-file needs --certificate"));
    oncctl_open_offered(&offered, files[0], ONC_ORIGIN_IMPORT);
    if (client_file && !offered.source->document->refused && !add_client(&offered, &error))
        return oncctl_fail(client_file, error);
    return import_offered(&offered);
}

static const GOptionEntry import_options[] = {
    {"system", 0, 0, G_OPTION_ARG_NONE, &for_system, N_("Import for all users"), NULL},
    {"username", 0, 0, G_OPTION_ARG_FILENAME, &username,
     N_("The user name for networks that need one and have none"), N_("NAME")},
    {"certificate", 0, 0, G_OPTION_ARG_FILENAME, &client_file,
     N_("Your certificate with its key, such as a .p12 file, for networks that lack one"),
     N_("FILE")},
    {"certificate-password-file", 0, 0, G_OPTION_ARG_FILENAME, &client_password_file,
     N_("Read the certificate's password from the first line of FILE"), N_("FILE")},
    {"trust-web", 0, 0, G_OPTION_ARG_NONE, &trust_web,
     N_("Let the file's authorities be trusted for the Web, by all users"), NULL},
    {"yes", 'y', 0, G_OPTION_ARG_NONE, &assume_yes, N_("Do not ask for confirmation"), NULL},
    ONCCTL_OPTION_JSON,
    ONCCTL_OPTION_PASSPHRASE_FILE,
    G_OPTION_ENTRY_NULL,
};

static const OncctlCommand import_command = {
    "import", N_("FILE"), N_("Set up the networks of a file"), import_options, 1, 1, run_import,
};
ONCCTL_COMMAND(import_command);

static OncctlStatus
run_forget(char **operands)
{
    g_autoptr(GError) error = NULL;
    g_autofree char *guid = oncctl_lookup_guid(operands[0], ONCCTL_LOOKUP_IMPORT, &error);
    g_autoptr(GVariant) reply =
        guid ? oncctl_call("Forget", g_variant_new("(s)", guid), &error) : NULL;

    return reply ? ONCCTL_DONE : oncctl_fail(operands[0], error);
}

static const OncctlCommand forget_command = {
    "forget", N_("NAME|GUID"), N_("Remove an imported network or certificate"), NULL, 1,
    1,        run_forget,
};
ONCCTL_COMMAND(forget_command);
