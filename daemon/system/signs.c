#include "system/signs.h"

#include <stdint.h>
#include <sys/stat.h>

/* Megabytes are too much to search before each pass: {"SIGNS PATH": {"stamp": …, "facts": {…}}} */
static json_t *searched;
G_LOCK_DEFINE_STATIC(searched);

char *
oncd_find_program(const char *root, const char *name)
{
    static const char *const folders[] = {"/usr/sbin", "/sbin", "/usr/bin", "/usr/local/sbin"};

    for (gsize i = 0; i < G_N_ELEMENTS(folders); i++) {
        g_autofree char *path = g_strconcat(root, folders[i], "/", name, NULL);

        if (g_file_test(path, G_FILE_TEST_IS_REGULAR))
            return g_steal_pointer(&path);
    }
    return NULL;
}

static gboolean
holds(GMappedFile *file, const char *text)
{
    gsize size = g_mapped_file_get_length(file);

    return size > 0 && memmem(g_mapped_file_get_contents(file), size, text, strlen(text));
}

static json_t *
search(const char *path, const OncdSign *signs)
{
    g_autoptr(GMappedFile) file = g_mapped_file_new(path, FALSE, NULL);
    json_t *found = json_object();

    for (const OncdSign *sign = signs; file && sign->fact; sign++) {
        if (!sign->witness || holds(file, sign->witness))
            json_object_set_new(found, sign->fact, json_boolean(holds(file, sign->text)));
    }
    return found;
}

gboolean
oncd_signs_add(json_t *facts, const char *path, const OncdSign *signs)
{
    g_autofree char *key = NULL;
    g_autofree char *stamp = NULL;
    struct stat info;
    json_t *known;

    if (!path || stat(path, &info) < 0 || !S_ISREG(info.st_mode))
        return FALSE;
    key = g_strdup_printf("%p %s", (const void *) signs, path);
    stamp = g_strdup_printf("%ju %jd %jd.%ld", (uintmax_t) info.st_ino, (intmax_t) info.st_size,
                            (intmax_t) info.st_ctim.tv_sec, (long) info.st_ctim.tv_nsec);
    G_LOCK(searched);
    searched = searched ? searched : json_object();
    known = json_object_get(searched, key);
    if (g_strcmp0(onc_json_string(known, "stamp"), stamp) != 0) {
        known = json_pack("{ss so}", "stamp", stamp, "facts", search(path, signs));
        json_object_set_new_nocheck(searched, key, known);
    }
    json_object_update(facts, json_object_get(known, "facts"));
    G_UNLOCK(searched);
    return TRUE;
}
