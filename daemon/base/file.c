#include "base/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_LINKS 16

static gboolean
fail_too_large(GError **error)
{
    return onc_fail(error, ONC_ERROR_LIMIT, _("the file is larger than the limit of 16 MiB"));
}

static GBytes *
read_all(int fd, gsize expected, GError **error)
{
    gsize capacity = expected + 1;
    gsize size = 0;
    g_autoptr(OncSecret) buffer = g_malloc(capacity + 1);

    for (;;) {
        gssize count = read(fd, buffer + size, capacity - size);

        if (count < 0 && errno == EINTR)
            continue;
        if (count < 0) {
            onc_fail_errno(error, _("cannot read the file"));
            return NULL;
        }
        if (count == 0)
            break;
        size += count;
        if (size > ONC_MAX_FILE_SIZE) {
            fail_too_large(error);
            return NULL;
        }
        if (size == capacity) {
            /* Not realloc(), which would leave an unwiped copy behind. */
            g_autoptr(OncSecret) smaller = buffer;

            capacity = MIN(capacity * 4, ONC_MAX_FILE_SIZE + 1);
            buffer = memcpy(g_malloc(capacity + 1), smaller, size);
        }
    }
    buffer[size] = '\0';
    return onc_secret_bytes_take(g_steal_pointer(&buffer), size);
}

GBytes *
onc_file_read_fd(int fd, GError **error)
{
    return read_all(fd, 16384, error);
}

static gboolean
check_writers_of(const char *path, const struct stat *info, gboolean is_last, GError **error)
{
    /* In a sticky folder such as /tmp, others cannot replace what root owns. */
    gboolean mode_counts = !S_ISLNK(info->st_mode) && (is_last || !(info->st_mode & S_ISVTX));

    if (info->st_uid != 0 && info->st_uid != geteuid())
        return onc_fail(error, ONC_ERROR_DENIED,
                        _("%s does not belong to root; change that with chown root"), path);
    if (mode_counts && (info->st_mode & (S_IWGRP | S_IWOTH)))
        return onc_fail(error, ONC_ERROR_DENIED,
                        _("others than root can write to %s; change that with chmod go-w"), path);
    return TRUE;
}

/* Resolves the path as the kernel does, so that each folder and link on the way is seen. */
gboolean
onc_file_check_writers(const char *path, GError **error)
{
    g_autofree char *at = g_path_is_absolute(path) ? g_strdup("/") : g_get_current_dir();
    g_autoptr(GString) rest = g_string_new(path);
    guint links = 0;

    while (g_string_erase(rest, 0, (gssize) strspn(rest->str, "/"))->len > 0) {
        g_autofree char *name = g_strndup(rest->str, strcspn(rest->str, "/"));
        g_autofree char *next = g_canonicalize_filename(name, at);
        g_autofree char *target = NULL;
        struct stat info;

        g_string_erase(rest, 0, (gssize) strlen(name));
        if (lstat(next, &info) < 0)
            return onc_fail_errno(error, _("cannot open %s"), next);
        if (!check_writers_of(next, &info, rest->len == strspn(rest->str, "/"), error))
            return FALSE;
        if (S_ISLNK(info.st_mode)) {
            if (++links > MAX_LINKS)
                return onc_fail(error, ONC_ERROR_LIMIT, _("%s is a loop of links"), next);
            if (!(target = g_file_read_link(next, error)))
                return FALSE;
            g_string_prepend(rest, target);
            g_free(next);
            next = g_strdup(g_path_is_absolute(target) ? "/" : at);
        }
        g_free(at);
        at = g_steal_pointer(&next);
    }
    return TRUE;
}

static gboolean
check_file(const char *path, const struct stat *info, OncFileTrust trust, GError **error)
{
    if (!S_ISREG(info->st_mode))
        return onc_fail(error, ONC_ERROR_LIMIT, _("this is not a regular file"));
    if ((guint64) info->st_size > ONC_MAX_FILE_SIZE)
        return fail_too_large(error);
    if (trust == ONC_FILE_ANY_OWNER)
        return TRUE;
    if (trust == ONC_FILE_ROOT_READS && (info->st_mode & (S_IRGRP | S_IROTH)))
        return onc_fail(error, ONC_ERROR_DENIED,
                        _("others than root can read %s; change that with chmod 600"), path);
    return check_writers_of(path, info, TRUE, error) && onc_file_check_writers(path, error);
}

GBytes *
onc_file_read(const char *path, OncFileTrust trust, GError **error)
{
    GBytes *bytes = NULL;
    struct stat info;
    int fd;

    /* Merely opening a device can have effects. */
    if (stat(path, &info) == 0 && !check_file(path, &info, ONC_FILE_ANY_OWNER, error))
        return NULL;
    fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (fd < 0 || fstat(fd, &info) < 0)
        onc_fail_errno(error, _("cannot open the file"));
    else if (check_file(path, &info, trust, error))
        bytes = read_all(fd, info.st_size, error);
    if (fd >= 0)
        close(fd);
    return bytes;
}

static gboolean
lets_others(const char *path, mode_t for_all, mode_t for_group)
{
    struct stat info;

    return stat(path, &info) == 0 &&
           ((info.st_mode & for_all) || ((info.st_mode & for_group) && info.st_gid != 0));
}

gboolean
onc_file_is_exposed(const char *path)
{
    g_autofree char *real = lets_others(path, S_IROTH, S_IRGRP) ? realpath(path, NULL) : NULL;

    for (char *slash; real && (slash = strrchr(real, '/')) != real;) {
        *slash = '\0';
        if (!lets_others(real, S_IXOTH, S_IXGRP))
            return FALSE;
    }
    return real != NULL;
}

gboolean
onc_file_is_leftover(const char *name)
{
    static const char *const patterns[] = {
        ".*",      "#*",       "*~",        "*.bak",     "*.orig",   "*.rej",
        "*.swp",   "*.tmp",    "*.part",    "*.old",     "*.new",    "*.dpkg-*",
        "*.ucf-*", "*.rpmnew", "*.rpmsave", "*.rpmorig", "*.pacnew", "*.pacsave",
    };

    for (gsize i = 0; i < G_N_ELEMENTS(patterns); i++) {
        if (g_pattern_match_simple(patterns[i], name))
            return TRUE;
    }
    return FALSE;
}

GStrv
onc_file_list(const char *folder, const char *suffix, GError **error)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new_with_free_func(g_free);
    DIR *dir = opendir(folder);
    gboolean failed = !dir && errno != ENOENT;

    while (dir) {
        const struct dirent *entry;

        errno = 0;
        if (!(entry = readdir(dir))) {
            /* Half a listing would look like deleted files. */
            failed = errno != 0;
            break;
        }
        if ((!suffix || g_str_has_suffix(entry->d_name, suffix)) &&
            !onc_file_is_leftover(entry->d_name))
            g_ptr_array_add(names, g_strdup(entry->d_name));
    }
    if (failed)
        onc_fail_errno(error, _("cannot list %s"), folder);
    if (dir)
        closedir(dir);
    if (failed)
        return NULL;
    g_ptr_array_sort(names, onc_compare_strings);
    g_ptr_array_add(names, NULL);
    return (GStrv) g_ptr_array_free(g_steal_pointer(&names), FALSE);
}
