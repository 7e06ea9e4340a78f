#include "enroller/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/write.h"

#define MAX_GENERATION G_MAXINT32

gboolean
enroller_record_read(const char *path, json_t **record, GError **error)
{
    g_autoptr(GError) failure = NULL;
    g_autoptr(GBytes) text = onc_file_read(path, ONC_FILE_ANY_OWNER, &failure);
    g_autoptr(json_t) json = NULL;

    if (g_error_matches(failure, G_FILE_ERROR, G_FILE_ERROR_NOENT))
        return TRUE;
    if (!text) {
        g_propagate_prefixed_error(error, g_steal_pointer(&failure), "%s: ", path);
        return FALSE;
    }
    json = json_loadb(g_bytes_get_data(text, NULL), g_bytes_get_size(text), 0, NULL);
    if (onc_json_int(json, "format") != ENROLLER_FORMAT)
        return enroller_fail(error, ENROLLER_ERROR_STORAGE,
                             _("%s is damaged, or a later version of oncd wrote it"), path);
    *record = g_steal_pointer(&json);
    return TRUE;
}

gboolean
enroller_record_write(const char *path, json_t *record, GError **error)
{
    g_autoptr(OncSecret) text = NULL;

    json_object_set_new(record, "format", json_integer(ENROLLER_FORMAT));
    text = onc_json_dump(record, JSON_INDENT(1) | JSON_SORT_KEYS);
    return oncd_write_file(path, text, -1, 0600, error);
}

static gboolean
make_folder(const char *path, GError **error)
{
    g_autofree char *parent = g_path_get_dirname(path);

    if (g_file_test(path, G_FILE_TEST_IS_DIR))
        return TRUE;
    if (!make_folder(parent, error))
        return FALSE;
    if (mkdir(path, 0700) < 0 && errno != EEXIST)
        return onc_fail_errno(error, _("cannot write %s"), path);
    return oncd_sync_path(parent, FALSE, error);
}

int
enroller_lock_folder(const char *path, GError **error)
{
    /* The job before this one may delete the folder at any of these steps. */
    while (make_folder(path, error)) {
        int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        struct stat locked;
        struct stat present;

        if (fd < 0 && errno == ENOENT)
            continue;
        if (fd < 0 || flock(fd, LOCK_EX) < 0) {
            onc_fail_errno(error, _("cannot lock %s"), path);
            if (fd >= 0)
                close(fd);
            break;
        }
        if (fstat(fd, &locked) == 0 && stat(path, &present) == 0 && locked.st_ino == present.st_ino)
            return fd;
        close(fd);
    }
    return -1;
}

static char *
pair_name(gint64 generation)
{
    return g_strdup_printf(ENROLLER_PAIR_PREFIX "%" G_GINT64_FORMAT ENROLLER_PAIR_SUFFIX,
                           generation);
}

/* 0 if this is no pair's name. */
static gint64
generation_of(const char *name)
{
    g_autofree char *expected = NULL;
    gint64 generation;

    if (!g_str_has_prefix(name, ENROLLER_PAIR_PREFIX))
        return 0;
    generation = g_ascii_strtoll(name + strlen(ENROLLER_PAIR_PREFIX), NULL, 10);
    expected = pair_name(generation);
    return generation > 0 && generation < MAX_GENERATION && g_str_equal(name, expected) ? generation
                                                                                        : 0;
}

static void
read_pair(EnrollerFolder *folder, const char *path, gint64 generation)
{
    g_autoptr(json_t) pair = NULL;
    gsize place = 0;

    folder->last_generation = MAX(folder->last_generation, generation);
    if (!enroller_record_read(path, &pair, NULL) || !onc_json_string(pair, "certificate") ||
        onc_json_int(pair, "generation") != generation) {
        folder->has_strangers = TRUE;
        return;
    }
    while (place < json_array_size(folder->pairs) &&
           onc_json_int(json_array_get(folder->pairs, place), "generation") < generation)
        place++;
    json_array_insert(folder->pairs, place, pair);
}

/* A damaged one must not stop enrolment for ever. One that cannot be read now may yet be good. */
static gboolean
read_unless_damaged(const EnrollerFolder *folder, const char *file, json_t **record, GError **error)
{
    g_autofree char *path = g_build_filename(folder->path, file, NULL);
    g_autoptr(GError) failure = NULL;

    if (enroller_record_read(path, record, &failure) || failure->domain != G_FILE_ERROR)
        return TRUE;
    g_propagate_error(error, g_steal_pointer(&failure));
    return FALSE;
}

