#include "policy/source.h"

#include <glib/gi18n-lib.h>

#include "base/paths.h"
#include "base/text.h"
#include "onc/foreign.h"
#include "state/seal.h"

#define DEVICE_FOLDER "policy.d/"
#define USER_FOLDER "user-policy.d/"
#define MAX_STRAYS 100

OncdSource *
oncd_source_new(const char *name, OncOrigin origin, const char *owner)
{
    OncdSource *source = g_new0(OncdSource, 1);

    source->name = g_utf8_make_valid(name, -1);
    source->origin = origin;
    source->owner = g_strdup(owner);
    return source;
}

void
oncd_source_free(OncdSource *source)
{
    g_free(source->name);
    g_free(source->path);
    g_free(source->owner);
    g_clear_pointer(&source->bytes, g_bytes_unref);
    g_free(source->sha256);
    g_free(source->conditions);
    oncd_input_set(&source->input, NULL);
    g_clear_pointer(&source->document, onc_document_unref);
    g_free(source);
}

void
oncd_source_fill(OncdSource *source, GBytes *bytes, const GError *error)
{
    if (!bytes) {
        source->document = onc_document_new_refused(error);
        return;
    }
    source->bytes = g_bytes_ref(bytes);
    source->sha256 = onc_sha256_hex(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
}

OncdSource *
oncd_source_new_held(const char *name, OncOrigin origin, const char *owner, const char *code,
                     const char *message)
{
    OncdSource *source = oncd_source_new(name, origin, owner);
    g_autoptr(GError) error = NULL;

    onc_fail(&error, ONC_ERROR_DENIED, "%s", message);
    oncd_source_fill(source, NULL, error);
    onc_set_string(&((OncFinding *) source->document->findings->pdata[0])->code, code);
    return source;
}

gboolean
oncd_source_covers(const OncdSource *source, const char *name)
{
    if (!name || g_str_equal(source->name, DEVICE_FOLDER))
        return TRUE;
    if (g_str_has_suffix(source->name, "/"))
        return g_str_has_prefix(name, source->name);
    return g_str_equal(name, source->name);
}

const char *
oncd_source_scope(const OncdSource *source)
{
    return source->origin == ONC_ORIGIN_USER_POLICY && !source->owner ? ONCD_ANY_USER
                                                                      : source->owner;
}

gboolean
oncd_source_concerns(const OncdSource *source, const char *owner)
{
    if (source->origin == ONC_ORIGIN_DEVICE_POLICY)
        return !owner;
    return owner && (!source->owner || g_str_equal(source->owner, owner));
}

static OncdSource *
add_source(GPtrArray *sources, const char *path, const char *owner, GBytes *bytes,
           const GError *error)
{
    gboolean for_device = g_str_has_prefix(path, DEVICE_FOLDER);
    const char *name = for_device && path[strlen(DEVICE_FOLDER)] ? strchr(path, '/') + 1 : path;
    OncdSource *source = oncd_source_new(
        name, for_device ? ONC_ORIGIN_DEVICE_POLICY : ONC_ORIGIN_USER_POLICY, owner);

    source->path = g_strdup(path);
    oncd_source_fill(source, bytes, error);
    g_ptr_array_add(sources, source);
    return source;
}

static char *
full_path(const OncdMachine *machine, const char *path)
{
    return g_strconcat(machine->root, ONCD_CONFIG_DIR "/", path, NULL);
}

/* A folder that is not there holds no policy. One that a link leads to, and is not there, may just
 * not be mounted yet. */
static GStrv
list_folder(const char *folder, GError **error)
{
    g_autofree char *path = g_canonicalize_filename(folder, NULL);
    g_auto(GStrv) names = onc_file_list(path, NULL, error);
    gboolean present =
        g_file_test(path, G_FILE_TEST_EXISTS) || g_file_test(path, G_FILE_TEST_IS_SYMLINK);

    if (!names || (present && !onc_file_check_writers(path, error)))
        return NULL;
    return g_steal_pointer(&names);
}

static char *
explain_stray(const char *path, gboolean is_folder)
{
    g_autoptr(GBytes) bytes = is_folder ? NULL : onc_file_read(path, ONC_FILE_ROOT_WRITES, NULL);
    const OncForeign *foreign = bytes ? onc_foreign_detect(bytes) : NULL;

    if (is_folder)
        return g_strdup(_("this folder is passed over; move its files one level up"));
    if (foreign)
        return g_strdup_printf(_("this file is passed over: %s"), _(foreign->explanation));
    return g_strdup(_("this file is passed over, since its name does not end in .onc; rename it, "
                      "or take it out of the folder"));
}

static void
note_stray(const char *path, const char *name, gboolean is_folder, GPtrArray *strays)
{
    /* What signed policy keeps here, and what is meant to be passed over. */
    static const char *const expected[] = {"manifest", "*.vcj",      "*.crl",    "README*",
                                           "*.md",     "*.disabled", "*.example"};
    g_autofree char *message = NULL;

    for (gsize i = 0; i < G_N_ELEMENTS(expected); i++) {
        if (g_pattern_match_simple(expected[i], name))
            return;
    }
    if (strays->len >= MAX_STRAYS)
        return;
    message = explain_stray(path, is_folder);
    onc_findings_add(strays, ONC_SEVERITY_WARNING, "file-ignored", NULL, path, "%s", message);
}

static void
read_folder(const OncdMachine *machine, const char *folder, const char *owner, GPtrArray *sources,
            GPtrArray *strays)
{
    g_autofree char *full_folder = full_path(machine, folder);
    g_autoptr(GError) folder_error = NULL;
    g_auto(GStrv) names = list_folder(full_folder, &folder_error);

    if (!names) {
        add_source(sources, folder, owner, NULL, folder_error);
        return;
    }
    for (gsize i = 0; names[i]; i++) {
        g_autofree char *path = g_strconcat(folder, names[i], NULL);
        g_autofree char *file = full_path(machine, path);
        g_autoptr(GError) error = NULL;
        g_autoptr(GBytes) bytes = NULL;

        if (!g_str_has_suffix(path, ".onc"))
            continue;
        bytes = onc_file_read(file, ONC_FILE_ROOT_WRITES, &error);
        add_source(sources, path, owner, bytes, error)->is_exposed = onc_file_is_exposed(file);
    }
    for (gsize i = 0; names[i]; i++) {
        g_autofree char *path = g_strconcat(folder, names[i], "/", NULL);
        g_autofree char *other = g_strconcat(full_folder, names[i], NULL);
        gboolean is_folder;

        if (g_str_has_suffix(names[i], ".onc"))
            continue;
        is_folder = g_file_test(other, G_FILE_TEST_IS_DIR);
        if (is_folder && g_str_equal(folder, USER_FOLDER) && g_utf8_validate(names[i], -1, NULL))
            read_folder(machine, path, names[i], sources, strays);
        else
            note_stray(other, names[i], is_folder, strays);
    }
}

GPtrArray *
oncd_sources_read(const OncdMachine *machine, GPtrArray *strays)
{
    GPtrArray *sources = g_ptr_array_new_with_free_func((GDestroyNotify) oncd_source_free);

    read_folder(machine, DEVICE_FOLDER, NULL, sources, strays);
    read_folder(machine, USER_FOLDER, NULL, sources, strays);
    return sources;
}

static void
read_passphrase_folder(const char *folder, OncFileTrust trust, GPtrArray *passphrases,
                       GPtrArray *findings)
{
    g_auto(GStrv) names = onc_file_list(folder, NULL, NULL);

    for (gsize i = 0; names && names[i]; i++) {
        g_autofree char *path = g_build_filename(folder, names[i], NULL);
        g_autoptr(GError) error = NULL;
        OncSecret *passphrase = onc_file_read_line(path, trust, &error);

        if (passphrase)
            g_ptr_array_add(passphrases, passphrase);
        else
            onc_findings_add(findings, ONC_SEVERITY_WARNING, "unusable-passphrase", NULL, NULL,
                             _("the passphrase in %s was not tried: %s"), path, error->message);
    }
}

GPtrArray *
oncd_passphrases_read(const OncdMachine *machine, GPtrArray *findings)
{
    GPtrArray *passphrases = g_ptr_array_new_with_free_func(onc_secret_free);
    g_autofree char *folder = oncd_machine_path(machine, ONCD_PASSPHRASE_DIR);
    const char *credentials = g_getenv("CREDENTIALS_DIRECTORY");

    read_passphrase_folder(folder, ONC_FILE_ROOT_WRITES, passphrases, findings);
    if (credentials)
        read_passphrase_folder(credentials, ONC_FILE_ANY_OWNER, passphrases, findings);
    g_ptr_array_add(passphrases, NULL);
    return passphrases;
}

/* Warnings about expiry depend on the day, and an encrypted file on the passphrases. */
static char *
describe_conditions(const OncdMachine *machine, const GPtrArray *passphrases)
{
    g_autoptr(OncSecret) joined = g_strjoinv("\n", (char **) passphrases->pdata);
    g_autoptr(OncSecret) all =
        g_strdup_printf("%" G_GINT64_FORMAT "\n%s", machine->now / (24L * 60 * 60), joined);

    return onc_sha256_hex(all, strlen(all));
}

static void
accept_source(OncdSource *source)
{
    source->input = oncd_input_new(source->sha256, source->origin);
    source->input->document = onc_document_ref(source->document);
    source->input->bytes = g_bytes_ref(source->bytes);
}

void
oncd_sources_parse(const OncdMachine *machine, GPtrArray *sources, const GPtrArray *earlier)
{
    g_autoptr(GPtrArray) problems = onc_findings_new();
    g_autoptr(GPtrArray) passphrases = oncd_passphrases_read(machine, problems);
    g_autofree char *conditions = describe_conditions(machine, passphrases);
    g_autoptr(GHashTable) parsed = g_hash_table_new(g_str_hash, g_str_equal);

    ONC_FOREACH (OncdSource, source, earlier) {
        if (source->sha256 && g_strcmp0(source->conditions, conditions) == 0)
            g_hash_table_insert(parsed, source->sha256, source);
    }
    ONC_FOREACH (OncdSource, source, sources) {
        const OncdSource *same = source->bytes ? g_hash_table_lookup(parsed, source->sha256) : NULL;

        if (source->document)
            continue;
        if (same && same->origin == source->origin) {
            source->document = onc_document_ref(same->document);
            oncd_input_set(&source->input, same->input);
        } else {
            source->document = onc_document_read(source->bytes, source->origin,
                                                 (const char **) passphrases->pdata, machine->now);
            if (source->document->needs_passphrase)
                onc_findings_extend(source->document->findings, problems, NULL);
            if (!source->document->refused)
                accept_source(source);
        }
        source->conditions = g_strdup(conditions);
        g_clear_pointer(&source->bytes, g_bytes_unref);
    }
}

/* An encrypted file is stored as it came, so it opens only while its passphrase is there. */
static OncDocument *
read_stored(const OncdMachine *machine, const OncdInput *input, const GPtrArray *passphrases)
{
    g_autofree char *name = oncd_input_path(input);
    g_autofree char *path = oncd_machine_path(machine, name);
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) bytes = NULL;
    g_autofree char *sealed = NULL;
    gsize size;

    if (g_file_get_contents(path, &sealed, &size, NULL))
        bytes = oncd_unseal_bytes(machine, sealed, size);
    if (bytes)
        return onc_document_read(bytes, input->origin, (const char **) passphrases->pdata,
                                 machine->now);
    onc_fail(&error, ONC_ERROR_INVALID, _("%s is damaged"), path);
    return onc_document_new_refused(error);
}

