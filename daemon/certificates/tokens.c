#include "certificates/tokens.h"

#include <glib/gi18n-lib.h>
#include <stdint.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/watch.h"

#define HELPER "oncd-list-tokens"
#define TIMEOUT_SECONDS 60

/* A token answers a moment after its device appears. */
#define WARM_UP_SECONDS 2

/* PKCS#11 tells of changes only those who keep asking. These folders change with the tokens. */
static const char *const signs[] = {
    "/dev/bus/usb",
    "/etc/pkcs11/modules",
    "/etc/tpm2_pkcs11",
    "/usr/share/p11-kit/modules",
    "/var/lib/softhsm/tokens",
};

struct OncdTokens {
    OncdTokensFunc callback;
    gpointer data;
    OncdWatch *watch;
    guint warm_up;
    char *stamp; /* of the signs, when the last scan began */

    GSubprocess *child; /* of the scan under way */
    GCancellable *cancellable;
    guint timeout;
    gboolean again;
};

/* Appends a line for each entry, and gives the paths of those that are folders. */
static GStrv
stamp_folder(GString *stamp, const char *folder)
{
    g_auto(GStrv) names = onc_file_list(folder, NULL, NULL);
    g_autoptr(GStrvBuilder) folders = g_strv_builder_new();

    for (char **name = names; name && *name; name++) {
        g_autofree char *path = g_build_filename(folder, *name, NULL);
        struct stat status;

        if (g_str_has_suffix(path, ".lock") || g_str_equal(*name, "generation") ||
            stat(path, &status) < 0)
            continue;
        g_string_append_printf(stamp, "%s\n", path);
        if (S_ISDIR(status.st_mode))
            g_strv_builder_add(folders, path);
        else if (S_ISREG(status.st_mode))
            g_string_append_printf(stamp, "%jd.%ld\n", (intmax_t) status.st_mtim.tv_sec,
                                   status.st_mtim.tv_nsec);
    }
    return g_strv_builder_end(folders);
}

/* A scan itself opens files for writing and takes locks, which must not lead to the next. */
static char *
take_stamp(void)
{
    g_autoptr(GString) stamp = g_string_new(NULL);

    for (gsize i = 0; i < G_N_ELEMENTS(signs); i++) {
        g_auto(GStrv) folders = stamp_folder(stamp, signs[i]);

        for (char **folder = folders; *folder; folder++)
            g_strfreev(stamp_folder(stamp, *folder));
    }
    return onc_sha256_hex(stamp->str, stamp->len);
}

static json_t *
parse_output(GSubprocess *child, GBytes *output, GError **error)
{
    g_autoptr(json_t) found = NULL;

    if (!g_spawn_check_wait_status(g_subprocess_get_status(child), error))
        return NULL;
    found = json_loadb(g_bytes_get_data(output, NULL), g_bytes_get_size(output), 0, NULL);
    if (json_is_array(found))
        return g_steal_pointer(&found);
    onc_fail(error, ONC_ERROR_FAILED, _("%s gave no list"), HELPER);
    return NULL;
}

static void
warn(const GError *error)
{
    g_warning(_("Cannot look into the PKCS#11 tokens: %s"), error->message);
}

static void
on_scanned(GObject *object, GAsyncResult *result, gpointer data)
{
    GSubprocess *child = G_SUBPROCESS(object);
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) output = NULL;
    g_autoptr(json_t) found = NULL;
    OncdTokens *self = data;

    if (g_subprocess_communicate_finish(child, result, &output, NULL, &error))
        found = parse_output(child, output, &error);
    if (g_error_matches(error, G_IO_ERROR, G_IO_ERROR_CANCELLED))
        return;
    g_clear_handle_id(&self->timeout, g_source_remove);
    g_clear_object(&self->child);
    if (found)
        self->callback(found, self->data);
    else
        warn(error);
    if (self->again)
        oncd_tokens_scan(self);
}

static gboolean
on_timeout(gpointer data)
{
    OncdTokens *self = data;

    self->timeout = 0;
    g_subprocess_force_exit(self->child);
    return G_SOURCE_REMOVE;
}

static GSubprocess *
spawn_helper(GError **error)
{
    g_autofree char *program = g_file_read_link("/proc/self/exe", error);
    g_autofree char *folder = program ? g_path_get_dirname(program) : NULL;
    g_autofree char *helper = folder ? g_build_filename(folder, HELPER, NULL) : NULL;

    /* tpm2-pkcs11 prints a page of errors wherever it has no TPM or no store. */
    return helper ? g_subprocess_new(G_SUBPROCESS_FLAGS_STDOUT_PIPE |
                                         G_SUBPROCESS_FLAGS_STDERR_SILENCE,
                                     error, helper, NULL)
                  : NULL;
}

void
oncd_tokens_scan(OncdTokens *self)
{
    g_autoptr(GError) error = NULL;

    self->again = self->child != NULL;
    if (self->again)
        return;
    g_free(self->stamp);
    self->stamp = take_stamp();
    self->child = spawn_helper(&error);
    if (!self->child) {
        warn(error);
        return;
    }
    self->timeout = g_timeout_add_seconds(TIMEOUT_SECONDS, on_timeout, self);
    g_subprocess_communicate_async(self->child, NULL, self->cancellable, on_scanned, self);
}

static gboolean
on_warmed_up(gpointer data)
{
    OncdTokens *self = data;

    self->warm_up = 0;
    oncd_tokens_scan(self);
    return G_SOURCE_REMOVE;
}

static void
on_sign(gpointer data)
{
    OncdTokens *self = data;
    g_autofree char *stamp = take_stamp();

    if (g_strcmp0(stamp, self->stamp) == 0)
        return;
    oncd_tokens_scan(self);
    g_clear_handle_id(&self->warm_up, g_source_remove);
    self->warm_up = g_timeout_add_seconds(WARM_UP_SECONDS, on_warmed_up, self);
}

OncdTokens *
oncd_tokens_new(OncdTokensFunc callback, gpointer data)
{
    OncdTokens *self = g_new0(OncdTokens, 1);

    self->callback = callback;
    self->data = data;
    self->cancellable = g_cancellable_new();
    self->watch = oncd_watch_new(on_sign, self);
    for (gsize i = 0; i < G_N_ELEMENTS(signs); i++)
        oncd_watch_add(self->watch, signs[i], 2);
    return self;
}

void
oncd_tokens_free(OncdTokens *self)
{
    g_cancellable_cancel(self->cancellable);
    if (self->child)
        g_subprocess_force_exit(self->child);
    g_clear_object(&self->child);
    g_object_unref(self->cancellable);
    g_clear_handle_id(&self->timeout, g_source_remove);
    g_clear_handle_id(&self->warm_up, g_source_remove);
    oncd_watch_free(self->watch);
    g_free(self->stamp);
    g_free(self);
}
