#include "base/write.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <pwd.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "base/paths.h"

#define STAGED_SUFFIX ".oncd-new"

gboolean
oncd_file_holds(const char *path, const char *data, gsize size, mode_t mode)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW);
    g_autoptr(OncSecret) held = NULL;
    gboolean same = FALSE;
    struct stat info;

    if (fd < 0)
        return FALSE;
    if (fstat(fd, &info) == 0 && S_ISREG(info.st_mode) && (gsize) info.st_size == size &&
        (mode ? (info.st_mode & 07777) == mode && info.st_uid == geteuid()
              : !(info.st_mode & S_IRWXO))) {
        held = g_malloc(size + 1);
        same = read(fd, held, size) == (gssize) size && memcmp(held, data, size) == 0;
    }
    close(fd);
    return same;
}

char *
oncd_staged_path(const char *path)
{
    const char *name = strrchr(path, '/') + 1;

    return g_strdup_printf("%.*s.%s" STAGED_SUFFIX, (int) (name - path), path, name);
}

gboolean
oncd_is_staged_name(const char *name)
{
    return name[0] == '.' && g_str_has_suffix(name, STAGED_SUFFIX);
}

/* Modes are set outright, as the service's umask would hide certificates from their users. */
static gboolean
make_folder_of(const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);
    mode_t mode =
        g_str_has_suffix(folder, ONCD_STATE_DIR) || g_str_has_suffix(folder, ONCD_PROFILE_DIR)
            ? 0700
            : 0755;

    if (mkdir(folder, mode) < 0 &&
        (errno != ENOENT || !make_folder_of(folder) || mkdir(folder, mode) < 0))
        return errno == EEXIST;
    return chmod(folder, mode) == 0;
}

/* An ACL lets the user read a key that stays root's to change. */
static gboolean
admit_reader(int fd, const char *reader)
{
    const struct passwd *account = getpwnam(reader);
    const guint32 nobody = GUINT32_TO_LE(ACL_UNDEFINED_ID);
    const struct {
        struct posix_acl_xattr_header header;
        struct posix_acl_xattr_entry entries[5];
    } acl = {
        {GUINT32_TO_LE(POSIX_ACL_XATTR_VERSION)},
        {
            {GUINT16_TO_LE(ACL_USER_OBJ), GUINT16_TO_LE(ACL_READ | ACL_WRITE), nobody},
            {GUINT16_TO_LE(ACL_USER), GUINT16_TO_LE(ACL_READ),
             GUINT32_TO_LE(account ? account->pw_uid : 0)},
            {GUINT16_TO_LE(ACL_GROUP_OBJ), 0, nobody},
            {GUINT16_TO_LE(ACL_MASK), GUINT16_TO_LE(ACL_READ), nobody},
            {GUINT16_TO_LE(ACL_OTHER), 0, nobody},
        },
    };

    if (!account || fsetxattr(fd, "system.posix_acl_access", &acl, sizeof acl, 0) == 0)
        return TRUE;
    if (errno != ENOTSUP)
        return FALSE;
    /* The key then stays root's alone, which NetworkManager before 1.52 accepts. */
    if (fchown(fd, account->pw_uid, -1) < 0)
        g_warning(_("%s cannot read their key, since the file system has no ACLs; turn them on, or "
                    "add CAP_CHOWN to the CapabilityBoundingSet of oncd.service"),
                  reader);
    return TRUE;
}

static gboolean
write_all(int fd, const char *data, gsize size)
{
    while (size > 0) {
        gssize count = write(fd, data, size);

        if (count < 0 && errno != EINTR)
            return FALSE;
        data += MAX(count, 0);
        size -= MAX(count, 0);
    }
    return TRUE;
}

gboolean
oncd_stage_file(const char *path, const char *data, gsize size, mode_t mode, const char *reader,
                GError **error)
{
    const int flags = O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC;
    g_autofree char *staged = oncd_staged_path(path);
    int fd = open(staged, flags, 0600);
    gboolean written;

    if (fd < 0 &&
        ((errno == ENOENT && make_folder_of(path)) || (errno == EEXIST && unlink(staged) == 0)))
        fd = open(staged, flags, 0600);
    if (fd < 0)
        return onc_fail_errno(error, _("cannot write %s"), path);
    written =
        write_all(fd, data, size) && fchmod(fd, mode) == 0 && (!reader || admit_reader(fd, reader));
    if (close(fd) == 0 && written)
        return TRUE;
    onc_fail_errno(error, _("cannot write %s"), path);
    unlink(staged);
    return FALSE;
}

gboolean
oncd_sync_path(const char *path, gboolean whole_file_system, GError **error)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    gboolean synced = fd >= 0 && (whole_file_system ? syncfs(fd) : fsync(fd)) == 0;

    if (!synced)
        onc_fail_errno(error, _("cannot sync %s"), path);
    if (fd >= 0)
        close(fd);
    return synced;
}

gboolean
oncd_install_staged(const char *path, GError **error)
{
    g_autofree char *staged = oncd_staged_path(path);

    return rename(staged, path) == 0 || onc_fail_errno(error, _("cannot replace %s"), path);
}

gboolean
oncd_remove_file(const char *path, GError **error)
{
    return unlink(path) == 0 || errno == ENOENT ||
           onc_fail_errno(error, _("cannot remove %s"), path);
}

gboolean
oncd_write_file(const char *path, const char *data, gssize size, mode_t mode, GError **error)
{
    gsize length = size < 0 ? strlen(data) : (gsize) size;
    g_autofree char *staged = oncd_staged_path(path);
    g_autofree char *folder = g_path_get_dirname(path);

    if (oncd_file_holds(path, data, length, mode))
        return TRUE;
    if (!oncd_stage_file(path, data, length, mode, NULL, error))
        return FALSE;
    if (oncd_sync_path(staged, FALSE, error) && oncd_install_staged(path, error))
        return oncd_sync_path(folder, FALSE, error);
    unlink(staged);
    return FALSE;
}
