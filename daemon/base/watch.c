/* This uses inotify itself: GFileMonitor polls for a folder that is missing, does not follow a
 * folder that is replaced, and cannot tell a finished file from one being written. */

#include "base/watch.h"

#include <dirent.h>
#include <errno.h>
#include <glib-unix.h>
#include <sys/inotify.h>
#include <sys/stat.h>

#include "base/file.h"

/* How long things must be quiet: briefly if each file is complete, longer if one is being written
 * or is gone, as an editor or a copy may be about to bring it back. */
#define QUIET_MS 2
#define LONGEST_QUIET_MS 50
#define UNSETTLED_MS 250
#define LONGEST_WAIT_MS 700
#define MAX_LINKS 16

#define ON_SELF (IN_MOVE_SELF | IN_DELETE_SELF)
#define ON_ARRIVAL (IN_CREATE | IN_MOVED_TO)
#define ON_CONTENT (IN_CLOSE_WRITE | IN_MODIFY | IN_ATTRIB)
#define ON_ENTRIES (ON_ARRIVAL | ON_CONTENT | IN_DELETE | IN_MOVED_FROM)

typedef struct {
    char *path;
    guint32 mask;
    GHashTable *awaited; /* the names that matter in a folder that is not watched as a whole */
} Mark;

struct OncdWatch {
    void (*callback)(gpointer data);
    gpointer data;
    int fd;
    guint fd_source;
    guint timer;
    gint64 first_event;
    gint64 quiet_ms;
    GHashTable *targets; /* paths to depths */
    GHashTable *marks;   /* by watch descriptor */
    GHashTable *unsettled;
};

static void
mark_free(gpointer data)
{
    Mark *mark = data;

    g_free(mark->path);
    g_hash_table_unref(mark->awaited);
    g_free(mark);
}

static void
add_mark(OncdWatch *watch, const char *path, guint32 mask, const char *awaited)
{
    int wd = inotify_add_watch(watch->fd, path, mask | IN_DONT_FOLLOW | IN_MASK_ADD);
    Mark *mark = g_hash_table_lookup(watch->marks, GINT_TO_POINTER(wd));

    if (wd < 0) {
        if (errno != ENOENT)
            g_warning("Cannot watch %s: %s", path, g_strerror(errno));
        return;
    }
    if (!mark) {
        mark = g_new0(Mark, 1);
        mark->path = g_strdup(path);
        mark->awaited = onc_string_set_new();
        g_hash_table_insert(watch->marks, GINT_TO_POINTER(wd), mark);
    }
    mark->mask |= mask;
    if (awaited)
        g_hash_table_add(mark->awaited, g_strdup(awaited));
}

static void mark_path(OncdWatch *watch, const char *path, guint depth, guint links);

static void
mark_folder(OncdWatch *watch, const char *path, guint depth)
{
    DIR *dir;

    add_mark(watch, path, ON_SELF | ON_ENTRIES, NULL);
    if (!(dir = opendir(path)))
        return;
    for (const struct dirent *entry; (entry = readdir(dir));) {
        g_autofree char *below = NULL;

        if (entry->d_type == DT_REG || onc_file_is_leftover(entry->d_name))
            continue;
        below = g_build_filename(path, entry->d_name, NULL);
        mark_path(watch, below, depth - 1, 0);
    }
    closedir(dir);
}

/* Each folder and link on the way is watched for itself alone, so its neighbours wake nobody. */
static void
mark_path(OncdWatch *watch, const char *path, guint depth, guint links)
{
    g_auto(GStrv) names = g_strsplit(path, "/", -1);
    g_autofree char *at = g_strdup("/");
    struct stat info = {.st_mode = S_IFDIR};

    for (gsize i = 0; names[i]; i++) {
        g_autofree char *next = g_canonicalize_filename(names[i], at);

        if (lstat(next, &info) < 0) {
            add_mark(watch, at, ON_ARRIVAL, names[i]);
            if (lstat(next, &info) < 0)
                return;
        }
        add_mark(watch, next, ON_SELF | (S_ISLNK(info.st_mode) ? IN_ATTRIB : 0), NULL);
        if (S_ISLNK(info.st_mode)) {
            g_autofree char *target = g_file_read_link(next, NULL);
            g_autofree char *rest = g_strjoinv("/", names + i + 1);
            g_autofree char *onward = g_build_filename(
                target && g_path_is_absolute(target) ? "/" : at, target, rest, NULL);

            if (target && links < MAX_LINKS)
                mark_path(watch, onward, depth, links + 1);
            return;
        }
        onc_set_string(&at, next);
    }
    if (!S_ISDIR(info.st_mode))
        add_mark(watch, at, ON_CONTENT, NULL);
    else if (depth > 0)
        mark_folder(watch, at, depth);
}

