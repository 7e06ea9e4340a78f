/* oncctl new: a commented ONC file for one network, from options. */
#include "new.h"

#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <unistd.h>

#include "policy/desire.h"

typedef struct {
    const char *name;
    const char *type;
    void (*build)(NewDraft *draft);
} Kind;

static const Kind kinds[] = {
    {"wifi", "WiFi", new_build_wifi},          {"ethernet", "Ethernet", new_build_ethernet},
    {"openvpn", "VPN", new_build_openvpn},     {"ikev2", "VPN", new_build_ikev2},
    {"ikev1", "VPN", new_build_ikev1},         {"l2tp", "VPN", new_build_l2tp},
    {"wireguard", "VPN", new_build_wireguard}, {"openconnect", "VPN", new_build_openconnect},
};

#define KINDS "wifi|ethernet|openvpn|ikev2|ikev1|l2tp|wireguard|openconnect"

static const Kind *
find_kind(const char *name)
{
    for (gsize i = 0; i < G_N_ELEMENTS(kinds); i++) {
        if (g_str_equal(kinds[i].name, name))
            return &kinds[i];
    }
    return NULL;
}

static void
draft_clear(NewDraft *draft)
{
    json_decref(draft->network);
    json_decref(draft->certificates);
    g_clear_pointer(&draft->missing, g_ptr_array_unref);
    g_clear_error(&draft->error);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(NewDraft, draft_clear)

static void
build(NewDraft *draft, const Kind *kind)
{
    g_autofree char *guid = NULL;
    const char *name;

    /* GUID and Name are set last, but stand first. */
    draft->network = json_pack("{sn sn ss}", "GUID", "Name", "Type", kind->type);
    draft->certificates = json_object();
    draft->missing = g_ptr_array_new_with_free_func(g_free);
    kind->build(draft);

    /* Not random: the same command, run again to mend a mistake, must give the same network. */
    name = new_value(NEW_NAME) ?: draft->default_name;
    guid = g_strconcat(kind->name, "-", name, NULL);
    onc_json_set_string(draft->network, "GUID", new_value(NEW_GUID) ?: guid);
    onc_json_set_string(draft->network, "Name", name);
}

static OncctlStatus
rehearse(const Kind *kind, const char *path)
{
    g_auto(NewDraft) draft = {.is_rehearsal = TRUE};
    g_autoptr(GError) error = NULL;

    if (!new_check_text(&error))
        return oncctl_usage_error("%s", error->message);
    build(&draft, kind);
    for (guint i = 0; i + 1 < draft.missing->len; i++)
        oncctl_complain("%s", (char *) draft.missing->pdata[i]);
    if (draft.missing->len > 0)
        return oncctl_usage_error("%s", (char *) draft.missing->pdata[draft.missing->len - 1]);
    if (!new_check_use(&error))
        return oncctl_usage_error("%s", error->message);
    if (draft.has_secrets && !path && isatty(STDOUT_FILENO))
        return oncctl_usage_error(_("the file will hold secrets, which are not shown on a "
                                    "terminal; write it with --output"));
    return ONCCTL_DONE;
}

static json_t *
make_document(const NewDraft *draft)
{
    json_t *document = json_pack("{ss s[O]}", "Type", "UnencryptedConfiguration",
                                 "NetworkConfigurations", draft->network);
    g_autoptr(json_t) certificates = json_array();
    const char *guid;
    json_t *certificate;

    json_object_foreach (draft->certificates, guid, certificate)
        json_array_append(certificates, certificate);
    if (json_array_size(certificates) > 0)
        json_object_set(document, "Certificates", certificates);
    return document;
}

/* Prints what "oncctl validate" would find, and returns whether the text is free of errors. */
static gboolean
validate(GBytes *text, const char *name)
{
    g_autoptr(OncdMachine) machine = oncd_machine_new(ONCD_MACHINE_ANY, "");
    g_autoptr(OncDocument) document =
        onc_document_read(text, ONC_ORIGIN_DEVICE_POLICY, NULL, machine->now);
    g_autoptr(OncdState) state =
        oncd_desire_preview(machine, document, ONC_ORIGIN_DEVICE_POLICY, name);
    const OncdSourceRecord *record = g_ptr_array_index(state->sources, 0);

    oncctl_print_findings(stderr, name, record->findings);
    return !onc_findings_first(record->findings, ONC_SEVERITY_ERROR);
}

static gboolean
create_file(const char *path, GBytes *text, GError **error)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    FILE *file = fd < 0 ? NULL : fdopen(fd, "w");
    gboolean written;

    if (!file)
        return onc_fail_errno(error, _("cannot create %s"), path);
    written = fwrite(g_bytes_get_data(text, NULL), g_bytes_get_size(text), 1, file) == 1;
    if (fclose(file) == 0 && written)
        return TRUE;
    onc_fail_errno(error, _("cannot write %s"), path);
    unlink(path);
    return FALSE;
}

static OncctlStatus
write_network(const Kind *kind, const char *path)
{
    g_auto(NewDraft) draft = {0};
    g_autoptr(json_t) document = NULL;
    g_autoptr(GBytes) text = NULL;

    /* Creating the file checks this too, but only after the questions. */
    if (path && g_file_test(path, G_FILE_TEST_EXISTS)) {
        oncctl_complain(_("%s exists, and is left as it is; remove it or choose another name"),
                        path);
        return ONCCTL_REFUSED;
    }
    build(&draft, kind);
    if (draft.error)
        return oncctl_fail(NULL, draft.error);
    document = make_document(&draft);
    text = new_format(document);
    if (!validate(text, path ?: "-")) {
        oncctl_complain(_("nothing was written, since the file would be refused"));
        return ONCCTL_REFUSED;
    }
    if (path && !g_str_has_suffix(path, ".onc"))
        oncctl_complain(_("as policy, %s is read only under a name that ends in .onc"), path);
    if (path)
        return create_file(path, text, &draft.error) ? ONCCTL_DONE : oncctl_fail(NULL, draft.error);
    /* main() reports a failure to write. */
    fwrite(g_bytes_get_data(text, NULL), 1, g_bytes_get_size(text), stdout);
    return ONCCTL_DONE;
}

static OncctlStatus
run(char **operands)
{
    const Kind *kind = find_kind(operands[0]);
    const char *output = new_value(NEW_OUTPUT);
    const char *path = g_strcmp0(output, "-") == 0 ? NULL : output;
    OncctlStatus status;

    if (!kind)
        return oncctl_usage_error(_("the kind of network must be one of %s"), KINDS);
    status = rehearse(kind, path);
    return status == ONCCTL_DONE ? write_network(kind, path) : status;
}

static const OncctlCommand command = {
    .name = "new",
    .operands = KINDS,
    .summary = N_("Write a commented ONC file for one network"),
    .options = new_options,
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
ONCCTL_COMMAND(command);
