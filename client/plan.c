#include <glib/gi18n-lib.h>

#include "apply/recover.h"
#include "offline.h"
#include "onc/schema.h"
#include "provisioning/pairs.h"
#include "state/keyfile.h"
#include "state/store.h"

#define MAX_SHOWN 160

static gboolean merge;
static char *root;

typedef struct {
    guint added, changed, removed;
} Tally;

/* Certificates given as text would fill the screen. */
static char *
show_value(const json_t *value)
{
    char *text = onc_json_dump(value, 0);

    if (g_utf8_strlen(text, -1) > MAX_SHOWN)
        g_strlcpy(g_utf8_offset_to_pointer(text, MAX_SHOWN - 3), "...", sizeof "...");
    return text;
}

static void
diff_fields(const char *path, json_t *before, json_t *after, GPtrArray *lines)
{
    g_autofree char *old_text = NULL;
    g_autofree char *new_text = NULL;
    const char *key;
    json_t *value;

    if (json_is_object(before) || json_is_object(after)) {
        g_autoptr(json_t) keys = json_object();

        json_object_update(keys, after);
        json_object_update(keys, before);
        json_object_foreach (keys, key, value) {
            g_autofree char *below = onc_path_join(path, key);

            if (!g_str_equal(below, "GUID"))
                diff_fields(below, json_object_get(before, key), json_object_get(after, key),
                            lines);
        }
        return;
    }
    if ((!before && !after) || json_equal(before, after))
        return;
    old_text = before ? show_value(before) : NULL;
    new_text = after ? show_value(after) : NULL;
    if (before && after)
        g_ptr_array_add(lines, g_strdup_printf("~ %s: %s -> %s", path, old_text, new_text));
    else
        g_ptr_array_add(lines, g_strdup_printf("%c %s: %s", after ? '+' : '-', path,
                                               after ? new_text : old_text));
}

static NMConnection *
main_profile(const OncdVersion *version)
{
    const OncdProfile *profile = version->profiles->len ? version->profiles->pdata[0] : NULL;

    return profile && profile->keyfile ? oncd_keyfile_read(profile->keyfile, NULL) : NULL;
}

/* The state masks secrets and names certificates by GUID, so these changes show only here. */
static void
diff_credentials(const OncdVersion *before, const OncdVersion *after, GPtrArray *lines)
{
    g_autoptr(NMConnection) old_profile = main_profile(before);
    g_autoptr(NMConnection) new_profile = main_profile(after);
    g_autoptr(GPtrArray) secrets =
        old_profile && new_profile ? oncd_profile_changed_secrets(old_profile, new_profile) : NULL;

    ONC_FOREACH (const char, property, secrets)
        g_ptr_array_add(lines, g_strdup_printf("~ %s: %s", property, _("the secret changes")));
    ONC_FOREACH (const OncdFile, file, after->files) {
        gboolean known = FALSE;

        ONC_FOREACH (const OncdFile, old_file, before->files)
            known |= g_str_equal(old_file->path, file->path);
        if (!known)
            g_ptr_array_add(lines, g_strdup_printf("+ %s: %s", file->path,
                                                   file->flags & ONCD_FILE_SECRET
                                                       ? _("a new key")
                                                       : _("new certificates")));
    }
}

static void
print_lines(const GPtrArray *lines)
{
    ONC_FOREACH (const char, line, lines)
        oncctl_print("    %s", line);
}

static void
plan_network(const OncdNetwork *before, const OncdNetwork *after, Tally *tally)
{
    const OncdVersion *old_version = before ? before->version : NULL;
    const OncdVersion *new_version = after ? after->version : NULL;
    const OncdNetwork *network = after ? after : before;
    const char *name = network->name ? network->name : "";
    g_autoptr(GPtrArray) lines = g_ptr_array_new_with_free_func(g_free);

    if (after && after->status == ONCD_NETWORK_WAITING && !new_version)
        oncctl_print(_("wait \"%s\" (%s)"), name, network->guid);
    if (old_version == new_version)
        return;
    if (!new_version) {
        oncctl_print(_("remove \"%s\" (%s), from %s"), name, network->guid,
                     before->source ? before->source : "?");
        tally->removed++;
        return;
    }
    diff_fields(NULL, old_version ? old_version->written : NULL, new_version->written, lines);
    if (!old_version) {
        oncctl_print(_("add \"%s\" (%s)"), name, network->guid);
        tally->added++;
    } else if (lines->len > 0 || g_strcmp0(old_version->checksum, new_version->checksum) != 0) {
        diff_credentials(old_version, new_version, lines);
        oncctl_print(_("change \"%s\" (%s)"), name, network->guid);
        tally->changed++;
    }
    print_lines(lines);
}

