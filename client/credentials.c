/* oncctl credentials: gives a network the user name and password that its file leaves open. */

#include <glib/gi18n-lib.h>
#include <unistd.h>

#include "base/text.h"
#include "lookup.h"
#include "oncctl.h"
#include "remote.h"

static char *username;
static char *password_file;
static gboolean for_system;
static gboolean clear;

static gboolean
add_text(GVariantDict *options, const char *key, const char *value, GError **error)
{
    if (!value || !*value)
        return TRUE;
    if (!g_utf8_validate(value, -1, NULL))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("NetworkManager takes only names and passwords in UTF-8"));
    g_variant_dict_insert(options, key, "s", value);
    return TRUE;
}

static gboolean
gather(GVariantDict *options, GError **error)
{
    g_autoptr(GBytes) bytes = NULL;
    g_autoptr(OncSecret) password = NULL;

    if (!username && !password_file && isatty(STDIN_FILENO))
        username = oncctl_ask(_("User name (leave it empty if the network needs none): "), FALSE);
    if (password_file && !(bytes = oncctl_read(password_file, error)))
        return FALSE;
    if (bytes && !(password = onc_first_line(bytes, error))) {
        g_prefix_error(error, "%s: ", password_file);
        return FALSE;
    }
    if (!bytes && isatty(STDIN_FILENO))
        password = oncctl_ask(_("Password (leave it empty to be asked when connecting): "), TRUE);
    if (!(username && *username) && !(password && *password))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("give a user name with --username, or a password with --password-file"));
    return add_text(options, "username", username, error) &&
           add_text(options, "password", password, error);
}

static void
print_outcome(const json_t *network)
{
    const char *name = onc_json_string(network, "name");
    const char *uuid = json_string_value(json_array_get(json_object_get(network, "uuids"), 0));
    g_autoptr(GPtrArray) findings = onc_findings_from_json(json_object_get(network, "findings"));

    if (clear) {
        oncctl_print(_("The credentials are forgotten."));
        return;
    }
    oncctl_print(onc_json_string(network, "user")
                     ? _("\"%s\" has your credentials, for you alone.")
                     : _("\"%s\" has these credentials for all users of this computer."),
                 name ? name : "");
    oncctl_print_findings(stderr, onc_json_string(network, "guid"), findings);
    if (onc_json_string(network, "reason"))
        oncctl_print(_("They take effect once this is mended: %s"),
                     onc_json_string(network, "reason"));
    else if (uuid)
        oncctl_print(_("If it does not connect by itself, run: nmcli --ask connection up %s"),
                     uuid);
}

static OncctlStatus
run(char **operands)
{
    g_autofree char *guid = NULL;
    g_auto(GVariantDict) options = G_VARIANT_DICT_INIT(NULL);
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) network = NULL;

    if (clear && (username || password_file))
        return oncctl_usage_error(_("--clear takes no user name or password"));
    g_variant_dict_insert(&options, "system", "b", for_system);
    guid = oncctl_lookup_guid(operands[0], ONCCTL_LOOKUP_NETWORK, &error);
    if (guid && (clear || gather(&options, &error)))
        network = oncctl_call_json("SetCredentials",
                                   g_variant_new("(s@a{sv})", guid, g_variant_dict_end(&options)),
                                   &error);
    if (!network)
        return oncctl_fail(operands[0], error);
    if (oncctl_json)
        oncctl_print_json(network);
    else
        print_outcome(network);
    return ONCCTL_DONE;
}

static const GOptionEntry options[] = {
    {"username", 0, 0, G_OPTION_ARG_FILENAME, &username, N_("The user name"), N_("NAME")},
    {"password-file", 0, 0, G_OPTION_ARG_FILENAME, &password_file,
     N_("Read the password from the first line of FILE"), N_("FILE")},
    {"system", 0, 0, G_OPTION_ARG_NONE, &for_system, N_("Store them for all users"), NULL},
    {"clear", 0, 0, G_OPTION_ARG_NONE, &clear, N_("Forget those that were given"), NULL},
    ONCCTL_OPTION_JSON,
    G_OPTION_ENTRY_NULL,
};

static const OncctlCommand command = {
    "credentials", N_("NAME|GUID"), N_("Give a network your user name and password"), options, 1, 1,
    run,
};
ONCCTL_COMMAND(command);