static gboolean
read_files(EnrollerFolder *folder, GError **error)
{
    g_autoptr(GDir) listing = g_dir_open(folder->path, 0, error);
    const char *name;

    if (!listing || !read_unless_damaged(folder, ENROLLER_REQUEST_FILE, &folder->request, error) ||
        !read_unless_damaged(folder, ENROLLER_NOTES_FILE, &folder->notes, error))
        return FALSE;
    if (!folder->notes)
        folder->notes = json_object();
    folder->last_generation = CLAMP(onc_json_int(folder->notes, "generation"), 0, MAX_GENERATION);

    while ((name = g_dir_read_name(listing))) {
        g_autofree char *path = g_build_filename(folder->path, name, NULL);

        if (oncd_is_staged_name(name))
            unlink(path);
        else if (generation_of(name) > 0)
            read_pair(folder, path, generation_of(name));
    }
    return TRUE;
}

EnrollerFolder *
enroller_folder_open(const char *name, GError **error)
{
    g_autoptr(EnrollerFolder) folder = g_new0(EnrollerFolder, 1);

    folder->name = g_strdup(name);
    folder->path = g_build_filename(ENROLLER_PROFILE_DIR, name, NULL);
    folder->pairs = json_array();
    folder->lock = enroller_lock_folder(folder->path, error);
    return folder->lock >= 0 && read_files(folder, error) ? g_steal_pointer(&folder) : NULL;
}

void
enroller_folder_close(EnrollerFolder *folder)
{
    if (folder->lock >= 0) {
        rmdir(folder->path);
        close(folder->lock);
    }
    json_decref(folder->notes);
    json_decref(folder->request);
    json_decref(folder->pairs);
    g_free(folder->path);
    g_free(folder->name);
    g_free(folder);
}

json_t *
enroller_folder_newest(const EnrollerFolder *folder)
{
    return json_array_get(folder->pairs, json_array_size(folder->pairs) - 1);
}

gboolean
enroller_folder_save(EnrollerFolder *folder, const char *file, json_t *record, GError **error)
{
    g_autofree char *path = g_build_filename(folder->path, file, NULL);

    return enroller_record_write(path, record, error);
}

/* Syncs, since a key in the token goes next, and a power cut must not bring back a file without. */
static gboolean
remove_file(EnrollerFolder *folder, const char *file, GError **error)
{
    g_autofree char *path = g_build_filename(folder->path, file, NULL);

    return oncd_remove_file(path, error) && oncd_sync_path(folder->path, FALSE, error);
}

gboolean
enroller_folder_add_pair(EnrollerFolder *folder, json_t *pair, GError **error)
{
    g_autofree char *file = pair_name(++folder->last_generation);

    json_object_set_new(pair, "generation", json_integer(folder->last_generation));
    if (!enroller_folder_save(folder, file, pair, error))
        return FALSE;
    json_array_append(folder->pairs, pair);
    return TRUE;
}

gboolean
enroller_folder_drop_pair(EnrollerFolder *folder, gsize index, GError **error)
{
    gint64 generation = onc_json_int(json_array_get(folder->pairs, index), "generation");
    g_autofree char *file = pair_name(generation);

    /* No later pair may get its number. */
    if (generation == folder->last_generation) {
        json_object_set_new(folder->notes, "generation", json_integer(generation));
        if (!enroller_folder_save(folder, ENROLLER_NOTES_FILE, folder->notes, error))
            return FALSE;
    }
    if (!remove_file(folder, file, error))
        return FALSE;
    json_array_remove(folder->pairs, index);
    return TRUE;
}

gboolean
enroller_folder_drop_request(EnrollerFolder *folder, GError **error)
{
    if (!remove_file(folder, ENROLLER_REQUEST_FILE, error))
        return FALSE;
    g_clear_pointer(&folder->request, json_decref);
    return TRUE;
}

gboolean
enroller_folder_empty(EnrollerFolder *folder, gboolean keep_notes, GError **error)
{
    g_autoptr(GDir) listing = g_dir_open(folder->path, 0, error);
    const char *name;

    if (!listing)
        return FALSE;
    while ((name = g_dir_read_name(listing))) {
        if (!(keep_notes && g_str_equal(name, ENROLLER_NOTES_FILE)) &&
            !remove_file(folder, name, error))
            return FALSE;
    }
    g_clear_pointer(&folder->request, json_decref);
    json_array_clear(folder->pairs);
    folder->has_strangers = FALSE;
    return TRUE;
}