static void
open_stored(const OncdMachine *machine, OncdInput *input)
{
    g_autoptr(GPtrArray) problems = onc_findings_new();
    g_autoptr(GPtrArray) passphrases = oncd_passphrases_read(machine, problems);
    g_autofree char *conditions = describe_conditions(machine, passphrases);

    if (input->document && g_strcmp0(input->conditions, conditions) == 0)
        return;
    oncd_input_close(input);
    input->document = read_stored(machine, input, passphrases);
    onc_set_string(&input->conditions, conditions);
}

void
oncd_inputs_open(const OncdMachine *machine, const OncdState *state, const GPtrArray *sources)
{
    g_autoptr(GPtrArray) inputs = oncd_state_list_inputs(state);

    ONC_FOREACH (OncdInput, input, inputs) {
        for (guint i = 0; !input->document && i < sources->len; i++) {
            const OncdInput *same = ((const OncdSource *) sources->pdata[i])->input;

            if (same && same->origin == input->origin && g_str_equal(same->sha256, input->sha256))
                input->document = onc_document_ref(same->document);
        }
        if (!input->document || input->document->refused)
            open_stored(machine, input);
    }
}

void
oncd_inputs_drop_bytes(const OncdState *state)
{
    g_autoptr(GPtrArray) inputs = oncd_state_list_inputs(state);

    ONC_FOREACH (OncdInput, input, inputs)
        g_clear_pointer(&input->bytes, g_bytes_unref);
}
