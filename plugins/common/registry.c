#include "common/registry.h"

#include <dlfcn.h>
#include <gmodule.h>

#include "base/file.h"

/* An older descriptor is shorter. */
static OncdPlugin *
copy_descriptor(const OncdPlugin *given)
{
    static const gsize sizes[] = {
        [1] = offsetof(OncdPlugin, schema),
        [2] = offsetof(OncdPlugin, log_signs),
        [3] = sizeof(OncdPlugin),
    };

    return memcpy(g_new0(OncdPlugin, 1), given, sizes[given->version]);
}

static gboolean
add_schema(const OncdPlugin *plugin)
{
    return plugin->version < 2 || !plugin->schema ||
           (plugin->types[0] && onc_schema_add_kind(plugin->types[0], plugin->schema));
}

static const OncdPlugin *
load_plugin(const char *path)
{
    GModule *module = g_module_open(path, G_MODULE_BIND_LOCAL);
    const OncdPlugin *plugin = NULL;

    if (!module) {
        g_warning("Cannot load a plugin: %s", g_module_error());
        return NULL;
    }
    if (!g_module_symbol(module, "oncd_plugin", (gpointer *) &plugin) || plugin->version < 1 ||
        plugin->version > ONCD_PLUGIN_VERSION || !plugin->types || !plugin->translate) {
        g_warning("%s is no plugin for interface version %d", path, ONCD_PLUGIN_VERSION);
        g_module_close(module);
        return NULL;
    }
    if (!add_schema(plugin)) {
        g_warning("The schema of %s does not fit its first type, or that type has one", path);
        g_module_close(module);
        return NULL;
    }
    g_module_make_resident(module);
    return copy_descriptor(plugin);
}

/* Looking beside the library works in a build tree too, and gives the environment no say. */
static GPtrArray *
load_plugins(void)
{
    static const char in_this_library;
    GPtrArray *plugins = g_ptr_array_new();
    g_autofree char *folder = NULL;
    g_auto(GStrv) names = NULL;
    Dl_info library;

    if (dladdr(&in_this_library, &library)) {
        folder = g_path_get_dirname(library.dli_fname);
        names = onc_file_list(folder, ".so", NULL);
    }
    for (gsize i = 0; names && names[i]; i++) {
        g_autofree char *path = g_build_filename(folder, names[i], NULL);
        const OncdPlugin *plugin = g_str_has_prefix(names[i], "plugin-") ? load_plugin(path) : NULL;

        if (plugin)
            g_ptr_array_add(plugins, (gpointer) plugin);
    }
    g_ptr_array_add(plugins, NULL);
    return plugins;
}

const OncdPlugin *const *
oncd_plugins_list(void)
{
    static GPtrArray *plugins;

    if (g_once_init_enter(&plugins))
        g_once_init_leave(&plugins, load_plugins());
    return (const OncdPlugin *const *) plugins->pdata;
}

const OncdPlugin *
oncd_plugins_find(const char *type, const char *vpn_type)
{
    g_autofree char *full_type = g_strjoin("/", type, vpn_type, NULL);

    for (const OncdPlugin *const *plugin = oncd_plugins_list(); *plugin; plugin++) {
        if (g_strv_contains((*plugin)->types, full_type))
            return *plugin;
    }
    return NULL;
}

const OncdPlugin *
oncd_plugins_find_claimant(NMConnection *profile)
{
    for (const OncdPlugin *const *plugin = oncd_plugins_list(); *plugin; plugin++) {
        if ((*plugin)->claims && (*plugin)->describe && (*plugin)->claims(profile))
            return *plugin;
    }
    return NULL;
}