static json_t *
list_anchors(const OncdState *state)
{
    json_t *anchors = json_object();

    ONC_FOREACH (const OncdCertificateRecord, record, state->certificates) {
        if (record->anchor)
            onc_json_set_string(anchors, record->fingerprint, record->subject);
    }
    return anchors;
}

static void
plan_trust(const OncdState *previous, const OncdState *desired, Tally *tally)
{
    g_autoptr(json_t) before = list_anchors(previous);
    g_autoptr(json_t) after = list_anchors(desired);
    const char *fingerprint;
    json_t *subject;

    json_object_foreach (after, fingerprint, subject) {
        if (json_object_del(before, fingerprint) == 0)
            continue;
        oncctl_print(_("add Web trust in %s (SHA-256 %s)"), json_string_value(subject),
                     fingerprint);
        tally->added++;
    }
    json_object_foreach (before, fingerprint, subject) {
        oncctl_print(_("remove Web trust in %s (SHA-256 %s)"), json_string_value(subject),
                     fingerprint);
        tally->removed++;
    }
}

static void
plan_global(const OncdState *previous, const OncdState *desired, Tally *tally)
{
    g_autoptr(json_t) before = onc_redact(&onc_type_global, previous->global);
    g_autoptr(json_t) after = onc_redact(&onc_type_global, desired->global);
    g_autoptr(GPtrArray) lines = g_ptr_array_new_with_free_func(g_free);

    if (json_equal(previous->global, desired->global))
        return;
    diff_fields(NULL, before, after, lines);
    oncctl_print(_("change %s"), "GlobalNetworkConfiguration");
    print_lines(lines);
    tally->changed++;
}

static void
plan_profile(const OncdMachine *machine, const char *folder, const json_t *before,
             const json_t *after, Tally *tally)
{
    const OncdStoredClient *pair = oncd_pairs_newest(machine->enrolled_clients, folder);
    const char *id = onc_json_string(after, "id");
    g_autoptr(GPtrArray) lines = g_ptr_array_new_with_free_func(g_free);

    diff_fields(NULL, json_object_get(before, "profile"), json_object_get(after, "profile"), lines);
    if (before && g_strcmp0(onc_json_string(before, "authorities"),
                            onc_json_string(after, "authorities")) != 0)
        g_ptr_array_add(lines, g_strdup_printf("~ %s: %s", "CARefs", _("new certificates")));
    if (before &&
        g_strcmp0(onc_json_string(before, "challenge"), onc_json_string(after, "challenge")) != 0)
        g_ptr_array_add(lines, g_strdup_printf("~ %s: %s", "Challenge", _("the secret changes")));
    if (lines->len == 0 &&
        onc_json_bool(before, "needs_file") == onc_json_bool(after, "needs_file"))
        return;
    oncctl_print(before ? _("change the provisioning profile \"%s\"")
                        : _("add the provisioning profile \"%s\""),
                 id);
    (*(before ? &tally->changed : &tally->added))++;
    if (json_object_get(after, "request") && (!pair || oncd_pair_is_outdated(pair, after)))
        g_ptr_array_add(lines, g_strdup(_("the daemon will make a key and request a certificate")));
    print_lines(lines);
}

/* Users' profiles come from user policy, which a plan leaves as it is. */
static void
plan_provisioning(const OncdMachine *machine, const OncdState *previous, const OncdState *desired,
                  Tally *tally)
{
    const char *folder;
    json_t *record;

    json_object_foreach (desired->provisioning, folder, record)
        plan_profile(machine, folder, json_object_get(previous->provisioning, folder), record,
                     tally);
    json_object_foreach (previous->provisioning, folder, record) {
        if (json_object_get(record, "owner") || json_object_get(desired->provisioning, folder))
            continue;
        oncctl_print(_("remove the provisioning profile \"%s\" and delete its keys, from %s"),
                     onc_json_string(record, "id"), onc_json_string(record, "file"));
        tally->removed++;
    }
}

