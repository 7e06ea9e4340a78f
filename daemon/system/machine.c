#include "system/machine.h"

#include <NetworkManager.h>

#include "base/file.h"
#include "base/paths.h"
#include "system/config.h"
#include "system/facts.h"

static void
user_free(gpointer data)
{
    OncdUser *user = data;

    g_free(user->name);
    g_free(user->login_id);
    g_free(user->login_email);
    g_free(user->proven_id);
    g_free(user->proven_email);
    g_free(user);
}

OncdMachine *
oncd_machine_new(OncdMachineKind kind, const char *root)
{
    OncdMachine *machine = g_new0(OncdMachine, 1);

    machine->kind = kind;
    machine->root = g_strdup(root ? root : "");
    machine->config = g_key_file_new();
    machine->config_findings = onc_findings_new();
    machine->vpn_services = onc_string_set_new();
    /* The library's version, which is the service's, and is known while the service is down. */
    machine->nm_version = nm_utils_version();
    machine->users = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, user_free);
    oncd_machine_refresh(machine);
    return machine;
}

void
oncd_machine_free(OncdMachine *machine)
{
    g_free(machine->root);
    g_key_file_unref(machine->config);
    g_ptr_array_unref(machine->config_findings);
    g_hash_table_unref(machine->vpn_services);
    json_decref(machine->facts);
    json_decref(machine->rival_priorities);
    g_clear_pointer(&machine->others, g_hash_table_unref);
    g_free(machine->serial_number);
    g_free(machine->asset_id);
    g_hash_table_unref(machine->users);
    g_clear_pointer(&machine->client_store, g_ptr_array_unref);
    g_clear_pointer(&machine->added_clients, g_ptr_array_unref);
    g_clear_pointer(&machine->enrolled_clients, g_ptr_array_unref);
    json_decref(machine->enrolment_troubles);
    g_clear_pointer(&machine->seal_key, g_bytes_unref);
    g_free(machine);
}

static void
read_vpn_services(OncdMachine *machine, const char *folder)
{
    g_autofree char *path = oncd_machine_path(machine, folder);
    g_auto(GStrv) names = onc_file_list(path, ".name", NULL);

    for (gsize i = 0; names && names[i]; i++) {
        g_autofree char *file = g_build_filename(path, names[i], NULL);
        g_autoptr(GKeyFile) keys = g_key_file_new();
        char *service;

        if (!g_key_file_load_from_file(keys, file, G_KEY_FILE_NONE, NULL))
            continue;
        service =
            g_key_file_get_string(keys, NM_VPN_PLUGIN_INFO_KF_GROUP_CONNECTION, "service", NULL);
        if (service)
            g_hash_table_add(machine->vpn_services, service);
    }
}

void
oncd_machine_refresh(OncdMachine *machine)
{
    g_autofree char *path = oncd_machine_path(machine, ONCD_CONFIG_FILE);
    GKeyFile *config;

    machine->now = g_get_real_time() / G_USEC_PER_SEC;
    machine->refreshes++;

    /* Settings that can no longer be read stay as they were. */
    g_ptr_array_set_size(machine->config_findings, 0);
    if ((config = oncd_config_read(path, machine->config_findings))) {
        g_key_file_unref(machine->config);
        machine->config = config;
    }

    g_hash_table_remove_all(machine->vpn_services);
    read_vpn_services(machine, ONCD_VPN_SERVICE_DIR);
    read_vpn_services(machine, "/etc/NetworkManager/VPN");

    json_decref(machine->facts);
    machine->facts =
        machine->kind == ONCD_MACHINE_ANY ? json_object() : oncd_facts_gather(machine->root);
}

char *
oncd_machine_path(const OncdMachine *machine, const char *path)
{
    return g_strconcat(machine->root, path, NULL);
}

OncdUser *
oncd_machine_ensure_user(OncdMachine *machine, const char *name)
{
    OncdUser *user = g_hash_table_lookup(machine->users, name);

    if (!user) {
        user = g_new0(OncdUser, 1);
        user->name = g_strdup(name);
        g_hash_table_insert(machine->users, user->name, user);
    }
    return user;
}

gboolean
oncd_machine_config_bool(const OncdMachine *machine, const char *group, const char *key)
{
    return g_key_file_get_boolean(machine->config, group, key, NULL);
}

gint64
oncd_machine_config_int(const OncdMachine *machine, const char *group, const char *key,
                        gint64 fallback)
{
    g_autoptr(GError) error = NULL;
    gint64 value = g_key_file_get_int64(machine->config, group, key, &error);

    return error ? fallback : value;
}

char *
oncd_machine_config_string(const OncdMachine *machine, const char *group, const char *key)
{
    return g_key_file_get_value(machine->config, group, key, NULL);
}