static void
renew_marks(OncdWatch *watch)
{
    g_autoptr(GHashTable) old = watch->marks;
    GHashTableIter iter;
    gpointer key, value;

    watch->marks = g_hash_table_new_full(NULL, NULL, NULL, mark_free);
    g_hash_table_iter_init(&iter, watch->targets);
    while (g_hash_table_iter_next(&iter, &key, &value))
        mark_path(watch, key, GPOINTER_TO_UINT(value), 0);

    g_hash_table_iter_init(&iter, old);
    while (g_hash_table_iter_next(&iter, &key, &value)) {
        const Mark *mark = g_hash_table_lookup(watch->marks, key);

        if (!mark)
            inotify_rm_watch(watch->fd, GPOINTER_TO_INT(key));
        else if (mark->mask != ((Mark *) value)->mask)
            inotify_add_watch(watch->fd, mark->path, mark->mask | IN_DONT_FOLLOW);
    }
}

static void
on_settled(gpointer data)
{
    OncdWatch *watch = data;

    watch->timer = 0;
    g_hash_table_remove_all(watch->unsettled);
    /* First, so that nothing can change unseen after the callback has read it. */
    renew_marks(watch);
    watch->callback(watch->data);
}

static gboolean
matters(const OncdWatch *watch, const struct inotify_event *event)
{
    const Mark *mark = g_hash_table_lookup(watch->marks, GINT_TO_POINTER(event->wd));

    if (!mark || event->len == 0)
        return mark || (event->mask & IN_Q_OVERFLOW);
    return g_hash_table_contains(mark->awaited, event->name) ||
           ((mark->mask & IN_DELETE) && !onc_file_is_leftover(event->name));
}

static void
note_event(OncdWatch *watch, const struct inotify_event *event)
{
    g_autofree char *key = g_strdup_printf("%d/%s", event->wd, event->len ? event->name : "");

    if (event->mask & (IN_CLOSE_WRITE | IN_MOVED_TO))
        g_hash_table_remove(watch->unsettled, key);
    else if (!(event->mask & IN_ATTRIB))
        g_hash_table_add(watch->unsettled, g_steal_pointer(&key));
}

static gboolean
on_events(int fd, GIOCondition condition, gpointer data)
{
    OncdWatch *watch = data;
    _Alignas(struct inotify_event) char buffer[16384];
    gssize size = read(fd, buffer, sizeof buffer);
    gint64 now = g_get_monotonic_time() / 1000;
    gboolean changed = FALSE;
    gint64 wait;

    for (gssize at = 0; at < size;) {
        const struct inotify_event *event = (const struct inotify_event *) (buffer + at);

        at += (gssize) (sizeof *event + event->len);
        if (matters(watch, event)) {
            note_event(watch, event);
            changed = TRUE;
        }
    }
    if (!changed)
        return G_SOURCE_CONTINUE;
    if (!watch->timer)
        watch->first_event = now;
    wait = g_hash_table_size(watch->unsettled) > 0 ? UNSETTLED_MS : watch->quiet_ms;
    g_clear_handle_id(&watch->timer, g_source_remove);
    watch->timer = g_timeout_add_once(CLAMP(watch->first_event + LONGEST_WAIT_MS - now, 0, wait),
                                      on_settled, watch);
    return G_SOURCE_CONTINUE;
}

OncdWatch *
oncd_watch_new(void (*callback)(gpointer data), gpointer data)
{
    OncdWatch *watch = g_new0(OncdWatch, 1);

    watch->callback = callback;
    watch->data = data;
    watch->quiet_ms = QUIET_MS;
    watch->targets = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    watch->marks = g_hash_table_new_full(NULL, NULL, NULL, mark_free);
    watch->unsettled = onc_string_set_new();
    watch->fd = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);
    if (watch->fd >= 0)
        watch->fd_source = g_unix_fd_add(watch->fd, G_IO_IN, on_events, watch);
    else
        g_warning("Cannot watch files, so changes need \"oncctl reload\": %s", g_strerror(errno));
    return watch;
}

void
oncd_watch_free(OncdWatch *watch)
{
    g_clear_handle_id(&watch->timer, g_source_remove);
    g_clear_handle_id(&watch->fd_source, g_source_remove);
    if (watch->fd >= 0)
        close(watch->fd);
    g_hash_table_unref(watch->targets);
    g_hash_table_unref(watch->marks);
    g_hash_table_unref(watch->unsettled);
    g_free(watch);
}

void
oncd_watch_add(OncdWatch *watch, const char *path, guint depth)
{
    if (watch->fd < 0)
        return;
    g_hash_table_insert(watch->targets, g_strdup(path), GUINT_TO_POINTER(depth));
    mark_path(watch, path, depth, 0);
}

void
oncd_watch_catch_up(OncdWatch *watch)
{
    if (!watch->timer || g_hash_table_size(watch->unsettled) > 0)
        return;
    g_clear_handle_id(&watch->timer, g_source_remove);
    renew_marks(watch);
}

void
oncd_watch_set_cost(OncdWatch *watch, GTimeSpan cost)
{
    watch->quiet_ms = CLAMP(cost / G_TIME_SPAN_MILLISECOND, QUIET_MS, LONGEST_QUIET_MS);
}