static void
print_plan(const OncdMachine *machine, const OncdState *previous, const OncdState *desired)
{
    Tally tally = {0};

    ONC_FOREACH (const OncdNetwork, network, desired->networks)
        plan_network(oncd_state_find(previous, network->owner, network->guid), network, &tally);
    ONC_FOREACH (const OncdNetwork, network, previous->networks) {
        if (!oncd_state_find(desired, network->owner, network->guid))
            plan_network(network, NULL, &tally);
    }
    plan_provisioning(machine, previous, desired, &tally);
    plan_trust(previous, desired, &tally);
    plan_global(previous, desired, &tally);
    if (tally.added + tally.changed + tally.removed == 0)
        oncctl_print(_("Nothing would change."));
    else
        oncctl_print(_("To add: %u, to change: %u, to remove: %u."), tally.added, tally.changed,
                     tally.removed);
}

/* Adds the installed files that those given do not replace, or says that they are left out. */
static void
consider_installed(const OncdMachine *machine, GPtrArray *sources)
{
    g_autoptr(GPtrArray) strays = onc_findings_new();
    g_autoptr(GPtrArray) installed = oncd_sources_read(machine, strays);

    for (guint i = installed->len; i-- > 0;) {
        const OncdSource *source = g_ptr_array_index(installed, i);
        gboolean wanted = source->origin == ONC_ORIGIN_DEVICE_POLICY;

        ONC_FOREACH (const OncdSource, given, sources)
            wanted &= !g_str_equal(given->name, source->name);
        if (wanted && merge)
            g_ptr_array_add(sources, g_ptr_array_steal_index(installed, i));
        else if (wanted)
            oncctl_complain(_("%s is taken as deleted; --merge keeps the files that are not given"),
                            source->name);
    }
    oncd_sources_parse(machine, sources, NULL);
    oncctl_sort_policy(sources);
}

static OncctlStatus
run(char **files)
{
    g_autofree char *folder = root ? g_canonicalize_filename(root, NULL) : NULL;
    g_autoptr(OncdMachine) machine =
        oncd_machine_new(root ? ONCD_MACHINE_IMAGE : ONCD_MACHINE_LIVE, folder);
    g_autoptr(OncdState) previous = NULL;
    g_autoptr(OncdState) desired = NULL;
    g_autoptr(GPtrArray) sources = NULL;
    g_autoptr(GError) error = NULL;
    gboolean refused;

    if (!(previous = oncd_recover_state(machine, &error)) &&
        g_error_matches(error, G_FILE_ERROR, G_FILE_ERROR_ACCES)) {
        oncctl_complain(_("not authorised: only root can read what is installed"));
        return ONCCTL_UNREACHABLE;
    }
    if (!previous || !(sources = oncctl_open_policy(files, &error)))
        return oncctl_fail(NULL, error);
    consider_installed(machine, sources);
    oncd_store_load_seal_key(machine);
    oncd_inputs_open(machine, previous, sources);
    if (!root)
        machine->enrolled_clients = oncd_pairs_read(NULL, NULL);
    desired = oncctl_desire(machine, sources, previous);
    refused = oncctl_complain_of_policy(desired);
    print_plan(machine, previous, desired);
    return refused ? ONCCTL_REFUSED : ONCCTL_DONE;
}

static const GOptionEntry options[] = {
    {"merge", 0, 0, G_OPTION_ARG_NONE, &merge,
     N_("Keep the installed policy files that have other names"), NULL},
    {"root", 0, 0, G_OPTION_ARG_FILENAME, &root, N_("Compare with what is rendered below DIR"),
     N_("DIR")},
    ONCCTL_OPTION_PASSPHRASE_FILE,
    G_OPTION_ENTRY_NULL,
};

static const OncctlCommand command = {
    "plan",
    N_("FILE..."),
    N_("Show what would change if these files were the device policy"),
    options,
    1,
    G_MAXUINT,
    run,
};
ONCCTL_COMMAND(command);
