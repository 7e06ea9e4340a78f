#include "system/nm-config.h"

#include "base/base.h"

#define MAIN_FILE "/etc/NetworkManager/NetworkManager.conf"
#define DEVICE_GROUP "device"

/* A file hides those of its name in the folders before. MAIN_FILE is read before the last. */
static const char *const folders[] = {
    "/usr/lib/NetworkManager/conf.d",
    "/run/NetworkManager/conf.d",
    "/etc/NetworkManager/conf.d",
};

static char *
get_value(GKeyFile *file, const char *group, const char *key)
{
    char *value = g_key_file_get_value(file, group, key, NULL);

    return value ? g_strstrip(value) : NULL;
}

static GStrv
get_list(GKeyFile *file, const char *group, const char *key)
{
    g_autofree char *value = get_value(file, group, key);
    GStrv items = g_strsplit_set(value ? value : "", ",;", -1);

    for (char **item = items; *item; item++)
        g_strstrip(*item);
    return items;
}

/* For "key+=" and "key-=". */
static void
change_list(GKeyFile *merged, GKeyFile *file, const char *group, const char *signed_key)
{
    g_autofree char *key = g_strndup(signed_key, strlen(signed_key) - 1);
    g_auto(GStrv) before = get_list(merged, group, key);
    g_auto(GStrv) named = get_list(file, group, signed_key);
    g_autoptr(GString) list = g_string_new(NULL);

    for (char **item = before; *item; item++) {
        if (**item && !g_strv_contains((const char *const *) named, *item))
            g_string_append_printf(list, "%s%s", list->len ? "," : "", *item);
    }
    for (char **item = named; *item && g_str_has_suffix(signed_key, "+"); item++) {
        if (**item)
            g_string_append_printf(list, "%s%s", list->len ? "," : "", *item);
    }
    g_key_file_set_value(merged, group, key, list->str);
}

static void
merge_group(GKeyFile *merged, GKeyFile *file, const char *group)
{
    g_auto(GStrv) keys = g_key_file_get_keys(file, group, NULL, NULL);

    for (char **key = keys; key && *key; key++) {
        g_autofree char *value = get_value(file, group, *key);

        if ((*key)[1] && (g_str_has_suffix(*key, "+") || g_str_has_suffix(*key, "-")))
            change_list(merged, file, group, *key);
        else
            g_key_file_set_value(merged, group, *key, value);
    }
}

/* A file that depends on NetworkManager's version is taken to be meant for the installed one. */
static gboolean
is_disabled(GKeyFile *file)
{
    static const char *const no[] = {"no", "false", "off", "0", NULL};
    g_autofree char *value = get_value(file, ".config", "enable");
    g_autofree char *lower = g_ascii_strdown(value ? value : "", -1);

    return g_strv_contains(no, lower) || g_str_has_prefix(lower, "env:");
}

static void
merge_file(GKeyFile *merged, const char *path)
{
    g_autoptr(GKeyFile) file = g_key_file_new();
    g_auto(GStrv) groups = NULL;
    gsize count;

    if (!g_key_file_load_from_file(file, path, G_KEY_FILE_NONE, NULL) || is_disabled(file))
        return;
    /* Of several sections, the first of the last file wins, so that one goes to the end. */
    groups = g_key_file_get_groups(file, &count);
    while (count-- > 0)
        merge_group(merged, file, groups[count]);
}

static gboolean
is_hidden(const char *root, gsize folder, const char *name)
{
    while (++folder < G_N_ELEMENTS(folders)) {
        g_autofree char *path = g_strconcat(root, folders[folder], "/", name, NULL);

        if (g_file_test(path, G_FILE_TEST_EXISTS))
            return TRUE;
    }
    return FALSE;
}

static void
merge_folder(GKeyFile *merged, const char *root, gsize folder)
{
    g_autofree char *path = g_strconcat(root, folders[folder], NULL);
    g_autoptr(GDir) dir = g_dir_open(path, 0, NULL);
    g_autoptr(GPtrArray) paths = g_ptr_array_new_with_free_func(g_free);

    for (const char *name; dir && (name = g_dir_read_name(dir));) {
        if (g_str_has_suffix(name, ".conf") && !is_hidden(root, folder, name))
            g_ptr_array_add(paths, g_build_filename(path, name, NULL));
    }
    g_ptr_array_sort(paths, onc_compare_strings);
    ONC_FOREACH (const char, file, paths)
        merge_file(merged, file);
}

static GKeyFile *
read_merged(const char *root)
{
    g_autofree char *main_file = g_strconcat(root, MAIN_FILE, NULL);
    GKeyFile *merged = g_key_file_new();

    for (gsize i = 0; i < G_N_ELEMENTS(folders); i++) {
        if (i + 1 == G_N_ELEMENTS(folders))
            merge_file(merged, main_file);
        merge_folder(merged, root, i);
    }
    return merged;
}

char *
oncd_nm_config_value(const char *root, const char *group, const char *key)
{
    g_autoptr(GKeyFile) merged = read_merged(root);

    return get_value(merged, group, key);
}

static gboolean
is_for_all(GKeyFile *merged, const char *group, const char *type)
{
    g_auto(GStrv) matches = get_list(merged, group, "match-device");
    g_autofree char *by_type = g_strconcat("type:", type, NULL);

    return !g_key_file_has_key(merged, group, "match-device", NULL) ||
           g_strv_contains((const char *const *) matches, "*") ||
           g_strv_contains((const char *const *) matches, by_type);
}

char *
oncd_nm_config_device_value(const char *root, const char *type, const char *key)
{
    g_autoptr(GKeyFile) merged = read_merged(root);
    gsize count;
    g_auto(GStrv) groups = g_key_file_get_groups(merged, &count);

    /* The section with the bare name is the last resort, wherever it stands. */
    while (count-- > 0) {
        const char *group = groups[count];

        if (g_str_has_prefix(group, DEVICE_GROUP) && !g_str_equal(group, DEVICE_GROUP) &&
            g_key_file_has_key(merged, group, key, NULL) && is_for_all(merged, group, type))
            return get_value(merged, group, key);
    }
    return is_for_all(merged, DEVICE_GROUP, type) ? get_value(merged, DEVICE_GROUP, key) : NULL;
}
