/* oncctl enroll */
#include <glib/gi18n-lib.h>

#include "oncctl.h"
#include "remote.h"

static gboolean wants_nonce;
static gboolean wants_unenroll;
static char *pinned_file;

static json_t *
call_with_file(const char *method, const char *path, GError **error)
{
    g_autoptr(GBytes) bytes = oncctl_read(path, error);
    GVariant *contents;

    if (!bytes)
        return NULL;
    contents = g_variant_new_from_bytes(G_VARIANT_TYPE_BYTESTRING, bytes, TRUE);
    return oncctl_call_json(method, g_variant_new_tuple(&contents, 1), error);
}

static void
print_reply(const json_t *reply)
{
    const json_t *owner = json_object_get(reply, "owner");

    if (oncctl_json) {
        oncctl_print_json(reply);
    } else if (wants_nonce) {
        oncctl_print("%s", onc_json_string(reply, "nonce"));
    } else if (json_is_object(owner)) {
        oncctl_print(_("The owner of this machine is %s"), onc_json_string(owner, "subject"));
        oncctl_print(_("SHA-256 fingerprint: %s"), onc_json_string(owner, "sha256"));
    } else {
        oncctl_print("%s", _("This machine has no owner."));
    }
}

static OncctlStatus
run(char **operands)
{
    const char *voucher = operands ? operands[0] : NULL;
    const char *file = voucher ? voucher : pinned_file;
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) reply = NULL;

    if (!!voucher + !!pinned_file + wants_nonce + wants_unenroll != 1)
        return oncctl_usage_error(_("give one of a voucher, --nonce, --pin and --unenroll"));
    if (file)
        reply = call_with_file(voucher ? "Enroll" : "PinOwner", file, &error);
    else
        reply = oncctl_call_json(wants_nonce ? "CreateNonce" : "Unenroll", NULL, &error);
    if (!reply)
        return oncctl_fail(file, error);
    print_reply(reply);
    return ONCCTL_DONE;
}

static const GOptionEntry options[] = {
    {"nonce", 0, 0, G_OPTION_ARG_NONE, &wants_nonce, N_("Print a nonce for one voucher"), NULL},
    {"pin", 0, 0, G_OPTION_ARG_FILENAME, &pinned_file,
     N_("Make the certificate in FILE the owner, without a voucher"), N_("FILE")},
    {"unenroll", 0, 0, G_OPTION_ARG_NONE, &wants_unenroll, N_("Remove the owner"), NULL},
    ONCCTL_OPTION_JSON,
    {0},
};

static const OncctlCommand enroll_command = {
    .name = "enroll",
    .operands = "[VOUCHER]",
    .summary = N_("Give this machine an owner, whose signature all policy then needs"),
    .options = options,
    .max_operands = 1,
    .run = run,
};
ONCCTL_COMMAND(enroll_command);
