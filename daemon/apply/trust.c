#include "apply/trust.h"

#include <glib/gi18n-lib.h>

#include "base/file.h"
#include "base/paths.h"
#include "base/write.h"

#define DUE_FILE ONCD_STATE_DIR "/trust-update-due"
#define DUE_AFTER_REMOVAL "removal\n"
#define DUE_AFTER_ADDITION "addition\n"

/* The commands' names overlap, so the folder tells them apart. Debian's comes last, as other
 * systems sometimes have that folder too. */
static const OncdTrustLayout layouts[] = {
    {"/etc/pki/ca-trust/source/anchors", "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",
     "update-ca-trust", NULL},
    {"/etc/ca-certificates/trust-source/anchors",
     "/etc/ca-certificates/extracted/tls-ca-bundle.pem", "update-ca-trust", NULL},
    {"/etc/pki/trust/anchors", "/var/lib/ca-certificates/ca-bundle.pem", "update-ca-certificates",
     NULL},
    /* Without --fresh, the links of a removed authority stay. */
    {"/usr/local/share/ca-certificates", "/etc/ssl/certs/ca-certificates.crt",
     "update-ca-certificates", "--fresh"},
};

static const OncdTrustLayout *
find_layout(const char *root)
{
    for (gsize i = 0; i < G_N_ELEMENTS(layouts); i++) {
        g_autofree char *anchors = g_strconcat(root, layouts[i].anchors, NULL);

        if (g_file_test(anchors, G_FILE_TEST_IS_DIR))
            return &layouts[i];
    }
    return NULL;
}

const OncdTrustLayout *
oncd_trust_layout(const OncdMachine *machine)
{
    const OncdTrustLayout *layout = find_layout(machine->root);

    /* A bare folder is laid out like the machine that renders into it. */
    return layout ? layout : find_layout("");
}

char *
oncd_trust_read_system_cas(const OncdMachine *machine)
{
    const OncdTrustLayout *layout = oncd_trust_layout(machine);
    g_autofree char *path =
        oncd_machine_path(machine, layout ? layout->bundle : "/etc/ssl/cert.pem");
    char *text = NULL;

    return g_file_get_contents(path, &text, NULL, NULL) ? text : g_strdup("");
}

static gboolean
mark_due(const OncdMachine *machine, gboolean removal, GError **error)
{
    g_autofree char *path = oncd_machine_path(machine, DUE_FILE);

    if (!removal && g_file_test(path, G_FILE_TEST_EXISTS))
        return TRUE;
    return oncd_write_file(path, removal ? DUE_AFTER_REMOVAL : DUE_AFTER_ADDITION, -1, 0600, error);
}

static gboolean
remove_anchors(const OncdMachine *machine, const char *folder, GHashTable *wanted,
               gboolean *changed, GError **error)
{
    g_autoptr(GDir) dir = g_dir_open(folder, 0, NULL);
    gboolean removed = FALSE;

    for (const char *name; dir && (name = g_dir_read_name(dir));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);

        if (oncd_is_staged_name(name))
            oncd_remove_file(path, NULL);
        if (!g_regex_match_simple("^oncd-[0-9a-f]{64}\\.crt$", name, 0, 0) ||
            g_hash_table_contains(wanted, path))
            continue;
        if (!mark_due(machine, TRUE, error))
            return FALSE;
        *changed = removed = TRUE;
        if (!oncd_remove_file(path, error))
            return FALSE;
    }
    return !removed || oncd_sync_path(folder, FALSE, error);
}

gboolean
oncd_trust_install(const OncdMachine *machine, const OncdState *state, gboolean *changed,
                   GError **error)
{
    const OncdTrustLayout *layout = oncd_trust_layout(machine);
    g_autofree char *folder = layout ? oncd_machine_path(machine, layout->anchors) : NULL;
    g_autoptr(GHashTable) wanted = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    GHashTableIter iter;
    gpointer path, pem;

    *changed = FALSE;
    ONC_FOREACH (const OncdCertificateRecord, record, state->certificates) {
        if (record->anchor && !layout)
            return onc_fail(error, ONC_ERROR_NOT_FOUND,
                            _("this system has no trust store; install ca-certificates"));
        /* Debian rehashes only when a name changes, so the name must follow the content. */
        if (record->anchor)
            g_hash_table_insert(wanted,
                                g_strdup_printf("%s/oncd-%s.crt", folder, record->fingerprint),
                                record->anchor);
    }
    if (layout && !remove_anchors(machine, folder, wanted, changed, error))
        return FALSE;

    g_hash_table_iter_init(&iter, wanted);
    while (g_hash_table_iter_next(&iter, &path, &pem)) {
        if (oncd_file_holds(path, pem, strlen(pem), 0644))
            continue;
        if (!mark_due(machine, FALSE, error) || !oncd_write_file(path, pem, -1, 0644, error))
            return FALSE;
        *changed = TRUE;
    }
    return TRUE;
}

GStrv
oncd_trust_due_command(const OncdMachine *machine)
{
    const OncdTrustLayout *layout = oncd_trust_layout(machine);
    g_autofree char *path = oncd_machine_path(machine, DUE_FILE);
    g_autofree char *due = NULL;
    const char *argv[3] = {NULL};

    if (!layout || !g_file_get_contents(path, &due, NULL, NULL))
        return NULL;
    argv[0] = layout->command;
    argv[1] = g_str_equal(due, DUE_AFTER_ADDITION) ? NULL : layout->after_removal;
    return g_strdupv((char **) argv);
}

void
oncd_trust_mark_done(const OncdMachine *machine)
{
    g_autofree char *path = oncd_machine_path(machine, DUE_FILE);

    oncd_remove_file(path, NULL);
}
