#include "apply/netplan.h"

#include "base/file.h"
#include "base/paths.h"
#include "state/keyfile.h"

static char *
yaml_path(const OncdMachine *machine, const char *uuid)
{
    return g_strconcat(machine->root, ONCD_NETPLAN_DIR "/90-NM-", uuid, ".yaml", NULL);
}

gboolean
oncd_netplan_holds(const OncdMachine *machine, const char *uuid)
{
    g_autofree char *path = yaml_path(machine, uuid);

    return g_file_test(path, G_FILE_TEST_EXISTS);
}

/* Most are named after the UUID, but a tunnel after its interface. */
static char *
find_generated(const OncdMachine *machine, const char *uuid)
{
    g_autofree char *folder = oncd_machine_path(machine, ONCD_RUNTIME_PROFILE_DIR);
    g_auto(GStrv) names = onc_file_list(folder, ".nmconnection", NULL);

    for (char **name = names; name && *name; name++) {
        g_autofree char *path = NULL;
        g_autofree char *claimed = NULL;

        if (!g_str_has_prefix(*name, "netplan-") ||
            (g_str_has_prefix(*name, "netplan-NM-") && !strstr(*name, uuid)))
            continue;
        path = g_build_filename(folder, *name, NULL);
        claimed = oncd_keyfile_read_uuid(path);
        if (g_strcmp0(claimed, uuid) == 0)
            return g_steal_pointer(&path);
    }
    return NULL;
}

void
oncd_netplan_list_files(const OncdMachine *machine, const char *uuid, GPtrArray *paths)
{
    char *generated;

    if (!oncd_netplan_holds(machine, uuid))
        return;
    /* The YAML goes last, since it is how the other is found. */
    if ((generated = find_generated(machine, uuid)))
        g_ptr_array_add(paths, generated);
    g_ptr_array_add(paths, yaml_path(machine, uuid));
}

char *
oncd_installed_path(const OncdMachine *machine, const char *uuid)
{
    g_autofree char *own = oncd_keyfile_path(uuid);
    char *generated = oncd_netplan_holds(machine, uuid) ? find_generated(machine, uuid) : NULL;

    return generated ? generated : oncd_machine_path(machine, own);
}

NMConnection *
oncd_installed_profile(const OncdMachine *machine, const char *uuid)
{
    g_autofree char *path = oncd_installed_path(machine, uuid);

    return oncd_keyfile_load(path, NULL);
}

gboolean
oncd_installed_is_gone(const OncdMachine *machine, const char *uuid)
{
    g_autofree char *own = oncd_keyfile_path(uuid);
    g_autofree char *path = oncd_machine_path(machine, own);

    /* In the order in which NetworkManager would not let both be missed. */
    return !g_file_test(path, G_FILE_TEST_EXISTS) && !oncd_netplan_holds(machine, uuid);
}
