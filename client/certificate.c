/* oncctl certificate: the client certificates that do not come inside an ONC file. */
#include <glib/gi18n-lib.h>

#include "input.h"
#include "oncctl.h"
#include "remote.h"
#include "report.h"

static gboolean for_system;
static char *name;
static char *user;
static char *password_file;

static GVariant *
pack_arguments(const char *first)
{
    g_auto(GVariantDict) options = G_VARIANT_DICT_INIT(NULL);

    g_variant_dict_insert(&options, "system", "b", for_system);
    if (name)
        g_variant_dict_insert(&options, "name", "s", name);
    if (user)
        g_variant_dict_insert(&options, "user", "s", user);
    return g_variant_new("(s@a{sv})", first, g_variant_dict_end(&options));
}

static OncctlStatus
run_list(const char *unused)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) status = oncctl_call_json("GetSummary", NULL, &error);
    g_autoptr(json_t) none = json_array();
    json_t *profiles = json_object_get(status, "provisioning") ?: none;
    json_t *clients = onc_json_lookup(status, "client_store.certificates") ?: none;
    g_autoptr(json_t) list =
        json_pack("{sO sO}", "provisioning", profiles, "certificates", clients);

    if (!status)
        return oncctl_fail(NULL, error);
    if (oncctl_json) {
        oncctl_print_json(list);
        return ONCCTL_DONE;
    }
    if (json_array_size(profiles) + json_array_size(clients) == 0)
        oncctl_print(_("There are no provisioning profiles, and no client certificates outside "
                       "ONC files."));
    oncctl_report_provisioning(status);
    if (json_array_size(profiles) > 0 && json_array_size(clients) > 0)
        putchar('\n');
    oncctl_report_clients(status);
    oncctl_report_enrolment_troubles(status);
    return ONCCTL_DONE;
}

static OncctlStatus
run_renew(const char *id)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) profile = oncctl_call_json("RenewCertificate", pack_arguments(id), &error);

    if (!profile)
        return oncctl_fail(id, error);
    if (oncctl_json)
        oncctl_print_json(profile);
    else if (oncctl_member_is(profile, "state", "pending"))
        oncctl_print(_("The request waits for approval. The daemon asks again at %s."),
                     onc_json_string(profile, "next_try"));
    else
        oncctl_print(_("\"%s\" has a new certificate, which is valid until %s."), id,
                     onc_json_string(profile, "not_after"));
    return ONCCTL_DONE;
}

static void
print_added(const json_t *result)
{
    const json_t *networks = json_object_get(result, "networks");
    json_t *network;
    size_t i;

    oncctl_print(_("Added \"%s\" under the name \"%s\"."), onc_json_string(result, "subject"),
                 onc_json_string(result, "name"));
    json_array_foreach (networks, i, network)
        oncctl_print(_("The network \"%s\" uses it now."), onc_json_string(network, "name"));
    if (json_array_size(networks) == 0)
        oncctl_print(_("No network uses it yet. \"oncctl status\" says what each one waits for."));
}

static OncctlStatus
run_add(const char *file)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(OncdCertificate) client = oncctl_open_client(file, password_file, &error);
    g_autoptr(OncSecret) text = client ? oncd_certificate_to_pkcs12_text(client, &error) : NULL;
    g_autoptr(json_t) result =
        text ? oncctl_call_json("AddCertificate", pack_arguments(text), &error) : NULL;

    if (!result)
        return oncctl_fail(file, error);
    if (oncctl_json)
        oncctl_print_json(result);
    else
        print_added(result);
    return ONCCTL_DONE;
}

static OncctlStatus
run_remove(const char *which)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) result = oncctl_call_json("RemoveCertificate", pack_arguments(which), &error);
    json_t *network;
    size_t i;

    if (!result)
        return oncctl_fail(which, error);
    if (oncctl_json) {
        oncctl_print_json(result);
        return ONCCTL_DONE;
    }
    oncctl_print(_("Removed \"%s\"."), onc_json_string(result, "subject"));
    json_array_foreach (json_object_get(result, "networks"), i, network)
        oncctl_print(_("The network \"%s\" used it."), onc_json_string(network, "name"));
    return ONCCTL_DONE;
}

typedef struct {
    const char *name;
    const char *operand; /* or NULL */
    OncctlStatus (*run)(const char *operand);
} Action;

static const Action actions[] = {
    {"list", NULL, run_list},
    {"renew", N_("ID"), run_renew},
    {"add", N_("FILE"), run_add},
    {"remove", N_("NAME|FINGERPRINT"), run_remove},
};

static OncctlStatus
run_action(const Action *action, const char *operand)
{
    const char *texts[] = {name, user, action->run == run_add ? NULL : operand};

    if (action->operand && !operand)
        return oncctl_usage_error(_("%s is missing"), _(action->operand));
    if (!action->operand && operand)
        return oncctl_usage_error(_("there are too many arguments"));
    if (((name || password_file) && action->run != run_add) || (user && action->run != run_renew) ||
        (for_system && action->run == run_list))
        return oncctl_usage_error(_("one of the options does not go with \"%s\""), action->name);
    for (gsize i = 0; i < G_N_ELEMENTS(texts); i++) {
        if (texts[i] && !g_utf8_validate(texts[i], -1, NULL))
            return oncctl_usage_error(_("a name must be in UTF-8"));
    }
    return action->run(operand);
}

static OncctlStatus
run(char **operands)
{
    for (gsize i = 0; i < G_N_ELEMENTS(actions); i++) {
        if (g_str_equal(operands[0], actions[i].name))
            return run_action(&actions[i], operands[1]);
    }
    return oncctl_usage_error(_("there is no command \"%s\""), operands[0]);
}

static const GOptionEntry options[] = {
    {"system", 0, 0, G_OPTION_ARG_NONE, &for_system,
     N_("Act on the machine's certificates, not on your own"), NULL},
    {"name", 0, 0, G_OPTION_ARG_FILENAME, &name,
     N_("With add: the name by which a network asks for the certificate"), N_("NAME")},
    {"password-file", 0, 0, G_OPTION_ARG_FILENAME, &password_file,
     N_("With add: read the certificate's password from the first line of FILE"), N_("FILE")},
    {"user", 0, 0, G_OPTION_ARG_FILENAME, &user, N_("With renew: the user whose profile it is"),
     N_("NAME")},
    ONCCTL_OPTION_JSON,
    G_OPTION_ENTRY_NULL,
};

static const OncctlCommand command = {
    .name = "certificate",
    .operands = N_("list | renew ID | add FILE | remove NAME|FINGERPRINT"),
    .summary = N_("List, renew, add or remove client certificates"),
    .options = options,
    .min_operands = 1,
    .max_operands = 2,
    .run = run,
};
ONCCTL_COMMAND(command);
